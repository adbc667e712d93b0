"""Prices on the machines' capacities and on moves, from a linear program that lets jobs split.

They give the certificate, and the prices that column generation starts from.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from smvs_models import Certificate, Instance, Prices
from smvs_models.base.arrays import Floats, Ints

from ..backends.highs import Status, new_highs, run_highs
from .estate import Estate, Translation
from .patterns import PatternModel, pattern_model


@dataclass(frozen=True)
class CapacityParameters:
    #: Each model has prices of its own if the program then has at most this many loads.
    entries: int = 110_000
    #: Beyond this many, there is no program.
    most_entries: int = 2_000_000
    #: Up to this many columns, the interior point method is the quicker.
    interior_columns: int = 30


PARAMETERS = CapacityParameters()


class CapacityPrices(NamedTuple):
    """A table of prices by column, each model's row of it, a move's price, and each job's worth."""

    table: Floats
    rows: Ints
    moves: float
    jobs: Floats


def capacity_prices(estate: Estate, seconds: float) -> CapacityPrices:
    """Return prices by model, or else one row for all, or zeros if even that is too slow."""
    model = pattern_model(estate, with_homes=estate.limits_moves, with_groups=False)
    entries, n_columns = int(np.count_nonzero(model.loads)), estate.loads.shape[1]
    by_model, common = np.arange(estate.n_models), np.zeros(estate.n_models, dtype=np.int64)
    choices = [by_model] * int(1 < estate.n_models <= PARAMETERS.entries / max(entries, 1))
    choices += [common] * int(entries <= PARAMETERS.most_entries)
    for rows in choices if model.n_kinds else ():
        solver = "ipm" if n_columns <= PARAMETERS.interior_columns else "simplex"
        highs = new_highs(time_limit=min(seconds, 1e9), solver=solver)
        _load_program(highs, model, rows)
        if run_highs(highs) == Status.kOptimal:
            duals = np.maximum(highs.getSolution().row_dual, 0.0) * model.unit
            size = (rows[-1] + 1) * n_columns
            jobs, table, rest = np.split(duals, [model.n_kinds, model.n_kinds + size])
            worth = np.append(jobs, 0.0)[model.kinds]
            return CapacityPrices(table.reshape(-1, n_columns), rows, rest[0], worth)
    return CapacityPrices(np.zeros((1, n_columns)), common, 0.0, np.zeros(estate.n_jobs))


def certificate(
    instance: Instance, translation: Translation, prices: CapacityPrices
) -> Certificate:
    table = np.zeros((len(prices.table), instance.n_resources))
    table[:, translation.columns] = prices.table * translation.scales
    rows, moves = prices.rows[translation.models], np.array([prices.moves])
    case = Prices.proven(
        instance,
        np.zeros(instance.n_resources),
        [{}] * len(instance.penalty.terms),
        peak_prices=[np.zeros(len(members)) for members in instance.data.peak_members],
        machine_prices={"capacities": table, "rows": rows, "moves": moves},
    )
    return Certificate((case,))


def _load_program(highs: Any, model: PatternModel, rows: Ints) -> None:
    """Columns are jobs that arrive at a row's machines, stay or are left out, and open machines.

    Rows cover the kinds, hold the loads, limit the moves, and let jobs stay on open machines only.
    """
    estate, pool_rows, n_rows = model.estate, rows[model.models], int(rows.max()) + 1
    usable = np.ones((n_rows, model.n_kinds), dtype=bool)
    if n_rows > 1:
        usable = estate.allowed[estate.classes[model.examples]].T
        usable = usable & [(model.loads <= room).all(axis=1) for room in estate.generous_room]
    targets, arriving = usable.nonzero()
    stays, loads = model.residents.tocoo(), sparse.csr_array(model.loads)
    moves = sparse.csr_array(-1.0 * model.may_move[arriving][None])
    openings = sparse.coo_array(
        (stays.data, (np.arange(stays.nnz), stays.row)), (stays.nnz, len(pool_rows))
    )
    kinds = sparse.eye_array(model.n_kinds, format="csc")
    matrix = sparse.block_array(
        [
            [kinds[:, arriving], kinds[:, stays.col], kinds, None],
            [
                -_by_row(loads[arriving], targets, n_rows),
                -_by_row(loads[stays.col], pool_rows[stays.row], n_rows),
                None,
                _by_row(sparse.csr_array(model.room), pool_rows, n_rows),
            ],
            [moves, None, None, None],
            [None, -sparse.eye_array(stays.nnz), None, openings],
        ],
        format="csr",
    )
    costs = [
        model.move_costs[arriving],
        np.zeros(stays.nnz),
        model.leaving_costs * model.unit,
        model.costs,
    ]
    leaving = np.where(model.leaving_costs < 0, model.whole.jobs, np.inf)
    upper = np.concatenate([np.full(len(arriving) + stays.nnz, np.inf), leaving, model.counts])
    floors = np.zeros(matrix.shape[0])
    floors[: model.n_kinds] = model.whole.jobs
    floors[-1 - stays.nnz] = -estate.max_moves if estate.limits_moves else -np.inf
    scaled = np.minimum(np.concatenate(costs) / model.unit, 1e9)
    highs.addCols(len(upper), scaled, np.zeros(len(upper)), upper, 0, [], [], [])
    entries = matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(len(floors), floors, np.full(len(floors), np.inf), matrix.nnz, *entries)


def _by_row(vectors: Any, rows: Ints, n_rows: int) -> Any:
    """Return a column for each vector, with its entries in the block of its row of prices."""
    entries, (count, width) = vectors.tocoo(), vectors.shape
    places = rows[entries.row] * width + entries.col, entries.row
    return sparse.coo_array((entries.data, places), (n_rows * width, count))
