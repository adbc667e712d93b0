"""The rules whose cost is within a proven factor of hindsight's. docs/paper.md has the proofs."""

import math
from dataclasses import dataclass, field

import numpy as np

from smvs_models import AssumptionError, Instance
from smvs_models.base.arrays import Floats, dense
from smvs_models.derived.makespan import Makespan
from smvs_models.penalties.forms import shared_terms

from ..api.solve import solve
from ..results.guarantees import ROUNDING_RATIO, Guarantee, primal_dual_ratio
from ..submodular.minimiser import find_minimiser
from .arrival import Arrival

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
#: A price counts as reached if no more than this share of it is missing.
_PRICE_TOLERANCE = 1e-12


def greedy(arrival: Arrival) -> bool:
    """Accept a job if running it alone costs no more than rejecting it adds."""
    return bool(arrival.options) and arrival.size <= arrival.added_penalty


def greedy_guarantee(instance: Instance) -> Guarantee | str:
    if instance.features or shared_terms(instance.penalty.terms):
        return "This rule promises a ratio only in the simple case, with a linear penalty."
    return Guarantee(primal_dual_ratio(instance))


def price(arrival: Arrival) -> bool:
    """Quote a job its size over √d."""
    if not arrival.memory:
        arrival.memory.update(paid=[], discount=_discount(arrival.instance))
    quote = arrival.size / arrival.memory["discount"] if arrival.options else math.inf
    return _pays(arrival, quote, arrival.memory["paid"])


def price_guarantee(instance: Instance) -> Guarantee | str:
    _require_submodular("price", instance)
    if instance.features or not instance.penalty.nondecreasing:
        return "This rule promises a ratio only in the simple case, with a nondecreasing penalty."
    discount = _discount(instance)
    return Guarantee(1 + max(discount, primal_dual_ratio(instance) / discount))


def _discount(instance: Instance) -> float:
    """Instants are not counted in d, since later jobs bring more of them."""
    return math.sqrt(max(len(instance.data.columns.kinds.labels), 1))


def _pays(arrival: Arrival, quote: float, paid: list[float]) -> bool:
    """Raise the job's payment towards the quote, while no set pays more than its penalty.

    ``paid`` holds the earlier jobs' payments, and gains this one's.
    """
    if arrival.mandatory or quote <= 0:
        paid.append(0.0)  # No set with a mandatory job has a penalty to keep under.
        return True
    penalty = arrival.penalty
    alone = penalty.value(np.arange(len(paid) + 1) == len(paid))
    gains = np.append(paid, min(quote, alone))
    tightest = find_minimiser(penalty, gains, gains <= 0, lambda: None).chosen
    excess = max(gains[tightest].sum() - penalty.value(tightest), 0.0)
    paid.append(max(float(gains[-1] - excess), 0.0))
    return paid[-1] >= quote * (1 - _PRICE_TOLERANCE)


@dataclass
class _Phase:
    """The jobs since the estimate of the optimum, ``scale``, last changed."""

    scale: float
    loads: Floats
    paid: list[float] = field(default_factory=list)


def exponential(arrival: Arrival) -> bool:
    """Quote a job what it adds to a sum of exponentials of the loads."""
    instance = arrival.instance
    load, base = dense(instance.weighted_loads[[-1]])[0], _base(instance)
    scale = _scale(arrival)
    phase = arrival.memory.get("phase")
    if phase is None or phase.scale != scale:
        unpaid = [0.0] * (instance.n_jobs - 1)
        phase = arrival.memory["phase"] = _Phase(scale, np.zeros(len(load)), unpaid)
    quote = math.inf if load.any() else 0.0
    if scale and load.any():
        with np.errstate(over="ignore"):
            rises = base ** (phase.loads / scale) * np.expm1(math.log(base) * load / scale)
        quote = scale * float(rises.mean())
    accepted = _pays(arrival, quote, phase.paid)
    phase.loads = phase.loads + accepted * load
    return accepted


def _scale(arrival: Arrival) -> float:
    """Return a power of two, or 0, that is at least the optimum of the jobs so far.

    It rises only to cover a plan that ``rounding`` found, so it stays under 2e/(e−1) optima.
    """
    instance, memory = arrival.instance, arrival.memory
    scale, earlier = memory.get("scale", 0.0), memory.get("witness", np.zeros(0, dtype=bool))
    plans = [np.append(earlier, verdict) for verdict in {False, not arrival.mandatory}]
    witness = min(plans, key=lambda rejected: sum(instance.evaluate(rejected)))
    if sum(instance.evaluate(witness)) > scale:
        found = solve(instance, "rounding", time_limit=None, threads=1, start=witness)
        witness = found.rejected_mask
        if found.objective > scale:
            scale = 2.0 ** math.ceil(math.log2(found.objective))
    memory.update(scale=scale, witness=witness)
    return float(scale)


def _base(instance: Instance) -> float:
    return 2 + math.sqrt(math.log(max(instance.n_resources, 1)))


def exponential_guarantee(instance: Instance) -> Guarantee | str:
    _require_submodular("exponential", instance)
    if instance.features or instance.data.has_times:
        raise AssumptionError(
            "The rule 'exponential' takes only the simple case: one peak, and no machines, times "
            "or maximum loads. Try 'price' or 'replan'."
        )
    if not instance.penalty.nondecreasing:
        return "This rule promises a ratio only if the penalty is known to be nondecreasing."
    base = _base(instance)
    in_one_phase = 2 * base - 1 + math.log(2 * max(instance.n_resources, 1), base)
    return Guarantee(4 * ROUNDING_RATIO * in_one_phase)


def _require_submodular(rule: str, instance: Instance) -> None:
    if not instance.penalty.submodular:
        raise AssumptionError(
            f"The rule {rule!r} needs a submodular penalty, and {instance.penalty!r} is not known "
            "to be. Try 'greedy' or 'replan'."
        )


def bartal(arrival: Arrival) -> object:
    """Reject cheap jobs, and others while their penalties are small. Use the emptiest machine."""
    memory, machines = arrival.memory, list(arrival.options)
    size, penalty, spent = arrival.size, arrival.added_penalty, memory.get("spent", 0.0)
    if penalty <= size / len(machines):
        return False
    if spent + penalty <= (GOLDEN_RATIO - 1) * size:
        memory["spent"] = spent + penalty
        return False
    if not size:
        return True
    # Jobs may list the machines in different orders, so go by the resource that a mode loads.
    instance = arrival.instance
    resources = dense(instance.loads[instance.modes.jobs == instance.n_jobs - 1]).argmax(axis=1)
    loads = memory.setdefault("loads", np.zeros(instance.n_resources))
    emptiest = int(loads[resources].argmin())
    loads[resources[emptiest]] += size
    return machines[emptiest]


def bartal_guarantee(instance: Instance) -> Guarantee | str:
    try:
        _require_identical_machines(instance)
    except AssumptionError as objection:
        raise AssumptionError(
            "The rule 'bartal' needs identical machines with one resource and a linear penalty, "
            f"but {objection}. Try 'greedy' or 'replan'."
        ) from None
    return Guarantee(1 + GOLDEN_RATIO)


def _require_identical_machines(instance: Instance) -> None:
    if set(instance.features) - {"modes"} or instance.data.has_times:
        raise AssumptionError("this instance has times, maximum loads, peaks or a fleet")
    if shared_terms(instance.penalty.terms):
        raise AssumptionError(f"the penalty is {instance.penalty!r}")
    if instance.modes.costs.any():
        raise AssumptionError("some modes have a cost")
    makespan, rows = Makespan.of(instance).as_identical()
    if makespan.loaded.sum() > rows.shape[1]:
        raise AssumptionError("the jobs load several resources")
