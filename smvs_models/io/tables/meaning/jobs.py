"""Reading the rows of a table as jobs: their loads, their times and what rejecting them costs."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....base.arrays import Floats, Ints, Mask
from ....base.errors import InputError, RowError
from ....intervals.spans import PER_HOUR, Spans
from ....intervals.windows import check_windows
from ..cells.dimensions import ENERGY, HOUR, MAIN_MONEY, rescaled
from ..cells.formulas import Formula
from ..cells.grid import Column, Grid
from ..cells.numbers import check_numbers
from ..cells.time_columns import TimeColumns
from ..options import TableOptions
from .evaluation import Evaluator, may_be_infinite
from .guessed_names import job_names
from .loads import LoadTable, check_range, read_loads
from .long_format import Periods, gap_warnings, numbered, read_periods
from .metered import as_power, is_metered, metered_load, register_warnings
from .money import rate_warnings
from .prices import finite_amounts, own_costs
from .roles import Roles
from .time_cells import span_instants
from .timing import (
    EXCEL_ADVICE,
    duration_warnings,
    lasting,
    quotient_warnings,
    reading_lengths,
    span_warnings,
    table_spans,
    with_whole_intervals,
    within_rounding,
    zone_warnings,
)


@dataclass
class RowValues:
    """What was read from each row.

    Attributes
    ----------
    duration_unit
        What ``--duration`` was counted in.
    spans, windows, durations, delay_costs
        When each row runs if it starts at once and, if it can move, within which times.
    jobs, modes, periods
        If a job may have several rows: each one's job, its row of the loads, and its time.
    """

    loads: LoadTable
    evaluator: Evaluator
    spans: Spans | None = None
    duration_unit: str = ""
    jobs: Ints | None = None
    modes: Ints | None = None
    periods: Periods | None = None
    windows: Spans | None = None
    durations: Floats | None = None
    delay_costs: Floats | float = 0.0
    flexible: Mask | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_rows(grid: Grid, roles: Roles, options: TableOptions) -> RowValues:
    """Read what may differ from row to row. Bad rows raise `RowError`, and nothing is warned of."""
    spans, note = None, ""
    if roles.start is not None:
        spans, note = with_whole_intervals(table_spans(grid, roles.start, roles.end, options))
    evaluator = Evaluator(grid, options, _dates(spans, roles))
    loads = read_loads(evaluator, roles.loads, options)
    values = RowValues(loads, evaluator, spans, notes=[note])
    if spans is not None and roles.start is not None:
        _read_times(values, spans, roles.start, roles)
    if time := roles.start or roles.time:
        values.warnings += zone_warnings(grid, time, options)
    values.warnings += rate_warnings(grid, roles)
    for position in roles.fees():
        check_numbers(grid, position, infinite=True)
    if roles.id is not None:
        _check_named(grid, grid.columns[roles.id])
        if roles.names_repeat:
            _read_owners(values, job_names(grid, roles, roles.id), roles)
    if is_metered(options):
        _read_metered(values, roles)
    return values


def read_costs(evaluator: Evaluator, roles: Roles) -> tuple[Floats | None, Mask]:
    """Return each job's own cost, if the table has any, and which jobs are mandatory."""
    mandatory = np.zeros(len(evaluator.grid.row_numbers), dtype=bool)
    if roles.mandatory is not None:
        mandatory = evaluator.holds(roles.mandatory)
    position = None if roles.cost is None else roles.cost.column
    if position is not None and not may_be_infinite(evaluator.grid, position, "--cost"):
        check_numbers(evaluator.grid, position, signed=True)
    return None if roles.cost is None else own_costs(evaluator, roles.cost, mandatory), mandatory


def _dates(spans: Spans | None, roles: Roles) -> dict[int, Floats]:
    """Let formulas see the columns of times as the spans do: joined, and in the right hour."""
    dates: dict[int, Floats] = {}
    if spans is not None and spans.origin is not None:
        for side, times in zip((roles.start, roles.end), span_instants(spans), strict=True):
            dates |= {k: times for k in (side.parts if side else ()) if k not in dates}
    return dates


def _read_times(values: RowValues, given: Spans, start: TimeColumns, roles: Roles) -> None:
    """Follow ``--duration``, which makes a window of a start and an end."""
    evaluator, runs = values.evaluator, given
    grid, options = evaluator.grid, evaluator.options
    if roles.duration is not None:
        first = grid.columns[start.parts[0]]
        durations = evaluator.amounts(roles.duration, "--duration")
        check_range(grid, roles.duration, durations.values, "--duration")
        doubts: list[str] = []
        if roles.duration.column is not None:
            doubts += duration_warnings(given, durations, roles.duration.text, first)
        else:
            doubts += quotient_warnings(durations, roles.duration.text)
        values.warnings += doubts
        runs, values.duration_unit = lasting(given, durations, first)
        if roles.end is not None:
            runs = _read_windows(values, runs, given, roles, doubts)
    values.spans = runs
    values.warnings += span_warnings(grid, runs, roles.end, options)
    if options.tariff is not None:
        _check_ended(grid, runs)


def _read_owners(values: RowValues, names: Column, roles: Roles) -> None:
    """Find each row's job, alternative and time."""
    grid, options = values.evaluator.grid, values.evaluator.options
    if roles.cost is not None and roles.cost.column is not None:
        check_numbers(grid, roles.cost.column, infinite=True)
    values.jobs = values.modes = numbered(names.texts)[0]
    if roles.mode is not None:
        values.modes = _read_modes(grid, values.jobs, grid.columns[roles.mode], roles)
    if roles.time is not None:
        values.periods = read_periods(grid, roles.time, values.modes, options)
        if not options.needs_dates:
            values.warnings += gap_warnings(values.modes, values.periods)


def _read_windows(
    values: RowValues, runs: Spans, windows: Spans, roles: Roles, doubts: list[str]
) -> Spans:
    """Return the runs that start at once. A job with no duration fills its window."""
    grid = values.evaluator.grid
    runs, note = within_rounding(runs, windows)
    values.notes.append(note)
    lengths = (runs.ends - runs.starts) / (PER_HOUR if runs.in_hours else 1)
    values.durations = np.where(np.isinf(lengths), np.nan, lengths)
    try:
        if values.evaluator.options.now is None:  # A job that leaves early still gets a plan.
            check_windows(
                windows, values.durations, lambda k: f"In {grid.row_place(k)}, --duration"
            )
    except RowError as error:
        if windows.may_be_excel_dates:
            raise InputError(f"{error} The times are plain numbers. {EXCEL_ADVICE}") from None
        if doubts and 2 * len(np.arange(len(lengths))[error.rows]) > len(lengths):
            # The durations' unit is the likelier fault, so no row is skipped for it.
            raise InputError(f"{error} {doubts[0]}") from None
        raise
    values.windows = windows
    if roles.flexible is not None:
        values.flexible = values.evaluator.holds(roles.flexible)
    if roles.delay_cost is not None:
        values.delay_costs = _delay_costs(values.evaluator, roles.delay_cost, windows)
    return replace(runs, ends=np.minimum(runs.ends, windows.ends))


def _read_metered(values: RowValues, roles: Roles) -> None:
    """Make a power of the load that the tariff bills."""
    options = values.evaluator.options
    names = [load.name for load in roles.loads]
    read = values.loads
    position = metered_load(names, read.units, options)
    readings = None if values.periods is None else values.periods.spans
    if values.spans is not None and values.spans.in_hours:
        hours = values.spans.durations()
    elif readings is not None and readings.in_hours and values.modes is not None:
        hours = reading_lengths(readings.starts, values.modes)[0] / PER_HOUR
        if (unit := read.units[position]) and unit.dimension == ENERGY:
            energy = read.table[:, position]
            values.warnings += register_warnings(
                energy, values.modes, readings.starts, names[position]
            )
    else:
        return
    values.loads = as_power(read, position, roles.loads[position], hours)


def _delay_costs(evaluator: Evaluator, formula: Formula, windows: Spans) -> Floats:
    """A price for a minute or a day becomes that for an hour."""
    prices = finite_amounts(evaluator, formula, "--delay-cost")
    unit, hourly = evaluator.amounts(formula, "--delay-cost", empty=0.0).unit, MAIN_MONEY / HOUR
    if windows.in_hours and unit is not None and unit.converts_to(hourly):
        return rescaled(prices, unit, hourly)
    return prices


def _check_ended(grid: Grid, spans: Spans) -> None:
    if (endless := np.isinf(spans.ends)).any():
        place = grid.row_place(int(endless.argmax()))
        raise RowError(f"The job in {place} has no end, so --tariff cannot price it.", endless)


def _read_modes(grid: Grid, jobs: Ints, names: Column, roles: Roles) -> Ints:
    """Number the pairs of a job and an alternative. Only a job's sole one may have no name."""
    modes, _ = numbered(list(zip(jobs.tolist(), names.texts, strict=True)))
    firsts = np.unique(modes, return_index=True)[1]
    if (unnamed := names.blank & (np.bincount(jobs[firsts])[jobs] > 1)).any():
        place = grid.place(int(unnamed.argmax()), names)
        raise RowError(f"{place}: the alternative has no name.", unnamed)
    if roles.time is None and len(firsts) < len(modes):
        row = int((firsts[modes] != np.arange(len(modes))).argmax())
        raise InputError(
            f"{grid.place(row, names)}: the job already has an alternative called "
            f"{names.texts[row]!r:.60}, in {grid.row_place(firsts[modes[row]])}."
        )
    return modes


def _check_named(grid: Grid, names: Column) -> None:
    if names.blank.any():
        row = int(names.blank.argmax())
        if grid.transposed:
            raise RowError(f"Column {grid.row_numbers[row]}: the job has no name.", names.blank)
        raise RowError(
            f"{grid.place(row, names)}: the job has no name. Choose other names with --id COL, or "
            "none with --id ''.",
            names.blank,
        )
