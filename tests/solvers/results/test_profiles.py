import pandas as pd
import pytest
from click.testing import CliRunner

from smvs_models import InputError, Instance, Linear, read
from smvs_solvers import solve
from smvs_solvers.cli.group import main

CARS = pd.DataFrame(
    [
        ["a", "2024-07-01 15:07", "2024-07-01 23:00", 2, 6.6, 3],
        ["b", "2024-07-01 15:01", "2024-07-01 15:10", 0.1, 11, 0],
    ],
    columns=["job", "in", "out", "hours", "kW", "plugs"],
)
RATES = [{"charge": "energy", "price": 0.1}, {"charge": "energy", "price": 0.3, "hours": "16-21"}]
WINDOWS = {"start_time": "in", "end_time": "out", "duration": "hours", "mandatory": "kW>0"}


def stretches(frame):
    return [
        (job, f"{start:%H:%M}", f"{end:%H:%M}", *loads) for job, start, end, *loads in frame.values
    ]


@pytest.mark.parametrize("more", [{}, {"max_load": 99}, {"timezone": "Europe/Paris"}])
def test_a_flexible_job_has_a_row_for_each_steady_stretch(more):
    options = {"loads": "kW,plugs", "metered": "kW", "tariff": RATES, "flexible": True}
    frame = solve(read(CARS, **WINDOWS, **options, **more)).profiles()
    assert list(frame) == ["job", "start", "end", "kW", "plugs"]
    hours = (frame["end"] - frame["start"]).dt.total_seconds() / 3600
    assert (hours * frame["kW"]).groupby(frame["job"]).sum().tolist() == pytest.approx([13.2, 1.1])
    assert stretches(frame)[:2] == [
        ("a", "15:07", "16:00", 6.6, 3),
        ("a", "21:00", "22:00", 6.6, 3),
    ]


def test_a_whole_job_keeps_its_power_between_the_quarter_hours():
    frame = solve(read(CARS, **WINDOWS, loads="kW", tariff=RATES, step="6h")).profiles()
    assert stretches(frame) == [("a", "15:07", "17:07", 6.6), ("b", "15:01", "15:07", 11)]


def test_rejected_jobs_have_no_rows_and_a_running_one_no_end():
    instance = Instance.from_intervals([0, 1], [2, None], [5, 3], Linear([1, 9]), resources=["end"])
    frame = solve(instance).profiles()
    assert list(frame) == ["job", "start", "end", "end_2"]
    assert frame.fillna(-1).values.tolist() == [[1, 1, -1, 3]]


def test_the_command_writes_times_of_day_or_refuses_before_it_solves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.csv").write_text("job,in,out,kW,cost\na,08:00,09:30,2,50\n")
    command = ["solve", "jobs.csv", "--loads", "kW", "--profiles", "out.csv"]
    refused = CliRunner().invoke(main, [*command])
    assert "Profiles need jobs with times" in refused.stderr and "Status" not in refused.stdout
    CliRunner().invoke(main, [*command, "--start-time", "in", "--end-time", "out"])
    assert (tmp_path / "out.csv").read_text("utf-8-sig") == "job,start,end,kW\na,08:00,09:30,2\n"
    with pytest.raises(InputError, match="jobs with times"):
        solve(Instance([[1]], Linear([2]))).profiles()
