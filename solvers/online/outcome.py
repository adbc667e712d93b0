"""What a replay returns."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from smvs_models.base.names import Name, listing

from ..results.baseline import Baseline
from ..results.guarantees import Guarantee
from ..results.json_fields import plain
from ..results.result import GAP_TOLERANCE, Result, describe_instance
from ..results.result_file import REPLAY_FORMAT, write_json
from ..results.wording import amount, html_facts, percentage, text_facts


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """What a rule paid when it saw the jobs one at a time, and what hindsight would have paid.

    Attributes
    ----------
    plan, hindsight_plan
        The rule's plan, and the best that was found with everything known.
    on_arrival
        The plan behind `baseline`, for the package's own use.
    order
        The jobs in order of arrival.
    """

    plan: Result
    hindsight_plan: Result
    on_arrival: Baseline | None
    order: tuple[Name, ...]

    @property
    def rule(self) -> str:
        """The rule's name."""
        return self.plan.method

    @property
    def objective(self) -> float:
        """What the rule's plan costs."""
        return self.plan.objective

    @property
    def rejected(self) -> tuple[Name, ...]:
        """The jobs that the rule rejected."""
        return self.plan.rejected

    @property
    def guarantee(self) -> Guarantee | None:
        """What the rule promises here in any order of arrival, if anything."""
        return self.plan.guarantee

    @property
    def hindsight(self) -> float:
        """The cost of the best plan that was found with everything known."""
        return self.hindsight_plan.objective

    @property
    def hindsight_bound(self) -> float:
        """No plan costs less than this."""
        return self.hindsight_plan.lower_bound

    @property
    def baseline(self) -> float | None:
        """The cost of running each job that fits on arrival; None if a mandatory one does not."""
        return None if self.on_arrival is None else self.on_arrival.cost

    @property
    def saving_kept(self) -> float | None:
        """The rule's share of what hindsight saves on the baseline; None if it saves nothing."""
        if self.baseline is None:
            return None
        saving = self.baseline - self.hindsight
        if saving <= GAP_TOLERANCE * abs(self.baseline):
            return None
        return (self.baseline - self.objective) / saving

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form, ``smvs-replay/1``, ready for `json.dumps`."""
        keys = ("rule", "objective", "hindsight", "hindsight_bound", "baseline", "saving_kept")
        keys_of_plan = ("rejected", "guarantee", "order")
        return {
            "format": REPLAY_FORMAT,
            "instance": describe_instance(self.plan.instance),
            **{key: plain(getattr(self, key)) for key in (*keys, *keys_of_plan)},
            "plan": self.plan.to_dict(),
        }

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the replay as JSON. `read_result` reads the rule's plan from it."""
        write_json(self.to_dict(), path)

    def write_report(self, path: str | os.PathLike[str], description: Sequence[str] = ()) -> None:
        """Write an HTML page that plots the three plans. ``description`` is a `Source`'s."""
        from .page import replay_page

        replay_page(self._facts(), self.plan, self._other_plans(), self.order, description).write(
            path
        )

    def _facts(self) -> list[tuple[str, str]]:
        n_jobs = self.plan.instance.n_jobs
        rejected = f"{len(self.rejected):,} of {n_jobs:,} jobs"
        lines = {
            "Rule": f"{amount(self.objective)} by {self.rule}{self._ratio_text()}",
            "Hindsight": f"{amount(self.hindsight)}, with everything known",
            "Bound": "none is known",
            "On arrival": "a mandatory job does not fit",
        }
        if math.isfinite(self.hindsight_bound):
            lines["Bound"] = f"{amount(self.hindsight_bound)}; no plan costs less"
        if self.on_arrival is not None:
            lines["On arrival"] = f"{amount(self.on_arrival.cost)}, {self.on_arrival.name}"
        if (kept := self.saving_kept) is not None:
            lines["Saving"] = f"the rule keeps {percentage(kept)} of what hindsight saves"
            if kept < 0:
                lines["Saving"] = "none; the rule costs more than running the jobs on arrival"
        lines["Rejected"] = f"{rejected}: {listing(self.rejected)}" if self.rejected else rejected
        lines["Guarantee"] = str(self.guarantee or " ".join(self.plan.notes))
        return list(lines.items())

    def _ratio_text(self) -> str:
        if self.hindsight <= 0:
            return ""
        return f", which is {self.objective / self.hindsight:.4g} × hindsight"

    def _other_plans(self) -> dict[str, Any]:
        plans = {"hindsight": self.hindsight_plan.solution}
        return plans | ({"on arrival": self.on_arrival.solution} if self.on_arrival else {})

    def __repr__(self) -> str:
        return text_facts(self._facts(), 12)

    def _repr_html_(self) -> str:
        return html_facts(self._facts())
