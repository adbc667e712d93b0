"""The options with which `auto` is studied: switching components off, and counting their work."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from smvs_models import InputError
from smvs_models.base.errors import suggestion

from ...runtime.run import Run

#: The components that are not operators of the search.
_COMPONENTS = (
    # The relaxation
    *("newton", "first-order", "working-set", "flows", "folding", "simplex-trial", "levels"),
    # Bounds in whole numbers
    *("level-ranges", "instants", "knapsacks"),
    # The stages
    *("pieces", "enumeration", "descent", "tree", "deepening", "highs"),
    # At a site
    *("counting", "blocks", "plain-search", "priced-rows"),
    # On an estate
    *("rebuilding", "squeezing", "patterns", "diving"),
    # Within the operators
    *("allowances", "clusters", "refinement", "crossover", "recombination"),
    *("thinning", "regions", "splits"),
)


def component_names() -> list[str]:
    """Return everything that can be switched off."""
    from ...search.alns import operator_names

    return [*_COMPONENTS, *operator_names()]


@contextmanager
def measuring(run: Run, statistics: bool, without: Iterable[str]) -> Iterator[None]:
    """Switch components off, and if asked put the counts in the details however the block ends."""
    if not isinstance(statistics, bool):
        raise InputError(f"statistics must be True or False, not {statistics!r:.40}.")
    run.components.switch_off(_checked_names(without))
    try:
        yield
    finally:
        if statistics:
            run.details["statistics"] = run.components.statistics()


def _checked_names(without: Iterable[str]) -> list[str]:
    """Take a list of names, or one text with commas between them, as a command line gives."""
    if isinstance(without, str):
        without = without.replace(",", " ").split()
    if not isinstance(without, Iterable):
        raise InputError(f"without must be a list of components' names, not {without!r:.40}.")
    names = list(without)
    for name in names:
        known = component_names()
        if name not in known:
            raise InputError(
                f"without: there is no component {name!r:.40}.{suggestion(str(name), known)} "
                f"The components are {', '.join(known)}."
            )
    return names
