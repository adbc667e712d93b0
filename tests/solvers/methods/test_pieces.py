import numpy as np
import pytest
from scipy import sparse

from smvs_models import Instance, Linear, Modes, Peak
from smvs_solvers import solve, verify
from smvs_solvers.methods.auto import case_scheduler, decomposition
from smvs_solvers.methods.auto import stages as auto
from support import assert_sound, optimum, patience, wider_instance


def count_pieces(instance):
    split = decomposition.decomposed(instance, np.inf)
    return split.n_pieces if split else 1


def side_by_side(parts):
    jobs = np.cumsum([0] + [part.n_jobs for part in parts])
    columns = np.cumsum([0] + [part.n_resources for part in parts])

    def joined(values):
        return np.concatenate([values(part, k) for k, part in enumerate(parts)])

    return Instance(
        sparse.block_diag([sparse.csr_array(part.loads) for part in parts]),
        Linear(joined(lambda part, _: part.penalty.costs)),
        weights=joined(lambda part, _: part.weights),
        max_loads=joined(lambda part, _: part.max_loads),
        mandatory=np.flatnonzero(joined(lambda part, _: part.mandatory_mask)),
        modes=Modes(
            joined(lambda p, k: p.modes.jobs + jobs[k]), joined(lambda p, _: p.modes.costs)
        ),
        peaks=[
            Peak(columns[k] + members, peak.price)
            for k, part in enumerate(parts)
            for peak, members in zip(part.peaks, part.data.peak_members, strict=True)
        ],
    )


@pytest.mark.parametrize("threads", [1, 2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_the_sum_of_the_pieces_optima(seed, threads):
    parts = [wider_instance(10 * seed + k, mandatory=0.1) for k in range(8)]
    parts = [part for part in parts if optimum(part) < np.inf]
    instance = side_by_side(parts)
    assert count_pieces(instance) >= len(parts)
    result = solve(instance, gap=0, threads=threads, time_limit=120)
    assert_sound(instance, result, sum(map(optimum, parts)))
    assert result.status == "optimal"
    assert verify(instance, result).certified_bound > 0.6 * result.objective


def test_a_shared_peak_or_maximum_holds_the_pieces_together():
    loads, costs = np.kron(np.eye(2), np.ones((3, 1))), Linear(np.ones(6))
    assert count_pieces(Instance(loads, costs, max_loads=2)) == 2
    assert count_pieces(Instance(loads, costs, max_loads=2, peaks=[Peak()])) == 1
    shared = np.column_stack([loads, np.ones(6)])
    assert count_pieces(Instance(shared, costs, max_loads=2)) == 1
    assert count_pieces(Instance(shared, costs, max_loads=[2, 2, None])) == 2


def months(seed, link_cost):
    """Three months of two slots and three jobs each, and two jobs that stay over a month's end."""
    rng = np.random.default_rng(seed)
    loads = np.kron(np.eye(3), np.ones((3, 2))) * rng.integers(1, 9, (9, 6))
    overnight = np.array([[0, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 0]]) * rng.integers(1, 5, (2, 6))
    return Instance(
        np.vstack([loads, overnight]),
        Linear([*rng.uniform(3, 9, 9), link_cost, link_cost]),
        max_loads=rng.integers(8, 20, 6),
        peaks=[Peak([0, 1]), Peak([2, 3]), Peak([4, 5])],
    )


@pytest.fixture
def small_cuts(monkeypatch):
    cuts = decomposition.SplitParameters(rows_per_cut=2, link_share=0.3)
    monkeypatch.setattr(decomposition, "PARAMETERS", cuts)
    monkeypatch.setattr(auto, "PARAMETERS", auto.StageParameters(enumeration_bits=5, small_jobs=0))


def test_only_cheap_optional_jobs_are_cut(small_cuts):
    split = decomposition.decomposed(months(0, 2.0), 20.0)
    assert split.jobs.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2, 0, 1]
    assert (split.resources.tolist(), split.links.tolist()) == ([0, 0, 1, 1, 2, 2], [9, 10])
    assert decomposition.decomposed(months(0, 7.0), 20.0) is None
    assert decomposition.decomposed(months(0, 2.0).replace(mandatory=[9, 10]), 20.0) is None


@pytest.mark.parametrize("seed", range(25))
def test_linking_jobs_cost_neither_the_optimum_nor_a_true_bound(seed, small_cuts):
    instance = months(seed, 2.5)
    assert len(decomposition.decomposed(instance, optimum(instance)).links) == 2
    result = solve(instance, gap=0, time_limit=120)
    assert_sound(instance, result, optimum(instance))
    assert result.status == "optimal" and verify(instance, result)


def test_jobs_that_load_nothing_that_counts_are_accepted():
    loads = np.kron(np.eye(3), np.ones((8, 1)))
    loads[-2:] = 0
    instance = Instance(loads, Linear(np.ones(24)), max_loads=[3, 5, None], peaks=[])
    assert solve(instance, gap=0).objective == 8


@pytest.mark.parametrize("seed", range(3))
def test_local_search_states_only_what_its_certificate_proves(seed, monkeypatch):
    monkeypatch.setattr(case_scheduler, "PATIENCE", patience(0))
    rng = np.random.default_rng(seed)
    # Whole steps split each peak into cases, and the long job bounds it all by itself.
    parts = [
        Instance(
            np.append(rng.integers(1, 4, 6), long)[:, None],
            Linear(np.append(rng.uniform(0.3, 2, 6), 50)),
            peaks=[Peak([0])],
        ).on_machines(2)
        for long in (1, 2, 20)
    ]
    for instance in side_by_side(parts), parts[-1]:
        assert verify(instance, solve(instance, "local-search", gap=0))
