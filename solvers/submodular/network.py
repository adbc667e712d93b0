"""Minimising w(S) − gains(S) by a minimum cut in a network with a gadget for each term."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from smvs_models import Penalty, SizeLimitError, Sum, Tiered
from smvs_models.base.arrays import Floats, Mask
from smvs_models.certificates.witnesses import Witness
from smvs_models.formulations.decompositions import Budgets, budget_witness, flow_witness
from smvs_models.penalties import forms
from smvs_models.penalties.network import Network

from .push_relabel import Arcs, discharge, place_arcs, search, set_supplies, source_side


@dataclass(frozen=True)
class FlowParameters:
    """When a flow is trusted, and how long it runs at a stretch."""

    #: A flow this many times the cut has cost too many digits, and is computed again.
    most_cancellation: float = 1e3
    #: The most arcs scanned between two looks at the clock.
    most_work: int = 1_000_000
    #: Arcs scanned in a spell beyond the size of the network, so that small ones need few spells.
    extra_work: int = 1000


PARAMETERS = FlowParameters()


class Gadget(NamedTuple):
    """A term's network, and what turns a flow on its edges into a witness."""

    network: Network
    witness: Callable[[Floats], Witness]


def gadget(term: Penalty, first_node: int) -> Gadget:
    """Return the piece whose cheapest cut around a set of jobs is the term's value."""
    if linked := forms.network_form(term):
        return Gadget(linked.network(first_node), partial(flow_witness, term))
    if (tiers := forms.tiered_form(term)) and tiers.concave:
        return _tiered(tiers, first_node)
    raise TypeError(f"{term!r} has no flow network.")


def _tiered(term: Tiered, first_node: int) -> Gadget:
    """A node for each fall of the slope, and one that never fills for the last slope."""
    budgets = Budgets.of(term)
    charges = np.vstack([budgets.charges, budgets.costs])
    rows, jobs = np.indices(charges.shape).reshape(2, -1)
    demands = np.append(budgets.limits, np.inf)
    return Gadget(
        Network(jobs, rows + first_node, charges.ravel(), np.zeros(charges.size), demands),
        lambda flows: budget_witness(budgets, flows.reshape(charges.shape)[:-1]),
    )


class FlowNetwork:
    """A network for linear, coverage, facility, cut and concave tiered terms. It keeps its flow."""

    def __init__(self, terms: Iterable[Penalty], n_jobs: int) -> None:
        terms = list(terms)
        shared = forms.shared_terms(terms)
        self._n_terms, self._shared = len(terms), Sum(shared.values())
        self._costs = forms.linear_part(terms, n_jobs)
        self._gadgets: dict[int, Gadget] = {}
        n_nodes = n_jobs
        for position, term in shared.items():
            self._gadgets[position] = gadget(term, n_nodes)
            n_nodes += len(self._gadgets[position].network.demands)
        pieces = [each.network for each in self._gadgets.values()]

        def joined(*fields: str, dtype: type = np.float64) -> np.ndarray:
            parts = [getattr(piece, field) for field in fields for piece in pieces]
            return np.concatenate([np.zeros(0, dtype), *parts], dtype=dtype)

        n_edges = sum(len(piece.tails) for piece in pieces)
        if max(n_nodes, 2 * n_edges) >= 2**31 - 1:
            raise SizeLimitError("A flow network is limited to a billion links.")
        tails = joined("tails", "heads", dtype=np.int32)
        starts = np.append(0, np.cumsum(np.bincount(tails, minlength=n_nodes))).astype(np.int32)
        places = place_arcs(tails, starts)

        def grouped(values: np.ndarray) -> np.ndarray:
            result = np.empty_like(values)
            result[places] = values
            return result

        self._arcs = Arcs(
            starts,
            grouped(np.roll(tails, n_edges)),
            grouped(np.roll(places, n_edges)),
            grouped(joined("capacities", "reverse_capacities")),
            grouped(joined("reverse_capacities", "capacities")),
        )
        self._edge_arcs = places[:n_edges].copy()
        self._empty_excesses = np.append(np.zeros(n_jobs), -joined("demands"))
        self._clear()

    def minimise(
        self,
        gains: Floats,
        forbidden: Mask | None = None,
        check: Callable[[], object] | None = None,
    ) -> Mask:
        """Return the smallest set S without forbidden jobs that minimises w(S) − gains(S).

        ``check`` is called between short spells of work. If it raises, the network stays usable
        and its witnesses valid.
        """
        supplies = np.asarray(gains - self._costs, dtype=np.float64)
        if forbidden is not None:
            supplies[forbidden] = -np.inf
        ceiling = np.inf
        while True:
            inherited = set_supplies(self._arcs, self._flows, self._excesses, supplies)
            chosen = self._settle(check)
            largest = max(inherited, float(self._flows.max(initial=0.0)))
            cut = float(np.maximum(np.where(chosen, -supplies, supplies), 0.0).sum())
            if largest > PARAMETERS.most_cancellation * cut:
                cut += self._shared.value(chosen)
            if largest <= PARAMETERS.most_cancellation * cut or cut > ceiling / 4:
                return chosen
            self._clear()
            if cut == 0:
                return chosen
            # No minimum cut severs a supply above a known cut, so clipping changes no answer.
            ceiling = 2 * cut
            supplies = np.minimum(supplies, ceiling)

    def witnesses(self) -> list[Witness]:
        """Return, for each term, the proof of its job prices y.

        After `minimise`, Σ min(y_j − gain_j, 0) over the jobs that are not forbidden equals the
        minimum.
        """
        flows = self._flows[self._edge_arcs]
        witnesses: list[Witness] = [{} for _ in range(self._n_terms)]
        for position, (network, witness) in self._gadgets.items():
            own, flows = np.split(flows, [len(network.tails)])
            witnesses[position] = witness(own)
        return witnesses

    def copy(self) -> "FlowNetwork":
        """Return a network with the same flow that changes independently of this one."""
        # The arcs never change, so the two share them.
        duplicate = copy.copy(self)
        duplicate._flows, duplicate._excesses = self._flows.copy(), self._excesses.copy()
        return duplicate

    def _clear(self) -> None:
        self._flows = np.zeros(len(self._arcs.heads))
        self._excesses = self._empty_excesses.copy()

    def _settle(self, check: Callable[[], object] | None) -> Mask:
        """Alternate exact labels with a spell of pushing, until no excess can reach a deficit."""
        state = self._arcs, self._flows, self._excesses
        labels = np.empty(len(self._excesses), dtype=np.int32)
        order = np.empty_like(labels)
        budget = min(len(self._flows) + len(labels) + PARAMETERS.extra_work, PARAMETERS.most_work)
        while True:
            reached = search(*state, -1.0, labels, order)
            if check is not None:
                check()
            if discharge(*state, labels, order[:reached], budget):
                return source_side(*state)[: len(self._costs)]
            if check is not None:
                check()
