"""The conventions of Slurm's accounting tables."""

import re

import numpy as np

from ....base.errors import InputError, warn
from .bad_rows import left_out
from .grid import Column, Grid

_ID_NAMES = ("jobid", "jobidraw", "job", "id")
_STEP = re.compile(r"(\d[\d_+]*)\.(?:(\d+(?:\+\d*)?)|(ba|ex|in)[a-z]*\+?|[a-z]?\+)")
_STEP_NAMES = ("batch", "extern")
_OWN_NAMES = {"alloccpus", "reqcpus", "ncpus", "nnodes", "reqmem", "maxrss", "jobidraw", "nodelist"}
_COUNTS = {
    "c": ("alloccpus", "ncpus", "reqcpus", "cpus"),
    "n": ("nnodes", "allocnodes", "reqnodes", "nodes"),
}


def is_slurm(grid: Grid) -> bool:
    """Tell whether the table has a header that only Slurm writes."""
    return any(c.name == "JOBID" or c.letters in _OWN_NAMES for c in grid.columns)


def count_column(grid: Grid, per: str) -> Column | None:
    """Return the column of CPUs (``c``) or of nodes (``n``) that a size such as 4Gc is per."""
    columns = {column.letters: column for column in grid.columns}
    return next((columns[name] for name in _COUNTS[per] if name in columns), None)


def without_steps(grid: Grid) -> Grid:
    """Leave out job steps (``41.batch``, ``41.0``), which run inside their job's allocation."""
    columns = {column.letters: column for column in grid.columns}
    name = next((name for name in _ID_NAMES if name in columns), None)
    if name is not None and "." in columns[name].lines:
        ids = columns[name].texts
        steps = list(map(_STEP.fullmatch, ids))
        # Elsewhere 41.1 may be an order's first line, so a number alone is not proof.
        if is_slurm(grid) or columns[name].name == "JobID" or any(s and s[3] for s in steps):
            jobs = set(ids)
            rows = np.array([bool(step and (step[3] or step[1] in jobs)) for step in steps])
            if rows.all():
                raise InputError(
                    "Every row is a Slurm job step. Export the jobs: sacct --allocations."
                )
            return left_out(grid, rows, "as Slurm job steps")
    elif name is None and "jobname" in columns and is_slurm(grid):
        rows = np.array([text in _STEP_NAMES for text in columns["jobname"].texts], dtype=bool)
        if rows.any():
            warn(
                "The table has Slurm job steps but no JobID, so only those called batch or extern "
                "could be left out. Export it with sacct --allocations, or with JobID."
            )
        return left_out(grid, rows, "as Slurm job steps")
    return grid
