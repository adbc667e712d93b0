"""The jobs that are rejected, and what that costs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from smvs_models import Penalty
from smvs_models.base.names import listing
from smvs_models.penalties.forms import group_fees

from ...outcome import flips_of
from ...wording import counted, shortened
from ..bill import Charge
from ..brevity import BREVITY
from ..plan import charged_groups, term_cost
from ..reasons import Reasons
from ..sections import Listing, Sentence, shown
from ..topic import Topic

#: A term with no label of the user's is known by its kind, which means little to a manager.
_PLAIN_TERMS = {
    "linear": "own costs",
    "coverage": "fees of groups that lose a job",
    "bundle": "fees of groups that lose every job",
    "tiered": "cost by volume",
    "cut": "cost of split pairs",
}


class Rejections(Topic):
    def applies(self) -> bool:
        return not self.plan.instance.mandatory_mask.all()

    def charges(self) -> Iterator[Charge]:
        plan = self.plan
        if len(plan.terms) > 1 and plan.instance.penalty.explicit:
            yield from (self._term_charge(label, term) for label, term in plan.terms)
            return
        # These totals are known, so printing a result never calls a black box.
        before = plan.costed_baseline.penalty if plan.costed_baseline else np.nan
        yield Charge(self._item, self._jobs(), before, plan.result.penalty)

    def facts(self) -> Iterator[tuple[str, str]]:
        names = list(self.plan.result.rejected)
        most = BREVITY.rejected_names
        names[:most] = [shortened(name, BREVITY.name_length) for name in names[:most]]
        yield "Rejected", listing(names, most)

    def details(self) -> Iterator[Listing]:
        plan, reasons = self.plan, Reasons(self.plan)
        result, money = plan.result, plan.units.money
        jobs = plan.closest_calls(np.flatnonzero(result.rejected_mask))
        header, own = plan.own_columns(jobs)
        penalties = 0.0 - flips_of(result).penalty
        yield Listing(
            "Rejected jobs",
            ("Job", "Reason", "Cost of rejecting", *header),
            (
                (plan.job(job), Sentence(reasons.of(job)), shown(penalties[job], money), *cells)
                for job, cells in zip(jobs, own, strict=True)
            ),
            "Each line is for that job alone, with all others as planned. "
            "Closest calls come first.",
            total=len(result.rejected),
        )
        groups = charged_groups(result, plan.terms)
        yield Listing(
            "Penalty by group",
            ("Term", "Group", "Penalty", "Rejected jobs"),
            ((term, str(name), shown(cost, money), count) for term, name, cost, count in groups),
            total=len(groups),
        )

    @property
    def _item(self) -> str:
        return "Rejected jobs" if self.plan.served is None else "Unmet needs"

    def _jobs(self) -> str:
        served = self.plan.served
        count = len(self.plan.result.rejected) if served is None else int((served < 1).sum())
        return counted(count, "job")

    def _term_charge(self, label: str, term: Penalty) -> Charge:
        plan, kind = self.plan, repr(term).casefold()
        detail = self._jobs()
        if group_fees(term) is not None:
            detail = counted(len(charged_groups(plan.result, [(label, term)])), "group")
        if label.casefold() == kind:
            label = _PLAIN_TERMS.get(kind, label)
        before, after = plan.compared(partial(term_cost, plan.instance, term))
        return Charge(f"{self._item}: {label}", detail, before, after)
