"""The optional components of a method: which are switched off, and what each has done."""

import threading
from collections.abc import Iterable
from dataclasses import asdict, dataclass


@dataclass
class Tally:
    """What one component has done in a run.

    Attributes
    ----------
    calls
        How often it ran.
    work
        The work that it was given, in the search's steps of about half a nanosecond.
    improvements, gain
        How many of its calls lowered the objective or raised the bound, and by how much in all.
    """

    calls: int = 0
    work: int = 0
    improvements: int = 0
    gain: float = 0.0


class Components:
    """A run shares this with its forks and inner runs, on any thread.

    A method must give a valid answer with any component switched off.
    """

    def __init__(self) -> None:
        self._off: set[str] = set()
        self._tallies: dict[str, Tally] = {}
        self._lock = threading.Lock()

    def switch_off(self, names: Iterable[str]) -> None:
        self._off.update(names)

    def is_on(self, name: str) -> bool:
        return name not in self._off

    def use(self, name: str) -> bool:
        """Tell whether a component may run, and count a call if so. Ask this last of all tests."""
        if self.is_on(name):
            self.record(name)
        return self.is_on(name)

    def record(self, name: str, *, work: int = 0, gain: float = 0.0) -> None:
        """Count one call. A gain that is negative or not finite counts as none."""
        with self._lock:
            tally = self._tallies.setdefault(name, Tally())
            tally.calls += 1
            tally.work += int(work)
            if 0 < gain < float("inf"):
                tally.improvements += 1
                tally.gain += float(gain)

    def statistics(self) -> dict[str, dict[str, float]]:
        """Return the fields of the `Tally` of each component that ran, by name."""
        with self._lock:
            return {name: asdict(self._tallies[name]) for name in sorted(self._tallies)}
