"""From a grid of cells to the rows that are jobs, each column with its meaning."""

from collections import Counter
from functools import partial
from typing import NamedTuple

from ....base.arrays import Floats, Mask
from ....base.errors import InputError
from ....base.names import listing
from ..cells.bad_rows import BadRows
from ..cells.grid import Grid
from ..cells.slurm import with_runs_told_apart, with_trackable_resources, without_steps
from ..formats.layout import check_widths, transposed, trimmed, without_empty_columns
from ..options import TableOptions
from .guessed_loads import guessed_loads
from .guessed_names import (
    job_names,
    name_candidates,
    name_scope,
    with_distinct_names,
)
from .jobs import RowValues, read_costs, read_rows
from .loads import with_given_units
from .money import in_one_money
from .roles import Roles, named_roles, prices_rejection
from .selection import chosen_rows, sampled, with_amounts, without_totals
from .time_cells import with_date_order
from .wide_readings import as_long_table


class Table(NamedTuple):
    """A table as it was understood.

    Attributes
    ----------
    options
        Those given, with what the table itself has settled.
    costs
        Where each row is a whole job, the costs of rejection and which jobs are mandatory.
    """

    grid: Grid
    roles: Roles
    options: TableOptions
    rows: RowValues
    costs: tuple[Floats | None, Mask] | None


def read_table(grid: Grid, options: TableOptions) -> Table:
    """Find what each column means, choose the rows, and read them."""
    bad_rows = BadRows(options.skip_bad_rows)
    with bad_rows.counted_first():
        grid = without_empty_columns(bad_rows.without(trimmed(grid), check_widths)[0])
        grid, options = _with_jobs_in_rows(grid, options)
        grid, roles = _with_roles(grid, options)
        options = with_date_order(grid, sorted(roles.used() - {roles.id}), options)
        grid = without_totals(with_amounts(grid, roles, options), roles, options)
        n_rows = len(grid.row_numbers)
        grid = in_one_money(chosen_rows(grid, roles, options, bad_rows), roles, options)
        grid = _named_sample(grid, roles, options.sample)
        grid, (rows, costs) = bad_rows.without(grid, partial(_read, roles=roles, options=options))
    grid = grid.noting(*bad_rows.notes(), *rows.loads.notes, *filter(None, rows.notes))
    # Positions among the rows that are left would lead to the wrong rows of the file.
    if roles.where or bad_rows.notes() or len(grid.row_numbers) < n_rows:
        roles.named_by_row = roles.id is None
    return Table(grid, roles, options, rows, costs)


def _with_jobs_in_rows(grid: Grid, options: TableOptions) -> tuple[Grid, TableOptions]:
    if not options.jobs_in_columns:
        return _slurm_jobs(grid, options), options
    grid = transposed(grid, options.decimal)
    return as_long_table(grid, options) if options.needs_dates else (grid, options)


def _slurm_jobs(grid: Grid, options: TableOptions) -> Grid:
    """Follow Slurm's conventions, if the table has them."""
    grid = without_steps(grid)
    if options.time is None and options.mode is None:
        grid = with_runs_told_apart(grid)
    return with_trackable_resources(grid, options.named_columns(), guessing=not options.loads)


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
    if repeated := [
        name for name, n in Counter(load.name for load in roles.loads).items() if n > 1
    ]:
        raise InputError(
            f"Two load columns are called {repeated[0]!r:.60}; each needs its own name."
        )
    return grid, roles


def _named_sample(grid: Grid, roles: Roles, count: int | None) -> Grid:
    """Settle which columns name the jobs, and follow ``--sample``."""
    roles.scope = name_scope(grid, roles)
    if roles.names_repeat and roles.id is not None:
        return sampled(grid, count, job_names(grid, roles, roles.id))
    return with_distinct_names(sampled(grid, count, None), roles)


def _read(
    grid: Grid, roles: Roles, options: TableOptions
) -> tuple[RowValues, tuple[Floats | None, Mask] | None]:
    """Read the rows and, where each is a whole job, the costs."""
    rows = read_rows(grid, roles, options)
    return rows, read_costs(rows.evaluator, roles) if rows.jobs is None else None
