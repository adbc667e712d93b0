"""Parquet files, through the optional pyarrow."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....base import limits
from ....base.errors import MissingExtraError
from ...decoding import unreadable_as
from ..cells.grid import Column, Grid, check_shape
from .stored import cell_text


def read_parquet(content: bytes) -> Grid:
    """Read every column. Rows are numbered from 1."""
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise MissingExtraError.needed_for("Reading Parquet", "parquet") from None

    with unreadable_as("Parquet"):
        footer = ParquetFile(pa.BufferReader(content)).metadata
        groups = [footer.row_group(k) for k in range(footer.num_row_groups)]
        check_shape(sum(group.num_rows for group in groups), footer.num_columns)
        unpacked = sum(group.total_byte_size for group in groups)
        limits.check_limit(unpacked, limits.MAX_FILE_BYTES, "bytes in the unpacked file")
        # Lists hold no loads or labels, and repeated text is unpacked only once as a dictionary.
        flat = [f.name for f in footer.schema.to_arrow_schema() if not pa.types.is_nested(f.type)]
        file = ParquetFile(pa.BufferReader(content), read_dictionary=flat)
        table = file.read(flat, use_threads=False)
        table, index = _with_index(table, file.schema_arrow.pandas_metadata or {})
        named = sorted(
            zip(table.column_names, table.columns, strict=True),
            key=lambda pair: pair[0] not in index,
        )
        columns = []
        for position, (name, stored) in enumerate(named):
            if pa.types.is_integer(stored.type) or pa.types.is_floating(stored.type):
                values = np.array(stored.to_numpy(), dtype=np.float64)
                columns.append(Column(name, position, partial(_texts, stored), values, mark=""))
            else:
                columns.append(Column.of(name, position, _texts(stored)))
    columns = [replace(column, is_index=column.header in index) for column in columns]
    return Grid(columns, np.arange(table.num_rows) + 1)


def _with_index(table: Any, metadata: dict[str, Any]) -> tuple[Any, list[str]]:
    """Also name the columns of pandas' index. One that is evenly spaced is stored as its bounds."""
    import pyarrow as pa

    index = []
    for level in metadata.get("index_columns", []):
        if isinstance(level, str):
            index.append(level)
        elif (level["name"], level["start"], level["step"]) != (None, 0, 1):
            labels = range(level["start"], level["stop"], level["step"])
            name = "" if level["name"] is None else str(level["name"])
            if len(labels) == table.num_rows and name not in table.column_names:
                index.append(name)
                table = table.append_column(name, pa.array(labels, pa.int64()))
    return table, index


def _texts(stored: Any) -> list[str]:
    texts: list[str] = []
    for chunk in stored.chunks:
        if hasattr(chunk, "dictionary"):
            words = [*map(cell_text, chunk.dictionary.to_pylist()), ""]
            texts += (words[-1 if code is None else code] for code in chunk.indices.to_pylist())
        else:
            texts += map(cell_text, chunk.to_pylist())
    return texts
