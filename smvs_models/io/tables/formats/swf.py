"""The Standard Workload Format of the Parallel Workloads Archive."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ....base.arrays import Floats
from ....base.errors import InputError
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
#: These lines repeat the parts of a job that was interrupted; another line sums it up.
_PARTIAL_STATUSES = (2, 3, 4)


def opens_as_swf(utf8: bytes) -> bool:
    """Tell whether the text opens with comments after semicolons and then 18 numbers."""
    return _OPENING.match(utf8) is not None


def read_swf(utf8: bytes, options: TableOptions) -> tuple[Grid, TableOptions]:
    """Return the log with a start and an end, and the options with the format's own defaults."""
    check_shape(count_lines(utf8), len(_FIELDS))
    numbers, records = [], []
    for number, line in enumerate(utf8.decode().splitlines(), 1):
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
    table = np.array(records).reshape(-1, len(_FIELDS))
    # The format writes -1 for a value that is not known.
    fields = dict(zip(_FIELDS, np.where(table == -1, np.nan, table).T.copy(), strict=True))
    notes = ["Standard Workload Format, in seconds"]
    for name, stand_in, words in (
        ("wait (s)", 0.0, "with no wait time start when submitted"),
        ("processors", fields["requested processors"], "are counted by the processors requested"),
    ):
        filled = np.where(np.isnan(fields[name]), stand_in, fields[name])
        if count := int((np.isnan(fields[name]) & (filled + fields["run time (s)"] >= 0)).sum()):
            notes.append(f"{count:,} jobs {words}")
        fields[name] = filled
    fields["start (s)"] = fields["submit (s)"] + fields["wait (s)"]
    fields["end (s)"] = fields["start (s)"] + fields["run time (s)"]
    columns = [
        Column(name, position, partial(_texts, values), values, mark="")
        for position, (name, values) in enumerate(fields.items())
    ]
    grid = Grid(columns, np.array(numbers, dtype=np.int64), tuple(notes))
    parts = np.isin(fields["status"], _PARTIAL_STATUSES)
    unknown = np.isnan(fields["end (s)"] + fields["processors"])[~parts]
    grid = left_out(grid, parts, "as parts of interrupted jobs")
    grid = left_out(grid, unknown, "with no run time or no processors")
    return grid, replace(
        options,
        loads=options.loads or ("processors",),
        start_time=options.start_time or "start (s)",
        end_time=options.end_time or (None if options.duration else "end (s)"),
    )


def _texts(values: Floats) -> list[str]:
    return list(map(cell_text, values.tolist()))
