"""How much of a comparison its summary, tables and plots show."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Presentation:
    """None of these changes a figure of the comparison."""

    #: Failed runs that the summary lists for each method, and the characters of each reason.
    failures_shown: int = 3
    longest_reason: int = 400
    #: A ratio below this prints as 1, so its instance is not worth naming as the worst.
    least_visible_ratio: float = 1.00005
    #: As many methods as fit beside the instances' names in a page's width.
    methods_across: int = 3
    #: A logarithmic axis has no place for the optimum itself, so it is linear this close to it.
    linear_below: float = 1e-3
    #: Enough to show a distribution, and few enough to keep a page small.
    most_dots: int = 300


PRESENTATION = Presentation()
