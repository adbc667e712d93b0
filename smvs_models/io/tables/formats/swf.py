"""The Standard Workload Format of the Parallel Workloads Archive."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.errors import InputError
from ....intervals.times import zone_called
from ...decoding import count_lines
from ..cells.bad_rows import left_out
from ..cells.grid import Column, Grid, check_shape, plain_numbers
from ..options import TableOptions
from .stored import cell_text

_FIELDS = (
    *("job", "submit (s)", "wait (s)", "run time (s)", "processors", "cpu time (s)"),
    *("memory (KiB)", "requested processors", "requested time (s)", "requested memory (KiB)"),
    *("status", "user", "group", "executable", "queue", "partition", "preceding job"),
    "think time (s)",
)
_OPENING = re.compile(rb"\s*+(?:;.*+\s++)++(?:[-\d.]++[ \t]++){17}[-\d.]++[ \t\r]*+(?:\n|$)")
_FIRST_SECOND = re.compile(r"^\s*;\s*UnixStartTime:\s*(\d{1,10})\b", re.MULTILINE | re.ASCII)
_ZONE = re.compile(r"^\s*;\s*TimeZoneString:[ \t]*(\S+)", re.MULTILINE)
#: These lines repeat the parts of a job that was interrupted; another line sums it up.
_PARTIAL_STATUSES = (2, 3, 4)


def opens_as_swf(utf8: bytes) -> bool:
    """Tell whether the text opens with comments after semicolons and then 18 numbers."""
    return _OPENING.match(utf8) is not None


def read_swf(utf8: bytes, options: TableOptions) -> tuple[Grid, TableOptions]:
    """Return the log with a start and an end, and the options with the format's own defaults."""
    check_shape(count_lines(utf8), len(_FIELDS))
    text = utf8.decode()
    line_numbers, fields = _fields(text)
    notes = ["Standard Workload Format, in seconds", *_fill_in(fields)]
    fields |= _memory_of_whole_jobs(fields)
    fields["start (s)"] = fields["submit (s)"] + fields["wait (s)"]
    fields["end (s)"] = fields["start (s)"] + fields["run time (s)"]
    start, end = "start (s)", "end (s)"
    if first_second := _FIRST_SECOND.search(text):
        for event in ("submit", "start", "end"):
            fields[f"{event} timestamp"] = fields[f"{event} (s)"] + int(first_second[1])
        options = replace(options, timezone=options.timezone or _stated_zone(text))
        if options.needs_dates:
            start, end = "start timestamp", "end timestamp"
    elif options.needs_dates and options.start_time is None:
        raise InputError("A bill needs dates, but the log's header has no UnixStartTime.")
    columns = [
        Column(name, position, partial(_texts, values), values, mark="")
        for position, (name, values) in enumerate(fields.items())
    ]
    grid = Grid(columns, line_numbers, tuple(notes))
    parts = np.isin(fields["status"], _PARTIAL_STATUSES)
    unknown = np.isnan(fields["end (s)"] + fields["processors"])[~parts]
    grid = left_out(grid, parts, "as parts of interrupted jobs")
    grid = left_out(grid, unknown, "with no run time or no processors")
    return grid, replace(
        options,
        loads=options.loads or ("processors",),
        start_time=options.start_time or start,
        end_time=options.end_time or (None if options.duration else end),
    )


def _fields(text: str) -> tuple[Ints, dict[str, Floats]]:
    """Return the numbers of the jobs' lines, and each field's values."""
    numbers, records = [], []
    for number, line in enumerate(text.splitlines(), 1):
        if cells := line.partition(";")[0].split():
            record = plain_numbers(cells, ".")
            if record is None or len(record) != len(_FIELDS):
                raise InputError(
                    f"Line {number} is not the 18 numbers of a job in the Standard Workload "
                    f"Format: {line.strip()!r:.60}."
                )
            numbers.append(number)
            records.append(record)
    if not records:
        raise InputError("The log holds no job.")
    table = np.array(records)
    # The format writes -1 for a value that is not known.
    values = np.where(table == -1, np.nan, table).T.copy()
    return np.array(numbers, dtype=np.int64), dict(zip(_FIELDS, values, strict=True))


def _fill_in(fields: dict[str, Floats]) -> list[str]:
    """Replace the unknown waits and processors, and say how many jobs that concerns."""
    notes = []
    for name, stand_in, words in (
        ("wait (s)", 0.0, "with no wait time start when submitted"),
        ("processors", fields["requested processors"], "are counted by the processors requested"),
    ):
        filled = np.where(np.isnan(fields[name]), stand_in, fields[name])
        if count := int((np.isnan(fields[name]) & (filled + fields["run time (s)"] >= 0)).sum()):
            notes.append(f"{count:,} jobs {words}")
        fields[name] = filled
    return notes


def _memory_of_whole_jobs(fields: dict[str, Floats]) -> dict[str, Floats]:
    """The format states memory for each processor."""
    used, requested = fields["processors"], fields["requested processors"]
    requested = np.where(np.isnan(requested), used, requested)
    return {
        "memory (KiB)": fields["memory (KiB)"] * used,
        "requested memory (KiB)": fields["requested memory (KiB)"] * requested,
    }


def _stated_zone(text: str) -> str | None:
    if found := _ZONE.search(text):
        with suppress(InputError):
            return str(zone_called(found[1]))
    return None


def _texts(values: Floats) -> list[str]:
    return list(map(cell_text, values.tolist()))
