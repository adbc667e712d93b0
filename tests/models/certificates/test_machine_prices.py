"""No prices on a fleet prove more than the optimum, and bad ones are refused."""

import json
from dataclasses import replace

import numpy as np
import pytest
from fleets import random_estate

from smvs_models import Certificate, Instance, Linear, Prices
from smvs_models.certificates.validation import CertificateError
from smvs_solvers.results.certificate_file import certificate_from_dict, certificate_to_dict


def certified(instance, capacities, rows, moves=0.0):
    prices = {
        "capacities": np.array(capacities),
        "rows": np.array(rows),
        "moves": np.array([moves]),
    }
    case = Prices.proven(
        instance, np.zeros(instance.n_resources), [{}], peak_prices=[], machine_prices=prices
    )
    return Certificate((case,))


def three_half_empty_machines(**rules):
    jobs = Instance([[4.0]] * 3, Linear([np.inf] * 3), resources=["cpu"])
    table = [{"name": "m", "count": 3, "cpu": 12}]
    return jobs.on_machines(table, machine_cost=12, current=["m 1", "m 2", "m 3"], **rules)


@pytest.mark.parametrize("block", range(3))
def test_random_prices_prove_no_more_than_the_optimum(block):
    for seed in range(1000 + 30 * block, 1030 + 30 * block):
        estate, rng = random_estate(seed, plain=True), np.random.default_rng(seed)
        instance, optimum, n_types = estate.instance, estate.optimum(), len(estate.table)
        for n_rows in rng.integers(1, n_types + 1, 8):
            table = rng.exponential(size=(n_rows, instance.n_resources)) * rng.choice([0, 0.3, 3])
            moves = rng.exponential(3) * ("max_moves" in estate.arguments)
            certificate = certified(instance, table, rng.integers(n_rows, size=n_types), moves)
            assert certificate.check(instance, exact=True) <= optimum, seed


def test_the_limit_on_moves_and_pinned_jobs_raise_the_bound():
    free = three_half_empty_machines()
    assert certified(free, [[1.0]], [0]).check(free) == pytest.approx(12)
    limited = three_half_empty_machines(max_moves=1)
    assert certified(limited, [[0.0]], [0], 12.0).check(limited) == pytest.approx(24)
    pinned = three_half_empty_machines(pinned=[0, 1])
    assert certified(pinned, [[0.0]], [0]).check(pinned) == pytest.approx(24)


def test_the_prices_are_stored():
    instance = three_half_empty_machines()
    text = json.dumps(certificate_to_dict(certified(instance, [[1.0]], [0])))
    assert certificate_from_dict(json.loads(text)).check(instance) == pytest.approx(12)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"capacities": [[0.5]]}, "not the claimed"),
        ({"capacities": [[-1.0]]}, "is negative"),
        ({"capacities": [[1.0, 1.0]]}, "has shape"),
        ({"rows": [1]}, "no row of prices"),
        ({"moves": [1.0]}, "no limit"),
        ({"other": [1.0]}, "must have capacities"),
    ],
)
def test_changed_prices_are_refused(change, reason):
    instance = three_half_empty_machines()
    (case,) = certified(instance, [[1.0]], [0]).cases
    changed = replace(case, machine_prices={**case.machine_prices, **change})
    with pytest.raises(CertificateError, match=reason):
        Certificate((changed,)).check(instance)
