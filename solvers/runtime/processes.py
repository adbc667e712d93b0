"""Starting a fresh interpreter, which needs no ``__main__`` guard and inherits no threads."""

import os
import subprocess
import sys
from typing import Any


def python_process(statement: str, *, quiet: bool = False) -> "subprocess.Popen[bytes]":
    """Run a statement, with unbuffered pipes to it. The first thing to send is ``sys.path``."""
    boot = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); {statement}"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", boot],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL if quiet else None,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        bufsize=0,
        **_own_process_group(),
    )


def _own_process_group() -> dict[str, Any]:
    """Return the options of `Popen` that keep Ctrl-C away from the new process."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}
