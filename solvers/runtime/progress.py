"""Live progress on standard error."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..results.result import relative_gap
from .notices import notify
from .run import Run


@contextmanager
def showing_progress(run: Run) -> Iterator[None]:
    """Print time, objective, bound and gap: in place on a terminal, else a line a second."""
    in_place = sys.stderr is not None and sys.stderr.isatty()
    finished = threading.Event()

    def show() -> None:
        gap = relative_gap(run.objective, run.bound)
        line = (
            f"{run.clock.elapsed:6.1f} s  objective {run.objective:,.8g}  "
            f"bound {run.bound:,.8g}  gap {gap:.4%}"
        )
        # Ending with the return lets any other message overwrite the line from its start.
        notify(f"\x1b[K{line}\r" if in_place else f"{line}\n", end="")

    def keep_showing() -> None:
        while not finished.wait(0.1 if in_place else 1.0):
            if run.incumbent.history:
                show()

    printer = threading.Thread(target=keep_showing, daemon=True)
    printer.start()
    try:
        yield
    finally:
        finished.set()
        printer.join()
        if in_place:
            notify("\x1b[K", end="")
        elif run.incumbent.history:
            show()
