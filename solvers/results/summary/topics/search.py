"""How the search ended, and how sure its answer is."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from smvs_models.certificates.curved_peaks import is_site

from ...outcome import GAP_TOLERANCE, Status, is_constrained
from ...wording import percentage, rounded_safely
from ..charts.history import draw_history
from ..sections import Chart, Remarks
from ..topic import Topic

_CUT_SHORT = {Status.TIME_LIMIT: "ran out of time", Status.INTERRUPTED: "was interrupted"}


class Search(Topic):
    #: A gap that was asked for, and is at most this, is reported as optimal.
    negligible_gap = 1e-4

    def findings(self) -> Iterator[str]:
        result = self.plan.result
        allowed = " that meets the model's constraints" if is_constrained(result) else ""
        # The bill alone could be lower, at the price of the costs that are not on it.
        in_total = " in total" if self.plan.is_metered else ""
        if result.gap <= GAP_TOLERANCE:
            yield f"This is proven optimal: no other plan{allowed} costs less{in_total}."
            return
        if result.status == Status.OPTIMAL and result.gap <= self.negligible_gap:
            among = f", against any plan{allowed}" if allowed else ""
            yield f"This is proven optimal to within {self._room()}{among}."
            return
        text = "No lower bound is known, so a better plan may exist."
        if result.lower_bound > (-np.inf if is_site(result.instance) else 0):
            text = (
                f"No plan{allowed} can cost less than {self._lower_bound()}{in_total}, so the room "
                f"for improvement is at most {self._room()}."
            )
        if result.status in _CUT_SHORT:
            text += f" The search {_CUT_SHORT[result.status]}; more time may narrow the gap."
        yield text

    def facts(self) -> Iterator[tuple[str, str]]:
        """Money is rounded as on the bill. Plain numbers keep the digits that a study compares."""
        plan, result = self.plan, self.plan.result
        if plan.units.currency:
            objective, bound = plan.money(result.objective), self._lower_bound()
        else:
            objective = bound = f"{result.objective:,.8g}"
            if result.gap > GAP_TOLERANCE:
                bound = f"{rounded_safely(result.lower_bound, 8, up=False):,.8g}"
        yield "Status", f"{result.status} ({result.method}, {result.seconds:.2f} s)"
        yield "Objective", objective
        yield "Lower bound", bound
        yield "Gap", gap_text(result.gap)
        if result.guarantee:
            yield "Guarantee", str(result.guarantee)

    def details(self) -> Iterator[Chart | Remarks]:
        yield Remarks("The search", facts=list(self.facts()))
        yield Chart(
            "How the search went",
            partial(draw_history, self.plan.result),
            "The objective is the total cost. The optimum lies between it and the lower bound.",
            height=0.7,
        )

    def _room(self) -> str:
        """A large base load flatters a share, so the amount goes first. Both are rounded up."""
        result = self.plan.result
        amount = rounded_safely(result.objective - result.lower_bound, 3, up=True)
        if (decimals := self.plan.units.decimals(amount)) is not None:
            amount = np.ceil(round(amount * 10**decimals, 6)) / 10**decimals
        return f"{self.plan.units.money(amount)} ({gap_text(result.gap)})"

    def _lower_bound(self) -> str:
        """Round down, to the digits that are shown."""
        plan, bound = self.plan, self.plan.result.lower_bound
        if plan.result.gap <= GAP_TOLERANCE:
            return plan.money(plan.result.objective)
        decimals = plan.units.decimals(abs(bound))
        if decimals is None:
            return plan.units.money(rounded_safely(bound, 4, up=False))
        return plan.units.money(np.floor(bound * 10**decimals) / 10**decimals, abs(bound))


def gap_text(gap: float) -> str:
    """Write a gap, rounded up so that a promise stays true."""
    return "0%" if gap <= 2 * GAP_TOLERANCE else percentage(rounded_safely(gap, 3, up=True))
