"""Meter files and prices by date, as utilities and markets export them."""

import re
from datetime import datetime, timedelta

import pandas as pd
import pytest

from smvs import InputError, SmvsWarning, read, read_source
from smvs_models.derived.bill import utility_bill

pytestmark = pytest.mark.filterwarnings("error::smvs_models.SmvsWarning")
RATES = [{"charge": "energy", "price": 1}]


@pytest.fixture
def site(tmp_path):
    def read_site(day="2025-01-13", **options):
        for key, value in options.items():
            if isinstance(value, str) and "\n" in value:
                options[key] = tmp_path / f"{key}.csv"
                options[key].write_text(value, "utf-8")
        jobs = pd.DataFrame({"from": [f"{day} 01:00"], "kW": [1]})
        return read(jobs, start_time="from", duration="15min", **{"tariff": RATES} | options)

    return read_site


def base(instance):
    """Return the base load by the hour."""
    return utility_bill(instance.data).net[::4].round(9).tolist()


def prices(instance):
    return list(instance.data.columns.energy_prices.values)


def table(header, *values, day="2025-01-13", minutes=60):
    start = datetime.fromisoformat(day)
    rows = [f"{start + timedelta(minutes=minutes * k)},{v}" for k, v in enumerate(values)]
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    "text",
    [
        table("time,kW", 2, 4, -6),
        table("time,Power (W)", 2000, 4000, -6000),
        table("datetime,load [kWh]", 1, 1, 2, 2, -3, -3, minutes=30),
        table("Interval End,kWh", 2, 4, -6, day="2025-01-13 01:00"),
        table("time,temperature,kW", "9,2", "9,4", "8,-6"),
        table("time,value,unit", "2,kWh", "4,kWh", "-6,kWh"),
        "Meter 7\n\n" + table("time,kW", 2, 4, -6) + "Total,0\n",
        "time,kW\n2025-01-13 02:00,-6\n2025-01-13 01:00,4\n2025-01-13 00:00,2\n",
        "Datum;Uhrzeit;kW\n13.01.2025;00:00;2,0\n13.01.2025;01:00;4,0\n13.01.2025;02:00;-6,0\n",
        "Date,Hour Ending,MWh\n1/13/2025,1,0.002\n1/13/2025,2,0.004\n1/13/2025,3,-0.006\n",
        "TYPE,DATE,START TIME,END TIME,USAGE (kWh)\n"
        + "".join(f"Usage,2025-01-13,0{h}:00,0{h}:59,{v}\n" for h, v in enumerate((2, 4, -6))),
        "date,period,kWh\n"
        + "".join(f"2025-01-13,0{h}:00 - 0{h + 1}:00,{v}\n" for h, v in enumerate((2, 4, -6))),
        "time,kW\n" + "".join(f"2025-01-13T0{h}:00-08:00,{v}\n" for h, v in enumerate((2, 4, -6))),
        "["
        + ",".join(f'{{"time": "2025-01-13 0{h}:00", "kW": {v}}}' for h, v in enumerate((2, 4, -6)))
        + "]\n",
    ],
)
def test_every_layout_gives_the_same_readings(site, text, tmp_path):
    if text.startswith("["):
        (tmp_path / "meter.json").write_text(text)
        text = tmp_path / "meter.json"
    assert base(site(base_load=text)) == [2, 4, -6]


def test_readings_from_python_add_up(site):
    times = pd.date_range("2025-01-13", periods=3, freq="h")
    office = pd.Series([2, 4, 6], times)
    shop = pd.DataFrame({"time": times, "Wh": [1000, 0, 0]})
    solar = dict(zip(times, (0, 0, 9), strict=True))
    assert base(site(base_load=[office, shop], generation=solar)) == [3, 4, -3]
    assert prices(site(tariff=[RATES, office / 10])) == pytest.approx([1.4])
    with pytest.raises(InputError, match="--base-load takes a file, not 5"):
        site(base_load=5)


def test_a_column_or_a_formula_is_chosen(site):
    both = table("time,import (kWh),export (kWh)", "2,0", "4,1", "0,6")
    with pytest.raises(InputError, match=r"Several columns.*Choose one with --base-column"):
        site(base_load=both)
    assert base(site(base_load=both, base_column="import-export")) == [2, 3, -6]
    assert base(site(base_load=both, base_column=["import", "export*3"])) == [2, 7, 18]


def test_a_yield_needs_the_size_of_the_panels(site):
    solar = table("time,yield [W/kW]", 0, 500, 250)
    with pytest.raises(InputError, match="Multiply it by the installed power") as refusal:
        site(generation=solar)
    advice = re.search(r"--generation-column '(.*)'", str(refusal.value))[1]
    assert base(site(generation=solar, generation_column=advice)) == [0, -50, -25]
    with pytest.warns(SmvsWarning, match="read as kW, up to 40"):
        assert base(site(generation=solar, generation_column="yield*80/1000")) == [0, -40, -20]


def test_readings_with_no_unit_are_doubted_and_the_advice_settles_it(site):
    text = table("time,usage", 1, 1, 2, 2, minutes=30)
    with pytest.warns(SmvsWarning, match="--base-column 'kW=usage', or 'kWh=usage'"):
        assert base(site(base_load=text)) == [1, 2]
    assert base(site(base_load=text, base_column="kW=usage")) == [1, 2]
    assert base(site(base_load=text, base_column="kWh=usage")) == [2, 4]


@pytest.mark.parametrize("missing", ["", "N/A", "-"])
def test_a_gap_holds_the_power_before_it(site, missing):
    text = table("time,kWh", 1, 2, 3, 4, missing, missing, 7)
    with pytest.warns(
        SmvsWarning, match=r"a gap from 2025-01-13 03:00 \(row 5\) to .*06:00 \(row 8"
    ):
        assert base(site(base_load=text)) == [1, 2, 3, 4, 4, 4, 7]


def test_a_change_of_step_changes_what_a_kilowatt_hour_means(site):
    text = table("time,kWh", 4, 4, 4) + table("", 1, 1, 1, 1, day="2025-01-13 03:00", minutes=15)
    with pytest.warns(SmvsWarning, match="step changes from 60 to 15 minutes at 2025-01-13 03:00"):
        assert base(site(base_load=text)) == [4, 4, 4, 4]


def test_a_time_that_comes_twice(site):
    text = table("time,kW", 1, 2, 3)
    with pytest.warns(SmvsWarning, match="repeat an earlier one count once: 1"):
        assert base(site(base_load=text + "2025-01-13 01:00,2\n")) == [1, 2, 3]
    with pytest.raises(InputError, match=r"01:00 \(row 5\) has 9, but .*\(row 3\) has 2"):
        site(base_load=text + "2025-01-13 01:00,9\n")


def test_flaws_in_other_months_are_passed_over(site):
    text = table("time,kW", 1, 2, 3, 4) + "2024-11-05 00:00,1\n2024-11-05 00:00,2\n"
    text += table("", *[1] * 24 * 13, day="2024-12-31")
    assert base(site(base_load=text))[-4:] == [1, 2, 3, 4]


AUTUMN = "time,kW\n" + "".join(f"2025-10-26 0{h}:00,{v}\n" for v, h in enumerate((1, 2, 2, 3)))


def test_the_hour_that_comes_twice(site):
    assert base(site("2025-10-26", base_load=AUTUMN, timezone="Europe/Paris")) == [0, 1, 2, 3]
    with pytest.warns(SmvsWarning, match="as when clocks go back"):
        assert base(site("2025-10-26", base_load=AUTUMN)) == [0, 1.5, 3]


def test_readings_in_another_zone(site):
    text = table("time,kW", 1, 2, 3, 4, day="2025-03-30")
    local = {"day": "2025-03-30", "timezone": "Europe/Paris"}
    for instance in (
        site(**local, base_load=text, series_timezone="UTC"),
        site(**local, base_load=text.replace("time", "time (UTC)")),
    ):
        assert [time.hour for time in utility_bill(instance.data).times[::4]] == [1, 3, 4, 5]
    with pytest.warns(SmvsWarning, match="which clocks in Europe/Paris skip.*--series-timezone"):
        site(**local, base_load=text)
    with pytest.warns(SmvsWarning, match="is in UTC, and the jobs' times have no zone"):
        site("2025-03-30", base_load=text, series_timezone="UTC")


MARKET = """\
"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FI"
"30.03.2019 23:00 - 31.03.2019 00:00","10","EUR"
"31.03.2019 00:00 - 31.03.2019 01:00","-20.5","EUR"
"31.03.2019 01:00 - 31.03.2019 02:00","30","EUR"
"31.03.2019 02:00 - 31.03.2019 03:00","",""
"31.03.2019 03:00 - 31.03.2019 04:00","40","EUR"
"""


def test_a_market_s_prices_are_moved_to_the_site_s_clock(site):
    instance = site("2019-03-31", tariff=MARKET, timezone="Europe/Helsinki")
    assert prices(instance) == pytest.approx([-0.0205])


@pytest.mark.parametrize(
    ("header", "price"),
    [
        ("price", 0.2),
        ("£/kWh", 0.2),
        ("Unit rate (p/kWh)", 20),
        ("price_eur_mwh", 200),
        ("price (ct)", 20),
        ("price (EUR/MWh)", "€200"),
    ],
)
def test_prices_come_to_those_of_a_kilowatt_hour(site, header, price):
    text = table(f"time,{header}", 0, price)
    assert prices(site(tariff=text)) == pytest.approx([0.2])


def test_prices_that_look_like_another_unit_are_doubted(site):
    with pytest.warns(SmvsWarning, match="typically 85.*EUR/MWh"):
        site(tariff=table("time,price", 80, 90))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,kW\n", "no rows"),
        ("time,kW\n2025-01-13 01:00,1\n", "needs values at two times"),
        ("meter,kW\na,1\nb,2\n", "No column holds dates"),
        (table("time,state", "on", "off"), "no column of numbers"),
        (table("time,kW", 1, "one", 3), r"Row 3, column 'kW': 'one' is not a number"),
        (table("time,kW", 1, 2, 3) + ",4\n", "Row 5, column 'time': the time is missing"),
        (table("time,current (A)", 1, 2), "is in A, which is no power or energy"),
        (
            "2025-01-13 00:00,1\n2025-01-13 01:00,1\n",
            r"needs a header that names its columns. Add one\.$",
        ),
    ],
)
def test_bad_readings(site, text, message):
    with pytest.raises(InputError, match=f"--base-load .*{message}"):
        site(base_load=text)


def test_files_of_options_name_several_tariffs_and_no_cost_makes_jobs_mandatory(tmp_path):
    files = {
        "jobs.csv": "job,from,kW\nkiln,2025-01-13 01:00,10\n",
        "grid.csv": "charge,price\ndemand,3\n",
        "market.csv": table("time,EUR/MWh", 50, 100),
        "site.toml": "tariff = ['grid.csv', 'market.csv']\nstart-time = 'from'\nduration = 1\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    source = read_source(tmp_path / "jobs.csv", config=tmp_path / "site.toml")
    assert (source.instance.objective([]), source.currency) == (pytest.approx(31), "EUR")
    assert source.instance.mandatory == ("kiln",)
    assert "mandatory: every job, because no cost of rejection is given" in source.description
    (tmp_path / "grid.csv").write_text("charge,price\ndemand,£3\n")
    with pytest.raises(InputError, match="one is in £ and another in EUR"):
        read(tmp_path / "jobs.csv", config=tmp_path / "site.toml")
