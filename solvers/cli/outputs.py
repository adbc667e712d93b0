"""Writing a command's files so that one that fails costs none of the others."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from smvs_models import SmvsError

from .terminal import lost_outputs, say

Writer = Callable[[str], object]


@dataclass
class Delivery:
    """The files that a command has written. Why others failed is said when the command ends."""

    written: list[str] = field(default_factory=list)

    def write(self, paths: Iterable[str], writer: Writer) -> None:
        for path in paths:
            try:
                writer(path)
            except Exception as error:
                is_worded = isinstance(error, SmvsError)
                lost_outputs().append(
                    str(error) if is_worded else f"Cannot write {path}: {error!r}"
                )
            else:
                self.written.append(path)


@contextmanager
def delivering() -> Iterator[Delivery]:
    """Name the files that were written, below whatever the block prints."""
    delivery = Delivery()
    try:
        yield delivery
    finally:
        for path in delivery.written:
            say(f"Wrote {path}", err=True)


def spare_copy(writer: Writer) -> str | None:
    """Write a JSON file in the temporary folder, and return its name unless that fails too."""
    with suppress(OSError):
        descriptor, path = tempfile.mkstemp(prefix="smvs-result-", suffix=".json")
        os.close(descriptor)
        try:
            writer(path)
        except SmvsError:
            Path(path).unlink()
        else:
            return path
    return None
