"""Instants, how they are written, and the time that each column of the loads stands for."""

from datetime import datetime, timedelta
from typing import NamedTuple, TypeAlias

from ..base.errors import InputError
from ..base.names import Name

#: A date-time, a time of day in hours, or a number in the user's own unit.
Instant: TypeAlias = float | datetime


class TimeAxis(NamedTuple):
    """For each column of the loads, its resource and its instant.

    The columns of one resource are adjacent and in order of time.
    """

    resources: tuple[Name, ...]
    instants: tuple[Instant, ...]


def check_time_axis(axis: TimeAxis, n_columns: int) -> None:
    if set(map(len, axis)) != {n_columns}:
        raise InputError(
            f"time_axis needs a resource and an instant for each of {n_columns} columns."
        )


def time_label(instant: Instant, clock: bool) -> str:
    """Return short text that tells an instant from every other. ``clock`` marks times of day."""
    if isinstance(instant, datetime):
        exact = instant.second or instant.microsecond
        return instant.isoformat(" ", "auto" if exact else "minutes")
    if clock:
        hours, rest = divmod(timedelta(hours=instant), timedelta(hours=1))
        minutes_and_seconds = str(rest).removeprefix("0:")
        return f"{hours:02}:{minutes_and_seconds.removesuffix(':00')}"
    return repr(instant).removesuffix(".0")
