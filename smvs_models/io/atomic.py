"""Writing files so that a failure or a slip of the hand loses nothing."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base.errors import InputError

FilePath = str | os.PathLike[str]


def check_writable(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Raise `InputError` now if writing ``path`` later would fail or replace an input."""
    target = Path(path)
    with _explained(path):
        for source in map(Path, inputs):
            if _same_file(target, source):
                raise InputError(f"Cannot write {path}: it is an input file. Choose another name.")
        _check_target(target)
        if not _is_stream(target):
            scratch = _scratch_beside(target.resolve())
            scratch.unlink()


@contextmanager
def atomic_write(path: FilePath) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which replaces ``path`` if the block succeeds."""
    with _explained(path):
        _check_target(Path(path))
        if _is_stream(Path(path)):
            # A pipe or a device must be fed, not replaced.
            with tempfile.TemporaryDirectory() as folder:
                scratch = Path(folder, Path(path).name)
                yield scratch
                Path(path).write_bytes(scratch.read_bytes())
            return
        target = Path(path).resolve()
        scratch = _scratch_beside(target, Path(path).suffix)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def _check_target(target: Path) -> None:
    try:
        target.stat()
    except OSError as error:
        # Resolving such a path raises RuntimeError, or from Python 3.13 on returns the link.
        if error.errno == errno.ELOOP:
            raise InputError(f"Cannot write {target}: its symbolic links form a loop.") from None
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {target}: it is read-only.")


def _is_stream(target: Path) -> bool:
    return target.exists() and not target.is_file()


def _same_file(target: Path, source: Path) -> bool:
    if not target.is_file():
        return False
    if str(source) != "-":
        return source.exists() and target.samefile(source)
    try:
        return os.path.samestat(target.stat(), os.fstat(0))
    except OSError:
        return False


def _scratch_beside(target: Path, suffix: str = "") -> Path:
    # Unlike tempfile's, this file gets the permissions of any other new file.
    scratch = target.with_name(f".smvs-{os.urandom(6).hex()}{suffix}")
    scratch.touch(exist_ok=False)
    return scratch


@contextmanager
def _explained(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
