"""Each rule's guarantee and each lower bound, against enumeration."""

import math
from itertools import product

import numpy as np
import pytest

from smvs_models import AssumptionError, Coverage, Facility, Instance, Linear, Power
from smvs_models.generate import online_instance, random_instance
from smvs_solvers import solve
from smvs_solvers.online.competitive import GOLDEN_RATIO
from smvs_solvers.online.known_jobs import with_jobs
from smvs_solvers.online.rules import RULES, Rule


def optimum(instance):
    return solve(instance, "enumerate", gap=0).objective


def cost(rule, instance):
    return sum(instance.data.costs(rule.plan(instance)))


def rough_instance(rule, seed):
    """Zeros, ties, mandatory jobs and sizes of several orders."""
    rng = np.random.default_rng(seed)
    n, d = int(rng.integers(1, 7)), 1 if rule == "bartal" else int(rng.integers(1, 5))
    sizes = 3.0 ** rng.integers(-1, 3, n)
    loads = rng.integers(seed % 2, 4, (n, d)) * sizes[:, None]
    penalty = Linear(rng.integers(0, 9, n) * sizes / 4)
    if rule in ("price", "exponential"):
        penalty += (
            Coverage([[k] for k in rng.integers(0, 2, n)], rng.integers(1, 20, 2)),
            Facility(rng.integers(0, 9, (n, 2))),
            Power(sizes, 0.5, 3),
        )[seed % 3]
    instance = Instance(loads, penalty, mandatory=rng.random(n) < 0.15)
    return instance.on_machines(int(rng.integers(1, 4))) if rule == "bartal" else instance


@pytest.mark.parametrize(
    ("name", "count"), [("greedy", 80), ("price", 80), ("exponential", 25), ("bartal", 80)]
)
def test_the_guarantee_holds(name, count):
    for seed in range(count):
        instance = rough_instance(name, seed)
        limit = RULES[name].guarantee(instance).limit(optimum(instance))
        assert cost(RULES[name], instance) <= limit * (1 + 1e-9), seed


@pytest.mark.parametrize("seed", range(20))
def test_price_accepts_just_the_jobs_that_can_pay_their_quote(seed):
    instance = rough_instance("price", seed)
    paid, expected = np.zeros(instance.n_jobs), []
    for job, quote in enumerate(instance.loads.max(axis=1) / math.sqrt(instance.n_resources)):
        sets = np.array(list(product([False, True], repeat=instance.n_jobs)))
        sets = sets[sets[:, job] & ~(sets & instance.mandatory_mask).any(axis=1)]
        room = (instance.penalty.batch_values(sets) - sets @ paid).min(initial=np.inf)
        paid[job] = min(quote, room)
        expected.append(room < quote - 1e-9)
    assert RULES["price"].plan(instance).rejected.tolist() == expected


@pytest.mark.parametrize(
    ("name", "size", "ratio"),
    [("greedy", 5, 5), ("price", 9, 4), ("bartal", 6, 1 + GOLDEN_RATIO - 2 / 6)],
)
def test_the_bad_case_reaches_its_ratio(name, size, ratio):
    instance = online_instance(name, size, margin=1e-6)
    assert cost(RULES[name], instance) / optimum(instance) == pytest.approx(ratio, rel=1e-5)


def test_the_bad_case_of_exponential_grows_with_d():
    # Rejecting every job costs 1, and nothing is cheaper.
    ratios = [cost(RULES["exponential"], online_instance("exponential", d)) for d in (2, 500)]
    assert 2 <= ratios[0] < ratios[1] - 2


def worst_prefix(instance, verdicts):
    """The ratio where an adversary would stop, for a rule that gives these verdicts."""
    rule = Rule("fixed", lambda arrival: verdicts[arrival.job])
    prefixes = [with_jobs(instance, np.arange(k + 1)) for k in range(instance.n_jobs)]
    pairs = [(cost(rule, prefix), optimum(prefix)) for prefix in prefixes]
    return max(paid / best if best else math.inf if paid else 1 for paid, best in pairs)


def test_no_deterministic_rule_beats_ski_rental():
    instance = online_instance("ski-rental", 3)
    # After its first rejection a rule can do no better than to reject the rest, which is free.
    rules = [[job < first for job in range(6)] for first in range(7)]
    assert min(worst_prefix(instance, rule) for rule in rules) == pytest.approx(2 - 1 / 3)


def test_no_deterministic_rule_is_bounded_under_a_bundle():
    instance = online_instance("bundle", 50)
    assert min(worst_prefix(instance, rule) for rule in product([False, True], repeat=2)) == 50


def test_every_rule_expects_to_pay_one_a_round_of_splitting():
    draws = {}
    for seed in range(20):
        instance = online_instance("splitting", 2, seed=seed)
        draws[instance.loads.tobytes()] = instance
    assert [optimum(instance) for instance in draws.values()] == [1.5, 1.5]
    verdicts = list(product([False, True], repeat=2))
    for first in verdicts:  # The second round's verdicts may depend on the draw.
        best = [
            min(sum(instance.evaluate(np.array(first + second))) for second in verdicts)
            for instance in draws.values()
        ]
        assert np.mean(best) >= 2


@pytest.mark.parametrize(
    ("name", "instance", "message"),
    [
        ("price", random_instance("bundle", 4, 2), "needs a submodular penalty"),
        ("exponential", random_instance("linear", 4, 2, machines=2), "only the simple case"),
        ("bartal", random_instance("linear", 4, 2, machines=2), "several resources"),
        ("bartal", random_instance("linear", 4, 1, machines=3, machine_kind="unrelated"), "differ"),
    ],
)
def test_a_rule_refuses_what_it_does_not_cover(name, instance, message):
    with pytest.raises(AssumptionError, match=message):
        RULES[name].guarantee(instance)


@pytest.mark.parametrize(("name", "kind"), [("greedy", "groups"), ("price", "cut")])
def test_no_guarantee_is_stated_beyond_the_proof(name, kind):
    assert isinstance(RULES[name].guarantee(random_instance(kind, 5, 2)), str)
