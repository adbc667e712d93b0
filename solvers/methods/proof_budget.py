"""How large a proof may grow: within the checker's limits, and with time left to finish it."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass

from smvs_models import Instance, Proof
from smvs_models.base import limits
from smvs_models.certificates.proof import estimated_bound
from smvs_models.certificates.tree import node_work

from ..results.certificate_file import certificate_to_dict


@dataclass(frozen=True)
class BudgetParameters:
    #: The share of each limit at which branching stops, which leaves room for the open nodes.
    fullness: float = 0.9
    #: What a unit of work is taken to cost until some of the proof has been timed.
    seconds_per_work: float = 1e-7
    #: Nothing is timed while that guess is below this share of the time that is left.
    negligible_share: float = 0.01
    #: The proof is timed again once it has grown by this factor, until a sample takes this long.
    growth: float = 4.0
    long_sample: float = 0.15
    #: A whole proof is slower than a sample, which fits in the processor's cache.
    caution: float = 1.5


PARAMETERS = BudgetParameters()


class ProofBudget:
    """Counts a proof's nodes and prices, and foresees how long it takes to check and store them."""

    def __init__(self, instance: Instance) -> None:
        self.nodes = self.prices = 0
        self._instance, self._node_work = instance, node_work(instance)
        self._seconds_per_node = PARAMETERS.seconds_per_work * self._node_work
        self._next_sample = 0.0

    @property
    def seconds_to_finish(self) -> float:
        return self.nodes * self._seconds_per_node

    @property
    def limit_in_reach(self) -> str | None:
        """The limit that more branching would pass, in words."""
        for what, size, limit in (
            ("nodes", self.nodes, limits.MAX_PROOF_NODES),
            ("prices", self.prices, limits.MAX_PROOF_PRICES),
            ("steps to check", self.nodes * self._node_work, limits.MAX_PROOF_WORK),
        ):
            if size > PARAMETERS.fullness * limit:
                return f"{limit:,} {what}"
        return None

    def calibrate(self, sample: Callable[[], Proof], ceiling: float, remaining: float) -> None:
        """Time the check and the text of a part of the proof, as far as that is worth its cost."""
        negligible = self.seconds_to_finish < PARAMETERS.negligible_share * remaining
        if negligible or self.nodes < self._next_sample or self.seconds_to_finish > remaining:
            return
        started, proof = time.perf_counter(), sample()
        estimated_bound(proof, self._instance, ceiling)
        json.dumps(certificate_to_dict(proof))
        seconds = time.perf_counter() - started
        self._seconds_per_node = PARAMETERS.caution * seconds / proof.n_nodes
        self._next_sample = PARAMETERS.growth * self.nodes
        if seconds > PARAMETERS.long_sample:
            self._next_sample = float("inf")
