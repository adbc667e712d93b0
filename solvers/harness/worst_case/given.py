"""A user's own instance as the start of a search, which keeps its shape and changes its numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from smvs_models import InputError, Instance, Linear, Sum
from smvs_models.base import limits
from smvs_models.base.arrays import Floats, dense
from smvs_models.base.names import amount, listing
from smvs_models.penalties.forms import linear_part, shared_terms

from ...online.known_jobs import with_jobs
from ...results.guarantees import FEATURES
from ...results.wording import text_table


@dataclass(frozen=True)
class _MutationParameters:
    #: The share of steps that move a job in the order of arrival, and that change a cost.
    reordering: float = 0.25
    repricing: float = 0.4
    #: A step multiplies by e to a normal power, with one of these deviations.
    deviations: tuple[float, ...] = (0.02, 0.2, 0.8)
    #: No number strays further than this factor from the largest one at the start.
    widest_factor: float = 1e3
    digits: int = 4


_MUTATION = _MutationParameters()


@dataclass(frozen=True, eq=False)
class GivenEncoding:
    """A load of 0 stays 0, and so do machines, windows, maximums and shared penalties."""

    given: Instance
    largest: float
    reorders: bool

    @classmethod
    def of(cls, given: Instance, reorders: bool, most_schedules: int) -> "GivenEncoding":
        title = f"The start {given.name!r}" if given.name else "A start"
        if beyond := [
            name for name in given.features if name not in ("max_loads", "peaks", "modes")
        ]:
            raise InputError(
                f"{title} has {FEATURES[beyond[0]]}, which the search cannot enumerate."
            )
        if not given.n_jobs or not given.n_resources:
            raise InputError(f"{title} has no job or no resource.")
        schedules = math.prod((np.bincount(given.modes.jobs) + 1).tolist())
        limits.check_limit(
            min(schedules, 10**18),
            most_schedules,
            "schedules to enumerate for a start",
            "Take fewer of its jobs.",
        )
        costs = linear_part(given.penalty.terms, given.n_jobs)
        return cls(given, float(max(given.loads.max(), costs.max())) or 1.0, reorders)

    def instance(self) -> Instance:
        return self.given

    def mutated(self, rng: np.random.Generator) -> "GivenEncoding":
        """Return a neighbour: a job comes at another point, or its cost or one load is scaled."""
        data, job = self.given.data, int(rng.integers(self.given.n_jobs))
        if self.reorders and rng.random() < _MUTATION.reordering:
            others = np.delete(np.arange(data.n_jobs), job)
            order = np.insert(others, rng.integers(data.n_jobs), job)
            return replace(self, given=with_jobs(self.given, order))
        loads, costs = self._numbers()
        factor = math.exp(rng.normal(0, rng.choice(_MUTATION.deviations)))
        if rng.random() < _MUTATION.repricing:
            costs[job] = self._scaled(costs[job] or rng.random() * self.largest, factor)
        else:
            # The same change on every machine and at every instant keeps machines identical.
            kinds = data.columns.kinds.codes
            block = np.ix_(data.modes.jobs == job, kinds == rng.choice(kinds))
            loads[block] = self._scaled(loads[block], factor)
        return self._with_numbers(loads, costs)

    def with_fewer_jobs(self) -> Iterator["GivenEncoding"]:
        jobs = np.arange(self.given.n_jobs)
        for job in jobs if len(jobs) > 1 else ():
            yield replace(self, given=with_jobs(self.given, np.delete(jobs, job)))

    def simpler(self) -> Iterator["GivenEncoding"]:
        """Yield the instance with fewer jobs, and then with fewer digits."""
        yield from self.with_fewer_jobs()
        loads, costs = self._numbers()
        for digits in range(1, _MUTATION.digits):
            rounder = _rounded(loads, digits), _rounded(costs, digits)
            if (rounder[0] != loads).any() or (rounder[1] != costs).any():
                yield self._with_numbers(*rounder)

    def description(self) -> str:
        given, (loads, costs) = self.given, self._numbers()
        modes = ["mode"] if given.data.has_modes else []
        header = ["job", *modes, *(f"load {name}" for name in given.resources), "cost"]
        lines = (
            [given.jobs[job], *[mode] * len(modes), *map(amount, [*row, costs[job]])]
            for job, mode, row in zip(given.modes.jobs, given.modes.names, loads, strict=True)
        )
        rest = [f"Plus: {term!r}" for term in shared_terms(given.penalty.terms).values()]
        rest += [f"Mandatory: {listing(given.mandatory, 16)}."] if given.mandatory else []
        return "\n\n".join([text_table(header, lines), *rest])

    def _numbers(self) -> tuple[Floats, Floats]:
        given = self.given
        return dense(given.loads).copy(), linear_part(given.penalty.terms, given.n_jobs)

    def _scaled(self, values: Floats | float, factor: float) -> Floats:
        least, most = self.largest / _MUTATION.widest_factor, self.largest * _MUTATION.widest_factor
        scaled = np.clip(np.multiply(values, factor), least, most) * np.greater(values, 0)
        return _rounded(scaled, _MUTATION.digits)

    def _with_numbers(self, loads: Floats, costs: Floats) -> "GivenEncoding":
        data = self.given.data
        penalty = Sum.of([Linear(costs), *shared_terms(data.penalty.terms).values()])
        changed = replace(data.reindexed(loads), penalty=penalty)
        return replace(self, given=Instance.from_data(changed))


def _rounded(values: Floats, digits: int) -> Floats:
    rounded = [float(f"{value:.{digits}g}") for value in np.ravel(values)]
    return np.reshape(rounded, np.shape(values))
