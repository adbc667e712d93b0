"""A table's instance before it is spread over windows and machines."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import InputError, warn
from ....instance import Instance
from ....intervals.spans import Spans
from ....model.arguments import checked_data
from ....model.data import InstanceData
from ....model.loads import OwnedLoads
from ....model.modes import Modes
from ....penalties import Linear, Penalty, Sum, Tiered
from ..cells.grid import Column, Grid
from ..options import TableOptions
from .evaluation import Evaluator
from .guessed_names import (
    job_names,
    repeated_name_advice,
    warn_of_rows_in_time,
)
from .jobs import RowValues, read_costs
from .long_format import by_job_and_time, one_row_per_job
from .prices import finite_amounts, group_fees
from .roles import Roles
from .table import Table


def plain_instance(
    table: Table, stated: dict[str, Any], name: str | None
) -> tuple[Instance, tuple[str, ...]]:
    """Return the instance, and a label for each term of its penalty.

    ``stated`` has the instance's arguments about resources.
    """
    grid, roles, options, rows, costs = table
    loads, evaluator, axis = rows.loads.table, rows.evaluator, None
    if rows.jobs is not None:
        evaluator = Evaluator(one_row_per_job(grid, rows.jobs, roles.of_job()), options)
    if rows.modes is not None and rows.periods is not None:
        loads = by_job_and_time(loads, rows.modes, rows.periods)
        stated, axis = rows.periods.at_each_time(stated)
    own_costs, mandatory = costs or read_costs(evaluator, roles)
    modes = _modes(grid, roles, rows, options)

    terms: list[tuple[str, Penalty]] = []
    if roles.cost is not None:
        terms.append((roles.cost.text, Linear(own_costs)))
    if options.cost_rate is not None:
        terms.append(_rate_term(loads, stated["weights"], rows.spans, modes, options.cost_rate))
    shared, priceless = _shared_terms(evaluator, roles)
    terms, mandatory = terms + shared, mandatory | priceless
    if not terms:
        terms, mandatory = [("cost", Linear(np.zeros(len(mandatory))))], np.ones_like(mandatory)
    _warn_of_guesses(table, evaluator)

    labels, penalties = zip(*terms, strict=True)
    arguments = {"name": name, "modes": modes, **stated}
    data = _named_data(evaluator.grid, roles, loads, Sum.of(penalties), mandatory, arguments)
    return Instance.from_data(replace(data, stated_columns=axis)), labels


def _shared_terms(evaluator: Evaluator, roles: Roles) -> tuple[list[tuple[str, Penalty]], Mask]:
    """Return the fees and the tiers, and the jobs that an infinite fee makes mandatory."""
    jobs = evaluator.grid
    terms: list[tuple[str, Penalty]] = []
    mandatory = np.zeros(len(jobs.row_numbers), dtype=bool)
    for group in roles.groups:
        fees, priceless = group_fees(jobs, group)
        terms.append((f"fee per {'whole ' * group.bundle}{jobs.columns[group.labels].name}", fees))
        mandatory |= priceless
    for size, (_, tiers) in zip(roles.tier_sizes, evaluator.options.tiers, strict=True):
        starts, prices = zip(*tiers, strict=True)
        sizes = finite_amounts(evaluator, size, "--tiers")
        terms.append((f"tiers of {size.text}", Tiered(sizes, starts[1:], prices)))
    return terms, mandatory


def _warn_of_guesses(table: Table, of_jobs: Evaluator) -> None:
    rows = table.rows
    messages = (*rows.loads.warnings, *rows.warnings, *rows.evaluator.remarks, *of_jobs.remarks)
    for message in dict.fromkeys(messages):
        warn(message)
    warn_of_rows_in_time(table.grid, table.roles)


def _named_data(
    jobs: Grid,
    roles: Roles,
    loads: Floats,
    penalty: Penalty,
    mandatory: Mask,
    arguments: dict[str, Any],
) -> InstanceData:
    required = np.flatnonzero(mandatory).tolist()
    if roles.id is not None:
        names = job_names(jobs, roles, roles.id)
    elif roles.named_by_row:
        names = Column.of("", 0, jobs.row_names())
    else:
        return checked_data(OwnedLoads(loads), penalty, mandatory=required, **arguments)
    try:
        return checked_data(
            OwnedLoads(loads),
            penalty,
            jobs=names.packed or names.texts,
            mandatory=[names.texts[row] for row in required],
            **arguments,
        )
    except InputError:
        # The instance looks for duplicates anyway; a second search is only for their place.
        _refuse_repeated_name(jobs, roles, names)
        raise


def _modes(grid: Grid, roles: Roles, rows: RowValues, options: TableOptions) -> Modes | None:
    if roles.mode is None or rows.jobs is None or rows.modes is None:
        return None
    price = roles.mode_cost
    each = one_row_per_job(grid, rows.modes, () if price is None else price.columns)
    evaluator = Evaluator(each, options)
    costs = None if price is None else finite_amounts(evaluator, price, "--mode-cost")
    rows.warnings += evaluator.remarks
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
