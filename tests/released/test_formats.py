"""Files that a release wrote still open and verify, and today's files have all their keys."""

import json

import pytest
from released.writers import (
    COMMANDS,
    RELEASES,
    SAMPLES,
    WIDER,
    WIDER_COMMANDS,
    layout_fields,
    load,
    printed,
    reject_first,
    study,
)

from smvs_models import read, write
from smvs_solvers import read_result, solve, verify, write_result
from smvs_solvers.harness.execution.journal import Journal


def keys(document, path=""):
    """Return the path of every key, whatever its position in a list."""
    if isinstance(document, list):
        return set().union(*(keys(item, f"{path}[]") for item in document))
    if isinstance(document, dict):
        return {path}.union(*(keys(item, f"{path}.{key}") for key, item in document.items()))
    return {path.rstrip("[]")}


def assert_holds(new, old, path=""):
    """Check that ``new`` is ``old``, but for added keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{path}.{key}"
            assert_holds(new[key], value, f"{path}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for now, before in zip(new, old, strict=True):
            assert_holds(now, before, f"{path}[]")
    else:
        assert new == old, path


def samples(*formats):
    """Return the stored files of some formats, as parameters."""
    paths = (path for folder in RELEASES for path in sorted(folder.glob("*.json")))
    return [
        pytest.param(path, id=f"{path.parent.name}/{path.stem}")
        for path in paths
        if json.loads(path.read_bytes()).get("format") in formats
    ]


def instance_of(path):
    """Return the instance that a stored result is for."""
    others = {
        "result": "linear",
        "result-every-witness": "every-kind",
        "result-cases": "every-kind",
        "bound": "every-kind",
        "infeasible": "crowded",
    }
    return read(path.with_stem(others.get(path.stem, path.stem.partition("-")[2])))


each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


@pytest.mark.parametrize(
    "name",
    [
        "smvs/1",
        "smvs/2",
        "smvs-result/1",
        "smvs-result/2",
        "smvs-result/3",
        "smvs-infeasible/1",
        "smvs-bound/1",
        "smvs-frontier/1",
        "smvs-limit-frontier/1",
        "smvs-analysis/1",
        "smvs-comparison/1",
        "smvs-worst-case/1",
    ],
)
def test_every_format_has_a_sample(name):
    assert samples(name)


@pytest.mark.parametrize("path", samples("smvs/1", "smvs/2"))
def test_an_instance_opens_whole(path, tmp_path):
    write(read(path), tmp_path / "again.json")
    again, stored = load(tmp_path, "again"), json.loads(path.read_bytes())
    if stored["format"] == "smvs/2":  # Machines and times may need a later format.
        del stored["format"]
    assert_holds(again, stored)


@pytest.mark.parametrize("name", WIDER)
def test_an_instance_keeps_its_machines_and_times(name, tmp_path):
    folder = SAMPLES / "398a847"
    instance = read(folder / f"{name}.json")
    write(instance, tmp_path / "again.json")
    for opened in (instance, read(tmp_path / "again.json")):
        assert layout_fields(opened) == load(folder, f"layout-{name}")
        assert verify(opened, folder / f"result-{name}.json").ok
    optimum = load(folder, f"result-{name}")["objective"]
    assert solve(instance, "enumerate").objective == pytest.approx(optimum)


@pytest.mark.parametrize("path", samples("smvs-result/1", "smvs-result/2", "smvs-result/3"))
def test_a_result_opens_whole_and_verifies(path, tmp_path):
    instance, stored = instance_of(path), json.loads(path.read_bytes())
    write_result(read_result(path, instance), tmp_path / "again.json")
    assert_holds(load(tmp_path, "again"), stored)
    check = verify(instance, path)
    assert check.ok, check.reasons
    assert check.objective == pytest.approx(stored["objective"])
    assert check.certified_bound == pytest.approx(stored["certificate"]["bound"])


@pytest.mark.parametrize("path", samples("smvs-infeasible/1"))
def test_a_proof_that_nothing_fits_verifies(path):
    check = verify(instance_of(path), path)
    assert check.ok and check.certified_bound == float("inf")


@each_release
def test_a_stored_fingerprint_rules_out_other_numbers(folder):
    instance = read(folder / "linear.json")
    check = verify(instance.replace(weights=[1, 2]), folder / "result.json")
    assert not check.ok and check.objective is None


@pytest.mark.parametrize("path", samples("smvs-bound/1"))
def test_the_certificate_of_a_stored_bound_verifies(path):
    instance, bound = instance_of(path), json.loads(path.read_bytes())
    claim = solve(instance, "enumerate").to_dict()
    check = verify(instance, claim | {key: bound[key] for key in ("instance", "certificate")})
    assert check.ok, check.reasons
    assert check.certified_bound == pytest.approx(bound["value"])


@each_release
@pytest.mark.parametrize("key", ["instance", "original"])
def test_the_instances_in_a_worst_case_open_whole(folder, key, tmp_path):
    stored, path = load(folder, "worst-case")[key], tmp_path / "instance.json"
    path.write_text(json.dumps(stored), encoding="utf-8")
    write(read(path), path)
    assert_holds(json.loads(path.read_bytes()), stored)


@pytest.mark.parametrize("name", COMMANDS | WIDER_COMMANDS)
def test_a_command_still_prints_every_key(name, monkeypatch):
    folders = [folder for folder in RELEASES if (folder / f"{name}.json").exists()]
    monkeypatch.chdir(folders[0])
    new = printed(name)
    for old in (load(folder, name) for folder in folders):
        # A better bound may need other witnesses; the stored results hold each kind.
        missing = {key for key in keys(old) - keys(new) if ".witnesses[]." not in key}
        assert not missing
        assert new.get("format") == old.get("format")
        if "fingerprint" in old.get("instance", ()):
            assert_holds(new["instance"], old["instance"])


def lines(journal):
    return [json.loads(line) for line in journal.read_bytes().splitlines()]


@each_release
def test_a_stored_journal_opens_whole_and_is_only_added_to(folder, tmp_path):
    stored, path = (folder / "journal.jsonl").read_bytes(), tmp_path / "journal.jsonl"
    path.write_bytes(stored)
    journal = Journal(path)
    journal.close()
    opened = [{"key": key, **vars(outcome)} for key, outcome in journal.outcomes.items()]
    assert_holds(json.loads(json.dumps(opened)), lines(path)[1:])
    study(folder, path, ["enumerate", reject_first])
    assert path.read_bytes().startswith(stored)


@each_release
def test_a_new_journal_has_every_key(folder, tmp_path):
    study(folder, tmp_path / "journal.jsonl", ["enumerate", reject_first])
    old, new = lines(folder / "journal.jsonl"), lines(tmp_path / "journal.jsonl")
    assert_holds(new[0], old[0])
    assert keys(old) <= keys(new)
