"""A list of records in JSON as a table, as web services give them."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from ....base.errors import InputError
from ..cells.grid import Column, Grid, check_shape
from .stored import cell_text


def records_in(document: Any) -> list[dict[str, Any]] | None:
    """Return the document if it is a list of objects, or else the only such list in it."""
    lists = list(document.values()) if isinstance(document, dict) else [document]
    found = [
        each
        for each in lists
        if isinstance(each, list) and each and all(isinstance(item, dict) for item in each)
    ]
    return found[0] if len(found) == 1 else None


def records_grid(document: Any) -> Grid:
    """Make a row of each record, numbered from 1. A nested object's keys are joined by dots."""
    records = records_in(document)
    if records is None:
        raise InputError("A table in JSON is a list of records, each of which is an object.")
    rows = [_flat(record, "") for record in records]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_shape(len(rows), len(keys))
    columns = []
    for position, key in enumerate(keys):
        values = [row.get(key) for row in rows]
        is_stored = not any(isinstance(value, str) for value in values)
        column = Column.of(key, position, list(map(cell_text, values)))
        columns.append(replace(column, mark="") if is_stored else column)
    return Grid(columns, np.arange(len(rows)) + 1, ("a list of records in JSON",))


def _flat(record: dict[str, Any], prefix: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            # Options such as --allowed take several values with bars between them.
            parts = (json.dumps(v) if isinstance(v, dict | list) else cell_text(v) for v in value)
            flat[prefix + key] = "|".join(parts)
        else:
            flat[prefix + key] = value
    return flat
