import json

import pytest

from smvs import InputError, read, read_source

pytestmark = pytest.mark.filterwarnings("error::smvs_models.SmvsWarning")
SWF = """\
; UnixStartTime: 1736150400
; TimeZoneString: US/Pacific
1 0 0 3600 4 -1 1024 8 -1 2048 1 1 1 1 1 1 -1 -1
2 86400 600 1800 2 -1 512 -1 -1 512 1 1 1 1 1 1 -1 -1
"""


@pytest.fixture
def log(tmp_path):
    def read_log(text, name="jobs.txt", **options):
        (tmp_path / name).write_text(text)
        return read_source(tmp_path / name, **{"cost": "1000000"} | options).instance

    return read_log


def test_memory_in_a_workload_log_is_for_each_processor(log):
    assert log(SWF, loads="memory").loads.max(axis=1).toarray().tolist() == [4096, 1024]
    assert log(SWF, loads="requested memory").loads.max(axis=1).toarray().tolist() == [16384, 1024]


def test_the_header_dates_a_workload_log(log):
    assert [peak.name for peak in log(SWF, billing="day").peaks] == ["2025-01-06", "2025-01-07"]
    nights = [{"charge": "energy", "price": 1}, {"charge": "energy", "price": 3, "hours": "0-6"}]
    assert log(SWF, tariff=nights, loads="kW=processors*0.5").objective([]) == pytest.approx(7.5)
    assert log(SWF, where="submit timestamp>=2025-01-07").jobs == ("2",)
    with pytest.raises(InputError, match="no UnixStartTime"):
        log(SWF.replace("UnixStartTime", "Note"), billing="day")


CUT = """\
JobID           JobName  Partition  AllocCPUS
------------ ---------- ---------- ----------
12345678_100          a      short          2
12345678_10+      batch                     2
12345678_10+     python                     2
12345678_10+          b      short          4
12345678_10+     extern                     4
"""


def test_steps_whose_ids_are_cut_are_found_by_other_columns(log):
    assert log(CUT).objective([]) == 6
    without_partition = "".join(line[:23] + line[34:] + "\n" for line in CUT.splitlines())
    with pytest.raises(InputError, match=r"Row 5.*has cut the ID.*--parsable2"):
        log(without_partition)
    named_steps_only = [line for line in without_partition.splitlines() if "python" not in line]
    assert log("\n".join(named_steps_only).replace("10+          b", "101          b")).n_jobs == 2


def test_each_run_of_a_requeued_job_is_a_job(log):
    text = "JobID|AllocCPUS|Suspended\n7|2|00:10:00\n7|2|00:00:00\n8|1|00:00:00\n"
    instance = log(text, id="JobID")
    assert (instance.jobs, instance.resources) == (("7", "7 #2", "8"), ("AllocCPUS",))


TRES = """\
JobID|AllocTRES|ReqTRES
1|billing=12,cpu=8,gres/gpu=1,mem=64G,node=1|cpu=4,mem=64G
2|billing=20,cpu=16,mem=512M,node=1|cpu=16
3||cpu=2,gres/gpu:a100=2,mem=1G,node=1
"""


def test_trackable_resources_are_columns(log):
    instance = log(TRES)
    assert dict(zip(instance.resources, instance.loads.T.tolist(), strict=True)) == {
        "cpu": [8, 16, 2],
        "mem": [64, 0.5, 1],
        "gpu": [1, 0, 2],
    }
    assert log(TRES, loads="gres/gpu,billing").loads.tolist() == [[1, 12], [0, 20], [0, 0]]


def test_memory_per_cpu_goes_with_the_request(log):
    text = "JobID|AllocCPUS|ReqCPUS|ReqMem\n1|0|4|4Gc\n2|2|2|1Gc\n"
    assert log(text, loads="ReqMem").loads.ravel().tolist() == [16, 2]


@pytest.mark.parametrize("wrap", [list, lambda records: {"count": 2, "_items": records}])
def test_records_in_json_are_rows(tmp_path, wrap):
    records = [
        {"id": "007", "needs": {"cpu": 1.234}, "cost": 2},
        {"id": "b", "needs": {"cpu": 3}, "cost": 1},
    ]
    (tmp_path / "jobs").write_text(json.dumps(wrap(records)))
    instance = read(tmp_path / "jobs")
    assert (instance.jobs, instance.resources) == (("007", "b"), ("needs.cpu",))
    assert instance.loads.ravel().tolist() == [1.234, 3]
