"""The file that finished runs are appended to, so that a study can resume."""

import json
import os
import time
from pathlib import Path

from smvs_models import InputError

from .limits import LIMITS
from .trial import TrialOutcome

_HEADER = b'{"format": "smvs-journal/1"}\n'


def holds_runs(path: Path) -> bool:
    """Tell whether a file is a journal with something to resume from."""
    try:
        with path.open("rb") as file:
            return file.read(len(_HEADER) + 1) == _HEADER + b"{"
    except OSError:
        return False


class Journal:
    """Outcomes by key, kept in memory and, given a path, in JSON Lines."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.outcomes: dict[str, TrialOutcome] = {}
        self._file = None
        self._synced = time.monotonic()
        if path is None:
            return
        try:
            self._file = Path(path).open("a+b")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{path}: cannot write the journal: {error.strerror}.") from error
        self._file.seek(0)
        line = self._file.readline(len(_HEADER) + 1).replace(b"\r", b"")
        if not _HEADER.startswith(line):
            self._file.close()
            raise InputError(f"{path} exists and is not a study's journal. Choose another name.")
        if line != _HEADER:
            self._append(_HEADER[len(line) :])
        for line in self._file:
            self._recall(line)
            if not line.endswith(b"\n"):
                self._append(b"\n")

    def add(self, key: str, outcome: TrialOutcome) -> None:
        """Keep an outcome, and store it before returning."""
        self.outcomes[key] = outcome
        if outcome.lasting and self._file is not None:
            self._append(json.dumps({"key": key, **vars(outcome)}).encode() + b"\n")

    def close(self) -> None:
        if self._file is not None:
            os.fsync(self._file.fileno())
            self._file.close()

    def _append(self, line: bytes) -> None:
        assert self._file is not None
        self._file.write(line)
        self._file.flush()
        # Flushing survives a kill. Syncing survives a power cut, but is too slow for every run.
        if time.monotonic() - self._synced > LIMITS.sync_seconds:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _recall(self, line: bytes) -> None:
        """A line that a kill cut short is passed over, and its run is done again."""
        try:
            fields = json.loads(line)
            fields["rejected"] = _as_tuple(fields["rejected"])
            fields["mode_rows"] = _as_tuple(fields.get("mode_rows"))
            fields["machines"] = _as_tuple(fields.get("machines"))
            key = fields.pop("key")
            self.outcomes[key] = TrialOutcome(**fields)
        except (ValueError, TypeError, KeyError, RecursionError):
            pass


def _as_tuple(positions: list[int] | None) -> tuple[int, ...] | None:
    return None if positions is None else tuple(positions)
