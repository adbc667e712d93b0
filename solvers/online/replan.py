"""The rule ``replan``, for jobs with times: live from a time on, or replayed at each arrival."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from smvs_models import InfeasibleError, InputError, Instance
from smvs_models.base.arrays import Floats
from smvs_models.base.names import amount, listing
from smvs_models.building.past import Past, shares_of_steps
from smvs_models.building.timetable import Timetable
from smvs_models.formulations.site_program import SiteModel
from smvs_models.io.files import read
from smvs_models.io.history import read_history
from smvs_models.model.modes import least_by_job
from smvs_models.model.solution import Solution
from smvs_models.penalties import Linear
from smvs_models.penalties.forms import linear_part, shared_terms

from ..api.lower_bound import lower_bound
from ..api.solve import result_of, running, solve
from ..methods.site.plans import nearest_plan
from ..results.profiles import past_rows, running_loads
from ..results.result import Result
from ..runtime.run import Run
from .replan_forecast import Forecaster, Outlook
from .replan_moment import Moments

#: Where mandatory jobs cannot all be served, a missing need costs this many times all else.
_SHORTFALL_WEIGHT = 1e3


def replan(
    jobs: Any,
    now: Any,
    done: Any = None,
    history: Any = None,
    *,
    time_limit: float | None = 30,
    **options: Any,
) -> Result:
    """Plan from a time on, as ``smvs solve --now`` does. The result covers past and future.

    Parameters
    ----------
    jobs
        A table of the jobs that are known, as for `read`.
    now
        The time before which nothing is planned.
    done
        What has happened: a file of profiles, or the last result's ``profiles()``.
    history
        A table of earlier jobs with the same columns, or an `Instance` that was read from one.
    time_limit
        Seconds, or None for no limit.
    **options
        The table options, as for `read`.
    """
    if now is None:
        raise InputError("now must be a time, not None.")
    instance = read(jobs, now=now, done=done, **options)
    earlier = None if history is None else read_history(history, **options)
    return plan_from_now(instance, earlier, time_limit=time_limit)


def plan_from_now(instance: Instance, history: Instance | None, **settings: Any) -> Result:
    """Plan an instance that was read with ``now``. The settings are those of `solve`."""
    assert instance.past is not None
    remarks = instance.past.remarks
    if settings.get("method", "auto") != "auto" or settings.get("proof") or "start" in settings:
        if history is not None:
            raise InputError("--history cannot go with --method, --proof or --start.")
        result = solve(instance, **settings)
        return replace(result, notes=(*remarks, *result.notes))
    try:
        result = _planned(instance, history, settings)
    except InfeasibleError as error:
        result, short = _with_least_shortfall(instance, error)
        remarks += (f"The maximum leaves no room for the whole need: {listing(short)}.",)
    return replace(result, notes=(*remarks, *result.notes))


def replay_replan(instance: Instance, *, history: Instance | None = None) -> Solution:
    """Plan again at each start, for the jobs that have come by then, and return what was done."""
    moments, forecaster = Moments(instance), Forecaster.of(instance, history)
    starts, ends, divisible = moments.starts, moments.ends, moments.divisible
    arrivals = least_by_job(instance.modes.jobs, starts, instance.n_jobs)
    times = np.append(np.unique(arrivals), np.inf).tolist()
    done = np.zeros(len(starts))
    with running(instance, None) as run:
        for now, then in pairwise(times):
            outlook = forecaster.outlook(run, now, now) if forecaster else None
            rates = moments.rates(run, now, arrivals <= now, done, outlook)
            rows = np.flatnonzero((rates > 0) & (starts < then))
            steps = rows[divisible[rows]]
            ran = np.minimum(ends[steps], then) - np.maximum(starts[steps], now)
            rates[steps] *= ran / (ends[steps] - starts[steps])
            done[rows] += rates[rows]
    if run.deadline.interrupted.is_set():
        raise KeyboardInterrupt
    return nearest_plan(SiteModel(instance.data), done)


def _planned(instance: Instance, history: Instance | None, settings: dict[str, Any]) -> Result:
    past, timetable = instance.past, instance.timetable
    assert past is not None
    assert timetable is not None
    moments, forecaster = Moments(instance), Forecaster.of(instance, history)
    model = SiteModel(instance.data)
    had = (past_rows(instance) & ~past.missed[instance.modes.jobs]).astype(np.float64)
    earlier = _earlier_plan(instance, past, timetable, moments, had)
    last_arrival = float(_arrivals(timetable).max())
    time_limit = settings.get("time_limit", 30)
    with running(instance, time_limit, settings.get("gap", 1e-4)) as run:
        outlook = forecaster.outlook(run, past.now, last_arrival) if forecaster else None
        kept = None if earlier is None else nearest_plan(model, earlier)
        if kept is not None and run.offer(kept) == np.inf:
            kept = None
        if outlook is not None or last_arrival <= past.now:
            known = np.ones(instance.n_jobs, dtype=bool)
            rates = moments.rates(run, past.now, known, had, outlook)
            run.offer(nearest_plan(model, np.add(had, rates)))
            run.notes += _forecast_notes(outlook, history)
            _certify(run)
            return result_of(run, "replan")
    # All that is to come is known, or the time is up.
    start = None if run.objective == np.inf else result_of(run, "replan")
    left = None if time_limit is None else max(time_limit - run.clock.elapsed, 0.0)
    general: dict[str, Any] = {"start": start, "time_limit": left}
    return solve(instance, **settings | general)


def _arrivals(timetable: Timetable) -> Floats:
    stated, timing = timetable
    return least_by_job(stated.modes.jobs, timing.spans.starts, stated.n_jobs)


def _earlier_plan(
    instance: Instance, past: Past, timetable: Timetable, moments: Moments, had: Floats
) -> Floats | None:
    """Return how far the last plan runs each row, unless a job has arrived since it was made."""
    planned, arrivals = past.planned, _arrivals(timetable)
    owners = planned.owners(instance.jobs)
    seen = np.append(owners, past.settled.owners(instance.jobs))
    if arrivals.max() > arrivals[seen[seen >= 0]].max(initial=-np.inf):
        return None
    usage, portions = had.copy(), moments.portions
    rows = np.flatnonzero(np.isin(portions.owners, owners) & (had == 0))
    full = running_loads(instance, rows)
    for job in np.unique(portions.owners[rows]).tolist():
        mine, own = portions.owners[rows] == job, planned.take(owners == job)
        starts, ends = moments.starts[rows[mine]], moments.ends[rows[mine]]
        if portions.flexible[job]:
            usage[rows[mine]] = np.minimum(shares_of_steps(starts, ends, full[mine][0], own), 1.0)
        else:
            distances = np.abs(full[mine].sum(axis=1) - own.loads[0].sum())
            usage[rows[mine][np.lexsort((distances, np.abs(starts - own.starts[0])))[0]]] = 1.0
    return usage


def _certify(run: Run) -> None:
    """Bound the cost of the jobs that are known."""
    seconds = run.deadline.remaining
    bound = lower_bound(run.instance, time_limit=None if seconds == np.inf else max(seconds, 0.0))
    if bound.certificate is not None:
        run.certify(bound.certificate)


def _forecast_notes(outlook: Outlook | None, history: Instance | None) -> list[str]:
    if outlook is None:
        unused = "The history was not used: it gives no jobs for the rest of the month."
        return [] if history is None else [unused]
    levels = [
        f"{amount(level)} for {', '.join(str(part) for part in key if part)}"
        for key, level in outlook.levels.items()
    ]
    return [
        f"Earlier days suggest that more jobs will come, and that these levels are worth paying "
        f"for: {'; '.join(levels[:4])}. The plan uses them freely. The bound and the gap count "
        "only the jobs that are known."
    ]


def _with_least_shortfall(instance: Instance, error: InfeasibleError) -> tuple[Result, list[Any]]:
    """Serve as much of the mandatory jobs as fits. Those that fall short pay their own cost."""
    data = instance.data
    if shared_terms(data.penalty.terms):
        raise error
    costs = linear_part(data.penalty.terms, data.n_jobs)
    portions = Moments(instance).portions
    partial = portions.partial | (portions.flexible & data.mandatory_mask)
    loose = replace(
        data,
        mandatory_mask=np.zeros(data.n_jobs, dtype=bool),
        stated_partial=partial if partial.any() else None,
    )
    model = SiteModel(data)
    peaks = float(data.curved_cost.peak_costs(model.highest_levels).sum())
    dearest = 1 + peaks + costs.max() + np.abs(data.modes.costs).max()
    urgent = Linear(costs + _SHORTFALL_WEIGHT * dearest * data.mandatory_mask)
    plan = solve(Instance.from_data(replace(loose, penalty=urgent))).solution
    short = data.mandatory_mask & (portions.missing(loose.usage(plan)) > 0)
    eased = replace(loose, mandatory_mask=data.mandatory_mask & ~short)
    with running(instance.with_data(eased), None) as run:
        run.offer(plan)
    return result_of(run, "replan"), list(instance.names(short))
