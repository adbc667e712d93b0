"""Printing that survives closed pipes, full disks and narrow encodings."""

import errno
import io
import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import click

from smvs_models.base.names import printable
from smvs_models.io.json_text import dump_json

from ..runtime.interrupt import catching_interrupts
from .statuses import INTERRUPTED


def prepare_streams() -> None:
    """Stand in for a closed stream, and print an escape for a character that one lacks."""
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: object, *, err: bool = False) -> None:
    """Print lines with their control characters escaped."""
    _print("\n".join(map(printable, str(text).split("\n"))), sys.stderr if err else sys.stdout)


def say_json(document: Any) -> None:
    """Print strict JSON. It is ASCII, so any terminal can show it."""
    _print(dump_json(document), sys.stdout)


def say_answer(answer: Any, as_json: bool) -> None:
    if as_json:
        say_json(answer.to_dict())
    else:
        say(answer)


def lost_outputs() -> list[str]:
    """Return the running command's list of reasons why an output could not be written."""
    reasons: list[str] = click.get_current_context().meta.setdefault("smvs.lost_outputs", [])
    return reasons


@contextmanager
def ending_early_on_interrupt() -> Iterator[threading.Event]:
    """Let Ctrl-C end the search but not the output, and then exit with `INTERRUPTED`."""
    with catching_interrupts() as interrupted:
        yield interrupted
    if interrupted.is_set():
        raise click.exceptions.Exit(INTERRUPTED)


def _print(text: str, stream: TextIO) -> None:
    """Carry on if the stream fails, since there may still be files to write."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if stream is sys.stdout and not _reader_has_left(error, stream):
            lost_outputs().append(f"Cannot write to standard output: {error.strerror}.")
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def _reader_has_left(error: OSError, stream: TextIO) -> bool:
    """``head`` closes its pipe, and a terminal that has hung up gives an input/output error."""
    is_device = stat.S_ISCHR(os.fstat(stream.fileno()).st_mode)
    return isinstance(error, BrokenPipeError) or (is_device and error.errno == errno.EIO)
