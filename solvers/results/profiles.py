"""What each job draws over time, as stretches of steady load."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from smvs_models import InputError, Instance
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.building.windows import with_fixed_offset
from smvs_models.model.data import InstanceData
from smvs_models.model.solution import Solution

from .resource_groups import load_kinds
from .wording import unused_title

QUARTER = timedelta(minutes=15)
#: A job, a start, an end and the loads.
_Stretch = tuple[Any, Any, Any, list[float]]


class Profiles(NamedTuple):
    """A row for each stretch, by job and then by time. A job that never ends has the end None."""

    header: list[str]
    rows: list[list[Any]]


def check_has_profiles(instance: Instance) -> None:
    if instance.n_jobs and instance.past is None and not instance.data.rows.starts.labels:
        raise InputError(
            "Profiles need jobs with times. Name them with --start-time and --end-time, or in "
            "Python with start_time= and end_time= or with Instance.from_intervals."
        )


def profiles(instance: Instance, solution: Solution) -> Profiles:
    """Return the columns ``job``, ``start``, ``end`` and each load."""
    check_has_profiles(instance)
    data, owners = instance.data, instance.modes.jobs
    usage = data.usage(solution)
    used = np.flatnonzero(usage * ~past_rows(instance))
    used = used[np.argsort(owners[used], kind="stable")]
    loads = running_loads(instance, used) * usage[used, None]
    stretches = [
        (instance.jobs[owners[row]], data.rows.starts[row], data.rows.ends[row], exact)
        for row, exact in zip(used.tolist(), loads.tolist(), strict=True)
    ]
    rows: list[list[Any]] = []
    for job, start, end, exact in _after_the_past(instance, stretches):
        # The last digits are noise, which would split a steady stretch.
        levels = [float(f"{load:.12g}") for load in exact]
        if rows and rows[-1][0] == job and rows[-1][2:] == [start, *levels]:
            rows[-1][2] = end
        else:
            rows.append([job, start, end, *levels])
    header = ["job", "start", "end"]
    for kind in load_kinds(instance):
        header.append(unused_title(str(kind), header, ignore_case=False))
    return Profiles(header, rows)


def past_rows(instance: Instance) -> Mask:
    """Mark the rows with no load that stand for what jobs have had already."""
    starts = instance.data.rows.starts
    if instance.past is None or instance.timetable is None:
        return np.zeros(instance.data.n_rows, dtype=bool)
    now: Any = with_fixed_offset(instance.timetable.timing.spans.instant(instance.past.now))
    return np.array([start < now for start in starts.labels], dtype=bool).take(starts.codes)


def _after_the_past(instance: Instance, planned: list[_Stretch]) -> list[_Stretch]:
    """Put what is settled before each job's plan. Jobs that have left the table come last."""
    if instance.past is None or instance.timetable is None:
        return planned
    settled, (stated, timing) = instance.past.settled, instance.timetable
    columns = [stated.resources.index(kind) for kind in load_kinds(instance)]
    names = {str(job): job for job in instance.jobs}

    def instant(time: float) -> Any:
        return None if time == np.inf else with_fixed_offset(timing.spans.instant(time))

    parts = settled.starts.tolist(), settled.ends.tolist(), settled.loads[:, columns].tolist()
    past = [
        (names.get(job, job), instant(start), instant(end), loads)
        for job, start, end, loads in zip(settled.jobs, *parts, strict=True)
    ]
    places = {job: place for place, job in enumerate(instance.jobs)}
    return sorted(past + planned, key=lambda stretch: places.get(stretch[0], len(places)))


def running_loads(instance: Instance, rows: Ints) -> Floats:
    """Return what some rows hold of each of the user's loads while they run."""
    from scipy.sparse import csr_array

    axes, kinds = instance.data.columns, load_kinds(instance)
    held = csr_array(instance.loads[rows])
    loads = np.zeros((len(rows), len(kinds)))
    for number, kind in enumerate(kinds):
        if (columns := axes.of_kinds([kind])).any():
            loads[:, number] = held[:, columns].max(axis=1).toarray().ravel()
        if axes.meter and kind == axes.meter.load and not loads[:, number].any():
            loads[:, number] = _metered_power(instance.data, rows, held)
    return loads


def _metered_power(data: InstanceData, rows: Ints, held: Any) -> Floats:
    """A load that is only billed is kept as means. Undo that in each row's first quarter hour."""
    quarters = np.flatnonzero(data.columns.metered)
    means = held[:, quarters]
    means.eliminate_zeros()
    means.sort_indices()
    power = np.zeros(len(rows))
    for k in np.flatnonzero(np.diff(means.indptr)).tolist():
        first = means.indptr[k]
        begun: Any = data.columns.instants[quarters[means.indices[first]]]
        start: Any = data.rows.starts[rows[k]]
        end: Any = data.rows.ends[rows[k]]
        running = min(end - start, QUARTER - (start - begun))
        power[k] = means.data[first] * (QUARTER / running)
    return power


def time_column(instance: Instance, times: Sequence[Any]) -> Any:
    """Return instants for a DataFrame. Dates get one zone, since several offsets make no dates."""
    import pandas as pd

    data = instance.data
    sample = next(iter((*data.columns.instants.labels[:1], *data.rows.starts.labels[:1])), None)
    if not isinstance(sample, datetime):
        return np.array(times, dtype=np.float64)
    if sample.tzinfo is None:
        return pd.to_datetime(list(times))
    return pd.to_datetime(list(times), utc=True).tz_convert(sample.tzinfo)


def profiles_frame(instance: Instance, solution: Solution) -> Any:
    import pandas as pd

    header, rows = profiles(instance, solution)
    frame = pd.DataFrame(rows, columns=header).astype(dict.fromkeys(header[3:], float))
    for place, title in ((1, "start"), (2, "end")):
        frame[title] = time_column(instance, [row[place] for row in rows])
    return frame
