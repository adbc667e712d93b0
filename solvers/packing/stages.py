"""Solving a plain estate: one row for each job, a linear penalty, and only machines' maximums."""

from ..runtime.run import Run
from .estate import translated
from .first_plans import first_plans


def offer_first_plans(run: Run) -> None:
    """Offer plans that need no compiler. There may be none, if mandatory jobs fit tightly."""
    translation = translated(run.instance)
    best = min(first_plans(translation.estate), key=translation.estate.rank)
    if (best[run.instance.mandatory_mask] >= 0).all():
        run.offer(translation.solution(best), on_tie=True)


def pack(run: Run, *, proving: bool) -> None:
    """Search and bound until the run is done, or until there is nothing more to try."""
    offer_first_plans(run)
