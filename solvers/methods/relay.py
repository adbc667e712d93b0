"""A run on a restated instance, whose plans and bounds reach the outer run as they are found."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from smvs_models import Instance
from smvs_models.model.solution import Solution

from ..runtime.clock import Stopped
from ..runtime.incumbent import Incumbent
from ..runtime.run import Run


@dataclass(eq=False, kw_only=True)
class _Relay(Incumbent):
    outer: Run
    lift: Callable[[Solution], Solution] | None
    offset: float | None

    def absorb(self, other: Incumbent) -> None:
        if self.lift is not None and other.costs is not None:
            self.outer.offer(self.lift(other.solution))
        if self.offset is not None:
            self.outer.prove(other.bound + self.offset)

    def prefer(self, solution: Solution, costs: object) -> None:
        if self.lift is not None:
            self.outer.offer(self.lift(solution), on_tie=True)


@contextmanager
def inner_run(
    outer: Run,
    instance: Instance,
    *,
    lift: Callable[[Solution], Solution] | None = None,
    offset: float | None = None,
    share: float = 1.0,
) -> Iterator[Run]:
    """Yield a run with a ``share`` of the time left. Its end does not end the outer run.

    ``lift`` turns its plans into the outer run's. If no outer plan costs less than its optimum plus
    an ``offset``, its bounds are passed on too.
    """
    inner = Run.of(
        instance,
        outer.deadline.after(share),
        gap=outer.gap,
        seed=outer.seed,
        threads=outer.threads,
        components=outer.components,
    )
    relay = _Relay(outer.clock, inner.solution, bool, outer=outer, lift=lift, offset=offset)
    inner.incumbent.parent = relay
    with suppress(Stopped):
        yield inner
    with outer.overtime():
        relay.absorb(inner.incumbent)
