"""Bringing the cells of a column, and the amounts that options give for it, to one unit."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ....base.arrays import Floats
from ....base.errors import InputError
from . import slurm
from .column_kinds import called
from .grid import Amounts, Column, Grid
from .units import (
    BINARY_BYTE,
    DECIMAL_BYTE,
    HOUR,
    MINUTE,
    ONE,
    TWO_PART_CLOCK,
    Unit,
    header_unit,
    is_bare_prefix,
    unit_called,
)

_USUAL_SYMBOLS = ("GiB", "GB", "kW", "kWh", "hours")
#: Kubernetes writes bytes as a bare number. A smaller one has more likely lost its unit.
_FEWEST_BARE_BYTES = 2**18


def in_one_unit(
    grid: Grid,
    read: Mapping[Column, tuple[Floats, Sequence[str]]],
    durations: Collection[Column],
) -> dict[Column, Amounts]:
    """Convert columns, given each cell's number and symbol. ``m`` is minutes in ``durations``.

    Loads are compared with each other, so columns of one dimension come to the same unit.
    """
    counts = {column: Counter(filter(None, symbols)) for column, (_, symbols) in read.items()}
    kubernetes = any(s == "m" or s[1:] == "i" for symbols in counts.values() for s in symbols)
    kubernetes |= bool(read) and any(called(column, "pod") for column in grid.columns[:5])
    # Beside a column of hours, 90m is a time, unless it counts a resource such as CPUs.
    timed = [column for column, symbols in counts.items() if any(map(_is_time, symbols))]
    if any(not called(c, "accounting", "duration", "report", "time") for c in timed):
        durations = [*durations, *(c for c in read if set(counts[c]) == {"m"} and _is_work(c))]
    meanings = {
        column: _meanings(grid, column, symbols, column in durations, kubernetes)
        for column, symbols in counts.items()
    }
    present = {unit for units in meanings.values() for unit in units.values()}
    amounts = {}
    for column, (values, symbols) in read.items():
        if not counts[column]:
            amounts[column] = Amounts(values)
            continue
        main = meanings[column][counts[column].most_common(1)[0][0]]
        target = _target(column, main, present)
        amounts[column] = _converted(grid, column, values, symbols, meanings[column], target)
    return amounts


def rescaled(values: Floats, unit: Unit, target: Unit) -> Floats:
    """Return amounts of one unit as amounts of another of the same dimension."""
    ratio = unit.size / target.size
    return values * float(ratio.numerator) / float(ratio.denominator)


def option_amount(number: float, symbol: str, target: Unit | None, what: str) -> float:
    """Return an amount such as ``8Gi`` in the unit of the column that it refers to."""
    unit = unit_called(symbol, target or ONE)
    if unit is None:
        return number
    if unit.dimension == "count" and (target is not None or symbol[:1] not in ("G", "T", "P")):
        target = ONE
    elif target is None:
        raise InputError(
            f"{what}: the column does not say what its unit is, so {number:g} {symbol} cannot be "
            "compared with it. Give a plain number, or put the unit in the header: memory (GiB)."
        )
    elif unit.dimension != target.dimension:
        raise InputError(f"{what}: {symbol} cannot be converted to {target.symbol or 'a count'}.")
    return float(rescaled(np.array(number), unit, target))


def _is_time(symbol: str) -> bool:
    return (unit_called(symbol) or ONE).dimension == "time"


def _is_work(column: Column) -> bool:
    return not called(column, "resource", "memory", "money")


def _meanings(
    grid: Grid, column: Column, counts: Counter[str], duration: bool, kubernetes: bool
) -> dict[str, Unit]:
    """Return the unit that each symbol stands for. A currency is a dimension of its own."""
    spelled = (unit_called(s) for s, _ in counts.most_common() if not is_bare_prefix(s))
    beside = next(filter(None, spelled), None) or header_unit(column.name)
    if beside is None and (duration or called(column, "duration")):
        beside = HOUR
    elif beside is None:
        sizes = any(s[0] in "GTP" or s[1:] in ("n", "c") for s in counts if is_bare_prefix(s))
        byte = DECIMAL_BYTE if kubernetes else BINARY_BYTE
        beside = byte if sizes or called(column, "memory") else ONE
    units = {symbol: unit_called(symbol, beside) or Unit(symbol, symbol) for symbol in counts}
    # Slurm leaves out the hours when they are 0. A workbook's time cells always have them.
    reported = grid.delimiter is not None and called(column, "accounting", "period")
    if TWO_PART_CLOCK in units and reported and slurm.is_slurm(grid):
        units[TWO_PART_CLOCK] = MINUTE
    return units


def _target(column: Column, main: Unit, present: set[Unit]) -> Unit:
    if main.dimension == "count":
        return ONE._replace(symbol="cores" if "cpu" in column.name.lower() else "")
    stated = header_unit(column.name)
    # kubectl writes MEMORY(bytes) above cells such as 512Mi.
    if stated is not None and stated != DECIMAL_BYTE and stated.dimension == main.dimension:
        return stated
    alike = (unit for unit in present if unit.dimension == main.dimension)
    best = max(alike, key=lambda unit: (unit.symbol in _USUAL_SYMBOLS, unit.size, unit.symbol))
    return best._replace(kilo=main.kilo)


def _converted(
    grid: Grid,
    column: Column,
    values: Floats,
    symbols: Sequence[str],
    units: Mapping[str, Unit],
    target: Unit,
) -> Amounts:
    spellings = np.array(symbols)
    fitting = {s: unit for s, unit in units.items() if unit.dimension == target.dimension}
    first = min(map(symbols.index, fitting))
    example = f"{column.texts[first]!r:.40} in {grid.row_place(first)}"
    converted = np.where((values == 0) | np.isinf(values), values, np.nan)
    notes: list[str] = []
    for symbol, unit in fitting.items():
        rows = spellings == symbol
        converted[rows] = rescaled(values[rows], unit, target)
        if is_bare_prefix(symbol) and symbol[1:]:
            converted[rows] *= _multiplicity(grid, column, symbol, notes)[rows]
        if is_bare_prefix(symbol) and unit.dimension == "bytes" and unit.size > 1:
            notes.append(f"K, M and G in {column.name} are powers of {unit.kilo}")
        if symbol == "m" and not called(column, "resource"):
            notes.append(
                f"m in {column.name} is {'a minute' if unit == MINUTE else 'a thousandth'}"
            )
        if symbol == TWO_PART_CLOCK:
            parts = "hours and minutes" if unit == HOUR else "minutes and seconds"
            notes.append(f"a time such as 1:30 in {column.name} is {parts}")

    bare = (spellings == "") & np.isnan(converted) & ~np.isnan(values)
    stated = header_unit(column.name)
    sizes = {unit.size for unit in fitting.values()}
    if target.dimension == "count" or unit_called(target.symbol) is None or (stated == target):
        converted[bare] = values[bare]
    elif stated == DECIMAL_BYTE or any(symbol[1:] == "i" for symbol in fitting):
        bare &= (values >= _FEWEST_BARE_BYTES) | (stated == DECIMAL_BYTE)
        converted[bare] = rescaled(values[bare], DECIMAL_BYTE, target)
    elif len(sizes) == 1 and bare.any():
        unit = next(iter(fitting.values()))
        converted[bare] = rescaled(values[bare], unit, target)
        notes.append(f"numbers without a unit in {column.name} are taken as {unit.symbol}")
    faults = {
        column.texts[row]: (
            f"is in another unit than {example}. Convert them to one."
            if symbols[row]
            else f"has no unit, unlike {example}. Add its unit."
        )
        for row in np.flatnonzero(np.isnan(converted) & ~np.isnan(values)).tolist()
    }
    return Amounts(converted, target, faults, tuple(dict.fromkeys(notes)))


def _multiplicity(grid: Grid, column: Column, symbol: str, notes: list[str]) -> Floats:
    """Return how many times each job holds a size that is per CPU (4Gc) or per node (4Gn)."""
    per = "CPU" if symbol[1] == "c" else "node"
    counts = slurm.count_column(grid, symbol[1])
    if counts is None and per == "node":
        notes.append(f"{column.name} is per node, and each job is taken to have one")
        return np.ones(len(grid.row_numbers))
    if counts is None:
        raise InputError(
            f"{column.name!r:.60} has sizes per CPU ({symbol}), but no column such as AllocCPUS "
            "says how many CPUs each job has. Export that column too."
        )
    notes.append(f"sizes per {per} in {column.name} are multiplied by {counts.name}")
    if counts.values is not None:
        return counts.values
    return np.array([float(text) if text.isdecimal() else np.nan for text in counts.texts])
