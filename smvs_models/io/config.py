"""The options of `read`, kept in a TOML file."""

import os
import re
import tomllib
from collections.abc import Mapping
from datetime import time
from itertools import chain
from pathlib import Path
from typing import Any

from ..base.errors import InputError, suggestion, warn
from ..base.names import printable
from .decoding import read_bytes, shown_name, to_utf8
from .tables.options import OPTIONS, TableOptions, flag
from .tables.options.declaration import Option, Repeats
from .tables.options.values import is_unlimited, pairs

#: Flags of the commands, which users may take for table options.
_RUN_OPTIONS = (
    *("method", "time_limit", "gap", "seed", "threads", "solver", "proof"),
    *("json", "explain", "output", "report", "over", "resource", "values"),
)
_KNOWN = (*OPTIONS, *_RUN_OPTIONS)


def with_config(options: Mapping[str, Any]) -> dict[str, Any]:
    """Replace ``config`` by the options in that file. Those that are given directly go first."""
    given = {key: value for key, value in options.items() if value is not None}
    path = given.pop("config", None)
    unset = {key: None for key in options if key != "config"}
    if path is None:
        return unset | given
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"--config takes a file, not {path!r:.40}.")
    content = read_bytes(path)
    try:
        stored = _stored_options(content, Path(path).parent)
    except InputError as error:
        raise type(error)(f"{shown_name(path)}: {error}") from None
    if not stored:
        warn(f"{shown_name(path)} holds no options.")
    for key in stored.keys() & given.keys():
        if OPTIONS[key].kind.repeats is Repeats.PAIRS:
            given[key] = _merged_pairs(stored[key], given[key], OPTIONS[key])
    return unset | stored | given


def side_files(options: Mapping[str, Any]) -> list[str]:
    """Return the files that options name, with and without a sheet after ``#``."""
    values = (options.get(key) for key, option in OPTIONS.items() if option.kind.is_path)
    listed = (value if isinstance(value, list | tuple) else [value] for value in values)
    paths = [os.fspath(value) for value in chain(*listed) if isinstance(value, str | os.PathLike)]
    return paths + [path.rpartition("#")[0] for path in paths if "#" in path]


def _merged_pairs(stored: Any, given: Any, option: Option) -> list[tuple[str, Any]]:
    direct = list(pairs(given, option))
    named = {name.casefold() for name, _ in direct}
    return [pair for pair in pairs(stored, option) if pair[0].casefold() not in named] + direct


def _parsed(content: bytes) -> dict[str, Any]:
    text = to_utf8(content).decode().replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        advice = "Write one option a line, with text in single quotes: cost = 'Energy*0.45'."
        if "overwrite" in str(error):
            advice = "Give each option once, and several values as a list: where = ['a>1', 'b>2']."
        raise InputError(f"Not valid TOML: {error}, in {line.strip()!r:.80}. {advice}") from None


def _check_section(heading: str, section: dict[str, Any]) -> None:
    """Every line below a heading belongs to it, even if it was meant as an option of its own."""
    if _key(heading) not in _KNOWN:
        hint = suggestion(_key(heading), _KNOWN) if heading != "tool" else ""
        hint = hint or " Write the options with no heading."
        raise InputError(f"[{printable(heading):.60}] is no option.{hint}")
    # A single word, such as cost or time, may well be the name of a column.
    for name in section:
        if "-" in name and _key(name) in _KNOWN:
            raise InputError(f"{name} stands below [{heading}]. Move it above the first heading.")


def _key(spelling: str) -> str:
    return spelling.removeprefix("--").replace("-", "_")


def _file_beside(folder: Path, spelling: str, name: str) -> str:
    """A file is looked for beside the options, so that a folder can be moved as a whole."""
    if not name or re.search(r"[\0-\x1f]", name):
        raise InputError(
            f"{spelling} is {name!r:.80}, which names no file. Put a path in single quotes, "
            "which keep its backslashes."
        )
    return str(folder / os.path.expanduser(name))  # noqa: PTH111  Path's raises on ~$nodes.xlsx.


def _files_beside(folder: Path, spelling: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_files_beside(folder, spelling, each) for each in value]
    is_file = isinstance(value, str) and not (value.isdecimal() or is_unlimited(value))
    return _file_beside(folder, spelling, value) if is_file else value


def _stored_options(content: bytes, folder: Path) -> dict[str, Any]:
    stored: dict[str, Any] = {}
    opposites = {option.opposite: key for key, option in OPTIONS.items() if option.opposite}
    for spelling, value in _parsed(content).items():
        key = _key(spelling)
        if isinstance(value, dict):
            _check_section(spelling, value)
        elif isinstance(value, time):  # TOML takes a bare 00:15:00 for a time of day.
            value = value.isoformat()
        if key in opposites:
            key = opposites[key]
            value = not value if isinstance(value, bool) else value
        if key in stored:
            raise InputError(f"The option {spelling!r} is given twice.")
        if key in _RUN_OPTIONS:
            raise InputError(
                f"{spelling!r} is no option of the table, and only those are kept in a file. "
                f"Give {flag(key)} on the command line."
            )
        if key == "config":
            raise InputError("A file of options cannot name another with config.")
        takes_path = key in OPTIONS and OPTIONS[key].kind.is_path
        stored[key] = _files_beside(folder, spelling, value) if takes_path else value
    TableOptions.of(stored)
    return stored
