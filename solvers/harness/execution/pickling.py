"""Packing instances and heuristics for another process, wherever they were defined."""

import functools
import inspect
import io
import marshal
import pickle
import sys
import sysconfig
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import cloudpickle

from smvs_models import InputError, Instance, Penalty

from ...api.registry import Method

OUR_PACKAGES = ("smvs_models", __name__.partition(".")[0])


def is_ours(module: str) -> bool:
    """Tell whether a module is part of smvs. The registry names its modules relatively."""
    return module.partition(".")[0] in ("", *OUR_PACKAGES)


def is_users_module(name: str | None) -> bool:
    """Tell whether a module is the user's own source, as opposed to an installed library."""
    if name is None or name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None) or ""
    return not is_ours(name) and file.endswith(".py") and not _installed(file)


@functools.cache
def _installed(file: str) -> bool:
    path = Path(file)
    in_packages = bool({"site-packages", "dist-packages"} & set(path.parts))
    return in_packages or path.is_relative_to(sysconfig.get_path("stdlib"))


@dataclass(frozen=True, kw_only=True)
class _LoadedMethod(Method):
    """An entry that holds its function, since a worker's ``__main__`` is not the user's script."""

    loaded: Callable[..., None]

    def load(self) -> Callable[..., None]:
        return self.loaded


def with_function(method: Method) -> Method:
    """Return a user's entry in a form that brings its code along. A built-in one needs none."""
    if is_ours(method.module) or type(method) is not Method:
        return method
    return _LoadedMethod(**vars(method), loaded=method.load())


def pack(value: Any, what: str) -> bytes:
    """Pickle users' code by value where possible, since a worker may be unable to import it."""
    if type(value) is Instance and all(map(_is_built_in, value.penalty.terms)):
        return pickle.dumps(value, protocol=5)  # Plain data, and several times quicker this way.
    if isinstance(value, Method):
        value = with_function(value)
    try:
        with ExitStack() as registrations:
            stream = io.BytesIO()
            _ByValue(stream, registrations).dump(value)
            return stream.getvalue()
    except Exception:
        pass  # It uses something like a lock or an open file, which importing will recreate.
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to a worker process ({error}). Define it at the top level "
            "of a module, or use workers=0 to run in this process."
        ) from error


def _is_built_in(term: Penalty) -> bool:
    return term.explicit and is_ours(type(term).__module__)


class _ByValue(cloudpickle.Pickler):  # type: ignore[misc]
    """Switches each of the user's modules to pickling by value as it is met."""

    def __init__(self, stream: io.BytesIO, registrations: ExitStack) -> None:
        super().__init__(stream)
        self._registrations = registrations

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle drops the file name, which errors need.
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, FunctionType | type) or inspect.ismodule(value):
            name = value.__name__ if inspect.ismodule(value) else value.__module__
            known = cloudpickle.list_registry_pickle_by_value()
            if name in sys.modules and name not in known and is_users_module(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self._registrations.callback(
                    cloudpickle.unregister_pickle_by_value, sys.modules[name]
                )
        elif isinstance(value, _CACHED) and is_users_module(value.__module__):
            # Pickle stores a cached function by name alone, which fails for a script's.
            return _cached_again, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


_CACHED = type(_installed)


def _cached_again(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
