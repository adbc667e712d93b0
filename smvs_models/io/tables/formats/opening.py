"""Telling what kind of file holds a table, and opening the tables that options name."""

import os
import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from ....base.arrays import pandas_index
from ....base.errors import InputError
from ...archives import ZIP_START, unpacked
from ...decoding import read_bytes, shown_name, to_utf8
from ...json_text import parse_json
from ..cells.grid import Grid
from ..options import TableOptions
from .delimited import read_delimited
from .frames import frame_grid
from .layout import check_widths, trimmed, without_empty_columns
from .records import records_grid

Read = TypeVar("Read")

_JSON_START = re.compile(rb'\s*(?:\[\s*)?\{\s*["}]')
_UNREADABLE = {
    rb"%PDF": "a PDF. Export the table as CSV or .xlsx",
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it first",
    rb"7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a": "compressed by 7-Zip, zstd or RAR. Unpack it first",
}
_XLS_START = b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(
    rb"\s*(?:<(?:!doctype|!--|html|head|meta|style|body|div|table|\?xml)|MIME-Version:)", re.I
)


def is_frame(value: Any) -> bool:
    return pandas_index(value) is not None and value.ndim == 2


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP_START, _XLS_START))


def is_json(utf8: bytes, name: str) -> bool:
    return name.lower().endswith(".json") or _JSON_START.match(utf8) is not None


def grid_or_text(content: bytes, options: TableOptions) -> Grid | bytes:
    """Return the table of a workbook or of Parquet, or else the content as UTF-8.

    This goes by the content, because standard input has no suffix and suffixes can lie.
    """
    for signature, kind in _UNREADABLE.items():
        if re.match(signature, content):
            raise InputError(f"This file is {kind}.")
    if is_workbook(content):
        from .workbook import read_workbook

        return read_workbook(content, options)
    if options.sheet is not None:
        raise InputError("--sheet applies to a workbook, not to this file.")
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        from .parquet import read_parquet

        return read_parquet(content)
    utf8 = to_utf8(content, options.encoding)
    if _MARKUP.match(utf8):
        raise InputError(
            "This file is a web page (HTML) or XML, whatever its name says. "
            "Open it in a spreadsheet program, and save it as .xlsx or CSV."
        )
    return utf8


def read_side_table(
    source: Any,
    flag: str,
    headers: Sequence[str],
    main: TableOptions,
    from_grid: Callable[[Grid, TableOptions], Read],
    from_json: Callable[[Any], Read] | None = None,
    *,
    from_record: Callable[[Any, str | None], Read] | None = None,
) -> Read:
    """Read a grid, a DataFrame, a file or ``FILE#SHEET``. ``headers`` help to find the header.

    In JSON, ``from_record`` also gets what follows the ``#``.
    """
    settings: dict[str, Any] = {"loads": tuple(headers), "decimal": main.decimal}
    if is_frame(source) or isinstance(source, Grid):
        with _placed(flag):
            grid = source if isinstance(source, Grid) else _tidy(frame_grid(source))
            return from_grid(grid, TableOptions(**settings))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{flag} takes a file, not {source!r:.40}.")
    path, part = os.fspath(source), None
    if "#" in Path(path).name and not Path(path).exists():
        path, _, part = path.rpartition("#")
    with _placed(flag):
        content = read_bytes(path)
    with _placed(f"{flag} {shown_name(source)}"):
        content, name = unpacked(content, Path(path).name)
        settings["encoding"] = main.encoding
        with suppress(UnicodeDecodeError):
            content.decode()
            settings["encoding"] = None
        is_record = from_record is not None and is_json(content.removeprefix(BOM_UTF8), name)
        options = TableOptions(**settings, sheet=None if is_record else part)
        found = grid_or_text(content, options)
        if isinstance(found, bytes) and is_json(found, name):
            if from_record is not None:
                return from_record(parse_json(found), part)
            if from_json is not None:
                return from_json(parse_json(found))
            return from_grid(_tidy(records_grid(parse_json(found))), options)
        grid = read_delimited(found, options) if isinstance(found, bytes) else found
        return from_grid(_tidy(grid), options)


def _tidy(grid: Grid) -> Grid:
    grid = trimmed(grid)
    check_widths(grid)
    return without_empty_columns(grid)


@contextmanager
def _placed(place: str) -> Iterator[None]:
    """Name the file in errors. Its bad rows are not the main table's, so they are never skipped."""
    try:
        yield
    except InputError as error:
        message = str(error).replace("--sheet NAME", "--sheet").replace("--sheet", "FILE#SHEET")
        message = re.sub(r", give --header-row 0 .*", ".", message)
        kind = InputError if hasattr(error, "rows") else type(error)
        raise kind(f"{place}: {message}") from None
