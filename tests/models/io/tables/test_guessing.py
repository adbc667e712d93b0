"""Which columns become names and loads when no option says, and the warnings under each guess."""

import pytest

from smvs_models import SmvsWarning

pytestmark = pytest.mark.filterwarnings("error::smvs_models.SmvsWarning")


def with_column(header, cells):
    rows = (f"j{k};{k % 2 + 2};{cell};9\n" for k, cell in enumerate(cells))
    return f"name;cpu;{header};cost\n" + "".join(rows)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *((name, [7, 9]) for name in ("JobID", "SessionId", "userID", "jobid", "Job.Id", "UID")),
        *((name, [7, 9]) for name in ("minute", "Timestamp [ms]", "created_at", "Year")),
        ("time", [1700000000, 1700000300]),
        ("StartTime", [1700000000123, 1700000300456]),
        ("AGE", ["5d", "45m"]),
        ("Elapsed", ["04:00:00", "1-02:03:04"]),
        ("ExitCode", ["0:0", "0:15"]),
    ],
)
def test_no_load(table, header, cells):
    assert table(with_column(header, cells)).instance.resources == ("cpu",)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *((name, [7, 9]) for name in ("grid", "Fluid", "hours", "Finish", "cpu time")),
        ("bytes", [2**30, 2**30 + 2**20]),
        ("litres", [45000, 52000]),
        ("Setup time", ["0:30", "1:15"]),
    ],
)
def test_a_load(table, header, cells):
    assert table(with_column(header, cells)).instance.resources == ("cpu", header)


@pytest.mark.parametrize(
    ("header", "cells", "is_load", "message"),
    [
        ("ticket", [50311, 50312, 50317], True, "identifier.*'ticket'.*--loads"),
        ("PO", [4500012, 4500987, 4801555], True, "identifier.*'PO'"),
        ("Charging event", [7, 9], True, "identifier"),
        ("JOBNUM", [7, 9], True, "identifier"),
        ("MEM USAGE / LIMIT", ["5MiB / 2GiB", "1GiB / 2GiB"], False, "looks like a load"),
        ("volume", ["3 m3", "2 m3"], False, "looks like a load"),
        ("seq", range(1, 8), True, "identifier"),
        ("Zip code", [94301, 10001], True, "identifier"),
        ("seen", [1700000000, 1700000300], True, "looks like a time: 'seen'.*--loads"),
        ("Pickup", ["08:00", "17:30"], True, "looks like a time"),
        ("day", [1, 2, 3], False, "counts up as a clock does.*--loads"),
        ("Due", ["08:00", "17:30"], False, "times of day.*--loads"),
        ("stock", ["4 pallets", "12 pallets"], False, "'stock' looks like a load.*'4 pallets'"),
        ("Resources", ["cpu=4,mem=8G", "cpu=2,mem=1G"], False, "looks like a load"),
    ],
)
def test_doubt_is_warned_of(table, header, cells, is_load, message):
    with pytest.warns(SmvsWarning, match=message):
        assert (header in table(with_column(header, cells)).instance.resources) == is_load
    assert table(with_column(header, cells), loads="cpu").guessed_loads == ()


def test_shifts_and_a_lone_time_stay_loads(table):
    assert table("id,day,night,cost\na,4,1,3\nb,1,3,1\n").instance.resources == ("day", "night")
    assert table("id,time,cost\na,4,3\nb,1,1\n").instance.resources == ("time",)


def test_times_that_no_option_names(table):
    with pytest.warns(SmvsWarning, match="--start-time"):
        assert table("id,start,end,cpu,cost\na,0,5,4,3\n").instance.resources == ("cpu",)
    with pytest.warns(SmvsWarning, match="--jobs-in-columns"):
        assert table("minute,a,b\n1,4,3\n2,1,1\n", cost_rate=1).instance.resources == ("a", "b")


@pytest.mark.parametrize(
    ("text", "jobs"),
    [
        ("SessionId,kW,cost\n71,4,3\n72,1,1\n", ("71", "72")),
        ("site,kW,cost\nnorth,4,3\nnorth,1,1\n", (0, 1)),
        ("site,car,kW,cost\nnorth,x,4,3\nnorth,y,1,1\n", ("x", "y")),
        ("JobName,JobID,kW,cost\nrun,71,4,3\nrun,72,1,1\n", ("71", "72")),
        ("JOBID,NAME,kW,cost\n71,run,4,3\n72,run,1,1\n", ("71", "72")),
        ("UserId,SessionId,kW,cost\n5,71,4,3\n5,72,1,1\n", ("71", "72")),
        ("site,seen,kW,cost\nnorth,2025-03-03,4,3\nnorth,2025-03-04,1,1\n", (0, 1)),
        ("Lathe,cost\n1:30,3\n0:45,1\n", (0, 1)),
    ],
)
def test_names(table, text, jobs):
    assert table(text).instance.jobs == jobs


def test_slurm_steps(table):
    ids = ["41", "41.0", "42_1", "42_1.batch", "42_1.ext+", "43+0", "43+0.0", "44.batch"]
    source = table("JobID|NCPUS\n" + "".join(f"{job}|4\n" for job in ids), cost_rate=1)
    assert source.instance.jobs == ("41", "42_1", "43+0")
    assert "left out as Slurm job steps: row 3" in source.description[0]
    assert table("id,cpu,cost\n41,1,1\n41.1,1,1\n").instance.n_jobs == 2
    with pytest.warns(SmvsWarning, match="no JobID"):
        assert table("JobName|NCPUS\nfold|4\nbatch|4\n", cost_rate=1).instance.jobs == ("fold",)
