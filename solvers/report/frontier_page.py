"""The pages on the curves that `frontier` finds."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from smvs_models.base.names import listing

from ..results.frontier import HULL_NOTE, Frontier, cost_titles
from ..results.limit_frontier import (
    COUNTED,
    INFEASIBLE,
    LimitFrontier,
    LimitPoint,
    limit_notes,
    limit_scale,
    limit_title,
)
from ..results.result import GAP_TOLERANCE, Status
from ..results.summary.sections import Chart, Listing, Remarks, Sentence, Shown
from ..results.summary.topics.search import gap_text
from ..results.units import Units
from ..results.wording import counted, rounded, shortened
from .frontier_files import job_changes
from .frontier_plots import draw_frontier
from .page import Page
from .result_page import reading

_CUT_SHORT = "The search was cut short; more time may add points and narrow the gaps."
_CHANGES = "Jobs are named where they differ from the point above; the files name all of them."


def frontier_page(
    curve: Frontier | LimitFrontier, units: Units, description: Sequence[str] = ()
) -> Page:
    """Return the page; ``description`` says how the input file was understood."""
    if isinstance(curve, Frontier):
        subject, conclusion = "What if the peak had another price?", _by_price(curve, units)
        caption, table = HULL_NOTE, _price_points(curve, units)
    else:
        subject, conclusion = "What if we had more?", _by_limit(curve, units)
        caption, table = " ".join(limit_notes(curve)), _limit_points(curve, units)
    name = curve.instance.name
    cut_short = curve.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
    search = {"Status": str(curve.status), "Method": curve.method, "Time": f"{curve.seconds:.2f} s"}
    return Page(
        title=f"{subject}{f' ({name})' if name else ''}",
        conclusion=[*conclusion, _CUT_SHORT] if cut_short else list(conclusion),
        sections=[
            Chart("The trade-off", partial(draw_frontier, curve, units), caption),
            table,
            *([Remarks("Assumptions", terms=reading(description))] if description else []),
            Remarks("The search", facts=list(search.items())),
        ],
    )


def _by_price(curve: Frontier, units: Units) -> Iterator[str]:
    own, free, leanest = curve.at(1.0), curve[0], curve[-1]
    count = int(own.rejected_mask.sum())
    action = f"reject {counted(count, 'job')}" if count else "accept every job"
    peak = "the peaks cost" if len(curve.instance.peaks) > 1 else "the peak costs"
    rest = "everything else" if curve.instance.modes.costs.any() else "the rejections"

    def costs(point: Any) -> str:
        others = point.mode_cost + point.penalty
        return f"{peak} {units.money(point.load)} and {rest} {units.money(others)}"

    yield f"At the stated price, {action}: {costs(own)}."
    if not curve.instance.peaks:
        yield "No peak is paid for, so its price changes nothing. Vary a maximum load instead."
    elif len(curve) == 1:
        yield "No other schedule was found to be better at any price."
    else:
        span = f"between {rounded(own.min_price)} and {rounded(own.max_price)}"
        if own.min_price == 0:
            span = f"up to {rounded(own.max_price)}"
        elif math.isinf(own.max_price):
            span = f"at least {rounded(own.min_price)}"
        yield f"That schedule stays the best found while the price is {span} times as high."
        yield f"With no regard for the peak, {costs(free)}. With the lowest peak, {costs(leanest)}."
    if curve.gap <= 2 * GAP_TOLERANCE:
        yield "The curve is proven optimal at every price."
    else:
        yield f"At any price, no schedule beats the curve by more than {gap_text(curve.gap)}."


def _price_points(curve: Frontier, units: Units) -> Listing:
    rows = (
        (
            k,
            *(Shown(price, f"{rounded(price)} ×") for price in (point.min_price, point.max_price)),
            *(
                Shown(cost, units.money(cost))
                for cost in (point.load, point.mode_cost + point.penalty)
            ),
            point.rejected_mask.sum(),
            Shown(point.gap, gap_text(point.gap)),
            *map(_some, changes),
        )
        for k, (point, changes) in enumerate(zip(curve, job_changes(curve), strict=True))
    )
    return Listing(
        "The points",
        (
            "Point",
            "From price",
            "To price",
            "Cost of peaks",
            cost_titles(curve.instance, Units())[1],
            "Rejected",
            "Gap",
            "Now rejected",
            "Now accepted",
        ),
        rows,
        "Each is the best schedule found while the price of the peak is between those multiples of "
        f"the stated one. Its gap is the most by which it can miss the optimum there. {_CHANGES}",
        total=len(curve),
    )


def _by_limit(curve: LimitFrontier, units: Units) -> Iterator[str]:
    found = [point for point in curve if point.result]
    own = [point for point in curve if point.limit == curve.own_limit]
    first = (own or found or curve.points)[0]
    stated = ", as stated" if own else ""
    yield f"With {_limit(curve, first, units)}{stated}, {_outcome(first, units)}."
    yield from _higher_limits(curve, first, units)
    too_low = [point for point in curve if point.status == INFEASIBLE and point is not first]
    if too_low:
        yield f"With {_limit(curve, too_low[-1], units)}, {_outcome(too_low[-1], units)}."
    if curve.status == Status.OPTIMAL and found:
        widest = max(point.result.gap for point in found if point.result)
        within = f" to within {gap_text(widest)}" if widest > 2 * GAP_TOLERANCE else ""
        yield f"Every point is proven optimal{within}."


def _higher_limits(curve: LimitFrontier, first: LimitPoint, units: Units) -> Iterator[str]:
    """Name the next limit that saves something, and the one that saves most."""
    better = [p for p in curve if p.limit > first.limit and p.objective < first.objective]
    if better and first.result:
        for point in dict.fromkeys([better[0], min(better, key=lambda point: point.objective)]):
            saved = units.money(first.objective - point.objective)
            limit = _limit(curve, point, units)
            yield f"With {limit}, {_outcome(point, units)}: that saves {saved}."
    elif better:
        yield f"With {_limit(curve, better[0], units)}, {_outcome(better[0], units)}."
    elif first is not curve[-1]:
        yield f"Nothing more was saved with {_limit(curve, curve[-1], units)}."


def _limit(curve: LimitFrontier, point: LimitPoint, units: Units) -> str:
    if curve.over in COUNTED:
        return counted(int(point.limit), curve.over.removesuffix("s"))
    noun = "peak" if curve.over == "peak" else "maximum"
    return f"a {noun} of {units.measure(curve.resource).amount(point.limit)}"


def _outcome(point: LimitPoint, units: Units) -> str:
    if point.status == INFEASIBLE:
        return "the mandatory jobs do not fit"
    if point.result is None:
        return "no schedule was found"
    rejected = counted(len(point.result.rejected), "job") if point.result.rejected else "no job"
    return f"the cost is {units.money(point.objective)}, with {rejected} rejected"


def _limit_points(curve: LimitFrontier, units: Units) -> Listing:
    size = limit_scale(curve, units)
    rates = [math.nan] + [
        (lower.objective - upper.objective) / ((upper.limit - lower.limit) * size)
        for lower, upper in pairwise(curve)
    ]
    rows = []
    for point, rate, changes in zip(curve, rates, job_changes(curve), strict=True):
        cells: list[Any] = [point.status.replace("-", " "), *[None] * 5]
        if point.result is not None:
            cells = [
                Shown(point.objective, units.money(point.objective)),
                Shown(rate, units.money(rate)) if math.isfinite(rate) else None,
                len(point.result.rejected),
                Shown(point.result.gap, gap_text(point.result.gap)),
                *map(_some, changes),
            ]
        rows.append([Shown(point.limit, rounded(point.limit * size)), *cells])
    title = limit_title(curve, units)
    return Listing(
        "The points",
        (title, "Total cost", "Saved per unit", "Rejected", "Gap", "Now rejected", "Now accepted"),
        rows,
        f"The saving is against the point above, for each unit that was added. {_CHANGES}",
    )


def _some(names: Sequence[Any]) -> Sentence:
    return Sentence(listing([shortened(name, 20) for name in names], most=2) if names else "")
