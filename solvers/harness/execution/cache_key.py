"""A digest that changes when an instance, a setting or a heuristic's code changes.

A pickle will not do: its bytes differ between processes, and with the line that code stands on.
"""

import hashlib
import inspect
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from .pickling import OUR_PACKAGES, is_ours, is_users_module

_PLAIN = (type(None), bool, int, float, complex, str)


@cache
def source_digest() -> str:
    """Return a digest of the source of smvs, which differs between any two states of its code."""
    total = hashlib.sha256()
    for package in OUR_PACKAGES:
        folder = Path(import_module(package).__path__[0])
        for file in sorted(folder.rglob("*.py"), key=Path.as_posix):
            code = file.read_bytes().replace(b"\r\n", b"\n")  # As git may check it out on Windows.
            total.update(f"{file.relative_to(folder).as_posix()} {len(code)}".encode() + code)
    return total.hexdigest()


def digest(value: Any) -> str:
    """Return a SHA-256 digest of data and of the user's own code that it reaches."""
    try:
        return _Digests().of(value).hex()
    except RecursionError:  # What cannot be compared is never taken for something seen before.
        return uuid.uuid4().hex


class _Digests:
    def __init__(self) -> None:
        # Holding each object keeps its id from being reused.
        self._seen: dict[int, tuple[Any, bytes]] = {}

    def of(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            return hashlib.sha256(ascii(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, b"cycle")
            total = hashlib.sha256(type(value).__name__.encode())
            for part in self._parts(value):
                total.update(part)
            self._seen[id(value)] = (value, total.digest())
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, bytes | bytearray):
            yield bytes(value)
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            yield f"{value.dtype.descr}{value.shape}".encode()
            yield value.tobytes()
        elif type(value) in (list, tuple):
            plain = set(map(type, value)) <= set(_PLAIN)
            yield from [ascii(value).encode()] if plain else map(self.of, value)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.of, value))
        elif type(value) is dict:
            yield self.of(list(value))
            yield from map(self.of, value.values())
        else:
            yield self.of(_contents(value))


def _contents(value: Any) -> Any:
    """Return simpler values that determine how an object behaves."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable
    if inspect.ismodule(value):
        return _members(value) if is_users_module(value.__name__) else value.__name__
    if isinstance(value, FunctionType | type) and not is_users_module(value.__module__):
        # A library's decorator holds the user's function in its closure.
        inside = [] if isinstance(value, type) else _closure(value)
        return value.__module__, value.__qualname__, inside
    if isinstance(value, FunctionType):
        used = {k: value.__globals__[k] for k in _names(value.__code__) if k in value.__globals__}
        defaults = value.__defaults__, value.__kwdefaults__
        return value.__code__, defaults, _closure(value), used, vars(value)
    if isinstance(value, type):
        return value.__bases__, _members(value)
    if isinstance(value, property):
        return value.fget
    if isinstance(value, cached_property):
        return value.func
    if hasattr(value, "__wrapped__"):  # Cached, compiled, static and class functions.
        return value.__wrapped__
    if is_dataclass(value) and is_ours(type(value).__module__):
        return [getattr(value, field.name) for field in fields(value)]
    return _state(value)


def _members(owner: Any) -> dict[str, Any]:
    """Dunder entries other than methods say where code stands, not what it does."""
    return {k: v for k, v in vars(owner).items() if not k.startswith("__") or callable(v)}


def _closure(function: Any) -> list[Any]:
    values = []
    for cell in getattr(function, "__closure__", None) or ():
        with suppress(ValueError):  # The variable has no value yet.
            values.append(cell.cell_contents)
    return values


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _state(value: Any) -> Any:
    """Return what pickle would store, less the values that are only cached."""
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # A lock or an open file has no content to compare.
        return None
    if isinstance(reduced, str):
        return reduced
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    if len(parts) > 2 and isinstance(parts[2], dict):
        parts[2] = {
            name: field
            for name, field in parts[2].items()
            if not isinstance(getattr(type(value), str(name), None), cached_property)
            and name not in ("_has_canonical_format", "_has_sorted_indices")
        }
    return parts
