"""Maximum loads, prices of the peak, windows, alternatives, tiers and bundles in tables."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from smvs_models import InputError, Peak, SmvsWarning, Tariff, read
from smvs_models.io import read_source

JOBS = "job,cores,memory (GiB),cost ($),team\na,300,8,900,x\nb,300,2,700,x\nc,200,4,650,y\n"
CARS = """\
car,in,out,hours,kW,cost
a,2024-05-31 22:00,2024-06-01 01:00,1,4,9
b,2024-05-31 23:00,2024-06-01 00:30,1.5,2,9
"""
WINDOWS = {"start_time": "in", "end_time": "out", "duration": "hours"}
MODES = "job,size,cpu,price,cost\na,big,4,0,9\nb,,1,,5\na,small,2,3,\n"
READINGS = """\
meter,time,kW,cost
m,2024-05-31 23:30,4,9
m,2024-06-01 00:00,2,
n,2024-06-01 00:00,1,5
"""
TARIFF = Tariff([{"charge": "demand", "price": 10}, {"charge": "energy", "price": 1}])


@pytest.mark.parametrize(
    ("max_load", "expected"),
    [
        ("cores=500", [500, np.inf]),
        ({"memory": "512Mi", "c*": 0}, [0, 0.5]),
        (500, [500, 500]),
        (["500", "memory=9"], [500, 9]),
    ],
)
def test_maximum_loads(table, max_load, expected):
    instance = table(JOBS, max_load=max_load).instance
    assert (instance.max_loads.tolist(), instance.peaks) == (expected, ())


def test_the_peak_is_paid_for_if_a_weight_or_a_price_says_so(table):
    assert table(JOBS, max_load="cores=500", weight="cores=2").instance.objective(["b"]) == 1700
    priced = table(JOBS, max_load="cores=500", peak_price=3, cost="", cost_rate=1).instance
    assert priced.peaks == (Peak(price=3),)
    assert priced.objective(["b"]) == 3 * 500 + 151
    assert table(JOBS, peak_price=0).instance.objective([]) == 0


def test_units_and_currency_are_kept(table):
    source = table(JOBS, unit="cores=vCPU", capacity={"cores": 500, "memory": "1Ti"})
    assert source.units == {"cores": "vCPU", "memory (GiB)": "GiB"}
    assert (source.currency, source.capacities) == ("$", {"cores": 500, "memory (GiB)": 1024})
    assert table("job,cpu,cost\na,1,5 €\n").currency == "€"
    assert table(JOBS, currency="CAD").currency == "CAD"
    assert table(CARS, **WINDOWS).currency is None


@pytest.mark.parametrize("tiers", ["cores=2,400:0.5", {"cores": {0: 2, 400: 0.5}}])
def test_tiers_and_bundles(table, tiers):
    source = table(JOBS, cost="", tiers=tiers, bundle={"team": 7}, group={"team": 1})
    assert source.term_labels == ("fee per team", "fee per whole team", "tiers of cores")
    value, mask = source.instance.penalty.value, source.instance.mask
    assert [value(mask(names)) for names in (["a"], ["a", "b"], ["c"])] == [601, 908, 408]


def test_windows(table):
    source = table(CARS, **WINDOWS, step="1h", delay_cost="kW/8", billing="day", peak_price=3)
    instance = source.instance
    assert instance.modes.costs.tolist() == [0, 0.5, 1, 0]
    assert instance.layout.mode_starts[2] == datetime(2024, 6, 1)
    assert instance.evaluate(np.array([0, 3]))[0] == 3 * (4 + 2)
    assert instance.evaluate(np.array([2, 3]))[0] == 3 * (2 + 6) + 1
    assert "starts: 4 in all, in steps of 1h; delay is kW/8 for each hour" in source.description
    assert "in steps of 15 hours;" in str(table(CARS, **WINDOWS, step=15))


def test_a_rate_counts_the_duration_and_not_the_window(table):
    assert table(CARS, **WINDOWS, cost="", cost_rate=1).instance.penalty.costs.tolist() == [4, 3]


def test_a_step_is_converted_to_the_unit_of_the_start(table):
    text = "job,in (s),out (s),minutes,cpu,cost\na,0,3600,30,1,1\n"
    instance = table(text, **WINDOWS | {"duration": "minutes"}, step="15min").instance
    assert instance.modes.names == ("0 to 1800", "900 to 2700", "1800 to 3600")


def test_a_short_window_is_a_bad_row(table):
    text = CARS.replace(",1.5,", ",2,")
    with pytest.raises(InputError, match=r"In row 3, --duration is 2 hours.* only 1\.5 long"):
        table(text, **WINDOWS)
    assert table(text, **WINDOWS, skip_bad_rows=True).instance.jobs == ("a",)


def test_a_tariff_follows_the_unit_of_the_load(table):
    watts = CARS.replace("kW", "power (W)").replace(",4,", ",4000,").replace(",2,", ",2000,")
    for text in (CARS, watts):
        instance = table(text, **WINDOWS, tariff=TARIFF, step=2).instance
        assert instance.evaluate(np.array([0, 2]))[0] == pytest.approx(10 * (4 + 2) + 7)
    assert table(CARS, **WINDOWS, tariff=TARIFF).units["metered kW"] == "kW"


def test_a_tariff_bills_all_machines_together(table):
    options = WINDOWS | {"tariff": TARIFF, "step": 2, "machines": 2, "max_load": "kW=4"}
    instance = table(CARS, **options).instance
    assert instance.evaluate(np.array([2, 4]))[0] == np.inf
    assert instance.evaluate(np.array([2, 5]))[0] == 10 * (2 + 6) + 7


def test_readings_can_be_limited_and_billed(table):
    assert table(READINGS, time="time", max_load=3).instance.max_loads.tolist() == [3, 3]
    assert table(READINGS, time="time", billing="month").instance.objective([]) == 4 + 3
    billed = table(READINGS, time="time", tariff=TARIFF, mandatory="meter=m").instance
    assert (billed.jobs, billed.mandatory) == (("m", "n"), ("m",))
    assert (billed.objective([]), billed.objective(["n"])) == (70 + 3.5, 60 + 3 + 5)


def test_times_in_utc_are_not_billed_in_silence(table):
    with pytest.warns(SmvsWarning, match="counted in UTC.*--timezone"):
        table(READINGS.replace("0,", "0Z,"), time="time", billing="day")


def test_alternatives(table):
    source = table(MODES, mode="size", mode_cost="price")
    assert source.instance.resources == ("cpu",)
    assert source.instance.objective({"a": "small", "b": ""}) == 3 + 3
    assert source.instance.objective({"b": ""}) == 1 + 9
    assert [row[0] for row in source.rows()[1]] == ["a", "b"]


def test_alternatives_may_have_a_row_for_each_time(table):
    text = "job,plan,hour,kW,price,cost\na,x,1,3,2,9\na,x,2,1,,\na,y,2,4,0,\n"
    instance = table(text, mode="plan", mode_cost="price", time="hour").instance
    assert instance.loads.tolist() == [[3, 1], [0, 4]]
    assert instance.modes.costs.tolist() == [2, 0]


def test_a_sample_is_spread_evenly_and_keeps_jobs_whole(table):
    text = "job,cpu,cost\n" + "".join(f"j{k},1,1\n" for k in range(9))
    assert table(text, sample=3).instance.jobs == ("j0", "j3", "j6")
    assert table(MODES, mode="size", loads="cpu", sample=1).instance.modes.names == ("big", "small")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (JOBS, {"max_load": "core=5"}, "--max-load: there is no load 'core'. Did you mean 'cores'"),
        (JOBS, {"max_load": "cores=-1"}, "--max-load cores must be a finite number"),
        (JOBS, {"max_load": "cores"}, "--max-load takes COL=C"),
        (JOBS, {"peak_price": "nan"}, "--peak-price must be a finite number"),
        (JOBS, {"billing": "day"}, "--billing needs dates: give --start-time"),
        (JOBS, {"billing": "week"}, "--billing must be 'day' or 'month'"),
        (JOBS, {"step": 1}, "--step needs a window"),
        (JOBS, {"mode_cost": "cores"}, "--mode-cost needs --mode"),
        (JOBS, {"shared": "cores"}, "--shared needs --machines"),
        (JOBS, {"machines": 2, "allowed": "team=team"}, "--allowed needs a table in --machines"),
        (JOBS, {"machines": "0"}, "--machines must be a whole number, 1 or more"),
        (JOBS, {"tiers": "cores=0,08,300:1"}, "--tiers cores: give the first price"),
        (JOBS, {"unit": "memory=MiB"}, "in GiB, not in MiB"),
        (JOBS.replace("650", "inf"), {"bundle": "job=cost"}, "row 4, the --bundle fee of 'c'"),
        (CARS, WINDOWS | {"step": "soon"}, "--step is 'soon', which is not a length of time"),
        (CARS, WINDOWS | {"delay_cost": "3-kW"}, "In row 2, --delay-cost '3-kW' gives -1"),
        (CARS, WINDOWS | {"tariff": TARIFF, "loads": "kW,kVA=1"} | {"metered": "kVA"}, "a power"),
        (CARS, WINDOWS | {"tariff": TARIFF, "loads": "a=1,b=2"}, "Name the power with --metered"),
        (MODES.replace("small", "big"), {"mode": "size"}, "Row 4.*called 'big', in row 2"),
        (MODES.replace("small", ""), {"mode": "size"}, "Row 4.*the alternative has no name"),
        (MODES.replace("3,\n", "3,8\n"), {"mode": "size"}, "Row 4.*'8' differs from '9'"),
        (MODES, {}, "the cost is empty"),
    ],
)
def test_bad_options(table, text, options, message):
    with pytest.raises(InputError, match=message):
        table(text, **options)


def test_a_data_frame_is_read_like_its_file(tmp_path):
    (tmp_path / "cars.csv").write_text(CARS)
    frame = pd.read_csv(tmp_path / "cars.csv", parse_dates=["in", "out"], index_col="car")
    frame["hours"] = pd.to_timedelta(frame["hours"], unit="h")
    frame["kW"] = frame["kW"].astype("Int64")
    frame["mandatory"] = [True, None]
    ours, theirs = read(frame, **WINDOWS), read(tmp_path / "cars.csv", **WINDOWS)
    assert (ours.jobs, ours.mandatory) == (("a", "b"), ("a",))
    assert ours.modes.names == theirs.modes.names
    assert (ours.loads != theirs.loads).nnz == 0


def test_a_data_frames_own_zone_sets_the_days():
    times = pd.to_datetime(["2024-03-30 23:00", "2024-03-31 23:00", "2024-04-01 00:30"])
    frame = pd.DataFrame({"in": times.tz_localize("Europe/Paris"), "kW": 1.0, "cost": 1})
    instance = read(frame, start_time="in", duration=0.5, billing="day")
    assert [peak.name for peak in instance.peaks] == ["2024-03-30", "2024-03-31", "2024-04-01"]


def test_a_data_frames_faults_are_placed():
    with pytest.raises(InputError, match=r"Row 2, column 'cpu'.*negative"):
        read(pd.DataFrame({"cpu": [1, -1], "cost": [1, 1]}))
    with pytest.raises(InputError, match="--delimiter applies to files"):
        read_source(pd.DataFrame({"cpu": [1], "cost": [1]}), delimiter=";")
