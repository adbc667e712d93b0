"""Calls and command lines that worked in the last release still work. Additions are allowed."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from released import surface, table_options

from smvs_models import InputError, Instance, Linear, read, write
from smvs_models.formulations.lovasz import lovasz_problem

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text(encoding="utf-8"))


def assert_compatible(old, new, what):
    def positional(parameters):
        return [p[0] for p in parameters if "positional" in p[1]]

    assert new is not None, f"{what} is no longer a method"
    assert positional(new)[: len(positional(old))] == positional(old), what
    now = {p[0]: p for p in new}
    for name, kind, *default in old:
        if kind.startswith("var_"):
            assert kind in [p[1] for p in new], f"{what} lost *{name}"
            continue
        assert name in now, f"{what} lost {name}"
        assert now[name][1] in (kind, "positional_or_keyword"), f"{what}: {name}"
        assert not default or now[name][2:] == default, f"{what}: the default of {name}"
    required = {p[0] for p in new if len(p) == 2 and not p[1].startswith("var_")}
    assert required <= {p[0] for p in old}, f"{what} has a new required parameter"


def assert_members_kept(old, new):
    assert set(old) - set(new) == set()
    for name, parameters in old.items():
        if parameters is None:
            assert new[name] is None, f"{name} became a method"
        else:
            assert_compatible(parameters, new[name], name)


def assert_flag_kept(old, new, what):
    assert set(old.get("choices", ())) <= set(new.get("choices", old.get("choices", ()))), what
    assert old.get("required") or not new.get("required"), what
    for key in old.keys() - {"choices", "required"} | {"flag"}:
        assert new.get(key) == old.get(key), f"{what}: {key}"


@pytest.mark.parametrize("path", RELEASED["names"])
def test_public_name(path):
    old, new = RELEASED["names"][path], surface.describe(surface.find(path))
    module, name = path.split(":")
    if module in surface.PACKAGES:
        assert name in import_module(module).__all__
    for key in ("holds", "bases"):
        assert set(old.get(key, ())) <= set(new.get(key, ()))
    if "parameters" in old:
        assert_compatible(old["parameters"], new["parameters"], path)
    assert_members_kept(old.get("members", {}), new.get("members", {}))


def test_members_of_returned_objects():
    classes = surface.returned_classes()
    for name, old in RELEASED["returned"].items():
        assert_members_kept(old, surface.members(classes[name]))


def test_the_relaxation_has_its_documented_attributes():
    relaxation = lovasz_problem(Instance([[4, 1], [1, 3]], Linear([1, 5])))
    assert relaxation.compact and relaxation.unit > 0
    assert relaxation.problem.is_dcp()
    assert relaxation.solve([relaxation.reject[0] == 0, relaxation.peak <= 6]) == pytest.approx(5)


@pytest.mark.parametrize("name", RELEASED["methods"])
def test_method(name):
    old, new = RELEASED["methods"][name], surface.method(name)
    assert_compatible(old["options"], new["options"], name)
    assert old["needs_submodular"] or not new["needs_submodular"]
    assert new["max_jobs"] is None or new["max_jobs"] >= (old["max_jobs"] or float("inf"))


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_command(name):
    old, new = RELEASED["commands"][name], surface.command(name)
    assert set(old["options"]) - set(new["options"]) == set()
    for flag, described in new["options"].items():
        assert_flag_kept(old["options"].get(flag, described | {"required": False}), described, flag)
    count = len(old["arguments"])
    for before, now in zip(old["arguments"], new["arguments"][:count], strict=True):
        assert_flag_kept(before, now, "an argument")
    assert not any(argument.get("required") for argument in new["arguments"][count:])


def test_the_package_runs_as_a_program_and_lists_every_command():
    program = [sys.executable, "-m", "smvs_solvers", "-h"]
    shown = subprocess.run(program, capture_output=True, encoding="utf-8", check=True).stdout
    listed = {line.split()[0] for line in shown.split("Commands:")[1].strip().splitlines()}
    assert set(RELEASED["commands"]) - {""} <= listed


@pytest.mark.filterwarnings("ignore::smvs_models.SmvsWarning")
@pytest.mark.parametrize("options", table_options.CALLS, ids=lambda options: "-".join(options))
def test_table_options_are_keywords_and_config_keys(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table_options.write_files(tmp_path)
    options = dict(options)
    file = options.pop("file", "jobs.csv")
    write(read(file, **options), "direct.json")
    for prefix, separator in (("", "_"), ("", "-"), ("--", "-")):
        lines = [
            f"{prefix}{key.replace('_', separator)} = {json.dumps(value)}\n"
            for key, value in options.items()
        ]
        Path("plan.toml").write_text("".join(lines), encoding="utf-8")
        write(read(file, config="plan.toml"), "stored.json")
        assert Path("stored.json").read_bytes() == Path("direct.json").read_bytes()


def test_every_keyword_of_read_is_tried():
    tried = {key for options in table_options.CALLS for key in options}
    assert set(RELEASED["read"]) <= tried


def test_read_takes_none_for_every_keyword_and_refuses_others(tmp_path):
    table_options.write_files(tmp_path)
    unset = dict.fromkeys([*RELEASED["read"], "config"])
    assert read(tmp_path / "plain.csv", **unset).jobs == ("etl", "web")
    with pytest.raises(InputError):
        read(tmp_path / "plain.csv", no_such_option=None)


def test_a_config_file_can_say_month_first(tmp_path):
    (tmp_path / "jobs.csv").write_text("job,cpu,cost,in,out\na,1,1,01/02/2024,01/03/2024\n")
    (tmp_path / "plan.toml").write_text("month-first = true\nstart-time = 'in'\nend-time = 'out'")
    instance = read(tmp_path / "jobs.csv", config=tmp_path / "plan.toml")
    assert instance.time_axis.instants[0].month == 1
