"""Remarks on standard error, which must never end a run."""

import sys
from contextlib import suppress


def notify(text: str, end: str = "\n") -> None:
    """Print a remark, unless the stream is missing, full, or a terminal that has closed."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, end=end, file=sys.stderr, flush=True)
