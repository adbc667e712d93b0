"""Spreading a table's instance over time and over machines, as the options ask."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....base.arrays import Floats, Ints, Mask
from ....base.errors import InputError, warn
from ....building.site import Site
from ....building.timetable import over_time
from ....building.timing import Timing
from ....instance import Instance
from ....intervals.billing import require_dates
from ....model.arguments import checked_data
from ....model.loads import load_matrix
from ....model.modes import Modes
from ....model.peaks import Peak
from ....penalties import Linear
from ..cells.grid import Grid
from ..options import TableOptions
from .done import read_done, read_now
from .jobs import RowValues
from .roles import Roles
from .timing import reading_ends, step_length


def paid_peaks(options: TableOptions) -> list[Peak] | None:
    """Return the peak that ``--peak-price`` asks for, or None for the default."""
    if options.peak_price is None:
        return None
    return [Peak(price=options.peak_price)] if options.peak_price else []


def in_time(
    instance: Instance,
    grid: Grid,
    roles: Roles,
    rows: RowValues,
    options: TableOptions,
    site: Site,
) -> Instance:
    """Spread an instance with a row for each row of the table over its starts and ends."""
    assert rows.spans is not None
    assert roles.start is not None
    if options.billing or options.tariff is not None:
        require_dates(rows.spans, "--billing" if options.billing else "--tariff")
    timing = Timing(rows.spans, lambda row, _: grid.row_place(row).capitalize())
    timing = replace(timing, billing=options.billing, site=site)
    if rows.windows is not None:
        step = step_length(options.step, rows.spans, grid.columns[roles.start.parts[0]])
        timing = replace(
            timing,
            spans=rows.windows,
            durations=rows.durations,
            step=step,
            delay_costs=rows.delay_costs,
            flexible=_flexible_jobs(instance, rows, options),
            partial=np.full(instance.n_jobs, options.partial),
            on_clock=options.on_clock,
        )
        if options.partial and instance.mandatory_mask.all():
            warn("--partial changes nothing, because every job is mandatory. Give a --cost.")
    if options.now is None:
        return Instance.from_timetable(instance.data, timing)
    if options.done is not None and roles.id is None:
        warn("--done finds jobs by their place in the table, which must not change. Give --id COL.")
    since = read_now(options, timing.spans), read_done(options, timing.spans, instance.resources)
    return Instance.from_timetable(instance.data, timing, since)


def _flexible_jobs(instance: Instance, rows: RowValues, options: TableOptions) -> Mask:
    """A job with alternatives is flexible if any of its rows meets the condition."""
    if rows.flexible is None:
        return np.full(instance.n_jobs, options.flexible)
    return np.isin(np.arange(instance.n_jobs), instance.modes.jobs[rows.flexible])


def delay_rates(rows: RowValues, n_jobs: int) -> Floats | None:
    """Return each job's price of delay, unless its alternatives may each have their own."""
    if rows.jobs is not None and np.any(rows.delay_costs):
        return None
    return np.zeros(n_jobs) + (rows.delay_costs if rows.jobs is None else 0.0)


def billed_readings(
    instance: Instance,
    rows: RowValues,
    of_row: Ints,
    stated: dict[str, Any],
    billing: str | None,
    site: Site,
) -> Instance:
    """Bill a row for each job and time."""
    from scipy.sparse import csr_array

    flag = "--billing" if billing else "--tariff" if site.tariff else "A base load"
    spans = None if rows.periods is None else rows.periods.spans
    if spans is None:
        raise InputError(f"{flag} needs dates, but --time holds labels.")
    require_dates(spans, flag)
    count = len(of_row)
    timing = Timing(replace(spans, ends=reading_ends(spans, of_row)), lambda *_: "In the readings")
    timing = replace(timing, billing=billing, site=site)
    each = over_time(checked_data(rows.loads.table, Linear(np.zeros(count)), **stated), timing)
    shape = instance.loads.shape[0], count
    adding = csr_array((np.ones(count), (of_row, np.arange(count))), shape=shape)
    modes = instance.data.stated_modes
    if site.tariff is not None:
        costs = instance.modes.costs + adding @ each.modes.costs
        modes = Modes(instance.modes.jobs, costs, None if modes is None else modes.names)
    # The readings' columns stay, and their rows are added up into the jobs' own.
    summed = replace(
        each,
        loads=load_matrix(adding @ each.loads, None, None),
        penalty=instance.penalty,
        mandatory_mask=instance.mandatory_mask,
        stated_jobs=instance.data.stated_jobs,
        name=instance.name,
        stated_modes=modes,
        stated_rows=None,
    )
    return Instance.from_data(summed)
