"""Array types, and the checks that turn users' numbers into them."""

import sys
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
#: A dense float array or a SciPy ``csr_array``.
Matrix: TypeAlias = Any
Place: TypeAlias = Callable[[tuple[int, ...]], str]

#: Keeps every sum and product of two values finite.
LARGEST_VALUE = 1e150

ArrayT = TypeVar("ArrayT", bound=NDArray[Any])


def frozen(array: ArrayT) -> ArrayT:
    """Make an array read-only and return it."""
    array.flags.writeable = False
    return array


def is_sparse(matrix: object) -> bool:
    """Tell whether this is a SciPy sparse matrix, without paying for SciPy's import."""
    sparse = sys.modules.get("scipy.sparse")
    return hasattr(sparse, "issparse") and bool(sparse.issparse(matrix))  # type: ignore[union-attr]


def pandas_index(values: object) -> Any:
    """Return the index of a Series or DataFrame, or else None, without importing pandas."""
    pandas = sys.modules.get("pandas")
    kinds = tuple(getattr(pandas, kind, ()) for kind in ("Series", "DataFrame"))
    return getattr(values, "index", None) if isinstance(values, kinds) else None


def dense(matrix: Matrix) -> Floats:
    """Return a dense or sparse matrix as a NumPy array."""
    return np.asarray(matrix.toarray() if is_sparse(matrix) else matrix)


def row_maxima(matrix: Matrix) -> Floats:
    """Return the largest entry in each row of a nonnegative matrix."""
    if matrix.shape[1] == 0 or matrix.shape[0] == 0:
        return np.zeros(matrix.shape[0])
    return dense(matrix.max(axis=1)).ravel()


def sum_by(index: Ints, values: Floats, length: int) -> Floats:
    """Add up ``values`` by ``index``."""
    return np.bincount(index, weights=values, minlength=length).astype(np.float64, copy=False)


def runs(firsts: Ints, lengths: Ints) -> NDArray[np.int32]:
    """Return ``range(first, first + length)`` for each pair, one after the other."""
    joined = np.repeat((firsts - (np.cumsum(lengths) - lengths)).astype(np.int32), lengths)
    joined += np.arange(len(joined), dtype=np.int32)
    return joined


def amounts(
    values: Any, field: str, *, ndim: int = 1, infinite: bool = False, place: Place | None = None
) -> Floats:
    """Return a read-only float copy of nonnegative numbers, or say which one is wrong.

    ``place`` words an index for the message; ``infinite`` admits +inf.
    """
    place = place or _indexed(field)
    array = _numbers(values, field, ndim, place)
    check_range(array, place, infinite=infinite)
    return frozen(array)


def signed_amounts(values: Any, field: str, *, ndim: int = 1, place: Place | None = None) -> Floats:
    """Do as `amounts`, for finite numbers of either sign."""
    place = place or _indexed(field)
    array = _numbers(values, field, ndim, place)
    check_range(np.abs(array), place)
    return frozen(array)


def _indexed(field: str) -> Place:
    return lambda index: field + "".join(f"[{k}]" for k in index)


def _numbers(values: Any, field: str, ndim: int, place: Place) -> Floats:
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "fiubO" or (
            given.dtype.kind == "O" and any(isinstance(v, str | bytes | None) for v in given.flat)
        ):
            raise TypeError
        array = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(_why_not_numbers(values, field, ndim, place)) from None
    if array.shape == (0,) and ndim == 2:
        array = array.reshape(0, 0)
    if array.ndim != ndim:
        raise InputError(f"{field} must be {_SHAPES[ndim]}, but has shape {array.shape}.")
    return array


def check_range(array: Floats, place: Place, *, infinite: bool = False) -> None:
    """Refuse NaN, negative and overlarge values."""
    if array.size == 0 or (array.min() >= 0 and array.max() <= LARGEST_VALUE):
        return
    wrong = ~((array >= 0) & (array <= LARGEST_VALUE))
    if infinite:
        wrong &= array != np.inf
    if wrong.any():
        index = tuple(int(k) for k in np.unravel_index(wrong.argmax(), array.shape))
        value = array[index]
        if np.isnan(value):
            raise InputError(f"{place(index)} is NaN; it must be a number.")
        if value < 0:
            raise InputError(f"{place(index)} is negative ({value:g}); it must be 0 or more.")
        raise InputError(f"{place(index)} is {value:g}; it must be finite, at most 1e150.")


def positions(values: Any, field: str) -> Ints:
    """Return whole nonnegative numbers as a read-only integer array."""
    numbers = amounts(values, field)
    wrong = (numbers != np.floor(numbers)) | (numbers >= 2**53)
    if wrong.any():
        raise InputError(f"{field} holds {numbers[wrong.argmax()]:g}, which is not a position.")
    return frozen(numbers.astype(np.int64))


def position_lists(lists: Any, field: str) -> tuple[Ints, Ints, int]:
    """Flatten lists of positions to sorted, distinct (list, position) pairs and the list count."""
    rows = as_list(lists, field)
    for number, row in enumerate(rows):
        if not hasattr(row, "__len__") or isinstance(row, str | bytes | dict):
            raise InputError(f"{field}[{number}] must be a list of positions, not {row!r:.40}.")
    try:
        entries = positions(list(chain.from_iterable(rows)), field)
    except (InputError, TypeError):
        for number, row in enumerate(rows):
            positions(as_list(row, f"{field}[{number}]"), f"{field}[{number}]")
        raise
    owners = np.repeat(np.arange(len(rows)), [len(row) for row in rows]).astype(np.int64)
    order = np.lexsort((entries, owners))
    owners, entries = owners[order], entries[order]
    first = np.ones(len(order), dtype=bool)
    first[1:] = (owners[1:] != owners[:-1]) | (entries[1:] != entries[:-1])
    return frozen(owners[first]), frozen(entries[first]), len(rows)


def nested_lists(owners: Ints, entries: Ints, count: int) -> list[list[int]]:
    """Undo `position_lists`."""
    ends = np.searchsorted(owners, np.arange(count + 1)).tolist()
    flat = entries.tolist()
    return [flat[ends[k] : ends[k + 1]] for k in range(count)]


def as_list(values: Any, field: str) -> list[Any]:
    """Return the items of a collection, refusing text and single values."""
    if isinstance(values, str | bytes) or not np.iterable(values):
        raise InputError(f"{field} must be a list, not {values!r:.40}.")
    return list(values)


_SHAPES = ("one number", "a list of numbers", "a table of numbers, with one row per job")


def _why_not_numbers(values: Any, field: str, ndim: int, place: Place) -> str:
    def faults(value: Any, index: tuple[int, ...]) -> Iterable[str]:
        if len(index) == ndim:
            if not isinstance(value, int | float | np.integer | np.floating):
                yield f"{place(index)} is {value!r:.40}, which is not a number."
            elif isinstance(value, int) and abs(value) > LARGEST_VALUE:
                yield f"{place(index)} is too large; it must be at most 1e150."
        elif isinstance(value, list | tuple | np.ndarray) and np.iterable(value):
            widths = [len(v) if isinstance(v, list | tuple | np.ndarray) else 1 for v in value]
            for k, item in enumerate(value):
                if len(index) + 2 == ndim and widths[k] != widths[0]:
                    yield (
                        f"{place((k,))} has {widths[k]} values, but the first row has "
                        f"{widths[0]}: rows must have the same length."
                    )
                yield from faults(item, (*index, k))

    listed = values.to_numpy() if hasattr(values, "to_numpy") else values
    return next(iter(faults(listed, ())), f"{field} must be {_SHAPES[ndim]}.")


def suffix_sums(values: Floats) -> Floats:
    """Return the sum of ``values[k:]`` for k from 0 to the length, with no subtraction."""
    return np.append(np.cumsum(values[::-1])[::-1], 0.0)
