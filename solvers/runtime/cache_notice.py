"""Telling the user why compiled kernels are not kept, and what to do about it."""

import threading
from dataclasses import dataclass
from importlib.metadata import version

from .notices import notify

said = threading.Event()


@dataclass(frozen=True)
class NotSaved:
    """``cause`` is a clause, and ``remedy`` a sentence."""

    cause: str
    remedy: str

    def say(self) -> None:
        """Say so once in a process, since all kernels share the cause."""
        if not said.is_set():
            said.set()
            notify(
                f"The compiled kernels cannot be saved, because {self.cause}. Every run will "
                f"compile them again. {self.remedy}"
            )


def unknown_numba() -> NotSaved:
    """The cache rests on parts of Numba that a new version is free to change."""
    return NotSaved(
        f"smvs does not know the cache of Numba {version('numba')}",
        "Upgrade smvs, or install the Numba that its constraints.txt names.",
    )
