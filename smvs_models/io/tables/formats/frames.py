"""A pandas DataFrame as a table."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....model.loads import frame_labels
from ..cells.grid import Column, Grid, check_shape
from ..options import TableOptions
from .stored import cell_text


def frame_grid(frame: Any) -> Grid:
    """Read the columns, after the index if it is more than 0, 1, 2, … Rows are numbered from 1."""
    check_shape(*frame.shape)
    labelled = frame_labels(frame)[0] is not None or frame.index.name is not None
    levels = range(frame.index.nlevels if labelled else 0)
    index = [(frame.index.names[k], frame.index.get_level_values(k)) for k in levels]
    columns = []
    for position, (label, values) in enumerate([*index, *frame.items()]):
        parts = label if isinstance(label, tuple) else (label,)
        header = " ".join(map(cell_text, parts)).strip()
        if values.dtype.kind in "fiu":
            numbers = values.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
            column = Column(header, position, partial(_texts, values.copy()), numbers, mark="")
        else:
            column = Column.of(header, position, _texts(values))
        columns.append(replace(column, is_index=position < len(index)))
    return Grid(columns, np.arange(len(frame)) + 1)


def with_frame_zone(frame: Any, options: TableOptions) -> TableOptions:
    """Cells keep only an offset, but days and tariffs need the zone's own clock."""
    zones = (getattr(dtype, "tz", None) for dtype in (*frame.dtypes, frame.index.dtype))
    names = {getattr(zone, "key", None) or getattr(zone, "zone", None) for zone in zones} - {None}
    if options.timezone is None and len(names) == 1:
        return replace(options, timezone=names.pop())
    return options


def _texts(values: Any) -> list[str]:
    cells = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else cell_text(value) for value, missing in cells]
