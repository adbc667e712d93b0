"""From a grid of cells to an instance."""

from functools import partial
from typing import Any

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.names import Name, printable
from ....building.floors import with_floors
from ....building.site import Site
from ....instance import Instance
from ...source import Rows, Source
from ..cells.grid import Grid
from ..formats.stated_rules import StatedRules
from ..options import TableOptions
from .description import describe, describe_limits, unused_columns
from .expansion import billed_readings, delay_rates, in_time, paid_peaks
from .file_rules import without_parts_of_dropped_machines
from .loads import amounts_by_load, resource_weights
from .long_format import Periods, job_columns
from .machine_columns import JobLoads
from .machine_costs import MachineCosts
from .money import check_tariff_currency
from .placement import on_machines
from .plain_instance import plain_instance
from .prices import currency_of
from .roles import Roles
from .site import read_site
from .table import Table, read_table


def table_source(
    grid: Grid, options: TableOptions, name: str | None, rules: StatedRules | None = None
) -> Source:
    """Understand a table, whatever kind of file held it."""
    options.check_together()
    rules = rules or StatedRules()
    table = read_table(without_parts_of_dropped_machines(grid, options, rules), options)
    grid, roles, options, rows, _ = table
    resources, units = [load.name for load in roles.loads], rows.loads.units
    weights = resource_weights(resources, units, options)
    maximums = amounts_by_load(options.max_load, "--max-load", resources, units)
    capacities = amounts_by_load(options.capacity, "--capacity", resources, units).tolist()
    loads = JobLoads(resources, units, ~np.isnan(maximums))
    site = read_site(options, loads)

    stated = _about_resources(resources, weights, maximums, options)
    instance, labels = plain_instance(table, stated, name)
    instance = _over_time(instance, table, stated, site)
    lines = list(describe(table, instance, weights))
    instance, placed, costs = on_machines(instance, table, loads, rules)
    lines += describe_limits(instance, options, resources, maximums, site)
    return Source(
        instance,
        tuple(map(printable, filter(None, (*lines, *placed, unused_columns(grid, roles))))),
        labels,
        partial(_typed_rows, grid, roles, rows.jobs),
        units=_symbols(loads, instance),
        currency=options.currency or _stated_currency(grid, roles, site, costs),
        cost_period=costs.period if costs else None,
        guessed_loads=() if options.loads else tuple(resources),
        capacities={key: c for key, c in zip(resources, capacities, strict=True) if c == c},
        _loads_by_kind=_loads_by_kind(rows.periods, resources),
        _delay_rates=delay_rates(rows, instance.n_jobs),
    )


def _loads_by_kind(periods: Periods | None, loads: list[str]) -> dict[Name, str]:
    """Times that are only labels make no time axis, so each makes a kind of resource."""
    return dict(periods.resources_of(loads)) if periods and periods.instants is None else {}


def _about_resources(
    resources: list[str], weights: Floats, maximums: Floats, options: TableOptions
) -> dict[str, Any]:
    """Return the instance's arguments, with None for those that no option states."""
    # Machines can limit the metered load itself only if the instance keeps it.
    limited = options.max_load or (options.tariff is not None and options.machines is not None)
    return {
        "resources": resources,
        "weights": weights if options.weight or options.capacity else None,
        "max_loads": np.where(np.isnan(maximums), np.inf, maximums) if limited else None,
        "peaks": paid_peaks(options),
    }


def _over_time(instance: Instance, table: Table, stated: dict[str, Any], site: Site) -> Instance:
    grid, roles, options, rows, _ = table
    if rows.spans is not None:
        return in_time(instance, grid, roles, rows, options, site)
    if rows.modes is not None and options.needs_dates:
        return billed_readings(instance, rows, rows.modes, stated, options.billing, site)
    if site.peak_floors:
        return Instance.from_data(with_floors(instance.data, site.peak_floors))
    return instance


def _symbols(loads: JobLoads, instance: Instance) -> dict[str, str]:
    pairs = zip(loads.names, loads.units, strict=True)
    symbols = {name: unit.symbol for name, unit in pairs if unit and unit.symbol}
    if meter := instance.data.columns.meter:
        symbols[str(meter.kind)] = symbols.setdefault(str(meter.load), "kW")
    return symbols


def _stated_currency(
    grid: Grid, roles: Roles, site: Site, machines: MachineCosts | None
) -> str | None:
    money = [*(roles.cost.columns if roles.cost else ()), *roles.fees(), *roles.priced()]
    of_costs = currency_of(grid, money) or (machines.currency if machines else None)
    of_tariff = None if site.tariff is None else site.tariff.currency
    check_tariff_currency(of_costs, of_tariff)
    return of_costs or of_tariff


def _typed_rows(grid: Grid, roles: Roles, jobs: Ints | None) -> Rows:
    if jobs is not None:
        grid = job_columns(grid, jobs, roles.timed() if roles.time else ())
    by_job = zip(*(column.cells for column in grid.columns), strict=True)
    return [column.header for column in grid.columns], list(map(list, by_job))
