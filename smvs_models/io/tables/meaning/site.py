"""The options about a site: its tariff, its readings, and the load of the jobs that they meet."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ....base.errors import InputError
from ....base.names import amount
from ....building.site import Site, window_minutes
from ....intervals.series import Series
from ....intervals.times import zone_called
from ..cells.conversion import option_amount
from ..cells.dimensions import KILOWATT, KILOWATT_HOUR, MONEY, Unit, converted
from ..cells.lookup import Names
from ..cells.units import unit_called
from ..options import TableOptions
from .machine_columns import JobLoads
from .metered import is_metered, metered_load
from .series import read_readings
from .tariffs import PER_KILOWATT_HOUR, option_tariff


def read_site(options: TableOptions, loads: JobLoads) -> Site:
    """Follow the options about the site, and read the files that they name."""
    if not is_metered(options):
        unit = loads.units[0] if len(set(loads.units)) == 1 else None
        return Site(peak_floors=_floors(options, unit, 1.0))
    position = metered_load(loads.names, loads.units, options)
    name, unit = loads.names[position], loads.units[position] or KILOWATT
    kilowatts, window = float(unit.size / KILOWATT.size), options.demand_window
    site = Site(
        option_tariff(options),
        name,
        kilowatts,
        _readings(options.base_load, "--base-load", options.base_column, "--base-column", options),
        _readings(
            options.generation,
            "--generation",
            options.generation_column,
            "--generation-column",
            options,
        ),
        zone_called(options.series_timezone),
        _export_price(options),
        _floors(options, KILOWATT, kilowatts),
        None if window is None else window_minutes(window, "--demand-window"),
    )
    if options.machines is None or not site.has_readings:
        return site
    names = Names(loads.names, "load")
    if any(position in names.several(each, "--shared") for each in options.shared):
        return site
    if site.tariff is None:
        raise InputError(
            "Readings are those of the whole site, so with --machines they need "
            f"--shared '{name}' or a tariff."
        )
    return replace(site, is_on_machines=True)


def describe_site(site: Site) -> Iterator[str]:
    """Yield the lines that say how the tariff and the readings were understood."""
    if (tariff := site.tariff) is not None:
        energy = "with" if tariff.rates.prices_energy else "no"
        title = tariff.name or "the given rates"
        yield f"tariff: {title}, on {site.metered}, {energy} energy prices"
        for series in tariff.rates.price_series:
            yield f"prices: {_extent(series, 'a kWh')}"
        if tariff.rates.left_out:
            yield f"left out of the bill: {'; '.join(tariff.rates.left_out)}"
    for title, readings in (("base load", site.base_loads), ("generation", site.generation)):
        for series in readings:
            yield f"{title}: {_extent(series, 'kWh an interval' if series.is_energy else 'kW')}"


def _extent(series: Series, unit: str) -> str:
    first, last = sorted(f"{time:%Y-%m-%d %H:%M}" for time in (series.times[0], series.times[-1]))
    low, high = (amount(float(value)) for value in (series.values.min(), series.values.max()))
    zone = "" if series.zone is None else f" ({series.zone})"
    ends = ", each at the end of its interval" if series.marks_ends else ""
    return f"{len(series.times):,} values of {low} to {high} {unit}, {first} to {last}{zone}{ends}"


def _readings(
    sources: tuple[Any, ...] | None,
    source_flag: str,
    columns: tuple[str, ...],
    column_flag: str,
    options: TableOptions,
) -> tuple[Series, ...]:
    """One file may give several columns, and one column may be that of every file."""
    files, chosen = list(sources or ()), [*columns] or [""]
    if len(files) == 1:
        files *= len(chosen)
    elif len(chosen) == 1:
        chosen *= len(files)
    if len(files) != len(chosen):
        raise InputError(
            f"{column_flag} is given {len(chosen)} times for {len(files)} files. Give one for all, "
            "or one for each in their order, with '' where a file needs none."
        )
    return tuple(
        read_readings(file, source_flag, column or None, column_flag, options)
        for file, column in zip(files, chosen, strict=True)
    )


def _export_price(options: TableOptions) -> float | None:
    if options.export_price is None:
        return None
    number, symbol = options.export_price
    unit = unit_called(symbol) or Unit.unknown(symbol) if symbol else PER_KILOWATT_HOUR
    unit = unit / KILOWATT_HOUR if unit.dimension == MONEY else unit
    return float(converted(np.array(number), unit, PER_KILOWATT_HOUR, "--export-price"))


def _floors(options: TableOptions, unit: Unit | None, size: float) -> dict[str | None, float]:
    """A plain number is in ``unit``, of which one of the load's own is ``size``."""
    return {
        None if name == "*" else name: option_amount(number, symbol, unit, "--peak-floor") / size
        for name, (number, symbol) in options.peak_floor
    }
