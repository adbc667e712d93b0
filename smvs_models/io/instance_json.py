"""Instance files: ``smvs/1``, ``/2`` with maximums, peaks and modes, and ``/3`` with the rest."""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Matrix, amounts, is_sparse, positions
from ..base.errors import InputError
from ..instance import Instance
from ..model.arguments import checked_data
from ..model.changes import with_axes_from_names
from ..model.data import InstanceData
from ..model.modes import Modes, stated_names
from ..model.peak_curve import PeakCurve
from ..model.peaks import PaidPeak, Peak
from .axes_json import (
    axes_to_json,
    checked_names,
    time_axis_from_json,
    time_axis_to_json,
    with_axes_from_json,
)
from .fleet_json import fleet_to_json, with_fleet_from_json
from .json_text import checked_object
from .penalty_json import penalty_from_json, penalty_to_json

_REQUIRED = ("format", "loads", "penalty")
_SIMPLE = ("name", "jobs", "resources", "weights", "mandatory")
_WIDER = (*_SIMPLE, "max_loads", "peaks", "modes")
_SITE = ("base_loads", "constant", "portions", "portion_groups", "partial")
_CURVE_KEYS = ("breakpoints", "slopes", "jumps", "value")
#: The optional keys of each format, from the earliest.
_KEYS = {
    "smvs/1": (*_SIMPLE, "time_axis"),
    "smvs/2": (*_WIDER, "time_axis"),
    "smvs/3": (*_WIDER, "time_axis", "axes", *_SITE, "fleet"),
}


def format_of(instance: Instance) -> str:
    """Return the earliest format that holds an instance."""
    if set(instance.features) - set(_WIDER) or _needs_axes(instance):
        return "smvs/3"
    return "smvs/2" if instance.features else "smvs/1"


def _needs_axes(instance: Instance) -> bool:
    """Earlier formats leave machines and times to be read from names, which may mislead."""
    data = instance.data
    if data.stated_rows is not None:
        return True
    named = with_axes_from_names(data, instance.time_axis)
    periods = [[peak.period for peak in each.peaks] for each in (named, data)]
    same = named.stated_columns == data.stated_columns and periods[0] == periods[1]
    return named.stated_rows is not None or not same


def instance_from_json(document: Any) -> Instance:
    """Build an instance from a parsed document."""
    fields = _checked_keys(document)
    in_names = fields.pop("format") != "smvs/3"
    axes, times = fields.pop("axes", {}), fields.pop("time_axis", None)
    fleet = fields.pop("fleet", None)
    data = _data(fields)
    times = None if times is None else time_axis_from_json(times)
    if in_names:
        return Instance.from_data(with_axes_from_names(data, times))
    data = with_axes_from_json(data, axes, times)
    return Instance.from_data(data if fleet is None else with_fleet_from_json(data, fleet))


def _checked_keys(document: Any) -> dict[str, Any]:
    stated = document.get("format", "smvs/3") if isinstance(document, dict) else "smvs/3"
    if not isinstance(stated, str) or stated not in _KEYS:
        kind = "a result, not an instance" if "result" in str(stated) else "not known"
        known = ", ".join(map(repr, _KEYS))
        raise InputError(f"The format {stated!r:.40} is {kind}; expected one of {known}.")
    every_key = tuple(dict.fromkeys(chain(*_KEYS.values())))
    fields = checked_object(document, "The instance", _REQUIRED, every_key)
    for key in fields:
        if key not in (*_REQUIRED, *_KEYS[stated]):
            needed = next(name for name, keys in _KEYS.items() if key in keys)
            raise InputError(
                f"The key {key!r} needs the format {needed!r}, but this file states {stated!r}."
            )
    return fields


def _data(fields: dict[str, Any]) -> InstanceData:
    for key in ("jobs", "resources", "mandatory", "partial"):
        checked_names(fields.get(key, []), key)
    loads = fields.pop("loads")
    penalty = penalty_from_json(fields.pop("penalty"))
    if "modes" in fields:
        modes = checked_object(fields["modes"], "modes", ("jobs",), ("costs", "names"))
        checked_names(modes.get("names", []), "modes names")
        fields["modes"] = Modes(**modes)
    if "peaks" in fields:
        fields["peaks"] = _peaks(fields["peaks"], fields.get("resources"))
    groups = fields.pop("portion_groups", None)
    data = checked_data(_sparse(loads) if isinstance(loads, dict) else loads, penalty, **fields)
    if groups is None:
        return data
    groups = positions(groups, "portion_groups")
    if data.portions is None or len(groups) != data.n_rows:
        raise InputError("portion_groups needs portions, and a number for each row of the loads.")
    return replace(data, portion_groups=np.unique(groups, return_inverse=True)[1])


def instance_to_json(instance: Instance) -> dict[str, Any]:
    """Return the document of an instance, leaving out what has its default value."""
    penalty = penalty_to_json(instance.penalty)
    # With no jobs, only the weights show how many resources there are.
    weighted = (instance.weights != 1).any() or instance.n_jobs == 0
    numbered_jobs = instance.jobs == tuple(range(instance.n_jobs))
    numbered_resources = instance.resources == tuple(range(instance.n_resources))
    stated = format_of(instance)
    fields: dict[str, Any] = {
        "format": stated,
        "name": instance.name,
        "jobs": None if numbered_jobs else instance.jobs,
        "resources": None if numbered_resources else instance.resources,
        "weights": instance.weights if weighted else None,
        "mandatory": instance.mandatory or None,
    }
    if stated == "smvs/3":
        fields["axes"] = axes_to_json(instance.data)
    if instance.time_axis is not None:
        fields["time_axis"] = time_axis_to_json(instance.time_axis)
    loads = _sparse_fields(instance.loads) if is_sparse(instance.loads) else instance.loads
    return _stated(
        **fields,
        loads=loads,
        penalty=penalty,
        **_wider_fields(instance.data),
        **_site_fields(instance.data),
        fleet=instance.data.fleet and fleet_to_json(instance.data.fleet),
    )


def _wider_fields(data: InstanceData) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if modes := data.stated_modes:
        costs = modes.costs if modes.costs.any() else None
        fields["modes"] = _stated(jobs=modes.jobs, costs=costs, names=stated_names(modes))
    if {"peaks", "max_loads"} & set(data.features):
        fields["peaks"] = [_peak_fields(peak) for peak in data.peaks]
    if data.stated_max_loads is not None:
        fields["max_loads"] = [None if most == np.inf else most for most in data.max_loads.tolist()]
    return fields


def _peak_fields(peak: PaidPeak) -> dict[str, Any]:
    curve = peak.curve and {key: getattr(peak.curve, key) for key in _CURVE_KEYS}
    return _stated(name=peak.name, price=peak.price, resources=peak.members, curve=curve)


def _site_fields(data: InstanceData) -> dict[str, Any]:
    portions, partial = data.stated_portions, data.stated_partial
    return {
        "base_loads": data.stated_base_loads,
        "constant": data.stated_constant,
        "portions": None
        if portions is None
        else [None if p != p else p for p in portions.tolist()],
        "portion_groups": data.portion_groups,
        "partial": None if partial is None else data.schedules.names(partial),
    }


def _stated(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _peaks(entries: Any, names: list[Any] | None) -> list[Peak]:
    if not isinstance(entries, list):
        raise InputError(f"peaks must be a list of objects, not {entries!r:.40}.")
    peaks = []
    for number, entry in enumerate(entries):
        place = f"peaks[{number}]"
        fields = checked_object(entry, place, (), ("name", "price", "resources", "curve"))
        if "resources" in fields:
            members = positions(fields["resources"], f"{place} resources").tolist()
            if names is not None and max(members, default=-1) >= len(names):
                raise InputError(
                    f"{place} resources holds {max(members)}, but there are {len(names)} "
                    "resources (positions start at 0)."
                )
            fields["resources"] = members if names is None else [names[i] for i in members]
        try:
            if "curve" in fields:
                curve = checked_object(fields["curve"], "curve", _CURVE_KEYS[:2], _CURVE_KEYS[2:])
                fields["curve"] = PeakCurve(**curve)
            peaks.append(Peak(**fields))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return peaks


def _sparse_fields(loads: Matrix) -> dict[str, Any]:
    def by_job(flat: list[Any]) -> list[list[Any]]:
        ends = loads.indptr.tolist()
        return [flat[ends[job] : ends[job + 1]] for job in range(loads.shape[0])]

    return {
        "n_resources": loads.shape[1],
        "columns": by_job(loads.indices.tolist()),
        "values": by_job(loads.data.tolist()),
    }


def _sparse(loads: dict[str, Any]) -> Matrix:
    from scipy.sparse import csr_array

    fields = checked_object(loads, "loads", ("n_resources", "columns", "values"))
    width = int(positions([fields["n_resources"]], "loads n_resources")[0])
    limits.check_limit(width, limits.MAX_RESOURCES, "resources")
    for key in ("columns", "values"):
        if not isinstance(fields[key], list) or not all(isinstance(r, list) for r in fields[key]):
            raise InputError(f"loads {key} must hold one list for each job.")
    lengths = list(map(len, fields["columns"]))
    if lengths != list(map(len, fields["values"])):
        raise InputError("loads columns and values must hold lists of the same lengths.")
    columns = positions(list(chain.from_iterable(fields["columns"])), "loads columns")
    values = amounts(list(chain.from_iterable(fields["values"])), "loads values")
    if columns.max(initial=-1) >= width:
        raise InputError(f"loads columns holds {columns.max()}, but n_resources is {width}.")
    return csr_array((values, columns, np.cumsum([0, *lengths])), shape=(len(lengths), width))
