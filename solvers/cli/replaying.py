"""The command that shows jobs to a rule one at a time: ``replay``."""

import sys
from contextlib import redirect_stdout
from functools import partial
from typing import Any

import click

from smvs_models.io.history import read_history
from smvs_models.io.source import Source

from ..harness.execution.loading import load_rule
from ..online.outcome import Replay
from ..online.replay import replay
from ..results.profiles import check_has_profiles
from . import options
from .command import Command
from .files import check_outputs, read_described, suffix
from .outputs import delivering
from .table_options import TABLE_ESSENTIALS, table_options
from .terminal import ending_early_on_interrupt, say_answer


@click.command(
    cls=Command,
    essentials=TABLE_ESSENTIALS
    | {
        "--rule": "How to decide; replan by default.",
        "--history": "Earlier jobs, to learn from.",
        "--start-time": "When each job arrives.",
        "--output": "Write the replay, or the rule's plan.",
        "--report": "Write a page that plots the plans.",
    },
)
@options.file_argument
@click.option(
    "--rule",
    default="replan",
    show_default=True,
    metavar="NAME",
    help="replan, greedy, price, exponential, bartal, or your own as MODULE:FUNCTION.",
)
@click.option(
    "--history",
    type=options.PATH,
    metavar="FILE",
    help="Earlier jobs with the same columns, from which replan learns what is still to come.",
)
@options.search_option(
    "--time-limit",
    type=click.FloatRange(min=0),
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="For finding hindsight's plan; inf for no limit.",
)
@options.search_option(
    "--gap",
    type=click.FloatRange(0, 1),
    default=1e-4,
    show_default=True,
    metavar="FRACTION",
    help="Stop once hindsight's plan is proven this close to the optimum.",
)
@options.search_option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="For random choices."
)
@options.search_option(
    "--threads", type=click.IntRange(1), metavar="N", help="Cores to use; all by default."
)
@options.json_flag
@options.output_option(
    "OUT.json|.csv|.xlsx", "Write the replay, or your rows with the rule's decisions. Repeatable."
)
@options.printing_option(
    "--profiles",
    type=options.PATH,
    metavar="OUT.csv|.xlsx",
    help="Write what each job draws and when, under the rule.",
)
@options.report_option
@table_options
def replay_command(
    file: str,
    rule: str,
    history: str | None,
    as_json: bool,
    outputs: tuple[str, ...],
    profiles: str | None,
    report: str | None,
    table: dict[str, Any],
    **settings: Any,
) -> None:
    """Show the jobs of FILE to a rule one at a time, and compare its plan with hindsight.

    Jobs arrive at their start, or else in the table's order. Prices and base loads count as known.
    """
    tables = () if profiles is None else (profiles,)
    check_outputs(outputs, (".json", ".csv", ".xlsx"), (file, history), report, tables=tables)
    chosen: Any = load_rule(rule)
    source = read_described(file, table, err=as_json)
    if profiles is not None:
        check_has_profiles(source.instance)
    earlier = None if history is None else read_history(history, **table)
    with redirect_stdout(sys.stderr):  # A user's rule may print.
        answer = replay(source.instance, chosen, history=earlier, **settings)
    with ending_early_on_interrupt() as interrupted, delivering() as delivery:
        delivery.write(outputs, partial(_write, answer, source))
        delivery.write(tables, partial(_write_profiles, answer))
        say_answer(answer, as_json)
        pages = () if report is None else (report,)
        delivery.write(pages, partial(answer.write_report, description=source.description))
        if answer.hindsight_plan.status == "interrupted":
            interrupted.set()


def _write(answer: Replay, source: Source, path: str) -> None:
    if suffix(path) == ".json":
        answer.write(path)
    else:
        from ..report.decisions import write_decisions

        write_decisions(answer.plan, source, path)


def _write_profiles(answer: Replay, path: str) -> None:
    from ..report.decisions import write_profiles

    write_profiles(answer.plan, path)
