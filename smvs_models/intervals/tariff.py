"""An electricity tariff: demand charges and energy prices by month, day and time of day."""

from typing import Any

import numpy as np

from ..base.arrays import as_list
from ..base.immutable import Immutable
from .rates import Rates, read_rates


class Tariff(Immutable):
    """Demand charges and energy prices, for `Instance.from_intervals`.

    Parameters
    ----------
    rates
        A DataFrame or a list of mappings, one for each rate. ``charge`` is ``"demand"``, for a
        ``price`` per kW of the highest quarter hour, or ``"energy"``, for a price per kWh.
        ``months`` (``"Jun-Sep"``), ``days`` (``"weekdays"``, ``"Sat, Sun"``) and ``hours``
        (``"16-21"``, ``"22:30-6"``) say when it applies; by default always. Demand charges add
        up, and may have a ``name``. An energy price replaces earlier ones where they overlap.
    name, currency
        For reports.
    """

    name: str | None
    currency: str | None
    #: For the package's own use; its form is no promise.
    rates: Rates

    def __init__(self, rates: Any, *, name: str | None = None, currency: str | None = None) -> None:
        if hasattr(rates, "columns"):
            rates = rates.to_dict("records")
        if not isinstance(rates, Rates):
            rates = read_rates(as_list(rates, "rates"), lambda row: f"rates[{row}]")
        self._store(name=name, currency=currency, rates=rates)

    def __repr__(self) -> str:
        title = "" if self.name is None else f"{self.name!r}, "
        n_charges = len(self.rates.demand_charges)
        n_prices = np.count_nonzero(np.unique(self.rates.energy_prices))
        return f"Tariff({title}{n_charges} demand charges, {n_prices} energy prices)"

    def _per(self, kilowatts: float) -> "Tariff":
        return scaled(self, kilowatts)

    _demand_charges = property(lambda self: self.rates.demand_charges)
    _energy_prices = property(lambda self: self.rates.energy_prices)
    _left_out = property(lambda self: self.rates.left_out)


def scaled(tariff: Tariff, factor: float) -> Tariff:
    """Return the tariff with every price times a factor."""
    return Tariff(tariff.rates.scaled(factor), name=tariff.name, currency=tariff.currency)
