"""Turning a command's warnings and errors into plain lines, and its end into an exit status."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from smvs_models import InfeasibleError, NoScheduleError, SmvsError, SmvsWarning

from .statuses import BAD_INPUT, NO_SCHEDULE
from .terminal import lost_outputs, prepare_streams, say


@contextmanager
def ending_plainly(ctx: click.Context) -> Iterator[None]:
    """A lost output sets the status whatever else happened, since a script will look for it."""
    prepare_streams()
    status = 0
    try:
        with _plain_warnings():
            yield
    except click.exceptions.Exit as request:
        status = request.exit_code
    except (InfeasibleError, NoScheduleError) as error:
        say(f"No schedule: {error}", err=True)
        status = NO_SCHEDULE
    except (SmvsError, OSError, MemoryError) as error:
        cause = "There is not enough memory." if isinstance(error, MemoryError) else error
        say(f"Error: {cause}", err=True)
        status = BAD_INPUT
    finally:
        for reason in lost_outputs():
            say(f"Error: {reason}", err=True)
            status = BAD_INPUT
    if status:
        ctx.exit(status)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, without the source line that raised it."""
    shown: set[str] = set()

    def show(message: Warning | str, *where: Any, **more: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"Warning: {message}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", SmvsWarning)
        warnings.showwarning = show
        yield
