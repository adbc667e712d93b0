"""Each form that a term offers describes its values, and a black box offers none."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smvs_models import Bundle, Facility, Linear, Oracle, Penalty, Power, Tiered
from smvs_models.certificates.witnesses import proven_prices
from smvs_models.formulations.decompositions import mean_witness
from smvs_models.penalties import forms
from support import KINDS, all_masks, random_term

quick = settings(max_examples=10)
seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(seed=seeds)
def test_greedy_shares_prove_the_greedy_vector(kind, seed):
    rng = np.random.default_rng(seed)
    term, order = random_term(kind, 5, rng), rng.permutation(5)
    if shares := forms.greedy_shares(term, order):
        prices, _ = proven_prices(term, mean_witness(term, shares), 5)
        assert prices == pytest.approx(term.dr_ratio * term.greedy_vector(order))


@pytest.mark.parametrize("kind", ["coverage", "facility", "cut"])
@quick
@given(seed=seeds)
def test_the_cheapest_cut_around_a_set_is_its_value(kind, seed):
    rng = np.random.default_rng(seed)
    term, rejected = random_term(kind, 5, rng), rng.random(5) < 0.5
    network = forms.network_form(term).network(5)
    arcs = [
        *zip(network.tails, network.heads, network.capacities, strict=True),
        *zip(network.heads, network.tails, network.reverse_capacities, strict=True),
        *((5 + node, "sink", demand) for node, demand in enumerate(network.demands)),
        *(("source", job, 1e6) if rejected[job] else (job, "sink", 1e6) for job in range(5)),
    ]
    graph = nx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    for tail, head, capacity in arcs:
        before = graph.get_edge_data(tail, head, {"capacity": 0})["capacity"]
        graph.add_edge(tail, head, capacity=before + capacity)
    assert nx.maximum_flow_value(graph, "source", "sink") == pytest.approx(term.value(rejected))


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(seed=seeds)
def test_a_merged_term_values_whole_groups_alike(kind, seed):
    term, groups = random_term(kind, 5, np.random.default_rng(seed)), np.array([0, 1, 0, 2, 1])
    if term.explicit:
        masks = all_masks(3)
        merged = term.merged(groups, 3)
        assert merged.batch_values(masks) == pytest.approx(term.batch_values(masks[:, groups]))


@quick
@given(seed=seeds)
def test_a_thinned_network_is_nowhere_higher_and_exact_where_asked(seed):
    rng = np.random.default_rng(seed)
    term, masks = Facility(rng.random((5, 8))), all_masks(5)
    chosen = list(masks[rng.choice(32, 2)])
    thinned = term.thinned(2, chosen)
    assert (thinned.batch_values(masks) <= term.batch_values(masks)).all()
    assert [thinned.value(each) for each in chosen] == [term.value(each) for each in chosen]


def test_linear_terms_add_up_and_the_others_keep_their_positions():
    tiers, power = Tiered([1, 2], [1], [2, 1]), Power([1, 2], 2)
    terms = (Linear([1, 2]) + tiers + Linear([10, 20]) + power).terms
    assert forms.linear_part(terms, 2).tolist() == [11, 22]
    assert forms.shared_terms(terms) == forms.curves(terms) == {1: tiers, 3: power}
    assert forms.smooth_curves(terms) == {3: power}
    assert [forms.minimised_by_flows(term) for term in (tiers, power)] == [True, False]


def test_a_bundle_names_its_jobs_when_it_is_charged():
    term = Bundle([[0, 1], [1, 2]], [4, 7])
    [(name, charge, count)] = forms.charged_groups(term, np.array([True, True, False]), "abc")
    assert name.startswith("bundle of") and (charge, count) == (4, 2)


class Doubled(Linear):
    def value(self, rejected):
        return 2 * super().value(rejected)


class WithNamesOfItsOwn(Penalty):
    def __init__(self):
        self.linear_costs = self.summed_amounts = self.group_fees = np.ones(2)

    def value(self, rejected):
        return float(rejected.any())


@pytest.mark.parametrize("term", [Oracle(len), Doubled([1, 2]), WithNamesOfItsOwn()])
def test_a_black_box_has_no_form(term):
    asked = [forms.linear_costs, forms.curve_form, forms.network_form, forms.summed_amounts]
    assert [form(term) for form in (*asked, forms.group_fees)] == [None] * 5
    assert forms.shared_terms([term]) == {0: term}
