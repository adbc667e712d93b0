"""The operators of the search, one to a file.

The two annealing operators come from the kernel. The others are listed here.
"""

from .base import Operator
from .belief_propagation import BeliefPropagation
from .exact_neighbourhoods import ExactNeighbourhoods
from .item_tabu import ItemTabuSearch
from .meet_in_middle import MeetInMiddle

OPERATORS: tuple[type[Operator], ...] = (
    ExactNeighbourhoods,
    MeetInMiddle,
    BeliefPropagation,
    ItemTabuSearch,
)
