"""Bills by month against those of NREL's System Advisor Model, to the cent."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from smvs_models import Instance, Linear, SmvsWarning, read_tariff
from smvs_models.derived.bill import utility_bill

utility_rate = pytest.importorskip("PySAM.Utilityrate5")
rate_tools = pytest.importorskip("PySAM.UtilityRateTools")

# SAM's year begins on a Monday, as 2018 did.
QUARTERS = pd.date_range("2018-01-01", "2019-01-01", freq="15min", inclusive="left")
ALWAYS = [[0] * 24] * 12
SEASONS = [[int(5 <= month <= 8)] * 24 for month in range(12)]
EVENINGS = [
    [(16 <= hour < 21) * (1 + (5 <= month <= 8)) for hour in range(24)] for month in range(12)
]


def energy(periods, weekdays=ALWAYS, weekends=None):
    return {
        "energyratestructure": periods,
        "energyweekdayschedule": weekdays,
        "energyweekendschedule": weekends or weekdays,
    }


def flat_demand(*tiers):
    return {"flatdemandstructure": [list(tiers)], "flatdemandmonths": [0] * 12}


FLAT = energy([[{"rate": 0.11, "adj": 0.013}]]) | flat_demand({"rate": 17.5})
BY_TIME = FLAT | energy(
    [[{"rate": rate, "sell": sell}] for rate, sell in ((0.09, 0.03), (0.16, 0.05), (0.31, 0.08))],
    EVENINGS,
    ALWAYS,
)
BY_TIME |= {
    "demandratestructure": [[{"rate": 0}], [{"rate": 8.8}], [{"rate": 29.5}]],
    "demandweekdayschedule": EVENINGS,
    "demandweekendschedule": ALWAYS,
}
RISING = [{"rate": 0.1, "max": 20_000}, {"rate": 0.14, "max": 45_000}, {"rate": 0.2}]
FALLING = [{"rate": 0.15, "max": 20_000}, {"rate": 0.12, "max": 45_000}, {"rate": 0.07}]
DAILY = [{"rate": 0.1, "max": 900, "unit": "kWh daily"}, {"rate": 0.2, "unit": "kWh daily"}]
SUMMER = [0, 0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0]
CASES = {
    "flat": (FLAT, 0),
    "time of use": (BY_TIME, 0),
    "demand tiers": (
        FLAT | flat_demand({"rate": 20, "max": 90}, {"rate": 4, "max": 130}, {"rate": 9}),
        0,
    ),
    "time-of-use demand tiers": (
        BY_TIME
        | {"demandratestructure": [[{"rate": r, "max": 100}, {"rate": 2 * r}] for r in (0, 5, 9)]},
        0,
    ),
    "energy tiers by season": (FLAT | energy([RISING, FALLING], SEASONS), 0),
    "daily energy tiers": (FLAT | energy([DAILY]), 0),
    "ratchet": (FLAT | {"lookbackpercent": 0.9, "lookbackrange": 3}, 0),
    "ratchet of marked months": (FLAT | {"lookbackpercent": 0.85, "lookbackmonths": SUMMER}, 0),
    "ratchet with tiers": (
        FLAT
        | flat_demand({"rate": 20, "max": 90}, {"rate": 6})
        | {"lookbackpercent": 0.9, "lookbackrange": 11},
        0,
    ),
    "export": (BY_TIME | {"dgrules": "Net Billing Instantaneous"}, 250),
    "net metering with tiers": (FLAT | energy([RISING]) | {"dgrules": "Net Metering"}, 130),
}


def site(solar):
    """Return an office's kW, that of its panels, and one job in each month."""
    rng = np.random.default_rng(0)
    hours, months = QUARTERS.hour.to_numpy(), QUARTERS.month.to_numpy()
    season = 1 + 0.5 * np.sin((months - 4) / 6 * np.pi)
    office = (40 + 50 * ((hours >= 8) & (hours < 19))) * season * rng.uniform(0.8, 1.2, len(hours))
    panels = (
        solar * np.maximum(np.sin((hours - 6) / 12 * np.pi), 0) * rng.uniform(0.3, 1, len(hours))
    )
    starts = [pd.Timestamp(2018, month, 9, 11, 5) for month in range(1, 13)]
    return office, panels, starts, rng.uniform(10, 60, 12)


def sam_bills(record, load, panels):
    model = utility_rate.new()
    rates = rate_tools.URDBv8_to_ElectricityRates(json.loads(json.dumps(record)))
    if "lookbackpercent" in record:
        # The converter shares one list among all months, and ignores each month's own peak.
        marked = record.get("lookbackmonths", [1] * 12)
        percent = 100 * record["lookbackpercent"]
        rates["ur_billing_demand_lookback_percentages"] = [[percent * on, 1] for on in marked]
        rates["ur_billing_demand_lookback_period"] = record.get("lookbackrange", 11)
        rates["ur_yearzero_usage_peaks"] = [0] * 12
    model.ElectricityRates.assign(rates | {"rate_escalation": [0]})
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": panels.tolist(), "degradation": [0]})
    model.Load.assign({"load": load.tolist()})
    model.execute()
    return model.Outputs.year1_monthly_utility_bill_w_sys


@pytest.mark.parametrize("case", CASES)
def test_a_year_of_bills(case, tmp_path):
    record, solar = CASES[case]
    office, panels, starts, power = site(solar)
    (tmp_path / "record.json").write_text(json.dumps(record))
    with warnings.catch_warnings(action="ignore", category=SmvsWarning):
        instance = Instance.from_intervals(
            starts,
            [start + pd.Timedelta(hours=7) for start in starts],
            power,
            Linear([1] * 12),
            tariff=read_tariff(tmp_path / "record.json"),
            base_load=pd.Series(office, QUARTERS),
            generation=pd.Series(panels, QUARTERS) if solar else None,
        )
    load = office.copy()
    for start, kilowatts in zip(starts, power, strict=True):
        first = QUARTERS.get_loc(start.floor("15min"))
        load[first : first + 29] += kilowatts * np.array([2 / 3, *[1] * 27, 1 / 3])

    bill = utility_bill(instance.data, instance.resource_totals(np.zeros(12, dtype=bool)))
    by_month = [sum(line.cost for line in lines) for lines in bill.by_month().values()]
    assert by_month == pytest.approx(sam_bills(record, load, panels), abs=0.005)
    assert instance.objective([]) == pytest.approx(bill.total, abs=1e-6)
