"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from smvs_models import Certificate, Instance, Proof
from smvs_models.base.arrays import Floats, Ints, Mask, frozen
from smvs_models.base.names import Name, listing, printable
from smvs_models.derived.flips import Flips, flip_changes, shortfalls
from smvs_models.model.solution import Solution

from .baseline import Baseline, baseline, delayed_jobs
from .certificate_file import certificate_to_dict
from .fingerprint import fingerprint
from .guarantees import Guarantee
from .json_fields import plain
from .wording import html_facts, text_facts

#: Gaps below this are rounding error, and count as closed.
GAP_TOLERANCE = 1e-9
FORMATS = ("smvs-result/1", "smvs-result/2", "smvs-result/3")
NUMBER_FIELDS = ("objective", "load", "penalty", "lower_bound", "gap", "seconds")
NAME_FIELDS = ("bottleneck", "rejected", "accepted")
#: The only sign, in a file of version 0.1.0, that the model may have had constraints of its own.
_CONSTRAINT_NOTE = "The bound holds for schedules that meet the model's constraints."


class Status(StrEnum):
    """Why a run ended."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    TIME_LIMIT = "time-limit"
    INTERRUPTED = "interrupted"


class Improvement(NamedTuple):
    """The state of a run just after its objective or its bound improved."""

    seconds: float
    objective: float
    bound: float


class PeakCost(NamedTuple):
    """A peak's name, the largest weighted load among its resources, and price × that level."""

    name: str | None
    level: float
    cost: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A schedule that fits, and how good it is proven to be.

    Attributes
    ----------
    accepted, rejected, rejected_mask
        The decision by name, and by position as booleans.
    mode_rows
        For each job, the row of the instance's loads that it runs with, or −1.
    objective, load, mode_cost, penalty
        What the schedule costs, and its parts: all peaks, the chosen modes, and the rejections.
    bottleneck
        The resources that hold the schedule back: they set a peak that is paid for, or their
        maximum load is reached, or it keeps a rejected job out.
    lower_bound, gap
        No schedule costs less than the bound; gap = (objective − bound) / objective.
    status
        ``optimal`` if the gap is within the request, else why the run ended.
    guarantee
        What the method can promise here, if anything.
    certificate
        Prices that prove a bound without a solver, or None. Branching may have proved more.
    method, seconds, history
        ``history`` holds (seconds, objective, bound) at each improvement.
    notes
        What the user should know, such as why there is no promise.
    details
        Figures particular to the method, such as ``epsilon`` or ``oracle_calls``.
    instance
        The problem that was solved.
    requested_gap
        The gap that was asked for, which is what ``optimal`` means; None if it is not known.
    """

    accepted: tuple[Name, ...]
    rejected: tuple[Name, ...]
    rejected_mask: Mask
    objective: float
    load: float
    penalty: float
    bottleneck: tuple[Name, ...]
    lower_bound: float
    gap: float
    status: Status
    guarantee: Guarantee | None
    certificate: Certificate | None
    method: str
    seconds: float
    history: tuple[Improvement, ...]
    instance: Instance
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    requested_gap: float | None = None
    mode_rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    mode_cost: float = 0.0

    def __post_init__(self) -> None:
        if "modes" not in self.instance.features:
            rows = Solution.rejecting(self.rejected_mask).mode_rows
            object.__setattr__(self, "mode_rows", frozen(rows))

    @cached_property
    def assignment(self) -> dict[Name, Name]:
        """The name of each accepted job's mode."""
        return self.instance.assignment(self.mode_rows)

    @cached_property
    def peaks(self) -> tuple[PeakCost, ...]:
        """Each peak's ``name``, ``level`` and ``cost``, in the instance's order."""
        loads = self.instance.resource_loads(self.mode_rows)
        levels = [float(loads[each].max(initial=0.0)) for each in self.instance.data.peak_members]
        pairs = zip(self.instance.peaks, levels, strict=True)
        return tuple(PeakCost(peak.name, level, peak.price * level) for peak, level in pairs)

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form, ready for `json.dumps`.

        It is ``smvs-result/1``, or ``smvs-result/2`` if there are maximum loads, peaks or modes.
        With a `Proof` it is ``smvs-result/3``.
        """
        wider = {}
        if self.instance.features:
            wider = {
                "mode_cost": float(self.mode_cost),
                "peaks": [peak._asdict() for peak in self.peaks],
                "mode_rows": self.mode_rows.tolist(),
                "mode_names": list(self.assignment.values()),
            }
        return {
            "format": result_format(self.instance, self.certificate),
            "instance": describe_instance(self.instance),
            "status": str(self.status),
            "method": self.method,
            **{key: float(getattr(self, key)) for key in NUMBER_FIELDS},
            "requested_gap": self.requested_gap,
            "guarantee": plain(self.guarantee),
            "notes": list(self.notes),
            "details": plain(self.details),
            **{key: list(getattr(self, key)) for key in NAME_FIELDS},
            **wider,
            "history": plain(self.history),
            "certificate": certificate_to_dict(self.certificate),
        }

    def to_frame(self) -> Any:
        """Return a DataFrame with each job's decision and the change if it alone is flipped.

        Where there are modes, it has the ``machine``, ``start``, ``end`` and ``mode`` that apply.
        The change is infinite if the job would not fit. It is NaN for a mandatory job, and for
        every job of a model with constraints of your own, which a flip could break.
        """
        import pandas as pd

        instance, flips = self.instance, self._flips
        columns = {
            "decision": np.array(["accept", "reject"], dtype=object)[self.rejected_mask * 1],
            **{
                name: cells if name in ("start", "end") else np.array(cells, dtype=object)
                for name, cells in self._choices.items()
            },
            "mandatory": instance.mandatory_mask,
            "change_if_flipped": flips.objective,
            "load_change": flips.load,
            "penalty_change": flips.penalty,
            **({"mode_cost_change": flips.mode_cost} if "modes" in instance.features else {}),
        }
        return pd.DataFrame(columns, index=pd.Index(instance.jobs, name="job"))

    @property
    def _constrained(self) -> bool:
        return bool(self.details.get("constrained", _CONSTRAINT_NOTE in self.notes))

    @cached_property
    def _flips(self) -> Flips:
        if self._constrained:
            return Flips(*np.full((len(Flips._fields), self.instance.n_jobs), np.nan))
        return flip_changes(self.instance, self.mode_rows)

    @property
    def _baseline(self) -> Baseline | None:
        """The user's own constraints are not kept, and may forbid it: it then has no cost."""
        found = baseline(self.instance)
        if found and self._constrained and not np.array_equal(found.mode_rows, self.mode_rows):
            return found._replace(cost=np.inf)
        return found

    @cached_property
    def _choices(self) -> dict[str, list[Any]]:
        """By job, what was chosen for it besides acceptance; None for a rejected job."""
        if "modes" not in self.instance.features:
            return {}
        layout = self.instance.layout
        by_row: dict[str, Any] = {
            "machine": layout.mode_machines,
            "start": layout.mode_starts,
            "end": layout.mode_ends,
            "mode": layout.mode_alternatives,
        }
        stated = {name: cells for name, cells in by_row.items() if set(cells) - {None}}
        return {
            name: [None if row < 0 else cells[row] for row in self.mode_rows.tolist()]
            for name, cells in (stated or {"mode": self.instance.modes.names}).items()
        }

    def __repr__(self) -> str:
        return text_facts(self._summary(), 13)

    def _repr_html_(self) -> str:
        return html_facts(self._summary())

    def _summary(self) -> list[tuple[str, str]]:
        instance, features = self.instance, self.instance.features
        jobs = "job" if len(self.accepted) == 1 else "jobs"
        parts = {
            "peaks" if "peaks" in features else "peak load": self.load if instance.peaks else None,
            "modes": self.mode_cost if instance.modes.costs.any() else None,
            "penalty": self.penalty,
        }
        total = " + ".join(
            f"{name} {cost:,.8g}" for name, cost in parts.items() if cost is not None
        )
        rows = {
            "Status": f"{self.status} ({printable(self.method)}, {self.seconds:.2f} s)",
            "Decision": f"accept {len(self.accepted):,} {jobs}, reject {len(self.rejected):,}",
            "Rejected": listing(self.rejected),
        }
        if delayed := int(delayed_jobs(instance, self.mode_rows).sum()):
            rows["Decision"] += f", start {delayed:,} later"
        if "machine" in self._choices:
            used = len(set(self._choices["machine"]) - {None})
            rows["Machines"] = f"{used:,} of {len(instance.layout.machines):,} in use"
        elif "mode" in self._choices:
            rows["Modes"] = listing((f"{job}: {mode}" for job, mode in self.assignment.items()), 4)
        rows["Objective"] = f"{self.objective:,.8g} = {total}"
        if "peaks" in features and self.peaks:
            rows["Peaks"] = listing(
                f"{peak.name or f'peak {k}'} at {peak.level:,.8g} (cost {peak.cost:,.8g})"
                for k, peak in enumerate(self.peaks, 1)
            )
        before = self._baseline
        if before is not None and before.cost < np.inf:
            saved = before.cost - self.objective
            share = f" ({saved / before.cost:.2%})" if before.cost else ""
            rows["Saving"] = f"{saved:,.8g}{share} against {before.name} ({before.cost:,.8g})"
        rows["Bottleneck"] = listing(self.bottleneck, 4)
        rows["Lower bound"] = f"{self.lower_bound:,.8g}"
        rows["Gap"] = f"{self.gap:.4%}"
        if self.guarantee:
            rows["Guarantee"] = str(self.guarantee)
        return [*rows.items(), *(("Note", printable(note)) for note in self.notes)]


def result_format(instance: Instance, certificate: Certificate | None) -> str:
    """Return the oldest format that can hold a result."""
    return FORMATS[2 if isinstance(certificate, Proof) else bool(instance.features)]


def relative_gap(objective: float, bound: float) -> float:
    """Return (objective − bound) / objective, or 0 where the objective is 0."""
    return max(1.0 - bound / objective, 0.0) if objective > 0 else 0.0


def bottleneck(instance: Instance, mode_rows: Ints) -> tuple[Name, ...]:
    """Return the names of the resources that set a peak or whose maximum binds."""
    marked = setting_peaks(instance, mode_rows) | binding_maximums(instance, mode_rows)
    return tuple(instance.resources[i] for i in np.flatnonzero(marked))


def setting_peaks(instance: Instance, mode_rows: Ints) -> Mask:
    """Mark the resources that set a peak which costs something."""
    loads, marked = instance.resource_loads(mode_rows), np.zeros(instance.n_resources, dtype=bool)
    for peak, members in zip(instance.peaks, instance.data.peak_members, strict=True):
        costs = peak.price * loads[members]
        marked[members] |= _reaching(costs, costs.max(initial=0.0))
    return marked


def binding_maximums(instance: Instance, mode_rows: Ints) -> Mask:
    """Mark the resources whose maximum is reached, or keeps a rejected job out."""
    if "max_loads" not in instance.features:
        return np.zeros(instance.n_resources, dtype=bool)
    marked = _reaching(instance.resource_totals(mode_rows), instance.max_loads)
    marked[shortfalls(instance, mode_rows).resources] = True
    return marked


def _reaching(loads: Floats, levels: Floats | float) -> Mask:
    return np.asarray((loads >= levels * (1 - 1e-9)) & (loads > 0))


def describe_instance(instance: Instance) -> dict[str, Any]:
    """Return what stored results say about their instance."""
    return {
        "name": instance.name,
        "n_jobs": instance.n_jobs,
        "n_resources": instance.n_resources,
        "fingerprint": fingerprint(instance),
    }
