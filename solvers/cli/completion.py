"""The ``completion`` command."""

import click
from click.shell_completion import get_completion_class

from .command import Command
from .terminal import say


@click.command(cls=Command)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion_command(ctx: click.Context, shell: str) -> None:
    """Print the script that lets a shell complete commands, options and their values.

    \b
    Add one of these lines to the shell's start-up file:
      eval "$(smvs completion bash)"
      eval "$(smvs completion zsh)"
      smvs completion fish | source
    """
    completion = get_completion_class(shell)
    assert completion is not None
    say(completion(ctx.find_root().command, {}, "smvs", "_SMVS_COMPLETE").source())
