"""Adding variables and rows to a program that is built already."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..base.arrays import Ints
from .program import Builder, Program


def continuing(program: Program) -> Builder:
    """Return a builder with a program's variables and costs, and none of its rows."""
    builder = Builder(program.layout, program.unit)
    columns = builder.variables(program.costs * program.unit, program.upper)
    builder.put(builder.rows(np.zeros(0)), columns[:0], 0.0)
    return builder


def joined(program: Program, builder: Builder, replaced: Ints | None = None) -> Program:
    """Put a builder's first rows in place of some of a program's, and the rest at the end."""
    added, replaced = builder.build(), np.zeros(0, np.int64) if replaced is None else replaced
    old, n_old = program.matrix.copy(), len(program.floors)
    old.resize(n_old, len(added.costs))
    order = np.arange(n_old + len(added.floors) - len(replaced))
    order[n_old:] += len(replaced)
    order[replaced] = n_old + np.arange(len(replaced))
    return replace(
        program,
        costs=added.costs,
        lower=added.lower,
        upper=added.upper,
        integer=np.append(program.integer, added.integer[len(program.costs) :]),
        matrix=sparse.vstack([old, added.matrix], format="csr")[order],
        floors=np.append(program.floors, added.floors)[order],
        equal=np.append(program.equal, added.equal)[order],
    )
