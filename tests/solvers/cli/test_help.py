"""Help, shell completion and start-up."""

import subprocess
import sys

import pytest
from click.testing import CliRunner

from smvs_solvers.cli import main
from smvs_solvers.cli.group import COMMANDS


def printed(line, **environment):
    outcome = CliRunner().invoke(
        main, line, prog_name="smvs", env=environment, terminal_width=78, catch_exceptions=False
    )
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


@pytest.mark.parametrize("name", COMMANDS)
def test_short_help_fits_a_screen_and_full_help_has_every_option(name):
    short, full = printed(f"{name} -h"), printed(f"{name} --help")
    assert short.startswith(f"Usage: smvs {name} [OPTIONS]") and len(short.splitlines()) <= 24
    flags = [flag for p in main.get_command(None, name).params for flag in p.opts if "--" in flag]
    assert all(flag in full for flag in flags)
    assert f"\n  {name} " in printed("--help")


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_the_program_answers_without_loading_numpy(flag):
    line = [sys.executable, "-X", "importtime", "-m", "smvs", flag]
    run = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "smvs" in run.stdout and "click" in run.stderr and "numpy" not in run.stderr


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("wor", "plain,worst-case"),
        ("solve jobs.csv --time-l", "plain,--time-limit"),
        ("solve jobs.csv --method enu", "plain,enumerate"),
        ("solve jobs.csv --billing m", "plain,month"),
        ("solve jobs.csv --tariff ra", "file,ra"),
        ("solve jobs.csv --gap 0 --gap 1 -o pl", "file,pl"),
    ],
)
def test_completion(line, offered):
    words = {"COMP_WORDS": f"smvs {line}", "COMP_CWORD": str(len(line.split()))}
    assert printed("", _SMVS_COMPLETE="bash_complete", **words).split() == [offered]


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_the_completion_script_asks_smvs(shell):
    assert f"_SMVS_COMPLETE={shell}_complete" in printed(f"completion {shell}")


def test_the_parts_of_numpy_that_start_up_skips_still_work():
    code = (
        "import sys; from smvs_solvers.cli.start_up import prepare_process; prepare_process(); "
        "import scipy.sparse, numpy; assert 'numpy.f2py.crackfortran' not in sys.modules; "
        "from numpy.testing import assert_equal; assert_equal(1, 1); numpy.f2py.get_include()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
