"""Finding the heuristic that the command line names."""

import os
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from functools import reduce
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from smvs_models import InputError
from smvs_models.base.errors import suggestion

from ...online.arrival import Arrival
from ...online.rules import Rule, as_rule
from .contenders import Heuristic
from .trial import describe


def load_heuristic(spec: str, claim: float | None = None) -> Heuristic:
    """Import ``MODULE:FUNCTION``. The module may be in the working directory, or a file's path."""
    function, name = _load_function(spec)
    heuristic = function if isinstance(function, Heuristic) else Heuristic(function)
    ratio = heuristic.ratio if claim is None else claim
    return replace(heuristic, ratio=ratio, name=heuristic.name or name)


def load_online_heuristic(spec: str, claim: float | None = None) -> Heuristic:
    """Return a built-in rule, or import one, to be refereed."""
    if ":" in spec:
        return replace(load_heuristic(spec, claim), online=True)
    return Heuristic(as_rule(spec), claim, spec, online=True)


def load_rule(spec: str) -> Rule:
    """Return a built-in rule, or import one whose exceptions then name the job and the line."""
    if ":" not in spec:
        return as_rule(spec)
    function, name = _load_function(spec)

    def decide(arrival: Arrival) -> Any:
        try:
            return function(arrival)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"For job {arrival.job!r}, the rule {name} raised {describe(error)}"
            ) from error

    return Rule(name, decide)


def _load_function(spec: str) -> tuple[Any, str]:
    source, _, name = spec.rpartition(":")
    if not source or not name:
        raise InputError(
            f"A heuristic is named as MODULE:FUNCTION, such as mine:greedy, not {spec!r}."
        )
    try:
        with redirect_stdout(sys.stderr):  # Standard output is for results.
            module = _import(source)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{source}.".startswith(f"{error.name}."):
            hint = suggestion(source, (path.stem for path in Path().glob("*.py")))
            raise InputError(
                f"There is no module {source!r}, in the working directory or installed.{hint}"
            ) from error
        raise InputError(f"Importing {source!r} raised {describe(error)}") from error
    try:
        function = reduce(getattr, name.split("."), module)
    except AttributeError:
        raise InputError(
            f"The module {source!r} has no function {name!r}.{suggestion(name, vars(module))}"
        ) from None
    if not callable(function):
        raise InputError(f"{spec} is not a function but {function!r:.40}.")
    return function, name


def _import(source: str) -> ModuleType:
    # Unlike `Path.resolve`, this takes a loop of symbolic links, which then is no file.
    file = Path(os.path.realpath(source if source.endswith(".py") else f"{source}.py"))
    if source.endswith(".py") and not file.is_file():
        raise InputError(f"there is no file {source}.")
    # Last on the path, so that a stray numpy.py cannot replace the real one in a worker.
    folder = str(file.parent if file.is_file() else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    if not file.is_file():
        return import_module(source)
    known = find_spec(file.stem) if file.stem.isidentifier() else None
    if known is not None and known.origin and Path(known.origin).resolve() == file:
        return import_module(file.stem)
    # Another module has this name, as the standard library has ``random`` and ``test``.
    found = spec_from_file_location(f"_heuristic_{file.stem}", file)
    assert found is not None and found.loader is not None
    module = sys.modules[found.name] = module_from_spec(found)
    found.loader.exec_module(module)
    return module
