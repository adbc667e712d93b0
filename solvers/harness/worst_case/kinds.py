"""The kinds that can be searched, and the penalty that each makes of whole numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smvs_models import (
    Bundle,
    Coverage,
    Cut,
    Facility,
    Instance,
    Penalty,
    Power,
    Table,
    Tiered,
)
from smvs_models.base.arrays import Ints
from smvs_models.generate import tight_instance, tight_machines_instance
from smvs_models.penalties.table import subset_sums

#: Every number of an instance is whole and at most this, so that a worst case can be read.
LARGEST = 100


@dataclass(frozen=True)
class HiddenPenalty:
    """An explicit penalty, as the function of a black box."""

    penalty: Penalty
    n_jobs: int

    def __call__(self, positions: Ints) -> float:
        return float(self.penalty.value(np.bincount(positions, minlength=self.n_jobs) > 0))


def revealed(instance: Instance) -> Instance:
    """Return the instance with the penalty that its black box hides, so that a file can hold it."""
    hidden = getattr(instance.penalty, "function", None)
    return (
        instance.replace(penalty=hidden.penalty) if isinstance(hidden, HiddenPenalty) else instance
    )


def _coverage(traits: Ints, shared: Ints) -> Penalty:
    return Coverage([np.flatnonzero(row) for row in traits], shared)


def _groups(traits: Ints, shared: Ints) -> Penalty:
    return Coverage(traits.argmax(axis=1)[:, None], shared)


def _root(traits: Ints, shared: Ints) -> Penalty:
    return Power(traits[:, 0], 0.5, shared[0])


def _bundle(traits: Ints, shared: Ints) -> Penalty:
    filled = traits.any(axis=0)
    return Bundle([np.flatnonzero(column) for column in traits.T[filled]], shared[filled])


def _cut(traits: Ints, shared: Ints) -> Penalty:
    tails, heads = np.triu(traits, 1).nonzero()
    return Cut(np.column_stack([tails, heads, traits[tails, heads]]))


def _tiers(traits: Ints, shared: Ints, slopes: list[float]) -> Penalty:
    return Tiered(traits[:, 0], shared[:1], slopes)


def _table(traits: Ints, shared: Ints) -> Penalty:
    """The least nondecreasing function above the numbers, on the first three jobs."""
    count = min(len(traits), 3)
    subsets = np.arange(2**count)
    values = np.append(0, traits[:count].ravel()[: 2**count - 1])
    return Table([values[subsets & top == subsets].max() for top in subsets], range(count))


def _hidden_set(traits: Ints, shared: Ints) -> Penalty:
    """Jobs cost alike, up to a cap on the hidden ones and a cap on all."""
    price, hidden_cap, cap = shared // [4, 1, 1]
    hidden = traits[:, 0] > traits[:, 1]
    inside, outside = (subset_sums(price * marks.astype(np.float64)) for marks in (hidden, ~hidden))
    return Table(np.minimum(cap, outside + np.minimum(inside, hidden_cap)), range(len(traits)))


TERMS: dict[str, Callable[[Ints, Ints], Penalty]] = {
    "groups": _groups,
    "coverage": _coverage,
    "facility": lambda traits, shared: Facility(traits),
    "tiered": lambda traits, shared: _tiers(traits, shared, [1, shared[1] / LARGEST]),
    "surcharge": lambda traits, shared: _tiers(traits, shared, [shared[1] / LARGEST, 1]),
    "power": _root,
    "convex-power": lambda traits, shared: Power(traits[:, 0], 2, shared[0] / LARGEST),
    "bundle": _bundle,
    "cut": _cut,
    "table": _table,
    "oracle": _root,
    "hidden-set": _hidden_set,
}
BLACK_BOXES = ("oracle", "hidden-set")
#: Linear instances that are known to be bad, from which a climb can start.
FAMILIES: dict[str, Callable[[int, int, int, int], Instance]] = {
    "tight": lambda n, d, machines, seed: tight_instance(n, d, seed=seed),
    "tight-machines": lambda n, d, machines, seed: tight_machines_instance(
        n, d, machines=machines, seed=seed
    ),
}
KINDS = ("linear", *TERMS, *FAMILIES)
