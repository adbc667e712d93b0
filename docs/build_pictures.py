"""Draw each tutorial's picture, by running its command on the made-up files."""

import contextlib
import re
import shlex
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

DOCS = Path(__file__).resolve().parent
TUTORIALS = ("charging", "pods", "vms")


def command_of(tutorial):
    """Return the arguments of the page's ``smvs`` command."""
    text = (DOCS / f"tutorial-{tutorial}.md").read_text(encoding="utf-8")
    return shlex.split(re.search(r"```sh\nsmvs (.*?)```", text, re.DOTALL)[1].replace("\\\n", ""))


def write_data(folder):
    subprocess.run([sys.executable, DOCS.parent / "examples/tutorial_data.py", folder], check=True)


def draw(tutorial):
    import matplotlib.pyplot as plt

    from smvs_models import read
    from smvs_models.io.tables.options import OPTIONS
    from smvs_solvers import plot_loads, plot_machines, solve
    from smvs_solvers.cli.solving import solve_command

    given = solve_command.make_context("solve", command_of(tutorial)[1:]).params
    instance = read(given["file"], **{key: given[key] for key in OPTIONS if given[key]})
    result = solve(instance, time_limit=20)
    figure, axes = plt.subplots(figsize=(10, 3.8), layout="constrained")
    if instance.layout.machines or result.machines is not None:
        plot_machines(result, axes)
    elif tutorial == "charging":
        days = date(2019, 7, 8), date(2019, 7, 11)
        plot_loads(result, axes, resource="kW").set(xlim=days, xlabel="July 2019")
    else:
        plot_loads(result, axes).set_ylabel("% of a core")
    figure.savefig(DOCS / "images" / f"tutorial-{tutorial}.png", dpi=110)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_data(scratch)
        for name in sys.argv[1:] or TUTORIALS:
            draw(name)
