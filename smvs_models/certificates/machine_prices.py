"""What prices on the capacities of a fleet's machines, and on its moves, add to a bound.

Take prices λ ≥ 0 on each type's columns, and μ ≥ 0 on the limit of moves. No plan costs less than
it does once each job pays λ·loads where it runs and μ if it moves, each machine in use gets
λ·capacities back, and the plan gets μ × the limit. A job's *value* is the least that it then pays,
rejected or on any machine as if it had moved. It saves on that only by staying, for which its
machine must be in use. So each machine adds

    min(0, its cost − λ·capacities − what its present jobs save by staying),

with no choice of 0 if one of them is pinned. Types share prices: ``rows`` gives each type's row of
the table ``capacities``, and ``moves`` holds μ.
"""

import numpy as np

from ..base.arrays import Floats, Ints, Mask, dense
from ..instance import Instance
from ..model.fleet import NOWHERE
from ..model.placement import capacities
from .arithmetic import EPSILON, Arithmetic, Numbers, products, sums_by
from .validation import numbers, require
from .witnesses import Witness


class MachinePricing:
    """Works out one set of such prices. Its methods run while the arithmetic is active."""

    def __init__(self, instance: Instance, prices: Witness, arithmetic: Arithmetic) -> None:
        data, fleet = instance.data, instance.data.fleet
        is_plain = data.n_rows == data.n_jobs and not data.portions
        require(
            fleet is not None and is_plain, "Machines' prices need a fleet and no choice of modes."
        )
        assert fleet is not None
        table, self._rows, move_price = _checked(prices, len(fleet.types), instance.n_resources)
        require(fleet.max_moves < np.inf or move_price == 0, "Moves have a price but no limit.")
        self._fleet, self._arithmetic = fleet, arithmetic
        self._move_price = arithmetic.lift([move_price])
        columns, types = np.flatnonzero(table.any(axis=0)), np.arange(len(fleet.types))[:, None]
        self._table, self._loads = arithmetic.lift(table[:, columns]), dense(data.loads[:, columns])
        speeds = fleet.types.speeds[types, fleet.column_kinds[columns]]
        room = capacities(fleet, data.base_loads, types, columns) * speeds * (1 + 4 * EPSILON)
        # No machine holds more than all jobs together.
        self._room = np.clip(room, 0.0, self._loads.sum(axis=0) * (1 + 1e-9))
        self._arriving, self._staying = self._charges()

    @property
    def arrival_charges(self) -> Numbers:
        """By job, the least that it pays on any machine, with the cost and the price of a move."""
        fleet = self._fleet
        moving = self._arithmetic.lift(fleet.move_costs) + self._move_price
        return np.asarray(self._arriving + np.where(fleet.current == NOWHERE, 0, moving))

    def terms(self, values: Numbers, accepting: Numbers) -> Numbers:
        """Return what machines and moves add, given the jobs' values and costs before charges."""
        fleet, types, lift = self._fleet, self._fleet.types, self._arithmetic.lift
        refunds = (self._table[self._rows] * lift(self._room)).sum(axis=1)
        balances = lift(types.costs) - refunds
        jobs = np.flatnonzero((fleet.current >= 0) & (accepting < np.inf))
        homes, positions = np.unique(fleet.current[jobs], return_inverse=True)
        savings = values[jobs] - accepting[jobs] - self._staying[jobs]
        savings = np.where(fleet.pinned[jobs], savings, np.maximum(savings, 0))
        at_home = balances[types.of(homes)] - sums_by(positions, savings[None], len(homes))[0]
        is_held = np.isin(homes, fleet.current[fleet.pinned])
        others = types.counts - np.bincount(types.of(homes), minlength=len(types))
        others = lift(np.minimum(others, fleet.n_jobs))
        terms = [
            np.where(is_held, at_home, np.minimum(at_home, 0)),
            others * np.minimum(balances, 0),
            -self._move_price * lift([min(fleet.max_moves, fleet.n_jobs)]),
        ]
        if not self._arithmetic.exact:  # Large numbers cancel within these terms.
            cancelled = (
                refunds @ others + refunds[types.of(homes)].sum() + np.abs(values[jobs]).sum()
            )
            terms.append(np.array([-(16 + self._room.shape[1]) * EPSILON * cancelled]))
        return np.concatenate(terms)

    def _charges(self) -> tuple[Numbers, Numbers]:
        """Return by job its least charge on a machine that could take it, and that where it is."""
        fleet = self._fleet
        keys = np.column_stack([self._loads, fleet.classes])
        _, firsts, kinds = np.unique(keys, True, True, axis=0)
        loads, kinds = self._loads[firsts], kinds.ravel()
        everywhere = np.ones((len(self._table), len(loads)), dtype=bool)
        charges = products(self._table, loads, everywhere).reshape(everywhere.shape)
        usable = np.array([self._takes(row, firsts) for row in range(len(self._table))])
        # For a job that fits nowhere, any charge is a true one.
        least = np.where(usable, charges, charges.max(axis=0)).min(axis=0)
        return least[kinds], charges[self._rows[fleet.types.of(fleet.current)], kinds]

    def _takes(self, row: int, jobs: Ints) -> Mask:
        """Marks some jobs, among them all that fit on a type with this row of prices."""
        fleet, types = self._fleet, self._rows == row
        fits = (self._loads[jobs] <= self._room[types].max(axis=0, initial=0.0)).all(axis=1)
        return np.asarray(fits & fleet.allowed[:, types][fleet.classes[jobs]].any(axis=1))


def _checked(prices: Witness, n_types: int, n_columns: int) -> tuple[Floats, Ints, float]:
    keys = set(prices) == {"capacities", "rows", "moves"}
    require(keys, "Machines' prices must have capacities, rows and moves.")
    n_rows = min(max(np.size(prices["capacities"]) // max(n_columns, 1), 1), n_types)
    table = numbers(prices["capacities"], (n_rows, n_columns), "prices of capacities")
    rows = numbers(prices["rows"], (n_types,), "rows of the machines' prices")
    (move_price,) = numbers(prices["moves"], (1,), "prices of moves")
    require(np.isin(rows, np.arange(n_rows)), "A type of machine has no row of prices.")
    require(np.append(table, move_price) >= 0, "The price of a capacity or a move is negative.")
    return table, rows.astype(np.int64), float(move_price)
