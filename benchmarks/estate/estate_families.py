"""The estates that are measured: published packings, and real pods on real machines."""

import csv
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from smvs_models import Instance, Linear
from smvs_models.io.classic_problems import read_classic

RESOURCES = ["cpu", "memory", "gpu"]
#: What a month of a millicore, a MiB and a thousandth of a GPU costs, and what a move does.
MONTHLY_PRICES = np.array([15 / 1000, 2 / 1024, 250 / 1000])
MOVE_COST = 5.0
#: The search was tuned on these, and on seed 0 of the drawn families.
TUNED = {
    *("panigrahy_class1_120_5_0", "panigrahy_class1_500_10_1", "panigrahy_class4_120_5_0"),
    *("panigrahy_class6_250_5_0", "new_class1_250_10_0", "triplet_classF_249_3_0"),
    *("triplet_classF_501_5_0", "triplet_classC_120_5_5", "VMP_A300", "VMP_B300", "VMP_C500"),
    *("BPPC_2_2_2", "BPPC_3_3_9", "BPPC_3_5_8"),
    *("200computers-600processes", "400computers-1200processes"),
}


class Case(NamedTuple):
    family: str
    name: str
    build: Callable[[], Instance]
    published: float | None = None
    seconds: float = 10.0


def cases(data):
    """Yield each case whose files are in the folder ``data``."""
    yield from _published(data / "vbp_records", "vector packing", "vector-packing")
    yield from _published(data / "vmp", "VM placement", "vm-placement")
    yield from _published(data / "bppc", "packing with conflicts", "packing-with-conflicts")
    yield from _published(data / "cloud_balancing", "cloud balancing", None)
    if not _is_present(data / "alibaba_gpu2023"):
        return
    for seed, pods in enumerate((500, 600, 700), start=2):
        build = partial(cluster, data, pods, pods // 4, seed)
        yield Case("cluster", f"{pods} pods", build)
        yield Case("cluster, few moves", f"{pods} pods", partial(build, max_moves=pods // 5))
    for seed in (1, 2, 3) if _is_present(data / "cloud_prices") else ():
        yield Case("catalogue", f"seed {seed}", partial(catalogue, data, 800, seed))
    yield Case("whole cluster", "8152 pods", partial(cluster, data, 8152, 1523, 1), seconds=60.0)


def cluster(data, pods, nodes, seed, max_moves=None):
    """Pods that a scheduler has spread over the emptiest nodes, less those that found none."""
    rng = np.random.default_rng(seed)
    listed = _numbers(
        data / "alibaba_gpu2023/openb_node_list_all_node.csv", "cpu_milli memory_mib gpu"
    )
    room = _drawn(listed, nodes, rng) * [1, 1, 1000]
    loads = _pods(data, pods, rng)
    apps, current, free = _apps(pods, rng), np.full(pods, -1), room.copy()
    for pod in np.argsort(-loads[:, 2], kind="stable"):
        fits = (loads[pod] <= free).all(axis=1)
        fits[current[(apps == apps[pod]) & (current >= 0)]] = False
        if fits.any():
            current[pod] = np.where(fits, (free[:, :2] / room[:, :2]).sum(axis=1), -1).argmax()
            free[current[pod]] -= loads[pod]
    kept = current >= 0
    rules = {"current": [f"m{node}" for node in current[kept]], "move_cost": MOVE_COST}
    rules |= {"apart": _groups(apps[kept]), "max_moves": max_moves}
    return _on_machines(loads[kept], room, np.round(room @ MONTHLY_PRICES), 1, **rules)


def catalogue(data, pods, seed):
    """Pods on any number of the machines of a cloud's price list."""
    rng, path = np.random.default_rng(seed), data / "cloud_prices/ec2.csv"
    is_steady = [row["burstable"] == "no" for row in _rows(path)]
    offers = _numbers(path, "vcpu memory_gib gpus usd_per_hour")[is_steady]
    room, loads = offers[:, :3] * [1000, 1024, 1000], _pods(data, pods, rng)
    loads = loads[(loads[:, None] <= room).all(axis=2).any(axis=1)]
    return _on_machines(loads, room, offers[:, 3], math.inf, apart=_groups(_apps(len(loads), rng)))


def _published(folder, family, kind):
    for row in _rows(folder / "values.csv") if _is_present(folder) else ():
        path = folder / row["file"]
        build = partial(_classic, path, kind) if kind else partial(_cloud_balancing, path)
        group = "triplets" if path.name.startswith("triplet") else family
        yield Case(group, path.stem, build, float(row["value"]))


def _is_present(folder):
    if not folder.is_dir():
        print(f"Skipping what needs {folder.name}, which is not in the folder of data.")
    return folder.is_dir()


def _classic(path, kind):
    return read_classic(path, kind).instance


def _cloud_balancing(stem):
    computers = _numbers(stem.with_name(f"{stem.name}_computers.csv"), "cpu memory network cost")
    loads = _numbers(stem.with_name(f"{stem.name}_processes.csv"), "cpu memory network")
    return _on_machines(loads, computers[:, :3], computers[:, 3], 1)


def _on_machines(loads, room, prices, count, **rules):
    table = [
        {"name": f"m{row}", "count": count, **dict(zip(RESOURCES, most, strict=True))}
        for row, most in enumerate(room.tolist())
    ]
    jobs = Instance(loads, Linear(np.full(len(loads), np.inf)), resources=RESOURCES)
    return jobs.on_machines(table, machine_cost=prices.tolist(), **rules)


def _pods(data, count, rng):
    path = data / "alibaba_gpu2023/openb_pod_list_default.csv"
    pods = _drawn(_numbers(path, "cpu_milli memory_mib num_gpu gpu_milli"), count, rng)
    return np.column_stack([pods[:, :2], pods[:, 2] * pods[:, 3]])


def _drawn(rows, count, rng):
    return rows[rng.choice(len(rows), count, replace=count > len(rows))]


def _apps(count, rng):
    """A third of the pods are replicas, in threes. Each of the others is an app of its own."""
    order = rng.permutation(count)
    return np.where(order < count // 3, order // 3, order)


def _groups(apps):
    order = np.argsort(apps, kind="stable")
    return [each.tolist() for each in np.split(order, np.flatnonzero(np.diff(apps[order])) + 1)]


def _rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _numbers(path, columns):
    return np.array([[float(row[column]) for column in columns.split()] for row in _rows(path)])
