"""Bringing the cells of a column, and the amounts that options give for it, to one unit."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....base.arrays import Floats
from ....base.errors import InputError, warn
from . import slurm
from .column_kinds import called
from .dimensions import (
    BINARY_BYTE,
    BYTES,
    COUNT,
    DECIMAL_BYTE,
    HOUR,
    MINUTE,
    ONE,
    PERCENT,
    TIME,
    Unit,
    converted,
    rescaled,
)
from .grid import Amounts, Column, Grid, column_title
from .thresholds import THRESHOLDS
from .units import TWO_PART_CLOCK, is_bare_prefix, unit_called

_USUAL_SYMBOLS = ("GiB", "GB", "kW", "kWh", "hours")


def in_one_unit(
    grid: Grid,
    read: Mapping[Column, tuple[Floats, Sequence[str]]],
    durations: Collection[Column],
) -> dict[Column, Amounts]:
    """Convert columns, given each cell's number and symbol. ``m`` is minutes in ``durations``.

    Loads are compared with each other, so columns of one dimension come to the same unit.
    """
    counts = {column: Counter(filter(None, symbols)) for column, (_, symbols) in read.items()}
    kubernetes = is_from_kubernetes(grid, (s for symbols in counts.values() for s in symbols))
    durations = {*durations, *_work_in_minutes(counts)}
    meanings = {
        column: _meanings(grid, column, symbols, column in durations, kubernetes)
        for column, symbols in counts.items()
        if symbols
    }
    present = {unit for units in meanings.values() for unit in units.values()}
    amounts = {}
    for column, (values, symbols) in read.items():
        if column in meanings:
            main = meanings[column][counts[column].most_common(1)[0][0]]
            cells = _Cells(grid, column, values, symbols, meanings[column], kubernetes)
            target = _target(column, main, meanings[column].values(), present)
            amounts[column] = cells.brought_to(target)
        else:
            in_bytes = kubernetes and _holds_bytes(column, values)
            amounts[column] = Amounts(values, DECIMAL_BYTE if in_bytes else None)
    return amounts


def is_from_kubernetes(grid: Grid, symbols: Iterable[str]) -> bool:
    """Tell from a table's headers, and from the symbols in its cells, whether it lists pods."""
    if any(called(column, "pod") for column in grid.columns[:5]):
        return True
    return any(symbol == "m" or symbol[1:] == "i" for symbol in symbols)


def usual_unit(units: Iterable[Unit]) -> Unit:
    """Choose the unit that amounts in all of these come to."""
    return max(units, key=lambda unit: (unit.symbol in _USUAL_SYMBOLS, unit.size, unit.symbol))


def option_amount(number: float, symbol: str, target: Unit | None, what: str) -> float:
    """Return an amount such as ``8Gi`` in the unit of the column that it refers to."""
    amount = np.array(number)
    if symbol == "%" and target == PERCENT:  # Reading the sign has already divided by 100.
        return float(rescaled(amount, ONE, PERCENT))
    unit = unit_called(symbol, target or ONE)
    if unit is None:
        return number
    if unit.dimension == COUNT and (target is not None or symbol[:1] not in ("G", "T", "P")):
        # 2k is two thousand of whatever the column counts, but 500m is half a core.
        in_thousandths = target is not None and target.dimension == COUNT and unit.size <= 1
        return float(rescaled(amount, unit, target if target and in_thousandths else ONE))
    if target is None and unit.currency:
        return float(amount * float(unit.size))
    if target is None:
        raise InputError(
            f"{what}: the column does not say what its unit is, so {number:g} {symbol} cannot be "
            "compared with it. Give a plain number, or state the column's unit with --unit "
            "COL=UNIT."
        )
    if not (unit.converts_to(target) or target.tentative):
        raise InputError(f"{what}: {symbol} cannot be converted to {target}.")
    return float(converted(amount, unit, target, what))


def warn_of_plain_amount(number: float, target: Unit | None, flag: str, load: str) -> None:
    """Point out a plain number for a load whose unit the reader chose. Hours are the rule."""
    if target is not None and target.chosen and target.dimension not in (COUNT, TIME) and number:
        warn(
            f"{flag}: {number:g} is taken to be in {target}, to which {load!r:.60} was converted. "
            f"To settle that, write its unit, as in {flag} '{load}={number:g}{target}'."
        )


def _work_in_minutes(counts: Mapping[Column, Counter[str]]) -> list[Column]:
    """Beside a column of hours of work, 90m is a time, unless it counts a resource such as CPUs."""
    timed = [column for column, symbols in counts.items() if any(map(_is_time, symbols))]
    if all(called(column, "accounting", "duration", "report", "time") for column in timed):
        return []
    in_m = [column for column, symbols in counts.items() if set(symbols) == {"m"}]
    return [column for column in in_m if not called(column, "resource", "memory", "money")]


def _is_time(symbol: str) -> bool:
    return (unit_called(symbol) or ONE).dimension == TIME


def _holds_bytes(column: Column, values: Floats) -> bool:
    if column.unit is not None or not called(column, "memory"):
        return False
    sizes = values[values > 0]
    return len(sizes) > 0 and bool(sizes.min() >= THRESHOLDS.fewest_bare_bytes)


def _meanings(
    grid: Grid, column: Column, counts: Counter[str], duration: bool, kubernetes: bool
) -> dict[str, Unit]:
    """Return the unit that each symbol stands for."""
    spelled = (unit_called(s) for s, _ in counts.most_common() if not is_bare_prefix(s))
    beside = next(filter(None, spelled), None) or column.unit
    if beside is None:
        beside = _unit_by_kind(column, counts, duration, kubernetes)
    units = {symbol: unit_called(symbol, beside) or Unit.unknown(symbol) for symbol in counts}
    # Slurm leaves out the hours when they are 0. A workbook's time cells always have them.
    reported = grid.delimiter is not None and called(column, "accounting", "period")
    if TWO_PART_CLOCK in units and reported and slurm.is_slurm(grid):
        units[TWO_PART_CLOCK] = MINUTE
    return units


def _unit_by_kind(column: Column, symbols: Iterable[str], duration: bool, kubernetes: bool) -> Unit:
    """Say what bare prefixes count in a column where nothing else does."""
    if duration or called(column, "duration"):
        return HOUR
    sizes = any(s[0] in "GTP" or s[1:] in ("n", "c") for s in symbols if is_bare_prefix(s))
    if sizes or called(column, "memory"):
        return DECIMAL_BYTE if kubernetes else BINARY_BYTE
    return ONE


def _target(column: Column, main: Unit, own: Iterable[Unit], present: set[Unit]) -> Unit:
    stated = column.unit
    # kubectl writes MEMORY(bytes) above cells such as 512Mi.
    if stated not in (None, DECIMAL_BYTE) and stated and stated.converts_to(main):
        return replace(stated, currency=stated.currency or main.currency)
    if main.dimension == COUNT:
        return ONE.called("cores" if "cpu" in column.name.lower() else "")
    usual = usual_unit(unit for unit in present if unit.converts_to(main))
    return replace(usual, kilo=main.kilo, chosen=any(unit.size != usual.size for unit in own))


@dataclass(frozen=True)
class _Cells:
    """The number and the symbol in each cell of a column, and the unit of each symbol."""

    grid: Grid
    column: Column
    values: Floats
    symbols: Sequence[str]
    units: Mapping[str, Unit]
    kubernetes: bool

    def brought_to(self, target: Unit) -> Amounts:
        values, spellings = self.values, np.array(self.symbols)
        fitting = {symbol: unit for symbol, unit in self.units.items() if unit.converts_to(target)}
        # Nothing and infinity are the same in every unit.
        amounts = np.where((values == 0) | np.isinf(values), values, np.nan)
        notes: list[str] = []
        for symbol, unit in fitting.items():
            rows = spellings == symbol
            amounts[rows] = rescaled(values[rows], unit, target)
            if is_bare_prefix(symbol) and symbol[1:]:
                amounts[rows] *= _multiplicity(self.grid, self.column, symbol, notes)[rows]
            notes += self._notes_on(symbol, unit)

        bare = (spellings == "") & np.isnan(amounts) & ~np.isnan(values)
        amounts[bare], warning = self._bare_numbers(values[bare], fitting, target)
        faults = self._faults(np.flatnonzero(np.isnan(amounts) & ~np.isnan(values)), fitting)
        return Amounts(amounts, target, faults, tuple(dict.fromkeys(notes)), warning)

    def _notes_on(self, symbol: str, unit: Unit) -> Iterator[str]:
        name = self.column.name
        if is_bare_prefix(symbol) and unit.dimension == BYTES and unit.size > 1:
            yield f"K, M and G in {name} are powers of {unit.kilo}"
        if symbol == "m" and not called(self.column, "resource"):
            yield f"m in {name} is {'a minute' if unit == MINUTE else 'a thousandth'}"
        if symbol == TWO_PART_CLOCK:
            parts = "hours and minutes" if unit == HOUR else "minutes and seconds"
            yield f"a time such as 1:30 in {name} is {parts}"

    def _bare_numbers(
        self, numbers: Floats, fitting: Mapping[str, Unit], target: Unit
    ) -> tuple[Floats, str]:
        """Convert the numbers that have no symbol, NaN if in doubt, and return any warning."""
        stated = self.column.unit
        if stated is not None and stated.converts_to(target):
            return rescaled(numbers, stated, target), ""
        is_plain = target.dimension == COUNT or unit_called(target.symbol) is None
        if not len(numbers) or is_plain:
            return numbers, ""
        large = numbers >= THRESHOLDS.fewest_bare_bytes
        if target.dimension == BYTES and self._writes_bare_bytes(fitting, bool(large.any())):
            return np.where(large, rescaled(numbers, DECIMAL_BYTE, target), np.nan), ""
        unit, *others = fitting.values()
        if any(other.size != unit.size for other in others):
            return np.full(len(numbers), np.nan), ""
        return rescaled(numbers, unit, target), self._bare_number_warning(unit)

    def _writes_bare_bytes(self, fitting: Mapping[str, Unit], any_large: bool) -> bool:
        if any(symbol[1:] == "i" for symbol in fitting):
            return True
        if self.kubernetes and all(map(is_bare_prefix, fitting)):
            return True
        # Nobody asks for a quarter of a million megabytes in that unit.
        return any_large and all(unit.size >= 10**6 for unit in fitting.values())

    def _bare_number_warning(self, unit: Unit) -> str:
        # People leave out the sign of a currency, and write 2 beside 1:30.
        if (unit.currency and unit.size == 1) or unit == HOUR:
            return ""
        return (
            f"The numbers without a unit in {column_title(self.column)} are taken to be in {unit}, "
            f"like the others. To settle that, give --unit '{self.column.name}={unit}'."
        )

    def _faults(self, rows: Iterable[int], fitting: Mapping[str, Unit]) -> dict[str, str]:
        first = min(map(self.symbols.index, fitting))
        example = f"{self.column.texts[first]!r:.40} in {self.grid.row_place(first)}"
        faults = {}
        for row in rows:
            if self.symbols[row]:
                fault = f"is in another unit ({self.symbols[row]}) than {example}"
                advice = "Convert them to one, or keep one kind of row with --where."
            else:
                fault, advice = f"has no unit, unlike {example}", "Add its unit."
            faults[self.column.texts[row]] = f"{fault}. {advice}"
        return faults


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
