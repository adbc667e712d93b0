import numpy as np
import pandas as pd
import pytest

from smvs_models import InputError, SmvsWarning, read
from support import DATA, needs_data

TIMES = {"start_time": "on", "end_time": "off"}


def one_job(start, end):
    return f'id,on,off,kw\na,"{start}","{end}",2\n'


@pytest.mark.parametrize(
    ("start", "end", "options"),
    [
        ("2024-03-12 22:00", "2024-03-13T01:00:00", {}),
        ("12/03/2024 22:00", "13/03/2024 01:00", {}),
        ("3/12/24 10:00 PM", "3/13/24 1:00 AM", {}),
        ("12.03.2024 22.00", "13.03.2024 01.00", {}),
        ("12 Mar 2024 22:00", "Wed, March 13, 2024 1am", {}),
        ("2024/03/12 22:00", "20240313T010000", {}),
        ("45363.916666667", "2024-03-13 01:00", {}),
        ("45363.916666667", "45364.041666667", {"excel_dates": True}),
    ],
)
def test_spellings(table, start, end, options):
    source = table(one_job(start, end), cost_rate=5, **TIMES, **options)
    assert source.instance.resources == ("kw at 2024-03-12 22:00",)
    assert source.instance.penalty.costs.tolist() == [5 * 2 * 3]
    assert source.description[-1].endswith("duration in hours")


@pytest.mark.parametrize(
    ("start", "end", "options", "hours"),
    [
        ("2024-03-01T10:00+02:00", "2024-03-01T10:00Z", {}, 2),
        ("2024-03-01 10:00 UTC+2", "2024-03-01 10:00 EST", {}, 7),
        ("2024-03-31 00:00", "2024-03-31 24:00", {}, 24),
        ("2024-03-31 00:00", "2024-04-01 00:00", {"timezone": "Europe/Paris"}, 23),
        ("2024-03-01 10:00", "2024-03-01 10:00Z", {"timezone": "Europe/Paris"}, 1),
        ("01/02/2024", "02/02/2024", {"day_first": True}, 24),
        ("01/02/2024", "02/02/2024", {"day_first": False}, 31 * 24),
        ("8:30", "24:00", {}, 15.5),
        ("12:30 am", "12 pm", {}, 11.5),
        ("-1", "1,5", {}, 2.5),
        ("22:00", "06:00", {}, 8),
    ],
)
def test_durations(table, start, end, options, hours):
    instance = table(one_job(start, end), cost_rate=1, **TIMES, **options).instance
    assert instance.penalty.costs.tolist() == [2 * hours]


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("01/02/2024", "03/02/2024", "Row 2, column 'on'.*--day-first or --month-first"),
        ("13/02/2024", "02/14/2024", "opposite orders"),
        ("2024-03-02", "2024-03-01", "Row 2, column 'off': the end.*before the start"),
        ("", "5", "the start is missing"),
        ("2024-02-30", "", "is not a time"),
        ("10:00 01/02/2024", "", "is not a time"),
        ("March 3", "", "is not a time"),
        ("2024-03-01 10:00 IST", "", "is not a time"),
        ("2024-03-01 10:00", "2024-03-01 12:00Z", "--timezone"),
        ("5", "2024-03-01", "Write all times alike"),
    ],
)
def test_refused(table, start, end, message):
    with pytest.raises(InputError, match=message):
        table(one_job(start, end), cost_rate=1, **TIMES)


def test_an_empty_end_runs_on_and_is_priced_to_the_last_time(table):
    instance = table("id,on,off,kw\na,0,,2\nb,5,9,3\n", cost_rate=1, **TIMES).instance
    assert (instance.objective([]), instance.penalty.costs.tolist()) == (5, [18, 12])


def test_numbers_that_may_be_excel_dates_are_pointed_out(table):
    with pytest.warns(SmvsWarning, match="--excel-dates"):
        table(one_job(45363, 45364), cost_rate=1, **TIMES)


def hours_of(source):
    """The length of each job of 1 kW, read with a cost rate of 1."""
    return source.instance.penalty.costs.tolist()


@pytest.mark.parametrize(
    ("header", "row", "start", "end"),
    [
        (
            "Start Date,Start Time,End Date,End Time",
            "{0},22:00,{1},1:00 AM",
            "Start Time",
            "End Time",
        ),
        ("startDate,endDate,startTime,endTime", "{0},{1},22:00,01:00", "startDate", "endDate"),
        ("start_day,start,end_day,end", "{0} 00:00:00,22:00,{1} 00:00:00,01:00", "start", "end"),
        ("Enddatum,Startdatum,Endzeit,Startzeit", "{1},{0},01:00,22:00", "Startzeit", "Endzeit"),
        ("Date,From,To", "45364,22:00,01:00", "From", "To"),
        ("Date,From,To", "20240313,22:00,01:00", "From", "To"),
        ("Date,Start time,End time", "45364,0.916666667,0.041666667", "Start time", "End time"),
        ("Date,From,To", "13/03/2024,22:00,01:00", "From", "To"),
        ("Start Date,Start Time,End Time", "{0},22:00,01:00", "Start Date", "End Time"),
        ("Start,End", "{0} 22:00,01:00", "Start", "End"),
        ("a,b,c,d", "22:00,{0},{1},01:00", "b,a", ("c", "d")),
    ],
)
def test_dates_and_times_in_separate_columns(table, header, row, start, end):
    text = f"id,kw,{header}\nx,1,{row.format('2024-03-13', '2024-03-14')}\n"
    source = table(text, start_time=start, end_time=end, cost_rate=1)
    assert (source.instance.resources, hours_of(source)) == (("kw at 2024-03-13 22:00",), [3])
    assert "joined with" in "".join(source.description)


def test_one_date_for_jobs_that_have_not_started_or_ended(table):
    text = "id,kw,Date,on,off\na,1,2024-03-13,08:00,\nb,1,2024-03-14,07:00,08:00\n"
    text += "c,1,2024-03-14,Unknown,Unknown\n"
    assert hours_of(table(text, cost_rate=1, **TIMES)) == [24, 1]


def test_numbers_beside_dates_are_pointed_out(table):
    text = "id,kw,Start Date,Start Time\na,1,2024-03-13,830\n"
    with pytest.warns(SmvsWarning, match="without the dates in 'Start Date'"):
        table(text, cost_rate=1, start_time="Start Time", duration=1)


def test_a_date_column_that_is_named_otherwise_is_pointed_out(table):
    text = "id,Booked for,kw,on,off\na,2024-03-13,1,08:00,10:00\nb,2024-03-14,1,08:00,10:00\n"
    with pytest.warns(SmvsWarning, match="dates are taken from 'Booked for'"):
        assert table(text, cost_rate=1, **TIMES).instance.objective([]) == 1
    assert table(text, cost_rate=1, start_time="on,", end_time="off").instance.objective([]) == 2


@pytest.mark.parametrize(
    ("zones", "hours"),
    [
        ("PDT,PST", 0.5),
        ("CDT,CST", 0.5),
        ("-07:00,-0800", 0.5),
        ("America/Los_Angeles,America/Los_Angeles", 0.5),
        ("UTC+2,UTC", 1.5),
    ],
)
def test_columns_of_zones(table, zones, hours):
    text = "id,kw,Start Date,End Date,Start Time Zone,End Time Zone\n"
    text += f"a,1,2019-11-03 01:40,2019-11-03 01:10,{zones}\n"
    options = {"start_time": "Start Date", "end_time": "End Date", "cost_rate": 1}
    assert hours_of(table(text, **options)) == [hours]
    with pytest.raises(InputError, match=r"zone 'IST' is unknown.*--timezone"):
        table(text.replace(zones, "IST,UTC"), **options)


def test_a_zone_that_is_no_time_zone(table):
    text = "id,kw,on,off,zone\na,1,2024-03-13 08:00,2024-03-13 09:00,us-east-1a\n"
    assert table(text, cost_rate=1, **TIMES).description[-1] == "not used: zone"


def test_the_hour_that_comes_twice(table):
    options = {"cost_rate": 0.5, **TIMES}
    back = one_job("2025-10-26 02:40", "2025-10-26 02:10")
    assert hours_of(table(back, timezone="Europe/Paris", **options)) == [0.5]
    with pytest.raises(InputError, match=r"clocks went back.*--timezone"):
        table(back, **options)
    with pytest.warns(SmvsWarning, match="hour that comes twice"):
        table(one_job("2025-10-26 01:00", "2025-10-26 02:10"), timezone="Europe/Paris", **options)


@pytest.mark.parametrize(
    ("header", "row", "duration", "length"),
    [
        ("on,Elapsed", "2025-03-03 08:00,1-02:30:00", "Elapsed", 26.5),
        ("on,Elapsed,NCPUS", "2025-03-03 08:00,45:00,1", "Elapsed", 0.75),
        ("on,x", "2025-03-03 08:00,1.5", "x", 1.5),
        ("on,x", "2025-03-03 08:00,90m", "x", 1.5),
        ("on,Stay (min)", "2025-03-03 08:00,90", "Stay", 1.5),
        ("on,minutes", "08:00,90", "minutes/60", 1.5),
        ("on,kWh", "2025-03-03 08:00,3", "kWh/kw", 3),
        ("on,x", "2025-03-03 08:00,1:00", "x+30m", 1.5),
        ("on", "2025-03-03 08:00", "15min", 0.25),
        ("on", "2025-03-03 08:00", 2.5, 2.5),
        ("on,x", "100,90", "x", 90),
        ("on,x", "1700000123,0:01:30", "x", 90),
    ],
)
def test_a_start_and_a_duration(table, header, row, duration, length):
    text = f"id,kw,{header}\na,1,{row}\n"
    source = table(text, start_time="on", duration=duration, loads="kw", cost_rate=1)
    assert hours_of(source) == [length]


@pytest.mark.parametrize("length", ["04:00:00", "1-02:03:04", "4"])
def test_a_duration_given_as_the_end(table, length):
    with pytest.raises(InputError, match="give it as --duration"):
        table(f"on,run,kw,cost\n2025-03-03 08:00,{length},1,1\n", start_time="on", end_time="run")


@pytest.mark.parametrize("word", ["Unknown", "None", "<none>", "N/A"])
def test_words_for_no_time(table, word):
    text = f"id,on,off,kw\na,0,{word},1\nb,{word},{word},\nc,2,5,1\n"
    source = table(text, cost_rate=1, **TIMES)
    assert (source.instance.jobs, hours_of(source)) == (("a", "c"), [5, 3])
    assert source.description[0] == "file: left out as never started: row 3"
    assert hours_of(table(text, cost_rate=1, start_time="on", duration="off")) == [7, 5]


def test_a_job_of_no_length_is_pointed_out(table):
    with pytest.warns(SmvsWarning, match="row 3 ends when it starts"):
        table("id,on,off,kw\na,0,2,1\nb,1,1,1\n", cost_rate=1, **TIMES)


@needs_data
def test_charging_sessions_against_pandas():
    path = DATA / "ev_sessions" / "jpl_2019.csv"
    options = {"loads": "kW=Energy/(Park.Duration/60)", "cost": "Energy*0.45", "where": "Weekend=0"}
    instance = read(path, start_time="Start", end_time="End", **options)
    cars = pd.read_csv(path).query("Weekend == 0")
    power = cars.Energy / cars["Park.Duration"] * 60
    steps = pd.Series(np.r_[power, -power], np.r_[cars.Start, cars.End])
    assert instance.objective([]) == pytest.approx(steps.groupby(level=0).sum().cumsum().max())
    assert instance.objective(instance.jobs) == pytest.approx(cars.Energy.sum() * 0.45)


@needs_data
@pytest.mark.filterwarnings("ignore:.*ends when it starts")
def test_pod_trace_against_a_sweep():
    path = DATA / "alibaba_gpu2023" / "openb_pod_list_default.csv"
    instance = read(
        path,
        start_time="creation_time",
        end_time="deletion_time",
        loads="cpu_milli,memory_mib,gpu=num_gpu*gpu_milli",
        capacity={"cpu_milli": 96_000, "memory_mib": 393_216, "gpu": 8_000},
        cost_rate=1e-5,
    )
    assert instance.n_jobs == 8152 and instance.n_resources < 12_000
    rejected = np.random.default_rng(0).random(8152) < 0.4
    pods = pd.read_csv(path)[~rejected]
    nodes = np.c_[
        pods.cpu_milli / 96e3, pods.memory_mib / 393_216, pods.num_gpu * pods.gpu_milli / 8e3
    ]
    steps = pd.DataFrame(np.r_[nodes, -nodes], np.r_[pods.creation_time, pods.deletion_time])
    peak = steps.groupby(level=0).sum().cumsum().to_numpy().max()
    assert instance.evaluate(rejected)[0] == pytest.approx(peak)


@pytest.mark.parametrize(
    ("header", "start", "end", "first", "hours"),
    [
        ("on,off", "0830", "0945", "08:30", 1.25),
        ("on,off", "233000", "013000", "23:30", 2),
        ("on,off", "1", "2.5", "01:00", 1.5),
        ("on,off", "0.5", "0.75", "12:00", 6),
        ("on (min),off (min)", "1030", "1090", "17:10", 1),
    ],
)
def test_a_date_beside_times_that_are_numbers(table, header, start, end, first, hours):
    text = f"id,date,{header},kw\na,2024-03-01,{start},{end},1\n"
    instance = table(text, start_time="date,on", end_time="off", cost_rate=1).instance
    assert instance.resources == (f"kw at 2024-03-01 {first}",)
    assert instance.penalty.costs.tolist() == [hours]


def test_numbers_that_are_not_joined_with_their_date(table):
    text = "id,date,on,off,kw\na,2024-03-01,8.30,9.45,1\n"
    with pytest.warns(SmvsWarning, match="--start-time 'date,on'"):
        table(text, cost_rate=1, **TIMES)
    with pytest.raises(InputError, match="is not a time"):
        table(text, start_time="date,on", end_time="off", cost_rate=1)


def test_durations_that_are_not_hours(table):
    text = "JobID,Start,{},NCPUS\n1,2024-03-01T08:00:00,1800,1\n"
    for name, hours in [("ElapsedRaw", 0.5), ("TimelimitRaw", 30)]:
        source = table(text.format(name), start_time="Start", duration=name, cost_rate=1)
        assert source.instance.penalty.costs.tolist() == [hours]
    with pytest.warns(SmvsWarning, match="read as hours, and is typically 1,800"):
        table(text.format("length"), start_time="Start", duration="length", cost_rate=1)
