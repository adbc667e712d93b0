"""Comparing the values that a black box gave with what was declared about it."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.base.names import set_text

from .violations import NOISE, Violation, largest_fall, members, steepest_rise


@dataclass(frozen=True)
class EvidenceParameters:
    """How much is compared, which keeps the tests far cheaper than the calls."""

    #: Up to this many jobs, every value seen is compared with every other.
    table_jobs: int = 14
    #: With more, a value is compared with this many recent ones, and so is each job's marginal.
    remembered: int = 6
    #: The most numbers that the closing audit looks at, which keeps it within the time limit.
    audit_entries: int = 2**19
    #: The most greedy vectors that it tests.
    audit_vectors: int = 32


PARAMETERS = EvidenceParameters()


def as_bits(rejected: Mask) -> int:
    """Return a set as an integer whose bit j stands for job j."""
    return int.from_bytes(np.packbits(rejected, bitorder="little").tobytes(), "little")


class Evidence:
    """Keeps the first contradiction of monotonicity and the first of the ratio γ.

    Attributes
    ----------
    against_monotone, against_ratio
        The witnesses in words, or None.
    """

    def __init__(self, n_jobs: int, nondecreasing: bool, ratio: float, capacity: int) -> None:
        self.against_monotone: str | None = None
        self.against_ratio: str | None = None
        self._n_jobs, self._nondecreasing, self._ratio = n_jobs, nondecreasing, ratio
        self._most_jobs = capacity // PARAMETERS.remembered
        self._recent: deque[tuple[int, float]] = deque(maxlen=PARAMETERS.remembered)
        self._marginals: dict[int, deque[tuple[int, float, float]]] = {}

    def note(self, bits: int, value: float) -> None:
        """Compare a new value with the last few."""
        if self._n_jobs <= PARAMETERS.table_jobs:
            return
        for other, known in (*self._recent, (0, 0.0)):
            common = bits & other
            if common == other:
                self._compare(other, known, bits, value)
            elif common == bits:
                self._compare(bits, value, other, known)
        self._recent.append((bits, value))

    def audit(self, values: Mapping[int, float], greedy: Sequence[tuple[Ints, Floats]]) -> None:
        """Look once more at the cached values and greedy vectors, without any new call."""
        if self._n_jobs <= PARAMETERS.table_jobs:
            self._audit_table(values)
        for order, vector in greedy:
            self._audit_steps(order, vector)
        if self._ratio and greedy and self.against_ratio is None:
            self._audit_prices(values, greedy)

    def _compare(self, smaller: int, small_value: float, larger: int, large_value: float) -> None:
        noise = NOISE * max(small_value, large_value)
        if self._nondecreasing and small_value > large_value + noise and not self.against_monotone:
            fall = Violation(members(smaller), members(larger), None, small_value, large_value)
            self.against_monotone = str(fall)
        if self._ratio and not self.against_ratio and (smaller ^ larger).bit_count() == 1:
            job = (smaller ^ larger).bit_length() - 1
            self._note_marginal(job, (smaller, large_value - small_value, noise))

    def _note_marginal(self, job: int, new: tuple[int, float, float]) -> None:
        if job not in self._marginals and len(self._marginals) >= self._most_jobs:
            return
        known = self._marginals.setdefault(job, deque(maxlen=PARAMETERS.remembered))
        for old in known:
            for (inner, early, noise), (outer, late, more) in ((old, new), (new, old)):
                if early + noise + more < self._ratio * late and inner & outer == inner:
                    rise = Violation(members(inner), members(outer), job, early, late)
                    self.against_ratio = str(rise)
        known.append(new)

    def _audit_table(self, values: Mapping[int, float]) -> None:
        table = np.full(2**self._n_jobs, np.nan)
        table[list(values)] = list(values.values())
        if self._nondecreasing and (fall := largest_fall(table)):
            self.against_monotone = str(fall)
        if self._ratio and (rise := steepest_rise(table)):
            # Each marginal is a difference, and carries the rounding error of its set's value.
            sets = [sum(1 << job for job in jobs) for jobs in (rise.smaller, rise.larger)]
            noise = NOISE * table[sets].sum()
            if rise.at_smaller + noise < self._ratio * (1 - NOISE) * rise.at_larger:
                self.against_ratio = str(rise)

    def _audit_steps(self, order: Ints, vector: Floats) -> None:
        """A subclass's own greedy vector shows values that never pass through `note`."""
        if self._nondecreasing and not self.against_monotone and vector.min(initial=0.0) < 0:
            values = np.cumsum(vector[order])
            falls = values[1:] < values[:-1] * (1 - NOISE)
            if falls.any():
                last = int(falls.argmax())
                smaller, larger = (tuple(np.sort(order[: last + k]).tolist()) for k in (1, 2))
                fall = Violation(smaller, larger, None, values[last], values[last + 1])
                self.against_monotone = str(fall)

    def _audit_prices(
        self, values: Mapping[int, float], greedy: Sequence[tuple[Ints, Floats]]
    ) -> None:
        """Every bound rests on γ y(S) ≤ w(S) for greedy vectors y, so test just that."""
        room = PARAMETERS.audit_entries // self._n_jobs + 1
        sample = list(islice(values, 0, None, len(values) // room + 1))
        width = (self._n_jobs + 7) // 8
        packed = np.frombuffer(b"".join(s.to_bytes(width, "little") for s in sample), np.uint8)
        sets = np.unpackbits(packed.reshape(-1, width), 1, self._n_jobs, "little").astype(float)
        costs = np.array([values[bits] for bits in sample])
        greedy = greedy[:: len(greedy) // min(room, PARAMETERS.audit_vectors) + 1]
        vectors = np.array([vector for _, vector in greedy])
        priced = self._ratio * vectors @ sets.T
        noise = NOISE * (np.abs(vectors).sum(axis=1, keepdims=True) + costs)
        overpriced = np.argwhere(priced > costs + noise)
        if len(overpriced):
            row, column = overpriced[0]
            self.against_ratio = (
                f"the set {set_text(members(sample[column]))} costs {costs[column]:.12g}, but its "
                f"jobs add {priced[row, column] / self._ratio:.12g} in all when the jobs are "
                f"rejected in the order {set_text(greedy[row][0].tolist())}"
            )
