"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from smvs_models import Certificate, Instance, Proof
from smvs_models.base.arrays import Floats, Ints, Mask, frozen
from smvs_models.base.names import Name
from smvs_models.certificates.curved_peaks import is_site
from smvs_models.model.solution import Solution

from .baseline import baseline
from .bill_lines import bill_frame
from .certificate_file import certificate_to_dict
from .estate import Estate, check_has_moves
from .fingerprint import fingerprint
from .guarantees import Guarantee
from .json_fields import plain
from .outcome import GAP_TOLERANCE as GAP_TOLERANCE
from .outcome import Improvement as Improvement
from .outcome import PeakCost as PeakCost
from .outcome import Status as Status
from .outcome import assignment_of, choices_of, flips_of, machine_names, peak_costs, served_shares
from .outcome import bottleneck as bottleneck
from .outcome import relative_gap as relative_gap
from .profiles import profiles_frame, time_column

if TYPE_CHECKING:
    from .summary.summary import Summary

FORMATS = ("smvs-result/1", "smvs-result/2", "smvs-result/3", "smvs-result/4")
NUMBER_FIELDS = ("objective", "load", "penalty", "lower_bound", "gap", "seconds")
NAME_FIELDS = ("bottleneck", "rejected", "accepted")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A schedule that fits, and how good it is proven to be.

    Attributes
    ----------
    accepted, rejected, rejected_mask
        The decision by name, and by position as booleans.
    mode_rows
        For each job, the row of the instance's loads that it runs with, or −1. A flexible job has
        its first row here.
    shares
        Where some jobs are flexible, how far each row of the loads runs, from 0 to 1; else None.
    objective, load, mode_cost, penalty
        What the schedule costs, and its parts: all peaks with any constant, the chosen modes, and
        the rejections.
    machines
        On a fleet, the number of each job's machine, or −1. `assignment` has their names.
    bottleneck
        The resources that hold the schedule back: they set a peak that is paid for, or their
        maximum load is reached, or it keeps a rejected job out.
    lower_bound, gap
        No schedule costs less than the bound; gap = (objective − bound) / |objective|.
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
    shares: Floats | None = None
    machines: Ints | None = None

    def __post_init__(self) -> None:
        if not self.instance.data.has_modes:
            rows = Solution.rejecting(self.rejected_mask).mode_rows
            object.__setattr__(self, "mode_rows", frozen(rows))

    @cached_property
    def solution(self) -> Solution:
        """The rows, the shares and the machines together, for the package's own use."""
        return Solution(self.mode_rows, self.shares, self.machines)

    @cached_property
    def assignment(self) -> dict[Name, Any]:
        """The name of each accepted job's mode. On a fleet it is the machine's, or both."""
        return assignment_of(self.instance, self.solution)

    @cached_property
    def peaks(self) -> tuple[PeakCost, ...]:
        """Each peak's ``name``, ``level`` and ``cost``, in the instance's order."""
        return peak_costs(self.instance, self.solution)

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form, ready for `json.dumps`.

        It is ``smvs-result/1``, or ``smvs-result/2`` if there are maximum loads, peaks or modes.
        With a `Proof` it is ``smvs-result/3``, and for a site or a fleet ``smvs-result/4``.
        """
        wider: dict[str, Any] = {}
        if self.instance.features:
            wider = {
                "mode_cost": float(self.mode_cost),
                "peaks": [peak._asdict() for peak in self.peaks],
                "mode_rows": self.mode_rows.tolist(),
                "mode_names": list(self.instance.assignment(self.mode_rows).values()),
            }
        if self.shares is not None:
            rows = np.flatnonzero(self.shares)
            wider |= {"share_rows": rows.tolist(), "shares": self.shares[rows].tolist()}
        if self.machines is not None:
            wider["machines"] = machine_names(self.instance, self.machines)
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

        Where there are modes, it has the ``machine``, ``start``, ``end`` and ``mode`` that apply,
        and with partial jobs the share of each need that is ``served``.
        The change is infinite if the job would not fit. It is NaN for a mandatory job, and for
        every job of a model with constraints of your own, which a flip could break. On a fleet it
        is also NaN for jobs that go together, and for all if some are flexible or a peak is paid
        on the fullest machine.
        """
        import pandas as pd

        instance, flips, served = self.instance, flips_of(self), served_shares(self)
        has_mode_costs = instance.data.has_modes or instance.data.shown_fleet is not None
        columns = {
            "decision": np.where(self.rejected_mask, "reject", "accept").astype(object),
            **{
                name: time_column(instance, cells)
                if name in ("start", "end")
                else np.array(cells, dtype=object)
                for name, cells in choices_of(self).items()
            },
            **({} if served is None else {"served": served}),
            "mandatory": instance.mandatory_mask,
            "change_if_flipped": flips.objective,
            "load_change": flips.load,
            "penalty_change": flips.penalty,
            **({"mode_cost_change": flips.mode_cost} if has_mode_costs else {}),
        }
        return pd.DataFrame(columns, index=pd.Index(instance.jobs, name="job"))

    def profiles(self) -> Any:
        """Return a DataFrame of what the jobs draw, with a row for each stretch of steady load.

        Its columns are ``job``, ``start``, ``end`` and each load. The jobs must have times.
        """
        return profiles_frame(self.instance, self.solution)

    def moves(self) -> Any:
        """Return a DataFrame of ``job``, ``from`` and ``to``, in an order that can be carried out.

        No step overfills a machine or joins jobs that are kept apart. A job that is rejected has
        no ``to``, and a new one no ``from``. A job that must stop to make room has a row of each
        kind. The machines must be a fleet.
        """
        check_has_moves(self.instance)
        return Estate(self.instance, self.solution).moves_frame()

    def machine_table(self) -> Any:
        """Return a DataFrame of a fleet's machines, with what happens to each.

        It has the ``type``, the ``action`` and the ``cost``; ``jobs_before`` and ``jobs_after``;
        and for each resource a pair such as ``cpu_full_before`` and ``cpu_full_after``.
        ``covered_on_failure`` says whether a quick trial found its jobs a place on the plan's other
        machines, and ``kept_by`` what stopped that trial from saving the machine.
        """
        return Estate(self.instance, self.solution).machines_frame()

    def bill(self) -> Any:
        """Return the utility's bill as a DataFrame, line by line. The instance must have a tariff.

        Its columns are ``period``, ``charge``, ``unit``, ``price``, ``quantity`` and ``cost``.
        ``quantity_before`` and ``cost_before`` have every job start on arrival, and are NaN if that
        does not fit or leaves a choice.
        """
        return bill_frame(self.instance, baseline(self.instance), self.solution)

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> "Summary":
        # Imported late, so that a program which prints no result starts sooner.
        from .summary.plan import Plan
        from .summary.summary import Summary

        return Summary(Plan.of(self))


def result_format(instance: Instance, certificate: Certificate | None) -> str:
    """Return the oldest format that can hold a result."""
    simple, wider, with_proof, site = FORMATS
    if is_site(instance) or instance.data.fleet:
        return site
    if isinstance(certificate, Proof):
        return with_proof
    return wider if instance.features else simple


def describe_instance(instance: Instance) -> dict[str, Any]:
    """Return what stored results say about their instance."""
    return {
        "name": instance.name,
        "n_jobs": instance.n_jobs,
        "n_resources": instance.n_resources,
        "fingerprint": fingerprint(instance),
    }
