"""What lies behind a site's meter besides the jobs, and how it is billed, as the user states it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import reduce
from typing import Any

import numpy as np

from ..base.arrays import amounts, signed_amounts
from ..base.errors import InputError
from ..base.names import Name
from ..intervals.series import Series, checked_series
from ..intervals.spans import Spans
from ..intervals.tariff import Tariff
from ..intervals.times import zone_called
from ..intervals.windows import length_of_time


@dataclass(frozen=True)
class Site:
    """A tariff, and the load that belongs to no job.

    Attributes
    ----------
    metered, kilowatts
        The resource that all this is about, if there are several, and what one unit of it is.
    base_loads, generation
        In kW, or in kWh an interval.
    series_zone
        The zone of unmarked times in readings and prices, if it is not the jobs'.
    peak_floors
        Levels that are paid for anyway, by the name of the charge. None stands for all charges.
    demand_window
        In minutes.
    is_on_machines
        Whether the resource's maximum and peaks will be those of single machines, which the base
        load is not on.
    """

    tariff: Tariff | None = None
    metered: Name | None = None
    kilowatts: float = 1.0
    base_loads: tuple[Series, ...] = ()
    generation: tuple[Series, ...] = ()
    series_zone: tzinfo | None = None
    export_price: float | None = None
    peak_floors: Mapping[str | None, float] = field(default_factory=dict)
    demand_window: float | None = None
    is_on_machines: bool = False

    @property
    def has_readings(self) -> bool:
        return bool(self.base_loads or self.generation)


def checked_site(day_first: bool | None, **given: Any) -> Site:
    """Check the arguments about a site that `Instance.from_intervals` takes."""
    tariff = _total_tariff(given["tariff"])
    for key in ("export_price", "demand_window"):
        if tariff is None and given[key] is not None:
            raise InputError(f"{key} needs a tariff.")
    price, window = given["export_price"], given["demand_window"]
    return Site(
        tariff,
        given["metered"],
        base_loads=_all_series(given["base_load"], "base_load", day_first),
        generation=_all_series(given["generation"], "generation", day_first),
        series_zone=zone_called(given["series_timezone"]),
        export_price=price and float(signed_amounts(price, "export_price", ndim=0)),
        peak_floors=_floors(given["peak_floor"]),
        demand_window=None if window is None else window_minutes(window, "demand_window"),
    )


def window_minutes(window: Any, field: str) -> float:
    """Read the length over which demand is a mean. A plain number is in hours, as a step is."""
    times_of_day = Spans(np.zeros(0), np.zeros(0), clock=True)
    hours = float(amounts(length_of_time(window, field, times_of_day), field, ndim=0))
    minutes = round(hours * 60, 6)
    if not minutes or minutes % 1 or 24 * 60 % minutes or minutes > 4 * 60:
        raise InputError(
            f"{field} is {minutes:g} minutes. It must be whole minutes that divide a day, and at "
            "most 4 hours. Write it with its unit, as in 30min."
        )
    return minutes


def _total_tariff(given: Any) -> Tariff | None:
    if given is None:
        return None
    tariffs = given if isinstance(given, list | tuple) and given else [given]
    if not all(isinstance(tariff, Tariff) for tariff in tariffs):
        raise InputError(
            f"tariff must be a Tariff, not {given!r:.40}. To load a file, use read_tariff."
        )
    total: Tariff = reduce(Tariff.__add__, tariffs)
    return total


def _all_series(given: Any, field: str, day_first: bool | None) -> tuple[Series, ...]:
    if isinstance(given, list | tuple):
        return tuple(
            checked_series(each, f"{field}[{k}]", day_first) for k, each in enumerate(given)
        )
    return () if given is None else (checked_series(given, field, day_first),)


def _floors(given: Any) -> dict[str | None, float]:
    levels = given if isinstance(given, Mapping) else {} if given is None else {None: given}
    return {name: float(amounts(level, "peak_floor", ndim=0)) for name, level in levels.items()}
