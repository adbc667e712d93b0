"""What `frontier` returns."""

import numbers
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from smvs_models import InputError, Instance
from smvs_models.base.arrays import Floats, Ints, Mask, frozen
from smvs_models.base.names import Name
from smvs_models.certificates.curved_peaks import is_site
from smvs_models.model.schedules import stated_solution
from smvs_models.model.solution import Solution

from .json_fields import plain
from .outcome import assignment_of, machine_names
from .result import Result, Status, describe_instance
from .summary.brevity import BREVITY
from .units import Units
from .wording import amount, counted, html_table, html_text, text_table

HULL_NOTE = (
    "The curve shows the convex hull only. A schedule above it is best at no price, and is "
    "left out."
)
_FIGURES = ("min_price", "max_price", "load", "penalty", "gap")
Point = TypeVar("Point")


@dataclass(frozen=True, eq=False)
class FrontierPoint:
    """A schedule that is the best found for a range of prices of the peak.

    Attributes
    ----------
    load, penalty
        The cost of the peaks at the instance's own prices, and the penalty. At a site, what energy
        costs is part of ``mode_cost``.
    min_price, max_price
        The range. The first point starts at 0 and the last has no upper end.
    gap
        The most by which the schedule can miss the optimum anywhere in its range, as a fraction.
    rejected_mask
        A boolean array by position.
    instance
        The problem.
    mode_rows, mode_cost, shares, machines
        As in a `Result`.
    """

    load: float
    penalty: float
    min_price: float
    max_price: float
    gap: float
    rejected_mask: Mask = field(repr=False)
    instance: Instance = field(repr=False)
    mode_rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64), repr=False)
    mode_cost: float = field(default=0.0, repr=False)
    shares: Floats | None = field(default=None, repr=False)
    machines: Ints | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.instance.data.has_modes:
            rows = Solution.rejecting(self.rejected_mask).mode_rows
            object.__setattr__(self, "mode_rows", frozen(rows))

    @property
    def assignment(self) -> dict[Name, Any]:
        """As in a `Result`."""
        return assignment_of(self.instance, stated_solution(self))

    @property
    def rejected(self) -> tuple[Name, ...]:
        """The names of the rejected jobs."""
        return self.instance.names(self.rejected_mask)

    @property
    def accepted(self) -> tuple[Name, ...]:
        """The names of the accepted jobs."""
        return self.instance.names(~self.rejected_mask)


class PrintedCurve(Generic[Point]):
    """A sequence of points, of which some are shown in a terminal or a notebook."""

    points: tuple[Point, ...]
    status: Status
    method: str
    seconds: float
    units: Units

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, position: int) -> Point:
        return self.points[position]

    @abstractmethod
    def _printed(self) -> tuple[str, list[str], list[list[str]], list[str]]:
        """Return a first line, a header, rows and notes."""

    def _status_line(self, shown: int) -> str:
        some = f", {shown} of them shown" if shown < len(self.points) else ""
        count = counted(len(self.points), "point")
        return f"Status: {self.status} ({self.method}, {self.seconds:.2f} s), {count}{some}"

    def _shown(self, marked: list[int]) -> list[int]:
        spread = np.linspace(0, len(self.points) - 1, BREVITY.printed_points).round().astype(int)
        return sorted({*spread.tolist(), *marked})

    def __repr__(self) -> str:
        status, header, rows, notes = self._printed()
        return "\n".join([status, text_table(header, rows), *notes])

    def _repr_html_(self) -> str:
        status, header, rows, notes = self._printed()
        return "".join([html_text(status), html_table(header, rows), *map(html_text, notes)])


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(PrintedCurve[FrontierPoint]):
    """The convex hull of peak load against penalty. Iterating gives its points.

    Attributes
    ----------
    points
        By rising price: loads fall and penalties rise.
    status
        ``optimal`` if every gap is within the request, else why the search ended.
    method, seconds, instance
        As in a `Result`.
    units
        What it prints in: those of the `Source`, if `frontier` was given one.
    """

    points: tuple[FrontierPoint, ...]
    status: Status
    method: str
    seconds: float
    instance: Instance
    units: Units = field(default_factory=Units)

    @property
    def gap(self) -> float:
        """The widest gap at any price."""
        return max(point.gap for point in self.points)

    def at(self, price: float) -> FrontierPoint:
        """Return the best point for a price of the peak; the instance's own price is 1."""
        if not isinstance(price, numbers.Real) or not price >= 0:
            raise InputError(f"price must be a number, 0 or more, not {price!r:.40}.")
        return next(point for point in self.points if price <= point.max_price)

    def to_frame(self) -> Any:
        """Return a DataFrame with one row per point; ``rejected`` is the number of jobs."""
        import pandas as pd

        rows = [_figures(p) | {"rejected": int(p.rejected_mask.sum())} for p in self.points]
        return pd.DataFrame(rows).rename_axis("point")

    def to_dict(self) -> dict[str, Any]:
        """Return the ``smvs-frontier/1`` document; the last ``max_price`` is None."""
        return {
            "format": "smvs-frontier/1",
            "instance": describe_instance(self.instance),
            "status": str(self.status),
            "method": self.method,
            "seconds": self.seconds,
            "gap": self.gap,
            "points": [plain(_figures(p)) | named_jobs(p) for p in self.points],
        }

    def _printed(self) -> tuple[str, list[str], list[list[str]], list[str]]:
        own = self.at(1.0)
        rows = [
            [
                f"{k}{' *' if p is own else ''}",
                *map(amount, (p.min_price, p.max_price, p.load, p.mode_cost + p.penalty)),
                f"{p.rejected_mask.sum():,}",
                f"{p.gap:.4%}",
            ]
            for k, p in ((k, self[k]) for k in self._shown([self.points.index(own)]))
        ]
        titles = cost_titles(self.instance, self.units)
        is_priced = self.instance.data.peaks or self.instance.data.fleet
        note = HULL_NOTE if is_priced else "No peak is paid for. Vary a maximum instead."
        return (
            self._status_line(len(rows)),
            ["Point", "From price", "To price", *titles, "Rejected", "Gap"],
            rows,
            ["Prices are multiples of the stated price of the peak, at which * is best.", note],
        )


def cost_titles(instance: Instance, units: Units) -> tuple[str, str]:
    """Name the cost that the price multiplies, and the rest."""
    peaks = instance.data.peaks
    if instance.data.fleet:
        paid = "Cost of machines and peaks" if peaks else "Cost of machines"
        return units.priced(paid), units.priced("Other costs")
    rest = units.priced("Other costs" if instance.modes.costs.any() else "Penalty")
    if len(peaks) != 1 or not peaks[0].is_default:
        return units.priced("Cost of peaks"), rest
    # A peak with no price of its own is a load, not money.
    symbol = units.shared_by(instance)
    return f"Peak load ({symbol})" if symbol else "Peak load", rest


def _figures(point: FrontierPoint) -> dict[str, Any]:
    data = point.instance.data
    has_other_costs = data.has_modes or data.fleet or is_site(point.instance)
    names = (*_FIGURES, "mode_cost") if has_other_costs else _FIGURES
    return {name: getattr(point, name) for name in names}


def named_jobs(schedule: FrontierPoint | Result) -> dict[str, Any]:
    """Return the keys under which a stored point holds its schedule."""
    named: dict[str, Any] = {"rejected": list(schedule.rejected)}
    if schedule.instance.data.has_modes:
        assignment = schedule.instance.assignment(schedule.mode_rows)
        named |= {"accepted": list(assignment), "mode_names": list(assignment.values())}
    if schedule.machines is not None:
        named["machines"] = machine_names(schedule.instance, schedule.machines)
    if schedule.shares is not None:
        rows = np.flatnonzero(schedule.shares)
        named |= {"share_rows": rows.tolist(), "shares": schedule.shares[rows].tolist()}
    return named
