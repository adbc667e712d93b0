"""The command group. It loads only the command that is run, so ``--help`` needs no NumPy."""

from importlib import import_module
from typing import NamedTuple

import click

from ..runtime.interrupt import holding_interrupts, unwinding_at_signals
from ..runtime.notices import notify
from .statuses import INTERRUPTED


class Listing(NamedTuple):
    """Where a command is, and its line in ``smvs --help``."""

    module: str
    summary: str


COMMANDS = {
    "solve": Listing(".solving", "Choose the jobs to reject."),
    "bound": Listing(".solving", "Prove a lower bound, with no plan."),
    "verify": Listing(".checking", "Check a stored result, with no solver."),
    "frontier": Listing(".solving", "See what another price, maximum or number of machines does."),
    "inspect": Listing(".checking", "Show needs against maximums, and what each method promises."),
    "replay": Listing(".replaying", "Decide as the jobs arrive, and compare with hindsight."),
    "compare": Listing(".refereeing", "Check methods and heuristics against the optimum."),
    "worst-case": Listing(".refereeing", "Find the small instance on which a method does worst."),
    "generate": Listing(".writing", "Write a random instance, or a hard one."),
    "convert": Listing(".writing", "Write an instance as JSON, or its model as LP or MPS."),
    "compile": Listing(".compiling", "Compile the search ahead of the first run."),
    "completion": Listing(".completion", "Print the script that lets a shell complete commands."),
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, listing.summary) for name, listing in COMMANDS.items()])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            from smvs_models.base.errors import suggestion

            ctx.fail(f"No such command {cmd_name!r}.{suggestion(cmd_name, COMMANDS)}")
        listing = COMMANDS[cmd_name]
        with holding_interrupts():
            module = import_module(listing.module, __package__)
        command: click.Command = getattr(module, f"{cmd_name.replace('-', '_')}_command")
        command.short_help = listing.summary
        return command

    def invoke(self, ctx: click.Context) -> None:
        try:
            with unwinding_at_signals():
                with holding_interrupts():
                    from .endings import ending_plainly
                with ending_plainly(ctx):
                    super().invoke(ctx)
        except KeyboardInterrupt:
            notify("Interrupted.")
            ctx.exit(INTERRUPTED)


@click.group(
    "smvs",
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="smvs")
def main() -> None:
    """Choose the jobs to reject so that peak load plus penalty is least.

    Standard output holds only the answer; all else is on standard error.

    Exit status: 0 done, 1 a check failed, 2 bad input or a lost output, 3 no plan, 130 interrupted.
    """
