"""Made-up estates: jobs that are spread over more machines than they need."""

# Annotations stay unevaluated, so that start-up does not import numpy.random.
from __future__ import annotations

import heapq
import math
from dataclasses import dataclass

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Ints, amounts
from ..base.errors import InputError
from ..instance import Instance
from ..penalties import Linear
from .wider import check_count


@dataclass(frozen=True)
class _Cluster:
    """What all estates have in common. Pairs are the ends of a uniform range."""

    resources: tuple[str, str] = ("cpu", "memory")
    #: The cores and GiB of each type of machine, and what a core and a GiB cost in a month.
    types: tuple[tuple[int, int], ...] = ((16, 64), (32, 64), (32, 256), (64, 256))
    rents: tuple[float, float] = (15.0, 2.0)
    price_factor: tuple[float, float] = (0.85, 1.15)
    zones: tuple[str, ...] = ("a", "b", "c")
    jobs_on_a_machine: int = 4
    #: The standard deviation of the logarithm of a job's size.
    size_spread: float = 0.7
    memory_factor: tuple[float, float] = (0.4, 1.6)
    #: Loads are multiples of this, so that their sums are exact.
    grain: float = 1 / 16
    replicated_share: float = 1 / 3
    #: What a job costs elsewhere, over the rent of its own load.
    markup: tuple[float, float] = (0.9, 2.0)


_CLUSTER = _Cluster()


def estate_instance(
    n_jobs: int = 60,
    machines: int | None = None,
    *,
    fill: float = 0.5,
    move_cost: float = 5.0,
    max_moves: int | None = None,
    pinned_share: float = 0.0,
    mandatory_share: float = 1.0,
    can_buy: bool = False,
    seed: int = 0,
) -> Instance:
    """Return a seeded estate. Leaving every job where it is is always a valid plan.

    A third of the jobs are replicas, in groups that stay on different machines or zones.

    Parameters
    ----------
    n_jobs, machines
        The number of jobs, and of the machines in use. The default is one for every four jobs.
    fill
        About this share of the machines' processors and memory is taken.
    move_cost, max_moves, pinned_share
        The price of a move, the most moves, and the share of the jobs that cannot move.
    mandatory_share
        The share of the jobs that must run. The others can be sent elsewhere, at a price.
    can_buy
        Whether each type of machine is also on sale in each zone, in any number.
    """
    if machines is None:
        check_count(n_jobs, "n_jobs", 1)
        machines = math.ceil(n_jobs / _CLUSTER.jobs_on_a_machine)
    shares = {"fill": fill, "pinned_share": pinned_share, "mandatory_share": mandatory_share}
    _check(n_jobs, machines, seed, shares)
    rng, usual = np.random.default_rng(seed), _CLUSTER
    room = rng.choice(np.array(usual.types, dtype=np.float64), machines)
    prices = np.round(room @ usual.rents * rng.uniform(*usual.price_factor, machines))
    table = [_machine(f"node {k + 1}", room[k], prices[k], k) for k in range(machines)]
    loads, places = _spread(_loads(rng, n_jobs, fill * room.sum(axis=0)), room)
    by_machine, by_zone = _replicas(rng, places)
    costs = np.round(loads @ usual.rents * rng.uniform(*usual.markup, n_jobs), 2)
    mandatory, pinned = (
        rng.permutation(n_jobs)[: round(share * n_jobs)].tolist()
        for share in (mandatory_share, pinned_share)
    )
    name = f"estate, seed {seed}"
    jobs = Instance(loads, Linear(costs), resources=usual.resources, mandatory=mandatory, name=name)
    return jobs.on_machines(
        table + (_on_sale() if can_buy else []),
        machine_cost="price",
        current=[table[place]["name"] for place in places],
        move_cost=move_cost,
        max_moves=max_moves,
        pinned=pinned,
        apart=by_machine,
        apart_by={"zone": by_zone},
    )


def _check(n_jobs: int, machines: int, seed: int, shares: dict[str, float]) -> None:
    for value, field, least in (
        (n_jobs, "n_jobs", 1),
        (machines, "machines", 1),
        (seed, "seed", 0),
    ):
        check_count(value, field, least)
    limits.check_limit(n_jobs, limits.MAX_MODES, "jobs")
    limits.check_limit(machines, limits.MAX_MACHINES, "machines")
    for field, share in shares.items():
        if amounts(share, field, ndim=0) > 1:
            raise InputError(f"{field} is {share:g}; it must be from 0 to 1.")


def _machine(name: str, room: Floats, price: float, number: int) -> dict[str, object]:
    zone = _CLUSTER.zones[number % len(_CLUSTER.zones)]
    maximums = dict(zip(_CLUSTER.resources, room.tolist(), strict=True))
    return {"name": name, "price": float(price), "zone": zone, **maximums}


def _on_sale() -> list[dict[str, object]]:
    return [
        _machine(f"new {room[0]:g}x{room[1]:g} in {zone}", room, room @ _CLUSTER.rents, number)
        | {"count": math.inf}
        for room in np.array(_CLUSTER.types, dtype=np.float64)
        for number, zone in enumerate(_CLUSTER.zones)
    ]


def _loads(rng: np.random.Generator, n_jobs: int, total: Floats) -> Floats:
    sizes = rng.lognormal(sigma=_CLUSTER.size_spread, size=n_jobs)
    loads = np.column_stack([sizes, sizes * rng.uniform(*_CLUSTER.memory_factor, n_jobs)])
    return np.asarray(loads * total / loads.sum(axis=0))


def _spread(wanted: Floats, room: Floats) -> tuple[Floats, Ints]:
    """Put each job on the emptiest machine, as schedulers do, and cut it down to what is free."""
    free = room.copy()
    loads, places = np.zeros_like(wanted), np.zeros(len(wanted), dtype=np.int64)
    emptiest = [(-1.0, machine) for machine in range(len(room))]
    for job in np.argsort(-wanted[:, 0], kind="stable"):
        places[job] = machine = emptiest[0][1]
        loads[job] = np.minimum(
            np.ceil(wanted[job] / _CLUSTER.grain) * _CLUSTER.grain, free[machine]
        )
        free[machine] -= loads[job]
        heapq.heapreplace(emptiest, (-float((free[machine] / room[machine]).min()), machine))
    return loads, places


def _replicas(rng: np.random.Generator, places: Ints) -> list[dict[str, list[int]]]:
    """Return groups that are apart now: those on different machines, and in different zones."""
    size = len(_CLUSTER.zones)
    count = int(len(places) * _CLUSTER.replicated_share) // size
    by_machine: dict[str, list[int]] = {}
    by_zone: dict[str, list[int]] = {}
    for number, jobs in enumerate(
        rng.permutation(len(places))[: count * size].reshape(count, size)
    ):
        distinct = jobs[np.unique(places[jobs], return_index=True)[1]]
        groups = by_zone if len(set(places[jobs] % size)) == size else by_machine
        groups[f"app {number + 1}"] = distinct.tolist()
    return [by_machine, by_zone]
