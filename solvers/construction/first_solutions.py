"""First schedules, which also tell solvers what scale to work at."""

from smvs_models.model.solution import Solution

from ..runtime.run import Run
from .placement import placement_for


def offer_quick_schedules(run: Run) -> None:
    """Offer to accept everything, and then what a greedy pass finds."""
    run.offer(Solution(run.instance.data.first_rows))
    if run.instance.n_jobs:
        placement_for(run).offer_greedy()
