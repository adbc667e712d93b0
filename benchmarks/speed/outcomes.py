"""The saved runs, and what can be read from their traces."""

import json
import math

from smvs_models.io.atomic import atomic_write

OURS = "smvs"
FORMAT = "smvs-benchmark/1"
KEY = ("suite", "row", "instance", "seed", "contestant")
#: Objectives that differ by less than this share are the same.
ROUNDING = 1e-9


class Store:
    """A JSON file that is saved again after every run."""

    def __init__(self, path):
        self._path, self._runs, self.scale = path, {}, []
        if path.exists():
            try:
                saved = json.loads(path.read_text(encoding="utf-8"))
            except ValueError:
                saved = None
            if not isinstance(saved, dict) or saved.get("format") != FORMAT:
                raise SystemExit(f"{path} does not hold benchmark results. Name another file.")
            self._runs, self.scale = {_key(run): run for run in saved["runs"]}, saved["scale"]

    @property
    def runs(self):
        return list(self._runs.values())

    def has(self, labels, seconds):
        """Tell whether this run was made, and with no less time."""
        return self._runs.get(_key(labels), {"limit": 0})["limit"] >= seconds

    def get(self, labels):
        return self._runs[_key(labels)]

    def add(self, run):
        self._runs[_key(run)] = run
        self.save()

    def save(self):
        self._path.parent.mkdir(parents=True, exist_ok=True)
        document = {"format": FORMAT, "runs": self.runs, "scale": self.scale}
        with atomic_write(self._path) as scratch:
            scratch.write_text(json.dumps(document, allow_nan=False), encoding="utf-8")


def _key(run):
    return tuple(run[field] for field in KEY)


def allowed_seconds(limit):
    """Solvers hand over their last answer just after their limit, and it still counts."""
    return 1.02 * limit + 0.1


def state_at(run, seconds):
    """Return the objective (infinite if there is no schedule yet) and the bound at a time."""
    cutoff = allowed_seconds(run["limit"]) if seconds >= run["limit"] else seconds
    _, objective, bound = next(
        (step for step in reversed(run["trace"]) if step[0] <= cutoff), (0, None, 0.0)
    )
    return math.inf if objective is None else objective, bound


def final_objective(run):
    return state_at(run, run["limit"])[0]


def gap_at(run, seconds):
    return gap_of(*state_at(run, seconds))


def gap_of(objective, bound):
    return max(1 - bound / objective, 0.0) if objective else 0.0


def value_and_gap(run, seconds):
    """Return them in the benchmark's own terms: a profit's gap is a share of its bound."""
    objective, bound = state_at(run, seconds)
    if run.get("ideal") is None or objective == math.inf:
        return objective, gap_of(objective, bound)
    return run["ideal"] - objective, gap_of(run["ideal"] - bound, run["ideal"] - objective)


def excess(ours, rival, seconds):
    """Return by what share of the rival's value ours is worse; infinite if one has no schedule."""
    mine, theirs = state_at(ours, seconds)[0], state_at(rival, seconds)[0]
    if mine == theirs:
        return 0.0
    if math.inf in (mine, theirs):
        return mine - theirs
    return (mine - theirs) / (value_and_gap(rival, seconds)[0] or 1.0)


def is_closed(run):
    """Tell whether the run proved the gap that was asked for. Solvers define it differently."""
    return gap_at(run, run["limit"]) <= 1.01 * run["gap"] + ROUNDING


def is_known_at(run, seconds):
    return seconds <= run["limit"] or is_closed(run)


def time_to_reach(run, objective):
    """Return when a run first had a schedule at least this good."""
    reached = (step[0] for step in run["trace"] if _at_most(step[1], objective))
    return next(reached, math.inf)


def _at_most(objective, wanted):
    return objective is not None and objective <= wanted * (1 + ROUNDING)


def strongest(rivals):
    """Return the first to close the gap or, if none did, the first to the best objective."""
    if closed := list(filter(is_closed, rivals)):
        return min(closed, key=lambda run: run["seconds"])
    best = min(map(final_objective, rivals))
    return min(rivals, key=lambda run: time_to_reach(run, best))


def times_to_common_objective(ours, rival):
    """Return when each side had the worse of their final objectives, which both reached."""
    objective = max(final_objective(ours), final_objective(rival))
    return tuple(
        time_to_reach(run, objective) if final_objective(run) < math.inf else math.inf
        for run in (ours, rival)
    )


def shortfall(run, seconds):
    """Return by what share of the published value a run is worse than it; None with no schedule."""
    objective, published = state_at(run, seconds)[0], run["published"]
    if objective == math.inf:
        return None
    best = published if run["ideal"] is None else run["ideal"] - published
    return (objective - best) / published
