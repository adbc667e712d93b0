import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.sparse import csr_array

import smvs_models
import smvs_solvers
from smvs_models import Instance, Linear, Modes, Oracle, Peak
from smvs_solvers import solve
from smvs_solvers.harness.execution.cache_key import digest


def test_a_study_is_not_resumed_by_other_code(tmp_path):
    """The version stays the same between releases, so the source has to tell them apart."""
    for package in (smvs_models, smvs_solvers):
        source = Path(package.__file__).parent
        shutil.copytree(source, tmp_path / package.__name__, ignore=shutil.ignore_patterns("__py*"))
    code = (
        "from smvs_models import Instance, Linear; from smvs_solvers import compare\n"
        "methods, instance = ['enumerate', lambda instance: []], Instance([[1]], Linear([2]))\n"
        "print(compare(instance, methods, reference='enumerate', workers=0, journal='j').resumed)"
    )

    def resumed():
        return int(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path))

    assert (resumed(), resumed()) == (0, 2)
    with (tmp_path / "smvs_solvers" / "methods" / "enumeration.py").open("a") as file:
        file.write("CHANGED = True\n")
    assert resumed() == 0


@pytest.mark.parametrize(
    "change",
    [
        {"loads": [[1, 3]]},
        {"penalty": Linear([3])},
        {"jobs": ["other"]},
        {"resources": ["a", "b"]},
        {"weights": [1, 2]},
        {"mandatory": [0]},
        {"max_loads": 9},
        {"peaks": [Peak(price=2)]},
        {"modes": Modes([0], costs=[1])},
    ],
    ids=lambda change: next(iter(change)),
)
def test_every_part_of_an_instance_counts(change):
    parts = {"loads": [[1, 2]], "penalty": Linear([2])}
    assert digest(Instance(**parts)) == digest(Instance(**parts))
    assert digest(Instance(**parts | change)) != digest(Instance(**parts))


def test_solving_does_not_change_an_instances_digest():
    instance = Instance(csr_array([[1.0, 0], [0, 2]]), Linear([1, 2]), weights=[1, 2])
    before = digest(instance)
    solve(instance, "enumerate").instance.objective([0])
    assert digest(instance) == before


def test_an_oracles_code_counts():
    def instance(function):
        return Instance([[1]], Oracle(function))

    assert digest(instance(lambda jobs: len(jobs))) == digest(instance(lambda jobs: len(jobs)))
    assert digest(instance(lambda jobs: len(jobs))) != digest(instance(lambda jobs: 2 * len(jobs)))


def test_a_digest_follows_the_code_that_is_called_and_not_its_place(tmp_path):
    def digest_of(helper, padding, hash_seed):
        Path(tmp_path, "helpers.py").write_text(helper)
        code = (
            f"{padding}import helpers\n"
            "from smvs_solvers.harness.execution.cache_key import digest\n"
            "print(digest(lambda job: job in {'a', 'b', 'c'} and helpers.Rule().score()))"
        )
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment)

    helper = "class Rule:\n    def score(self):\n        return 1\n"
    original = digest_of(helper, "", "1")
    assert digest_of("# Moved down.\n" + helper, "\n\n", "2") == original
    assert digest_of(helper.replace("1", "2"), "", "1") != original
