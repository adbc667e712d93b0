"""The ``smvs/1`` format, and ``smvs/2``, which adds maximum loads, peaks and modes."""

from datetime import datetime
from itertools import chain
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Matrix, amounts, is_sparse, positions
from ..base.errors import InputError
from ..instance import Instance
from ..intervals.axis import Instant, TimeAxis
from ..model.modes import Modes
from ..model.peaks import Peak
from .json_text import checked_object
from .penalty_json import penalty_from_json, penalty_to_json

FORMATS = ("smvs/1", "smvs/2")
_WIDER = ("max_loads", "peaks", "modes")
_REQUIRED = ("format", "loads", "penalty")
_OPTIONAL = ("name", "jobs", "resources", "weights", "mandatory", "time_axis")


def format_of(instance: Instance) -> str:
    """Return the earliest format that holds an instance."""
    return FORMATS[bool(instance.features)]


def instance_from_json(document: Any) -> Instance:
    """Build an instance from a parsed document."""
    stated = document.get("format", FORMATS[1]) if isinstance(document, dict) else FORMATS[1]
    if stated not in FORMATS:
        kind = "a result, not an instance" if "result" in str(stated) else "not known"
        raise InputError(f"The format {stated!r:.40} is {kind}; expected 'smvs/1' or 'smvs/2'.")
    fields = checked_object(document, "The instance", _REQUIRED, _OPTIONAL + _WIDER)
    for key in (key for key in _WIDER if key in fields and stated == FORMATS[0]):
        raise InputError(
            f"The key {key!r} needs the format 'smvs/2', but this file states 'smvs/1'."
        )
    for key in ("jobs", "resources", "mandatory"):
        _check_names(fields.get(key, []), key)
    del fields["format"]
    loads, axis = fields.pop("loads"), fields.pop("time_axis", None)
    penalty = penalty_from_json(fields.pop("penalty"))
    if "modes" in fields:
        modes = checked_object(fields["modes"], "modes", ("jobs",), ("costs", "names"))
        _check_names(modes.get("names", []), "modes names")
        fields["modes"] = Modes(**modes)
    if "peaks" in fields:
        fields["peaks"] = _peaks(fields["peaks"], fields.get("resources"))
    instance = Instance(_sparse(loads) if isinstance(loads, dict) else loads, penalty, **fields)
    return instance if axis is None else instance.replace(time_axis=_time_axis(axis))


def instance_to_json(instance: Instance) -> dict[str, Any]:
    """Return the document of an instance, leaving out what has its default value."""
    penalty = penalty_to_json(instance.penalty)
    # With no jobs, only the weights show how many resources there are.
    weighted = (instance.weights != 1).any() or instance.n_jobs == 0
    numbered_jobs = instance.jobs == tuple(range(instance.n_jobs))
    numbered_resources = instance.resources == tuple(range(instance.n_resources))
    axis = instance.time_axis
    fields = {
        "format": format_of(instance),
        "name": instance.name,
        "jobs": None if numbered_jobs else instance.jobs,
        "resources": None if numbered_resources else instance.resources,
        "weights": instance.weights if weighted else None,
        "mandatory": instance.mandatory or None,
        "time_axis": None if axis is None else _axis_fields(axis),
        "loads": _sparse_fields(instance.loads) if is_sparse(instance.loads) else instance.loads,
        "penalty": penalty,
    }
    if instance._modes is not None:
        modes = instance.modes
        costs = modes.costs if modes.costs.any() else None
        fields["modes"] = _stated(jobs=modes.jobs, costs=costs, names=modes._names)
    if instance._peaks is not None or instance._max_loads is not None:
        fields["peaks"] = [
            _stated(name=p.name, price=p.price, resources=None if p.resources is None else members)
            for p, members in zip(instance.peaks, instance.data.peak_members, strict=True)
        ]
    if instance._max_loads is not None:
        fields["max_loads"] = [None if m == np.inf else m for m in instance.max_loads.tolist()]
    return _stated(**fields)


def _stated(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _peaks(entries: Any, names: list[Any] | None) -> list[Peak]:
    if not isinstance(entries, list):
        raise InputError(f"peaks must be a list of objects, not {entries!r:.40}.")
    peaks = []
    for number, entry in enumerate(entries):
        place = f"peaks[{number}]"
        fields = checked_object(entry, place, (), ("name", "price", "resources"))
        if "resources" in fields:
            members = positions(fields["resources"], f"{place} resources").tolist()
            if names is not None and max(members, default=-1) >= len(names):
                raise InputError(
                    f"{place} resources holds {max(members)}, but there are {len(names)} "
                    "resources (positions start at 0)."
                )
            fields["resources"] = members if names is None else [names[i] for i in members]
        try:
            peaks.append(Peak(**fields))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return peaks


def _check_names(names: Any, field: str) -> None:
    if not isinstance(names, list):
        raise InputError(f"{field} must be a list of names, not {names!r:.40}.")
    for index, name in enumerate(names):
        if type(name) not in (str, int):
            raise InputError(f"{field}[{index}] is {name!r:.40}; a name is text or a whole number.")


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


def _axis_fields(axis: TimeAxis) -> dict[str, Any]:
    instants = [t.isoformat() if isinstance(t, datetime) else t for t in axis.instants]
    return {"resources": axis.resources, "instants": instants}


def _time_axis(axis: Any) -> TimeAxis:
    fields = checked_object(axis, "time_axis", ("resources", "instants"))
    _check_names(fields["resources"], "time_axis resources")
    if not isinstance(fields["instants"], list):
        raise InputError("time_axis instants must be a list.")
    instants = tuple(map(_instant, fields["instants"]))
    if len({(type(t), getattr(t, "tzinfo", None) is None) for t in instants}) > 1:
        raise InputError("time_axis instants mixes numbers, local times and times with a zone.")
    return TimeAxis(tuple(fields["resources"]), instants)


def _instant(value: Any) -> Instant:
    try:
        if isinstance(value, str):
            return datetime.fromisoformat(value)
        if np.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"time_axis instants holds {value!r:.40}, which is no number or ISO time.")
