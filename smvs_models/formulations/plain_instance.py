"""A site of whole jobs, restated without base loads, curves or negative costs.

Each rise in a convex curve's slope becomes a peak of its own, over the loads beyond that level.
One more job, which is mandatory, carries the base loads and holds each such peak at its floor.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints, Mask
from ..instance import Instance
from ..model.data import InstanceData
from ..model.load_cost import with_tolerance
from ..model.modes import Modes, least_by_job
from ..model.peaks import Peak
from ..model.solution import Solution
from ..penalties import Linear, Penalty, Sum
from .site_program import SiteModel
from .site_segments import PeakSegments


@dataclass(frozen=True, eq=False)
class PlainInstance:
    """Every plan of the site costs ``offset`` more than it does in ``instance``."""

    instance: Instance
    offset: float

    @classmethod
    def of(cls, model: SiteModel, segments: PeakSegments) -> "PlainInstance":
        data, cost = model.data, model.cost
        # Column −1 is empty. It holds a peak at its floor.
        sources: list[Ints] = []
        fixed_loads: list[Floats] = []
        peaks, offset, count = [], segments.constant, 0
        for peak, floor, price in _hinges(segments):
            members = cost.members[peak]
            members = members[cost.base_columns[members] + model.most_loads[members] > floor]
            if price > 0 and len(members):
                beyond = np.append(cost.base_columns[members] - floor, 0.0)
                sources.append(np.append(members, -1))
                fixed_loads.append(beyond - beyond.min())
                peaks.append(Peak(range(count, count + len(beyond)), price))
                offset, count = offset + price * beyond.min(), count + len(beyond)

        with_empty = sparse.hstack([model.loads, sparse.csr_array((data.n_rows, 1))], format="csc")
        in_peaks = with_empty[:, np.concatenate([*sources, [-1]]).astype(np.int64)]
        limited = cost.limited_resources
        loads = sparse.hstack([in_peaks, sparse.csr_array(data.loads)[:, limited]])
        fixed = np.concatenate([*fixed_loads, np.zeros(1 + len(limited))])
        # The plain instance adds the tolerance of its own, which these already hold.
        maximums = cost.capacities[limited] / with_tolerance(1.0)
        rebates = np.minimum(least_by_job(data.modes.jobs, data.modes.costs, data.n_jobs), 0.0)
        instance = Instance(
            sparse.vstack([loads, sparse.csr_array(fixed[None])], format="csr"),
            _penalty(data, rebates),
            mandatory=np.append(data.mandatory_mask, True),
            max_loads=np.append(np.full(count + 1, np.inf), maximums),
            peaks=peaks,
            modes=Modes(
                np.append(data.modes.jobs, data.n_jobs),
                np.append(data.modes.costs - rebates[data.modes.jobs], 0.0),
            ),
        )
        return cls(instance, offset + float(rebates.sum()))

    def lifted(self, solution: Solution) -> Solution:
        return Solution(solution.mode_rows[:-1])

    def projected(self, solution: Solution) -> Solution:
        return Solution(np.append(solution.mode_rows, self.instance.data.n_rows - 1))


def _hinges(segments: PeakSegments) -> Iterator[tuple[int, float, float]]:
    """Yield a peak, a level, and how much dearer each unit is from there on."""
    for peak, (floor, slope) in enumerate(zip(segments.floors, segments.slopes, strict=True)):
        yield peak, floor, slope
    for peak, (level, _, parts) in segments.profiles.items():
        before = 0.0
        for width, slope, _ in parts:
            yield peak, level, slope - before
            level, before = level + width, slope


def _penalty(data: InstanceData, rebates: Floats) -> Penalty:
    """What a job earns by running is counted as paid, and then charged if it is rejected."""
    jobs = np.arange(data.n_jobs)
    terms = [
        term.merged(jobs, data.n_jobs + 1) if term.explicit else _WithoutLastJob(term)
        for term in data.penalty.terms
    ]
    return Sum.of([*terms, Linear(np.append(-rebates, 0.0))])


class _WithoutLastJob(Penalty):
    """A black box, which must not be asked about the job that carries the base loads."""

    def __init__(self, term: Penalty) -> None:
        self._term = term

    def value(self, rejected: Mask) -> float:
        return self._term.value(rejected[:-1])

    @property
    def nondecreasing(self) -> bool:
        return self._term.nondecreasing

    @property
    def submodular(self) -> bool:
        return self._term.submodular

    @property
    def dr_ratio(self) -> float:
        return self._term.dr_ratio
