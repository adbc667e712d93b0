"""Settings of the whole process that shorten start-up. Only the ``smvs`` program makes them."""

import atexit
import gc
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from typing import Any


def prepare_process(young_objects: int = 50_000) -> None:
    """Call this before NumPy is imported."""
    # Runs keep BLAS to one thread, so its others would only be started to spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and an exit frees everything anyway.
    gc.set_threshold(young_objects)
    atexit.register(gc.freeze)
    sys.meta_path.insert(0, _UnusedParts())


class _UnusedParts:
    """SciPy imports all of NumPy. These parts are slow, so they load only if they are used."""

    names = ("numpy.f2py", "numpy.testing")

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in self.names else None
        if spec is not None and spec.loader is not None:
            spec.loader = LazyLoader(spec.loader)
        return spec
