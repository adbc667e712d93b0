"""Numba's disk cache, made safe against damaged files and changed helpers.

Numba stamps an entry with the kernel's own file only. Here each entry also carries a checksum of
its machine code and of all that was compiled into it, whichever file that came from.
"""

import hashlib
import inspect
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, serialize, sigutils, types

from .cache_notice import NotSaved, unknown_numba
from .compiler_process import Request
from .compiling_aside import compiled_aside


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Treats an entry that cannot be read as missing, and goes on if none can be written."""

    _cache_file: Any

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(inspect.unwrap(dispatcher))
        self._names = dispatcher.__module__, dispatcher.__name__
        self._cache_file = _CheckedEntries(self._cache_file, dispatcher)

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = self._load(signature, context)
        request = Request(*self._names, signature, self.cache_path)
        if compiled is None and self._has_room() and compiled_aside(request):
            return self._load(signature, context)
        return compiled

    def _has_room(self, size: int = 2**20) -> bool:
        """Another process would compile in vain for a full disk, and could not say so."""
        try:
            with tempfile.TemporaryFile(dir=self.cache_path) as trial:
                trial.write(bytes(size))
        except OSError:
            return False
        return True

    def _load(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)
            return
        try:
            self.flush()  # Saving reads the index first, so a damaged one has to go.
            super().save_overload(signature, compiled)
        except Exception as error:
            cause = f"writing to {self.cache_path} failed ({_reason(error)})"
            NotSaved(cause, _OTHER_FOLDER).say()


_OTHER_FOLDER = "Set NUMBA_CACHE_DIR to a folder that can be written."


def enable_cache(dispatcher: Any) -> NotSaved | None:
    """Give a kernel its cache. If it can have none, return why."""
    if not isinstance(getattr(dispatcher, "_cache", None), caching.NullCache):
        return unknown_numba()
    try:
        dispatcher._cache = KernelCache(dispatcher)
    except (RuntimeError, OSError):  # Numba has tried each of its places.
        places = [str(Path(inspect.unwrap(dispatcher).__code__.co_filename).parent / "__pycache__")]
        if os.environ.get("NUMBA_CACHE_DIR"):
            places.insert(0, f"NUMBA_CACHE_DIR ({os.environ['NUMBA_CACHE_DIR']})")
        cause = f"neither {' nor '.join(places)} nor the user's cache folder can be written"
        return NotSaved(cause, _OTHER_FOLDER)
    return None


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


class _CheckedEntries:
    """Wraps Numba's index and data files. An entry whose checksum differs is missing."""

    def __init__(self, files: Any, dispatcher: Any) -> None:
        self._files, self._dispatcher = files, dispatcher

    def load(self, key: Any) -> Any:
        checksum, content = self._files.load(key) or (None, b"")
        return pickle.loads(content) if checksum == self._checksum(key, content) else None

    def save(self, key: Any, compiled: Any) -> None:
        content = serialize.dumps(compiled)
        self._files.save(key, (self._checksum(key, content), content))

    def flush(self) -> None:
        self._files.flush()

    def _checksum(self, key: Any, content: bytes) -> bytes:
        signature, processor, *_ = key
        arguments, _ = sigutils.normalize_signature(signature)
        package = self._dispatcher.__module__.partition(".")[0]
        inputs = _Dependencies(package).of((self._dispatcher, tuple(arguments), processor))
        return hashlib.sha256("\n".join(inputs).encode() + content).digest()


class _Dependencies:
    """Spells out a kernel's code, and the helpers, constants and named tuples that it reaches.

    It reads the loaded code, not the files, which an upgrade may have replaced since the import.
    """

    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: set[object] = set()

    def of(self, value: Any) -> Iterator[str]:
        if isinstance(value, types.Type):
            yield str(value)
            if isinstance(value, types.BaseTuple):
                yield from self.of((getattr(value, "fields", ()), tuple(value)))
        elif isinstance(value, tuple | list):
            yield f"{len(value)} items {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.of(item)
        elif isinstance(value, dict):
            yield from self.of(sorted(value.items()))
        elif isinstance(value, set | frozenset):
            yield from sorted(map(ascii, value))
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
        elif isinstance(value, CodeType):
            yield value.co_code.hex()
            yield from self.of((value.co_consts, value.co_names, value.co_varnames))
        elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | Enum):
            yield ascii(value)
        else:
            yield getattr(value, "__name__", type(value).__name__)
            if isinstance(value, type):
                members = list(value) if issubclass(value, Enum) else ()
                yield from self.of((getattr(value, "_fields", ()), members))
            elif callable(value):
                yield from self._function(value)

    def _function(self, helper: Callable[..., Any]) -> Iterator[str]:
        function = inspect.unwrap(helper)
        if not isinstance(function, FunctionType) or function in self._seen:
            return
        options = getattr(helper, "targetoptions", None)
        if options is None and function.__module__.partition(".")[0] != self._package:
            return  # Numba has its own version of a library's function.
        self._seen.add(function)
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from self.of((function.__code__, function.__defaults__, captured, options))
        yield from self._globals(function.__globals__, _names(function.__code__))

    def _globals(self, namespace: dict[str, Any], names: tuple[str, ...]) -> Iterator[str]:
        for value in (namespace[name] for name in names if name in namespace):
            if not isinstance(value, ModuleType):
                yield from self.of(value)
            elif value.__name__.partition(".")[0] != self._package:
                yield value.__name__
            elif (value, names) not in self._seen:
                self._seen.add((value, names))
                yield from self._globals(vars(value), names)


def _names(code: CodeType) -> tuple[str, ...]:
    """Return the globals and attributes that code names, in its inner functions too."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return sum(map(_names, inner), code.co_names)
