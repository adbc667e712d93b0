"""Small random estates, and their optimum by trying every plan against the definition."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np

from smvs_models import Instance, Linear, Modes, Peak, Sum
from smvs_models.base.arrays import dense
from support import KINDS, random_term


@dataclass
class Estate:
    """An instance without machines, and the arguments of `on_machines`."""

    bare: Instance
    table: list
    arguments: dict

    @property
    def instance(self):
        return self.bare.on_machines(self.table, **self.arguments)

    @property
    def machines(self):
        """By name, each machine's row. Of an unlimited type, no plan needs more than these."""
        named = {}
        for row in self.table:
            count = row["count"] if row["count"] < math.inf else max(self.bare.n_jobs, 2)
            for copy in range(count):
                named[row["name"] if row["count"] == 1 else f"{row['name']} {copy + 1}"] = row
        return named

    def cost(self, rows, places):
        """Return what a plan costs, given by job its row or −1, and its machine's name or None."""
        bare, rules, machines = self.bare, self.arguments, self.machines
        current = rules.get("current") or [None] * bare.n_jobs
        moved = [now and to and now != to for now, to in zip(current, places, strict=True)]
        if sum(map(bool, moved)) > rules.get("max_moves", math.inf) or not self._obeys(places):
            return math.inf
        loads, shared = dense(bare.loads), np.isin(bare.resources, rules.get("shared", []))
        totals = loads[[row for row in rows if row >= 0]].sum(axis=0) * shared
        for name in set(places) - {None}:
            held = loads[[row for row, at in zip(rows, places, strict=True) if at == name]]
            held = held.sum(axis=0) / machines[name]["speed"]
            most = [machines[name].get(kind, math.inf) for kind in bare.resources]
            if (held > np.array(most) + 1e-9).any():
                return math.inf
            totals = np.where(shared, totals, np.maximum(totals, held))
        if (totals > bare.max_loads + 1e-9)[shared].any():
            return math.inf
        by_name = dict(zip(bare.resources, totals, strict=True))
        return (
            sum(peak.price * max(by_name[kind] for kind in peak.resources) for peak in bare.peaks)
            + sum(machines[name]["price"] for name in set(places) - {None})
            + sum(bare.modes.costs[row] for row in rows if row >= 0)
            + sum(cost for cost, go in zip(self._move_costs, moved, strict=True) if go)
            + bare.penalty.value(np.array(rows) < 0)
        )

    def plans(self):
        bare = self.bare
        options = [
            [(-1, None), *product(bare.modes.rows(job).tolist(), self.machines)]
            for job in range(bare.n_jobs)
        ]
        return (tuple(zip(*chosen, strict=True)) for chosen in product(*options))

    def optimum(self):
        return min(self.cost(*plan) for plan in self.plans())

    def assignment(self, rows, places):
        modes = self.bare.modes.names
        return {
            job: (modes[row], name) if self.bare.data.has_modes else name
            for job, (row, name) in enumerate(zip(rows, places, strict=True))
            if row >= 0
        }

    @property
    def _move_costs(self):
        return self.arguments.get("move_cost", [0] * self.bare.n_jobs)

    def _obeys(self, places):
        rules, machines = self.arguments, self.machines
        zones = [name and machines[name]["zone"] for name in places]
        separate = [(group, places) for group in rules.get("apart", [])]
        separate += [(group, zones) for group in rules.get("apart_by", {}).get("zone", [])]
        allowed = rules.get("allowed", {})
        return (
            all(places[job] for job in self.bare.mandatory)
            and all(places[job] == rules["current"][job] for job in rules.get("pinned", []))
            and all(not places[j] or machines[places[j]]["name"] in allowed[j] for j in allowed)
            and all(
                len({bool(places[j]) for j in group}) == 1 for group in rules.get("together", [])
            )
            and all(
                max(Counter(at[job] for job in group if at[job]).values(), default=1) == 1
                for group, at in separate
            )
        )


def random_estate(seed, *, plain=False):
    """If ``plain``, there are no modes, peaks or shared resources, and the penalty is linear."""
    rng = np.random.default_rng([seed, 7])
    n, kinds = int(rng.integers(1, 5)), ["cpu", "memory"][: rng.integers(1, 3)]

    def sometimes(chance=0.3):
        return rng.random() < chance

    def some_jobs():
        return rng.permutation(n)[: rng.integers(2, 4)].tolist()

    has_modes = not plain and n < 4 and sometimes()
    owners = np.repeat(np.arange(n), rng.integers(1, 3, n) if has_modes else 1)
    terms = [Linear(rng.integers(0, 12, n))]
    if not plain and sometimes():
        terms.append(random_term(rng.choice(KINDS), n, rng))
    shared = kinds[1:] if not plain and sometimes() else []
    bare = Instance(
        rng.integers(0, 6, (len(owners), len(kinds))) * rng.choice([1, 0.1]),
        Sum.of(terms),
        resources=kinds,
        mandatory=rng.random(n) < rng.choice([0, 0.5, 1]),
        modes=Modes(owners, rng.integers(0, 4, len(owners))) if has_modes else None,
        peaks=[Peak([kind], 0.5) for kind in kinds if not plain and sometimes()],
        max_loads=dict.fromkeys(shared, 7),
    )
    table = [
        {
            "name": name,
            "count": rng.choice([1, 1, 2, math.inf][: 4 if n < 4 else 3]).item(),
            "price": int(rng.integers(0, 9)),
            "speed": 2 if sometimes(0.1) else 1,
            "zone": str(rng.choice(["east", "west"])),
        }
        | {kind: int(rng.integers(2, 9)) for kind in kinds if sometimes(0.9)}
        for name in "abc"[: rng.integers(1, 4 if n < 4 else 3)]
    ]
    for row in table:
        row["count"] = row["count"] if row["count"] == math.inf else int(row["count"])
    estate = Estate(bare, table, {"machine_cost": "price", "shared": shared})
    rules, names = estate.arguments, list(estate.machines)
    if sometimes(0.6):
        rules["current"] = [
            [*names, *names, None, "gone"][k] for k in rng.integers(2 * len(names) + 2, size=n)
        ]
        rules["move_cost"] = (rng.integers(0, 4, n) * sometimes(0.7)).tolist()
        rules["pinned"] = [j for j in range(n) if rules["current"][j] in names and sometimes(0.15)]
        if sometimes():
            rules["max_moves"] = int(rng.integers(3))
    if sometimes():
        rules["allowed"] = {0: [table[rng.integers(len(table))]["name"]]}
    if sometimes(0.4):
        rules["apart"] = [some_jobs() for _ in range(rng.integers(1, 3))]
    if sometimes(0.2):
        rules["apart_by"] = {"zone": [some_jobs()]}
    if sometimes(0.25):
        rules["together"] = [some_jobs() for _ in range(rng.integers(1, 3))]
    return estate


def larger_estate(seed):
    """Return an instance of 30 to 60 jobs with any rules, on which the packing search runs."""
    rng = np.random.default_rng([seed, 8])
    n, kinds = int(rng.integers(30, 61)), ["cpu", "memory", "gpu"][: rng.integers(1, 4)]
    shapes = rng.integers(1, 12, (rng.choice([4, 12, n]), len(kinds))) * rng.choice([1, 0.1])
    loads = shapes[rng.integers(len(shapes), size=n)]
    jobs = Instance(
        loads,
        Linear(rng.integers(1, 12, n)),
        resources=kinds,
        mandatory=rng.random(n) < rng.choice([0, 0.3, 1]),
    )
    table = [
        {"name": f"type{k}", "count": count, "zone": f"zone {k % 3}"}
        | {kind: shapes.max() * rng.integers(10, 50) / 10 for kind in kinds}
        for k, count in enumerate([math.inf, *rng.integers(2, 7, 3).tolist()])
    ]
    groups = [rng.permutation(n)[: rng.integers(2, 4)].tolist() for _ in range(9)]
    places = [f"type{rng.integers(4)} {rng.integers(1, 4)}" for _ in range(n)]
    choices = [
        {"apart": groups[:5]},
        {"apart_by": {"zone": groups[5:7]}},
        {"together": groups[7:]},
        {"allowed": {job: ["type0", "type1"] for job in range(n // 4)}},
        {"current": places, "move_cost": rng.choice([0, 0.5, 2])},
        {"current": places, "max_moves": int(rng.integers(n // 2, n))},
    ]
    rules = {key: value for rule in choices if rng.random() < 0.4 for key, value in rule.items()}
    return jobs.on_machines(
        table, machine_cost=rng.integers(4, 25, 4) * rng.choice([1, 0.37]), **rules
    )
