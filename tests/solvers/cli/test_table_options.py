import runpy
from dataclasses import fields
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from smvs_models import read
from smvs_models.io.tables.options import TableOptions
from smvs_solvers.cli.table_options import table_options


@click.command()
@table_options
def command(table):
    return table


def table_for(*arguments):
    return CliRunner().invoke(command, arguments, standalone_mode=False).return_value


def test_only_given_flags_are_passed_on():
    assert table_for() == {}
    assert table_for("--group", "a=1", "--group", "b=fee", "--month-first", "--id", "") == {
        "group": ("a=1", "b=fee"),
        "day_first": False,
        "id": "",
    }
    assert table_for("--jobs-in-columns") == {"jobs_in_columns": True}


def test_every_option_of_read_has_a_flag():
    names = {field.name for field in fields(TableOptions)}
    assert {parameter.name for parameter in command.params} == names


def test_the_manual_s_page_is_up_to_date():
    docs = Path(__file__).parents[3] / "docs"
    page = runpy.run_path(docs / "build_options.py")["page"]()
    assert (docs / "table-options.md").read_text(encoding="utf-8") == page, "Run: make docs"


@pytest.mark.parametrize(
    ("costs", "total"),
    [(["fee", "Lost (EUR)"], 7), (["fee*2", "1"], 7), (["fee", "fee"], 3), (["", "fee"], 3)],
)
def test_costs_that_are_given_twice_add_up(tmp_path, costs, total):
    path = tmp_path / "jobs.csv"
    path.write_text("job,cpu,fee,Lost (EUR)\na,1,3,4\n")
    options = table_for("--loads", "cpu", *(f"--cost={cost}" for cost in costs))
    assert read(path, **options).objective(["a"]) == total
