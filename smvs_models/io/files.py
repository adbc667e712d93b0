"""Reading and writing instances, whatever the kind of file."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError, SizeLimitError
from ..base.names import printable
from ..instance import Instance
from .archives import unpacked
from .atomic import FilePath, atomic_write
from .config import with_config
from .decoding import read_bytes, shown_name
from .instance_json import format_of, instance_from_json, instance_to_json
from .json_text import dump_json, parse_json
from .source import Source
from .tables.formats.delimited import read_delimited
from .tables.formats.frames import frame_grid, with_frame_zone
from .tables.formats.kubernetes.cluster import lists_cluster, read_cluster
from .tables.formats.opening import grid_or_text, is_frame, is_json, is_workbook
from .tables.formats.records import records_grid, records_in
from .tables.formats.swf import opens_as_swf, read_swf
from .tables.meaning.building import table_source
from .tables.options import OPTIONS, TableOptions, flag

_ABOUT_FILES = ("sheet", "header_row", "delimiter", "encoding", "problem", "benchmark")
#: Benchmark files open with a few counts, where a table has its header.
_BARE_COUNTS = re.compile(rb"\s*+(?:\d++[ \t]*+){1,3}\r?\n\s*+\d")


def read(path: Any, **options: Any) -> Instance:
    """Read an instance from a table, an smvs JSON file or a benchmark file.

    Parameters
    ----------
    path
        A table (text, a workbook or Parquet), JSON or a benchmark; ``-`` is standard input.
        A DataFrame is read like a table in a file.
    **options
        The command line's table options in snake case, such as ``cost_rate=1`` or
        ``group={"team": 5}``. ``docs/table-options.md`` explains them: {keywords}.
    """
    return read_source(path, **options).instance


if read.__doc__:  # python -OO leaves docstrings out.
    read.__doc__ = read.__doc__.replace("{keywords}", ", ".join(f"``{key}``" for key in OPTIONS))


def read_source(path: Any, **options: Any) -> Source:
    """Do as `read`, and also return how the file was understood and the user's own rows."""
    table = TableOptions.of(with_config(options))
    if is_frame(path):
        about_files = [key for key in table.given() if key in _ABOUT_FILES]
        _refuse_options(about_files, "a DataFrame", "files")
        with np.errstate(over="ignore", invalid="ignore"):
            return table_source(frame_grid(path), with_frame_zone(path, table), None)
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"The file must be given as a path or a DataFrame, not as {type(path).__name__}."
        )
    if benchmark := _benchmark(path, table):
        return benchmark
    if table.problem:
        raise InputError("--problem applies only to OR-Library files, which hold several.")
    table = replace(table, problem=None)
    content = read_bytes(path)
    try:
        # Overflow makes an infinity, which the checks then name.
        with np.errstate(over="ignore", invalid="ignore"):
            return _source(content, Path(path), table)
    except InputError as error:
        hint = ""
        if _BARE_COUNTS.match(content) and table.header_row is None:
            hint = " If this is a published benchmark, name its format with --benchmark."
        raise type(error)(f"{shown_name(path)}: {error}{hint}") from None
    except MemoryError:
        raise SizeLimitError(f"{shown_name(path)}: there is not enough memory for it.") from None


def write(instance: Instance, path: FilePath) -> None:
    """Write an instance as JSON, atomically and without loss.

    It takes the earliest format that holds the instance, from ``smvs/1`` to ``smvs/3``.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"write takes an Instance, then a path; got {type(instance).__name__}.")
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".tsv", ".xlsx", ".parquet", ".lp", ".mps", ".vbp"):
        raise InputError(f"Cannot write {path}: an instance is written as .json, not {suffix}.")
    text = dump_json(instance_to_json(instance))
    with atomic_write(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def _benchmark(path: FilePath, options: TableOptions) -> Source | None:
    """Read the file if it is a published benchmark."""
    about_tables = [key for key in options.given() if key not in ("benchmark", "problem")]
    problem = 0 if options.problem is None else options.problem
    if options.benchmark is not None:
        from .classic_problems import read_classic

        _refuse_options(about_tables, "a benchmark file")
        return read_classic(path, options.benchmark, problem)
    if Path(path).suffix.lower() in (".vbp", ".txt"):
        from .benchmark_formats import is_benchmark, read_benchmark

        if is_benchmark(Path(path)):
            _refuse_options(about_tables, "a benchmark file")
            return _untabled(*read_benchmark(Path(path), problem=problem))
    return None


def _source(content: bytes, path: Path, options: TableOptions) -> Source:
    piped = str(path) == "-"
    content, inner_name = unpacked(content, path.name)
    path = Path(inner_name)
    name = None if piped else path.stem
    if is_workbook(content):
        from .tables.formats.rvtools import is_rvtools, read_rvtools

        if is_rvtools(content, options):
            grid, options, rules = read_rvtools(content, options)
            return table_source(grid, options, name, rules)
    found = grid_or_text(content, options)
    if not isinstance(found, bytes):
        return table_source(found, options, name)
    if is_json(found, inner_name):
        return _json_source(parse_json(found), options, name)
    if path.suffix.lower() == ".swf" or opens_as_swf(found):
        return table_source(*read_swf(found, options), name)
    return table_source(read_delimited(found, options), options, name)


def _json_source(document: Any, options: TableOptions, name: str | None) -> Source:
    is_instance = isinstance(document, dict) and not {"format", "loads"}.isdisjoint(document)
    if not is_instance and lists_cluster(document):
        grid, options, rules = read_cluster(document, options)
        return table_source(grid, options, name, rules)
    if not is_instance and records_in(document) is not None:
        return table_source(records_grid(document), options, name)
    _refuse_options([option for option in options.given() if option != "encoding"], "JSON")
    instance = instance_from_json(document)
    shape = f"{instance.n_jobs:,} jobs, {instance.n_resources:,} resources"
    return _untabled(
        instance, [f"file: {format_of(instance)}, {shape}", f"penalty: {instance.penalty!r}"]
    )


def _untabled(instance: Instance, description: Any) -> Source:
    labels = tuple(repr(term).lower() for term in instance.penalty.terms)
    return Source(instance, tuple(map(printable, description)), labels)


def _refuse_options(given: list[str], kind: str, needs: str = "tables") -> None:
    if given:
        needs = "a workbook" if given[0] == "sheet" else needs
        raise InputError(f"{flag(given[0])} applies to {needs}, not to {kind}.")
