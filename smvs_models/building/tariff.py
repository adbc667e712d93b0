"""A tariff: the meter's columns, its demand charges as peaks, and energy as a cost of modes."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Matrix, dense
from ..base.errors import InputError, RowError, suggestion
from ..base.names import Name, as_name, listing
from ..intervals.axis import Instant
from ..intervals.billing import BillingPeriods, require_dates
from ..intervals.metering import metered
from ..intervals.spans import Spans
from ..intervals.tariff import Tariff
from ..model.axes import UNLABELLED, Axis, Meter
from ..model.data import InstanceData
from ..model.loads import load_matrix
from ..model.modes import repriced_modes
from ..model.naming import meter_of
from ..model.peaks import PaidPeak
from .billing import peak_by_period
from .instants import instant_axis
from .timing import Timing


@dataclass(frozen=True, eq=False)
class BilledLoad:
    """The load that a tariff bills: its meter, and each row's power in kW while it runs."""

    tariff: Tariff
    meter: Meter
    power: Floats


def billed_column(data: InstanceData, timing: Timing) -> int:
    """Return the position of the resource that the tariff bills, if it can be billed."""
    if not isinstance(timing.tariff, Tariff):
        raise InputError(
            f"tariff must be a Tariff, not {timing.tariff!r:.40}. To load a file, use read_tariff."
        )
    require_dates(timing.spans, "A tariff")
    endless = np.isinf(timing.spans.ends)
    if timing.durations is not None:
        endless &= np.isnan(timing.durations)
    if endless.any():
        raise RowError(
            f"{timing.place(int(endless.argmax()), 1)}: the end is missing, and a tariff "
            "cannot price a job that never ends.",
            np.flatnonzero(endless),
        )
    if timing.metered is None and data.n_resources != 1:
        raise InputError(
            f"A tariff bills one resource, but there are {data.n_resources} "
            f"({listing(data.resources)}). Name the power in kW with metered."
        )
    name: Name = data.resources[0] if timing.metered is None else as_name(timing.metered)
    if name not in data.resources:
        hint = suggestion(name, data.resources)
        raise InputError(f"metered names an unknown resource, {name!r}.{hint}")
    return data.resources.index(name)


def split_off(data: InstanceData, tariff: Tariff, column: int) -> tuple[InstanceData, BilledLoad]:
    """Take the billed load out of data with no times yet, unless a maximum or a peak needs it."""
    loads = dense(data.loads)
    meter = meter_of(data.resources[column], data.columns.kinds.labels)
    billed = BilledLoad(tariff, meter, loads[:, column])
    if data.stated_max_loads is None and not any(column in each for each in data.peak_members):
        data = replace(data, loads=loads * (np.arange(data.n_resources) != column))
    return data, billed


def with_meter(
    data: InstanceData, billed: BilledLoad, spans: Spans, periods: BillingPeriods
) -> InstanceData:
    """Add a column for each quarter hour that some row can use, and the tariff's prices."""
    seen = metered(billed.power, spans, billed.tariff)
    first = data.n_resources
    times = np.append(np.zeros(first), seen.times)
    peaks = [replace(peak, members=peak.columns(first)) for peak in data.peaks]
    for charge, charged in zip(billed.tariff._demand_charges, seen.charged, strict=True):
        if charge.price:
            whole = PaidPeak(first + np.flatnonzero(charged), charge.price, charge.name)
            peaks += peak_by_period(whole, periods, times)
    rows = replace(data.rows, alternatives=data.alternatives, named_by_time=True)
    return replace(
        _with_columns(data, seen.loads, billed.meter, instant_axis(seen.times, spans)),
        stated_peaks=tuple(peaks),
        stated_modes=repriced_modes(data.modes, seen.energy_costs),
        stated_rows=rows,
    )


def _with_columns(
    data: InstanceData, loads: Matrix, meter: Meter, instants: Axis[Instant]
) -> InstanceData:
    """Append the meter's columns, which all machines share and which have no maximum."""
    from scipy.sparse import hstack

    count, columns = loads.shape[1], data.columns
    weights, max_loads, base = data.stated_weights, data.stated_max_loads, data.stated_base_loads
    return replace(
        data,
        loads=load_matrix(hstack([data.loads, loads], format="csr"), None, None),
        stated_weights=None if weights is None else np.append(weights, np.ones(count)),
        stated_max_loads=None if max_loads is None else np.append(max_loads, [np.inf] * count),
        stated_base_loads=None if base is None else np.append(base, np.zeros(count)),
        stated_columns=replace(
            columns,
            kinds=Axis.of([*columns.kinds.values, *[meter.kind] * count]),
            machines=Axis(
                columns.machines.labels,
                np.append(columns.machines.codes, np.full(count, UNLABELLED)),
            ),
            instants=Axis.of([*columns.instants.values, *instants.values]),
            meter=meter,
        ),
    )
