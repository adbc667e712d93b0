"""Turning a table with a column for each meter into one with a row for each reading."""

import re
from dataclasses import replace

import numpy as np

from ....base.errors import InputError
from ....intervals.times import is_date
from ..cells.bad_rows import left_out
from ..cells.grid import Column, Grid
from ..cells.numbers import check_numbers, read_numbers
from ..cells.spelling import is_number
from ..formats.stored import cell_text
from ..options import TableOptions
from .totals import total_rows

#: `transposed` numbers a time that comes again.
_REPEAT = re.compile(r" #\d+$")
_JOB, _LOAD = "job", "load"


def as_long_table(turned: Grid, options: TableOptions) -> tuple[Grid, TableOptions]:
    """Return the readings of a turned table in rows, with the options that read them so."""
    times = {k: _REPEAT.sub("", column.name) for k, column in enumerate(turned.columns) if k}
    times = {k: time for k, time in times.items() if is_date(time) or is_number(time)}
    if not times:
        raise InputError(
            "A bill needs dates, but with --jobs-in-columns the first column holds none. Write "
            "each row's date and time there."
        )
    turned = _with_readings(turned, list(times), options)
    readings = [turned.amounts[position] for position in times]
    values = np.column_stack([read.values for read in readings]).ravel()
    n_jobs = len(turned.row_numbers)
    of_row = np.arange(n_jobs).repeat(len(times))
    names, *others = (c.take(of_row) for k, c in enumerate(turned.columns) if k not in times)
    time = Column.of(names.name or "time", 1, list(times.values()) * n_jobs)
    load = Column(_LOAD, 2, lambda: list(map(cell_text, values.tolist())), values, mark="")
    columns = [
        replace(names, header=_JOB),
        time,
        replace(load, unit_text=str(readings[0].unit or "")),
        *others,
    ]
    row_numbers = np.tile([turned.columns[position].position + 1 for position in times], n_jobs)
    long = replace(options, jobs_in_columns=False, id=_JOB, time=time.name)
    grid = Grid(columns, row_numbers, turned.notes, turned.delimiter)
    return grid, replace(long, loads=options.loads or (_LOAD,))


def _with_readings(turned: Grid, positions: list[int], options: TableOptions) -> Grid:
    """Read the numbers while errors can still name their meter, and leave out a total."""
    read, notes = read_numbers(turned, [turned.columns[k] for k in positions], options.decimal)
    turned = replace(turned, amounts=dict(zip(positions, read, strict=True))).noting(*notes)
    for position in positions:
        check_numbers(turned, position, signed=options.negative == "zero")
    totals = total_rows(turned, turned.columns[0], [each.values for each in read], options.totals)
    return left_out(turned, totals, "as totals")
