"""``make soak``: many seeded instances, on which no answer may be false.

A seed fixes the instances, and which paths they go through. Each failing instance is saved.
"""

import argparse
import multiprocessing
import re
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wide_spreads
from cross_checks import (
    check_larger,
    check_larger_estate,
    check_small_estate,
    check_small_site,
    check_spread_site,
    larger_instance,
    larger_site,
    spread_site,
)
from fleets import larger_estate, random_estate
from forgeries import check_estate_forgeries, check_forgeries, small_instance
from sites import random_site
from whole_number_bounds import block_instance, check_whole_number_bounds

from smvs_models import write


class Trial(NamedTuple):
    """The share of the seeds that a path gets, a seed's instance, and the check of that."""

    share: float
    instance: Callable
    check: Callable


def paths():
    """A check raises if an answer is wrong, and tells whether it applied to the instance."""
    trials = {
        path: Trial(share, wide_spreads.spread_instance, partial(wide_spreads.check_path, path))
        for path, share in wide_spreads.shares().items()
    }
    trials["whole-number bounds"] = Trial(0.03, block_instance, check_whole_number_bounds)
    trials["forgeries"] = Trial(0.03, small_instance, check_forgeries)
    for method, share in {"auto": 0.03, "exact": 0.01, "local-search": 0.003}.items():
        trials[f"site: {method}"] = Trial(share, random_site, partial(check_small_site, method))
    trials["estate: forgeries"] = Trial(0.01, random_estate, check_estate_forgeries)
    for method, share in {"auto": 0.02, "exact": 0.01}.items():
        check = partial(check_small_estate, method)
        trials[f"estate: {method}"] = Trial(share, random_estate, check)
    trials["larger estate"] = Trial(0.002, larger_estate, check_larger_estate)
    trials["site: wide spread"] = Trial(0.02, spread_site, check_spread_site)
    for method, share in {"auto": 0.002, "exact": 0.0004, "proof": 0.0004}.items():
        check = partial(check_larger, method)
        trials[f"larger: {method}"] = Trial(share, larger_instance, check)
        trials[f"larger site: {method}"] = Trial(share / 2, larger_site, check)
    return trials


def check_seed(seed, chosen=None, folder=None):
    """Return the seconds that each path took, and a line for each failure."""
    seconds, failures = {}, []
    for path, trial in paths().items():
        rng, started = np.random.default_rng([seed, *path.encode()]), time.perf_counter()
        if (rng.random() >= trial.share and chosen is None) or (chosen and path not in chosen):
            continue
        instance = trial.instance(seed)
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                if trial.check(instance, rng):
                    seconds[path] = time.perf_counter() - started
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failures.append(f"seed {seed}, {path}: {error!r:.200} at {place.name}: {place.line}")
            if folder is not None:
                folder.mkdir(parents=True, exist_ok=True)
                instance = getattr(instance, "instance", instance)  # An estate holds one.
                write(instance, folder / f"{re.sub('[^a-z]+', '-', path.lower())}-{seed}.json")
    return seconds, failures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--path", action="append", choices=paths(), help="run it on every seed")
    parser.add_argument("--folder", type=Path, default="build/soak", help="for failing instances")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.count)
    check = partial(check_seed, chosen=options.path, folder=options.folder)
    counts, seconds, done, failed = Counter(), Counter(), 0, 0
    deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    pool = multiprocessing.get_context("spawn").Pool(options.processes, deaf)
    with pool, suppress(KeyboardInterrupt):  # Ctrl-C still gives the summary.
        for took, failures in pool.imap(check, seeds, 1 if options.path else 20):
            counts.update(list(took))
            seconds.update(took)
            done += 1
            failed += bool(failures)
            for failure in failures:
                print(failure, flush=True)
    for path in options.path or paths():
        print(f"{path:<24}{counts[path]:>8,} passed{seconds[path]:>8.1f} s")
    print(f"{done:,} seeds from {options.seed}, {failed} failed.")
    if failed:
        print(f"The failing instances are in {options.folder}.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
