"""When a rate applies: the spellings of months, days and hours, and the calendar they mark."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import Mask, frozen
from ..base.errors import InputError

#: A tariff's calendar: months, days from Monday, and quarter hours.
WEEKS = (12, 7, 96)

_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_DAY_TYPES = {"weekday": "mon-fri", "weekend": "sat-sun"}
_ALWAYS = re.compile(r"|all(?: (?:year|months|days?|hours))?|daily|every day")
_TIME_WORDS = {"noon": "12pm", "midnight": "12am"}
_TIME = re.compile(r"(\d\d?)(?:[:.h]?([0-5]\d)(?::(?:00|59))?|h)? ?(?:([ap])\.?m\.?)?", re.ASCII)


def marked_times(months: str, days: str, hours: str) -> Mask:
    """Return the quarter hours of the calendar that a rate's three texts mean."""
    n_months, n_days, n_quarters = WEEKS
    return frozen(
        _marked(months, "months", n_months, _months, "Jun-Sep or 6-9")[:, None, None]
        & _marked(days, "days", n_days, _days, "weekdays, weekends or Mon-Sat")[:, None]
        & _marked(hours, "hours", n_quarters, _quarters, "16-21 or 22:30-6, in quarter hours")
    )


def time_of_day(quarter: int) -> str:
    return f"{quarter // 4:02}:{quarter % 4 * 15:02}"


def _marked(
    text: str, field: str, size: int, bounds: Callable[[str], tuple[int, int]], example: str
) -> Mask:
    """Mark the listed ranges, which may wrap round. ``bounds`` gives a range's first and last."""
    if _ALWAYS.fullmatch(text.lower()):
        return np.ones(size, dtype=bool)
    marked = np.zeros(size, dtype=bool)
    for part in re.split(r"[,;&]| and ", text.lower()):
        try:
            first, last = bounds(part)
        except ValueError:
            raise InputError(f"{field} is {text!r:.40}; write them as in {example}.") from None
        length = (last - first) % size + 1
        marked[(first + np.arange(length)) % size] = True
    return marked


def _ends(text: str) -> tuple[str, str]:
    """Split a range. A single value is both of its ends."""
    ends = re.split(r"[-–−—]| to ", text)
    if len(ends) > 2:
        raise ValueError(text)
    return ends[0].strip(), ends[-1].strip()


def _months(text: str) -> tuple[int, int]:
    def month(word: str) -> int:
        return range(1, 13).index(int(word)) if word.isdecimal() else _named(word, _MONTHS.split())

    first, last = _ends(text)
    return month(first), month(last)


def _days(text: str) -> tuple[int, int]:
    first, last = _ends(_DAY_TYPES.get(text.strip().removesuffix("s"), text))
    return _named(first, _DAYS.split()), _named(last, _DAYS.split())


def _named(text: str, names: Sequence[str]) -> int:
    """Return the position of a name, given at least its first three letters."""
    return [len(text) > 2 and name.startswith(text) for name in names].index(True)


def _quarters(text: str) -> tuple[int, int]:
    """Unlike a range of months or days, a range of hours leaves out its end."""
    start_text, end_text = _ends(text)
    start, start_is_clear = _minute_of_day(start_text)
    end, end_is_clear = _minute_of_day(end_text)
    # Utilities keep ranges apart by a minute: 08:00-23:59, or 22:01-06:00.
    if end % 15 == 14:
        end += 1
    if start % 15 == 1:
        start -= 1
    # In 4-9pm, the start could be in the morning too.
    if start_is_clear != end_is_clear or start == end or start % 15 or end % 15:
        raise ValueError(text)
    return start // 15, end // 15 - 1


def _minute_of_day(text: str) -> tuple[int, bool]:
    """Also tell whether the text says which half of the day it means, as 4pm does."""
    match = _TIME.fullmatch(_TIME_WORDS.get(text, text))
    if match is None:
        raise ValueError(text)
    hour, half = int(match[1]), match[3]
    if half:
        if not 1 <= hour <= 12:
            raise ValueError(text)
        hour = hour % 12 + (12 if half == "p" else 0)
    minute = 60 * hour + int(match[2] or 0)
    if minute > 24 * 60:
        raise ValueError(text)
    return minute, half is not None
