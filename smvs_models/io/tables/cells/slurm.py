"""The conventions of Slurm's accounting tables."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ....base.arrays import Mask
from ....base.errors import InputError, warn
from .bad_rows import left_out
from .grid import Column, Grid

_ID_NAMES = ("jobid", "jobidraw", "job", "id")
_STEP = re.compile(r"(\d[\d_+]*)\.(?:(\d+(?:\+\d*)?)|(ba|ex|in)[a-z]*\+?|[a-z]?\+)")
#: sacct cuts a value at its column's width, and ends it with a plus.
_CUT_ID = re.compile(r"\d[\d_+\[\-,%]*\+")
_STEP_NAMES = ("batch", "extern")
#: sacct leaves these empty for a step.
_ONLY_OF_JOBS = ("partition", "user", "uid", "qos", "timelimit", "priority")
_OWN_NAMES = {"alloccpus", "reqcpus", "ncpus", "nnodes", "reqmem", "maxrss", "jobidraw", "nodelist"}
TRACKABLE_RESOURCES = ("alloctres", "reqtres")
_OWN_NAMES |= set(TRACKABLE_RESOURCES)
#: A size per CPU is a request, and a job that waits has been allocated nothing.
_COUNTS = {
    "c": ("reqcpus", "alloccpus", "ncpus", "cpus"),
    "n": ("nnodes", "allocnodes", "reqnodes", "nodes"),
}
#: The trackable resources that are loads by default, unless one of these columns has them too.
_USUAL_RESOURCES = {"cpu": _COUNTS["c"], "mem": ("reqmem", "maxrss", "memory"), "gpu": ("gpus",)}


def is_slurm(grid: Grid) -> bool:
    """Tell whether the table has a header that only Slurm writes."""
    return any(c.name == "JOBID" or c.letters in _OWN_NAMES for c in grid.columns)


def count_column(grid: Grid, per: str) -> Column | None:
    """Return the column of CPUs (``c``) or of nodes (``n``) that a size such as 4Gc is per."""
    return _column(grid, *_COUNTS[per])


def without_steps(grid: Grid) -> Grid:
    """Leave out job steps (``41.batch``, ``41.0``), which run inside their job's allocation."""
    ids = _column(grid, *_ID_NAMES)
    if ids is not None:
        steps = _steps_by_id(grid, ids)
        if (is_slurm(grid) or ids.name == "JobID") and "+" in ids.lines:
            steps |= _steps_with_cut_ids(grid, ids, any_other=bool(steps.any()))
    else:
        steps = _steps_by_name(grid) & is_slurm(grid)
        if steps.any():
            warn(
                "The table has Slurm job steps but no JobID, so only those called batch or extern "
                "could be left out. Export it with sacct --allocations, or with JobID."
            )
    if steps.any() and steps.all():
        raise InputError("Every row is a Slurm job step. Export the jobs: sacct --allocations.")
    return left_out(grid, steps, "as Slurm job steps")


def with_runs_told_apart(grid: Grid) -> Grid:
    """Number the rows that share an ID: a job that was requeued, or IDs that were cut alike."""
    ids = _column(grid, "jobid", "jobidraw")
    if ids is None or not is_slurm(grid) or len(set(ids.texts)) == len(ids.texts):
        return grid
    seen: Counter[str] = Counter()
    names = []
    for text in ids.texts:
        seen[text] += 1
        names.append(f"{text} #{seen[text]}" if text and seen[text] > 1 else text)
    numbered = Column.of(ids.header, ids.position, names)
    grid = replace(grid, columns=[numbered if column is ids else column for column in grid.columns])
    n_repeats = len(names) - len(seen)
    return grid.noting(f"rows that repeat an ID, as after a requeue, are jobs too: {n_repeats:,}")


def with_trackable_resources(grid: Grid, named: Collection[str], *, guessing: bool) -> Grid:
    """Make columns of the keys in ``cpu=8,gres/gpu=1,mem=64G`` that are named, or usual loads.

    A job that has been allocated nothing has what it requested.
    """
    sources = [column for name in TRACKABLE_RESOURCES if (column := _column(grid, name))]
    if not sources:
        return grid
    cells = (next(filter(None, row), "") for row in zip(*(c.texts for c in sources), strict=True))
    rows = list(map(_trackable_resources, cells))
    wanted = {part.strip().casefold() for name in named for part in re.split("[,=*]", name)}
    if guessing:
        wanted |= {key for key, own in _USUAL_RESOURCES.items() if _column(grid, *own) is None}
    taken = {column.name.casefold() for column in grid.columns}
    keys = dict.fromkeys(key for row in rows for key in row if key in wanted - taken)
    added = [Column.of(key, sources[0].position, [r.get(key, "0") for r in rows]) for key in keys]
    notes = [f"{', '.join(keys)} taken from {sources[0].name}"] if keys else []
    return replace(grid, columns=[*grid.columns, *added]).noting(*notes)


def _trackable_resources(cell: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in cell.casefold().split(","))
    found = {key.strip(): value.upper() for key, _, value in pairs if value}
    if cell.endswith("+"):
        raise InputError(
            f"sacct has cut {cell!r:.40} at its column's width. Export with sacct --parsable2."
        )
    found |= {key.removeprefix("gres/"): value for key, value in found.items()}
    # Some clusters track only the kinds of GPU, as in gres/gpu:a100=2.
    kinds = [int(n) for key, n in found.items() if key.startswith("gpu:") and n.isdecimal()]
    return ({"gpu": str(sum(kinds))} if kinds else {}) | found


def _column(grid: Grid, *names: str) -> Column | None:
    columns = {column.letters: column for column in grid.columns}
    return next((columns[name] for name in names if name in columns), None)


def _steps_by_id(grid: Grid, ids: Column) -> Mask:
    steps = list(map(_STEP.fullmatch, ids.texts)) if "." in ids.lines else []
    # Elsewhere 41.1 may be an order's first line, so a number alone is not proof.
    if not steps or not (is_slurm(grid) or ids.name == "JobID" or any(s and s[3] for s in steps)):
        return np.zeros(len(grid.row_numbers), dtype=bool)
    jobs = set(ids.texts)
    return np.array([bool(step and (step[3] or step[1] in jobs)) for step in steps], dtype=bool)


def _steps_by_name(grid: Grid) -> Mask:
    names = _column(grid, "jobname")
    if names is None:
        return np.zeros(len(grid.row_numbers), dtype=bool)
    return np.array([text in _STEP_NAMES for text in names.texts], dtype=bool)


def _steps_with_cut_ids(grid: Grid, ids: Column, *, any_other: bool) -> Mask:
    """An ID that was cut before its dot does not show a step, but other columns may."""
    cut = np.array([_CUT_ID.fullmatch(text) is not None for text in ids.texts], dtype=bool)
    steps = cut & _steps_by_name(grid)
    telling = _column(grid, *_ONLY_OF_JOBS)
    if telling is not None and not telling.blank.all():
        return np.asarray(steps | (cut & telling.blank))
    if (unclear := cut & ~steps).any():
        row = int(unclear.argmax())
        doubt = (
            f"{grid.place(row, ids)}: sacct has cut the ID {ids.texts[row]!r:.40}, so the row may "
            "be a job or one of its steps."
        )
        advice = "Export with sacct --parsable2, or with JobID%30."
        if any_other or steps.any():
            raise InputError(f"{doubt} {advice}")
        if _column(grid, "jobname") is None:
            warn(f"{doubt} It counts as a job. {advice}")
    return np.asarray(steps)
