"""Options that several commands share."""

import json
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import click

from smvs_models.base.errors import warn
from smvs_models.generate.wider import MACHINE_KINDS

from ..api.registry import METHODS
from .help import OUTPUT, SEARCH, TopicOption

CommandT = TypeVar("CommandT", bound=Callable[..., Any])

#: A name that the shell completes. Whoever opens the file checks it, and words the error.
PATH = click.Path(allow_dash=True, readable=False)

search_option = partial(click.option, cls=TopicOption, topic=SEARCH)
printing_option = partial(click.option, cls=TopicOption, topic=OUTPUT)
shape_option = partial(click.option, cls=TopicOption, topic="The shape of the instance")

file_argument = click.argument("file", type=PATH)
json_flag = printing_option(
    "--json", "as_json", is_flag=True, help="Print JSON instead of a summary."
)
report_option = printing_option(
    "--report",
    type=PATH,
    metavar="OUT.html",
    help="Write a self-contained page that explains the answer.",
)
reports_option = printing_option(
    "--report",
    "reports",
    type=PATH,
    multiple=True,
    metavar="OUT.html|.xlsx",
    help="Write a page or a workbook that explains the answer to someone else. Repeatable.",
)
time_limit_option = search_option(
    "--time-limit",
    type=click.FloatRange(min=0),
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="Stop after this long; inf for no limit.",
)


def output_option(metavar: str, text: str) -> Callable[[CommandT], CommandT]:
    """Return a repeatable ``-o``, passed as ``outputs``."""
    return printing_option(
        "-o", "--output", "outputs", type=PATH, multiple=True, metavar=metavar, help=text
    )


def complete_method(ctx: click.Context, parameter: click.Parameter, begun: str) -> list[str]:
    """Offer the shell the names of the methods."""
    return [name for name in METHODS if name.startswith(begun)]


def extension_options(command: CommandT) -> CommandT:
    """Add the options that put generated jobs on machines, in time, or under several peaks."""
    options = (
        shape_option("-m", "--machines", type=click.IntRange(1), metavar="M", help="Machines."),
        shape_option(
            "--machine-kind",
            type=click.Choice(MACHINE_KINDS),
            help="How they differ.  [default: identical]",
        ),
        shape_option(
            "--horizon",
            type=click.IntRange(1),
            metavar="T",
            help="Give each job a duration and a window within T periods.",
        ),
        shape_option(
            "--peaks",
            "n_peaks",
            type=click.IntRange(0),
            metavar="K",
            help="Peaks to pay for.  [default: 1, or 0 with maximum loads]",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


def method_options(command: CommandT) -> CommandT:
    """Add the options of `solve`. `solve_arguments` turns their values into its arguments."""
    options = (
        search_option(
            "--method",
            default="auto",
            show_default=True,
            metavar="M",
            shell_complete=complete_method,
            help="See below.",
        ),
        time_limit_option,
        search_option(
            "--gap",
            type=click.FloatRange(0, 1),
            default=1e-4,
            show_default=True,
            metavar="FRACTION",
            help="Stop once the answer is proven this close to the optimum; 0.01 is 1%.",
        ),
        search_option(
            "--seed", type=click.IntRange(0), default=0, metavar="N", help="For random choices."
        ),
        search_option(
            "--threads", type=click.IntRange(1), metavar="N", help="Cores to use; all by default."
        ),
        search_option(
            "--solver", metavar="NAME", help="Another Pyomo solver, for the exact methods."
        ),
        search_option(
            "--option",
            "extra",
            multiple=True,
            metavar="KEY=VALUE",
            help="Any other option of the method. VALUE is JSON or plain text. Repeatable.",
        ),
        search_option(
            "--progress/--no-progress",
            default=None,
            help="Show live progress on standard error; by default on a terminal.",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


def solve_arguments(
    solver: str | None, extra: tuple[str, ...], progress: bool | None, **general: Any
) -> dict[str, Any]:
    """Return keyword arguments for `solve` or `frontier`."""
    arguments = general | {"progress": sys.stderr.isatty() if progress is None else progress}
    if solver is not None:
        arguments["solver"] = solver
    given: dict[str, Any] = {}
    for setting in extra:
        key, equals, text = setting.partition("=")
        key, value = key.strip().replace("-", "_"), _option_value(text)
        if not (key and equals):
            raise click.BadParameter(f"{setting!r} is not KEY=VALUE.", param_hint="--option")
        if key in (*arguments, "start", "instance"):
            raise click.BadParameter(f"{key!r} is set elsewhere.", param_hint="--option")
        if given.get(key, value) != value:
            warn(f"--option sets {key} more than once. The last, {setting!r}, is used.")
        given[key] = value
    return arguments | given


def methods_help() -> str:
    """Return the list of methods for the foot of ``--help``."""
    lines = (f"  {method.name:<22}{method.summary}" for method in METHODS.values())
    return "\n".join(("\b", "Methods:", *lines))


def _option_value(text: str) -> Any:
    try:
        return json.loads(text.lower() if text in ("True", "False") else text)
    except (ValueError, RecursionError):
        return text
