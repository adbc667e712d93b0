"""A small instance as a grid of whole numbers, which a search can change one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from smvs_models import (
    Instance,
    Linear,
    Oracle,
    Penalty,
)
from smvs_models.base.arrays import Ints, Mask, dense
from smvs_models.generate.wider import InstanceData, TimeWindows
from smvs_models.penalties.forms import linear_part

from .description import describe
from .kinds import BLACK_BOXES, LARGEST, TERMS, HiddenPenalty
from .space import Choices, SearchSpace

_SCALES = (1, 2, 3, 5, 10, 20, 50, LARGEST)


@dataclass(frozen=True, eq=False)
class InstanceEncoding:
    """Any numbers from 0 to 100 make a valid instance.

    Attributes
    ----------
    numbers
        Row j holds job j's loads, its own cost, what the kind needs to know about it, and its
        loads on further unrelated machines. The last row holds what the jobs share, such as
        maximum loads and prices.
    choices
        See `Choices`. They are kept apart because they must not be scaled with the numbers.
    jobs, resources, machines
        Those that are still in use.
    """

    space: SearchSpace
    numbers: Ints
    choices: Ints
    jobs: tuple[int, ...]
    resources: tuple[int, ...]
    machines: tuple[int, ...]

    @classmethod
    def random(cls, space: SearchSpace, rng: np.random.Generator) -> "InstanceEncoding":
        least, largest = space.least_numbers(), space.largest_choices()
        numbers = rng.integers(1, LARGEST + 1, least.shape)
        numbers *= rng.random(numbers.shape) >= rng.choice([0.0, 0.3, 0.6])
        numbers[:, space.traits] //= rng.choice([1, 4])
        if space.extensions.max_loads:  # Otherwise most jobs would fit nowhere.
            numbers[:-1, space.load_columns] //= rng.integers(1, 4)
            numbers[-1, : space.n_resources] = rng.integers(
                LARGEST // 2, LARGEST, space.n_resources
            )
        if space.extensions.machines:  # A job adds less to the peak, so it is worth less.
            numbers[:, space.n_resources] //= rng.integers(1, space.extensions.machines + 1)
        choices = rng.integers(0, largest + 1) if largest.any() else largest
        counts = space.n_jobs, space.n_resources, space.extensions.machines or 1
        in_use = (tuple(range(count)) for count in counts)
        return cls(space, np.maximum(numbers, least), choices, *in_use)

    def resembling(self, instance: Instance) -> "InstanceEncoding":
        """Take a linear instance's loads and costs, with each cost on its side of a tie."""
        given = linear_part(instance.penalty.terms, instance.n_jobs)
        numbers = self.numbers.copy()
        # On machines, a job's first mode has its loads in the first columns.
        exact = dense(instance.loads)[instance.data.first_rows, : self.space.n_resources]
        loads = np.ceil(exact * LARGEST / max(exact.max(), given.max()))
        rates = given / exact.sum(axis=1)
        costs = rates * loads.sum(axis=1)
        numbers[:-1, self.space.load_columns] = loads[:, None]
        numbers[:-1, self.space.n_resources] = np.where(rates < 1, np.floor(costs), np.ceil(costs))
        return self._with_numbers(numbers)

    def data(self) -> InstanceData:
        """Return the instance's numbers, with a black box shown as what it hides."""
        space, extensions = self.space, self.space.extensions
        jobs, resources, machines = map(list, (self.jobs, self.resources, self.machines))
        rows, choices = self.numbers[jobs], Choices.of(self.choices, space)
        penalty: Penalty = Linear(rows[:, space.n_resources])
        if space.kind in TERMS:
            traits = rows[:, space.traits]
            traits = traits[:, jobs] if space.kind == "cut" else traits
            penalty += TERMS[space.kind](traits, self.numbers[-1, space.traits])
        loads = rows[:, self._load_columns()].transpose(1, 0, 2).astype(np.float64)
        if extensions.machine_kind == "related":
            loads = loads * (1 + choices.machines[machines, None, None])
        mandatory, starts, longer, slack = choices.jobs[jobs].T
        windows = None
        if extensions.horizon:
            durations = np.minimum(longer + 1, extensions.horizon - starts)
            ends = np.minimum(starts + durations + slack, extensions.horizon)
            windows = TimeWindows(starts, ends, durations)
        peaks: list[tuple[float, Ints | None]] = [(1, None)]
        for row in choices.peaks:
            members = np.flatnonzero(row[1:][resources] == 0)
            peaks += [(1 + int(row[0]), members)] if len(members) else []
        return InstanceData(
            loads,
            penalty,
            extensions.machines and len(machines),
            windows,
            self.numbers[-1, resources].astype(np.float64) if extensions.max_loads else None,
            peaks if extensions.n_peaks else None,
            np.flatnonzero(mandatory).tolist(),
        )

    def instance(self) -> Instance:
        data = self.data()
        if self.space.kind in BLACK_BOXES:
            hidden = HiddenPenalty(data.penalty, len(self.jobs))
            data = replace(data, penalty=Oracle(hidden, submodular=True))
        return data.instance()

    def description(self) -> str:
        return describe(self.data())

    def mutated(self, rng: np.random.Generator) -> "InstanceEncoding":
        """Return a neighbour, with a job moved or copied, or a choice or a few numbers changed."""
        if self.space.reorders and rng.random() < 0.2:
            jobs = list(self.jobs)
            moved = jobs.pop(rng.integers(len(jobs)))
            jobs.insert(rng.integers(len(self.jobs)), moved)
            return replace(self, jobs=tuple(jobs))
        largest = self.space.largest_choices()
        if largest.any() and rng.random() < 0.25:
            place = rng.choice(np.flatnonzero(largest))
            step = rng.integers(1, largest[place] + 1)
            return self._with_choice(place, (self.choices[place] + step) % (largest[place] + 1))
        numbers, width = self.numbers.copy(), self.space.n_resources
        flat = numbers.reshape(-1)
        if rng.random() < 0.1:
            source, target = rng.choice(self.jobs, 2)
            numbers[target] = numbers[source]
            numbers[target, :width] = rng.permuted(numbers[source, :width])
        places = np.flatnonzero(self._used())
        for place in rng.choice(places, rng.geometric(0.5)):
            step = rng.choice([-1, 1]) * int(2 ** rng.uniform(0, 6))
            near_another = flat[rng.choice(places)] + rng.integers(-1, 2)
            choices = (flat[place] + step, flat[place] + step, near_another, 0, LARGEST)
            flat[place] = min(max(choices[rng.integers(len(choices))], 0), LARGEST)
        return self._with_numbers(numbers)

    def with_fewer_jobs(self) -> Iterator["InstanceEncoding"]:
        for job in self.jobs if len(self.jobs) > 1 else ():
            yield replace(self, jobs=tuple(j for j in self.jobs if j != job))

    def simpler(self) -> Iterator["InstanceEncoding"]:
        """Yield encodings with fewer parts, plainer choices or rounder numbers, boldest first."""
        yield from self.with_fewer_jobs()
        for resource in self.resources if len(self.resources) > 1 else ():
            yield replace(self, resources=tuple(i for i in self.resources if i != resource))
        for machine in self.machines if len(self.machines) > 2 else ():
            yield replace(self, machines=tuple(k for k in self.machines if k != machine))
        for place in np.flatnonzero(self.choices).tolist():
            for value in dict.fromkeys([0, self.choices[place] - 1]):
                yield self._with_choice(place, value)
        used = self._used()
        clutter = _clutter(self.numbers * used)
        for rounded in map(self._with_numbers, _rounder(self.numbers * used)):
            if _clutter(rounded.numbers * used) < clutter:
                yield rounded

    def _with_numbers(self, numbers: Ints) -> "InstanceEncoding":
        return replace(self, numbers=np.clip(numbers, self.space.least_numbers(), LARGEST))

    def _with_choice(self, place: int, value: int) -> "InstanceEncoding":
        choices = self.choices.copy()
        choices[place] = value
        return replace(self, choices=choices)

    def _load_columns(self) -> Ints:
        columns = self.space.load_columns[:, list(self.resources)]
        return columns[list(self.machines)] if len(columns) > 1 else columns

    def _used(self) -> Mask:
        used, jobs = np.zeros(self.numbers.shape, dtype=bool), list(self.jobs)
        used[np.ix_(jobs, [*self._load_columns().flat, self.space.n_resources])] = True
        used[[*jobs, -1], self.space.traits] = True
        used[-1, list(self.resources)] = self.space.extensions.max_loads
        return used


def _rounder(numbers: Ints) -> Iterator[Ints]:
    """Yield the numbers on other scales, and then with one of them changed."""
    values, ranks = np.unique(numbers, return_inverse=True)
    for top in _SCALES if values[-1] else ():
        scaled = np.round(values * top / values[-1]).astype(np.int64)
        yield scaled[ranks]
        # Bad instances often rest on a near tie, which plain rounding would close.
        steps = np.arange(len(values))
        apart = np.minimum.accumulate((scaled - steps)[::-1])[::-1] + steps
        yield np.maximum(apart, steps)[ranks]
    for place in zip(*numbers.nonzero(), strict=True):
        value, rank = int(numbers[place]), int(ranks[place])
        rounded = [value // unit * unit + up * unit for unit in (10, 5) for up in (0, 1)]
        neighbours = values[max(rank - 2, 0) : rank + 3].tolist()
        for other in dict.fromkeys([0, 1, *neighbours, *rounded]):
            changed = numbers.copy()
            changed[place] = min(other, LARGEST)
            yield changed


def _clutter(numbers: Ints) -> tuple[int, ...]:
    """Every step must lower this, so shrinking ends."""
    filled = numbers[numbers > 0]
    scale = int(np.searchsorted(_SCALES, filled.max(initial=0)))
    odd = (filled % 5 > 0).sum() + (filled % 10 > 0).sum()
    return len(filled), scale, len(np.unique(filled)), int(odd), int(filled.sum())
