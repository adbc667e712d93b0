"""A shortcut for the tidiest pieces where pyarrow is installed, which never holds the GIL."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def parse_tidy(
    piece: bytes, n_lines: int, delimiter: str, mark: str, dtypes: Mapping[int, Any]
) -> list[Any] | None:
    """Return an array of the given type for each column, or None to leave the piece to pandas."""
    try:
        import pyarrow as pa
        from pyarrow import compute, csv
    except ImportError:
        return None
    if b'"' in piece or not piece[:1].isascii():
        return None
    types = {str(k): pa.string() if d.kind == "S" else pa.float64() for k, d in dtypes.items()}
    try:
        table = csv.read_csv(
            pa.BufferReader(piece),
            csv.ReadOptions(use_threads=False, block_size=len(piece) + 1, column_names=list(types)),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=types, null_values=[""], decimal_point=mark, check_utf8=False
            ),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != n_lines:
        return None
    columns = []
    for stored, dtype in zip(table.columns, dtypes.values(), strict=True):
        if dtype.kind == "S":
            padded = compute.ascii_rpad(stored.combine_chunks(), dtype.itemsize, "\0")
            if compute.max(compute.binary_length(padded)).as_py() != dtype.itemsize:
                return None
            columns.append(np.frombuffer(padded.buffers()[2], dtype, n_lines))
        else:
            columns.append(stored.to_numpy())
            # The word NaN must not pass for an empty cell.
            if np.count_nonzero(np.isnan(columns[-1])) != stored.null_count:
                return None
    return columns
