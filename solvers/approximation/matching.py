"""Rounding a fractional assignment to machines by the matching of Shmoys and Tardos (1993)."""

from typing import Any

import numpy as np

from smvs_models.base.arrays import Floats, Ints
from smvs_models.derived.makespan import Makespan
from smvs_models.model.solution import REJECTED

#: A share of a job this small is a solver's noise.
NEGLIGIBLE = 1e-9


def matched_rows(makespan: Makespan, shares: Floats, costs: Floats) -> Ints:
    """Give each job one of the rows that it has a share in; its shares add up to 1, or to 0.

    The rows cost no more than the shares do. Apart from one job, no machine gets more size.
    """
    owners, n_jobs = makespan.instance.modes.jobs, makespan.instance.n_jobs
    rows = np.flatnonzero(shares > NEGLIGIBLE)
    is_split = np.bincount(owners[rows], minlength=n_jobs)[owners[rows]] > 1
    mode_rows = np.full(n_jobs, REJECTED)
    mode_rows[owners[rows]] = rows
    if is_split.any():
        import networkx as nx

        graph = _slot_graph(makespan, rows[is_split], shares, costs)
        for nodes in nx.connected_components(graph):
            jobs = sorted(node for node in nodes if node < n_jobs)
            slots = nx.bipartite.minimum_weight_full_matching(graph.subgraph(nodes), jobs)
            mode_rows[jobs] = [graph.edges[job, slots[job]]["row"] for job in jobs]
    return mode_rows


def _slot_graph(makespan: Makespan, rows: Ints, shares: Floats, costs: Floats) -> Any:
    """Pour each machine's shares, largest size first, into slots that hold one job each.

    Jobs and slots are numbered in one sequence. An edge holds the job's cheapest row in the slot.
    """
    import networkx as nx

    owners, graph = makespan.instance.modes.jobs, nx.Graph()
    rows = rows[np.lexsort((-makespan.sizes[rows], makespan.machines[rows]))]
    first_slot = makespan.instance.n_jobs
    for on_machine in np.split(rows, np.flatnonzero(np.diff(makespan.machines[rows])) + 1):
        ends = np.cumsum(shares[on_machine])
        firsts = (ends - shares[on_machine] + NEGLIGIBLE / 2).astype(np.int64) + first_slot
        lasts = (ends - NEGLIGIBLE / 2).astype(np.int64) + first_slot
        for row, *slots in zip(on_machine.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
            for slot in slots:
                known = graph.get_edge_data(int(owners[row]), slot)
                if known is None or costs[row] < known["weight"]:
                    graph.add_edge(int(owners[row]), slot, weight=costs[row], row=row)
        first_slot = int(max(firsts[-1], lasts[-1])) + 1
    return graph
