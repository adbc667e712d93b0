"""Inequalities that every plan of a site meets, and that its relaxation does not.

No certificate can hold their prices, so they serve the search for plans and the solver's branching.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Ints, Mask
from ..model.load_cost import common_step
from ..model.modes import rows_by_job
from .extending import continuing, joined
from .program import Builder, Program
from .site_program import Cuts, SiteEncoding

#: Room is counted in steps to this many digits, and rounded up, which allows for all rounding.
_DIGITS = 9
#: Loads of more steps than this lose too little by rounding to be worth counting.
_MOST_STEPS = 32


def room_gates(encoding: SiteEncoding) -> Cuts:
    """Return the gates, and rows that give a job room only as far as it is accepted.

    They say load × share ≤ room × gate + rise, and matter where the room is less than the load.
    """
    program, layout = encoding.program, encoding.program.layout
    held = program.matrix[: len(encoding.columns)]
    loads = sparse.coo_array(-held[:, layout.levels.stop : layout.width])
    cramped = (loads.data > -program.floors[loads.row]) & (encoding.gates[loads.col] >= 0)
    places, rows, amounts = loads.row[cramped], loads.col[cramped], loads.data[cramped]
    room, count = np.maximum(-program.floors[places], 0.0), len(places)

    gates, floors = encoding.gate_rows(rows)
    entries = room - amounts, layout.levels.stop + rows, np.arange(count + 1)
    matrix = sparse.diags_array(room) @ gates + sparse.csr_array(entries, gates.shape)
    rises = held[places].multiply(held[places] > 0)
    plain = encoding.all_gates
    both = sparse.vstack([plain.matrix, matrix + rises], format="csr")
    return Cuts(both, np.append(plain.floors, room * floors))


def with_counted_loads(encoding: SiteEncoding, peaks: Ints) -> Program | None:
    """Restate the rows whose loads are whole numbers of one step; None if there are none.

    ``peaks`` gives each load row's peak, or −1. Where base loads leave room for 2.7 steps, only 2
    fit until the peak rises by 0.3. A whole variable for each such fraction states this exactly:
    it is the convex hull of a mixing set (Günlük and Pochet, 2001).
    """
    program, first = encoding.program, encoding.program.layout.levels.stop
    loads = sparse.coo_array(-program.matrix[: len(peaks), first : program.layout.width])
    steps = _steps(loads, peaks, program.integer[first:])
    rows = np.flatnonzero(steps)
    if not len(rows):
        return None
    builder, numbers = continuing(program), np.full(len(peaks), -1)
    room = np.ceil(-program.floors[rows] / steps[rows] * 10**_DIGITS + 0.5) / 10**_DIGITS
    numbers[rows] = builder.rows(-np.floor(room))
    counted = steps[loads.row] > 0
    places, amounts = loads.row[counted], loads.data[counted]
    builder.put(numbers[places], first + loads.col[counted], -np.round(amounts / steps[places]))
    rising = peaks[rows] >= 0
    rows, fractions = rows[rising], np.round(room[rising] % 1, _DIGITS)
    extra = _ladders(builder, program, peaks[rows], fractions, steps[rows])
    builder.put(numbers[rows], extra, 1.0)
    return joined(program, builder, np.flatnonzero(steps))


def _steps(loads: Any, peaks: Ints, whole: Mask) -> Floats:
    """Return each row's step, or 0. The rows of a peak share one, and a maximum has its own."""
    keys = np.where(peaks < 0, -1 - np.arange(len(peaks)), peaks)
    names, families = np.unique(keys, return_inverse=True)
    owners, steps = families[loads.row], np.zeros(len(names))
    divisible = np.bincount(owners[~whole[loads.col]], minlength=len(names)) > 0
    order, starts = rows_by_job(owners, len(names))
    for family in np.flatnonzero(~divisible).tolist():
        amounts = loads.data[order[starts[family] : starts[family + 1]]]
        step = common_step(amounts)
        steps[family] = step if step * _MOST_STEPS >= amounts.max(initial=0.0) else 0.0
    return steps[families]


def _ladders(
    builder: Builder, program: Program, peaks: Ints, fractions: Floats, steps: Floats
) -> Ints:
    """Return, for each of some rows, a variable that is at most ⌊rise / step + its fraction⌋."""
    used, firsts = np.unique(peaks, return_index=True)
    pairs = np.column_stack([np.append(peaks, used), np.append(fractions, np.zeros(len(used)))])
    rungs, rung_of_row = np.unique(pairs, axis=0, return_inverse=True)
    ladder, rises = np.searchsorted(used, rungs[:, 0]), program.layout.n_jobs + used
    most = np.ceil(program.upper[rises] / steps[firsts]) + 1
    extra = builder.variables(np.zeros(len(rungs)), most[ladder], integer=True)

    is_top = np.diff(ladder, append=len(used)) > 0
    builder.at_least(extra[~is_top] + 1, extra[~is_top])
    within_one = builder.rows(np.full(len(used), -1.0))
    builder.put(within_one, extra[rungs[:, 1] == 0], 1.0)
    builder.put(within_one, extra[is_top], -1.0)
    # The rise, in steps, is the mean of ⌊rise / step + f⌋ over all f from 0 to 1.
    widths = np.where(is_top, 1.0, np.roll(rungs[:, 1], -1)) - rungs[:, 1]
    paid = builder.rows(np.zeros(len(used)))
    builder.put(paid, rises, 1.0)
    builder.put(paid[ladder], extra, -steps[firsts][ladder] * widths)
    return extra[rung_of_row.ravel()[: len(peaks)]]
