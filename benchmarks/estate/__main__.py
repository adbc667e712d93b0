"""Plans and bounds for estates on two cores, beside SCIP and CP-SAT.

Each run is saved as it ends, so an interrupted command resumes.
"""

import argparse
import json
import math
import multiprocessing
import re
import statistics
from collections import Counter
from pathlib import Path

import estate_rivals
import numpy as np
from estate_families import TUNED, cases

from smvs_models.model.solution import Solution
from smvs_solvers import solve


def parsed_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("data"), help="the public files")
    parser.add_argument("--rows", default="", help="a pattern for 'family name'")
    parser.add_argument("--contestants", default="smvs,SCIP,CP-SAT")
    parser.add_argument("--instances", type=int, help="the most of each family")
    parser.add_argument("--tuned", action="store_true", help="include the instances tuned on")
    parser.add_argument("--without", default="", help="components of smvs to switch off")
    parser.add_argument("--results", type=Path, default=Path("build/bench/estate.json"))
    return parser.parse_args()


def chosen_cases(arguments):
    taken = Counter()
    for case in cases(arguments.data):
        is_wanted = re.search(arguments.rows, f"{case.family} {case.name}")
        if is_wanted and (arguments.tuned or case.name not in TUNED):
            taken[case.family] += 1
            if taken[case.family] <= (arguments.instances or math.inf):
                yield case


def measured(contestant, case, without):
    """Return the objective, or None if there is no plan, and the bound."""
    instance = case.build()
    if contestant == "smvs":
        result = solve(instance, time_limit=case.seconds, threads=2, without=without)
        return result.objective, result.lower_bound
    copies = estate_rivals.RIVALS[contestant][1]
    requests = [(contestant, instance, case.seconds, copy) for copy in range(copies)]
    with multiprocessing.get_context("spawn").Pool(copies) as pool:
        # The rivals' functions must come from a module that a new process can import.
        outcomes = pool.starmap(estate_rivals.solved, requests, chunksize=1)
    everyone = Solution(np.arange(instance.n_jobs))
    costs = [
        sum(instance.data.costs(everyone.on(plan))) for plan, _ in outcomes if plan is not None
    ]
    return min(filter(math.isfinite, costs), default=None), max(bound for _, bound in outcomes)


def cell(runs):
    """Describe runs, each a case, an objective and a bound."""
    planned = [run for run in runs if run[1] is not None]
    parts = []
    if excess := [cost / case.published - 1 for case, cost, _ in planned if case.published]:
        parts.append(f"{statistics.mean(excess):+.2%}")
    if planned:
        parts.append(f"gap {statistics.median(1 - bound / cost for _, cost, bound in planned):.2%}")
    return ", ".join([*parts, f"{len(planned)} of {len(runs)} planned"]) if runs else ""


def print_table(chosen, contestants, saved):
    print("\nThe mean excess over the published value, and the median proven gap.\n")
    print("| family |", " | ".join(contestants), "|\n|" + " --- |" * (len(contestants) + 1))
    for family in dict.fromkeys(case.family for case in chosen):
        members = [case for case in chosen if case.family == family]
        runs = ([(case, *saved[key(case, who)]) for case in members] for who in contestants)
        print(f"| {family} |", " | ".join(map(cell, runs)), "|")


def key(case, contestant):
    return f"{case.family}: {case.name}: {contestant}"


def main():
    from smvs_solvers.packing.stages import load_kernels

    arguments = parsed_arguments()
    path, contestants = arguments.results, arguments.contestants.split(",")
    path.parent.mkdir(parents=True, exist_ok=True)
    saved = json.loads(path.read_text()) if path.exists() else {}
    chosen = list(chosen_cases(arguments))
    if chosen:
        load_kernels()
    for case in chosen:
        for contestant in contestants:
            if (name := key(case, contestant)) not in saved:
                saved[name] = measured(contestant, case, arguments.without)
                path.write_text(json.dumps(saved, indent=1))
                print(name, *saved[name], case.published or "", flush=True)
    print_table(chosen, contestants, saved)


if __name__ == "__main__":
    main()
