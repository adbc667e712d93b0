import shlex
import warnings
from pathlib import Path
from typing import NamedTuple

import click
import pytest
from click.testing import CliRunner

from smvs_models import InputError
from smvs_models.io import read_source
from smvs_solvers import solve
from smvs_solvers.cli.table_options import table_options


class Answer(NamedTuple):
    """The optimum, or None for a refusal, and all that the user was told."""

    objective: float | None
    said: str


@click.command()
@table_options
def _keywords(table):
    return table


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """Solve a table with the flags as they are typed. Keywords are further files, such as r.csv."""
    monkeypatch.chdir(tmp_path)

    def solved(text, flags="", **files):
        for name, content in {"jobs": text, **files}.items():
            Path(f"{name}.csv").write_text(content, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                instance = read_source("jobs.csv", **_options(flags)).instance
            except InputError as error:
                return Answer(None, str(error))
        said = "\n".join(str(warning.message) for warning in caught)
        return Answer(solve(instance).objective, said)

    return solved


@pytest.fixture
def source_of(tmp_path, monkeypatch):
    """Read a table with the flags as they are typed. Keywords are further files."""
    monkeypatch.chdir(tmp_path)

    def read(text, flags="", **files):
        for name, content in {"jobs": text, **files}.items():
            Path(f"{name}.csv").write_text(content, encoding="utf-8")
        return read_source("jobs.csv", **_options(flags))

    return read


def _options(flags):
    arguments = shlex.split(flags)
    return (
        CliRunner()
        .invoke(_keywords, arguments, standalone_mode=False, catch_exceptions=False)
        .return_value
    )
