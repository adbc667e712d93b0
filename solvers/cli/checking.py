"""The commands that check a file without solving it: ``inspect`` and ``verify``."""

from typing import Any

import click

from smvs_models.io import read_source

from ..analysis import analyse
from ..api.verification import verify
from ..results.json_fields import plain
from . import options
from .command import Command
from .files import read_described
from .statuses import CHECK_FAILED
from .table_options import TABLE_ESSENTIALS, table_options
from .terminal import ending_early_on_interrupt, say, say_answer, say_json


@click.command(cls=Command, essentials=TABLE_ESSENTIALS | {"--json": "Print JSON."})
@options.file_argument
@click.option(
    "--samples",
    type=click.IntRange(0),
    default=64,
    show_default=True,
    metavar="N",
    help="Pairs of sets to test the penalty on, where there are too many jobs to try all.",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For the samples.")
@options.time_limit_option
@options.json_flag
@table_options
def inspect_command(
    file: str, samples: int, seed: int, time_limit: float, as_json: bool, table: dict[str, Any]
) -> None:
    """Show what the jobs of FILE need against what there is, the jobs that fit nowhere, and the
    time span. Then show the properties of the penalty, and which methods apply.

    A property that fails comes with the sets that show it, given as job positions from 0.
    """
    source = read_described(file, table, err=as_json)
    with ending_early_on_interrupt():
        analysis = analyse(source, samples=samples, seed=seed, time_limit=time_limit)
        say_answer(analysis, as_json)


@click.command(
    cls=Command, essentials={"--exact": "Check the bound with no rounding."} | TABLE_ESSENTIALS
)
@options.file_argument
@click.argument("result", type=options.PATH)
@click.option(
    "--exact", is_flag=True, help="Check the bound in rational arithmetic, with no rounding."
)
@options.json_flag
@table_options
def verify_command(
    file: str, result: str, exact: bool, as_json: bool, table: dict[str, Any]
) -> None:
    """Recompute the schedule and the certificate in RESULT from FILE alone.

    RESULT is the JSON that solve wrote. Give a table the options that it was solved with. The
    exit status is 0 if every check passes, and 1 if not.
    """
    verification = verify(read_source(file, **table).instance, result, exact=exact)
    if as_json:
        say_json({"ok": verification.ok} | plain(verification, "infeasible"))
    else:
        say(verification)
    if not verification:
        raise click.exceptions.Exit(CHECK_FAILED)
