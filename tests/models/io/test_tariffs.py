import json
from datetime import datetime, timedelta

import pandas as pd
import pytest

from smvs_models import InputError, Instance, Linear, SmvsWarning, Tariff, read, read_tariff

RATES = """\
charge,price,months,days,hours,name
demand,20,,,,
demand,30,Jun-Sep,weekdays,16-21,summer evenings
energy,0.1,,,,
energy,0.3,Jun-Sep,weekdays,16-21,
"""
EVENINGS = [[int(5 <= month <= 8 and 16 <= hour < 21) for hour in range(24)] for month in range(12)]
NEVER = [[0] * 24] * 12
RECORD = {
    "name": "Large",
    "flatdemandstructure": [[{"rate": 20}]],
    "flatdemandmonths": [0] * 12,
    "demandratestructure": [[{"rate": 0}], [{"rate": 25, "adj": 5}]],
    "demandweekdayschedule": EVENINGS,
    "demandweekendschedule": NEVER,
    "energyratestructure": [[{"rate": 0.1, "unit": "kWh"}], [{"rate": 0.4, "adj": -0.1}]],
    "energyweekdayschedule": EVENINGS,
    "energyweekendschedule": NEVER,
    "fixedchargefirstmeter": 400,
}


@pytest.fixture
def tariff(tmp_path):
    def read(content):
        path = tmp_path / "tariff"
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        return read_tariff(path)

    return read


def bill(tariff, start):
    """Return what 1 kW costs for an hour."""
    start = datetime.fromisoformat(start)
    times = [start], [start + timedelta(hours=1)]
    return Instance.from_intervals(*times, [1], Linear([1]), tariff=tariff).objective([])


@pytest.mark.parametrize(
    "content",
    [
        RATES,
        RATES.replace(",", ";").replace(".", ",").replace("16-21", "16:00–21:00").upper(),
        RATES.replace("Jun-Sep", '"6, 7-September"').replace("weekdays", "Mon-Fri"),
        RATES.replace("16-21", "4pm to 9 PM"),
        RATES.replace("16-21", "16:00-20:59"),
        RATES.replace("16-21", "16:00:00 - 20:59:59"),
        RATES.replace("16-21", "4:01 p.m.-9:00 p.m.").replace("20,,,", "20,all year,daily,all day"),
        RATES.replace("16-21", "16h-18h30 & 1830-2100").replace("20,,,", "20,,,00:00-23:59"),
        RATES.replace("20,,,", "20,,weekends and weekdays,midnight-noon; noon-11:59pm"),
        RECORD,
        {"items": [RECORD]},
        RECORD | {"flatdemandstructure": [[{"Rate": "1.5e1", "Adj": 5}]], "demandunits": ""},
    ],
)
def test_every_spelling_gives_the_same_bills(tariff, content):
    starts = ["2024-07-01 16:00", "2024-07-01 20:30", "2024-07-01 21:00", "2024-07-06 17:00"]
    bills = [bill(tariff(content), start) for start in [*starts, "2024-10-01 17:00"]]
    assert bills == pytest.approx([50.3, 50.2, 20.1, 20.1, 20.1])


def test_ranges_wrap_round(tariff):
    winter_nights = tariff("charge,price (EUR),months,hours\ndemand,1,Nov-Feb,22-6\n")
    starts = ["2024-01-01 23:00", "2024-12-01 05:00", "2024-01-01 06:00", "2024-03-01 23:00"]
    assert [bill(winter_nights, start) for start in starts] == [1, 1, 0, 0]
    assert winter_nights.currency == "EUR"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RECORD | {"lookbackPercent": 0.5}, "a demand ratchet"),
        (RECORD | {"demandratchetpercentage": [0] * 11 + [0.8]}, "a demand ratchet"),
        (RECORD | {"flatdemandunit": "kVA"}, "demand in kVA"),
        (RECORD | {"demandratestructure": None}, "demand periods but no demandratestructure"),
        (RECORD | {"demandwindow": 7}, "over 7 minutes"),
        ("charge,price,hours\nenergy,1,8-24\n", "Mondays in January at 00:00"),
        ("charge,price,remark\nenergy,1,flat\n", "'remark' is not used"),
    ],
)
def test_what_is_left_out_is_named(tariff, content, message):
    with pytest.warns(SmvsWarning, match=message):
        tariff(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RATES.replace("30,", "-30,"), "Row 3: the demand price is negative"),
        (RATES.replace("20,", ","), "Row 2: the price is missing"),
        (RATES.replace("demand,20", "fixed,20"), "Row 2: charge is 'fixed'"),
        (RATES.replace("Jun-Sep", "Ju-Sep"), "Row 3: months is 'Ju-Sep'"),
        (RATES.replace("Jun-Sep", "0-3"), "Row 3: months is '0-3'"),
        (RATES.replace("16-21", "16"), "Row 3: hours is '16'"),
        (RATES.replace("16-21", "16:10-21"), "in quarter hours"),
        (RATES.replace("16-21", "16-24:15"), "Row 3: hours"),
        (RATES.replace("16-21", "16-18-21"), "Row 3: hours"),
        (RATES.replace("16-21", "13pm-9pm"), "Row 3: hours"),
        (RATES.replace("16-21", "4-9pm"), "Row 3: hours is '4-9pm'"),
        (RATES.replace("hours", "hour"), "'hour' is not known. Did you mean 'hours'"),
        (RATES + "energy,0.2,,,,\n", "Row 4: this energy price never applies"),
        ("charge,price\n", "no rates"),
        ("kind,rate\ndemand,1\n", "no column 'charge'"),
        ({"items": [RECORD] * 2}, "has 2 tariffs"),
        ({"items": []}, "has no tariff"),
        ({"error": {"code": "API_KEY_MISSING"}}, "the database's error.*API_KEY_MISSING"),
        ({"name": "Large"}, "no rates"),
        (RECORD | {"energyweekendschedule": None}, "lacks energyweekendschedule"),
        (RECORD | {"demandweekdayschedule": [[0] * 24] * 11 + [[0]]}, "12 × 24"),
        (RECORD | {"flatdemandmonths": [1] * 12}, "the period 1, but only 1 have rates"),
        (
            RECORD | {"flatdemandstructure": [[{"rate": "n/a"}]]},
            r"structure\[0\] has the rate 'n/a'",
        ),
        (RECORD | {"flatdemandstructure": [[{"rate": -1}]]}, r"structure\[0\] is negative"),
        (RECORD | {"flatdemandstructure": [20]}, "a list of tiers"),
    ],
)
def test_bad_tariffs(tariff, content, message):
    with pytest.raises(InputError, match=message):
        tariff(content)


def test_a_record_may_have_numbers_as_text_and_says_that_null_is_free(tmp_path):
    record = {
        "flatdemandstructure": [[{"rate": "2.5", "adj": "-1"}], [{"rate": None}]],
        "flatdemandmonths": ["0"] * 6 + ["1"] * 6,
        "mincharge": "0",
    }
    (tmp_path / "record.json").write_text(json.dumps(record))
    with pytest.warns(SmvsWarning, match=r"flatdemandstructure\[1\] is null") as caught:
        tariff = read_tariff(tmp_path / "record.json")
    assert [bill(tariff, f"2024-{month}-01") for month in ("01", "07")] == [1.5, 0]
    assert len(caught) == 1


def two_days(tariff, **options):
    """Return what 10 kW cost for an hour on each of two days."""
    days = ["2025-01-06", "2025-01-07"]
    jobs = pd.DataFrame({"from": days, "kW": 10, "cost": 1000})
    return read(jobs, start_time="from", duration=1, tariff=tariff, **options).objective([])


def test_a_record_s_monthly_price_is_not_charged_every_day(tariff):
    monthly = tariff({"flatdemandstructure": [[{"rate": 15}]]})
    assert two_days(monthly) == two_days(monthly, billing="month") == 150
    with pytest.raises(InputError, match="are for a month"):
        two_days(monthly, billing="day")
    assert two_days([{"charge": "demand", "price": 15}], billing="day") == 300


def test_rates_from_python():
    rates = pd.DataFrame(
        {"charge": ["demand", "energy"], "price": [2, 1], "months": [[1, 2], None]}
    )
    tariff = Tariff(rates, name="small")
    assert repr(tariff) == "Tariff('small', 1 demand charges, 1 energy prices)"
    assert two_days(tariff) == 40
    with pytest.raises(InputError, match=r"rates\[0\]: 'hour' is not known"):
        Tariff([{"charge": "energy", "price": 1, "hour": "1-2"}])
    with pytest.raises(InputError, match="a rate is a mapping"):
        Tariff([("energy", 1)])


@pytest.mark.parametrize(
    "content",
    [
        "charge,price\ndemand,£12\nenergy,10p\n",
        "charge,price\ndemand,$12/kW\nenergy,$0.10/kWh\n",
        "charge,price\ndemand,12000 EUR/MW\nenergy,100 EUR/MWh\n",
        "charge,price,unit\ndemand,12,$/kW-month\nenergy,10,c/kWh\n",
        "charge,price (p/kWh)\ndemand,£12/kW\nenergy,10\n",
        "charge,price (EUR/MWh)\ndemand,12 EUR/kW\nenergy,€100\n",
        "charge,price ($/kWh)\ndemand,12\nenergy,0.1\n",
        "charge,price\ndemand,40 p/kW/day\nenergy,0.1\n",
        "charge,price,above\ndemand,20,\ndemand,4,500 W\nenergy,0.1,\n",
    ],
)
def test_each_price_may_have_its_own_unit(tariff, content):
    assert bill(tariff(content), "2024-06-03") == pytest.approx(12.1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("charge,price (p/kWh)\ndemand,12\n", "Row 2: the demand price is in p/kWh.*12 EUR/kW"),
        ("charge,price\ndemand,$1\nenergy,€1\n", r"Some prices are in \$ and some in €"),
        ("charge,price,up to\ndemand,1,50\ndemand,2,\n", "'up to' is not known.*called above"),
        ("charge,price,above\nenergy,1,50\n", "Row 2: this tier needs a row before it"),
        ("charge,price,above\ndemand,1,50\ndemand,2,40\n", "Row 3: tiers go in rising order"),
        ("charge,price,above\nband,9,\nband,8,5\n", "Row 3: a band cannot cost less"),
        (RECORD | {"flatdemandstructure": [[{"rate": 1}, {"rate": 2}]]}, "needs a max"),
        (RECORD | {"lookbackpercent": 80, "lookbackrange": 11}, "a fraction, such as 0.8"),
        (RECORD | {"lookbackpercent": 0.8, "lookbackrange": 1e99}, "counts months"),
    ],
)
def test_bad_units_and_tiers(tariff, content, message):
    with pytest.raises(InputError, match=message):
        tariff(content)


def test_the_bulk_download_has_other_names_and_many_records(tmp_path):
    def strux(kind, periods):
        return {f"{kind}Strux": [{f"{kind}Tiers": tiers} for tiers in periods]}

    bulk = {"_id": {"$oid": "539f6a0aec4f024411ec8a9b"}, "rateName": "Large", "demandUnits": "kVA"}
    bulk |= strux("flatDemand", RECORD["flatdemandstructure"]) | {"flatDemandMonths": [0] * 12}
    for kind in ("energy", "demand"):
        bulk |= strux(f"{kind}Rate", RECORD[f"{kind}ratestructure"])
        bulk |= {f"{kind}WeekdaySched": EVENINGS, f"{kind}WeekendSched": NEVER}
    path = tmp_path / "usurdb.json"
    path.write_text(json.dumps([bulk, {"_id": {"$oid": "1"}, "rateName": "Small"}]))
    with pytest.raises(InputError, match=r"has 2 tariffs.*FILE#539f6a0aec4f024411ec8a9b"):
        read_tariff(path)
    for label in ("539f6a0aec4f024411ec8a9b", "Large"):
        assert bill(read_tariff(f"{path}#{label}"), "2024-07-01 16:00") == pytest.approx(50.3)


def test_a_record_s_daily_demand_and_its_window(tariff):
    record = {"flatdemandstructure": [[{"rate": 0.5}]], "flatdemandunit": "kW daily"}
    assert bill(tariff(record), "2024-02-01 00:30") == 0.5 * 29
    assert bill(tariff(record | {"demandwindow": 60}), "2024-02-01 00:30") == 0.25 * 29


def test_energy_tiers_are_used_where_they_are_a_curve_of_the_month_s_total(tariff):
    def tiered(extra, unit="kWh"):
        rates = zip((0.1, 0.3), (0.1, extra), strict=True)
        periods = [[{"rate": r, "max": 0.5, "unit": unit}, {"rate": r + more}] for r, more in rates]
        return tariff(RECORD | {"energyratestructure": periods})

    assert bill(tiered(0.1), "2024-07-01 16:00") == pytest.approx(50.35)
    with pytest.warns(SmvsWarning, match="tiers that time-of-use periods share"):
        shared = tiered(0.4)
    assert [bill(shared, f"2024-{m}-01 16:00") for m in ("07", "10")] == pytest.approx(
        [50.3, 20.15]
    )
    with pytest.warns(SmvsWarning, match="tiers in kWh/kW"):
        tiered(0.1, "kWh/kW")


def test_a_ratchet_looks_at_the_readings_and_at_the_plan(tariff):
    record = {"flatdemandstructure": [[{"rate": 1}]], "lookbackpercent": 0.5, "lookbackrange": 1}
    jobs = pd.DataFrame({"from": ["2025-02-03", "2025-03-03"], "kW": [60, 1], "cost": 0})
    options = {"start_time": "from", "duration": 1, "tariff": tariff(record)}
    days = pd.date_range("2025-01-01", "2025-03-31")
    instance = read(jobs, **options, base_load=pd.Series(40.0 * (days.month == 1), days))
    assert [instance.objective(gone) for gone in ([], [0])] == [60 + 30, 20 + 1]
    with pytest.warns(SmvsWarning, match="no readings show 1 of those months, from 2025-01"):
        assert read(jobs, **options).objective([0]) == 1
    assert read(jobs, **options, peak_floor=20).objective([0]) == 40
