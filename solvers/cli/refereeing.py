"""The commands that referee methods and heuristics: ``compare`` and ``worst-case``."""

import os
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from smvs_models import InputError
from smvs_models.base.names import printable
from smvs_models.io import read_source
from smvs_models.io.instance_json import instance_to_json
from smvs_models.io.source import Source

from ..api.registry import METHODS
from ..harness.comparison.comparison import PARTS, SUFFIXES, stored
from ..harness.execution.contenders import Entry, Heuristic, numbered_apart
from ..harness.execution.journal import holds_runs
from ..harness.execution.loading import load_heuristic, load_online_heuristic
from ..harness.worst_case.kinds import KINDS, revealed
from ..results.json_fields import plain
from ..runtime.interrupt import catching_interrupts
from . import terminal
from .command import Command
from .files import check_outputs
from .options import (
    PATH,
    complete_method,
    extension_options,
    json_flag,
    output_option,
    printing_option,
    report_option,
    search_option,
    shape_option,
)
from .outputs import Delivery
from .statuses import CHECK_FAILED, INTERRUPTED
from .table_options import table_options

_RULE_HELP = "An online rule: greedy, price, exponential, bartal, replan, or MODULE:FUNCTION."
_additive_option = click.option(
    "--additive", type=float, metavar="X", help="The claim allows this much on top of its ratio."
)
_seeds_option = click.option(
    "--seeds",
    type=click.IntRange(1),
    metavar="N",
    help="Judge the mean of a randomised function over N seeds.",
)


def _refereed(
    heuristics: Iterable[str], rules: Iterable[str], claim: float | None, **given: Any
) -> list[Heuristic]:
    """Load the heuristics and rules, with the settings that the command line gives them."""
    given = {name: value for name, value in given.items() if value is not None}
    loaded = [load_heuristic(spec, claim) for spec in heuristics]
    loaded += [load_online_heuristic(spec, claim) for spec in rules]
    if "orders" in given and not any(each.online for each in loaded):
        raise InputError("--orders is about an online rule, so it needs --rule.")
    if given and not loaded:
        raise InputError(
            f"--{next(iter(given))} is about a heuristic, so it needs --heuristic or --rule."
        )
    return [replace(each, **given) for each in loaded]


@click.command(
    cls=Command,
    essentials={
        "--methods": "Built-in methods, or 'none'; all by default.",
        "--heuristic": "Your own function.",
        "--claim": "The ratio that it claims.",
        "--time-limit": "Seconds per run; 30 by default.",
        "--journal": "Record each run, and resume from the record.",
        "--output": "Save the runs, tables or plots.",
        "--report": "Write a page that explains the comparison.",
    },
)
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@click.option(
    "--methods",
    multiple=True,
    metavar="A,B",
    shell_complete=complete_method,
    help="Built-in methods, or 'none'. Repeatable.  [default: all]",
)
@click.option(
    "--heuristic",
    "heuristics",
    multiple=True,
    metavar="MODULE:FUNCTION",
    help="Your function: returns the rejected jobs, an assignment or a Result. Repeatable.",
)
@click.option("--rule", "rules", multiple=True, metavar="NAME", help=f"{_RULE_HELP} Repeatable.")
@click.option("--claim", type=float, metavar="RATIO", help="The ratio that the heuristics claim.")
@_additive_option
@_seeds_option
@click.option(
    "--orders",
    type=click.IntRange(1),
    metavar="N",
    help="Orders of arrival to try for each rule.  [default: 50]",
)
@search_option("--time-limit", type=float, default=30, show_default=True, help="Seconds per run.")
@search_option("--gap", type=float, default=0, show_default=True, help="For the built-in methods.")
@search_option("--seed", type=int, default=0, show_default=True, help="Random seed of each run.")
@search_option(
    "--reference", default="exact", show_default=True, help="The method that finds the optimum."
)
@search_option("--reference-time-limit", type=float, help="Its seconds.  [default: --time-limit]")
@search_option(
    "--proof", is_flag=True, help="Use only optima and bounds whose proofs pass an exact check."
)
@search_option("--workers", type=int, help="Local processes.  [default: one per core]")
@search_option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@search_option(
    "--journal",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Append each run to this file, and resume from it.",
)
@search_option("--progress/--no-progress", default=None, help="[default: on a terminal]")
@json_flag
@output_option(
    "OUT",
    "Save every run (.csv, .json), tables (.tex, .md) or plots (.pdf, .svg, .png). Repeatable.",
)
@printing_option(
    "--part",
    "parts",
    type=click.Choice(PARTS),
    multiple=True,
    help="Save only this table or plot. Repeatable.  [default: all]",
)
@report_option
@table_options
def compare_command(
    files: tuple[str, ...],
    methods: tuple[str, ...],
    heuristics: tuple[str, ...],
    rules: tuple[str, ...],
    claim: float | None,
    journal: Path | None,
    as_json: bool,
    outputs: tuple[str, ...],
    parts: tuple[str, ...],
    report: str | None,
    table: dict[str, Any],
    **options: Any,
) -> None:
    """Check methods and heuristics against the optimum.

    The exit status is 1 if any run fails a check.
    """
    from ..harness.comparison.study import compare

    if claim is not None and not heuristics and not rules:
        raise InputError("--claim is about a heuristic, so it needs --heuristic MODULE:FUNCTION.")
    entries: list[Entry] = [*_method_names(methods)]
    given = {name: options.pop(name) for name in ("additive", "seeds", "orders")}
    entries += _refereed(heuristics, rules, claim, **given)
    check_outputs(outputs, SUFFIXES, files, report)
    targets = [*outputs, *([report] if report else [])]
    if journal is not None and os.path.realpath(journal) in map(os.path.realpath, targets):
        raise InputError(f"{journal} cannot be both the journal and an output.")
    instances = numbered_apart(_read_all(files, table))

    with _kept_unless_done(journal) as (path, done), redirect_stdout(sys.stderr):
        comparison = compare(instances, entries, journal=path, **options)
        with catching_interrupts():  # The first signal lets the writing finish.
            Delivery().write(targets, partial(comparison.write, parts=parts))
        if not comparison.interrupted and not terminal.lost_outputs():
            done.set()
    terminal.say_answer(comparison, as_json)
    if comparison.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)
    if not comparison.ok:
        raise click.exceptions.Exit(CHECK_FAILED)


def _method_names(lists: tuple[str, ...]) -> list[str]:
    names: list[str] = []
    for name in map(str.strip, ",".join(lists or ["all"]).split(",")):
        if name == "all":
            names += METHODS
        elif name not in ("", "none"):
            names.append(name)
    return list(dict.fromkeys(names))


def _read_all(files: tuple[str, ...], table: dict[str, Any]) -> Iterator[tuple[str, Source]]:
    """Say how each file was understood, since the guesses may differ between them."""
    for file in files:
        source = read_source(file, **table)
        if source.description:
            terminal.say("\n  ".join([f"{printable(file)}:", *source.description]), err=True)
        yield file, Source(source.instance, source.description, ())


@contextmanager
def _kept_unless_done(journal: Path | None) -> Iterator[tuple[Path, threading.Event]]:
    """Give a study without a journal a temporary one, so that stopping it loses nothing."""
    path = journal
    if path is None:
        descriptor, name = tempfile.mkstemp(prefix="smvs-study-", suffix=".jsonl")
        os.close(descriptor)
        path = Path(name)
    done = threading.Event()
    try:
        yield path, done
    finally:
        if not done.is_set() and holds_runs(path):
            terminal.say(f"To resume, run the same command with --journal {path}", err=True)
        elif journal is None:
            path.unlink(missing_ok=True)


@click.command(
    cls=Command,
    essentials={
        "--method": "A built-in method.",
        "--heuristic": "Or your own function.",
        "--claim": "The ratio that it claims.",
        "--jobs": "Jobs, at most 16.",
        "--resources": "Resources.",
        "--time-limit": "Seconds in all; 30 by default.",
        "--output": "Save the instance.",
    },
)
@click.option("--method", metavar="NAME", shell_complete=complete_method, help="A built-in method.")
@click.option("--heuristic", metavar="MODULE:FUNCTION", help="Or your own function.")
@click.option("--rule", metavar="NAME", help=_RULE_HELP)
@click.option("--claim", type=float, metavar="RATIO", help="The ratio that the heuristic claims.")
@_additive_option
@_seeds_option
@shape_option(
    "--start",
    type=PATH,
    multiple=True,
    metavar="FILE",
    help="Climb from this instance, in place of random ones. Repeatable.",
)
@shape_option(
    "--kind", type=click.Choice(KINDS), default="linear", show_default=True, help="The penalty."
)
@shape_option("-n", "--jobs", "n_jobs", default=6, show_default=True, help="Jobs, at most 16.")
@shape_option("-d", "--resources", "n_resources", default=3, show_default=True, help="Resources.")
@extension_options
@shape_option("--max-loads", is_flag=True, help="Give every resource a maximum load.")
@shape_option("--mandatory", is_flag=True, help="Let jobs be mandatory.")
@shape_option("--positive", is_flag=True, help="Allow no load, own cost or optimum of 0.")
@search_option("--evaluations", default=3000, show_default=True, help="Instances to try.")
@search_option("--time-limit", type=float, default=30, show_default=True, help="Seconds in all.")
@search_option(
    "--run-time-limit", type=float, default=5, show_default=True, help="Seconds per run."
)
@search_option("--seed", default=0, show_default=True, help="Random seed.")
@json_flag
@output_option("OUT.json", "Save the instance.")
def worst_case_command(
    method: str | None,
    heuristic: str | None,
    rule: str | None,
    start: tuple[str, ...],
    claim: float | None,
    as_json: bool,
    outputs: tuple[str, ...],
    **options: Any,
) -> None:
    """Find the small instance on which a method does worst.

    The exit status is 1 if the method fails a check on it, such as the ratio that it claims.
    """
    from ..harness.worst_case.hill_climbing import worst_case

    if [method, heuristic, rule].count(None) != 2:
        raise InputError("Give either --method NAME or --heuristic MODULE:FUNCTION or --rule NAME.")
    if method is not None and claim is not None:
        raise InputError("--claim is about a heuristic; a built-in method makes its own promise.")
    check_outputs(outputs, (".json",), start)
    given = {name: options.pop(name) for name in ("additive", "seeds")}
    heuristics, rules = ([] if spec is None else [spec] for spec in (heuristic, rule))
    loaded = _refereed(heuristics, rules, claim, **given)
    entry: Entry = loaded[0] if loaded else str(method)
    options["start"] = start or None
    found = worst_case(entry, **{k: value for k, value in options.items() if value is not None})
    Delivery().write(outputs, found.write)
    if as_json:
        instances = {
            k: instance_to_json(revealed(getattr(found, k))) for k in ("instance", "original")
        }
        terminal.say_json({"format": "smvs-worst-case/1"} | plain(stored(found) | instances, "inf"))
    else:
        terminal.say(found)
    if found.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)
    if found.failure:
        raise click.exceptions.Exit(CHECK_FAILED)
