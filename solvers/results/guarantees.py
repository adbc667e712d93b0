"""The figures that the guarantees are stated in, and when each one holds."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from smvs_models import AssumptionError, InputError, Instance, Penalty, SizeLimitError
from smvs_models.base.arrays import Floats, dense, row_maxima
from smvs_models.penalties.forms import shared_terms

if TYPE_CHECKING:
    from smvs_models.derived.makespan import Makespan

ROUNDING_RATIO = math.e / (math.e - 1)
DEFAULT_EPSILON = 0.01
#: The table of the dynamic program has a dimension for each resource of each peak.
MOST_TABLE_RESOURCES = 12
FEATURES = {
    "max_loads": "maximum loads",
    "peaks": "other peaks than one over all resources at a price of 1",
    "modes": "modes, such as machines or start times",
    "base_loads": "base loads or a constant cost",
    "curves": "peaks on curves",
    "negative_costs": "negative costs of modes",
    "portions": "flexible jobs",
    "fleet": "a fleet: machine costs, present places or groups of jobs",
}


@dataclass(frozen=True)
class Guarantee:
    """A proven promise: objective ≤ ratio × optimum + additive."""

    ratio: float
    additive: float = 0.0

    def limit(self, optimum: float) -> float:
        """Return the largest objective that keeps the promise."""
        return self.ratio * optimum + self.additive

    def __str__(self) -> str:
        extra = f" + {self.additive:.6g}" if self.additive else ""
        return f"at most {self.ratio:.6g} × the optimum{extra}"


def full_load(instance: Instance) -> float:
    """Return L, the peak load with every job accepted."""
    return float(instance.resource_loads(np.zeros(instance.n_jobs, dtype=bool)).max(initial=0.0))


def least_loads(instance: Instance) -> Floats:
    """Return each job's smallest load."""
    if not instance.n_jobs or not instance.n_resources:
        return np.zeros(instance.n_jobs)
    return dense(instance.weighted_loads.min(axis=1)).ravel()


def load_ratio(instance: Instance) -> float:
    """Return r, the largest ratio of one job's loads. Jobs with no load at all are skipped."""
    most, least = row_maxima(instance.weighted_loads), least_loads(instance)
    with np.errstate(divide="ignore", over="ignore"):
        return float((most[most > 0] / least[most > 0]).max(initial=1.0))


def primal_dual_ratio(instance: Instance) -> float:
    """Return min{r, d}."""
    return float(min(load_ratio(instance), max(instance.n_resources, 1)))


def list_scheduling_ratio(makespan: "Makespan", machines: int) -> float:
    """Return min{r, d} + 1 − 1/m, which is at most (2 − 1/m) · min{r, d}."""
    return makespan.ratio + (1 - 1 / machines)


def machine_rounding_ratio(makespan: "Makespan") -> float:
    """Return 1 + min{r, d} · e/(e−1), or just e/(e−1) if no job has a choice of modes."""
    return 1 + makespan.ratio * ROUNDING_RATIO if makespan.has_choices else ROUNDING_RATIO


def published_guarantee(instance: Instance, epsilon: float) -> Guarantee:
    """Return Theorem 4's Z*/γ + (1 − 1/r)L + ε."""
    lost = (1 - 1 / load_ratio(instance)) * full_load(instance)
    return Guarantee(1 / instance.penalty.dr_ratio, lost + epsilon)


def usable_ratio(penalty: Penalty) -> float:
    """Return the γ for which γ × any greedy vector is known never to exceed the penalty."""
    return penalty.dr_ratio if penalty.submodular or penalty.nondecreasing else 0.0


def why_no_ratio(penalty: Penalty) -> str | None:
    """Return why no γ > 0 is known for a penalty, or None if one is."""
    if usable_ratio(penalty) > 0:
        return None
    for term in penalty.terms:
        if usable_ratio(term) == 0:
            if not term.explicit:
                return f"γ is not declared for the {term!r} term"
            if term.nondecreasing:
                return f"γ is 0 for the {term!r} term"
    return "the penalty is not known to be either submodular or nondecreasing"


def why_not_positive(instance: Instance) -> str | None:
    """Return which job breaks the assumption that every load is positive, or None."""
    zero = np.flatnonzero(least_loads(instance) == 0)
    return f"job {instance.jobs[zero[0]]!r} has a load of 0" if len(zero) else None


def rounding_on(instance: Instance) -> str:
    ratio = machine_rounding_ratio(_makespan(instance)) if instance.features else ROUNDING_RATIO
    return str(Guarantee(ratio))


def list_scheduling_on(instance: Instance) -> str:
    makespan, rows = _makespan(instance).as_identical()
    return str(Guarantee(list_scheduling_ratio(makespan, rows.shape[1])))


def dynamic_program_on(instance: Instance) -> str:
    return f"{Guarantee(1 + DEFAULT_EPSILON)}, or 1 + ε, if its table fits in memory"


def primal_dual_on(instance: Instance) -> str:
    return str(Guarantee(primal_dual_ratio(instance)))


def subgradient_on(instance: Instance) -> str:
    if reason := why_not_positive(instance) or why_no_ratio(instance.penalty):
        raise AssumptionError(reason)
    return f"{published_guarantee(instance, 0.0)} + ε"


def subgradient_rounding_on(instance: Instance) -> str:
    if reason := why_no_ratio(instance.penalty):
        raise AssumptionError(reason)
    return f"{Guarantee(ROUNDING_RATIO / instance.penalty.dr_ratio)} + {ROUNDING_RATIO:.6g} ε"


def why_not_covered(
    method: str, instance: Instance, features: tuple[str, ...] = ()
) -> AssumptionError | None:
    """Return the refusal of a method that takes only some of `Instance.features`, or None."""
    if lacking := [FEATURES[name] for name in instance.features if name not in features]:
        return refusal(method, f"does not cover {' or '.join(lacking)}")
    return None


def why_not_submodular(method: str, instance: Instance) -> AssumptionError | None:
    """Return the refusal of a method that needs a submodular penalty, or None."""
    others = "'auto' or 'exact'"
    if not instance.features:
        others = "'auto', 'exact' or 'subgradient-rounding'"
    for term in instance.penalty.terms:
        if not term.submodular:
            reason = f"needs a submodular penalty, and the {term!r} term is not known to be"
            return refusal(method, reason, others)
    return None


def why_no_makespan(method: str, instance: Instance) -> AssumptionError | None:
    """Return the refusal of a method that needs one peak over all machines, or None."""
    try:
        if len(instance.peaks) > 1:
            _makespan(instance)
    except AssumptionError as reason:
        return refusal(method, f"does not cover several peaks, and {reason}")
    return None


def why_not_identical(method: str, instance: Instance) -> AssumptionError | None:
    """Return the refusal of a method that needs identical machines, or None."""
    if objection := why_no_makespan(method, instance):
        return objection
    try:
        if "modes" in instance.features:
            _makespan(instance).as_identical()
    except AssumptionError as reason:
        others = "'rounding', 'auto' or 'exact'"
        return refusal(method, f"needs identical machines, and {reason}", others)
    return None


def why_no_table(method: str, instance: Instance) -> InputError | None:
    """Return the refusal of a method that needs a linear penalty and few resources, or None."""
    if shared := list(shared_terms(instance.penalty.terms).values()):
        return refusal(method, f"needs a linear penalty, and this one has a {shared[0]!r} term")
    cost = instance.data.load_cost
    totals = np.ones(instance.loads.shape[0]) @ instance.loads
    if (count := np.count_nonzero(cost.column_loads(totals))) > MOST_TABLE_RESOURCES:
        return SizeLimitError(
            f"{method!r} takes at most {MOST_TABLE_RESOURCES} resources over all peaks, since its "
            f"table has a dimension for each, and this instance has {count:,}. "
            "Use 'auto' or 'exact'."
        )
    return None


def _makespan(instance: Instance) -> "Makespan":
    # It loads SciPy, which most calls never need.
    from smvs_models.derived.makespan import Makespan

    return Makespan.of(instance)


def refusal(method: str, reason: str, others: str = "'auto' or 'exact'") -> AssumptionError:
    """Say why a method does not apply, and name ``others`` that do."""
    return AssumptionError(f"{method!r} {reason}. Use {others}.")
