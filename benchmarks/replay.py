"""How much of hindsight's saving the rule `replan` keeps, beside least laxity first under a cap.

The saving is counted from charging every car on arrival. The cap of least laxity first is the best
of several for last month's cars. Times are CPU seconds for the replay alone.
"""

import argparse
import itertools
import statistics
import time
from pathlib import Path

import numpy as np
import pandas as pd
from charging_sites import CHARGER_KW, EXPORT_PER_KWH, KINDS, SLOT, TARIFFS, Site, tables

from smvs import read, solve
from smvs_models.io.history import read_history
from smvs_models.model.solution import Solution
from smvs_solvers.online.replan import replay_replan

COLUMNS = {"start_time": "from", "end_time": "to", "duration": "hours", "loads": "kW"}
#: The kind of job, and whether last month is given as history.
SETTINGS = {
    "history": ("partial", True),
    "no-history": ("partial", False),
    "whole": ("whole", True),
}
#: The rule's parameters were chosen on these garages and months, so they are never reported.
TUNED_ON = {("jpl", 3), ("jpl", 7), ("caltech", 5)}


def held_out_sites():
    """Return every other site in a fixed order, in which each four cover the main kinds."""
    by_kind = []
    for garage, tariff in itertools.product(("jpl", "caltech"), TARIFFS):
        months = [month for month in range(2, 13) if (garage, month) not in TUNED_ON]
        sites = [
            Site(garage, range(month, month + 1), tariff, office, 0)
            for month, office in itertools.product(months, (0, 0.2))
        ]
        order = np.random.default_rng(len(by_kind)).permutation(len(sites))
        by_kind.append([sites[place] for place in order])
    return [site for four in itertools.zip_longest(*by_kind) for site in four if site]


def instance_of(data, site, kind):
    cars, meter = tables(data, site)
    building = {"base_load": meter, "export_price": EXPORT_PER_KWH} if site.office else {}
    tariff = data / "tariffs" / TARIFFS[site.tariff]
    return read(cars, tariff=tariff, **COLUMNS, **building, **KINDS[kind])


def cost(instance, solution):
    return sum(instance.data.costs(solution))


def least_laxity_first(instance, cap):
    """In each quarter hour, give what the base leaves of the cap to the cars in order of laxity."""
    data = instance.data
    owners, sizes = data.portions.owners, data.portions.sizes
    quarters = data.loads.tocsr().indices
    slots = (pd.DatetimeIndex(data.columns.instants.values) - pd.Timestamp("2019")) // SLOT
    departures, needs = np.zeros(data.n_jobs), np.zeros(data.n_jobs)
    departures[owners], needs[owners] = slots[quarters], 1 / sizes
    shares, order = np.zeros(data.n_rows), np.argsort(quarters, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(quarters[order])) + 1):
        rows = rows[np.argsort((departures - needs)[owners[rows]], kind="stable")]
        room = (cap - data.base_loads[quarters[rows[0]]]) / CHARGER_KW
        wanted = np.clip(needs[owners[rows]], 0, 1)
        shares[rows] = np.clip(room - (np.cumsum(wanted) - wanted), 0, wanted)
        needs[owners[rows]] -= shares[rows]
    return data.portions.solution(shares)


def best_headroom(instance):
    """Return the best cap, counted from the building's own peak."""
    base = instance.base_loads.max()
    on_arrival = instance.data.totals(Solution(instance.data.first_rows)).max()
    rooms = np.linspace(0, on_arrival, 17)
    return min(rooms, key=lambda room: cost(instance, least_laxity_first(instance, base + room)))


def measure(data, site, setting):
    kind, has_history = SETTINGS[setting]
    instance = instance_of(data, site, kind)
    before = site._replace(months=range(site.months[0] - 1, site.months[0]))
    history = read_history(tables(data, before)[0], **COLUMNS) if has_history else None
    began = time.process_time()
    plans = {"replan": replay_replan(instance, history=history)}
    row = {"seconds": time.process_time() - began}
    if setting == "history":
        cap = instance.base_loads.max() + best_headroom(instance_of(data, before, kind))
        plans["least laxity"] = least_laxity_first(instance, cap)
    hindsight = solve(instance, time_limit=5, threads=1)
    on_arrival = cost(instance, Solution(instance.data.first_rows))
    for name, plan in plans.items():
        row[name] = 100 * (on_arrival - cost(instance, plan)) / (on_arrival - hindsight.objective)
    if kind == "whole":
        saved = on_arrival - cost(instance, plans["replan"])
        row["replan, of the bound"] = 100 * saved / (on_arrival - hindsight.lower_bound)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of public files")
    parser.add_argument("--settings", nargs="+", default=list(SETTINGS), choices=list(SETTINGS))
    parser.add_argument("--sites", type=int, help="how many months to run; all by default")
    given = parser.parse_args()
    for setting in given.settings:
        rows = []
        for site in held_out_sites()[: given.sites]:
            rows.append(measure(given.data, site, setting))
            figures = ", ".join(f"{key} {value:.1f}" for key, value in rows[-1].items())
            print(f"{setting}, {site}: {figures}", flush=True)
        for key in rows[0]:
            values = [row[key] for row in rows]
            spread = f"from {min(values):.1f} to {max(values):.1f}"
            print(f"{setting}, {key}: mean {statistics.mean(values):.1f}, {spread}", flush=True)


if __name__ == "__main__":
    main()
