"""Reading a set of jobs that a user gives as a mask, or as a list of the jobs."""

from collections.abc import Callable, Mapping, Set
from typing import Any, TypeAlias

import numpy as np

from .arrays import Mask, as_list, pandas_index
from .errors import InputError, warn

#: Gives the position of the job with a name, or raises `InputError`.
Locator: TypeAlias = Callable[[Any], int]

_ADVICE = "To say which you mean, give a mask as booleans, or the jobs as a set."


def job_mask(given: Any, n_jobs: int | None, field: str, position: Locator | None = None) -> Mask:
    """Return a set of jobs as a boolean array, with a warning if it could mean another set.

    One boolean for each job is a mask, and so is one 0 or 1 for each job. A caller that also takes
    a list of jobs gives ``position``. One that does not may leave ``n_jobs`` as None, for any size.
    """
    is_boolean = type(given) is np.ndarray and given.dtype == bool and given.ndim == 1
    if is_boolean and n_jobs in (None, len(given)):
        return given  # type: ignore[no-any-return]
    entries = as_list(given, field)
    if position is None or n_jobs is None:
        return _mask_only(given, entries, n_jobs, field)
    if _means_mask(given, entries, n_jobs, field, position):
        return _in_job_order(np.array(entries, dtype=bool), pandas_index(given), field, position)
    mask = np.zeros(n_jobs, dtype=bool)
    mask[[position(name) for name in entries]] = True
    return mask


def _mask_only(given: Any, entries: list[Any], n_jobs: int | None, field: str) -> Mask:
    if not _are_flags(given, entries):
        raise InputError(
            f"{field} must be a mask, with True or False for each job, not {given!r:.40}."
        )
    _check_length(entries, n_jobs, field)
    if _are_integers(entries) and len(set(entries)) == len(entries):
        warn(
            f"{field} is read as a mask, though {_text(entries)} could be positions of jobs. "
            "Give booleans to make that clear."
        )
    return np.array(entries, dtype=bool)


def _means_mask(given: Any, entries: list[Any], n_jobs: int, field: str, position: Locator) -> bool:
    if not entries or not _are_flags(given, entries):
        return False
    distinct = set(entries)
    repeats = len(distinct) < len(entries)
    if not all(_is_job(entry, position) for entry in distinct):
        if len(entries) != n_jobs and _are_integers(entries) and not repeats:
            return False  # The caller will say which job is unknown.
        _check_length(entries, n_jobs, field)
        return True

    # From here on, both readings are possible, since 0 and 1 are names of jobs.
    if len(entries) != n_jobs:
        if len(entries) > 2:
            warn(
                f"{field} is read as a list of jobs with repeats: it has {len(entries)} entries, "
                f"and a mask would have {n_jobs}. {_ADVICE}"
            )
        return False
    if repeats:
        warn(f"{field} is read as a mask, though its 0s and 1s could name jobs. {_ADVICE}")
        return True
    # Results list their jobs in tuples, and people write them in rising order.
    plainly_jobs = isinstance(given, tuple) or (isinstance(given, list) and given == sorted(given))
    if not plainly_jobs:
        warn(
            f"{field} is read as a list of jobs, though {_text(entries)} could be a mask. {_ADVICE}"
        )
    return False


def _in_job_order(flags: Mask, labels: Any, field: str, position: Locator) -> Mask:
    """Match a Series by its labels, unless they are pandas' default ones or name no job."""
    if labels is None or labels.tolist() == list(range(len(labels))):
        return flags
    if not any(_is_job(label, position) for label in labels):
        return flags
    places = [position(label) for label in labels]
    if len(set(places)) < len(places):
        raise InputError(f"{field} has a job twice in its index.")
    return flags[np.argsort(places)]


def _are_flags(given: Any, entries: list[Any]) -> bool:
    """Tell whether this is a sequence of booleans, or of zeros and ones."""
    if isinstance(given, Set | Mapping | range):
        return False
    numbers = (int, float, np.bool_, np.number)
    return all(isinstance(entry, numbers) and entry in (0, 1) for entry in entries)


def _are_integers(entries: list[Any]) -> bool:
    whole = (isinstance(each, int | np.integer) and type(each) is not bool for each in entries)
    return bool(entries) and all(whole)


def _is_job(name: Any, position: Locator) -> bool:
    try:
        position(name)
    except InputError:
        return False
    return True


def _check_length(entries: list[Any], n_jobs: int | None, field: str) -> None:
    if n_jobs is not None and len(entries) != n_jobs:
        raise InputError(
            f"{field} is a mask of length {len(entries)}, but there are {n_jobs} jobs."
        )


def _text(entries: list[Any]) -> str:
    return str([int(entry) for entry in entries])
