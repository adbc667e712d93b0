"""What every operator of the search has."""

from abc import ABC, abstractmethod
from typing import ClassVar

from ..trajectory import Trajectory
from ..tuning import Settings


class Operator(ABC):
    """One way to improve a solution. Each trajectory has its own, which keeps what it learns.

    ``name`` is what the statistics show and what ``without=`` takes. A subclass holds its tuning
    numbers in ``parameters``.
    """

    name: ClassVar[str]

    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory = trajectory
        self.subproblem = trajectory.subproblem
        self.rng = trajectory.rng

    @abstractmethod
    def chance(self) -> float:
        """Weigh how often it is chosen whatever its rewards; 0 where it does not apply."""

    @abstractmethod
    def apply(self, settings: Settings, work: int) -> float | None:
        """Spend about this much work, and let the trajectory consider what is found.

        An operator whose result judges the settings returns the objective that it reached.
        """

    def wanted_work(self) -> int:
        """Return the work that rounds must grow to for this operator to pay."""
        return 0


class Annealing(Operator):
    """Annealing from a fresh rounding. It alone needs no solution that fits."""

    name = "annealing"

    def chance(self) -> float:
        return self.trajectory.parameters.annealing_chance


class Reheating(Operator):
    """Annealing from the best solution, too cool to forget it."""

    name = "reheating"

    def chance(self) -> float:
        return self.trajectory.parameters.reheating_chance
