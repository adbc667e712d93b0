"""Reading a table's numbers, and choosing the rows that are jobs."""

from dataclasses import replace

import numpy as np

from ....base.arrays import Mask
from ....base.errors import InputError, warn
from ..cells.bad_rows import BadRows, left_out
from ..cells.column_kinds import holds_dates
from ..cells.formulas import Condition
from ..cells.grid import Column, Grid
from ..cells.numbers import amount_share, read_numbers
from ..options import TableOptions
from .evaluation import Evaluator
from .long_format import numbered
from .roles import Roles
from .timing import never_started
from .totals import total_columns, total_rows


def with_amounts(
    grid: Grid, roles: Roles, options: TableOptions, fallback: str | None = None
) -> Grid:
    """Read all columns of amounts together, because any of them may show the decimal mark.

    ``fallback`` is the mark where none does.
    """
    columns = grid.columns
    durations = roles.duration.columns if roles.duration else ()
    alone = {part.column for part in (roles.cost, *(load.formula for load in roles.loads)) if part}
    used = (*roles.summed(), *durations, *roles.priced())
    wanted = [k for k in used if k in alone or not holds_dates(columns[k])]
    tested = [k for k in roles.tested() if amount_share(columns[k]) >= 0.5]
    positions = list(dict.fromkeys((*wanted, *roles.fees(), *tested)))
    read, notes = read_numbers(
        grid,
        [columns[k] for k in positions],
        options.decimal,
        [columns[k] for k in durations],
        fallback=fallback,
    )
    for amounts in read:
        if amounts.warning:
            warn(amounts.warning)
    return replace(grid, amounts=dict(zip(positions, read, strict=True))).noting(*notes)


def without_totals(grid: Grid, roles: Roles, options: TableOptions) -> Grid:
    """Take totals out of the grid and out of ``roles.loads``."""
    summed = [grid.amounts[k].values for k in roles.summed() if k in grid.amounts]
    names = None if roles.id is None else grid.columns[roles.id]
    if summed:
        grid = left_out(grid, total_rows(grid, names, summed, options.totals), "as totals")
    if not options.loads and options.totals != "keep":
        loads = [grid.amounts[load.formula.columns[0]].values for load in roles.loads]
        for position in reversed(total_columns([load.name for load in roles.loads], loads)):
            grid = grid.noting(
                f"left out as the total of the loads: {roles.loads.pop(position).name}"
            )
    return grid


def chosen_rows(grid: Grid, roles: Roles, options: TableOptions, bad_rows: BadRows) -> Grid:
    """Keep the rows that meet every ``--where``, less the jobs that never started."""
    for condition in roles.where:
        grid = _meeting(grid, condition, options, bad_rows)
    # The rows that are left may agree on a unit, or on another than most of the table has.
    if roles.where and any(read.faults for read in grid.amounts.values()):
        grid = with_amounts(grid, roles, options)
    if roles.start is not None:
        waiting = never_started(grid, roles.start)
        if len(waiting) and waiting.all():
            raise InputError("No job has started: every start is a word such as Unknown or None.")
        grid = left_out(grid, waiting, "as never started")
    return grid


def sampled(grid: Grid, count: int | None, names: Column | None) -> Grid:
    """Keep ``count`` rows, evenly spread. Rows with one text in ``names`` are one."""
    if count is None:
        return grid
    owners = np.arange(len(grid.row_numbers))
    if names is not None:
        owners = numbered(names.texts)[0]
    total = int(owners.max(initial=-1)) + 1
    if total <= count:
        return grid
    kept = np.isin(owners, np.arange(count) * total // count)
    return grid.keep(kept, f"kept a sample of {count:,} of {total:,}, evenly spread")


def _meeting(grid: Grid, condition: Condition, options: TableOptions, bad_rows: BadRows) -> Grid:
    def tested(rows: Grid) -> tuple[Mask, list[str]]:
        evaluator = Evaluator(rows, options)
        return evaluator.holds(condition), evaluator.remarks

    grid, (kept, remarks) = bad_rows.without(grid, tested)
    if not kept.any():
        raise InputError(
            " ".join([f"No row is left after {condition.flag} {condition.text!r:.80}.", *remarks])
        )
    for remark in remarks:
        warn(remark)
    note = f"kept {np.count_nonzero(kept):,} of {len(kept):,} rows where {condition.text}"
    return grid.keep(kept).noting(note)
