"""Searching among whole jobs with the engine for plain instances."""

from smvs_models.formulations.plain_instance import PlainInstance
from smvs_models.formulations.site_program import SiteModel
from smvs_models.formulations.site_segments import PeakSegments

from ...runtime.run import Run
from ..auto import stages as plain_stages
from ..relay import inner_run


def search_whole_jobs(
    run: Run, model: SiteModel, segments: PeakSegments, share: float, *, exact: bool
) -> None:
    """Solve the plain instance with these convex peaks. If ``exact``, they are the true ones."""
    plain = PlainInstance.of(model, segments)
    offset = plain.offset if exact else None
    with inner_run(run, plain.instance, lift=plain.lifted, offset=offset, share=share) as inner:
        inner.offer(plain.projected(run.solution))
        # The gap is a share of the outer objective, which may lie anywhere between these two.
        ends = run.bound, run.objective
        smallest = 0.0 if run.bound <= 0 <= run.objective else min(map(abs, ends))
        inner.gap = min(run.gap * smallest / (inner.objective or 1.0), 0.5)
        (plain_stages.run_method if exact else plain_stages.run_local_search)(inner)
