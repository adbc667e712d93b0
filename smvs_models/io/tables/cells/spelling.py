"""The ways in which people write one number, a yes, or a header."""

import re
import unicodedata
from math import inf, nan

#: Stand for a value that is not known, which is not the same as zero.
UNKNOWN = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", "?"})
#: Accounting formats show zero as a dash.
DASHES = frozenset({"-", "–", "—"})
YES = frozenset(
    {"yes", "y", "x", "true", "t", "1", "1.0", "1,0", "✓", "✔", "mandatory"}
    | {"ja", "j", "wahr", "oui", "vrai", "si", "sí", "sì", "sim", "verdadero", "vero", "waar"}
)
NO = DASHES | frozenset(
    {"", "no", "n", "false", "f", "0", "0.0", "0,0", "optional"}
    | {"nein", "falsch", "non", "faux", "não", "falso", "nee", "onwaar"}
)

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[¢£¥\u20a0-\u20c0￥円元]|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KRW|SGD|HKD)"
)
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_GAPS = " \u00a0\u202f\u2009'’"
_MONEY_OR_SHARE = re.compile(rf"{CURRENCY}|%|")
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|infinite|∞)", re.IGNORECASE)
_MONEY_DASH = re.compile(rf"({CURRENCY})\s*-|-\s*({CURRENCY})")
#: A number, perhaps followed by a unit or a slip of the finger.
NUMBER_LIKE = re.compile(
    rf"'?(?P<sign>[-+−]?)(?P<before>{CURRENCY})?\s*+(?P<late_sign>[-−]?)"
    rf"(?P<digits>[.,]?\d(?:[{_GAPS}.,．，]?\d)*+[.,]?)(?P<exponent>[eE][-+]?\d++)?"
    rf"\s*+(?P<after>{CURRENCY}|%|[^\W\d_]{{0,4}})"
)


def _digits_pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{_GAPS}{separator}])(?:\d{{2,3}}\1)*\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped})(?:[{mark}]\d*)?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
_CLEANING = {
    ".": str.maketrans("", "", _GAPS + ","),
    ",": str.maketrans(",", ".", _GAPS + "."),
}


def number_in(text: str) -> tuple[float, float, str]:
    """Return the value with a decimal point, the value with a decimal comma, and the unit.

    A value is NaN if the text cannot be read that way. The unit is a currency, ``%`` or empty.
    """
    text = text if text.isascii() else text.translate(_HALF_WIDTH)
    match = NUMBER_LIKE.fullmatch(text)
    if match is None:
        if _INFINITE.fullmatch(text):
            return (-inf, -inf, "") if text[0] == "-" else (inf, inf, "")
        return (0.0, 0.0, "") if _MONEY_DASH.fullmatch(text) else (nan, nan, "")
    if not _MONEY_OR_SHARE.fullmatch(match["after"]):
        return nan, nan, ""
    unit = match["after"] or match["before"] or ""
    sign = "-" if match["late_sign"] or match["sign"] in ("-", "−") else ""
    digits, exponent = match["digits"], match["exponent"] or ""
    point, comma = (
        float(sign + digits.translate(_CLEANING[mark]) + exponent) / (100 if unit == "%" else 1)
        if _DIGITS[mark].fullmatch(digits)
        else nan
        for mark in ".,"
    )
    return point, comma, unit


def is_number(text: str) -> bool:
    """Tell whether the text is a number with either decimal mark."""
    point, comma, _ = number_in(text)
    return point == point or comma == comma


def tidy(header: str) -> str:
    """Drop stray spaces, line breaks and invisible marks."""
    return " ".join(re.sub("[\u200b\ufeff]", "", header).split())


def look(label: str) -> str:
    """Return the same text for labels that look alike, however accents and spaces are stored."""
    return tidy(unicodedata.normalize("NFKC", label))


def name_key(header: str) -> str:
    """Return what is left of a header when case, spacing and underscores do not count."""
    return tidy(unicodedata.normalize("NFKC", header).casefold().replace("_", " "))


def word_key(header: str) -> str:
    """Return the words of `bare_key`, so that ``JobID``, ``Job.Id`` and ``job_id`` agree."""
    if header.isascii() and header.isalnum() and header == header.lower():
        return header
    spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z][A-Za-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header)
    return " ".join(re.findall(r"[^\W_]+", bare_key(spaced)))


def bare_key(header: str) -> str:
    """Return `name_key` without a trailing unit or mark, as in ``Cost ($)`` or ``Mandatory?``."""
    return re.sub(r"[(\[][^(\[]*[)\]]$", "", name_key(header)).strip(" ?:*#$€£")
