"""The stored form of a result, ``smvs-result/1`` to ``/4``, and of a proof of infeasibility."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from smvs_models import InfeasibleError, InputError, Instance
from smvs_models.base.arrays import Floats, Ints, frozen
from smvs_models.instance import checked_instance
from smvs_models.io.atomic import atomic_write
from smvs_models.io.json_text import checked_object, dump_json, load_json

from .certificate_file import certificate_from_dict, certificate_to_dict
from .fingerprint import fingerprint
from .guarantees import Guarantee
from .json_fields import array, keyed, listed, names, number, text
from .outcome import GAP_TOLERANCE, rounding_noise
from .result import (
    FORMATS,
    NAME_FIELDS,
    NUMBER_FIELDS,
    Improvement,
    Result,
    Status,
    describe_instance,
    result_format,
)

_REQUIRED = ("format", "instance", "status", "method", *NUMBER_FIELDS, *NAME_FIELDS)
_OPTIONAL = ("requested_gap", "guarantee", "notes", "details", "history", "certificate")
_WIDER = ("mode_cost", "peaks", "mode_rows", "mode_names")
_SHARES = ("share_rows", "shares")
INFEASIBLE_FORMAT = "smvs-infeasible/1"
REPLAY_FORMAT = "smvs-replay/1"


class MismatchError(InputError):
    """A well-formed result does not belong to the instance, or contradicts itself."""


def write_result(result: Result | InfeasibleError, path: str | os.PathLike[str]) -> None:
    """Write a result, or an `InfeasibleError` with its proof, as JSON: whole or not at all."""
    if isinstance(result, InfeasibleError):
        return write_json(infeasibility_to_dict(result), path)
    if not isinstance(result, Result):
        raise InputError(f"write_result takes a Result and then a path, not {result!r:.40}.")
    return write_json(result.to_dict(), path)


def infeasibility_to_dict(error: InfeasibleError) -> dict[str, Any]:
    """Return the stored form of a proof that no schedule fits."""
    if error.certificate is None:
        raise InputError(
            "The InfeasibleError carries no proof. Solve with proof=True, and with time for it."
        )
    return {
        "format": INFEASIBLE_FORMAT,
        "instance": describe_instance(error.instance),
        "reason": str(error),
        "certificate": certificate_to_dict(error.certificate),
    }


def claim_from_dict(document: Any, instance: Instance) -> Result | InfeasibleError:
    """Undo `Result.to_dict` or `infeasibility_to_dict`."""
    if not isinstance(document, dict) or document.get("format") != INFEASIBLE_FORMAT:
        return result_from_dict(document, instance)
    stored = checked_object(document, "The proof", ("format", "instance", "reason", "certificate"))
    error = InfeasibleError(text(stored["reason"], "reason"))
    error.certificate, error.instance = certificate_from_dict(stored["certificate"]), instance
    require_same_instance(stored["instance"], instance)
    return error


def read_claim(path: str | os.PathLike[str], instance: Instance) -> Result | InfeasibleError:
    """Read a stored result, or a stored proof that no schedule fits."""
    document = load_json(path)
    with _naming(path):
        return claim_from_dict(document, instance)


def read_result(path: str | os.PathLike[str], instance: Instance) -> Result:
    """Read a stored result of ``instance``. Its figures are taken as written: see `verify`.

    Raises
    ------
    InputError
        If the file is malformed, or the result is for another instance.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_result takes a path and then an instance, not {path!r:.40}.")
    checked_instance(instance)
    document = load_json(path)
    with _naming(path):
        return result_from_dict(document, instance)


def read_schedule(path: str | os.PathLike[str], instance: Instance) -> Any:
    """Read just the decisions, which make a start even after the prices have changed."""
    document = load_json(path)
    with _naming(path):
        stored = _fields(document)
        if "machines" in stored and instance.data.shown_fleet:
            return _assignment_on_fleet(stored, instance)
        if "shares" in stored and instance.data.portions:
            return instance.data.portions.solution(_shares(stored, instance))
        if "modes" not in instance.features or "mode_names" not in stored:
            return names(stored["rejected"], "rejected")
        jobs, modes = (names(stored[key], key) for key in ("accepted", "mode_names"))
        if len(jobs) != len(modes):
            raise InputError("mode_names must have a name for each accepted job.")
        return dict(zip(jobs, modes, strict=True))


def _assignment_on_fleet(stored: Mapping[str, Any], instance: Instance) -> dict[Any, Any]:
    jobs, modes = (names(stored[key], key) for key in ("accepted", "mode_names"))
    machines = [name for name in listed(stored["machines"], "machines") if name is not None]
    if not len(jobs) == len(modes) == len(machines):
        raise InputError("mode_names and machines must have a name for each accepted job.")
    choices = zip(modes, machines, strict=True) if instance.data.has_modes else machines
    return dict(zip(jobs, choices, strict=True))


def write_json(document: Any, path: str | os.PathLike[str]) -> None:
    """Write strict JSON atomically."""
    content = dump_json(document) + "\n"
    with atomic_write(path) as temporary:
        temporary.write_text(content, encoding="utf-8")


def result_from_dict(document: Any, instance: Instance) -> Result:
    """Undo `Result.to_dict`."""
    stored = _fields(document)
    figures: dict[str, Any] = {field: number(stored[field], field) for field in NUMBER_FIELDS}
    figures |= {field: names(stored[field], field) for field in NAME_FIELDS}
    if text(stored["status"], "status") not in list(Status):
        raise InputError(f"status is {stored['status']!r:.40}, not one of: {', '.join(Status)}.")
    if stored.get("requested_gap") is not None:
        figures["requested_gap"] = number(stored["requested_gap"], "requested_gap")
    figures |= {
        "status": Status(stored["status"]),
        "method": text(stored["method"], "method"),
        "guarantee": _guarantee(stored.get("guarantee")),
        "certificate": certificate_from_dict(stored.get("certificate")),
        "history": tuple(
            Improvement(*map(float, array(entry, f"history[{k}]", (3,))))
            for k, entry in enumerate(listed(stored.get("history", []), "history"))
        ),
        "notes": tuple(text(note, "A note") for note in listed(stored.get("notes", []), "notes")),
        "details": dict(keyed(stored.get("details", {}), "details")),
    }
    require_same_instance(stored["instance"], instance)
    if figures["certificate"] and figures["certificate"].bound != stored["certificate"]["bound"]:
        raise MismatchError("The certificate's bound is not the least bound of its cases.")
    try:
        mask = instance.mask(figures["rejected"])
    except InputError as error:
        raise MismatchError(str(error)) from None
    if stored["format"] != result_format(instance, figures["certificate"]):
        raise MismatchError(
            f"A result of this instance cannot have the format {stored['format']!r}, given its "
            "certificate."
        )
    if bool(instance.features) != ("mode_rows" in stored):
        raise MismatchError("mode_rows belongs to just the results with maximums, peaks or modes.")
    if (instance.data.portions is None) == ("shares" in stored):
        raise MismatchError("shares belongs to just the results with flexible jobs.")
    if not instance.features:
        return Result(**figures, rejected_mask=frozen(mask), instance=instance)
    rows = array(stored["mode_rows"], "mode_rows", (instance.n_jobs,))
    check_mode_rows(instance, rows)
    figures |= {
        "mode_rows": frozen(rows.astype(np.int64)),
        "mode_cost": number(stored["mode_cost"], "mode_cost"),
        "shares": _shares(stored, instance) if "shares" in stored else None,
        "machines": _machines(stored, instance),
    }
    result = Result(**figures, rejected_mask=frozen(mask), instance=instance)
    _check_derived_fields(stored, result)
    return result


def _shares(stored: Mapping[str, Any], instance: Instance) -> Floats:
    """Only the rows that run are stored."""
    count = len(listed(stored["shares"], "shares"))
    rows, values = (array(stored[key], key, (count,)) for key in _SHARES)
    shares = np.zeros(instance.data.n_rows)
    if not np.isin(rows, np.arange(len(shares))).all() or len(np.unique(rows)) < count:
        raise MismatchError("share_rows must name rows of the loads, each at most once.")
    if ((values < 0) | (values > 1)).any():
        raise MismatchError("A share is not from 0 to 1.")
    shares[rows.astype(np.int64)] = values
    return frozen(shares)


def _machines(stored: Mapping[str, Any], instance: Instance) -> Ints | None:
    fleet = instance.data.fleet
    if (fleet is None) == ("machines" in stored):
        raise MismatchError("machines belongs to just the results on a fleet.")
    if fleet is None:
        return None
    stated = listed(stored["machines"], "machines")
    numbers = [-1 if name is None else fleet.types.find(text(name, "A machine")) for name in stated]
    if len(numbers) != instance.n_jobs or None in numbers:
        raise MismatchError("machines must give each job null or one of the fleet's machines.")
    return frozen(np.array(numbers, dtype=np.int64))


def check_mode_rows(instance: Instance, rows: Any) -> None:
    """Raise `MismatchError` unless each job has −1 or one of its own rows."""
    owners = instance.modes.jobs
    known = np.shape(rows) == (instance.n_jobs,) and np.isin(rows, np.arange(-1, len(owners))).all()
    if not known or (owners[rows[rows >= 0].astype(np.int64)] != np.flatnonzero(rows >= 0)).any():
        raise MismatchError("mode_rows must give each job −1 or one of its own rows of the loads.")


def _check_derived_fields(stored: Mapping[str, Any], result: Result) -> None:
    """Names and levels are stored for other programs; here they follow from the rows."""
    mode_names = tuple(result.instance.assignment(result.mode_rows).values())
    same_rows = np.array_equal(stored["mode_rows"], result.mode_rows)
    if not same_rows or names(stored["mode_names"], "mode_names") != mode_names:
        raise MismatchError("mode_rows, mode_names and the rejected jobs do not agree.")
    peaks = [
        checked_object(peak, f"peaks[{k}]", ("level", "cost"), ("name",))
        for k, peak in enumerate(listed(stored["peaks"], "peaks"))
    ]
    stated = [number(peak[key], f"A peak's {key}") for peak in peaks for key in ("level", "cost")]
    actual = [figure for peak in result.peaks for figure in peak[1:]]
    noise = rounding_noise(result.instance)
    if len(stated) != len(actual) or not np.allclose(stated, actual, GAP_TOLERANCE, noise):
        raise MismatchError("The peaks' levels and costs are not those of the schedule.")


def require_same_instance(description: Any, instance: Instance) -> None:
    """Raise `MismatchError` unless `describe_instance` gave this for the same numbers."""
    stated = checked_object(
        description, "instance", ("n_jobs", "n_resources", "fingerprint"), ("name",)
    )
    shape = [number(stated[key], f"instance.{key}") for key in ("n_jobs", "n_resources")]
    if shape != [instance.n_jobs, instance.n_resources]:
        raise MismatchError(
            f"The result is for another instance, with {shape[0]:,.0f} jobs and {shape[1]:,.0f} "
            f"resources; this one has {instance.n_jobs:,} and {instance.n_resources:,}."
        )
    if text(stated["fingerprint"], "instance.fingerprint") != fingerprint(instance):
        raise MismatchError(
            "The result is for another instance: the loads, prices, limits or mandatory jobs "
            "differ. A table must be read with the options that it was solved with."
        )


def _fields(document: Any) -> Mapping[str, Any]:
    if isinstance(document, dict) and document.get("format") == REPLAY_FORMAT:
        document = document.get("plan")
    found = document.get("format") if isinstance(document, dict) else None
    if found not in FORMATS:
        has = "no format" if found is None else f"the format {found!r:.40}"
        raise InputError(
            f"This is not a result: it has {has}, and {' or '.join(map(repr, FORMATS))} is needed."
        )
    simple, _, with_proof, site = FORMATS
    wider = not document.keys().isdisjoint(_WIDER) if found == with_proof else found != simple
    flexible = found == site and not document.keys().isdisjoint(_SHARES)
    required = _REQUIRED + _WIDER * wider + _SHARES * flexible
    return checked_object(
        document, "The result", required, _OPTIONAL + ("machines",) * (found == site)
    )


def _guarantee(document: Any) -> Guarantee | None:
    if document is None:
        return None
    stored = checked_object(document, "guarantee", ("ratio", "additive"))
    return Guarantee(**{key: number(value, f"guarantee.{key}") for key, value in stored.items()})


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None
