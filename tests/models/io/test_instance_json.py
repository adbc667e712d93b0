import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from smvs_models import Facility, InputError, Instance, Linear, Oracle, Sum, read, write
from smvs_models.base.arrays import dense, is_sparse
from smvs_models.io.json_text import dump_json, load_json
from support import all_masks, instances

SAMPLES = Path(__file__).parent / "samples"
SAMPLE = (SAMPLES / "every_term.json").read_text()


def assert_survives(instance, folder):
    write(instance, folder / "copy.json")
    copy = read(folder / "copy.json")
    for field in ("name", "jobs", "resources", "mandatory", "time_axis"):
        assert getattr(copy, field) == getattr(instance, field)
    assert is_sparse(copy.loads) == is_sparse(instance.loads)
    assert np.array_equal(dense(copy.loads), dense(instance.loads))
    assert np.array_equal(copy.weights, instance.weights)
    assert repr(copy.penalty) == repr(instance.penalty)
    for mask in all_masks(instance.n_jobs):
        assert copy.evaluate(mask) == instance.evaluate(mask)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_the_sample_keeps_its_meaning(tmp_path, encoding):
    (tmp_path / "sample.json").write_bytes(SAMPLE.replace("demo", "démo").encode(encoding))
    instance = read(tmp_path / "sample.json")
    assert (instance.name, instance.mandatory) == ("démo", ("c",))
    assert instance.penalty.terms[1].items == ("web", "data")
    values = [term.value(np.array([True, True, False])) for term in instance.penalty.terms]
    assert values == [4, 3, 3, 2.5, 2, 4, 2.5, 1, 7]
    assert instance.objective([]) == 12
    assert_survives(instance, tmp_path)


def test_the_sparse_sample_keeps_its_meaning():
    instance = read(SAMPLES / "sparse_in_time.json")
    assert instance.loads.toarray().tolist() == [[4, 4], [0, 0], [0, 2.5]]
    assert instance.time_axis.instants[1] == datetime(2024, 3, 1, 12)


@given(instances(), st.booleans(), st.data())
def test_any_instance_survives_a_round_trip(tmp_path, instance, sparse, data):
    def several(values, count, **options):
        return data.draw(st.lists(values, min_size=count, max_size=count, **options))

    names = st.text(st.characters()) | st.integers()
    jobs = several(names, instance.n_jobs, unique=True)
    changed = instance.replace(
        loads=csr_array(instance.loads / 3) if sparse else instance.loads / 3,
        jobs=jobs,
        resources=several(names, instance.n_resources, unique=True),
        weights=several(st.floats(0, 1e100), instance.n_resources),
        mandatory=[jobs[position] for position in instance.mandatory],
        name=data.draw(st.none() | st.text()),
    )
    assert_survives(changed, tmp_path)


@pytest.mark.parametrize(
    "instance",
    [
        Instance([], Linear([])),
        Instance(np.zeros((0, 3)), Facility(np.zeros((0, 2)))),
        Instance(csr_array((0, 3)), Sum([])),
        Instance([[], []], Linear([1, np.inf]) + Facility([[], []])),
        Instance.from_intervals([0.1, 2], [3, None], [1, 2], Linear([1, 1])),
        Instance.from_intervals([1], [1], [1], Linear([1])),
        Instance.from_intervals(["2024-03-01 08:00+02:00"], [""], [1], Linear([1])),
    ],
)
def test_edge_cases_survive(tmp_path, instance):
    assert_survives(instance, tmp_path)


def test_an_oracle_is_refused_and_the_old_file_kept(tmp_path):
    (tmp_path / "old.json").write_text("old")
    with pytest.raises(InputError, match="Oracle is code"):
        write(Instance([[1]], Linear([1]) + Oracle(len)), tmp_path / "old.json")
    assert (tmp_path / "old.json").read_text() == "old"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"weights"', '"wieghts"', "unknown key, 'wieghts'. Did you mean 'weights'"),
        ('"slopes"', '"slope"', r"penalty\[3\].*Did you mean 'slopes'"),
        ('"cut"', '"cuts"', "Did you mean 'cut'"),
        ('"format": "smvs/1",', "", "lacks the key 'format'"),
        ("smvs/1", "smvs/99", "not known"),
        ("smvs/1", "smvs-result/1", "a result, not an instance"),
        ('"name": "demo"', '"jobs": []', "'jobs' appears twice"),
        ("[4, 1]", "[4, NaN]", "job 'a' on resource 'memory' is NaN"),
        ("[4, 1]", "[4, 1,]", "line 4"),
        ('["a", "b"', '[null, "b"', r"jobs\[0\]"),
    ],
)
def test_bad_documents(tmp_path, old, new, message):
    (tmp_path / "bad.json").write_text(SAMPLE.replace(old, new))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "bad.json")


def test_table_options_are_not_ignored():
    with pytest.raises(InputError, match="--cost-rate applies to tables"):
        read(SAMPLES / "every_term.json", cost_rate=1)


def test_json_text(tmp_path):
    value = {"brackets": '\\"' + "[" * 100, "numbers": np.arange(2), "rows": [{"a": np.float32(1)}]}
    (tmp_path / "any.json").write_text(dump_json(value))
    assert load_json(tmp_path / "any.json") == value | {"numbers": [0, 1]}
    assert json.loads(dump_json({})) == {}
    with pytest.raises(ValueError, match="JSON compliant"):
        dump_json({"gap": np.array([np.inf])})
