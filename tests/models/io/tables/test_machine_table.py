import numpy as np
import pandas as pd
import pytest

from smvs_models import InputError, SmvsWarning
from smvs_models.io import read_source

PODS = "pod,cpu,memory (GiB),takes,cost\na,2,4,,5\nb,1,1,T4|v100,6\n"
NODES = "node,CPU,memory (MiB),model,count\nsmall,4,2048,,2\nbig,8,8192,V100,1\n"


@pytest.fixture
def placed(tmp_path):
    def read(nodes, pods=PODS, **options):
        (tmp_path / "pods.csv").write_text(pods)
        (tmp_path / "nodes.csv").write_text(nodes)
        return read_source(tmp_path / "pods.csv", **{"machines": tmp_path / "nodes.csv"} | options)

    return read


@pytest.mark.parametrize(
    "nodes",
    [
        NODES,
        "Our nodes\n\nNode;CPU;Memory;Qty\nsmall;4,0;2 GiB;2\nbig;8000m;8Gi;\nTotal;12;10Gi;3\n",
    ],
)
def test_columns_named_like_loads_are_maximums_in_the_jobs_units(placed, nodes):
    instance = placed(nodes).instance
    assert instance.layout.machines == ("small 1", "small 2", "big")
    assert (instance.max_loads.tolist(), instance.peaks) == ([4, 2, 4, 2, 8, 8], ())


def test_a_rule_matches_the_labels_that_a_job_lists(placed):
    instance = placed(NODES, allowed="takes=model").instance
    assert instance.modes.names == ("small 1", "small 2", "big", "big")


def test_formulas_conditions_samples_and_speeds(placed):
    nodes = "sn,sockets,speed,memory speed\n" + "".join(f"n{k},{k},2,1\n" for k in range(6))
    source = placed(
        nodes,
        machine_loads="cpu=sockets*8",
        machine_where="sockets>1",
        machine_sample=2,
        max_load="memory=3",
    )
    assert source.instance.layout.machines == ("n2", "n4")
    assert source.instance.max_loads.tolist() == [16, 3, 32, 3]
    assert source.instance.loads.toarray()[0].tolist() == [1, 4, 0, 0]
    assert any(line.startswith("machines: 2; named by sn; cpu = ") for line in source.description)


def test_a_load_without_a_column_is_warned_of(placed):
    with pytest.warns(SmvsWarning, match="no column for memory"):
        assert placed("node,cpu\nn,4\n").instance.max_loads.tolist() == [4, np.inf]


def test_a_sheet_a_data_frame_or_a_mapping_will_do(placed, tmp_path):
    frame = pd.DataFrame({"cpu": [4], "memory_gib": [2]}, index=["n"])
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        for sheet in ("Old", "Nodes"):
            (frame * (sheet == "Nodes")).to_excel(book, sheet_name=sheet)
    for machines in (frame, f"{tmp_path}/plan.xlsx#Nodes", {"n": {"cpu": 4, "memory (GiB)": 2}}):
        instance = placed("", machines=machines).instance
        assert (instance.layout.machines, instance.max_loads.tolist()) == (("n",), [4, 2])
    with pytest.raises(InputError, match="FILE#SHEET"):
        placed("", machines=tmp_path / "plan.xlsx")


def test_a_load_that_no_job_holds_needs_no_column_in_time(placed):
    pods = "pod,from,to,cpu,gpu,cost\na,0,1,2,0,5\n"
    source = placed("node,cpu,gpu\nn,4,1\n", pods, start_time="from", end_time="to")
    assert source.instance.resources == ("cpu on n at 0",)


@pytest.mark.parametrize(
    ("nodes", "options", "message"),
    [
        (NODES.replace(",4,", ",-4,"), {}, "nodes.csv: Row 2, column 'CPU': the maximum is neg"),
        (NODES.replace(",4,", ",,"), {}, "Row 2, column 'CPU': the maximum is empty"),
        (NODES.replace(",8,", ",8x,"), {"skip_bad_rows": True}, "Row 3, column 'CPU'"),
        (NODES.replace(",,2", ",,1.5"), {}, "Row 2, column 'count': count must be a whole"),
        (NODES.replace("big", "small"), {}, "Row 3.*duplicate machine name 'small', as in row 2"),
        (NODES.replace("MiB", "kW"), {}, "kW, which cannot be converted"),
        (NODES.replace("V100", "A10"), {"allowed": "takes=model"}, "Row 3.*no machine for 'T4"),
        ("node,cores\nn,4\n", {}, "No column is named like a load.*--machine-loads"),
        ("node,cpu\n", {}, "no machines"),
        ('{"cpu": 4}', {}, "not JSON"),
        (NODES, {"machine_where": "cpu>9"}, "No row is left after --machine-where"),
        (NODES, {"machines": "nowhere.csv"}, "--machines: .*nowhere.csv"),
    ],
)
def test_bad_machines(placed, nodes, options, message):
    with pytest.raises(InputError, match=message):
        placed(nodes, **options)
