"""What `auto` does when some term of the penalty is a black box.

The compiled search needs an explicit penalty. On the wider model it is given the black box's
linearisations, or on few jobs its table of values.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from smvs_models import Instance, Linear, Penalty, Sum, Table
from smvs_models.base.arrays import Floats
from smvs_models.penalties.table import all_subsets

from ...approximation.subgradient_rounding import RelaxedDescent
from ...backends.highs import solve_with_highs
from ...construction.first_solutions import offer_quick_schedules
from ...relaxation.cases import relax
from ...runtime.clock import Stopped
from ...runtime.run import Run
from ...search.black_box import search_blackbox
from ..enumeration import choice_counts
from ..refinement import Part, in_worker, refine
from .branching import branch_and_bound


@dataclass(frozen=True)
class BlackBoxParameters:
    """How the calls to a black box are shared among the stages."""

    #: An iteration costs up to n calls, so a few come before the search and the rest after it.
    first_iterations: int = 32
    iterations: int = 256
    #: Up to this many yes-or-no choices, branching closes the gap sooner than cutting planes do.
    branching_choices: int = 30
    branching_choices_with_modes: int = 14
    #: Up to this many optional jobs, all values may be put in a table.
    table_jobs: int = 14
    #: How often the penalty is made linear, how often in vain, and the gap to which that is solved.
    linearisations: int = 24
    fruitless_linearisations: int = 4
    linear_gap: float = 1e-3
    #: The shares of the remaining time that one linearisation, and the bound, may take.
    linear_share: float = 0.06
    bound_share: float = 0.4


PARAMETERS = BlackBoxParameters()


class Improve(Protocol):
    """The stages of `auto` for an explicit penalty."""

    def __call__(self, run: Run, *, exact: bool) -> None: ...


def solve_blackbox(run: Run, improve: Improve) -> None:
    """Go through the stages, and start again without any declaration that proves false."""
    while True:
        for stage in _stages(run, improve):
            if not run.done:
                stage()
            if run.drop_false_declarations():
                break
        else:
            return


def search(run: Run, improve: Improve) -> None:
    """Bound and search, with no attempt at a proof."""
    for stage in _search_stages(run, improve):
        if not run.done:
            stage()


def close_by_calls(run: Run, improve: Improve) -> None:
    """Close the gap without cutting planes, and so for any penalty."""
    optional = ~run.instance.mandatory_mask
    if (
        _suits_branching(run)
        or "modes" not in run.instance.features
        or optional.sum() > PARAMETERS.table_jobs
    ):
        branch_and_bound(run)
        return
    # There are far fewer rejected sets than schedules.
    values = _hidden(run).batch_values(all_subsets(optional))
    inner = _with_explicit(run, Table(values, np.flatnonzero(optional)))
    try:
        improve(inner, exact=True)
    finally:
        with run.overtime():
            run.offer(inner.solution)
        run.prove(inner.bound)


def _stages(run: Run, improve: Improve) -> list[Callable[[], None]]:
    close = partial(_close, run, improve)
    if run.instance.features:
        return [*_search_stages(run, improve), close]
    descent = RelaxedDescent(run)
    declared = any(term.dr_ratio for term in _hidden(run).terms)
    return [
        partial(descent.advance, PARAMETERS.first_iterations, until_closed=True),
        partial(search_blackbox, run),
        partial(descent.advance, PARAMETERS.iterations * declared, until_closed=True),
        close,
    ]


def _search_stages(run: Run, improve: Improve) -> list[Callable[[], None]]:
    if not run.instance.features:
        return [partial(search_blackbox, run)]
    return [
        partial(offer_quick_schedules, run),
        partial(_search_linearisations, run, improve, 1),
        partial(_bound, run),
        partial(_search_linearisations, run, improve, PARAMETERS.linearisations),
        partial(search_blackbox, run),
    ]


def _close(run: Run, improve: Improve) -> None:
    if not _suits_branching(run) and _hidden(run).submodular:
        parts = [Part(case.approximation, case.prices.bound) for case in relax(run, 1e-6)]
        for part in parts:
            refine(run, part, parts, partial(in_worker, run, solve_with_highs), run.gap)
        run.prove(min(part.bound for part in parts))
        run.check()
    else:
        close_by_calls(run, improve)


def _suits_branching(run: Run) -> bool:
    most = (
        PARAMETERS.branching_choices_with_modes
        if "modes" in run.instance.features
        else PARAMETERS.branching_choices
    )
    return bool(np.log2(choice_counts(run.instance)).sum() <= most)


def _bound(run: Run) -> None:
    bounding = run.fork(reporting=True, share=PARAMETERS.bound_share)
    relax(bounding, max(run.gap / 10, 1e-6))
    run.incumbent.absorb(bounding.incumbent)


def _search_linearisations(run: Run, improve: Improve, most: int) -> None:
    """Price each job at its marginal penalty, and solve that; on failure, average the prices.

    Following the newest marginals suits shared costs, and averaging suits costs that grow faster
    than the set. The first prices are those along a random order, which spread both kinds.
    """
    hidden, rng = _hidden(run), np.random.default_rng(run.seed)
    order = rng.permutation(run.instance.n_jobs)
    if most == 1:
        prices = (hidden.greedy_vector(order) + hidden.greedy_vector(order[::-1])) / 2
    else:
        prices = hidden.marginals(run.best)
    failures = 0
    for count in range(1, most + 1):
        before = run.objective
        inner = _solved_at(run, improve, prices)
        run.offer(inner.solution)
        failures = 0 if run.objective < before else failures + 1
        if count == most or failures == PARAMETERS.fruitless_linearisations or run.done:
            return
        marginals = hidden.marginals(inner.best)
        if not failures:
            prices = marginals if count == 1 else (prices + marginals) / 2
        elif np.array_equal(inner.best, run.best):
            # These prices share out what the rejected jobs have in common.
            prices = hidden.greedy_vector(np.lexsort((rng.random(len(order)), ~run.best)))
        else:
            prices += (marginals - prices) / (failures + 1)


def _solved_at(run: Run, improve: Improve, prices: Floats) -> Run:
    inner = _with_explicit(run, Linear(np.clip(prices, 0.0, 1e150)))
    inner.gap = max(run.gap, PARAMETERS.linear_gap)
    inner.deadline = run.deadline.after(PARAMETERS.linear_share)
    with suppress(Stopped):
        improve(inner, exact=_suits_branching(run))
    return inner


def _hidden(run: Run) -> Penalty:
    return Sum(run.auditor.monitors)


def _with_explicit(run: Run, replacement: Penalty) -> Run:
    """Return a run from the same schedule, with a term in the place of the black boxes."""
    explicit = [term for term in run.instance.penalty.terms if term.explicit]
    penalty = Sum.of([*explicit, replacement])
    instance = Instance.from_data(replace(run.instance.data, penalty=penalty))
    inner = Run.of(instance, run.deadline, gap=run.gap, seed=run.seed, threads=run.threads)
    inner.offer(run.solution)
    return inner
