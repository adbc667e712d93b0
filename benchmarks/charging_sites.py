"""Charging beside an office and its solar panels: flexible, all-or-nothing and whole jobs.

A gap is a share of the cars' part of the objective, since the building's bill would flatter it.
Each run has a process of its own. Imports and compiling are not timed, and nor is reading the
tables, except for the year.
"""

import argparse
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from smvs import read, solve
from smvs_models.derived.bill import utility_bill

SLOT = pd.Timedelta(minutes=15)
CHARGER_KW, LOST_PER_KWH, EXPORT_PER_KWH = 6.6, 0.45, 0.03
OFFICE_KWH = 6_642_784
TARIFFS = {"SCE": "urdb_sce_tou8_option_d.json", "SDG&E": "urdb_sdge_al_tou.json"}
KINDS = {
    "partial": {"flexible": True, "partial": True},
    "all-or-nothing": {"flexible": True},
    "whole": {"step": "30min"},
}


class Site(NamedTuple):
    """``office`` is a share of the reference building, and ``solar`` the installed kW."""

    garage: str
    months: range
    tariff: str
    office: float
    solar: float

    def __str__(self):
        month = f"month {self.months[0]}" if len(self.months) == 1 else "2019"
        return f"{self.garage}, {month}, {self.tariff}, {self.office:g} office, {self.solar:g} kW"


#: None of these was used in tuning.
MONTHS = [
    Site("jpl", range(2, 3), "SCE", 0.2, 250),
    Site("jpl", range(6, 7), "SDG&E", 0.3, 400),
    Site("jpl", range(9, 10), "SCE", 1.0, 600),
    Site("jpl", range(11, 12), "SDG&E", 0.15, 150),
    Site("caltech", range(4, 5), "SDG&E", 0.1, 120),
    Site("caltech", range(5, 6), "SCE", 0.5, 300),
    Site("caltech", range(8, 9), "SCE", 0.08, 80),
    Site("caltech", range(12, 13), "SDG&E", 0.25, 200),
]
YEAR = Site("jpl", range(1, 13), "SCE", 0.2, 250)


def tables(data, site):
    """Return the cars, with their stays rounded to quarter hours, and the meter's readings."""
    times = pd.date_range("2019", "2020", freq=SLOT, inclusive="left")
    times = times[times.month.isin(site.months)]
    hours = (times - pd.Timestamp("2019")) // pd.Timedelta(hours=1)
    # The office's year starts on a Sunday, and 2019 on a Tuesday.
    office = np.loadtxt(data / "building_la" / "crb8760_norm_LosAngeles_LargeOffice.dat")
    sun = np.loadtxt(data / "building_la" / "offline_pv_prod_factor.txt")
    net = site.office * OFFICE_KWH * office[(hours + 48) % len(office)] - site.solar * sun[hours]

    path = data / "ev_sessions" / f"{site.garage}_2019.csv"
    sessions = pd.read_csv(path, parse_dates=["Start", "End"])
    sessions = sessions[sessions["Start"].between(times[0], times[-1])]
    starts = sessions["Start"].dt.ceil(SLOT)
    ends = sessions["End"].dt.floor(SLOT).clip(upper=times[-1] + SLOT)
    slots = np.minimum(np.ceil(4 * sessions["Energy"] / CHARGER_KW), (ends - starts) // SLOT)
    cars = pd.DataFrame({"from": starts, "to": ends, "hours": slots / 4, "kW": CHARGER_KW})
    cars = cars[slots > 0].reset_index(drop=True)
    return cars.assign(cost=LOST_PER_KWH * CHARGER_KW * cars["hours"]), pd.Series(
        net.round(2), times
    )


def instance_of(data, site, kind):
    cars, meter = tables(data, site)
    return read(
        cars,
        start_time="from",
        end_time="to",
        duration="hours",
        loads="kW",
        tariff=data / "tariffs" / TARIFFS[site.tariff],
        base_load=meter,
        export_price=EXPORT_PER_KWH,
        **KINDS[kind],
    )


def plain_program(instance):
    """Solve the textbook linear program in SciPy, and return its optimum."""
    data, cost = instance.data, instance.data.curved_cost
    portions, n_peaks = data.portions, cost.n_peaks
    needs = sparse.csr_array((portions.sizes, (portions.owners, np.arange(data.n_rows))))
    entries = -np.ones(len(cost.peaks)), (np.arange(len(cost.peaks)), cost.peaks)
    rows = [[needs, None], [data.loads[:, cost.resources].T, sparse.csr_array(entries)]]
    lost = instance.penalty.marginals(np.zeros(data.n_jobs, dtype=bool))
    found = linprog(
        np.append(data.modes.costs - lost @ needs, cost.prices),
        sparse.block_array(rows),
        np.append(np.ones(data.n_jobs), -cost.base_columns),
        bounds=[(0, 1)] * data.n_rows + [(0, None)] * n_peaks,
    )
    return found.fun + lost.sum() + data.constant


def timed(step):
    began = time.perf_counter()
    return step(), time.perf_counter() - began


def measure(data, site, kind, seconds, without):
    # A day of the same kind loads all that the run will need.
    cars, _ = tables(data, site)
    warm = {"start_time": "from", "end_time": "to", "duration": "hours", "loads": "kW"}
    tariff = data / "tariffs" / TARIFFS[site.tariff]
    solve(read(cars[:60], tariff=tariff, peak_floor=10, **warm, **KINDS[kind]), time_limit=3, gap=0)

    instance, reading = timed(lambda: instance_of(data, site, kind))
    result, took = timed(lambda: solve(instance, time_limit=seconds, gap=1e-7, without=without))
    cars_part = result.objective - utility_bill(instance.data, None).total
    row = {"gap": (result.objective - result.lower_bound) / cars_part, "seconds": took}
    row |= {"cars": cars_part, "reading": reading}
    row["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if kind == "partial" and len(site.months) == 1:
        optimum, row["plain"] = timed(lambda: plain_program(instance))
        assert abs(optimum - result.objective) < 1e-6 * abs(optimum), (optimum, result.objective)
    return row


def in_new_process(*arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of public files")
    parser.add_argument("--kinds", nargs="+", default=[*KINDS, "year"], choices=[*KINDS, "year"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--sites", type=int, default=len(MONTHS), help="how many months to run")
    parser.add_argument("--without", default="", help="components to switch off, with commas")
    given = parser.parse_args()
    for kind in given.kinds:
        sites, seconds = (
            ([YEAR], None) if kind == "year" else (MONTHS[: given.sites], given.seconds)
        )
        rows = []
        for site in sites:
            own = "partial" if kind == "year" else kind
            rows.append(in_new_process(given.data, site, own, seconds, given.without))
            figures = ", ".join(f"{key} {value:.5g}" for key, value in rows[-1].items())
            print(f"{kind}, {site}: {figures}", flush=True)
        gaps = [row["gap"] for row in rows]
        print(f"{kind}: median gap {statistics.median(gaps):.3%}, widest {max(gaps):.3%}")
        if kind == "partial":
            ratios = [row["seconds"] / row["plain"] for row in rows]
            print(f"time over the plain program's: {min(ratios):.2f} to {max(ratios):.2f}")


if __name__ == "__main__":
    main()
