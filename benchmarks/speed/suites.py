"""The rows of the three suites, and the instances behind each row."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import public
import synthetic

from smvs_models import read
from smvs_models.io import read_source

SUITES = ("published", "planning", "paper")
#: smvs was tuned on these, and on seed 0 of the other suites, so no suite reports on them.
TUNED_ON = {
    *("5.100-00", "5.250-03", "10.250-03", "30.100-03", "30.500-03", "I25", "U100", "I07", "221"),
    *("sukp_200_200_0.10_0.75", "sukp_100_85_0.10_0.75", "c10200", "d10200", "e20400"),
    *("NU_3_0100_25_0", "U_3_0100_25_0", "U_3_0050_10_0", "I09", "I13", "d05100", "d20200"),
    *("5.500-03", "10.500-03", "30.500-13", "30.500-23"),
    *("sukp_300_300_0.15_0.85", "sukp_285_300_0.10_0.75"),
    *("d20100", "d40400", "d15900", "c20200", "e20200", "e10100", "e201600", "e40400"),
    *("NU_2_0100_25_1", "NU_3_1000_25_1", "NU_3_0050_10_1", "151", "252", "111", "112", "222"),
}

PLANETLAB = "planetlab/cpu_20110303.csv"
PODS = "alibaba_gpu2023/openb_pod_list_default.csv"
NODES = "alibaba_gpu2023/openb_node_list_all_node.csv"
JPL, CALTECH = "ev_sessions/jpl_2019.csv", "ev_sessions/caltech_2019.csv"
SCE, SDGE = "tariffs/urdb_sce_tou8_option_d.json", "tariffs/urdb_sdge_al_tou.json"


class Trial(NamedTuple):
    """An instance and the solvers' seed. ``build`` takes the paths of ``files``.

    With a ``published`` value it returns a `Source`, and otherwise an `Instance`.
    """

    name: str
    seed: int
    build: Callable
    files: tuple[str, ...] = ()
    published: float | None = None

    def built(self, data):
        """Return the instance, and what is needed to state a run in a published value's terms."""
        built = self.build(*(data / name for name in self.files))
        if self.published is None:
            return built, {}
        return built.instance, {"published": self.published, "ideal": built.benchmark_value.ideal}


@dataclass(frozen=True)
class Row:
    """A line of the tables. ``trials`` takes the data folder, a seed and a number of instances."""

    suite: str
    name: str
    trials: Callable[[Path, int, int], list[Trial]] = field(repr=False)
    quick: bool = False
    large: bool = False


def _family(name, folder, kind, pattern=".*", quick=True):
    def trials(data, seed, count):
        with (data / folder / "values.csv").open(encoding="utf-8-sig", newline="") as file:
            values = {line["instance"]: float(line["value"]) for line in csv.DictReader(file)}
        found = []
        for instance, value in values.items():
            if instance not in TUNED_ON and re.fullmatch(pattern, instance):
                path, problem = _published_file(kind, instance)
                build = partial(read_source, benchmark=kind, problem=problem)
                found.append(Trial(instance, seed, build, (f"{folder}/{path}",), value))
        present = [trial for trial in found if (data / trial.files[0]).is_file()]
        return _spread(present or found[:1], count)

    return Row("published", name, trials, quick)


def _published_file(kind, instance):
    if kind == "knapsack":
        resources, jobs, problem = map(int, re.split(r"[.-]", instance))
        number = 3 * (5, 10, 30).index(resources) + (100, 250, 500).index(jobs) + 1
        return f"mknapcb{number}.txt", problem
    return f"{instance}.txt" if kind == "set-union-knapsack" else instance, 0


def _spread(trials, count):
    """Take evenly spaced trials, so that a smaller count takes some of what a larger one does."""
    order, step = {}, len(trials) / 2
    while len(order) < min(count, len(trials)):
        positions = range(1, round(len(trials) / step), 2)
        order |= dict.fromkeys(int(position * step) for position in positions)
        step /= 2
    return [trials[position] for position in list(order)[:count]]


def _varied(name, function, variants, seeded=False, **flags):
    """Return a planner's row. Each seed takes the next of (label, files, arguments)."""

    def trials(data, seed, count):
        label, files, arguments = variants[(seed - 1) % len(variants)]
        build = partial(function, **arguments, **({"seed": seed} if seeded else {}))
        return [Trial(label, seed, build, files)]

    return Row("planning", name, trials, **flags)


def _charging(label, site, tariff, first, last=None):
    return label, (site, tariff), {"first_month": first, "last_month": last or first}


def _cluster(mixed):
    name = f"5,000 jobs on 200 {'mixed' if mixed else 'identical'} machines"
    variant = "4 resources", (), {"n_jobs": 5000, "n_machines": 200, "mixed": mixed}
    return _varied(name, synthetic.cluster, [variant], seeded=True, large=True)


def _generated(name, function, *arguments, quick=False):
    def trials(data, seed, count):
        return [Trial("generated", seed, partial(function, *arguments, seed))]

    return Row("paper", name, trials, quick)


def _dense(kind, n_jobs, n_resources, quick=False):
    name = f"{kind} {n_jobs:,} × {n_resources}"
    return _generated(name, synthetic.dense, kind, n_jobs, n_resources, quick=quick)


def _fixed(name, function, file, quick=False, **arguments):
    def trials(data, seed, count):
        return [Trial(Path(file).stem, seed, partial(function, **arguments), (file,))]

    return Row("paper", name, trials, quick)


def _knapsack_loads(name):
    def trials(data, seed, count):
        problem = (10 + seed) % 30
        build = partial(read, problem=problem)
        return [Trial(f"problem {problem}", seed, build, (f"orlib_mknap/{name}.txt",))]

    return Row("paper", name, trials)


ROWS = [
    _family("multidimensional knapsack", "orlib_mknap", "knapsack", r"(5\.|10\.|30\.100).*"),
    _family("multidimensional knapsack 30 × 500", "orlib_mknap", "knapsack", r"30\.500.*", False),
    _family("temporal knapsack", "tkp", "temporal-knapsack"),
    _family("set-union knapsack", "sukp", "set-union-knapsack"),
    _family("generalized assignment C and E", "gap", "assignment", r"[ce]\d+"),
    _family("generalized assignment D", "gap", "assignment", r"d\d+", False),
    _family("multiple-choice knapsack", "mmkp", "multiple-choice-knapsack"),
    _family("unrelated machines", "rcmax", "unrelated-machines"),
    _family("identical machines", "pcmax", "identical-machines"),
    _varied(
        "a month of charging",
        public.charging,
        [
            _charging("JPL, October, SCE", JPL, SCE, 10),
            _charging("Caltech, August, SCE", CALTECH, SCE, 8),
            _charging("JPL, March, SDG&E", JPL, SDGE, 3),
        ],
        quick=True,
    ),
    _varied(
        "VMs under a cap",
        public.capped_planetlab,
        [(f"{share:.0%} of the peak", (PLANETLAB,), {"share": share}) for share in (0.5, 0.7, 0.4)],
        quick=True,
    ),
    _varied(
        "VMs on hosts",
        public.planetlab_hosts,
        [
            (f"{vms} on {hosts}", (PLANETLAB,), {"first": first, "vms": vms, "hosts": hosts})
            for first, vms, hosts in ((200, 200, 8), (400, 300, 12), (700, 150, 5))
        ],
        quick=True,
    ),
    _varied(
        "pods on nodes",
        public.pods_on_nodes,
        [
            (f"{pods} on {nodes}", (PODS, NODES), {"n_pods": pods, "n_nodes": nodes})
            for pods, nodes in ((600, 60), (1000, 90), (400, 35))
        ],
        seeded=True,
        quick=True,
    ),
    _varied(
        "a year of charging",
        public.charging,
        [
            _charging("JPL, SDG&E", JPL, SDGE, 1, 12),
            _charging("Caltech, SCE", CALTECH, SCE, 1, 12),
            _charging("Caltech, SDG&E", CALTECH, SDGE, 1, 12),
        ],
        large=True,
    ),
    _cluster(mixed=False),
    _cluster(mixed=True),
    _dense("linear", 20_000, 8, quick=True),
    *(_dense(kind, 20_000, 8) for kind in ("coverage", "tiered", "cut")),
    _fixed("planetlab with fees", public.planetlab, PLANETLAB, premium=1.0, fee=1.5),
    _fixed("planetlab", public.planetlab, PLANETLAB),
    _fixed("households", public.households, "ieee_eulv/load_profiles.csv", quick=True),
    *(_fixed(f"pods at {rate}", public.pods, PODS, rate=rate) for rate in (0.05, 0.02)),
    _knapsack_loads("mknapcb9"),
    _dense("linear", 1000, 20),
    _dense("coverage", 2000, 8, quick=True),
    _dense("bundles", 2000, 8, quick=True),
    _generated("3,000 orders on 5 of 200 resources", synthetic.orders, 3000, 200, 5, quick=True),
    _generated("small whole numbers 300 × 20", synthetic.small_numbers, 300, 20, quick=True),
    _dense("linear", 100, 5, quick=True),
    _dense("coverage", 200, 5),
    _knapsack_loads("mknapcb1"),
]
