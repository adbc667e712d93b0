"""Solving a plain estate: one row for each job, a linear penalty, and only machines' maximums."""

from functools import partial
from typing import TYPE_CHECKING

from smvs_models.base.arrays import Ints

from ..runtime.background import unless_stopped, warm_up
from ..runtime.run import Run
from .estate import Translation, translated
from .first_plans import first_plans

if TYPE_CHECKING:
    from .capacity_prices import CapacityPrices

#: The share of the time that a linear program for the certificate may take.
_PRICES_SHARE = 1 / 3


def offer_first_plans(run: Run) -> None:
    """Offer plans that need no compiler. There may be none, if mandatory jobs fit tightly."""
    _starting_plan(run, translated(run.instance), fresh=True)


def pack(run: Run, *, proving: bool) -> None:
    """Search and bound until the run is done, or until there is nothing more to try.

    Without ``proving``, the run gets only the bound that its certificate shows.
    """
    translation = translated(run.instance)
    estate = translation.estate
    plan = _starting_plan(run, translation, fresh=run.incumbent.costs is None)
    run.step = estate.cost_step if proving else run.step
    prices = _certified_prices(run, translation)
    run.prove(run.bound)  # This rounds the bound up to a step.
    if run.stopping or (run.closed and (estate.move_costs[estate.moved(plan)] > 0).all()):
        return
    warm_up(run, load_kernels)
    from .rounds import Rounds

    start = prices if run.components.is_on("patterns") else None
    Rounds(run, translation, plan, start).search(proving=proving)


def certify(run: Run) -> None:
    """Give the run its certificate, with no search."""
    _certified_prices(run, translated(run.instance))


def load_kernels() -> None:
    """Load the compiled code, and with it Numba, whose import is slow."""
    from . import rounds

    rounds.load_kernels()


def _certified_prices(run: Run, translation: Translation) -> "CapacityPrices":
    from .capacity_prices import capacity_prices, certificate

    seconds = _PRICES_SHARE * run.deadline.remaining
    prices = unless_stopped(run, partial(capacity_prices, translation.estate, seconds))
    run.certify(certificate(run.instance, translation, prices))
    return prices


def _starting_plan(run: Run, translation: Translation, *, fresh: bool) -> Ints:
    """Offer and return the best of the run's plan and, if ``fresh``, the first plans."""
    estate, machines = translation.estate, run.solution.machines
    plans = []
    for plan in first_plans(estate) if fresh else ():
        plans.append(plan)
        if run.stopping and not estate.rank(plan)[0]:
            break
    if run.incumbent.costs is not None and machines is not None:
        plans.insert(0, translation.places(machines))
    best = min(plans, key=estate.rank)
    if not estate.rank(best)[0]:
        run.offer(translation.solution(best), on_tie=True)
    return best
