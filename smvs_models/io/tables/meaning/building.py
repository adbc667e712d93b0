"""From a grid of cells to an instance."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....base.arrays import Floats, Ints, Mask
from ....base.errors import InputError, warn
from ....base.names import listing, printable
from ....building.floors import with_floors
from ....instance import Instance
from ....intervals.spans import Spans
from ....model.arguments import checked_data
from ....model.loads import OwnedLoads
from ....model.modes import Modes
from ....penalties import Linear, Penalty, Sum, Tiered
from ...source import Rows, Source
from ..cells.bad_rows import BadRows
from ..cells.grid import Column, Grid
from ..cells.slurm import without_steps
from ..formats.layout import check_widths, transposed, trimmed, without_empty_columns
from ..options import TableOptions
from .description import describe, describe_limits, unused_columns
from .evaluation import Evaluator
from .expansion import billed_readings, delay_rates, in_time, paid_peaks
from .guessed_loads import guessed_loads
from .guessed_names import (
    job_names,
    name_candidates,
    name_scope,
    repeated_name_advice,
    warn_of_rows_in_time,
    with_distinct_names,
)
from .jobs import RowValues, read_costs, read_rows
from .loads import amounts_by_load, resource_weights, with_given_units
from .long_format import by_job_and_time, job_columns, one_row_per_job
from .machine_columns import JobLoads
from .money import check_tariff_currency, in_one_money
from .placement import on_machines
from .prices import currency_of, finite_amounts, group_fees
from .roles import Roles, named_roles, prices_rejection
from .selection import chosen_rows, sampled, with_amounts, without_totals
from .site import read_site
from .time_cells import with_date_order
from .timing import is_billed
from .wide_readings import as_long_table


def table_source(grid: Grid, options: TableOptions, name: str | None) -> Source:
    """Understand a table, whatever kind of file held it."""
    options.check_together()
    bad_rows = BadRows(options.skip_bad_rows)
    with bad_rows.counted_first():
        grid = without_empty_columns(bad_rows.without(trimmed(grid), check_widths)[0])
        grid = transposed(grid, options.decimal) if options.jobs_in_columns else without_steps(grid)
        if options.jobs_in_columns and is_billed(options):
            grid, options = as_long_table(grid, options)
        grid, roles = _with_roles(grid, options)
        options = with_date_order(grid, sorted(roles.used() - {roles.id}), options)
        grid = without_totals(with_amounts(grid, roles, options), roles, options)
        n_rows = len(grid.row_numbers)
        grid = in_one_money(chosen_rows(grid, roles, options, bad_rows), roles, options)
        roles.scope = name_scope(grid, roles)
        grid = sampled(grid, options.sample, _names(grid, roles) if roles.names_repeat else None)
        if not roles.names_repeat:
            grid = with_distinct_names(grid, roles)
        grid, (rows, costs) = bad_rows.without(grid, partial(_read, roles=roles, options=options))
    grid = grid.noting(*bad_rows.notes(), *rows.loads.notes, *filter(None, rows.notes))
    # Positions among the rows that are left would lead to the wrong rows of the file.
    if roles.where or bad_rows.notes() or len(grid.row_numbers) < n_rows:
        roles.named_by_row = roles.id is None

    resources = [load.name for load in roles.loads]
    if len(set(resources)) < len(resources):
        repeated = Counter(resources).most_common(1)[0][0]
        raise InputError(f"Two load columns are called {repeated!r:.60}; each needs its own name.")
    units = rows.loads.units
    weights = resource_weights(resources, units, options)
    maximums = amounts_by_load(options.max_load, "--max-load", resources, units)
    job_loads = JobLoads(resources, units, ~np.isnan(maximums))
    site = read_site(options, job_loads)
    tariff = site.tariff
    # Machines can limit the metered load itself only if the instance keeps it.
    limited = options.max_load or (tariff is not None and options.machines is not None)
    stated: dict[str, Any] = {
        "resources": resources,
        "weights": weights if options.weight or options.capacity else None,
        "max_loads": np.where(job_loads.limited, maximums, np.inf) if limited else None,
        "peaks": paid_peaks(options),
    }
    instance, labels = _instance(grid, roles, rows, costs, options, stated, name)

    if rows.spans is not None:
        instance = in_time(instance, grid, roles, rows, options, site)
    elif rows.modes is not None and is_billed(options):
        instance = billed_readings(instance, rows, rows.modes, stated, options.billing, site)
    elif site.peak_floors:
        instance = Instance.from_data(with_floors(instance.data, site.peak_floors))
    timed, placed = instance, ""
    if options.machines is not None:
        instance, placed = on_machines(instance, grid, rows, roles, options, job_loads)
    lines = (
        *describe(grid, roles, options, timed, weights, rows),
        *describe_limits(instance, options, resources, maximums, site),
        placed,
        unused_columns(grid, roles),
    )
    symbols = {key: u.symbol for key, u in zip(resources, units, strict=True) if u and u.symbol}
    if meter := instance.data.columns.meter:
        symbols[str(meter.kind)] = symbols.setdefault(str(meter.load), "kW")
    capacities = amounts_by_load(options.capacity, "--capacity", resources, units).tolist()
    money = [*(roles.cost.columns if roles.cost else ()), *roles.fees(), *roles.priced()]
    if tariff is not None and options.currency is None:
        check_tariff_currency(currency_of(grid, money), tariff.currency)
    return Source(
        instance,
        tuple(map(printable, filter(None, lines))),
        labels,
        partial(_typed_rows, grid, roles, rows.jobs),
        units=symbols,
        currency=options.currency
        or currency_of(grid, money)
        or (tariff.currency if tariff else None),
        guessed_loads=() if options.loads else tuple(resources),
        capacities={key: c for key, c in zip(resources, capacities, strict=True) if c == c},
        _delay_rates=delay_rates(rows, instance.n_jobs),
    )


def _with_roles(grid: Grid, options: TableOptions) -> tuple[Grid, Roles]:
    """Follow the options, and guess what they leave open."""
    roles = named_roles(grid, options)
    grid = with_given_units(grid, roles, options)
    if options.id is None and roles.id is None:
        roles.id, roles.id_is_guessed = next(name_candidates(grid, roles), None), True
    if roles.names_repeat and roles.id is None:
        flag = "--mode" if roles.time is None else "--time"
        raise InputError(f"{flag} needs a column that says which job a row is of; give --id COL.")
    roles.loads = roles.loads or guessed_loads(grid, roles, options)
    if not (prices_rejection(roles, options) or options.tariff or options.machines is not None):
        raise InputError(
            "The table has no cost of rejecting a job. Give one in any of three ways: a column "
            "called cost or penalty (or name another with --cost COL); --cost-rate X, for X × the "
            "job's mean load; or --group COL=FEE, for a fee per group that loses a job. "
            f"Found: {listing(column.name for column in grid.columns)}."
        )
    return grid, roles


def _names(grid: Grid, roles: Roles) -> Column | None:
    return None if roles.id is None else job_names(grid, roles, roles.id)


def _read(
    grid: Grid, roles: Roles, options: TableOptions
) -> tuple[RowValues, tuple[Floats | None, Mask] | None]:
    """Read the rows and, where each is a whole job, the costs."""
    rows = read_rows(grid, roles, options)
    return rows, read_costs(rows.evaluator, roles) if rows.jobs is None else None


def _instance(
    grid: Grid,
    roles: Roles,
    rows: RowValues,
    costs: tuple[Floats | None, Mask] | None,
    options: TableOptions,
    stated: dict[str, Any],
    name: str | None,
) -> tuple[Instance, tuple[str, ...]]:
    """Build the instance before windows and machines.

    Also return a label for each term of the penalty.
    """
    loads, jobs, evaluator, axis = rows.loads.table, grid, rows.evaluator, None
    if rows.jobs is not None:
        jobs = one_row_per_job(grid, rows.jobs, roles.of_job())
        evaluator = Evaluator(jobs, options)
    if rows.modes is not None and rows.periods is not None:
        loads = by_job_and_time(loads, rows.modes, rows.periods)
        stated, axis = rows.periods.at_each_time(stated)
    own_costs, mandatory = costs or read_costs(evaluator, roles)
    for message in dict.fromkeys(
        (*rows.loads.warnings, *rows.warnings, *rows.evaluator.remarks, *evaluator.remarks)
    ):
        warn(message)
    warn_of_rows_in_time(grid, roles)
    modes = _modes(grid, roles, rows, options)

    terms: list[tuple[str, Penalty]] = []
    if roles.cost is not None:
        terms.append((roles.cost.text, Linear(own_costs)))
    if options.cost_rate is not None:
        terms.append(_rate_term(loads, stated["weights"], rows.spans, modes, options.cost_rate))
    for group in roles.groups:
        fees, priceless = group_fees(jobs, group)
        terms.append((f"fee per {'whole ' * group.bundle}{jobs.columns[group.labels].name}", fees))
        mandatory = mandatory | priceless
    for size, (_, tiers) in zip(roles.tier_sizes, options.tiers, strict=True):
        starts, prices = zip(*tiers, strict=True)
        sizes = finite_amounts(evaluator, size, "--tiers")
        terms.append((f"tiers of {size.text}", Tiered(sizes, starts[1:], prices)))
    if not terms:
        terms, mandatory = [("cost", Linear(np.zeros(len(mandatory))))], np.ones_like(mandatory)
    ids = _names(jobs, roles)
    if roles.named_by_row:
        ids = Column.of("", 0, jobs.row_names())
    required = np.flatnonzero(mandatory).tolist()
    try:
        data = checked_data(
            OwnedLoads(loads),
            Sum.of(term for _, term in terms),
            jobs=None if ids is None else ids.packed or ids.texts,
            mandatory=required if ids is None else [ids.texts[row] for row in required],
            name=name,
            modes=modes,
            **stated,
        )
    except InputError:
        # The instance looks for duplicates anyway; a second search is only for their place.
        if ids is not None:
            _refuse_repeated_name(jobs, roles, ids)
        raise
    instance = Instance.from_data(replace(data, stated_columns=axis))
    return instance, tuple(label for label, _ in terms)


def _modes(grid: Grid, roles: Roles, rows: RowValues, options: TableOptions) -> Modes | None:
    if roles.mode is None or rows.jobs is None or rows.modes is None:
        return None
    price = roles.mode_cost
    each = one_row_per_job(grid, rows.modes, () if price is None else price.columns)
    costs = (
        None if price is None else finite_amounts(Evaluator(each, options), price, "--mode-cost")
    )
    owners = rows.jobs[np.unique(rows.modes, return_index=True)[1]]
    return Modes(owners, costs, each.columns[roles.mode].texts)


def _rate_term(
    loads: Floats, weights: Floats | None, spans: Spans | None, modes: Modes | None, rate: float
) -> tuple[str, Linear]:
    """A job with alternatives is priced by its first."""
    weights = np.ones(loads.shape[1]) if weights is None else weights
    sizes = loads @ weights / len(weights) * (1.0 if spans is None else spans.durations())
    if modes is not None:
        sizes = sizes[np.unique(modes.jobs, return_index=True)[1]]
    label = f"{rate:g} × mean load" + ("" if spans is None else " × duration")
    return label, Linear(rate * sizes)


def _refuse_repeated_name(grid: Grid, roles: Roles, column: Column) -> None:
    rows: dict[str, int] = {}
    for row, name in enumerate(column.texts):
        if rows.setdefault(name, row) != row:
            where = (
                f"Column {grid.row_numbers[row]}" if grid.transposed else grid.place(row, column)
            )
            first = f"{'column' if grid.transposed else 'row'} {grid.row_numbers[rows[name]]}"
            advice = repeated_name_advice(grid, roles, column)
            raise InputError(
                f"{where}: duplicate job name {name!r:.60}, as in {first}. {advice}".strip()
            )


def _typed_rows(grid: Grid, roles: Roles, jobs: Ints | None) -> Rows:
    if jobs is not None:
        grid = job_columns(grid, jobs, roles.timed() if roles.time else ())
    by_job = zip(*(column.cells for column in grid.columns), strict=True)
    return [column.header for column in grid.columns], list(map(list, by_job))
