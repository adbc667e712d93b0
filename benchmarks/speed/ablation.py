"""What each component of `auto` earns: every trial is run again with one switched off at a time.

A component that a trial never called is not switched off there, since the run would be the same.
One more run changes only the seed, and shows how much of a difference is noise.
"""

import copy
import io
import json
import math
from collections import defaultdict
from statistics import geometric_mean, mean

import worker
from contestants import COMPILING_SECONDS, trace_of
from markdown_tables import by_row, markdown
from outcomes import OURS, ROUNDING, excess, gap_at, is_closed

OTHER_SEED = "another seed"
#: No trial's own seed is this far from another's.
SEED_OFFSET = 1000


def ablate(instance, request, names, store, labels):
    """Make and save the runs on one instance that are still missing. No names mean all."""
    warm = False

    def saved(variant, request):
        nonlocal warm
        key = labels | {"contestant": variant}
        if not store.has(key, request.seconds):
            if not warm:
                _measure(instance, request._replace(seconds=worker.WARM_UP_SECONDS))
                warm = True
            store.add(_measure(instance, request) | key)
        return store.get(key)

    called = saved(OURS, request)["statistics"]
    chosen = [name for name in called if name in names or not names]
    if chosen:
        saved(OTHER_SEED, request._replace(seed=request.seed + SEED_OFFSET))
    for name in chosen:
        saved(name, request._replace(without=(name,)))


def _measure(instance, request):
    """Run in this process, since starting one would take as long as a short run."""
    file = io.StringIO()
    worker.smvs(copy.deepcopy(instance), request, worker.Log(file, request.seconds))
    events = [json.loads(line) for line in file.getvalue().splitlines()]
    last = events[-1] if events else {"seconds": request.seconds}
    if last.get("compiling", 0) > COMPILING_SECONDS:
        return _measure(instance, request)
    return {
        "limit": request.seconds,
        "gap": request.gap,
        "seconds": last["seconds"],
        "statistics": last.get("statistics", {}),
        "trace": trace_of(instance, events)[0],
    }


def ablation_table(runs):
    """One line for each component on each row where it ran. Above 0 or 1, it is missed."""
    pairs = defaultdict(list)
    for row, trials in by_row(runs).items():
        for sides in trials.values():
            for name in sides.keys() - {OURS}:
                pairs[row, name].append((sides[name], sides[OURS]))
    rows = list(by_row(runs))
    order = sorted(pairs, key=lambda key: (rows.index(key[0]), key[1] != OTHER_SEED, key[1]))
    header = ["row", "without", "runs", "objective", "worse : better", "gap", "time"]
    return markdown(header, [[*key, *_differences(pairs[key])] for key in order])


def _differences(pairs):
    excesses = [excess(changed, usual, usual["limit"]) for changed, usual in pairs]
    worse, better = (sum(sign * each > ROUNDING for each in excesses) for sign in (1, -1))
    gaps = [_open_gap(changed) / _open_gap(usual) for changed, usual in pairs]
    times = [_time_to_close(changed) / _time_to_close(usual) for changed, usual in pairs]
    return [
        str(len(pairs)),
        f"{mean(excesses):+z.4%}" if all(map(math.isfinite, excesses)) else "no plan",
        f"{worse} : {better}",
        f"× {geometric_mean(gaps):.2f}",
        f"× {geometric_mean(times):.2f}",
    ]


def _open_gap(run):
    """Gaps below the request count alike. So do tiny ones, which would swamp a mean of ratios."""
    return max(gap_at(run, run["limit"]), run["gap"], 1e-5)


def _time_to_close(run):
    return run["seconds"] if is_closed(run) else run["limit"]
