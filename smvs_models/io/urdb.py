"""Tariffs as the OpenEI Utility Rate Database records them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, frozen
from ..base.errors import InputError, warn
from ..intervals.rate_times import WEEKS, time_of_day
from ..intervals.rates import Charge, Ratchet, Rates, Tier, above_cheapest
from ..intervals.tariff import Tariff
from .urdb_record import Period, Record

#: What a record may charge for that is not modelled, by the start of its keys.
_NOT_MODELLED = {
    "demandratchet": "a demand ratchet that names no months to look back on",
    "coincidentratestructure": "coincident demand charges",
    "demandreact": "a charge for reactive power",
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum charge",
    "annualmincharge": "a minimum charge",
    "fueladjustmentsmonthly": "monthly fuel adjustments",
    "energyattrs": "whatever its notes on energy charge",
    "demandattrs": "whatever its notes on demand charge",
}
_FIXED_CHARGES = ("fixedchargefirstmeter", "fixedchargeeaaddl", "fixedmonthlycharge", "fixedattrs")
_OTHER_NETTING = ("buy all sell all", "net billing hourly", "net billing instantaneous")


def tariff_from_urdb(document: Any, label: str | None = None) -> Tariff:
    """Read the record with a label, or else the only one. Fixed charges are left out."""
    record = Record.chosen(document, label)
    _warn_of_unpriced_periods(record)
    rates = _energy_rates(record) + _demand_rates(record)
    rates += Rates(left_out=tuple(_not_modelled(record)))
    if rates.left_out:
        warn(f"The tariff has what smvs does not model: {'; '.join(rates.left_out)}.")
    # They change no plan, so the report names them but no warning does.
    if any(map(record.states, _FIXED_CHARGES)):
        rates = Rates(left_out=("fixed charges",)) + rates
    currency = "USD" if record.text("country").upper() in ("", "USA") else None
    return Tariff(rates, name=record.text("name") or None, currency=currency)


def _warn_of_unpriced_periods(record: Record) -> None:
    """A schedule that is all 0 is only a blank; any other shows that rates were lost."""
    for kind in ("energy", "demand"):
        schedules = [record.text(f"{kind}{days}schedule") for days in ("weekday", "weekend")]
        if f"{kind}ratestructure" not in record.fields and re.search("[1-9]", str(schedules)):
            warn(f"The tariff has {kind} periods but no {kind}ratestructure, so they are free.")


def _not_modelled(record: Record) -> Iterator[str]:
    for key in filter(record.states, record.fields):
        yield from (words for start, words in _NOT_MODELLED.items() if key.startswith(start))


def _calendar(record: Record, kind: str, count: int) -> Ints:
    """Return the period at each time of the calendar."""
    weekdays, weekends = (
        record.indices(f"{kind}{days}schedule", (12, 24), count).repeat(4, axis=1)
        for days in ("weekday", "weekend")
    )
    return np.stack([weekdays] * 5 + [weekends] * 2, axis=1)


def _energy_rates(record: Record) -> Rates:
    periods = record.periods("energyratestructure")
    if not periods:
        return Rates()
    in_force = _calendar(record, "energy", len(periods))
    prices = np.array([period.tiers[0].price for period in periods])[in_force]
    tiers, left_out = [], []
    for month in range(12):
        used = [periods[number] for number in np.unique(in_force[month]).tolist()]
        if fault := _why_tiers_are_no_curve(used):
            left_out.append(f"{fault}, of which the first tier is used")
        elif len(used[0].tiers) > 1:
            cheapest, above = above_cheapest(used[0].tiers)
            prices[month] += cheapest - used[0].tiers[0].price
            times = np.broadcast_to((np.arange(12) == month)[:, None, None], WEEKS)
            tiers.append(Charge("energy", times, above, "day" if used[0].is_daily else "month"))
    rule = record.text("dgrules")
    return Rates(
        energy_prices=frozen(prices),
        export_prices=_export_prices(record, periods, in_force, prices),
        energy_tiers=tuple(tiers),
        left_out=tuple(left_out),
        left_out_of_exports=(f"the rule {rule}",) if rule.lower() in _OTHER_NETTING else (),
    )


def _why_tiers_are_no_curve(periods: list[Period]) -> str:
    """A month's tiers are a curve of its total if each adds the same in all of its periods."""
    for period in periods:
        if len(period.tiers) > 1 and not period.units <= {"", "kwh", "kwh daily"}:
            return f"energy tiers in {max(period.units, key=len).replace('kw', 'kW'):.20}"
    shapes = {(above_cheapest(p.tiers)[1], p.is_daily and len(p.tiers) > 1) for p in periods}
    return "energy tiers that time-of-use periods share" if len(shapes) > 1 else ""


def _export_prices(record: Record, periods: list[Period], in_force: Ints, buy: Floats) -> Floats:
    sell = np.array([period.sell for period in periods])[in_force]
    nets = record.states("usenetmetering") or record.text("dgrules").lower() == "net metering"
    return frozen(buy if nets and not sell.any() else sell)


def _demand_rates(record: Record) -> Rates:
    flat, by_time = list(_flat_charges(record)), list(_time_of_use_charges(record))
    left_out = [
        f"demand in {record.text(key):.20}, which is priced as kW"
        for key in ("flatdemandunit", "demandrateunit")
        if record.text(key).lower().removesuffix("daily").strip() not in ("", "kw")
    ]
    if ratchet := _ratchet(record):
        if any(not charge.is_free for charge in flat):
            flat = [replace(charge, ratchet=ratchet) for charge in flat]
            left_out += ["any ratchet on time-of-use demand"] if by_time else []
        else:
            by_time = [
                replace(charge, ratchet=replace(ratchet, times=ratchet.times & charge.times))
                for charge in by_time
            ]
    elif record.states("lookbackpercent"):
        left_out.append(_NOT_MODELLED["demandratchet"])
    window = record.number("demandwindow") or None
    if window and (window < 0 or window % 1 or 24 * 60 % window):
        left_out.append(f"demand over {window:g} minutes, for which 15 are used")
        window = None
    charges = tuple(replace(charge, window=window) for charge in (*flat, *by_time))
    return Rates(charges, left_out=tuple(left_out))


def _flat_charges(record: Record) -> Iterator[Charge]:
    periods = record.periods("flatdemandstructure")
    months = np.zeros(12, dtype=np.int64)
    if len(periods) > 1 or (periods and "flatdemandmonths" in record.fields):
        months = record.indices("flatdemandmonths", (12,), len(periods))
    for number in np.unique(months).tolist() if periods else ():
        times = np.broadcast_to((months == number)[:, None, None], WEEKS)
        tiers = _demand_tiers(periods[number])
        yield Charge("demand", times, tiers, _paid_for(record, "flatdemandunit"))


def _time_of_use_charges(record: Record) -> Iterator[Charge]:
    periods = record.periods("demandratestructure")
    if not periods:
        return
    in_force = _calendar(record, "demand", len(periods))
    for number in np.unique(in_force).tolist():
        times = frozen(in_force == number)
        edges = np.flatnonzero(np.diff(times.any(axis=(0, 1)), prepend=False, append=False))
        hours = ["–".join(map(time_of_day, pair)) for pair in edges.reshape(-1, 2).tolist()]
        name, tiers = f"demand {' and '.join(hours)}", _demand_tiers(periods[number])
        charge = Charge(name, times, tiers, _paid_for(record, "demandrateunit"))
        if not charge.is_free:
            yield charge


def _demand_tiers(period: Period) -> tuple[Tier, ...]:
    if any(tier.price < 0 for tier in period.tiers):
        raise InputError(f"{period.place} is negative; a demand price must be 0 or more.")
    return period.tiers


def _paid_for(record: Record, unit_key: str) -> str:
    return "day" if "daily" in record.text(unit_key).lower() else "month"


def _ratchet(record: Record) -> Ratchet | None:
    share = record.number("lookbackpercent")
    if not share:
        return None
    if not 0 < share <= 1:
        raise InputError(f"lookbackpercent is {share:g}; it is a fraction, such as 0.8.")
    n_months = record.number("lookbackrange")
    if not 0 <= n_months <= 120:
        raise InputError(f"lookbackrange is {n_months:g}; it counts months, up to 120.")
    if n_months >= 1:
        return Ratchet(share, int(n_months), np.broadcast_to(True, WEEKS))
    if not record.states("lookbackmonths"):
        return None
    marked = record.flags("lookbackmonths", 12)
    return Ratchet(share, 11, np.broadcast_to(marked[:, None, None], WEEKS))
