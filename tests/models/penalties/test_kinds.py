"""What it takes to add a built-in kind of penalty, and what becomes of a subclass of one."""

import pickle

import numpy as np
import pytest

from smvs_models import CertificateError, InputError, Instance, Linear, Power, Tiered
from smvs_models.base.arrays import sum_by
from smvs_models.certificates.witnesses import check_witness, proven_prices
from smvs_models.formulations.compact import encode
from smvs_models.formulations.encodings import encode_term
from smvs_models.formulations.presolve import identical_groups
from smvs_models.formulations.problem import Problem
from smvs_models.io import read, write
from smvs_models.penalties.explicit import KINDS, ExplicitPenalty, Fields
from smvs_solvers import explain, lower_bound, solve
from smvs_solvers.results.fingerprint import fingerprint
from smvs_solvers.search.delta_evaluation import Factors, penalty_tables, tabulate
from support import assert_sound, optimum, random_instance


class QuotaMembers:
    """A fine that is due when the rejected jobs' whole-number points reach a limit."""

    fields = Fields("quota", ("points", "limit", "fine"))
    nondecreasing = True
    encoding_shape = (1, 1)

    def __init__(self, points, limit, fine):
        self._store(points=np.array(points, dtype=np.int64), limit=limit, fine=fine)

    def value(self, rejected):
        return float(self.fine * (self.points @ rejected >= self.limit))

    def capped(self, cap):
        return self._replaced(fine=min(self.fine, cap))

    def restricted(self, places, rejected):
        left = self.limit - int(self.points @ rejected)
        points = self.points[places >= 0]
        return self._replaced(points=points, limit=max(left, 1), fine=self.fine * (left > 0)), 0.0

    def merged(self, groups, count):
        return self._replaced(points=sum_by(groups, self.points, count).astype(np.int64))

    def distinguished_jobs(self, n_jobs):
        return self.points > 0

    def charged_groups(self, rejected, jobs):
        if self.value(rejected):
            yield "fine", self.fine, int(np.count_nonzero(self.points[rejected]))


def fines(term):
    """Return the penalty at each total of points."""
    return term.fine * (np.arange(term.points.sum() + 1) >= term.limit).astype(float)


def check_quota(term, given):
    rates, lift = given.sole_entry(term, "rate", ())[:, None], given.arithmetic.lift
    values = fines(term)
    return rates * lift(term.points), (lift(values) - rates * lift(range(len(values)))).min(axis=1)


def encode_quota(term, builder):
    row = builder.rows(np.array([1.0 - term.limit]))
    due = builder.variables(np.array([float(term.fine)]), integer=True)
    builder.put(row, due, max(term.points.sum() - term.limit + 1.0, 1.0))
    builder.put(row, np.arange(len(term.points)), -1.0 * term.points)
    return lambda duals: {"rate": np.array(duals[row[0]])}


def tabulate_quota(term):
    jobs, values = np.arange(len(term.points)), fines(term)
    return Factors(jobs, 0 * jobs, term.points, np.array([len(values)]), values)


TABLES = {check_witness: check_quota, encode_term: encode_quota, tabulate: tabulate_quota}


@pytest.fixture(autouse=True)
def forget_the_kind():
    yield
    KINDS.pop("quota", None)


def define_quota(without=None):
    members = {k: v for k, v in vars(QuotaMembers).items() if k not in (without, "__dict__")}
    kind = type("Quota", (ExplicitPenalty,), members)
    for table, entry in TABLES.items():
        if table is not without:
            table.register(kind, entry)
    return kind


def with_quota(kind, seed=0, n=10, fine=9.0):
    plain = random_instance(seed, n)
    points = np.random.default_rng(seed).integers(0, 4, n)
    return plain.replace(penalty=plain.penalty + kind(points, 3, fine))


@pytest.mark.parametrize("method", ["auto", "exact", "local-search"])
def test_a_new_kind_is_solved(method):
    kind = define_quota()
    for seed in range(3):
        instance = with_quota(kind, seed)
        result = solve(instance, method, time_limit=20, threads=1)
        assert_sound(instance, result)
        assert result.objective == pytest.approx(optimum(instance))


def test_a_new_kind_is_stored_certified_and_explained(tmp_path):
    kind = define_quota()
    instance = with_quota(kind, fine=2.0)
    write(instance, tmp_path / "quota.json")
    stored = read(tmp_path / "quota.json")
    assert fingerprint(stored) == fingerprint(instance) != fingerprint(with_quota(kind, fine=3.0))

    proven = lower_bound(instance).certificate.check(stored)
    assert lower_bound(with_quota(kind, fine=0.0)).value + 0.1 < proven <= optimum(instance)
    assert explain(solve(stored)).groups["group"].tolist() == ["fine"]


def test_jobs_that_a_new_kind_tells_apart_are_not_twins():
    instance = Instance(np.ones((6, 1)), define_quota()([1, 2, 3, 0, 0, 0], 3, 1.0))
    assert identical_groups(Problem.of(instance)).tolist() == [0, 1, 2, 3, 4, 4]


@pytest.mark.parametrize(
    "member",
    [
        "fields",
        "value",
        "capped",
        "restricted",
        "merged",
        "distinguished_jobs",
        "encoding_shape",
        "charged_groups",
    ],
)
def test_a_kind_that_lacks_a_member_cannot_be_built(member):
    with pytest.raises(TypeError, match=member):
        define_quota(without=member)([1], 1, 1.0)


def test_a_kind_that_lacks_a_witness_check_proves_nothing():
    term = define_quota(without=check_witness)([1], 1, 1.0)
    with pytest.raises(CertificateError, match="proves nothing about Quota"):
        proven_prices(term, {"rate": np.array(1.0)}, 1)


def test_a_kind_that_lacks_an_encoding_is_refused():
    with pytest.raises(TypeError, match="Quota has no MIP encoding"):
        encode(Problem.of(with_quota(define_quota(without=encode_term))), 1.0)


def test_a_kind_that_lacks_delta_evaluation_is_refused():
    with pytest.raises(TypeError, match="Quota has no delta evaluation"):
        penalty_tables(Problem.of(with_quota(define_quota(without=tabulate))))


def test_two_kinds_cannot_share_a_name():
    define_quota()
    with pytest.raises(TypeError, match="already a kind of penalty named 'quota'"):
        define_quota()


class Squared(Linear):
    def value(self, rejected):
        return super().value(rejected) ** 2


class Waived(Tiered):
    submodular = nondecreasing = True

    def value(self, rejected):
        return min(super().value(rejected), 4.0)


class Stepped(Power):
    def at(self, total):
        return np.floor(super().at(total) / 5)


SIZES = np.arange(1.0, 8.0)


@pytest.mark.parametrize("method", ["auto", "exact", "enumerate"])
@pytest.mark.parametrize("term", [Squared(SIZES), Waived(SIZES, [], [3]), Stepped(SIZES, 1)])
def test_a_subclass_with_other_values_is_solved_as_a_black_box(term, method):
    instance = pickle.loads(pickle.dumps(random_instance(1).replace(penalty=term)))
    assert not instance.penalty.explicit
    assert instance.penalty.terms[0].submodular == isinstance(term, Waived)
    result = solve(instance, method)
    assert_sound(instance, result)
    assert result.objective == pytest.approx(optimum(instance))


def test_a_subclass_with_the_same_values_stays_explicit_but_is_not_stored(tmp_path):
    class Fees(Linear):
        pass

    instance = random_instance(1).replace(penalty=Fees(SIZES))
    assert instance.penalty.explicit
    with pytest.raises(InputError, match="Fees is code"):
        write(instance, tmp_path / "fees.json")
