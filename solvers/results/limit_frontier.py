"""What `frontier` returns when it varies a limit."""

import math
import numbers
from dataclasses import dataclass, field
from typing import Any

from smvs_models import InputError, Instance
from smvs_models.base.names import Name

from .frontier import PrintedCurve, named_jobs
from .json_fields import plain
from .result import Result, Status, describe_instance
from .units import Units
from .wording import amount

INFEASIBLE, NO_SCHEDULE = "infeasible", "no-schedule"
#: The limits that are whole numbers.
COUNTED = ("machines", "moves")
_FIGURES = ("objective", "load", "mode_cost", "penalty", "lower_bound", "gap")


@dataclass(frozen=True, eq=False)
class LimitPoint:
    """The best schedule found under one value of a limit.

    Attributes
    ----------
    limit
        The maximum load, the highest peak allowed, or the number of machines or moves.
    objective, lower_bound
        The schedule's cost, infinite if there is none; and what no schedule can beat.
    status
        The result's; or ``infeasible`` if it is proved that the mandatory jobs do not fit, or
        ``no-schedule`` if the search ended before it could tell.
    result
        A `Result` of the instance with that limit, or None.
    """

    limit: float
    objective: float
    lower_bound: float
    status: str
    result: Result | None = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class LimitFrontier(PrintedCurve[LimitPoint]):
    """The least cost at each value of a limit. Iterating gives its points.

    Attributes
    ----------
    points
        By rising limit.
    over, resource
        What was varied: ``max_load``, ``peak``, ``machines`` or ``moves``; and any resource.
    own_limit
        The value that the instance itself has, or None.
    status
        ``optimal`` if every point is proven and none can be missing, else why the search ended.
    method, seconds, instance
        As in a `Result`.
    units
        What it prints in: those of the `Source`, if `frontier` was given one.
    """

    points: tuple[LimitPoint, ...]
    over: str
    resource: Name | None
    own_limit: float | None
    status: Status
    method: str
    seconds: float
    instance: Instance
    units: Units = field(default_factory=Units)

    def at(self, limit: float) -> LimitPoint:
        """Return the last point whose limit is at most this."""
        if not isinstance(limit, numbers.Real) or not limit >= self.points[0].limit:
            least = amount(self.points[0].limit)
            raise InputError(f"limit must be a number, {least} or more, not {limit!r:.40}.")
        return next(point for point in reversed(self.points) if point.limit <= limit)

    def to_frame(self) -> Any:
        """Return a DataFrame with one row per point; ``rejected`` is the number of jobs."""
        import pandas as pd

        rows = [
            _figures(p) | {"rejected": len(p.result.rejected) if p.result else math.nan}
            for p in self.points
        ]
        return pd.DataFrame(rows).rename_axis("point")

    def to_dict(self) -> dict[str, Any]:
        """Return the ``smvs-limit-frontier/1`` document. What is not finite is None."""
        return {
            "format": "smvs-limit-frontier/1",
            "instance": describe_instance(self.instance),
            "over": self.over,
            "resource": self.resource,
            "own_limit": self.own_limit,
            "status": str(self.status),
            "method": self.method,
            "seconds": self.seconds,
            "points": [
                plain(_figures(p)) | (named_jobs(p.result) if p.result else {"rejected": None})
                for p in self.points
            ],
        }

    def _printed(self) -> tuple[str, list[str], list[list[str]], list[str]]:
        units, notes = self.units, limit_notes(self)
        own = [k for k, point in enumerate(self.points) if point.limit == self.own_limit]
        rows = []
        for k in self._shown(own):
            point, result = self.points[k], self.points[k].result
            figures = ["", "", ""]
            if result is not None:
                figures = [
                    amount(result.objective),
                    f"{len(result.rejected):,}",
                    f"{result.gap:.4%}",
                ]
            limit = amount(point.limit * limit_scale(self, units))
            rows.append([f"{k} *" if k in own else f"{k}", limit, *figures, point.status])
        titles = [limit_title(self, units), units.priced("Total cost"), "Rejected", "Gap", "Status"]
        if own:
            notes.insert(0, "* is the instance's own limit.")
        return self._status_line(len(rows)), ["Point", *titles], rows, notes


def limit_title(curve: LimitFrontier, units: Units) -> str:
    if curve.over == "max_load":
        return f"Maximum {units.measure(curve.resource).title}"
    if curve.over in COUNTED:
        return curve.over.capitalize()
    symbol = units.shared_by(curve.instance)
    return f"Highest peak ({symbol})" if symbol else "Highest peak"


def limit_scale(curve: LimitFrontier, units: Units) -> float:
    """Return how many of the title's unit one unit of the limit is."""
    return units.measure(curve.resource).size if curve.over == "max_load" else 1.0


def limit_notes(curve: LimitFrontier) -> list[str]:
    """Say what the limit stands for, where its name leaves a doubt."""
    if curve.over == "peak":
        return ["The peak is limited here, and not paid for."]
    if not curve.instance.layout.machines:
        return []
    if curve.over == "machines":
        return ["Machines are taken in the order of their list, and more of them repeat it."]
    if curve.own_limit is None and curve.instance.data.load_cost.has_limits:
        return ["Every machine gets this maximum, in place of its own."]
    return []


def _figures(point: LimitPoint) -> dict[str, Any]:
    figures = {name: getattr(point.result, name, math.nan) for name in _FIGURES}
    return {"limit": point.limit, "status": point.status, **figures}
