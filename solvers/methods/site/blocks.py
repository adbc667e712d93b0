"""Making a relaxation's decisions whole block by block, such as day by day.

Once the levels of the peaks are settled, nothing else links one day's jobs to the next day's. A
solver settles each day at once, where on the whole month it would try every mix of the days.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.formulations.program import Program

from ...backends.highs import load, new_highs, run_highs
from ...runtime.run import Run
from ...runtime.threads import side_by_side
from ...runtime.worker import Report, call_in_worker
from .diving import open_decisions
from .linear import SiteLp


@dataclass(frozen=True)
class BlockParameters:
    #: A block with more whole variables than this is no quick problem.
    most_decisions: int = 400
    most_nodes: int = 400
    #: All blocks together may miss their optima by this share of what the jobs cost.
    accuracy: float = 1e-3


PARAMETERS = BlockParameters()


def solved_by_blocks(run: Run, lp: SiteLp, levels: Mask) -> Floats | None:
    """Return a whole point near a solved relaxation's, or None if its blocks are too large.

    The variables in ``levels`` link the blocks. Each block may raise them, at their full price.
    """
    program, own = lp.program, np.flatnonzero(~levels)
    # A level on a curve is paid for through its segments, which no block holds.
    costs = np.where(levels & (program.costs == 0), program.costs.max(), program.costs)
    program = replace(program, costs=costs, lower=np.where(levels, lp.values, program.lower))
    links = program.matrix[:, own]
    graph = sparse.block_array([[None, links], [links.T, None]])
    row_blocks, blocks = np.split(connected_components(graph)[1], [links.shape[0]])
    open_blocks = np.unique(blocks[np.isin(own, open_decisions(lp))])
    decisions = np.bincount(blocks, program.integer[own])[open_blocks]
    if len(open_blocks) < 2 or decisions.max() > PARAMETERS.most_decisions:
        return None

    values = lp.values.copy()
    allowed = PARAMETERS.accuracy * float(np.abs(lp.program.costs) @ values) / len(open_blocks)

    def solve(some: Ints) -> None:
        for block in some.tolist():
            columns = np.append(own[blocks == block], np.flatnonzero(levels))
            part = _part(program, np.flatnonzero(row_blocks == block), columns)
            found = call_in_worker(run, _solve_block, part, allowed)
            if found is not None:
                values[own[blocks == block]] = found[~levels[columns]]

    threads = min(run.threads, len(open_blocks))
    side_by_side([partial(solve, open_blocks[k::threads]) for k in range(threads)], threads)
    return values


def _part(program: Program, rows: Ints, columns: Ints) -> Program:
    return replace(
        program,
        costs=program.costs[columns],
        lower=program.lower[columns],
        upper=program.upper[columns],
        integer=program.integer[columns],
        matrix=program.matrix[rows][:, columns],
        floors=program.floors[rows],
        equal=program.equal[rows],
    )


def _solve_block(report: Report, program: Program, allowed: float) -> Floats | None:
    # On so small a program, these heuristics and restarts take longer than the branching.
    heuristics = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
    highs = new_highs(
        mip_rel_gap=0.0,
        mip_abs_gap=allowed,
        mip_max_nodes=PARAMETERS.most_nodes,
        mip_allow_restart=False,
        **{f"mip_heuristic_run_{name}": False for name in heuristics},
    )
    load(highs, program, integer=True)
    run_highs(highs)
    solution = highs.getSolution()
    return np.array(solution.col_value) if solution.value_valid else None
