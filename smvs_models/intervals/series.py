"""Readings or prices by date, as a file or a user states them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, signed_amounts
from ..base.errors import InputError
from .times import TimeReader


@dataclass(frozen=True, eq=False)
class Series:
    """Values by date, in the order in which they were given.

    Attributes
    ----------
    source, rows
        What messages call the series, and the number of each value's row.
    is_energy
        Whether each value is the kWh of its interval, and so is to become a mean in kW.
    marks_ends
        Whether each time is the end of its interval, and not the start.
    zone
        The zone of unmarked times, if the source states one.
    """

    source: str
    times: Sequence[datetime]
    values: Floats
    rows: Ints
    is_energy: bool = False
    marks_ends: bool = False
    zone: tzinfo | None = None

    def __post_init__(self) -> None:
        if len(self.times) < 2:
            raise InputError("A series needs values at two times, to show how long one holds.")


def checked_series(values: Any, field: str, day_first: bool | None = None) -> Series:
    """Read a pandas Series, or a mapping, of numbers by date. Missing numbers leave a gap."""
    if isinstance(values, Series):
        return values
    if not hasattr(values, "items") or getattr(values, "ndim", 1) != 1:
        raise InputError(
            f"{field} must be a pandas Series or a mapping, of numbers by date, not "
            f"{type(values).__name__}. To load a file, use smvs.read."
        )
    pairs = [pair for pair in values.items() if str(pair[1]) not in ("None", "nan", "<NA>")]
    labels = [label for label, _ in pairs]
    numbers = signed_amounts(
        [value for _, value in pairs], field, place=lambda index: f"{field} at {labels[index[0]]}"
    )
    times = TimeReader(labels, day_first, lambda _: field, len(labels)).times()
    dates = [time for time in times if isinstance(time, datetime)]
    if len(dates) < len(times):
        label = next(k for k, t in zip(labels, times, strict=True) if not isinstance(t, datetime))
        raise InputError(f"{field} must go by date, but has a value at {label!r:.40}.")
    try:
        return Series(field, dates, numbers, np.arange(len(dates)) + 1)
    except InputError as error:
        raise InputError(f"{field}: {error}") from None
