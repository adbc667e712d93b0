"""The ``axes`` of an ``smvs/3`` file, and the ``time_axis`` of any."""

from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

import numpy as np

from ..base.arrays import amounts, positions, signed_amounts
from ..base.errors import InputError
from ..base.names import Name
from ..intervals.axis import Instant, TimeAxis, check_time_axis
from ..model.axes import UNLABELLED, Axis, ColumnAxes, Meter, RowAxes
from ..model.data import InstanceData
from ..model.peaks import EnergyPrice, PaidPeak, Period
from .json_text import checked_object

_ROW_AXES = ("alternatives", "machines", "starts", "ends")
_METER_AXES = ("energy_prices", "export_prices", "generation")
_COLUMN_AXES = ("kinds", "machines", *_METER_AXES)


def axes_to_json(data: InstanceData) -> dict[str, Any]:
    """Leave out the axes that have no labels, and the flags that are not set."""
    document: dict[str, Any] = {}
    if rows := data.stated_rows:
        document["rows"] = _axes_fields(rows, _ROW_AXES, named_by_time=rows.named_by_time)
    if columns := data.stated_columns:
        meter = columns.meter and _meter_fields(columns.meter)
        document["columns"] = _axes_fields(columns, _COLUMN_AXES, meter=meter, clock=columns.clock)
    if any(peak.period for peak in data.peaks):
        document["periods"] = [
            peak.period and {"period": str(peak.period), "charge": peak.charge}
            for peak in data.peaks
        ]
    for energy in EnergyPrice:
        if numbers := [number for number, peak in enumerate(data.peaks) if peak.energy is energy]:
            document.setdefault("energy_peaks", {})[energy.value] = numbers
    return document


def with_axes_from_json(data: InstanceData, document: Any, times: TimeAxis | None) -> InstanceData:
    """Check the axes against the rest of the instance, and add them to it."""
    fields = checked_object(document, "axes", (), ("rows", "columns", "periods", "energy_peaks"))
    if "periods" in fields:
        data = replace(data, stated_peaks=_in_periods(data.peaks, fields["periods"]))
    if "energy_peaks" in fields:
        data = replace(data, stated_peaks=_pricing_energy(data.peaks, fields["energy_peaks"]))
    rows = _rows(fields["rows"], data) if "rows" in fields else None
    columns = _columns(fields["columns"], data.n_resources) if "columns" in fields else None
    if times is not None:
        check_time_axis(times, data.n_resources)
        columns = replace(columns or data.columns, instants=Axis.of(times.instants))
    row_machines = rows.machines.labels if rows else ()
    if row_machines != (columns.machines.labels if columns else ()):
        raise InputError("axes: the rows and the columns must list the same machines.")
    spans = [*rows.starts.labels, *rows.ends.labels] if rows else []
    _check_alike([*spans, *(times.instants if times else ())], "axes")
    return replace(data, stated_rows=rows, stated_columns=columns)


def time_axis_to_json(axis: TimeAxis) -> dict[str, Any]:
    return {"resources": axis.resources, "instants": list(map(_plain, axis.instants))}


def time_axis_from_json(axis: Any) -> TimeAxis:
    fields = checked_object(axis, "time_axis", ("resources", "instants"))
    resources = checked_names(fields["resources"], "time_axis resources")
    instants = _instants(fields["instants"], "time_axis instants")
    _check_alike(list(instants), "time_axis instants")
    return TimeAxis(resources, instants)


def checked_names(names: Any, field: str) -> tuple[Name, ...]:
    if not isinstance(names, list):
        raise InputError(f"{field} must be a list of names, not {names!r:.40}.")
    for index, name in enumerate(names):
        if type(name) not in (str, int):
            raise InputError(f"{field}[{index}] is {name!r:.40}; a name is text or a whole number.")
    return tuple(names)


def _axes_fields(axes: RowAxes | ColumnAxes, keys: tuple[str, ...], **flags: Any) -> dict[str, Any]:
    fields = {}
    for key in keys:
        axis = getattr(axes, key)
        if axis is not None and axis.labels:
            fields[key] = {"labels": list(map(_plain, axis.labels)), "codes": axis.codes.tolist()}
    return fields | {key: value for key, value in flags.items() if value}


def _meter_fields(meter: Meter) -> dict[str, Any]:
    defaults = asdict(Meter("", ""))
    stated = {key: value for key, value in asdict(meter).items() if value != defaults[key]}
    return {"kind": meter.kind, "load": meter.load} | stated


def _plain(label: Any) -> Any:
    return label.isoformat() if isinstance(label, datetime) else label


def _in_periods(peaks: tuple[PaidPeak, ...], periods: Any) -> tuple[PaidPeak, ...]:
    if not isinstance(periods, list) or len(periods) != len(peaks):
        raise InputError(
            f"axes periods must be a list with an entry for each of {len(peaks)} peaks."
        )
    return tuple(
        peak if entry is None else _in_period(peak, entry, f"axes periods[{index}]")
        for index, (peak, entry) in enumerate(zip(peaks, periods, strict=True))
    )


def _pricing_energy(peaks: tuple[PaidPeak, ...], document: Any) -> tuple[PaidPeak, ...]:
    place, marked = "axes energy_peaks", list(peaks)
    keys = tuple(energy.value for energy in EnergyPrice)
    for key, numbers in checked_object(document, place, (), keys).items():
        for number in positions(numbers, f"{place} {key}").tolist():
            if number >= len(peaks):
                raise InputError(f"{place} {key} holds {number}, but there are {len(peaks)} peaks.")
            marked[number] = replace(peaks[number], energy=EnergyPrice(key))
    return tuple(marked)


def _in_period(peak: PaidPeak, entry: Any, place: str) -> PaidPeak:
    fields = checked_object(entry, place, ("period",), ("charge",))
    charge = None if fields.get("charge") is None else str(fields["charge"])
    try:
        return replace(peak, charge=charge, period=Period.called(str(fields["period"])))
    except ValueError:
        raise InputError(
            f"{place} period is {fields['period']!r:.40}; write 2024-03 or 2024-03-31."
        ) from None


def _rows(document: Any, data: InstanceData) -> RowAxes:
    place = "axes rows"
    fields = checked_object(document, place, (), (*_ROW_AXES, "named_by_time"))
    rows = RowAxes(
        _axis(fields, "alternatives", place, data.n_rows, checked_names),
        _axis(fields, "machines", place, data.n_rows, _machine_names),
        _axis(fields, "starts", place, data.n_rows, _instants),
        _axis(fields, "ends", place, data.n_rows, _instants, gaps=True),
        _flag(fields, "named_by_time", place),
    )
    if (rows.named_by_time or rows.ends.labels) and data.n_rows and not rows.starts.labels:
        raise InputError(f"{place} lacks the key 'starts'.")
    if rows.make_names and not data.has_modes:
        raise InputError(f"{place} describes modes, but the instance lacks the key 'modes'.")
    return rows


def _columns(document: Any, count: int) -> ColumnAxes:
    place = "axes columns"
    required = ("kinds",) if count else ()
    fields = checked_object(document, place, required, (*_COLUMN_AXES, "meter", "clock"))
    by_quarter: dict[str, Any] = {
        key: _axis(fields, key, place, count, _numbers, gaps=True)
        for key in _METER_AXES
        if key in fields
    }
    return ColumnAxes(
        _axis(fields, "kinds", place, count, checked_names),
        _axis(fields, "machines", place, count, _machine_names, gaps=True),
        Axis.unlabelled(count),
        _meter(fields["meter"], f"{place} meter") if "meter" in fields else None,
        _flag(fields, "clock", place),
        **by_quarter,
    )


def _meter(document: Any, place: str) -> Meter:
    lists = ("demand_kinds", "energy_kinds", "left_out")
    fields = checked_object(document, place, ("kind", "load"), (*lists, "kilowatts"))
    kind, load = checked_names([fields["kind"], fields["load"]], place)
    demand, energy, left_out = (checked_names(fields.get(k, []), f"{place} {k}") for k in lists)
    kilowatts = float(amounts(fields.get("kilowatts", 1), f"{place} kilowatts", ndim=0))
    return Meter(kind, load, demand, energy, kilowatts, tuple(map(str, left_out)))


def _numbers(values: Any, field: str) -> tuple[float, ...]:
    return tuple(signed_amounts(values, field).tolist())


def _axis(
    fields: dict[str, Any],
    key: str,
    place: str,
    length: int,
    read_labels: Callable[[Any, str], tuple[Any, ...]],
    *,
    gaps: bool = False,
) -> Axis[Any]:
    """Read one axis. With ``gaps``, some rows or columns may have no label on it."""
    if key not in fields:
        return Axis.unlabelled(length)
    place = f"{place} {key}"
    parts = checked_object(fields[key], place, ("labels", "codes"))
    labels, codes = read_labels(parts["labels"], f"{place} labels"), parts["codes"]
    if len(Axis.of(labels).labels) < len(labels):
        raise InputError(f"{place} labels holds a label twice.")
    if not isinstance(codes, list) or len(codes) != length:
        raise InputError(f"{place} codes must be a list of {length} positions.")
    least = UNLABELLED if gaps else 0
    for index, code in enumerate(codes):
        if type(code) is not int or not least <= code < len(labels):
            raise InputError(
                f"{place} codes[{index}] is {code!r:.40}; "
                f"it must be a whole number from {least} to {len(labels) - 1}."
            )
    return Axis(labels, np.array(codes, dtype=np.int32))


def _flag(fields: dict[str, Any], key: str, place: str) -> bool:
    value = fields.get(key, False)
    if not isinstance(value, bool):
        raise InputError(f"{place} {key} is {value!r:.40}; it must be true or false.")
    return value


def _machine_names(names: Any, field: str) -> tuple[str, ...]:
    return tuple(map(str, checked_names(names, field)))


def _instants(values: Any, field: str) -> tuple[Instant, ...]:
    if not isinstance(values, list):
        raise InputError(f"{field} must be a list.")
    return tuple(_instant(value, field) for value in values)


def _instant(value: Any, field: str) -> Instant:
    try:
        if isinstance(value, str):
            return datetime.fromisoformat(value)
        if np.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{field} holds {value!r:.40}, which is no number or ISO time.")


def _check_alike(instants: list[Instant], field: str) -> None:
    kinds = {(type(time), getattr(time, "tzinfo", None) is None) for time in instants}
    if len(kinds) > 1:
        raise InputError(f"{field} mixes numbers, local times and times with a zone.")
