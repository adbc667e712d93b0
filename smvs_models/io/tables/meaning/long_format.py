"""Tables with a row for each job and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from ....base import limits
from ....base.arrays import Floats, Ints, Mask
from ....base.errors import InputError, RowError
from ....intervals.spans import PER_HOUR, Spans
from ....intervals.times import comes_twice
from ....model.axes import Axis, ColumnAxes
from ..cells.column_kinds import holds_dates, holds_times_of_day
from ..cells.grid import Grid, column_title
from ..cells.numbers import number_share
from ..cells.thresholds import THRESHOLDS
from ..cells.time_columns import TimeColumns
from ..options import TableOptions
from .timing import table_spans


@dataclass(frozen=True)
class Periods:
    """The distinct times of a table, in order, and each row's position among them.

    Attributes
    ----------
    instants
        None if the times are only labels, such as Monday.
    spans
        With instants, each row's own as its start.
    n_moved
        How many readings were moved to a time just before their own.
    """

    of_row: Ints
    labels: list[str]
    instants: list[Any] | None = None
    spans: Spans | None = None
    n_moved: int = 0

    def at_each_time(self, stated: dict[str, Any]) -> tuple[dict[str, Any], ColumnAxes | None]:
        """Repeat an instance's arguments by resource for each time, and return its columns."""
        names, count = stated["resources"], len(self.labels)
        axis = None
        if self.instants is not None and self.spans is not None:
            kinds = ColumnAxes.plain(tuple(names)).take(np.arange(len(names)).repeat(count))
            instants = Axis(tuple(self.instants), np.tile(np.arange(count), len(names)))
            axis = replace(kinds, instants=instants, clock=self.spans.clock)
        given = (key for key in ("weights", "max_loads") if stated[key] is not None)
        repeated = {key: np.repeat(stated[key], count) for key in given}
        resources = [resource for resource, _ in self.resources_of(names)]
        return stated | repeated | {"resources": resources}, axis

    def resources_of(self, loads: Sequence[str]) -> list[tuple[str, str]]:
        """Return the name of each load's resource at each time, with the load."""
        return [(f"{load} at {label}", load) for load in loads for label in self.labels]


def numbered(labels: Sequence[Any]) -> tuple[Ints, list[Any]]:
    """Return each label's position among the distinct ones, and those in order of appearance."""
    positions = {label: position for position, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(positions.__getitem__, labels), np.int64, len(labels)), list(positions)


def read_periods(grid: Grid, time: TimeColumns, jobs: Ints, options: TableOptions) -> Periods:
    """Read the time of each row, and refuse a job that has two rows for one time."""
    first, *others = columns = [grid.columns[position] for position in time.parts]
    for column in columns:
        if column.blank.any():
            place = grid.place(int(column.blank.argmax()), column)
            raise RowError(f"{place}: the time is missing.", column.blank)
    if others:
        timed = len(others) == 1 and holds_dates(first) and holds_times_of_day(others[0])
    else:
        timed = holds_dates(first) or holds_times_of_day(first) or _holds_plain_numbers(grid, time)
    if timed:
        periods = _instants(table_spans(grid, time, None, options), jobs, options)
    else:
        texts = zip(*(column.texts for column in columns), strict=True)
        periods = Periods(*numbered(list(map(" ".join, texts))))
    if (again := _repeated(jobs, periods.of_row)).any():
        row = int(again.argmax())
        earlier = int(((jobs == jobs[row]) & (periods.of_row == periods.of_row[row])).argmax())
        raise InputError(
            f"{grid.place(row, first)}: the job already has a row for "
            f"{periods.labels[periods.of_row[row]]}, {grid.row_place(earlier)}. If another column "
            "tells them apart, give --time COL,COL or --id COL; if clocks went back, --timezone."
        )
    return periods


def gap_warnings(jobs: Ints, periods: Periods) -> Iterator[str]:
    """Point out jobs that are read at different times, whose loads would then never add up."""
    if periods.n_moved:
        yield (
            f"The jobs are not read at the same times, so {periods.n_moved:,} of the readings are "
            "moved to a time just before, where they add up with others. To keep each one's own "
            "time, give --start-time and --duration in place of --time."
        )
    order = np.lexsort((periods.of_row, jobs))
    skips = (np.diff(periods.of_row[order]) > 1)[np.diff(jobs[order]) == 0]
    if periods.instants is not None and skips.sum() > max(1, len(skips) / 4):
        yield (
            f"The jobs are not read at the same times: {skips.mean():.0%} of the steps between a "
            "job's rows pass over a time of the table, at which its load counts as 0. If it holds "
            "its load in between, round the times to a common step."
        )


def by_job_and_time(table: Floats, jobs: Ints, periods: Periods) -> Floats:
    """Turn rows × resources into jobs × (resources × times). A missing row counts as 0."""
    shape = int(jobs.max(initial=-1)) + 1, table.shape[1], len(periods.labels)
    limits.check_limit(
        shape[0] * shape[1] * shape[2],
        limits.MAX_ENTRIES,
        "loads (jobs × resources × times)",
        "Round the times to a common step, or solve a shorter period.",
    )
    loads = np.zeros(shape)
    loads[jobs, :, periods.of_row] = table
    return loads.reshape(shape[0], shape[1] * shape[2])


def one_row_per_job(grid: Grid, jobs: Ints, positions: Sequence[int]) -> Grid:
    """Return what each job's rows say. These columns must be stated once, or alike in all."""
    firsts = np.unique(jobs, return_index=True)[1]
    columns = [column.take(firsts) for column in grid.columns]
    amounts = {position: read.take(firsts) for position, read in grid.amounts.items()}
    for position in positions:
        column = grid.columns[position]
        stating, differs = _stated_once(grid, jobs, position)
        if differs.any():
            row = int(differs.argmax())
            other = int(stating[jobs[row]])
            raise InputError(
                f"{grid.place(row, column)}: {column.texts[row]!r:.40} differs from "
                f"{column.texts[other]!r:.40} in {grid.row_place(other)}, of the same job. State "
                f"a job's {column_title(column)} once, or alike in all its rows."
            )
        columns[position] = column.take(stating)
        if position in amounts:
            amounts[position] = grid.amounts[position].take(stating)
    return replace(grid, columns=columns, amounts=amounts, row_numbers=grid.row_numbers[firsts])


def job_columns(grid: Grid, jobs: Ints, varying: Sequence[int]) -> Grid:
    """Return one row per job, with only the columns on which each job's rows agree."""
    others = (position for position in range(len(grid.columns)) if position not in varying)
    agreed = [position for position in others if not _stated_once(grid, jobs, position)[1].any()]
    table = one_row_per_job(grid, jobs, agreed)
    return replace(table, columns=[table.columns[position] for position in agreed], amounts={})


def _stated_once(grid: Grid, jobs: Ints, position: int) -> tuple[Ints, Mask]:
    """Return each job's first row with a value in this column, and the rows that differ from it."""
    column = grid.columns[position]
    stating = np.unique(jobs, return_index=True)[1]
    filled = np.flatnonzero(~column.blank)
    stated, first = np.unique(jobs[filled], return_index=True)
    stating[stated] = filled[first]
    values = grid.amounts[position].values if position in grid.amounts else column.values
    if values is None or np.isnan(values[filled]).any():
        values = numbered(column.texts)[0].astype(np.float64)
    return stating, ~column.blank & (values != values[stating[jobs]])


def _instants(spans: Spans, jobs: Ints, options: TableOptions) -> Periods:
    exact = _with_second_hour(spans, jobs)
    # A bill gives each reading a length, so that those which are a little apart still overlap.
    starts = exact if options.needs_dates else _aligned(exact, jobs)
    spans = replace(spans, starts=starts)
    times, of_row = np.unique(starts, return_inverse=True)
    moments = times.tolist()
    labels, instants = list(map(spans.label, moments)), list(map(spans.instant, moments))
    return Periods(of_row, labels, instants, spans, int((starts != exact).sum()))


def _aligned(times: Floats, jobs: Ints) -> Floats:
    """Take times that are a small part of a step apart for one, unless a job has two of them."""
    order = np.lexsort((times, jobs))
    own_gaps = np.diff(times[order])[np.diff(jobs[order]) == 0]
    if not len(own_gaps):
        return times
    jitter = THRESHOLDS.jitter * own_gaps.min()
    distinct, of_row = np.unique(times, return_inverse=True)
    is_first = np.append(True, np.diff(distinct) > jitter)
    aligned = distinct[is_first][np.cumsum(is_first) - 1][of_row]
    return aligned if (times - aligned).max() <= 2 * jitter else times


def _holds_plain_numbers(grid: Grid, time: TimeColumns) -> bool:
    return number_share(grid.columns[time.parts[0]]) >= 0.5


def _repeated(jobs: Ints, times: Any) -> Mask:
    """Mark each row whose job and time an earlier row has."""
    order = np.lexsort((times, jobs))
    again = np.zeros(len(jobs), dtype=bool)
    again[order[1:]] = (np.diff(jobs[order]) == 0) & (np.diff(times[order]) == 0)
    return again


def _with_second_hour(spans: Spans, jobs: Ints) -> Floats:
    """Move a job's second reading of a local time into the hour that is repeated in autumn."""
    times = spans.starts.copy()
    if spans.unsettled:
        for row in np.flatnonzero(_repeated(jobs, times)).tolist():
            moment = spans.instant(times[row])
            if isinstance(moment, datetime) and comes_twice(moment):
                seconds = moment.replace(fold=1).timestamp() - moment.timestamp()
                times[row] += seconds * PER_HOUR / 3600
    return times
