"""A digest of an instance's numbers, which ties a stored result to its problem."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Matrix, is_sparse
from smvs_models.penalties.explicit import stored_fields

#: Derived costs can differ in their last bits between machines, so those bits are left out.
_DROPPED_BITS = 20
_BLOCK_ENTRIES = 2**20


def fingerprint(instance: Instance) -> str:
    """Return a SHA-256 digest of the numbers that define an instance.

    Dense and sparse loads give the same digest. Names and the code of an oracle do not count.
    """
    places, amounts = hashlib.sha256(), hashlib.sha256()
    for flat_positions, values in _entries(instance.loads):
        places.update(flat_positions.astype("<i8").tobytes())
        amounts.update(_rounded(values))
    digest = hashlib.sha256(places.digest() + amounts.digest())
    parts: list[Any] = [instance.loads.shape, instance.weights, instance.mandatory_mask]
    for term in instance.penalty.terms:
        fields = stored_fields(term)
        digest.update(f"{type(term).__name__ if fields else 'function'};".encode())
        if fields:
            parts += [
                getattr(term, key) for key in fields.arrays or fields.required + fields.optional
            ]
    if instance.features:
        parts += [instance.max_loads, instance.modes.jobs, instance.modes.costs]
        parts += [[peak.price for peak in instance.peaks], *instance.data.peak_members]
    for part in parts:
        digest.update(f"{np.size(part)};".encode() + _rounded(part))
    return f"sha256:{digest.hexdigest()}"


def _entries(loads: Matrix) -> Iterator[tuple[Any, Any]]:
    """Yield the places and values of the non-zero loads, a block of rows at a time."""
    n_jobs, width = loads.shape
    if is_sparse(loads):
        rows = np.repeat(np.arange(n_jobs, dtype=np.int64), np.diff(loads.indptr))
        yield rows * width + loads.indices, loads.data
        return
    flat = loads.reshape(-1)
    for first in range(0, len(flat), _BLOCK_ENTRIES):
        block = flat[first : first + _BLOCK_ENTRIES]
        found = np.flatnonzero(block)
        yield first + found, block[found]


def _rounded(values: Any) -> bytes:
    # Adding 0 turns −0.0 into 0.0.
    bits = (np.asarray(values, dtype=np.float64).ravel() + 0.0).view(np.uint64)
    return ((bits + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS).astype("<u8").tobytes()
