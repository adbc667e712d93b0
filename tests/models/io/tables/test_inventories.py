"""RVTools workbooks, and price lists as machines."""

import warnings

import pytest
from openpyxl import Workbook

from smvs_models import InputError
from smvs_models.io import read_source

VM_HEADER = ["VM", "Powerstate", "Template", "CPUs", "Memory", "NICs", "Cluster", "Host"]
RULES = ["Cluster rule(s)", "Cluster rule name(s)"]
VMS = [
    ["db1", "poweredOn", False, 16, 8192, 1, "prod", "esx1", "Anti Affinity", "databases"],
    ["old", "poweredOff", False, 8, 1024, 1, "prod", "esx1"],
    ["gold", "poweredOff", True, 8, 1024, 1, "prod", "esx1"],
    ["db2", "poweredOn", False, 8, 4096, 1, "prod", "esx2", "Anti Affinity", "databases"],
    ["web", "poweredOn", False, 16, 4096, 1, "prod", "esx2"],
    ["web", "poweredOn", False, 2, 2048, 1, "test", "esx4"],
]
HOSTS = [
    ["Host", "Cluster", "in Maintenance Mode", "Speed", "# CPU", "# Cores", "# Memory", "Model"],
    ["esx1", "prod", False, 2600, 2, 8, 16384, "R640"],
    ["esx2", "prod", False, 2600, 2, 8, 16384, "R640"],
    ["esx3", "prod", True, 2600, 2, 8, 16384, "R640"],
    ["esx4", "test", False, 2100, 2, 16, 32768, "R740"],
]


@pytest.fixture
def export(tmp_path):
    def read(vms=VMS, hosts=HOSTS, prefix="", header=VM_HEADER, **options):
        book = Workbook()
        for title, rows in {"vInfo": [header + RULES, *vms], "vCPU": vms, "vHost": hosts}.items():
            sheet = book.create_sheet(prefix + title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "export.xlsx")
        return read_source(tmp_path / "export.xlsx", **{"vcpus_per_core": 4, **options}).instance

    return read


def value(instance, hosts):
    try:
        return instance.objective(
            {vm: f"esx{k}" for vm, k in zip(instance.jobs, hosts, strict=True)}
        )
    except InputError:
        return float("inf")


@pytest.mark.parametrize("prefix", ["", "tab"])
def test_vms_hosts_and_places_in_one_file(export, prefix):
    with warnings.catch_warnings(action="error", category=UserWarning):
        instance = export(prefix=prefix, machine_cost="# Cores*10", move_cost=1)
    assert instance.jobs == ("db1", "db2", "web (row 6)", "web (row 7)")
    assert instance.data.fleet.types.max_loads.tolist() == [[32, 16384], [32, 16384], [64, 32768]]
    assert [value(instance, hosts) for hosts in ("1224", "1214")] == [320, 321]
    for hosts in ("1124", "1244", "1234"):  # Apart, in the cluster, and not in maintenance.
        assert value(instance, hosts) == float("inf")


def test_the_ratio_is_the_users_or_else_pointed_out(export):
    assert value(export(vcpus_per_core=3), "1214") == float("inf")
    with pytest.warns(UserWarning, match="carry 4 vCPUs.*--vcpus-per-core"):
        assert value(export(vcpus_per_core=None), "1214") == 0


def test_options_replace_the_defaults(export):
    instance = export(machine_loads="Memory=# Memory*0.5", where="Cluster=prod")
    assert instance.data.fleet.types.max_loads[0].tolist() == [32, 8192]
    assert instance.n_jobs == 3


def test_internal_headers_and_numbers_as_text(export):
    header = ["vInfoVMName", *(f"vInfo{name}" for name in VM_HEADER[1:])]
    for size in ("16,384", "16.384"):
        vms = [["a", "poweredOn", "False", "4", size, "1", "prod", "esx1"]]
        assert export(vms, header=header).loads.tolist() == [[4, 16384]]


def test_a_row_of_totals_is_no_vm(export):
    assert export([VMS[0], VMS[3], ["Total", None, None, 24, 12288, 2]]).jobs == ("db1", "db2")


def test_other_cluster_rules_are_named(export):
    vms = [[*VMS[0][:8], "Affinity, Anti Affinity", "near, databases"], VMS[3]]
    with pytest.warns(UserWarning, match="and not near.*db1"):
        assert value(export(vms), "11") == float("inf")


def test_one_sheet_is_still_a_plain_table(export):
    instance = export(sheet="vInfo", loads="CPUs", id="", cost_rate=1, vcpus_per_core=None)
    assert instance.n_jobs == 6
    with pytest.raises(InputError, match="--vcpus-per-core needs an RVTools workbook"):
        export(sheet="vInfo")


def test_a_missing_column_is_named(export):
    with pytest.raises(InputError, match="Sheet vHost: there is no column '# Cores'"):
        export(hosts=[row[:5] + row[6:] for row in HOSTS])


def test_hosts_are_priced_by_their_model(export, tmp_path):
    (tmp_path / "prices.csv").write_text("model;price (€)\nr640;1.200,50\nR740;2.000,00\n")
    assert value(export(price_list=tmp_path / "prices.csv"), "1224") == 4401


JOBS = "pod,cpu,memory,gpu\na,1500m,3Gi,0\nb,1500m,512Mi,1\n"


@pytest.mark.parametrize(
    ("prices", "column"),
    [
        (
            "instance_type,vcpu,memory_gib,gpus,gpu_model,usd_per_hour\n"
            "small,2,4.0,0,,0.1\nbig,4,16.0,1,T4,0.5\n",
            "usd_per_hour",
        ),
        (
            "Name,API Name,Instance Memory,vCPUs,GPUs,On Demand\n"
            "S,small,4.0 GiB,2 vCPUs,0,$0.1000 hourly\nX,rare,8.0 GiB,8 vCPUs,0,unavailable\n"
            "B,big,16.0 GiB,4 vCPUs,1,$0.5000 hourly\n",
            "On Demand",
        ),
    ],
)
def test_a_price_list_is_a_table_of_machines(source_of, prices, column):
    with warnings.catch_warnings(action="error"):
        source = source_of(JOBS, f"--machines types.csv --machine-cost '{column}'", types=prices)
    assert source.instance.data.fleet.types.max_loads.tolist() == [[2, 4, 0], [4, 16, 1]]
    assert source.instance.objective({"a": "small 7", "b": "big 1"}) == 0.6
    assert source.cost_period == "hour"


def test_a_price_list_without_a_cost_is_pointed_out(source_of):
    with pytest.warns(UserWarning, match="give --machine-cost 'price'"):
        source_of(
            "job,cpu\na,1\n", "--machines types.csv", types="instance type,cpu,price\ns,2,1\n"
        )


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ("type,price\ns,1\ns,2\n", "'s' is in row 2 and in row 3"),
        ("type,price\nm,1\ns,\n", "no price for s"),
        ("type,price,spot price\ns,2,1\n", "--machine-cost, from price, spot price"),
    ],
)
def test_refusals_of_a_price_list(source_of, prices, message):
    flags = "--machines hosts.csv --price-list prices.csv"
    with pytest.raises(InputError, match=message):
        source_of("job,cpu\na,1\n", flags, hosts="host,cpu,type\nh,2,s\n", prices=prices)
