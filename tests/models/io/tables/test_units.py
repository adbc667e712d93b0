import pytest

from smvs_models import InputError, SmvsWarning

pytestmark = pytest.mark.filterwarnings("error::smvs_models.SmvsWarning")


def column(header, cells):
    return f"id;{header};cost\n" + "".join(f"j{k};{cell};1\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("header", "cells", "values", "unit"),
    [
        ("cpu", ["500m", "2", "1.5"], [0.5, 2, 1.5], "cores"),
        ("cpu", ["500m (12%)", "2 (50%)"], [0.5, 2], "cores"),
        ("cpu", ["250000000n", "2500u"], [0.25, 0.0025], "cores"),
        ("cpu", ["250m,100m", "500m,1", "2"], [0.35, 1.5, 2], "cores"),
        ("memory", ["1Gi,512Mi", "2Gi"], [1.5, 2], "GiB"),
        ("disk", ["16 Go", "512 Mo"], [16, 0.512], "GB"),
        ("link", ["1 Gbps", "100 Mb/s"], [1, 0.1], "Gbps"),
        ("cpu", ["4 vCPU", "1 core"], [4, 1], "cores"),
        ("memory", ["512Mi", "2Gi", "1073741824", "0"], [0.5, 2, 1, 0], "GiB"),
        ("memory", ["1Gi", "1G"], [1, 1e9 / 2**30], "GiB"),
        ("ReqMem", ["32G", "16384Mn", "512M"], [32, 16, 0.5], "GiB"),
        ("ReqMem", ["32G", "0n", "0?"], [32, 0, 0], "GiB"),
        ("MEMORY(bytes)", ["512Mi", "1048576"], [512, 1], "MiB"),
        ("MaxRSS", ["2048K", "1M"], [2, 1], "MiB"),
        ("mem", ["16gb", "512mb"], [16, 0.5], "GiB"),
        ("disk", ["500 MB", "1,5 GB", "1 TB"], [0.5, 1.5, 1000], "GB"),
        ("power", ["7 kW", "500 W", "0.1MW", "11 KW"], [7, 0.5, 100, 11], "kW"),
        ("power (W)", ["7 kW", "500"], [7000, 500], "W"),
        ("requests", ["1.5k", "2M", "800"], [1500, 2e6, 800], None),
        ("Lathe", ["1:30", "2", "26:15:00"], [1.5, 2, 26.25], "hours"),
        ("Lathe", ["1h30m", "45 min", "1-02:00:00", "PT30M"], [1.5, 0.75, 26, 0.5], "hours"),
        ("Lathe", ["0 days 01:30:00", "1 day, 2:00:00"], [1.5, 26], "hours"),
    ],
)
def test_a_column_comes_to_one_unit(table, header, cells, values, unit):
    source = table(column(header, cells))
    assert source.instance.loads.ravel().tolist() == pytest.approx(values)
    assert source.units.get(header) == unit
    assert f"units: {header} in {unit or 'plain numbers'}" in "\n".join(source.description)


@pytest.mark.parametrize(
    ("header", "cells", "capacity", "weight"),
    [
        ("memory", ["512Mi", "2Gi"], "8192Mi", 1 / 8),
        ("memory", ["1Gi", "2Gi"], 8, 1 / 8),
        ("ReqMem", ["512M", "1024M"], "2G", 1 / 2048),
        ("memory_mib", ["512", "1024"], "2 GiB", 1 / 2048),
        ("kW", ["7", "11"], "0.5 MW", 1 / 500),
        ("cpu", ["1", "2"], "500m", 2),
        ("Lathe", ["1:30", "2:00"], "480 min", 1 / 8),
        ("Lathe", ["1:30", "2:00"], "7:30", 1 / 7.5),
    ],
)
def test_capacity_in_any_unit(table, header, cells, capacity, weight):
    instance = table(column(header, cells), capacity={header: capacity}).instance
    assert instance.weights.tolist() == [weight]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["1Gi", "512Mi", "2"], {}, "Row 4.*'2' has no unit, unlike '1Gi' in row 2"),
        (["7 kW", "3 kW", "5 kWh"], {}, "Row 4.*another unit"),
        (["4Gc"], {}, "sizes per CPU.*AllocCPUS"),
        (["4", "8"], {"capacity": "x=8Gi"}, "does not say what its unit is"),
        (["4", "8"], {"capacity": "x=8G"}, "does not say what its unit is"),
        (["4 GB"], {"capacity": "x=8kW"}, "kW cannot be converted to GB"),
    ],
)
def test_refused(table, cells, options, message):
    with pytest.raises(InputError, match=message):
        table(column("x", cells), **options)


def test_slurm_sizes_per_cpu_and_per_node(table):
    text = "JobName|AllocCPUS|NNodes|ReqMem\na|8|2|512Mc\nb|8|2|3Gn\nc|8|2|5G\n"
    assert table(text, loads="ReqMem", cost_rate=1).instance.loads.ravel().tolist() == [4, 6, 5]


def test_columns_that_are_compared_share_their_unit(table):
    assert table("id,am,pm,cost\na,500 W,2 kW,1\n").instance.loads.tolist() == [[0.5, 2]]
    turned = table(
        "time,a,b\n08:00,500 W,250 W\n09:00,2 kW,1 kW\n", jobs_in_columns=True, cost_rate=1
    )
    assert turned.instance.loads.tolist() == [[0.5, 2], [0.25, 1]]


def test_m_is_minutes_beside_hours_of_work(table):
    source = table("id,setup,weld,cpu,cost\na,90m,2h,500m,1\n")
    assert source.instance.loads.tolist() == [[1.5, 2, 0.5]]
    assert "m in setup is a minute" in "".join(source.description)
    assert "m in x is a thousandth" in "".join(table(column("x", ["90m"])).description)


def test_a_pod_without_a_request(table):
    with pytest.warns(SmvsWarning, match="counts as 0"):
        assert table(column("cpu", ["<none>", "250m"])).instance.loads.tolist() == [[0], [0.25]]
