"""The decorator for Numba kernels. Importing this module imports Numba, so do it late."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numba
from numba.core import event

from .cache_notice import NotSaved, unknown_numba
from .clock import COMPILE_TIME
from .compiling_aside import compiling_here
from .notices import notify

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

_REORDERED = {"reassoc", "contract", "nsz"}
_REFUSAL: ContextVar[type[Exception] | None] = ContextVar("refusal", default=None)
#: The kernels that have no cache. The user hears of it only if one of them is needed.
_uncached: WeakKeyDictionary[Any, NotSaved] = WeakKeyDictionary()


def kernel(function: FunctionT) -> FunctionT:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    return _compiled(function, fastmath=False)


def lean_kernel(function: FunctionT) -> FunctionT:
    """Like `kernel`, for code that makes no arrays and so can skip reference counting.

    Sums may be reordered, so that loops use vector instructions.
    """
    return _compiled(function, fastmath=_REORDERED, **_if_known(_nrt=False, no_cfunc_wrapper=True))


def inlined(function: FunctionT) -> FunctionT:
    """Mark a helper of a `lean_kernel`. Python cannot call it, which makes it quick to compile."""
    options = _if_known(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    compile_ = numba.njit(fastmath=_REORDERED, error_model="numpy", forceinline=True, **options)
    return cast(FunctionT, compile_(function))


def _compiled(function: FunctionT, **options: Any) -> FunctionT:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if hindrance := _enable_cache(dispatcher):
        _uncached[dispatcher] = hindrance
    return cast(FunctionT, dispatcher)


def _enable_cache(dispatcher: Any) -> NotSaved | None:
    try:
        from .kernel_cache import enable_cache

        return enable_cache(dispatcher)
    except (ImportError, AttributeError, TypeError):  # Numba's private parts have changed.
        return unknown_numba()


def _if_known(**options: bool) -> dict[str, bool]:
    """Keep those of some undocumented options that Numba has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


@contextmanager
def compiling_raises(error: type[Exception]) -> Iterator[None]:
    """Let this thread load kernels from the cache, and raise the error at one that is not there."""
    token = _REFUSAL.set(error)
    try:
        with compiling_here():
            yield
    finally:
        _REFUSAL.reset(token)


class _CompileListener(event.Listener):  # type: ignore[misc]
    """Stops the clocks while one of our kernels compiles, and says so once."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        hindrance = _uncached.get(compilation.data["dispatcher"])
        if _is_ours(compilation):
            COMPILE_TIME.begin()
            if error := _REFUSAL.get():
                raise error  # Numba still calls `on_end`.
            if not self.announced:
                self.announced = True
                once = "" if hindrance else "; this happens only once"
                notify(f"Compiling search kernels{once}.")
        if hindrance:
            hindrance.say()

    def on_end(self, compilation: Any) -> None:
        if _is_ours(compilation):
            COMPILE_TIME.end()


def _is_ours(compilation: Any) -> bool:
    module = compilation.data["dispatcher"].py_func.__module__ or ""
    return module.split(".")[0] == __name__.split(".")[0]


event.register("numba:compile", _CompileListener())
