"""No input makes a reader crash, and a file means the same at any size."""

import io
import json
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import content

from smvs_models import Instance, SmvsError, read
from smvs_models.io.tables.formats import delimited, large

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::smvs_models.SmvsWarning"),
]

SAMPLES = sorted((Path(__file__).parent / "samples").glob("*.json"))
ODD_CELLS = st.sampled_from(
    [
        *["", " ", "-", "NA", "nan", "inf", "-inf", "True", "007", "1e400", "1e", "+1", ".", "-0"],
        *["1.234", "1,234", "2,5", '"1,5"', " 3 ", "$4", "5%", "0x1F", "1_0", "٣", "é", "x" * 40],
        *[
            "Total",
            "mean",
            "cost",
            "#",
            '"',
            '"a\nb"',
            '"a" b',
            "\n",
            "1e150",
            "0.1234567890123456789",
        ],
        *["500m", "2Gi", "4Gc", "7 kW", "1-02:03:04", "Unknown", "<none>", "41.batch", "--- ---"],
        *[
            "2024-03-01",
            "01/02/2024",
            "13.1.24 8:00",
            "08:00",
            "9999-12-31",
            "0002-01-01T00:00+23:00",
        ],
    ]
)
OPTIONS = st.sampled_from(
    [
        {},
        {"cost_rate": 1, "group": "team=2"},
        {"group": "team=cost", "loads": "on*off"},
        {"jobs_in_columns": True, "cost_rate": 1},
        {"start_time": "on", "end_time": "off", "cost_rate": 1},
        {"start_time": "on", "duration": "off/cpu", "skip_bad_rows": True, "negative": "zero"},
        {"time": "on", "id": "team", "where": "off>=3", "cost": "max(cost, 1)"},
        {"header_row": 0, "cost_rate": 1, "mandatory": "3<4.0", "skip_bad_rows": True},
        {"decimal": ",", "totals": "drop", "id": ""},
    ]
)
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=5,
)


@st.composite
def tables(draw):
    rows = [["id", "team", "on", "off", "cpu", "cost"]]
    rows += [
        [f"j{k}", "web", str(k), str(k + 2), f"{k}.5", "3"] for k in range(draw(st.integers(0, 7)))
    ]
    for _ in range(draw(st.integers(0, 3))):
        draw(st.sampled_from(rows))[draw(st.integers(0, 5))] = draw(ODD_CELLS)
    delimiter = draw(st.sampled_from(",;\t "))
    return "\n".join(map(delimiter.join, rows)).encode()


def outcome(folder, data, options=None):
    (folder / "file").write_bytes(data)
    try:
        return read(folder / "file", **(options or {}))
    except SmvsError as error:
        return str(error)


@settings(max_examples=150)
@given(st.binary() | st.text().map(str.encode), OPTIONS)
def test_noise(tmp_path, data, options):
    assert isinstance(outcome(tmp_path, data, options), Instance | str)


@settings(max_examples=150)
@given(tables(), OPTIONS)
def test_small_and_large_files_follow_the_same_rules(tmp_path, data, options):
    # A short head leaves most rows to be met only later, as in a large file.
    with patch.object(delimited, "HEAD_ROWS", 3):
        small = outcome(tmp_path, data, options)
        with patch.object(delimited, "LARGE_BYTES", 0), patch.object(large, "PIECE_BYTES", 50):
            big = outcome(tmp_path, data, options)
    if isinstance(small, str) or isinstance(big, str):
        assert big == small
    else:
        assert content(big) == content(small)


@settings(max_examples=150)
@given(st.sampled_from(SAMPLES), JSON_VALUES, st.data())
def test_json_with_any_value_anywhere(tmp_path, sample, value, data):
    document = holder = json.loads(sample.read_text())
    while True:
        key = data.draw(
            st.sampled_from(list(holder if isinstance(holder, dict) else range(len(holder))))
        )
        if not (
            holder[key] and isinstance(holder[key], list | dict) and data.draw(st.integers(0, 2))
        ):
            break
        holder = holder[key]
    holder[key] = value
    assert isinstance(outcome(tmp_path, json.dumps(document).encode()), Instance | str)


@pytest.mark.parametrize("method", ["to_excel", "to_parquet"])
def test_damaged_binary_files(tmp_path, method):
    if method == "to_parquet":
        pytest.importorskip("pyarrow")
    buffer = io.BytesIO()
    getattr(pd.DataFrame({"id": ["a", "b"], "cpu": [1.5, 2], "cost": [3, 1]}), method)(buffer)
    whole = buffer.getvalue()
    assert outcome(tmp_path, whole).jobs == ("a", "b")
    for place in range(4, len(whole), 67):
        for damaged in (whole[:place], whole[:place] + b"\xff" + whole[place + 1 :]):
            assert isinstance(outcome(tmp_path, damaged), Instance | str)
