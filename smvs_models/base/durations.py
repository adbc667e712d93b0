"""The spellings of a length of time: ``15min``, ``1h30m``, ``1:30``, ``1-02:03:04``, ``PT45M``."""

import re
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

#: The spellings of each unit, the one for messages first, and its length in seconds.
TIME_UNITS = {
    ("weeks", "week"): Fraction(7 * 86_400),
    ("days", "day", "d"): Fraction(86_400),
    ("hours", "hour", "hrs", "hr", "h"): Fraction(3600),
    ("minutes", "minute", "mins", "min"): Fraction(60),
    ("seconds", "second", "secs", "sec", "s"): Fraction(1),
    ("ms", "msec", "millisecond", "milliseconds"): Fraction(1, 1000),
}
# Only in a length of time does m stand for minutes.
_SECONDS = {word: size for words, size in TIME_UNITS.items() for word in words} | {"m": 60}

_CLOCK = re.compile(
    r"(?:(\d{1,5})(?:-| days?,? ))?(\d{1,6}):([0-5]\d)(?::([0-5]\d))?(\.\d+)?", re.ASCII
)
# A comma before three digits may separate thousands, so it is no decimal mark.
_NUMBER = r"(?:\d{1,18}(?:\.\d*|,\d\d?)?|\.\d+)(?:e[-+]?\d\d?)?"
_TERM = re.compile(rf"({_NUMBER}) ?([a-z]+)", re.ASCII)
_TERMS = re.compile(rf"(?:{_TERM.pattern}[, ]*)+", re.ASCII)
# In ISO 8601, an M before the T is months, which have no fixed length.
_ISO = re.compile(rf"p({_NUMBER}d)?(?:t((?:{_NUMBER}[hms])+))?", re.ASCII)


class Spelling(Enum):
    """How a length of time was written, for readers to whom that may mean something else."""

    #: ``90m`` or ``3.2S``, which in a table may be another quantity, or a slip.
    ONE_TERM = auto()
    #: ``1:30``, which is read as hours and minutes, where Slurm means minutes and seconds.
    TWO_PART_CLOCK = auto()
    UNMISTAKABLE = auto()


class Duration(NamedTuple):
    """A length of time, and how it was written."""

    seconds: float
    spelling: Spelling = Spelling.UNMISTAKABLE

    @property
    def hours(self) -> float:
        return self.seconds / 3600


def duration_in(text: str) -> Duration | None:
    """Read a length of time. Return None for any other text, such as a number with no unit."""
    text = text.strip().lower()
    if len(text) > 100:
        return None
    if clock := _CLOCK.fullmatch(text):
        return _from_clock(clock)
    if iso := _ISO.fullmatch(text):
        total = _from_terms("".join(iso.groups("")))
        return None if total is None else Duration(total.seconds)
    return _from_terms(text)


def _from_clock(clock: re.Match[str]) -> Duration:
    days, hours, minutes, seconds, fraction = (float(part or 0) for part in clock.groups())
    if clock[5] and not clock[4]:
        # Only seconds have a fraction, so the two parts are minutes and seconds.
        hours, minutes, seconds = 0.0, hours, minutes
    total = ((days * 24 + hours) * 60 + minutes) * 60 + (seconds + fraction)
    if clock[1] or clock[4] or clock[5]:
        return Duration(total)
    return Duration(total, Spelling.TWO_PART_CLOCK)


def _from_terms(text: str) -> Duration | None:
    if not _TERMS.fullmatch(text):
        return None
    terms = _TERM.findall(text)
    sizes = [_SECONDS.get(unit, 0) for _, unit in terms]
    # Each unit is known, and comes once, with the longer ones first.
    if 0 in sizes or sizes != sorted(set(sizes), reverse=True):
        return None
    numbers = [Fraction(number.replace(",", ".")) for number, _ in terms]
    total = float(sum(number * size for number, size in zip(numbers, sizes, strict=True)))
    return Duration(total, Spelling.ONE_TERM) if len(terms) == 1 else Duration(total)
