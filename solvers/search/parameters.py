"""The numbers that the whole search shares. Work is counted in steps of about half a nanosecond."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """Each kernel and each operator has further parameters in its own file."""

    #: The work of an operator in the first round, and its growth from one round to the next.
    first_work: int = 10_000_000
    work_growth: float = 1.2

    #: How often the two annealing operators are chosen whatever their rewards.
    annealing_chance: float = 0.2
    reheating_chance: float = 0.1
    #: How fast an operator's rewards fade, and the share of choices that follow them.
    reward_decay: float = 0.7
    adaptive_share: float = 0.6
    #: The reward that an operator has for each unit of its chance, so that none is ever 0.
    least_reward: float = 0.01
    #: How many recent runs compete to be the parent of the next annealing settings.
    tuning_memory: int = 10

    #: What it takes to cut a part out of a problem: so much, and so much more for each row.
    set_up_work: int = 3_000_000
    work_per_row: int = 100
    #: The limits on a branch and bound within the search.
    tree_work: int = 10_000_000
    largest_tableau: int = 40_000
    #: A crossover frees this many jobs besides those on which the parents differ, picks them with
    #: this disorder, and may do this much work.
    crossover_extras: int = 16
    crossover_disorder: float = 0.8
    crossover_work: int = 50_000_000

    def part_work(self, n_rows: int, set_ups: int = 1) -> int:
        """Return the work of choosing a part among so many rows, and of setting it up."""
        return set_ups * self.set_up_work + self.work_per_row * n_rows
