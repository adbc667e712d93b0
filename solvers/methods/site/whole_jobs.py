"""Searching among whole jobs with the engine for plain instances."""

from contextlib import suppress
from dataclasses import dataclass

from smvs_models.formulations.plain_instance import PlainInstance
from smvs_models.formulations.site_program import SiteModel
from smvs_models.formulations.site_segments import PeakSegments

from ...runtime.clock import Stopped
from ...runtime.incumbent import Incumbent
from ...runtime.run import Run
from ..auto import stages as plain_stages


@dataclass(eq=False, kw_only=True)
class _Relay(Incumbent):
    """Stands above the inner run's incumbent, and passes its plans and bounds to the outer run."""

    outer: Run
    plain: PlainInstance
    passes_bounds: bool

    def absorb(self, other: Incumbent) -> None:
        if other.costs is not None:
            self.outer.offer(self.plain.lifted(other.solution))
        if self.passes_bounds:
            self.outer.prove(other.bound + self.plain.offset)


def search_whole_jobs(run: Run, model: SiteModel, segments: PeakSegments, *, exact: bool) -> None:
    """Solve the plain instance with these convex peaks. If ``exact``, they are the true ones."""
    plain = PlainInstance.of(model, segments)
    inner = Run.of(
        plain.instance, run.deadline, seed=run.seed, threads=run.threads, components=run.components
    )
    relay = _Relay(
        run.clock,
        inner.solution,
        lambda: False,
        outer=run,
        plain=plain,
        passes_bounds=exact,
    )
    inner.offer(plain.projected(run.solution))
    # The gap is a share of the outer objective, which may lie anywhere between these two.
    smallest = 0.0 if run.bound <= 0 <= run.objective else min(abs(run.bound), abs(run.objective))
    inner.gap = min(run.gap * smallest / (inner.objective or 1.0), run.gap * 1e3, 0.5)
    inner.incumbent.parent = relay
    with suppress(Stopped):
        if exact:
            plain_stages.run_method(inner)
        else:
            plain_stages.run_local_search(inner)
    with run.overtime():
        relay.absorb(inner.incumbent)
