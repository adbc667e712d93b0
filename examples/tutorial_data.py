"""Write made-up files with the columns of the public ones that the tutorials use.

Give a folder to write them elsewhere than in the current one.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(0)


def charging_sessions(per_day=30):
    """Commuters plug in on weekday mornings, and a few come in the afternoon."""
    days = pd.bdate_range("2019-06-27", "2019-08-02").repeat(per_day)
    late = rng.random(len(days)) < 0.2
    arrives = np.where(late, rng.normal(14, 1.2, len(days)), rng.normal(7.5, 0.9, len(days)))
    stays = np.where(late, rng.uniform(2, 6, len(days)), rng.uniform(6, 10.5, len(days)))
    starts, ends = (
        (days + pd.to_timedelta(hours, unit="h")).round("s") for hours in (arrives, arrives + stays)
    )
    energy = np.minimum(1 + rng.gamma(2.2, 5.5, len(days)), 6.5 * stays).round(3)
    return pd.DataFrame({"Start": starts, "End": ends, "Energy": energy}).sort_values("Start")


QUARTERS = pd.date_range("2019-07-01", "2019-07-31 23:45", freq="15min", name="time")
HOURS = np.asarray(QUARTERS.hour + QUARTERS.minute / 60)


def building():
    """An office, whose cooling draws most on hot weekday afternoons."""
    occupied = (QUARTERS.day_of_week < 5) / (1 + np.exp(2 * (np.abs(HOURS - 12.75) - 5.5)))
    heat = rng.uniform(0.5, 1, 31)[QUARTERS.day - 1] * np.exp(-(((HOURS - 15) / 4) ** 2))
    load = 40 + occupied * (55 + 70 * heat) + rng.normal(0, 2, len(QUARTERS))
    return pd.DataFrame({"kW": load.round(1)}, QUARTERS)


def solar():
    """Panels of 90 kW on the roof, under a sky that is overcast on a few days."""
    sun = np.cos((HOURS - 13) * np.pi / 14).clip(0) ** 2
    sky = rng.choice([1, 0.9, 0.45], 31, p=[0.6, 0.3, 0.1])[QUARTERS.day - 1]
    return pd.DataFrame({"kW": (90 * sun * sky).round(1)}, QUARTERS)


def tariff():
    """A demand charge on the month's peak, and another on the peak of its weekday evenings."""
    evenings, never = [[int(16 <= hour < 21) for hour in range(24)]] * 12, [[0] * 24] * 12
    record = {
        "name": "Made-up time-of-use tariff",
        "country": "USA",
        "flatdemandstructure": [[{"rate": 25}]],
        "flatdemandmonths": [0] * 12,
        "demandratestructure": [[{"rate": 0}], [{"rate": 30}]],
        "demandweekdayschedule": evenings,
        "demandweekendschedule": never,
        "energyratestructure": [[{"rate": 0.11}], [{"rate": 0.15}]],
        "energyweekdayschedule": evenings,
        "energyweekendschedule": never,
    }
    return {"items": [record]}


#: By instance type: cores, GiB of memory, GPUs, the price for a month, and the number of nodes.
NODE_TYPES = {
    "general-8": (8, 32, 0, 280, 16),
    "general-16": (16, 64, 0, 540, 12),
    "memory-8": (8, 64, 0, 370, 6),
    "gpu-16": (16, 64, 4, 2400, 6),
}
GPU, HOSTNAME = "nvidia.com/gpu", "kubernetes.io/hostname"


def node(name, instance_type):
    cores, memory, gpus, *_ = NODE_TYPES[instance_type]
    labels = {HOSTNAME: name, "node.kubernetes.io/instance-type": instance_type}
    allocatable = {"cpu": str(cores), "memory": f"{memory}Gi", "pods": "110", GPU: str(gpus)}
    return {
        "kind": "Node",
        "metadata": {"name": name, "labels": labels},
        "spec": {"taints": [{"key": GPU, "effect": "NoSchedule"}] if gpus else []},
        "status": {"allocatable": allocatable},
    }


def pod(name, app, need, node_name, owner="ReplicaSet"):
    """The replicas of an app avoid each other, and only some pods may run beside GPUs."""
    cores, memory, gpus = need
    requests = {"cpu": f"{1000 * cores:.0f}m", "memory": f"{1024 * memory:.0f}Mi"}
    requests |= {GPU: f"{gpus:.0f}"} if gpus else {}
    spec = {
        "nodeName": node_name,
        "containers": [{"name": app, "resources": {"requests": requests}}],
    }
    if gpus or owner == "DaemonSet":
        spec["tolerations"] = [{"key": GPU, "operator": "Exists"}]
    if owner == "ReplicaSet":
        replicas = {"labelSelector": {"matchLabels": {"app": app}}, "topologyKey": HOSTNAME}
        rule = {"requiredDuringSchedulingIgnoredDuringExecution": [replicas]}
        spec["affinity"] = {"podAntiAffinity": rule}
    metadata = {"name": name, "namespace": "shop", "labels": {"app": app}}
    metadata["ownerReferences"] = [{"kind": owner, "name": app, "controller": True}]
    return {"kind": "Pod", "metadata": metadata, "spec": spec, "status": {"phase": "Running"}}


def cluster(apps=60):
    """Return pods and nodes. Each pod has gone to the emptiest node that would take it."""
    types = [name for name, (*_, count) in NODE_TYPES.items() for _ in range(count)]
    names = [f"node-{number:02}" for number in range(len(types))]
    agent = np.array([0.1, 0.25, 0])
    pods = [pod(f"logs-{name}", "logs", agent, name, "DaemonSet") for name in names]
    sizes = np.array([NODE_TYPES[name][:3] for name in types])
    free = sizes - agent
    for app in range(apps):
        cores = rng.choice([0.5, 1, 1.5, 2, 3])
        need = np.array([cores, cores * rng.choice([2, 4, 6]), app % 12 == 0])
        is_open = (sizes[:, 2] > 0) == need[2]
        for replica in range(rng.integers(2, 4)):
            is_open &= (need <= free).all(axis=1)
            chosen = np.where(is_open, free[:, 0] / sizes[:, 0], -1).argmax()
            free[chosen] -= need
            is_open[chosen] = False
            pods.append(pod(f"app-{app:02}-{replica}", f"app-{app:02}", need, names[chosen]))
    return [{"kind": "List", "items": items} for items in (pods, list(map(node, names, types)))]


def prices():
    by_type = [(name, price) for name, (*_, price, _) in NODE_TYPES.items()]
    return pd.DataFrame(by_type, columns=["instance_type", "usd_per_month"])


def virtual_machines(count=300):
    """CPU use in percent of a core, every five minutes of a day."""
    hours = np.arange(288) / 12
    daily = 1 + 0.6 * np.cos((hours - rng.normal(15, 3, (count, 1))) * np.pi / 12)
    use = rng.gamma(2, 18, (count, 1)) * daily * rng.gamma(12, 1 / 12, (count, 288))
    times = pd.date_range("2011-03-03", periods=288, freq="5min").strftime("%H:%M")
    labels = {
        "vm": [f"vm-{number:03}" for number in range(count)],
        "host": [f"host-{k}" for k in rng.integers(120, size=count)],
        "slice": [f"project-{k}" for k in rng.integers(25, size=count)],
    }
    return pd.DataFrame(labels).join(pd.DataFrame(use.clip(0, 100).astype(int), columns=times))


folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
pods, nodes = cluster()
contents = {
    "sessions.csv": charging_sessions().to_csv(index=False),
    "tariff.json": json.dumps(tariff()),
    "pods.json": json.dumps(pods, indent=1),
    "nodes.json": json.dumps(nodes, indent=1),
    "prices.csv": prices().to_csv(index=False),
    "vms.csv": virtual_machines().to_csv(index=False),
    "building.csv": building().to_csv(),
    "solar.csv": solar().to_csv(),
}
for name, content in contents.items():
    (folder / name).write_text(content, encoding="utf-8", newline="")
print(f"Wrote {', '.join(contents)}.")
