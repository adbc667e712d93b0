"""Solving an instance piece by piece.

A piece leaves out what its jobs load in other pieces, so the pieces' bounds add up to a true one.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from smvs_models import Certificate, Instance, Linear, Modes, Prices
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.certificates.witnesses import Witness
from smvs_models.formulations.problem import Problem
from smvs_models.model.solution import REJECTED, Solution

from ...construction.greedy import Inserter
from ...runtime.clock import Stopped
from ...runtime.run import Run
from ...runtime.threads import side_by_side
from .decomposition import Decomposition


@dataclass(frozen=True)
class TurnParameters:
    #: A shorter turn would all go to setting the piece up.
    least_seconds: float = 0.02


class Piece:
    """Some jobs with the resources that they load, as an instance and a run of their own."""

    parameters = TurnParameters()

    def __init__(self, whole: Run, jobs: Ints, own_resources: Mask) -> None:
        instance, self.jobs = whole.instance, jobs
        self.rows = np.flatnonzero(np.isin(instance.modes.jobs, jobs))
        loads = sparse.csr_array(instance.loads[self.rows])
        self.resources = np.unique(loads.indices[own_resources[loads.indices]])
        data = instance.data.reindexed(
            loads[:, self.resources], rows=self.rows, columns=self.resources
        )
        #: The instance's peaks that cost something here.
        self.peaks = [
            k for k, peak in enumerate(data.peaks) if peak.price and len(data.peak_members[k])
        ]
        data = replace(
            data,
            penalty=Linear(instance.penalty.marginals(whole.best)[jobs]),
            mandatory_mask=instance.mandatory_mask[jobs],
            stated_jobs=None,
            stated_constant=None,  # It counts once, for the whole.
            stated_modes=Modes(
                np.searchsorted(jobs, instance.modes.jobs[self.rows]),
                instance.modes.costs[self.rows],
            ),
            stated_peaks=tuple(
                replace(data.peaks[k], members=data.peak_members[k]) for k in self.peaks
            ),
        )
        self.run = Run.of(
            Instance.from_data(data),
            replace(whole.deadline),
            gap=whole.gap,
            seed=whole.seed,
            components=whole.components,
        )
        start = whole.solution.mode_rows[jobs]
        self.run.offer(Solution(np.where(start < 0, REJECTED, np.searchsorted(self.rows, start))))
        self.prices: Prices | None = None


def solve_pieces(
    run: Run, split: Decomposition, solve: Callable[[Run], Prices | None], *, exact: bool
) -> None:
    """Give each open piece its share of the time left, again and again, on all threads.

    ``solve`` returns prices that speak for all of a piece's solutions.
    """
    pieces = [
        Piece(run, np.flatnonzero(split.jobs == k), split.resources == k)
        for k in range(split.n_pieces)
    ]
    inserter = Inserter(run, Problem.of(run.instance)) if len(split.links) else None
    waiting = sorted(pieces, key=lambda piece: -len(piece.rows))
    while waiting and not run.done:
        for batch, share in _batches(waiting, run.threads):
            least_share = Piece.parameters.least_seconds / max(run.deadline.remaining, 1e-9)
            share = min(max(share, least_share), 1.0)
            steps = [partial(_take_turn, run, piece, share, solve) for piece in batch]
            side_by_side(steps, run.threads)
            _offer(run, pieces, split.links, inserter)
            _certify(run, pieces)
            if exact:  # Local search states only the bound that its certificate proves.
                run.prove(run.instance.data.constant + sum(piece.run.bound for piece in pieces))
            if run.done:
                break
        waiting = [
            piece for piece in waiting if piece.run.deadline.timed_out and not piece.run.closed
        ]
    if not run.closed:
        run.check()


def _batches(pieces: list[Piece], threads: int) -> Iterator[tuple[list[Piece], float]]:
    """Yield pieces to solve at once, with their share of the time that is then left."""
    batches = [pieces[first : first + threads] for first in range(0, len(pieces), threads)]
    sizes = [len(batch[0].rows) for batch in batches]
    return ((batch, sizes[k] / sum(sizes[k:])) for k, batch in enumerate(batches))


def _take_turn(
    whole: Run, piece: Piece, share: float, solve: Callable[[Run], Prices | None]
) -> None:
    deadline = whole.deadline.after(share)
    # More threads would change the search's course, and with it the answer that a seed gives.
    piece.run = replace(piece.run, deadline=deadline, threads=1)
    with suppress(Stopped):
        prices = solve(piece.run)
        if prices is not None and (piece.prices is None or prices.bound > piece.prices.bound):
            piece.prices = prices


def _offer(run: Run, pieces: list[Piece], links: Ints, inserter: Inserter | None) -> None:
    """Join the pieces' solutions, and then place the linking jobs with all their loads in view."""
    instance = run.instance
    mode_rows = np.full(instance.n_jobs, REJECTED)
    for piece in pieces:
        mode_rows[piece.jobs] = np.append(piece.rows, REJECTED)[piece.run.solution.mode_rows]
    mode_rows[links] = REJECTED
    joined = Solution(mode_rows)
    if inserter:
        worth = instance.penalty.marginals(joined.rejected)
        order = links[np.argsort(-worth[links], kind="stable")]
        joined = inserter.inserted(order, instance.modes.costs, worth, 0.0, joined)
    run.offer(joined)


def _certify(run: Run, pieces: list[Piece]) -> None:
    instance = run.instance
    on_maximums = np.zeros(instance.n_resources)
    on_peaks: list[Floats] = [np.zeros(len(members)) for members in instance.data.peak_members]
    for piece in pieces:
        if piece.prices is None or piece.prices.peak_prices is None:
            continue
        on_maximums[piece.resources] += np.asarray(piece.prices.max_load_prices)
        parts = zip(
            piece.peaks, piece.run.instance.data.peak_members, piece.prices.peak_prices, strict=True
        )
        for peak, members, prices in parts:
            by_resource = np.zeros(instance.n_resources)
            by_resource[piece.resources[members]] = prices
            on_peaks[peak] = by_resource[instance.data.peak_members[peak]]
    witnesses: list[Witness] = [{} for _ in instance.penalty.terms]
    proved = Prices.proven(
        instance, on_maximums, witnesses, peak_prices=on_peaks, max_load_prices=on_maximums
    )
    run.certify(Certificate((proved,)))
