"""A digest of an instance's numbers, which ties a stored result to its problem."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from smvs_models import Instance
from smvs_models.base.arrays import Matrix, is_sparse
from smvs_models.model.data import InstanceData
from smvs_models.model.fleet import Fleet
from smvs_models.penalties.explicit import stored_fields

#: Derived costs can differ in their last bits between machines, so those bits are left out.
_DROPPED_BITS = 20
_BLOCK_ENTRIES = 2**20
#: Stored results hold digests of these fields in a fixed order, which must stay as it is.
_FIRST_FIELDS = {"loads", "penalty", "mandatory_mask"} | {
    f"stated_{name}" for name in ("weights", "max_loads", "peaks", "modes")
}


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
        stored = stored_fields(term)
        digest.update(f"{type(term).__name__ if stored else 'function'};".encode())
        if stored:
            parts += [
                getattr(term, key) for key in stored.arrays or stored.required + stored.optional
            ]
    if instance.features:
        parts += [instance.max_loads, instance.modes.jobs, instance.modes.costs]
        parts += [[peak.price for peak in instance.data.peaks], *instance.data.peak_members]
    for part in parts:
        digest.update(f"{np.size(part)};".encode() + _rounded(part))
    for name, value in _further_fields(instance.data):
        digest.update(f"{name} {np.size(value)};".encode() + _rounded(value))
    return f"sha256:{digest.hexdigest()}"


def _further_fields(data: InstanceData) -> Iterator[tuple[str, Any]]:
    """Yield every other field that is set and bears on the objective, so that none is missed."""
    for number, peak in enumerate(data.peaks):
        if curve := peak.curve:
            numbers = [curve.breakpoints, curve.slopes, curve.jumps, np.array([curve.value])]
            yield f"curve {number}", np.concatenate(numbers)
    for field in fields(data):
        value = getattr(data, field.name)
        counts = field.metadata.get("counts", True) and value is not None
        if counts and field.name not in _FIRST_FIELDS:
            yield field.name, value.numbers() if isinstance(value, Fleet) else value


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
