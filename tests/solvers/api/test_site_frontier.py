"""Trade-off curves of sites, against the optimum at each price and limit."""

import numpy as np
import pytest
from sites import best_plan, random_site

from smvs_models import Instance, Linear, Modes, Peak
from smvs_models.generate import site_instance
from smvs_solvers import frontier, solve


def at_price(site, price):
    peaks = [Peak(peak.resources, peak.price * price, curve=peak.curve) for peak in site.peaks]
    return site.replace(peaks=peaks)


@pytest.mark.parametrize("seed", range(16))
def test_each_point_is_the_optimum_at_its_prices(seed):
    site = random_site(seed)
    if best_plan(site)[0] == np.inf:
        return
    curve = frontier(site, gap=1e-7)
    assert curve.status == "optimal"
    for price in (0, 0.3, 1, 7):
        point, priced = curve.at(price), at_price(site, price)
        best = pytest.approx(best_plan(priced)[0], rel=1e-6, abs=1e-6)
        assert price * point.load + point.mode_cost + point.penalty == best
        assert priced.objective(point) == best


def test_the_price_of_energy_is_not_multiplied():
    site = site_instance(6, 1, solar=3, building=0.2, partial=True, flexible_share=1)
    curve = frontier(site, gap=1e-3)
    own, best = curve.at(1), solve(site)
    assert own.load + own.mode_cost + own.penalty == pytest.approx(best.objective, rel=2e-3)
    demand = [peak for peak, paid in zip(best.peaks, site.data.peaks, strict=True) if paid.period]
    assert len(demand) < len(best.peaks)
    assert curve[-1].load <= sum(peak.cost for peak in demand) + 1e-9 <= curve[0].load + 2e-9


def test_a_maximum_holds_the_base_load_too():
    """A job needs 2 steps of load 2. Each unit of the maximum over the base saves half of it."""
    site = Instance(
        2 * np.eye(2),
        Linear([10]),
        modes=Modes([0, 0]),
        portions=[0.5, 0.5],
        partial=[0],
        base_loads=[3, -1],
        max_loads=[4, np.inf],
        constant=-20,
    )
    curve = frontier(site, over="max_load", resource=0, values=[2, 3, 4, 5])
    assert [point.objective for point in curve] == pytest.approx([np.inf, -15, -17.5, -20])
    found = frontier(site, over="max_load", resource=0, gap=0.02)
    assert found[-1].limit == pytest.approx(5)
    assert all(p.objective == pytest.approx(-7.5 - 2.5 * p.limit) for p in found if p.result)
