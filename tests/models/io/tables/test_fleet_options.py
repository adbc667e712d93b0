"""Machine costs, present places and groups, from tables. Plans are valued, not searched for."""

import math
import tracemalloc
from pathlib import Path

import pytest

from smvs_models import InputError
from smvs_models.io import read_source

JOBS = "job,cpu,on,app,rack app,fee\na,2,1,7,,1\nb,2,2,7|8,x,2\nc,2,3,8,x,4\nd,1,,,,8\n"
HOSTS = "host,cpu,price,zone\n1,8,100,north\n2,8,200,north\n3,8,400,south\n"
ON_HOSTS = "--loads cpu --machines hosts.csv --machine-cost price "


def plan(*machines):
    return dict(zip("abcd", machines, strict=False))


def value(source, *machines):
    try:
        return source.instance.objective(plan(*machines))
    except InputError:
        return math.inf


@pytest.mark.parametrize(
    ("flags", "machines", "expected"),
    [
        ("", "1111", 100),
        ("--machine-cost 'cpu*2'", "1121", 332),
        ("--current on --move-cost 5", "1111", 110),
        ("--current on --move-cost fee", "1111", 106),
        ("--current on --move-cost 'cpu*fee'", "1111", 112),
        ("--current on --max-moves 1", "1111", math.inf),
        ("--current on --max-moves 0", "1231", 700),
        ("--current on --pinned 'fee>3'", "1111", math.inf),
        ("--current on --pinned 'fee>3'", "1131", 500),
        ("--apart app", "1211", 300),
        ("--apart app", "1221", math.inf),
        ("--apart app --apart 'rack app=zone'", "1211", math.inf),
        ("--apart 'app,rack app=zone'", "1311", 500),
        ("--cost fee --together app", ["1", "1", "1", None], 108),
        ("--cost fee --together app", [None, "1", "1", "1"], math.inf),
        ("--cost fee --together app", [None, None, None, "1"], 107),
        ("--group app=9 --apart app", ["1", None, "1", "1"], 109),
    ],
)
def test_the_value_of_a_plan(source_of, flags, machines, expected):
    assert value(source_of(JOBS, ON_HOSTS + flags, hosts=HOSTS), *machines) == expected


def test_groups_that_differ_only_in_case_are_pointed_out(source_of):
    with pytest.warns(UserWarning, match="'web' and 'Web' count as two groups"):
        source_of("job,cpu,app\na,1,web\nb,1,db|Web\n", "--machines 2 --apart app")


def test_places_and_groups_are_never_loads(source_of):
    flags = "--machines hosts.csv --current on --apart app --move-cost fee"
    source = source_of("job,cpu,on,app,fee\na,2,1,7,1\nb,2,2,7,2\n", flags, hosts=HOSTS)
    assert source.instance.resources == ("cpu",)


@pytest.mark.parametrize(
    "flags",
    [
        "--machines inf --max-load 4",
        "--machines hosts.csv",
        "--machines one.csv --machine-loads count=inf",
    ],
)
def test_as_many_machines_as_it_takes(source_of, flags):
    hosts = "name,cpu,count\nmachine,4,inf\n"
    source = source_of(
        JOBS, f"--loads cpu --machine-cost 3 {flags}", hosts=hosts, one="name,cpu\nmachine,4\n"
    )
    assert value(source, "machine 1", "machine 1", "machine 900", "machine 900") == 6
    assert value(source, *["machine 1"] * 4) == math.inf
    assert any(line.startswith("machines: as many as it takes") for line in source.description)


def test_a_config_file_takes_inf_for_a_count(source_of):
    Path("run.toml").write_text("machines = 'inf'\nmachine-cost = 2\napart = ['app']\n")
    source = source_of(JOBS, "--loads cpu --config run.toml")
    assert value(source, "machine 1", "machine 2", "machine 1", "machine 1") == 2 * 2 + 5


def test_identical_machines_take_the_names_of_the_present_places(source_of):
    source = source_of(JOBS, "--loads cpu --machines 4 --max-load 4 --current on --move-cost 1")
    assert value(source, "1", "1", "3", "new machine") == 1


def test_together_needs_no_machines(source_of):
    source = source_of(JOBS, "--loads cpu --cost fee --together app")
    assert source.instance.objective(["d"]) == 6 + 8
    with pytest.raises(InputError, match="'a' is rejected, but not all of"):
        source.instance.objective(["a"])


def test_a_place_may_lack_its_domain_and_an_unknown_one_is_pointed_out(source_of):
    jobs = "job,cpu,on\na,1,ESX1\nb,1,gone\nc,1,<none>\n"
    flags = "--machines hosts.csv --current on --move-cost 1"
    with pytest.warns(UserWarning, match=r"not in the table: gone\. Their jobs \(1\) must move"):
        source = source_of(jobs, flags, hosts="host,cpu\nesx1.example.com,4\n")
    assert value(source, *["esx1.example.com"] * 3) == 1


def test_jobs_at_different_times_share_a_machine(source_of):
    jobs = "job,cpu,from,to,on\na,8,0,1,1\nb,8,1,2,2\nc,8,1,3,3\n"
    flags = ON_HOSTS + "--start-time from --end-time to --current on --move-cost 1"
    source = source_of(jobs, flags, hosts=HOSTS)
    assert [value(source, *each) for each in ("113", "111")] == [501, math.inf]


def test_a_job_with_alternatives_states_its_place_once(source_of):
    jobs = "job,size,cpu,extra,on\na,big,9,0,2\na,small,4,3,\nb,only,4,0,1\n"
    flags = ON_HOSTS + "--mode size --mode-cost extra --current on --move-cost 10"
    assert value(source_of(jobs, flags, hosts=HOSTS), ("small", "1"), ("only", "1")) == 113


def test_a_tariff_adds_to_the_machines(source_of):
    jobs = "job,cpu,kW,from,to\na,2,3,2025-03-03 10:00,2025-03-03 12:00\n"
    flags = "--machines hosts.csv --machine-cost price --start-time from --end-time to "
    flags += "--tariff rates.csv --metered kW"
    with pytest.warns(UserWarning, match="no column for kW"):
        source = source_of(jobs, flags, hosts=HOSTS, rates="charge,price\nenergy,0.5\ndemand,10\n")
    assert value(source, "2") == pytest.approx(200 + 3 + 30)


@pytest.mark.parametrize(
    ("cost_header", "formula", "expected", "period"),
    [
        ("cost", "usd_per_hour", 0.5, "hour"),
        ("cost", "usd_per_hour*730h", 365, None),
        ("cost", "usd_per_hour*100", 50, None),
        ("cost (USD/day)", "usd_per_hour", 12, "day"),
        ("cost (USD)", "250ct", 2.5, None),
    ],
)
def test_machine_costs_have_units(source_of, cost_header, formula, expected, period):
    flags = f"--machines hosts.csv --machine-cost '{formula}'"
    hosts = "host,cpu,usd_per_hour\nh,4,0.5\n"
    source = source_of(f"job,cpu,{cost_header}\na,1,7\n", flags, hosts=hosts)
    assert (value(source, "h"), source.currency) == (pytest.approx(expected), "USD")
    assert period is None or source.cost_period == period


def test_a_rent_beside_the_price_of_a_move_is_pointed_out(source_of):
    flags = "--machines hosts.csv --machine-cost eur_per_hour --current on --move-cost 5"
    with pytest.warns(UserWarning, match=r"--machine-cost 'eur_per_hour\*730h'"):
        source_of("job,cpu,on\na,1,h\n", flags, hosts="host,cpu,eur_per_hour\nh,4,0.5\n")


@pytest.mark.parametrize(
    ("flags", "hosts", "message"),
    [
        ("--machine-cost 1", "", "--machine-cost needs --machines"),
        ("--machines 2 --max-moves 0", "", "--max-moves needs --current"),
        ("--machines 3 --current on --max-moves 1.5", "", "whole number"),
        ("--machines 2 --current on", "", "names 3 machines, and --machines only 2"),
        ("--machines 2 --machine-cost price", "", "A column needs a table"),
        ("--machines 2 --apart app=zone", "", "--apart needs a table"),
        (ON_HOSTS + "--apart app=zones", HOSTS, "no column 'zones'.*zone"),
        (ON_HOSTS + "--apart app=cpu", HOSTS, "not a zone"),
        (ON_HOSTS, "host,cpu,price\nh,4,\ni,4,1\n", "row 2, --machine-cost 'price' is empty"),
        (ON_HOSTS, "host,cpu,price\nh,4,-1\n", "row 2.*gives -1"),
        (ON_HOSTS + "--cost eur", "host,cpu,price\nh,4,$1\n", r"in \$, but the jobs' costs"),
    ],
)
def test_refusals(source_of, flags, hosts, message):
    with pytest.raises(InputError, match=message):
        source_of(JOBS.replace("fee", "eur"), f"--loads cpu {flags}", hosts=hosts)


def test_memory_grows_with_jobs_plus_machines(tmp_path):
    def peak(size):
        jobs = "".join(f"j{k},1,m{k},g{k // 3},z{k % 3}\n" for k in range(size))
        (tmp_path / "jobs.csv").write_text("job,cpu,on,app,wish\n" + jobs)
        hosts = "".join(f"m{k},4,z{k % 3}\n" for k in range(size))
        (tmp_path / "hosts.csv").write_text("host,cpu,zone\n" + hosts)
        options = {"current": "on", "apart": "app", "allowed": "wish=zone"}
        tracemalloc.start()
        read_source(tmp_path / "jobs.csv", machines=tmp_path / "hosts.csv", **options)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(4000) < 5 * peak(1000)
