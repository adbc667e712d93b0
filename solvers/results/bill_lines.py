"""The lines of a utility's bill, each beside the same line for the baseline."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from smvs_models import InputError, Instance
from smvs_models.base.arrays import Floats
from smvs_models.building.energy import prices_imports
from smvs_models.derived.bill import BillLine, utility_bill
from smvs_models.model.data import InstanceData
from smvs_models.model.peaks import Period
from smvs_models.model.solution import Solution

from .baseline import Baseline

QUARTERS_AN_HOUR = 4


class ComparedLine(NamedTuple):
    """A `BillLine`, with the baseline's figures. They are NaN if no baseline fits."""

    period: Period
    charge: str
    unit: str
    price: float | None
    quantity_before: float
    quantity: float
    cost_before: float
    cost: float


def compared_lines(
    instance: Instance, baseline: Baseline | None, solution: Solution
) -> list[ComparedLine] | None:
    """Return the lines that either plan is billed for, or None if there is no tariff."""
    data = instance.data
    bill = utility_bill(data, data.totals(solution))
    if bill is None:
        return None
    earlier = None
    if baseline is not None and baseline.cost < np.inf:
        earlier = utility_bill(data, data.totals(baseline.solution))
    before, after = _by_kind(earlier.lines if earlier else ()), _by_kind(bill.lines)
    unknown = 0.0 if earlier else np.nan
    lines = []
    for key, (line, *_) in sorted((before | after).items(), key=lambda item: _place(item[1][0])):
        old, new = before.get(key, []), after.get(key, [])
        quantities = sum((each.quantity for each in old), unknown), sum(n.quantity for n in new)
        costs = sum((each.cost for each in old), unknown), sum(each.cost for each in new)
        lines.append(
            ComparedLine(line.period, line.charge, line.unit, line.price, *quantities, *costs)
        )
    return lines


def _by_kind(lines: Sequence[BillLine]) -> dict[Hashable, list[BillLine]]:
    found: dict[Hashable, list[BillLine]] = {}
    for line in lines:
        found.setdefault((line.period, line.charge, line.price, line.peak), []).append(line)
    return found


def _place(line: BillLine) -> tuple[Any, ...]:
    """By month, demand comes first, then energy from the cheapest, and then credits."""
    if line.peak is not None:
        return line.month.start, 0, line.peak
    return line.month.start, 1, line.charge == "export", line.charge, line.price or 0.0


def energy_prices(data: InstanceData) -> Floats:
    """Return by resource the price of energy that the costs of modes and the constant hold."""
    axes = data.columns
    if axes.meter is None or axes.energy_prices is None or axes.export_prices is None:
        return np.zeros(data.n_resources)
    buy, sell = (
        np.append(a.labels, 0.0)[a.codes] for a in (axes.energy_prices, axes.export_prices)
    )
    # A settled past may have lifted the base above 0 where the building alone exports.
    exports = data.base_loads < 0
    for peak in filter(prices_imports, data.peaks):
        exports[peak.members] = True
    prices: Floats = np.where(exports, sell, buy)
    return prices * (axes.meter.kilowatts / QUARTERS_AN_HOUR)


def bill_frame(instance: Instance, baseline: Baseline | None, solution: Solution) -> Any:
    import pandas as pd

    lines = compared_lines(instance, baseline, solution)
    if lines is None:
        raise InputError("There is no bill, because the instance holds no tariff's prices.")
    frame = pd.DataFrame(lines, columns=ComparedLine._fields)
    frame["period"] = pd.to_datetime([line.period.start for line in lines])
    return frame.astype(dict.fromkeys(ComparedLine._fields[3:], float))
