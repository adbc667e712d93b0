"""An electricity tariff: demand charges, and energy prices by the calendar or by date."""

from typing import Any

import numpy as np

from ..base.arrays import as_list
from ..base.immutable import Immutable
from .rate_rows import read_rates
from .rates import Rates
from .series import checked_series


class Tariff(Immutable):
    """Demand charges and energy prices, for `Instance.from_intervals`. Tariffs add up with ``+``.

    Parameters
    ----------
    rates
        A DataFrame or a list of mappings, one for each rate. ``charge`` is ``"demand"``, for a
        ``price`` per kW of the peak; ``"band"``, for a fee that depends on the peak; or
        ``"energy"`` or ``"export"``, for a price per kWh. ``months`` (``"Jun-Sep"``), ``days``
        (``"weekdays"``, ``"Sat, Sun"``) and ``hours`` (``"16-21"``, ``"22:30-6"``) say when it
        applies; by default always. Demand charges add up, and may have a ``name``. An energy price
        replaces earlier ones where they overlap. A rate with ``above`` is a further tier or band,
        from that many kW, or kWh a month. ``per="day"`` makes a demand price or a limit daily.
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

    @classmethod
    def by_date(
        cls, prices: Any, *, name: str | None = None, currency: str | None = None
    ) -> "Tariff":
        """Return the tariff of a pandas Series, or a mapping, from dates to the price of a kWh.

        Each price holds until the next, and the last for the usual step.
        """
        series = checked_series(prices, "prices")
        return cls(Rates(price_series=(series,)), name=name, currency=currency)

    def __add__(self, other: "Tariff") -> "Tariff":
        if not isinstance(other, Tariff):
            return NotImplemented
        name = " + ".join(filter(None, (self.name, other.name))) or None
        return Tariff(self.rates + other.rates, name=name, currency=self.currency or other.currency)

    def __repr__(self) -> str:
        title = "" if self.name is None else f"{self.name!r}, "
        n_charges = len(self.rates.demand_charges)
        n_prices = np.count_nonzero(np.unique(self.rates.energy_prices))
        n_prices += sum(len(series.values) for series in self.rates.price_series)
        return f"Tariff({title}{n_charges} demand charges, {n_prices} energy prices)"
