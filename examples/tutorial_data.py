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


def pods(count=1200):
    gpus = rng.choice([0, 1, 2, 4], count, p=[0.15, 0.79, 0.04, 0.02])
    cores = rng.choice([3, 4, 6, 8, 12, 16], count) * np.maximum(gpus, 1)
    return pd.DataFrame(
        {
            "name": [f"pod-{number:04}" for number in range(count)],
            "cpu_milli": 1000 * cores,
            "memory_mib": 1024 * cores * rng.choice([2, 4, 6], count),
            "num_gpu": gpus,
            "gpu_milli": np.where(
                gpus == 1, rng.choice([250, 500, 1000], count), 1000 * (gpus > 0)
            ),
            "gpu_spec": np.where((gpus > 0) & (rng.random(count) < 0.1), "V100|A10", ""),
        }
    )


def nodes(count=180):
    shapes = [(32, 256, 0, ""), (64, 256, 2, "T4"), (96, 384, 8, "V100"), (104, 512, 4, "A10")]
    cores, memory, gpus, models = zip(
        *(shapes[k] for k in rng.integers(4, size=count)), strict=True
    )
    return pd.DataFrame(
        {
            "sn": [f"node-{number:04}" for number in range(count)],
            "cpu_milli": 1000 * np.array(cores),
            "memory_mib": 1024 * np.array(memory),
            "gpu": gpus,
            "model": models,
        }
    )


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
contents = {
    "sessions.csv": charging_sessions().to_csv(index=False),
    "tariff.json": json.dumps(tariff()),
    "pods.csv": pods().to_csv(index=False),
    "nodes.csv": nodes().to_csv(index=False),
    "vms.csv": virtual_machines().to_csv(index=False),
    "building.csv": building().to_csv(),
    "solar.csv": solar().to_csv(),
}
for name, content in contents.items():
    (folder / name).write_text(content, encoding="utf-8", newline="")
print(f"Wrote {', '.join(contents)}.")
