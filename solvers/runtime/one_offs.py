"""Stopping the clocks for imports and compiling, so that runs can be compared with each other.

A plain `solve` pays for its imports, since its user waits for them. In a study they would fall on
whichever run came first.
"""

import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .clock import COMPILE_TIME

#: Told True when the clocks stop, and False when they go on.
Observer = Callable[[bool], None]

#: Python calls this function of `importlib` for each module that is not loaded yet. A finder
#: would not do: it learns when an import begins, but not when it ends.
_IMPORT_FUNCTION = "_find_and_load"


class _Exemption:
    """Counts the one-off steps that are under way, on any thread."""

    def __init__(self, observer: Observer | None) -> None:
        self.observer = observer
        self.hooks = ExitStack()
        self._lock = threading.RLock()
        self._depth = 0

    def begin(self) -> None:
        COMPILE_TIME.begin()
        with self._lock:
            self._depth += 1
            if self._depth == 1 and self.observer is not None:
                self.observer(True)

    def end(self) -> None:
        COMPILE_TIME.end()
        with self._lock:
            self._depth -= 1
            if self._depth == 0 and self.observer is not None:
                self.observer(False)

    def hear_imports(self) -> None:
        machinery = importlib.import_module("importlib._bootstrap")
        load = getattr(machinery, _IMPORT_FUNCTION, None)
        if load is None:
            return

        def load_for_free(name: str, *arguments: Any) -> Any:
            if name in sys.modules:
                return load(name, *arguments)
            with one_off():
                module = load(name, *arguments)
                if name == "numba" and self in _exemptions:
                    self.hear_numba()
                return module

        setattr(machinery, _IMPORT_FUNCTION, load_for_free)
        self.hooks.callback(setattr, machinery, _IMPORT_FUNCTION, load)

    def hear_numba(self) -> None:
        """Numba holds its lock while it compiles anyone's function or loads it from the cache."""
        from numba.core import event

        begin, end = self.begin, self.end
        holders: list[int] = []

        class Listener(event.Listener):  # type: ignore[misc]
            def on_start(self, _: object) -> None:
                holders.append(threading.get_ident())
                begin()

            def on_end(self, _: object) -> None:
                if threading.get_ident() in holders:  # It may have begun before we listened.
                    holders.remove(threading.get_ident())
                    end()

        def end_unheard() -> None:
            """Another thread may compile on after the block, and must not stop the clocks."""
            while holders:
                holders.pop()
                end()

        self.hooks.callback(end_unheard)
        self.hooks.enter_context(event.install_listener("numba:compiler_lock", Listener()))


_exemptions: list[_Exemption] = []


@contextmanager
def exempting_one_offs(observer: Observer | None = None) -> Iterator[None]:
    """In this block no `Clock` counts imports, compiling, or the start of a solver process."""
    exemption = _Exemption(observer)
    _exemptions.append(exemption)
    try:
        with exemption.hooks:
            exemption.hear_imports()
            if "numba" in sys.modules:
                exemption.hear_numba()
            yield
    finally:
        exemption.observer = None  # An import on another thread may end later.
        _exemptions.remove(exemption)


def are_exempt() -> bool:
    """Tell whether an `exempting_one_offs` block is open, on any thread."""
    return bool(_exemptions)


@contextmanager
def one_off() -> Iterator[None]:
    """Mark work that a process does only once. Outside `exempting_one_offs` this does nothing."""
    with ExitStack() as stack:
        for exemption in list(_exemptions):
            exemption.begin()
            stack.callback(exemption.end)
        yield
