"""The page on one plan: the decision and the costs, the charts, the assumptions, then details."""

from collections.abc import Sequence

from ..results.summary.bill import statement
from ..results.summary.plan import Plan
from ..results.summary.sections import Listing, Remarks, Section
from ..results.summary.summary import Summary
from .page import Page


def result_page(plan: Plan) -> Page:
    """Return the page."""
    summary = Summary(plan)
    description = plan.source.description if plan.source else ()
    sections: list[Section] = [
        *(statement(plan, account) for account in summary.accounts),
        *(section for topic in summary.topics for section in topic.charts()),
        Remarks("Assumptions", summary.assumptions(), terms=reading(description)),
        *(section for topic in summary.topics for section in topic.details()),
    ]
    return Page(
        title=summary.title,
        conclusion=summary.conclusion(),
        sections=[s for s in sections if not isinstance(s, Listing) or s.total],
    )


def reading(description: Sequence[str]) -> list[tuple[str, str]]:
    """Return how a file was read, by topic, less the hints that are for the command line."""
    parts = (line.partition("; --")[0].partition(": ") for line in description)
    return [(topic.capitalize(), text) if text else ("", topic) for topic, _, text in parts]
