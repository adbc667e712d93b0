"""What a tariff charges."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Mask, frozen
from ..base.errors import InputError
from .rate_times import WEEKS
from .series import Series


class Tier(NamedTuple):
    """The ``price`` of each kW or kWh ``above`` a level, and a ``fee`` for passing that level."""

    above: float
    price: float
    fee: float = 0.0


@dataclass(frozen=True, eq=False)
class Ratchet:
    """Demand is billed as at least a ``share`` of the peak at ``times`` of some earlier months."""

    share: float
    n_months: int
    times: Mask


@dataclass(frozen=True, eq=False)
class Charge:
    """Prices on the peak, or on the energy, of some quarter hours of the calendar.

    Attributes
    ----------
    tiers
        In rising order, from 0.
    period
        ``"month"`` or ``"day"``, if the source says what a demand price, or the limit of an energy
        tier, is for. What is for a day counts once for each day of a month.
    window
        The minutes over which demand is a mean, if the source states them.
    """

    name: str
    times: Mask
    tiers: tuple[Tier, ...]
    period: str | None = None
    window: float | None = None
    ratchet: Ratchet | None = None

    @property
    def is_free(self) -> bool:
        return not any(tier.price or tier.fee for tier in self.tiers)


def _free() -> Floats:
    return np.broadcast_to(0.0, WEEKS)


@dataclass(frozen=True, eq=False)
class Rates:
    """The prices of a tariff.

    Attributes
    ----------
    demand_charges
        Each is on the highest mean load among its times.
    energy_prices, export_prices
        What an imported kWh costs, and what an exported one earns, at each time of the calendar.
    energy_tiers
        What a month's energy costs on top of ``energy_prices``, which hold the cheapest tier's.
    price_series
        Prices of a kWh by date, which come on top too.
    left_out, left_out_of_exports
        What the source charges for besides; the second matters only to a site that exports.
    """

    demand_charges: tuple[Charge, ...] = ()
    energy_prices: Floats = field(default_factory=_free)
    export_prices: Floats = field(default_factory=_free)
    energy_tiers: tuple[Charge, ...] = ()
    price_series: tuple[Series, ...] = ()
    left_out: tuple[str, ...] = ()
    left_out_of_exports: tuple[str, ...] = ()

    def __add__(self, other: "Rates") -> "Rates":
        return Rates(
            self.demand_charges + other.demand_charges,
            frozen(self.energy_prices + other.energy_prices),
            frozen(self.export_prices + other.export_prices),
            self.energy_tiers + other.energy_tiers,
            self.price_series + other.price_series,
            tuple(dict.fromkeys(self.left_out + other.left_out)),
            tuple(dict.fromkeys(self.left_out_of_exports + other.left_out_of_exports)),
        )

    @property
    def prices_energy(self) -> bool:
        return bool(self.energy_prices.any() or self.energy_tiers or self.price_series)

    def check_billing(self, billing: str | None) -> None:
        """Refuse to charge a month's demand price every day."""
        monthly = [each for each in self.demand_charges if each.period == "month"]
        if billing == "day" and not all(charge.is_free for charge in monthly):
            raise InputError(
                "The tariff's demand prices are for a month, and billing by day would charge them "
                "every day. Bill by month, or give a table of rates with prices for a day."
            )


def above_cheapest(tiers: tuple[Tier, ...]) -> tuple[float, tuple[Tier, ...]]:
    """Split energy tiers into their lowest price and the rest, which a rising curve can state."""
    cheapest = min(tier.price for tier in tiers)
    return cheapest, tuple(Tier(tier.above, round(tier.price - cheapest, 12)) for tier in tiers)
