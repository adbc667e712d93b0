from dataclasses import replace

import pytest
from click.testing import CliRunner

from smvs_models import InputError, write
from smvs_solvers import solve
from smvs_solvers.cli import main
from smvs_solvers.methods.auto.measuring import component_names
from support import assert_sound, random_instance

INSTANCE = random_instance(1, 18, 5, ("linear", "coverage"))


@pytest.fixture(scope="module")
def optimum():
    return solve(INSTANCE, "enumerate").objective


@pytest.mark.parametrize("name", component_names())
def test_auto_finds_the_optimum_without_any_one_component(name, optimum):
    result = solve(INSTANCE, gap=0, time_limit=120, statistics=True, without=[name])
    assert_sound(INSTANCE, result, optimum)
    assert result.status == "optimal"
    assert name not in result.details["statistics"]


def test_statistics_are_kept_only_on_request_and_change_no_answer():
    plain, counted = (solve(INSTANCE, gap=0, statistics=asked) for asked in (False, True))
    assert "statistics" not in plain.details
    assert plain.rejected == counted.rejected
    assert counted.details["statistics"]["tree"]["work"] > 0


def test_the_command_line_shows_statistics(tmp_path):
    write(INSTANCE, tmp_path / "jobs.json")
    options = ["--option", "statistics=true", "--option", "without=descent,annealing"]
    shown = CliRunner().invoke(main, ["solve", str(tmp_path / "jobs.json"), "--gap", "0", *options])
    assert "Component:   tree: 1 call" in shown.output
    assert "annealing" not in shown.output


def test_a_summary_passes_over_statistics_of_another_kind():
    result = replace(solve(INSTANCE, "primal-dual"), details={"statistics": {"mean": 3.0}})
    assert "Component" not in str(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"without": "tre"}, "Did you mean 'tree'"),
        ({"without": 3}, "must be a list"),
        ({"statistics": "yes"}, "must be True or False"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(INSTANCE, **options)
