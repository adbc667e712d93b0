"""What one feature of the model can add to a summary."""

from collections.abc import Iterable, Sequence

from .bill import Charge
from .plan import Plan
from .sections import Section


class Topic:
    """A subclass overrides what it has to say, and is listed in `summary.TOPICS`.

    Every output is put together from these parts, in the order of that list.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def applies(self) -> bool:
        """Tell whether the plan has this feature. If not, no other method is called."""
        return True

    def headline(self, steps: Sequence[str]) -> str | None:
        """Return a headline in place of the usual one, given the `steps` of all topics."""
        return None

    def steps(self) -> Iterable[str]:
        """Return clauses for the headline, such as ``start 3 later``."""
        return ()

    def findings(self) -> Iterable[str]:
        """Return sentences for the conclusion."""
        return ()

    def charges(self) -> Iterable[Charge]:
        """Return lines of the costs. Those of all topics add up to the objective."""
        return ()

    def facts(self) -> Iterable[tuple[str, str]]:
        """Return labelled lines for a terminal or a notebook, which have no room for tables."""
        return ()

    def assumptions(self) -> Iterable[str]:
        """Return sentences on what the model takes for granted."""
        return ()

    def charts(self) -> Iterable[Section]:
        """Return the sections of a page that follow the costs."""
        return ()

    def details(self) -> Iterable[Section]:
        """Return the sections of a page that follow the assumptions."""
        return ()
