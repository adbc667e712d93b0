"""The spellings of one time: numbers, dates, date-times and times of day."""

import math
import numbers
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..base.errors import InputError, RowError, suggestion

#: None stands for no time: an end that has not come.
Time: TypeAlias = float | datetime | timedelta | None

_NO_TIME = {"", "-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "inf"}
_NO_TIME |= {"unknown", "<none>", "<unknown>", "<nil>", "unlimited", "\\n"}
_CLOCK = re.compile(r"(\d{1,4})(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)? ?(?:([ap])\.?m\.?)?", re.I)
_SHORT_DATE = re.compile(r"((?:[^\W\d]+\.?,? )?)(\d\d?)([-/.]) ?(\d\d?)\3 ?(\d{4}|\d\d)(?!\d)(.*)")
#: The commonest spelling, which is tried first.
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T](?!24)\d\d:\d\d(?::\d\d)?", re.ASCII)
_END_OF_DAY = re.compile(r"(?<=[ T])24:00(?=(:00)?(?![:\d]))")
#: Hours east of UTC. Abbreviations that several regions share, such as CST and IST, are left out.
_ZONES = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
_ZONES |= {"EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONES |= {"AKST": -9, "AKDT": -8, "HST": -10, "NZST": 12, "NZDT": 13, "MEZ": 1, "MESZ": 2}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]?)(\d\d?)(?::?([0-5]\d)|(\.\d+))?")
_ZONE_NAME = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)/\S+")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_LONG_DATE = re.compile(
    rf"\d{{4}}([-/.])\d\d?\1\d\d?(?![\d.]).*|(?=.*\b(?:{_MONTHS}))(?=.*\d\d?\D+\d\d)[\w ,.:/+-]+",
    re.I,
)
_EXCEL_ORIGIN = datetime(1899, 12, 30)
#: Among dates, a number in this range (1954 to 2119) is a cell that lost its date format.
_EXCEL_DAYS = (20_000, 80_000)


class SplitTime(NamedTuple):
    """A time that stands in several cells; a part that the table lacks is None."""

    date: str
    time_of_day: str | None = None
    zone: str | None = None

    def __repr__(self) -> str:
        return repr(" ".join(filter(None, self)))


class TimeReader:
    """Reads cells as times, with the order of day and month decided once from them all.

    The cells may be several columns of ``n_rows`` each, one after the other.
    """

    def __init__(
        self, cells: Sequence[Any], day_first: bool | None, where: Callable[[int], str], n_rows: int
    ) -> None:
        self._cells = cells
        self._where = where
        self._n_rows = n_rows
        self._known: dict[str, Time] = {}
        texts = (cell.date if isinstance(cell, SplitTime) else cell for cell in cells)
        dates = {
            index: (int(match[2]), int(match[4]))
            for index, text in enumerate(texts)
            if isinstance(text, str) and (match := _SHORT_DATE.fullmatch(text.strip()))
        }
        self._day_first = self._decided(dates) if day_first is None else day_first
        self.date_order = ("day first" if self._day_first else "month first") if dates else ""

    def times(self) -> list[Time]:
        """Return every cell's time, or say which cells have none."""
        times, unreadable = [], []
        for index, cell in enumerate(self._cells):
            try:
                times.append(_within_calendar(self._read(cell)))
            except (ValueError, ArithmeticError):
                unreadable.append(index)
        if unreadable:
            order = f" ({self.date_order})" if self.date_order else ""
            raise RowError(
                f"{self._where(unreadable[0])}: {self._cells[unreadable[0]]!r:.60} is not a "
                f"time{order}. Write a number, or a date such as 2024-03-31 14:30, with any zone "
                "as an offset (+02:00).",
                [index % self._n_rows for index in unreadable],
            )
        return times

    def _read(self, cell: Any) -> Time:
        if isinstance(cell, SplitTime):
            return self._joined(cell)
        if not isinstance(cell, str):
            return _from_object(cell)
        if cell not in self._known:
            self._known[cell] = self._from_text(cell.strip())
        return self._known[cell]

    def _joined(self, cell: SplitTime) -> Time:
        moment = self._date_part(cell.date)
        clock = timedelta() if cell.time_of_day is None else self._read(cell.time_of_day)
        if moment is None or clock is None:
            # Half a time is a fault. Both halves missing are an end that has not come.
            if (clock and not cell.date) or (moment and not cell.time_of_day):
                raise ValueError(cell)
            return None
        if isinstance(clock, float) and 0 <= clock <= 1:
            clock = timedelta(seconds=round(clock * 86_400))
        if not isinstance(moment, datetime) or not isinstance(clock, timedelta):
            raise ValueError(cell)
        if cell.time_of_day is not None:
            moment = datetime.combine(moment.date(), time(), moment.tzinfo) + clock
        if cell.zone and moment.tzinfo is None:
            moment = moment.replace(tzinfo=zone_in_cell(cell.zone))
        return moment

    def _date_part(self, text: str) -> Time:
        """Beside a time of day, a number is a date: 20240331, or one of Excel's."""
        moment = self._read(text)
        if not isinstance(moment, float):
            return moment
        return datetime.fromisoformat(text) if re.fullmatch(r"\d{8}", text) else from_excel(moment)

    def _decided(self, dates: dict[int, tuple[int, int]]) -> bool:
        day_first = next((index for index, pair in dates.items() if pair[0] > 12), None)
        month_first = next((index for index, pair in dates.items() if pair[1] > 12), None)
        if day_first is not None and month_first is not None and day_first != month_first:
            first, second = sorted((day_first, month_first))
            raise InputError(
                f"{self._where(second)}: {self._cells[second]!r:.60} and "
                f"{self._cells[first]!r:.60} put day and month in opposite orders."
            )
        unclear = next((index for index, pair in dates.items() if pair[0] != pair[1]), None)
        if day_first is None and month_first is None and unclear is not None:
            raise InputError(
                f"{self._where(unclear)}: {self._cells[unclear]!r:.60} may have the day or the "
                "month first, and no other date settles it. Give --day-first or --month-first."
            )
        return month_first is None

    def _from_text(self, text: str) -> Time:
        if _ISO.fullmatch(text):
            return datetime.fromisoformat(text)
        text = " ".join(text.split())
        if text.lower() in _NO_TIME:
            return None
        if len(text) > 100:
            raise ValueError(text)
        with suppress(ValueError):
            return _from_object(float(text))
        if clock := _CLOCK.fullmatch(text):
            return _since_midnight(clock)
        if short := _SHORT_DATE.fullmatch(text):
            day, month = (short[2], short[4]) if self._day_first else (short[4], short[2])
            year = int(short[5])
            year += 0 if len(short[5]) == 4 else 2000 if year < 69 else 1900
            midnight = datetime(year, int(month), int(day))
            clock = _CLOCK.fullmatch(short[6].lstrip(" ,"))
            if clock and int(clock[1]) < 24:
                return midnight + _since_midnight(clock)
            text = midnight.date().isoformat() + short[6]
        text, midnights = _END_OF_DAY.subn("00:00", text)
        return _date_time(text) + timedelta(days=midnights)


def means_no_time(text: str) -> bool:
    """Tell whether a cell is empty, or a word such as Unknown that stands for no time."""
    return text.lower() in _NO_TIME


def is_date(text: str) -> bool:
    """Tell whether the text is spelled as a date, which a time of day may follow."""
    return len(text) <= 100 and bool(_SHORT_DATE.fullmatch(text) or _LONG_DATE.fullmatch(text))


def is_time_of_day(text: str) -> bool:
    """Tell whether the text is spelled as 8:30 or 5 pm are."""
    return not text.isdecimal() and _CLOCK.fullmatch(text) is not None


def is_zone(text: str) -> bool:
    """Tell whether the text names a zone beyond doubt: PDT, +02:00 or Europe/Paris."""
    try:
        zone_in_cell(text)
    except ValueError:
        return False
    return True


def from_excel(days: float) -> float | datetime:
    """Return a serial number as its date, if it is in the range of plausible dates."""
    if _EXCEL_DAYS[0] <= days <= _EXCEL_DAYS[1]:
        return _EXCEL_ORIGIN + timedelta(seconds=round(days * 86_400))
    return days


def comes_twice(moment: Time) -> bool:
    """Tell whether a local time is in the hour that is repeated when clocks go back."""
    if not isinstance(moment, datetime) or moment.tzinfo is None:
        return False
    return moment.replace(fold=1).timestamp() > moment.replace(fold=0).timestamp()


def zone_called(name: str | None) -> tzinfo | None:
    """Return the time zone with an IANA name, such as ``Europe/Paris``."""
    if name is None:
        return None
    from zoneinfo import ZoneInfo, available_timezones

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, available_timezones()) or " Use a name such as Europe/Paris."
        raise InputError(f"Unknown time zone {name!r}.{hint}") from None


@lru_cache(maxsize=1024)
def zone_in_cell(text: str) -> tzinfo | None:
    """Return the zone of an offset, a name or an abbreviation, or raise `ValueError`."""
    if offset := _OFFSET.fullmatch(text):
        hours = int(offset[2]) + int(offset[3] or 0) / 60 + float(offset[4] or 0)
        return timezone(timedelta(hours=-hours if offset[1] == "-" else hours))
    return zone_called(text) if _ZONE_NAME.fullmatch(text) else _zone_in_text(text.upper(), None)


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hours, minutes, seconds = (float(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        if hours > 12:
            raise ValueError(clock[0])
        hours = hours % 12 + 12 * (clock[4] in "pP")
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _date_time(text: str) -> datetime:
    # fromisoformat takes any character for the T, and would read "14.30" as a part of a second.
    if re.fullmatch(r"[-\d]{8,10}([ T]\d\d:?\d\d.*)?", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    from dateutil import parser

    # Without a month's name or a leading year, dateutil would guess the order of day and month.
    if not re.search(rf"^\d{{4}}|{_MONTHS}", text.lower()):
        raise ValueError(text)
    # dateutil reads "UTC+2" as two hours west, as POSIX does and people do not.
    text = re.sub(r"(?:UTC|GMT) ?(?=[-+]\d)", "", text)
    text = re.sub(r"(?<= )(\d\d?)[.h](\d\d)$", r"\1:\2", text)
    # dateutil fills in what is missing, so two defaults show whether the date was whole.
    first, second = (
        parser.parse(text, default=default, tzinfos=_zone_in_text)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
    )
    if first != second:
        raise ValueError(text)
    return first  # type: ignore[no-any-return]


def _zone_in_text(name: str | None, offset: int | None) -> tzinfo | None:
    if offset is not None:
        return timezone(timedelta(seconds=offset))
    if name is not None and name not in _ZONES:
        raise ValueError(name)
    return None if name is None else timezone(timedelta(hours=_ZONES[name]))


def _from_object(cell: Any) -> Time:
    if isinstance(cell, np.datetime64 | np.timedelta64):
        cell = cell.astype(f"{cell.dtype.kind}8[us]").item()
    if cell is None or str(cell) in ("NaT", "<NA>"):
        return None
    if isinstance(cell, datetime):
        moment = datetime.combine(cell.date(), cell.timetz())
        # Before pandas 3 a zone comes from pytz, whose objects each hold only one of its offsets.
        name = getattr(cell.tzinfo, "zone", None)
        return moment.astimezone(zone_called(name)) if name else moment
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    if isinstance(cell, time):
        return datetime.combine(date.min, cell, tzinfo=None) - datetime.min
    if isinstance(cell, timedelta):
        return timedelta(cell.days, cell.seconds, cell.microseconds)
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return None if math.isnan(cell) or cell == math.inf else float(cell)
    raise ValueError(cell)


def _within_calendar(found: Time) -> Time:
    """Databases write the year 9999 for no end; the year 1 cannot be moved between zones."""
    if isinstance(found, datetime):
        if found.year == 1:
            raise ValueError(found)
        return None if found.year == 9999 else found
    return found
