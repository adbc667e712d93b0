import json
import re

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from smvs_models import InputError, SizeLimitError, read
from smvs_models.io import read_source
from smvs_models.io.classic_problems import KINDS
from smvs_solvers import solve
from smvs_solvers.cli import main
from support import optimum

#: For each format, a file and its optimum in the benchmark's own terms.
SAMPLES = {
    "knapsack": ("2\n3 2 0\n6 5 4\n3 2 2\n1 1 3\n4 4\n\n1 1 0\n7\n2\n2\n", 9),
    "temporal-knapsack": ("3\n10\n5 6 0 2\n4 6 2 4\n8 6 1 3\n\nISTANCE FEATURES:\nItems 3\n", 9),
    "set-union-knapsack": (
        "m=3 n=3 knapsack size=5\nThe profit of 3 items\n5 7 1\nThe weight of 3 elements\n1 2 3\n"
        "Relation matrix\n1 1 0\n0 1 1\n0 0 1\n",
        8,
    ),
    "multiple-choice-knapsack": (
        "2 2 1\n5\n1\n1.5 1\n6 4\n2\n2 1\n7 3\n Solutions by HEU\n0 1 8.5\n",
        8.5,
    ),
    "assignment": ("2 3\n1 2 3\n4 9 5\n2 2 2\n1 3 1\n2 2\n", 11),
    "unrelated-machines": ("3 2 1\n2\n0 2 1 9\n1 3 0 8\n0 4 1 2\n", 5),
    "identical-machines": ("2\n4\n5 4 3 3\n", 8),
    "vector-packing": ("2\n10 10\n2\n6 1 2\n4 9 1\n", 2),
    "vm-placement": ("VMP_C\n2,1\n4,4\n8,9\n3\n3 4 7\n5 5 1\n2 2 9\n", 2),
    "packing-with-conflicts": ("3 10\n1 2 2 3\n2 2 3\n3 2\n", 3),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("classic") / "sample.txt"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_the_optimum_is_the_benchmarks_own(saved, kind, newline, encoding):
    text, value = SAMPLES[kind]
    source = read_source(saved(text.replace("\n", newline), encoding), benchmark=kind)
    instance = source.instance
    best = solve(instance, "exact").objective if instance.data.fleet else optimum(instance)
    assert source.benchmark_value(best) == value


def test_a_knapsack_problem_is_chosen_by_number_and_the_default_reading_stays(saved):
    path = saved(SAMPLES["knapsack"][0])
    assert read(path, benchmark="knapsack", problem=1).max_loads.tolist() == [2]
    assert read(path).features == ()


def test_solve_and_bound_print_the_value(saved):
    def run(command, kind, *more):
        path = str(saved(SAMPLES[kind][0]))
        return CliRunner().invoke(main, [command, path, "--benchmark", kind, *more])

    assert "The profit is 9; the best possible is at most 9." in run("solve", "knapsack").stdout
    solved = run("solve", "identical-machines", "--json")
    assert json.loads(solved.stdout)["objective"] == 8
    assert "The makespan is 8; the best possible is at least 8." in solved.stderr
    most = re.search(r"best profit is at most ([\d.]+)\.", run("bound", "knapsack").stdout)
    assert 9 <= float(most[1]) < 15


def test_the_help_names_every_format():
    shown = "".join(CliRunner().invoke(main, ["solve", "--help"]).stdout.split())
    assert all(kind in shown for kind in KINDS)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("knapsack", "1\n1 1 0\n7\n2\n-2\n", "Line 5: capacity 1 of problem 0 is negative"),
        ("temporal-knapsack", "1\n9\n5 6 3 2\n", "Line 3: the end of item 1 is 2, which is before"),
        ("temporal-knapsack", "1\n9\n5 6 1 2\n5 6 1 2\n", "Line 4: there are more numbers"),
        ("set-union-knapsack", "2\n4\n", "The file does not open with m="),
        ("set-union-knapsack", "m=1 n=1\nknapsack size=x\n", "Line 2: 'x' is not a number"),
        ("multiple-choice-knapsack", "2 1 1\n5\n1\n1\n2\n7 3 1", "Line 6: the number that opens"),
        ("assignment", "1 2\n1 2\n3\n", "The file ends early: for the sizes it has 1 of 2"),
        ("unrelated-machines", "1 2 1\n2\n0 2\n0 9\n", "Line 4: the machine in pair 2 of job 1"),
        ("unrelated-machines", "1 2 1\n2\n1 2\n2 9\n", "Line 4: the machine in pair 2 of job 1"),
        ("unrelated-machines", "1 2 3\n2\n0 2 1 9\n", "Line 1: the number of stages is 3"),
        ("identical-machines", "0\n1\n5\n", "Line 1: the number of machines is 0"),
        ("identical-machines", "", "The file is empty"),
        ("vm-placement", "A\n2\n4\n4\n1\n3 -4 7\n", "Line 6: the memory of VM 1 is negative"),
        ("packing-with-conflicts", "2 9\n1 4 3\n2 4\n", "Line 2: a conflict of item 1 is 3"),
        ("packing-with-conflicts", "2 9\n1 4\n3 4\n", "Line 3: the number of item 2 is 3"),
        ("packing-with-conflicts", "2 9\n1 4 2 4\n", "The file needs a line"),
    ],
)
def test_a_bad_file_is_refused_at_its_place(saved, kind, text, message):
    with pytest.raises(InputError, match=f"sample.txt.*, read as {kind}: {message}"):
        read(saved(text), benchmark=kind)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"benchmark": "asignment"}, "Did you mean 'assignment'"),
        ({"benchmark": ["assignment"]}, "--benchmark takes one name"),
        ({"benchmark": "assignment", "problem": 1}, "no problem 1"),
        ({"benchmark": "knapsack", "problem": -1}, "whole number"),
        ({"benchmark": "assignment", "cost_rate": 1}, "--cost-rate applies to tables"),
    ],
)
def test_bad_options_are_refused(saved, options, message):
    with pytest.raises(InputError, match=message):
        read(saved(SAMPLES["assignment"][0]), **options)


def test_a_small_file_cannot_ask_for_too_many_modes(saved):
    with pytest.raises(SizeLimitError, match="pairs of a job and a machine"):
        read(saved("9000000\n3\n1 2 3\n"), benchmark="identical-machines")


# Nothing announces the length of a list of conflicts.
@given(st.sampled_from(KINDS).filter(lambda kind: kind != "packing-with-conflicts"), st.data())
def test_a_missing_number_is_never_read_silently(saved, kind, data):
    text = re.split("ISTANCE| Solutions", SAMPLES[kind][0])[0]
    numbers = list(re.finditer(r"(?<!of )(?<![\d.])[\d.]+", text))
    gone = data.draw(st.sampled_from(numbers))
    with pytest.raises(InputError):
        read(saved(text[: gone.start()] + text[gone.end() :]), benchmark=kind)
