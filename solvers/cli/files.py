"""A command's files: outputs are checked before any work, and inputs say how they were read."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from smvs_models import InputError
from smvs_models.io import read_source
from smvs_models.io.atomic import check_writable
from smvs_models.io.source import Source

from .terminal import say

#: Under this key, click's context lists the files that the table options name.
SIDE_FILES = "smvs.side_files"


def suffix(path: str) -> str:
    """Return a file's ending, in lower case."""
    return Path(path).suffix.lower()


def check_outputs(
    outputs: Sequence[str],
    suffixes: Sequence[str],
    inputs: Sequence[str | None],
    report: str | None = None,
    reports: Sequence[str] = (),
    tables: Sequence[str] = (),
) -> None:
    """Refuse an output of an unknown kind, one that cannot be written, or one that is an input."""
    wanted = [(path, suffixes) for path in outputs]
    if report is not None:
        wanted.append((report, (".html", ".htm")))
    wanted += [(path, (".html", ".htm", ".xlsx")) for path in reports]
    wanted += [(path, (".csv", ".xlsx")) for path in tables]
    context = click.get_current_context(silent=True)
    inputs = [*inputs, *(context.meta.get(SIDE_FILES, ()) if context else ())]
    seen = set()
    for path, allowed in wanted:
        check_writable(path, filter(None, inputs))
        if suffix(path) not in allowed:
            raise InputError(f"Cannot write {path!r}: the name must end in {' or '.join(allowed)}.")
        if os.path.realpath(path) in seen:
            raise InputError(f"{path!r} is named as an output twice.")
        seen.add(os.path.realpath(path))


def read_described(file: str, table: dict[str, Any], *, err: bool) -> Source:
    """Read a file and say at once how it was understood, so that a wrong guess is seen."""
    source = read_source(file, **table)
    if source.description:
        say("\n".join(source.description) + ("" if err else "\n"), err=err)
    return source
