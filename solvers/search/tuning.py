"""What the search learns as it goes: which operators pay, and which annealing settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .parameters import SearchParameters


class OperatorSelection:
    """Tries each operator in turn at first, then favours those that have lately paid."""

    def __init__(
        self, chances: Sequence[float], parameters: SearchParameters, rng: np.random.Generator
    ) -> None:
        self._chances, self._parameters, self._rng = np.array(chances), parameters, rng
        self._rewards, self._turns = np.zeros(len(chances)), 0

    def choose(self) -> int:
        usable = np.flatnonzero(self._chances)
        self._turns += 1
        if self._turns <= len(usable):
            return int(usable[self._turns - 1])
        rewards = (self._rewards + self._parameters.least_reward * self._chances)[usable]
        chances, share = self._chances[usable], self._parameters.adaptive_share
        chances = (1 - share) * chances / chances.sum() + share * rewards / rewards.sum()
        return int(self._rng.choice(usable, p=chances))

    def reward(self, operator: int, gain: float) -> None:
        """``gain`` is the share of the gap that the operator closed."""
        faded = self._parameters.reward_decay * self._rewards[operator]
        # The root keeps one early, large gain from outweighing many late, small ones.
        self._rewards[operator] = faded + max(gain, 0.0) ** 0.5


@dataclass(frozen=True)
class CoolingSchedule:
    """The first and last smoothing and temperature, in units of a typical job.

    The rest is for `ModeAnnealer`. About ``overloads`` resources are over their limits at any time,
    ``firmness`` is the share of a limit's price that unused room costs, and options are tried up to
    a reduced cost of a few times ``reach`` × the temperature. A share of ``splits`` of the moves
    split jobs anew between two machines.
    """

    smooth: float
    sharp: float
    hot: float
    cold: float
    overloads: float = 2.0
    firmness: float = 0.2
    reach: float = 10.0
    splits: float = 0.03


@dataclass(frozen=True)
class Variation:
    """A setting is multiplied by e to a normal draw of this ``spread``, and kept in its range."""

    spread: float
    least: float
    most: float


FLIP_RANGES = {
    "smooth": Variation(0.45, 0.3, 50),
    "temperature": Variation(0.3, 1e-3, 2),
    "perturbation": Variation(0.4, 0.1, 10),
    "sharp": Variation(0.45, 0.03, 10),
}
MODE_RANGES = {
    "smooth": Variation(0.4, 0.003, 20),
    "sharp": Variation(0.4, 3e-4, 5),
    "temperature": Variation(0.4, 1e-7, 3),
    "overloads": Variation(0.3, 0.1, 50),
    "firmness": Variation(0.4, 0.005, 1),
    "reach": Variation(0.3, 1, 1000),
}


@dataclass(frozen=True)
class Settings:
    """How to search afresh.

    Attributes
    ----------
    count
        How many jobs or clusters to set free; with modes, how many options beside the likeliest.
    smooth, sharp, temperature
        The first and last smoothing and the middle temperature, as in `CoolingSchedule`.
    clustered, perturbation
        Whether to move clusters, and the noise that finds them, per largest reduced cost.
    refined
        Whether half of the work goes to solving small parts of the annealed schedule exactly.
    overloads, firmness, reach
        As in `CoolingSchedule`.
    """

    count: float
    smooth: float
    sharp: float
    temperature: float
    perturbation: float = 1.5
    clustered: bool = False
    refined: bool = False
    overloads: float = 2.0
    firmness: float = 0.2
    reach: float = 10.0

    def cooling(self) -> CoolingSchedule:
        """Cool from twice the temperature to half of it."""
        hot, cold = 2 * self.temperature, self.temperature / 2
        return CoolingSchedule(
            self.smooth, self.sharp, hot, cold, self.overloads, self.firmness, self.reach
        )

    def varied(self, ranges: Mapping[str, Variation], rng: np.random.Generator) -> "Settings":
        """Multiply some numbers by random factors."""
        factors = np.exp(rng.normal(0, [variation.spread for variation in ranges.values()]))
        changes: dict[str, Any] = {
            name: float(np.clip(getattr(self, name) * factor, variation.least, variation.most))
            for (name, variation), factor in zip(ranges.items(), factors, strict=True)
        }
        return replace(self, **changes)


@dataclass(frozen=True)
class SettingsSpace:
    """The first guesses, how each number may vary, and how often each yes or no is reversed."""

    guesses: Sequence[Settings]
    ranges: Mapping[str, Variation]
    reversals: Mapping[str, float] = field(default_factory=dict)


class SettingsTuner:
    """Proposes variations of the settings that have lately done best."""

    def __init__(
        self, space: SettingsSpace, parameters: SearchParameters, rng: np.random.Generator
    ) -> None:
        self._space, self._memory, self._rng = space, parameters.tuning_memory, rng
        self._untried = list(space.guesses)
        self._tried: list[tuple[float, Settings]] = []

    def propose(self, *, scored: bool) -> Settings:
        """The first guesses are kept for the operator whose runs are ``scored``."""
        if scored and self._untried:
            return self._untried.pop(0)
        if not self._tried:
            return self._space.guesses[0]
        _, parent = min(self._tried[-self._memory :], key=lambda entry: entry[0])
        child = parent.varied(self._space.ranges, self._rng)
        reversed_choices: dict[str, Any] = {
            name: not getattr(parent, name)
            for name, chance in self._space.reversals.items()
            if self._rng.random() < chance
        }
        return replace(child, **reversed_choices)

    def record(self, settings: Settings, objective: float | None) -> None:
        if objective is not None:
            self._tried.append((objective, settings))
