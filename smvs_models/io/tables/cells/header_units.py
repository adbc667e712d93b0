"""Finding the unit in a header, however an export has spelled it."""

import re
from functools import lru_cache

from .dimensions import COUNT, MAIN_MONEY, MINUTE, MONEY, ONE, PERCENT, SECOND, TIME, Unit
from .spelling import tidy, word_key
from .units import is_bare_prefix, unit_called

_SLURM_RAW = {"elapsedraw": SECOND, "cputimeraw": SECOND, "timelimitraw": MINUTE}
_BRACKET = re.compile(r"[(\[{]\s*(?:in |en )?([^()\[\]{}]*?)\s*[)\]}]")
#: The symbols that are no word or abbreviation of anything else, wherever they stand.
_UNMISTAKABLE = re.compile(
    r"[kmg]?wh|[km]w|kva|[kmgt]ib|[mgt]b|[mg]hz|[kmg]bps|millicores?|(kilo|mega)?watts?"
    r"|eur|usd|gbp|chf|[€£$]",
    re.IGNORECASE,
)
#: Units with capitals inside them, which must survive the splitting of ``totalKWhUsed``.
_MIXED_CASE = re.compile(
    r"((?:(?:(?<![A-Za-z])k|[KMG])W[hH]?|[KMGT]iB|[MG]Hz)(?![a-z])|(?i:kwh)|mwh)"
)
_SPLIT_WATT_HOUR = re.compile(r"(?<![a-z])([kmg]?w)[ ·⋅.*_-]?h(?:rs?)?(?![a-z])", re.IGNORECASE)
#: Tools that put spaces between the words of a header also make "K Wh" and "Mi B".
_SPLIT_PREFIX = re.compile(r"(?<![A-Za-z])([kKMGT]i?)[ _](Wh?|(?<=i.)B|Hz)(?![A-Za-z])")
_WORD_START = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_PER = ("/", "per", "pro", "par", "je")
_PRICE = re.compile(r"price|preis|prix|precio|prezzo|prijs|tarif|cost|kosten|fee", re.IGNORECASE)
_PROCESSOR = re.compile(r"cpu|gpu|core", re.IGNORECASE)


@lru_cache(maxsize=4096)
def header_unit(header: str) -> Unit | None:
    """Return the unit that a header states: ``Power (kW)``, ``Energy__kWh_``, ``eur_per_mwh``."""
    header = _SPLIT_WATT_HOUR.sub(r"\1h", _SPLIT_PREFIX.sub(r"\1\2", tidy(header)))
    if header.lower() in _SLURM_RAW:
        return _SLURM_RAW[header.lower()]
    if not any(map(str.isalpha, header)):
        return unit_called(header)
    brackets = [_in_brackets(text, header) for text in reversed(_BRACKET.findall(header))]
    outside = _words(_BRACKET.sub(" ", header))
    # A remark in brackets, as in "Charging hours (hh:mm)", may overrule a word before it.
    found = [*brackets, _among(outside, header, at_end=not brackets)]
    units = [unit for unit in found if unit is not None]
    # In "kW (15 min)" or "Energy (kWh) (day)", the time is the interval of the readings.
    unit = min(units, key=lambda unit: unit.dimension == TIME, default=None)
    return None if unit == ONE else unit


def without_unit(header: str) -> str:
    """Return a header's words, less the unit that ends it: ``memory`` for ``memory_mib``."""
    *words, last = _words(_BRACKET.sub(" ", header)) or [""]
    ends_with_unit = words and unit_called(last) and header_unit(header)
    return word_key(" ".join(words) if ends_with_unit else header)


def _in_brackets(text: str, header: str) -> Unit | None:
    if text == "%":
        return PERCENT
    if text == "m" and _PROCESSOR.search(header):
        return unit_called("millicores")
    if text == "c" and _PRICE.search(header):
        return unit_called("cents")
    if is_bare_prefix(text):
        return None
    return unit_called(text) or _among(_words(text), header, at_end=False)


def _words(text: str) -> list[str]:
    words = []
    for position, piece in enumerate(_MIXED_CASE.split(text)):
        spaced = piece if position % 2 else _WORD_START.sub(" ", piece)
        words += re.findall(r"[kKM]?[€£$¢¥]|[^\W_]+|[/%]", spaced)
    return words


def _among(words: list[str], header: str, *, at_end: bool) -> Unit | None:
    """Take a rate, else a symbol that can be nothing else, else the last word."""
    if rate := _rate(words, header):
        return rate
    if certain := [word for word in words if _UNMISTAKABLE.fullmatch(word)]:
        following = words[words.index(certain[-1]) + 1 :][:1]
        joined = unit_called(" ".join([certain[-1], *following]))  # kilowatt hours
        cents = _last_word(words) if at_end else None  # price_eur_cents
        if cents is not None and cents.dimension == MONEY:
            return cents
        return joined or unit_called(certain[-1])
    return _last_word(words) if at_end else None


def _last_word(words: list[str]) -> Unit | None:
    if not words:
        return None
    word = words[-1]
    if word in ("%", "pct", "percent"):
        return PERCENT
    # A letter is more often a label (Line A, phase_w), and "to" and "Go" are words.
    is_power = word in "wW" and re.search("(?i)power|load|demand|leistung", "".join(words))
    is_label = len(word) < 2 and word not in ("s", "h") and not is_power
    if is_label or word.lower() == "week" or word[1:] == "o" or is_bare_prefix(word):
        return None
    unit = unit_called(word)
    # CT is a current transformer too, and ft a foot.
    if unit and unit.dimension == MONEY and len(word) < 3 and not _PRICE.search("".join(words)):
        return None
    return unit


def _rate(words: list[str], header: str) -> Unit | None:
    """Read ``EUR per MWh``, ``price_eur_mwh``, ``Preis/kWh`` or ``requests/s``."""
    for position, word in enumerate(words[:-1]):
        rest = [later for later in words[position + 1 :] if later.lower() not in _PER]
        top = unit_called(f"{word}/s")
        is_money = top is not None and top.dimension == MONEY / TIME
        says_per = words[position + 1].lower() in _PER
        if says_per or (is_money and _UNMISTAKABLE.fullmatch(words[position + 1])):
            for end in range(len(rest), 0, -1):
                if unit := unit_called("/".join([word, *rest[:end]])):
                    return unit
    return _rate_without_top(words, header)


def _rate_without_top(words: list[str], header: str) -> Unit | None:
    before, last = ["", "", *words][-2:]
    bottom = None if is_bare_prefix(last) else unit_called(last)
    if bottom is None or bottom.dimension in (MONEY, COUNT):
        return None
    says_per = before.lower() in _PER
    if _PRICE.search(header) and (says_per or "price" in header.lower()):
        return MAIN_MONEY / bottom
    # Power/kW is how physicists write a power in kW.
    if says_per and (before != "/" or (bottom.dimension == TIME and not _is_time(header))):
        return ONE / bottom
    return None


def _is_time(header: str) -> bool:
    return re.match(r"(?i).*(time|duration|dauer|zeit)|t\b", header) is not None
