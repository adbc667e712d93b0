from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs import InputError, Instance, Linear, Peak, SmvsWarning, Tariff, read, write
from smvs_models.building.energy import prices_imports
from smvs_models.derived.bill import utility_bill
from smvs_models.generate import site_instance
from smvs_models.generate.sites import SITE_TARIFFS

MONDAY = datetime(2025, 1, 6)
FLAT = [{"charge": "demand", "price": 10}, {"charge": "energy", "price": 0.2}]


def hourly(*values, start=MONDAY):
    return {start + timedelta(hours=hour): value for hour, value in enumerate(values)}


def site(rates=FLAT, start=0.0, end=1.0, power=10, **options):
    """Return one job, with its times in hours from a Monday's midnight."""
    times = ([MONDAY + timedelta(hours=hours)] for hours in (start, end))
    tariff = None if rates is None else Tariff(rates)
    return Instance.from_intervals(*times, [power], Linear([0]), **{"tariff": tariff} | options)


def with_and_without(instance):
    return instance.objective([]), instance.objective([0])


def lines(instance):
    bill = utility_bill(instance.data, instance.resource_totals(np.array([False])))
    assert bill.total == pytest.approx(instance.objective([]))
    return [(e.charge, round(e.quantity, 6), e.price and round(e.price, 6)) for e in bill.lines]


def test_the_bill_takes_in_the_base():
    assert with_and_without(site(base_load=hourly(5, 12))) == pytest.approx((155.4, 123.4))


def test_export_earns_its_own_price_and_never_more_than_import_costs():
    solar = {"generation": hourly(4, 6)}
    assert with_and_without(site(**solar)) == pytest.approx((61.2, 0))
    assert with_and_without(site(**solar, export_price=0.05)) == pytest.approx((60.9, -0.5))
    assert with_and_without(site(**solar, export_price=9)) == pytest.approx((60, -2))
    assert lines(site([*FLAT, {"charge": "export", "price": 0.05}], **solar)) == [
        ("demand", 6, 10),
        ("energy", 6, 0.2),
        ("export", 6, 0.05),
    ]


def test_only_quarter_hours_that_can_go_either_way_have_a_bend():
    instance = site(FLAT[1:], end=3, base_load=hourly(5, -5, -50, -5))
    assert (instance.n_resources, len(instance.peaks)) == (16, 4)
    assert all(map(prices_imports, instance.replace(peaks=instance.peaks).data.peaks))


def test_only_the_months_of_the_jobs_are_billed():
    days = pd.date_range("2024-12-01", "2025-02-28", freq="D")
    instance = site(base_load=pd.Series(days.month * 1.0, days))
    assert instance.objective([0]) == pytest.approx(10 + 31 * 24 * 0.2)


def test_a_maximum_holds_for_the_base_and_the_jobs_at_every_instant():
    base = {MONDAY + timedelta(minutes=5 * k): 9 * (k == 7) for k in range(24)}
    assert site(base_load=base, max_loads=19).objective([]) > 0
    with pytest.raises(InputError, match="overloads"):
        site(base_load=base, max_loads=18).objective([])
    with pytest.raises(InputError, match="alone is 9 at 2025-01-06 00:35, above the maximum of 8"):
        site(base_load=base, max_loads=8)


def test_a_base_load_needs_no_tariff():
    base = hourly(3, *[0] * 23, 7, 1)
    assert with_and_without(site(None, base_load=base)) == (13, 7)
    assert with_and_without(site(None, base_load=base, billing="day")) == (20, 10)
    assert site(None, base_load=base, peaks=[Peak(price=2)], peak_floor=9).objective([0]) == 18


def test_a_job_outside_the_readings_is_refused():
    with pytest.raises(InputError, match="to 2025-01-06 03:00 is outside the readings"):
        site(end=3, base_load=hourly(1, 1))


def test_a_floor_is_paid_even_for_hours_that_no_job_can_use():
    rates = [*FLAT, {"charge": "demand", "price": 3, "hours": "16-21", "name": "evenings"}]
    assert with_and_without(site(rates, peak_floor=4)) == pytest.approx((114, 52))
    assert with_and_without(site(rates, peak_floor={"Evenings": 4})) == pytest.approx((114, 12))
    assert lines(site(rates, peak_floor=15))[:2] == [("demand", 15, 10), ("evenings", 15, 3)]
    with pytest.raises(InputError, match=r"no demand charge: 'night'.*demand, evenings"):
        site(rates, peak_floor={"night": 4})


@pytest.mark.parametrize(("window", "peak"), [("5min", 12), (None, 8), ("30min", 4), (1, 2)])
def test_demand_is_the_mean_over_the_window(window, peak):
    instance = site(end=1 / 6, power=12, demand_window=window)
    assert lines(instance) == [("demand", peak, 10), ("energy", 2, 0.2)]


def test_tiers_pay_block_by_block():
    rates = [
        *FLAT,
        *({"charge": c, "price": p, "above": 4} for c, p in (("demand", 1), ("energy", 0.1))),
    ]
    assert lines(site(rates)) == [
        ("demand", 4, 10),
        ("demand above 4 kW", 6, 1),
        ("energy", 4, 0.2),
        ("energy above 4 kWh", 6, 0.1),
    ]
    assert site(rates, peak_floor=7).objective([0]) == pytest.approx(43)


@pytest.mark.parametrize(("power", "fee"), [(0, 20), (5, 20), (5.1, 35), (10, 35), (99, 80)])
def test_a_band_ends_at_its_limit(power, fee):
    bands = [{"charge": "band", "price": p, "above": a} for p, a in ((20, 0), (35, 5), (80, 10))]
    instance = site(bands, power=power, base_load=hourly(0, 0))
    assert instance.objective([]) == fee
    assert lines(instance) == [("band", power, None), *[("energy", power, 0)] * bool(power)]


def test_a_daily_price_counts_for_each_day():
    daily = [{"charge": "demand", "price": 0.5, "per": "day"}]
    assert site(daily).objective([]) == 0.5 * 31 * 10
    assert site(daily, end=25, billing="day").objective([]) == 0.5 * 2 * 10


def test_tariffs_add_up_and_prices_may_be_negative():
    tariffs = [Tariff(FLAT), Tariff.by_date(hourly(0.1, -0.5))]
    assert site(start=0.5, end=2, tariff=tariffs).objective([]) == pytest.approx(100 + 1.5 - 3)
    with pytest.raises(InputError, match="prices has no price for 2025-01-06 02:00"):
        site(end=3, tariff=tariffs)


def test_tiers_that_solar_makes_uncertain_are_named():
    rates = [FLAT[1], {"charge": "energy", "price": 0.3, "above": 4}]
    with pytest.warns(SmvsWarning, match="count the jobs' energy in full"):
        instance = site(rates, generation=hourly(4, 4))
    assert "tiers" in utility_bill(instance.data).left_out[0]


def test_the_meter_and_its_totals_are_shared_by_all_machines():
    rates = [*FLAT, {"charge": "energy", "price": 0.1, "above": 4}]
    alone = site(rates, base_load=hourly(1, 2), demand_window="30min", max_loads=50)
    placed = alone.on_machines(2, shared=[])
    assert placed.objective({0: placed.modes.names[1]}) == pytest.approx(alone.objective([]))


def test_a_load_in_watts_is_billed_as_its_kilowatts(tmp_path):
    rates = [*FLAT, {"charge": "demand", "price": 1, "above": 4}]
    rates += [{"charge": "energy", "price": 0.1, "above": 4}]
    jobs = pd.DataFrame({"from": [MONDAY], "power (W)": [10_000], "cost": [0]})
    options = {"base_load": hourly(1, -2), "peak_floor": 5, "export_price": 0.2}
    instance = read(jobs, start_time="from", duration=1, tariff=rates, **options)
    assert with_and_without(instance) == pytest.approx(with_and_without(site(rates, **options)))
    assert lines(instance) == lines(site(rates, **options))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data())
def test_the_objective_is_the_bill_of_a_meter_that_is_read_every_minute(data):
    def whole(least, most, count=None):
        numbers = st.integers(least, most)
        return data.draw(
            numbers if count is None else st.lists(numbers, min_size=count, max_size=count)
        )

    base, prices = np.array(whole(-9, 9, 9), float), np.array(whole(-2, 9, 3)) / 10
    floor, export, limit = whole(0, 12), whole(0, 5) / 10, whole(1, 12)
    first, second = whole(1, 9), whole(0, 9)
    window = data.draw(st.sampled_from([5, 15, 30, 60]))
    starts, lengths, power = np.array(whole(0, 90, 3)), np.array(whole(1, 90, 3)), whole(0, 9, 3)
    rates = [
        {"charge": "demand", "price": first},
        {"charge": "demand", "price": second, "above": limit},
    ]
    instance = Instance.from_intervals(
        *(
            [MONDAY + timedelta(minutes=int(m)) for m in times]
            for times in (starts, starts + lengths)
        ),
        power,
        Linear([0] * 3),
        tariff=[Tariff(rates), Tariff.by_date(hourly(*prices))],
        base_load={MONDAY + timedelta(minutes=20 * k): kw for k, kw in enumerate(base)},
        export_price=export,
        peak_floor=floor,
        demand_window=f"{window}min",
    )
    net = base.repeat(20)
    for start, length, kilowatts in zip(starts, lengths, power, strict=True):
        net[start : start + length] += kilowatts
    peak = max(net.reshape(-1, window).mean(axis=1).max(), floor)
    energy, buy = net.reshape(-1, 15).mean(axis=1) / 4, prices.repeat(4)
    expected = first * min(peak, limit) + second * max(peak - limit, 0)
    expected += energy @ np.where(energy > 0, buy, np.minimum(buy, export))
    assert instance.objective([]) == pytest.approx(expected, abs=1e-9)
    bill = utility_bill(instance.data, instance.resource_totals(np.zeros(3, dtype=bool)))
    assert bill.total == pytest.approx(expected, abs=1e-9)
    assert bill.net == pytest.approx(energy * 4)


@pytest.mark.parametrize("tariff", SITE_TARIFFS)
def test_a_generated_site_keeps_its_bill_in_a_file(tariff, tmp_path):
    instance = site_instance(8, tariff=tariff, flexible_share=0.5, seed=3)
    write(instance, tmp_path / "site.json")
    write(site_instance(8, tariff=tariff, flexible_share=0.5, seed=3), tmp_path / "again.json")
    assert (tmp_path / "site.json").read_bytes() == (tmp_path / "again.json").read_bytes()
    data = read(tmp_path / "site.json").data
    plan = data.portions.filled(data.first_rows)
    stored, built = (utility_bill(each, each.totals(plan)) for each in (data, instance.data))
    assert stored.lines == built.lines
    assert [peak.energy for peak in data.peaks] == [peak.energy for peak in instance.data.peaks]
    assert stored.total == pytest.approx(sum(data.costs(plan)))
    assert min(stored.generation.max(), stored.building.min(), -utility_bill(data).net.min()) > 0
