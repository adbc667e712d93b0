"""Pins the last of `writers.RELEASES`.

With that release installed, run ``python -m released.record`` in ``tests``.
"""

import json
import os
from dataclasses import fields
from pathlib import Path

from released import surface, writers

from smvs_models import InfeasibleError, Instance, Linear, Modes, Peak, Tariff, read, write
from smvs_models.io.tables.options import TableOptions
from smvs_solvers import solve, write_result

HERE = Path(__file__).resolve().parent
JOBS = {"jobs": ["van", "bus", "car on call"], "resources": ["kW", "cpu"]}
LOADS = [[7, 1], [11, 2], [3, 2]]
PENALTY = Linear([90, 60, 70])
MACHINES = {"name": ["m1", "bay on left"], "cpu": [2, 3]}
STARTS = ["2024-06-03 15:00", "2024-06-03 15:30", "2024-06-03 16:00"]
ENDS = ["2024-06-03 16:30", "2024-06-03 17:00", "2024-06-03 17:00"]
RATES = [
    {"charge": "demand", "price": 4},
    {"charge": "demand", "price": 3, "hours": "16-21", "name": "evening"},
    {"charge": "energy", "price": 0.25},
]


def wider_instances():
    """Return an instance for each name in `writers.WIDER`."""
    tariff = {"tariff": Tariff(RATES), "metered": "kW"}
    windows = {"durations": [1, 1, 0.5], "step": "30min", "delay_cost": 2}
    everything = Instance.from_intervals(STARTS, ENDS, LOADS, PENALTY, **JOBS, **tariff, **windows)
    return {
        "modes": Instance(
            [*LOADS, [5, 3]],
            PENALTY,
            **JOBS,
            modes=Modes([0, 1, 2, 2], costs=[0, 0, 2, 1], names=["a", "a", "small", "large"]),
            max_loads={"cpu": 4},
            peaks=[Peak(["kW"], price=5, name="demand")],
        ),
        "machines": Instance(LOADS, PENALTY, **JOBS, weights=[6, 1]).on_machines(MACHINES),
        "windows": Instance.from_intervals(
            [0, 1, 2], [3, 4, 4], LOADS, PENALTY, **JOBS, durations=[2, 2, 1], delay_cost=1
        ),
        "tariff": Instance.from_intervals(STARTS, ENDS, LOADS, PENALTY, **JOBS, **tariff),
        "machines-windows-tariff": everything.on_machines(MACHINES),
    }


def dump(document, name):
    text = json.dumps(document, separators=(",", ":"))
    Path(f"{name}.json").write_text(text + "\n", encoding="utf-8")


def write_samples(folder):
    earlier = writers.RELEASES[0]
    folder.mkdir(exist_ok=True)
    os.chdir(folder)
    for name in ("linear", "every-kind", "intervals"):
        write(read(earlier / f"{name}.json"), f"{name}.json")
    for name in ("every-kind", "intervals"):
        write_result(solve(read(f"{name}.json")), f"result-{name}.json")
    instances = wider_instances()
    for name, instance in instances.items():
        write(instance, f"{name}.json")
        dump(writers.layout_fields(instance), f"layout-{name}")
        write_result(solve(instance, gap=0), f"result-{name}.json")
        write_result(solve(instance, gap=0, proof=True), f"proof-{name}.json")
    crowded = instances["modes"].replace(mandatory=JOBS["jobs"])
    write(crowded, "crowded.json")
    try:
        solve(crowded, proof=True)
    except InfeasibleError as error:
        write_result(error, "infeasible.json")
    for name in writers.COMMANDS | writers.WIDER_COMMANDS:
        dump(writers.printed(name), name)
    Path("journal.jsonl").unlink(missing_ok=True)
    writers.study(folder, "journal.jsonl", ["enumerate", writers.reject_first])


def write_interface():
    keywords = [*(field.name for field in fields(TableOptions)), "problem", "benchmark"]
    sections = []
    for title, entries in surface.snapshot().items():
        lines = (json.dumps({key: value}, separators=(",", ":")) for key, value in entries.items())
        sections.append(f'"{title}":{{\n' + ",\n".join(line[1:-1] for line in lines) + "\n}")
    sections.append(f'"read":{json.dumps(keywords)}')
    (HERE / "interface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    write_interface()
    write_samples(writers.RELEASES[-1])
