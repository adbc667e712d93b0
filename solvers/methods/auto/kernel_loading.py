"""Loading compiled code before it is needed, while a run can still be stopped."""

from collections.abc import Callable
from functools import cache, partial

from ...runtime.background import warm_up
from ...runtime.run import Run

#: Runs a function that calls some compiled code for the first time.
Loader = Callable[[Run, Callable[[], None]], None]


class NotCachedError(Exception):
    """The code would have to be compiled first."""


def load_from_cache(run: Run, load: Callable[[], None]) -> None:
    """Do as `warm_up` does, but raise `NotCachedError` rather than compile."""
    warm_up(run, _cached_only(load))


@cache  # `warm_up` knows a function by its identity.
def _cached_only(load: Callable[[], None]) -> Callable[[], None]:
    return partial(_without_compiling, load)


def _without_compiling(load: Callable[[], None]) -> None:
    from ...runtime.compiled import compiling_raises

    with compiling_raises(NotCachedError):
        load()
