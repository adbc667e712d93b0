"""An estate with modes, peaks or shared costs, as two simpler problems.

On the *pooled* instance all machines are one. It bounds the estate, and chooses how and when jobs
run. With those choices made and the penalty taken as linear, what is left is a *plain* estate.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from smvs_models import Instance, Linear
from smvs_models.base.arrays import Floats, Mask, is_sparse
from smvs_models.formulations.conditioning import SUM_ERROR
from smvs_models.model.data import InstanceData
from smvs_models.model.fleet import Fleet
from smvs_models.model.peaks import PaidPeak
from smvs_models.model.placement import capacities
from smvs_models.model.solution import REJECTED, Solution
from smvs_models.penalties.forms import shared_terms


def is_plain(instance: Instance) -> bool:
    """Tell whether an estate has nothing but its fleet and a cost for each job."""
    only_fleet = set(instance.features) <= {"fleet", "peaks"} and not instance.data.peaks
    fleet = instance.data.fleet
    all_stay = fleet is not None and instance.mandatory_mask[fleet.pinned].all()
    return bool(only_fleet and all_stay and not shared_terms(instance.penalty.terms))


def is_linked(instance: Instance) -> bool:
    """Tell whether accepting a job costs something, or needs room, besides its machine."""
    return bool(instance.data.peaks) or not set(instance.features) <= {"fleet", "peaks"}


def pooled(instance: Instance, fleet: Fleet, required: Mask) -> Instance:
    """Return the relaxation in which the machines add up, and cost their least price per load."""
    data = instance.data
    types, columns = np.flatnonzero(fleet.types.counts > 0), np.arange(data.n_resources)
    speeds = fleet.types.speeds[types][:, fleet.column_kinds]
    room = np.maximum(capacities(fleet, data.base_loads, types[:, None], columns), 0.0) * speeds
    counts = np.minimum(fleet.types.counts[types], data.n_jobs)[:, None]
    held = np.where(room > 0, np.maximum(counts, 1) * room, 0.0).sum(axis=0) * (1 + SUM_ERROR)
    with np.errstate(divide="ignore", invalid="ignore"):
        prices = np.where(room > 0, fleet.types.costs[types, None] / room, np.inf).min(axis=0)
    prices = np.where(prices < np.inf, prices * (1 - SUM_ERROR), 0.0)

    # The fullest machine holds at least the mean. Further columns hold the machines' own totals.
    means = np.where(fleet.shared, 1.0, 1 / np.maximum((counts * speeds).sum(axis=0), 1e-9))
    loads = sparse.csr_array(data.loads)
    wider = sparse.hstack(
        [loads @ sparse.diags_array(means * (1 - SUM_ERROR * ~fleet.shared)), loads], format="csr"
    )
    members = zip(data.peaks, data.peak_members, strict=True)
    peaks = [replace(peak, members=columns) for peak, columns in members]
    return Instance.from_data(
        replace(
            data.reindexed(wider, columns=np.tile(columns, 2)),
            fleet=None,
            mandatory_mask=required,
            stated_weights=np.append(data.weights, prices),
            stated_max_loads=np.append(data.max_loads, held),
            stated_base_loads=np.append(data.base_loads, np.zeros(data.n_resources)),
            stated_peaks=(*peaks, PaidPeak(data.n_resources + columns)),
            stated_resources=None,
            stated_columns=None,
            stated_rows=None,
        )
    )


class PlainEstate:
    """The estate in which each job runs as in ``choice``, and costs ``prices`` to reject.

    If ``closed``, the jobs that ``choice`` rejects stay out. No machine's load passes ``levels``.
    """

    def __init__(
        self,
        data: InstanceData,
        fleet: Fleet,
        choice: Solution,
        prices: Floats,
        levels: Floats,
        *,
        closed: bool,
    ) -> None:
        out = choice.rejected & closed
        self._data = data
        self._choice = Solution(
            np.where(choice.rejected, data.first_rows, choice.mode_rows), choice.shares
        )
        if not closed:
            self._choice = Solution(self._choice.mode_rows)
        usage = data.usage(self._choice)
        by_job = sparse.csr_array(
            (usage, (data.modes.jobs, np.arange(data.n_rows))), (data.n_jobs, data.n_rows)
        )
        loads = by_job @ data.loads
        self.instance = Instance.from_data(
            InstanceData(
                loads=loads.tocsr() if is_sparse(loads) else loads,
                penalty=Linear(np.maximum(prices - by_job @ data.modes.costs, 0.0)),
                mandatory_mask=data.mandatory_mask | (fleet.pinned & ~out),
                stated_peaks=(),
                fleet=_narrowed(data, fleet, levels, out),
            )
        )

    def lifted(self, solution: Solution) -> Solution:
        rejected, shares = solution.rejected, self._choice.shares
        if shares is not None:
            shares = shares * ~rejected[self._data.modes.jobs]
        return Solution(
            np.where(rejected, REJECTED, self._choice.mode_rows), shares, solution.machines
        )


def _narrowed(data: InstanceData, fleet: Fleet, levels: Floats, out: Mask) -> Fleet:
    """Give each column a maximum of its own, net of its base load, and bar some jobs."""
    maximums = fleet.types.max_loads[:, fleet.column_kinds]
    own = np.minimum(maximums, np.minimum(data.max_loads, levels)) - data.base_loads
    types = replace(
        fleet.types,
        max_loads=np.maximum(np.where(fleet.shared, maximums, own), 0.0),
        speeds=fleet.types.speeds[:, fleet.column_kinds],
    )
    nowhere = np.zeros((1, len(types)), dtype=bool)
    return replace(
        fleet,
        types=types,
        column_kinds=np.arange(data.n_resources),
        pinned=fleet.pinned & ~out,
        classes=np.where(out, len(fleet.allowed), fleet.classes),
        allowed=np.vstack([fleet.allowed, nowhere]),
    )
