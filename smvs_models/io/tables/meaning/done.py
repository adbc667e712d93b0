"""The options ``--now`` and ``--done``: a time, and the profiles that say what has happened."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from ....base.arrays import Floats
from ....base.errors import InputError
from ....base.names import Name, listing
from ....building.stretches import Stretches
from ....intervals.spans import Spans, read_spans
from ..cells.grid import Column, Grid, plain_numbers
from ..formats.opening import read_side_table
from ..options import TableOptions

_HEADER = ("job", "start", "end")
#: In CSV, a name that a spreadsheet would take for a formula is written after an apostrophe.
_GUARD = re.compile(r"^'(?=[-=+@])")


def read_now(options: TableOptions, jobs: Spans) -> float:
    """Return ``--now`` on the scale of the jobs' times."""
    if not len(jobs.starts):
        raise InputError("--now needs a job to plan. Keep the month's earlier jobs in the table.")
    starts, _ = _on_scale([options.now], [None], jobs, options, lambda *_: "--now")
    return float(starts[0])


def read_done(options: TableOptions, jobs: Spans, loads: Sequence[Name]) -> Stretches:
    """Read ``--done``, whose columns are those that ``--profiles`` writes."""
    if options.done is None or getattr(options.done, "empty", False):
        return Stretches.none(len(loads))
    stretches = partial(_stretches, jobs=jobs, loads=loads, options=options)
    return read_side_table(options.done, "--done", _HEADER, options, lambda g, _: stretches(g))


def _stretches(grid: Grid, jobs: Spans, loads: Sequence[Name], options: TableOptions) -> Stretches:
    if not len(grid.row_numbers):
        return Stretches.none(len(loads))
    titles = {title.casefold(): title for title in (*map(str, loads), *_HEADER)}
    columns = {titles.get(each.name.casefold(), each.name): each for each in grid.columns}
    columns |= {each.name: each for each in grid.columns if each.name in loads}
    # The column of ends is empty, and so is dropped, where every job is still running.
    wanted = ["job", "start", *map(str, loads)]
    if missing := [title for title in wanted if title not in columns]:
        raise InputError(
            f"There is no column {missing[0]!r}, among {listing(columns)}. Give the columns that "
            f"--profiles writes: {', '.join([*_HEADER, *wanted[2:]])}."
        )
    if columns["job"].blank.any():
        place = grid.place(int(columns["job"].blank.argmax()), columns["job"])
        raise InputError(f"{place}: the job has no name.")
    sides = columns["start"], columns.get("end", columns["start"])
    ends = _times(columns["end"]) if "end" in columns else [None] * len(grid.row_numbers)
    times = _on_scale(
        _times(sides[0]), ends, jobs, options, lambda row, side: grid.place(row, sides[side])
    )
    if options.needs_dates and (endless := np.isinf(times[1])).any():
        raise InputError(f"{grid.row_place(int(endless.argmax())).capitalize()} has no end.")
    amounts = np.column_stack([_amounts(grid, columns[title]) for title in wanted[2:]])
    stretches = Stretches(
        tuple(_GUARD.sub("", text) for text in columns["job"].texts), *times, amounts
    )
    _check_apart(grid, stretches)
    return stretches


def _times(column: Column) -> Any:
    return [text or None for text in column.texts] if column.values is None else column.values


def _amounts(grid: Grid, column: Column) -> Floats:
    values = column.values
    if values is None:
        cells = (plain_numbers([cell], column.mark or ".") for cell in column.cells)
        values = np.array([np.nan if cell is None else cell[0] for cell in cells])
    if not (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        return values
    row = int(wrong.argmax())
    raise InputError(
        f"{grid.place(row, column)}: {column.texts[row]!r:.40} is no load. Give a plain number of "
        "0 or more, in the unit of the jobs' load."
    )


def _check_apart(grid: Grid, stretches: Stretches) -> None:
    """Two plans in one file would count a job's load twice."""
    numbers = np.unique(stretches.jobs, return_inverse=True)[1]
    order = np.lexsort((stretches.ends, stretches.starts, numbers))
    before, after = order[:-1], order[1:]
    clash = (numbers[before] == numbers[after]) & (stretches.starts[after] < stretches.ends[before])
    if clash.any():
        first, second = int(before[clash.argmax()]), int(after[clash.argmax()])
        raise InputError(
            f"Job {stretches.jobs[first]!r:.60} has two loads at once, in {grid.row_place(first)} "
            f"and {grid.row_place(second)}."
        )


def _on_scale(
    starts: Any, ends: Any, jobs: Spans, options: TableOptions, place: Callable[[int, int], str]
) -> tuple[Floats, Floats]:
    """Times with no zone are on the jobs' clock."""
    own = read_spans(
        starts, ends, day_first=options.day_first, timezone=options.timezone, place=place
    )
    if own.origin is not None and jobs.origin is not None and (jobs.zone or not own.zone):
        return _since(jobs, own, own.starts), _since(jobs, own, own.ends)
    if _kind(own) != _kind(jobs):
        advice = " Give the jobs' zone with --timezone." if own.zone and jobs.origin else ""
        raise InputError(
            f"{place(0, 0)} is {_kind(own)}, but a job's start is {_kind(jobs)}.{advice}"
        )
    return own.starts, own.ends


def _since(jobs: Spans, own: Spans, times: Floats) -> Floats:
    assert own.origin is not None
    assert jobs.origin is not None
    origin: datetime = own.origin if own.zone else own.origin.replace(tzinfo=jobs.zone)
    return times + (origin - jobs.origin) // timedelta(microseconds=1)


def _kind(spans: Spans) -> str:
    if spans.origin is not None:
        return "a date with a time zone" if spans.zone else "a date without a time zone"
    return "a time of day" if spans.clock else "a number"
