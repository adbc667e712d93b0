"""Penalties that are the cheapest cut around the rejected jobs in a network."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ..base.arrays import Floats, Ints, Mask
from .explicit import ExplicitPenalty


class Network(NamedTuple):
    """Edges with a capacity each way, and the demand of each node that the term adds.

    The jobs are the first nodes. A flow from them splits the term's price among them.
    """

    tails: Ints
    heads: Ints
    capacities: Floats
    reverse_capacities: Floats
    demands: Floats


class NetworkPenalty(ExplicitPenalty):
    """A submodular term that links jobs, so that a maximum flow minimises it less any gains."""

    submodular = True

    @abstractmethod
    def network(self, first_node: int) -> Network:
        """Return the network, with the nodes that it adds numbered from ``first_node``."""

    def thinned(self, links_per_job: int, exact_on: Sequence[Mask]) -> "NetworkPenalty":
        """Return a term with a smaller network that is nowhere higher, and equal on some sets.

        Its witnesses hold for this term too.
        """
        return self
