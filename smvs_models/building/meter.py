"""A site's meter: the columns that a tariff looks at, which all machines share."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Matrix, dense
from ..base.errors import InputError, RowError, suggestion
from ..base.names import Name, as_name, listing
from ..intervals.billing import require_dates
from ..intervals.clock import QUARTER_HOUR
from ..intervals.metering import metered
from ..intervals.rates import Rates
from ..intervals.spans import Spans
from ..model.axes import Axis, Meter
from ..model.data import InstanceData
from ..model.loads import load_matrix
from ..model.naming import meter_of
from .base_load import BaseLoad
from .site import Site
from .timing import Timing


class Means(NamedTuple):
    """The mean loads of the rows and of the base in some intervals, and when each begins."""

    loads: Matrix
    base: Floats
    times: Floats

    def take(self, intervals: Ints) -> "Means":
        return Means(self.loads[:, intervals], self.base[intervals], self.times[intervals])


@dataclass(frozen=True, eq=False)
class BilledLoad:
    """The load that a tariff bills: each row's power while it runs, and the base."""

    site: Site
    rates: Rates
    power: Floats
    spans: Spans
    base: BaseLoad | None

    def means(self, length: int) -> Means:
        """Meter the intervals that some row can use, or whose readings are billed."""
        always = None if self.base is None else self.base.billed
        loads, times = metered(self.power, self.spans, length, always)
        base = np.zeros(len(times)) if self.base is None else self.base.net.means(times, length)
        return Means(loads, base, times)


def check_metered(data: InstanceData, timing: Timing) -> None:
    """Refuse the jobs that a tariff or readings cannot be about."""
    site = timing.site
    feature = "A base load" if site.tariff is None else "A tariff"
    require_dates(timing.spans, feature)
    endless = np.isinf(timing.spans.ends)
    if timing.durations is not None:
        endless &= np.isnan(timing.durations)
    if endless.any():
        raise RowError(
            f"{timing.place(int(endless.argmax()), 1)}: the end is missing, and {feature.lower()} "
            f"cannot {'cover' if site.tariff is None else 'price'} a job that never ends.",
            np.flatnonzero(endless),
        )
    if site.metered is None and data.n_resources != 1:
        raise InputError(
            f"{feature} {'is on' if site.tariff is None else 'bills'} one resource, but there are "
            f"{data.n_resources} ({listing(data.resources)}). Name the power in kW with metered."
        )
    metered_position(data, site)


def metered_position(data: InstanceData, site: Site) -> int:
    """Return the position of the resource that the tariff and the readings are about."""
    name: Name = data.resources[0] if site.metered is None else as_name(site.metered)
    if name not in data.resources:
        hint = suggestion(name, data.resources)
        raise InputError(f"metered names an unknown resource, {name!r}.{hint}")
    return data.resources.index(name)


def without_load(data: InstanceData, column: int) -> InstanceData:
    """Take the billed load out of data with no times yet, unless a maximum or a peak needs it."""
    if data.stated_max_loads is not None or any(column in each for each in data.peak_members):
        return data
    return replace(data, loads=dense(data.loads) * (np.arange(data.n_resources) != column))


def with_meter(data: InstanceData, billed: BilledLoad, load: Name, quarters: Means) -> InstanceData:
    """Add a column for each quarter hour."""
    meter = meter_of(load, data.columns.kinds.labels)
    meter = replace(meter, kilowatts=billed.site.kilowatts, left_out=billed.rates.left_out)
    data = replace(
        data,
        stated_peaks=tuple(replace(p, members=p.columns(data.n_resources)) for p in data.peaks),
        stated_rows=replace(data.rows, alternatives=data.alternatives, named_by_time=True),
        stated_columns=replace(data.columns, meter=meter),
    )
    data = with_columns(data, meter.kind, quarters, billed.spans)
    if billed.base is None or billed.base.generation is None:
        return data
    return with_readings(
        data, generation=billed.base.generation.means(quarters.times, QUARTER_HOUR)
    )


def with_columns(data: InstanceData, kind: Name, means: Means, spans: Spans) -> InstanceData:
    """Append columns that are on no machine, and have no maximum."""
    from scipy.sparse import hstack

    count, columns = len(means.times), data.columns
    weights, max_loads = data.stated_weights, data.stated_max_loads
    has_base = data.stated_base_loads is not None or means.base.any()
    axes: dict[str, Any] = {
        key: axis.extended([None] * count)
        for key, axis in vars(columns).items()
        if isinstance(axis, Axis)
    }
    axes["kinds"] = columns.kinds.extended([kind] * count)
    axes["instants"] = columns.instants.extended(map(spans.instant, means.times.tolist()))
    return replace(
        data,
        loads=load_matrix(hstack([data.loads, means.loads], format="csr"), None, None),
        stated_weights=None if weights is None else np.append(weights, np.ones(count)),
        stated_max_loads=None if max_loads is None else np.append(max_loads, [np.inf] * count),
        stated_base_loads=np.append(data.base_loads, means.base) if has_base else None,
        stated_columns=replace(columns, **axes),
    )


def with_readings(data: InstanceData, **by_quarter: Floats) -> InstanceData:
    """Keep values for the meter's quarter hours on the axes with these names."""
    axes: dict[str, Any] = {}
    for key, values in by_quarter.items():
        labels, codes = np.unique(values, return_inverse=True)
        spread = Axis.unlabelled(data.n_resources).codes.copy()
        spread[data.columns.metered] = codes
        axes[key] = Axis(tuple(labels.tolist()), spread)
    return replace(data, stated_columns=replace(data.columns, **axes))


def with_further_columns(
    data: InstanceData, role: str, words: str, means: Means, spans: Spans
) -> tuple[InstanceData, Ints]:
    """Append columns of a new kind, listed in a field of `Meter`. Also return their positions."""
    meter, kind = meter_in(data), words
    while kind in data.columns.kinds.labels:
        kind += "'"
    listed: dict[str, Any] = {role: (*getattr(meter, role), kind)}
    noted = replace(data, stated_columns=replace(data.columns, meter=replace(meter, **listed)))
    return with_columns(noted, kind, means, spans), data.n_resources + np.arange(len(means.times))


def leaving_out(data: InstanceData, *charges: str) -> InstanceData:
    """Note what the bill does not hold."""
    meter = meter_in(data)
    meter = replace(meter, left_out=tuple(dict.fromkeys((*meter.left_out, *charges))))
    return replace(data, stated_columns=replace(data.columns, meter=meter))


def meter_in(data: InstanceData) -> Meter:
    assert data.columns.meter is not None
    return data.columns.meter
