"""Choosing the loads where --loads does not, with a warning wherever that is in doubt."""

import re
from collections import defaultdict

import numpy as np

from ....base.errors import InputError, warn
from ....base.names import listing
from ..cells.column_kinds import (
    called,
    counts_evenly,
    first_texts,
    holds_dates,
    holds_times_of_day,
    looks_like_reference_numbers,
    looks_like_serial_numbers,
    unix_unit,
)
from ..cells.dimensions import HOUR, TIME
from ..cells.formulas import split_list
from ..cells.grid import Column, Grid, column_title
from ..cells.lookup import Names
from ..cells.numbers import amount_share, number_share
from ..cells.slurm import TRACKABLE_RESOURCES, is_slurm
from ..cells.thresholds import THRESHOLDS
from ..cells.units import quantity_in, unit_called
from ..formats.header import COST_NAMES, ID_NAMES, MANDATORY_NAMES
from ..formats.layout import is_unnamed
from ..options import TableOptions
from .machine_table import machines_limit
from .roles import Load, Roles

_OUR_OUTPUT = re.compile(r"(change_if_flipped|assigned_(mode|machine|start|end))(_\d+)?")
#: A number with a word or a remark that is not understood, or resources listed in one cell.
_NEARLY_AN_AMOUNT = re.compile(
    r"[~≈<>]=? ?\d[\d.,]*\D{0,12}"
    r"|\d[\d.,]*(?: ?[^\W\d]\D{0,12}| m[23]| ?\(.*\)|\+| ?[-–x×] ?\d{1,3})"
    r"|.*\b(?:cpu|gpu|mem)\w*[=:](?:\w+:)?\d.*"
)
_CHOOSE = "Use --loads to say which columns are loads."


def guessed_loads(grid: Grid, roles: Roles, options: TableOptions) -> list[Load]:
    """Return the columns of amounts that have no other meaning."""
    taken, priced = roles.taken(), {*roles.of_job(), *roles.priced()}
    loads, reserves = [], {}
    for position, column in enumerate(grid.columns):
        if _is_never_a_load(column, roles) or (len(grid.row_numbers) and column.blank.all()):
            continue
        if position in priced and position not in roles.placing() and _is_limited(column, options):
            loads.append(position)
        elif position in taken:
            _warn_if_only_a_price(column, position, roles)
        elif _holds_amounts(grid, position):
            doubt = _doubt(grid, position, roles, is_priced=position in priced)
            if doubt is None:
                loads.append(position)
            elif position in priced or number_share(column) >= 0.5:
                reserves[position] = doubt
            elif doubt:
                _warn_unused(column, doubt)
    _account_for_reserves(grid, loads, reserves)
    if not grid.transposed:
        _warn_of_labels(grid, roles, loads)
    return [Load.of(grid, position) for position in loads or reserves]


def holds_durations(column: Column, roles: Roles) -> bool:
    """Tell whether cells such as 1:30 are hours of work, and not times of day."""
    if roles.start or called(column, "instant", "period", "clock"):
        return False
    return not any(re.search(r"(?i)[ap]\.?m\.?$", text) for text in first_texts(column))


def _holds_amounts(grid: Grid, position: int) -> bool:
    column = grid.columns[position]
    share = amount_share(column)
    if share < 0.5:
        _warn_if_nearly_a_load(column, share)
        return False
    if not is_unnamed(column):
        return True
    if len(column.blank) and not all(map(is_unnamed, grid.columns[: position + 1])):
        raise InputError(
            f"{grid.place(int(column.blank.argmin()), column)}: these numbers have no "
            "header. Name them, or choose the loads with --loads."
        )
    return False


def _account_for_reserves(grid: Grid, loads: list[int], reserves: dict[int, str]) -> None:
    """Columns that more likely mean something else are loads only if there is no other."""
    for position, doubt in reserves.items():
        title = column_title(grid.columns[position])
        if not loads:
            warn(f"{title} is taken as a load only because there is no other. {_CHOOSE}")
        elif doubt:
            _warn_unused(grid.columns[position], doubt)
    if not loads and not reserves:
        raise InputError(
            f"No column of numbers is left to be a load, among "
            f"{listing(column.name for column in grid.columns)}. "
            "Check --loads, --delimiter and --header-row."
        )


def _is_limited(column: Column, options: TableOptions) -> bool:
    """Tell whether an option or the machines name a column as a load, although it is priced."""
    if _is_money(column):
        return False
    pairs = (*options.max_load, *options.capacity, *options.weight)
    entries = (part for entry in options.machine_loads for part in split_list(entry))
    named = [*(name for name, _ in pairs), *(entry.partition("=")[0] for entry in entries)]
    if any(map(Names([column.name]).matching, (*named, *options.shared))):
        return True
    if called(column, "money") and not called(column, "resource"):
        return False
    return amount_share(column) >= 0.5 and machines_limit(options, column.name)


def _is_money(column: Column) -> bool:
    if called(column, "price") or (column.unit is not None and column.unit.holds_money):
        return True
    units = (unit_called(quantity_in(text)[2]) for text in first_texts(column)[:1])
    return any(unit is not None and unit.holds_money for unit in units)


def _warn_if_only_a_price(column: Column, position: int, roles: Roles) -> None:
    prices = {
        "--cost": roles.cost,
        "--mode-cost": roles.mode_cost,
        "--delay-cost": roles.delay_cost,
        "--move-cost": roles.move_cost,
    }
    for flag, formula in prices.items():
        is_price = formula is not None and formula.column == position
        if is_price and called(column, "resource") and not _is_money(column):
            _warn_unused(column, f"is given as {flag}")


def _doubt(grid: Grid, position: int, roles: Roles, *, is_priced: bool) -> str | None:
    """Return None if a column of amounts is a load; else the reason, if it is open to doubt."""
    column = grid.columns[position]
    if not is_priced or (called(column, "resource") and not _is_money(column)):
        return None if grid.transposed else _time_doubt(grid, column, roles)
    if _is_money(column) or called(column, "money"):
        return ""
    return "is in a price" if position in roles.priced() else "is in --cost or --mandatory"


def _is_never_a_load(column: Column, roles: Roles) -> bool:
    if column.words in ID_NAMES + COST_NAMES + MANDATORY_NAMES:
        return True
    if (
        column.is_index
        or _OUR_OUTPUT.fullmatch(column.name)
        or called(column, "identifier", "report")
    ):
        return True
    return roles.start is not None and called(column, "time")


def _time_doubt(grid: Grid, column: Column, roles: Roles) -> str | None:
    """Return None unless the column is about time; then the reason, if it is open to doubt."""
    if called(column, "instant") and not called(column, "resource"):
        return ""
    if roles.start is not None and called(column, "duration", "start", "end"):
        return ""
    if called(column, "start", "end"):
        other = "end" if called(column, "start") else "start"
        if any(called(sibling, other) for sibling in grid.columns):
            return "looks like a time for --start-time or --end-time"
    if column.values is None:
        return _spelled_time_doubt(grid, column, roles)
    if called(column, "accounting") and is_slurm(grid):
        return ""
    if called(column, "period", "time", "clock", "start", "end") and unix_unit(column.values):
        return ""
    counted = called(column, "period") and counts_evenly(column.values)
    return "counts up as a clock does" if counted else None


def _spelled_time_doubt(grid: Grid, column: Column, roles: Roles) -> str | None:
    units = {unit_called(quantity_in(text)[2], HOUR) for text in first_texts(column)}
    if not any(unit and unit.dimension == TIME for unit in units):
        return None
    if called(column, "accounting") or (is_slurm(grid) and called(column, "period", "time")):
        return ""
    if number_share(column) >= 0.5 or holds_durations(column, roles):
        return None
    timed = roles.start or roles.time
    return "" if timed and called(column, "period", "clock", "time") else "looks like times of day"


def _warn_if_nearly_a_load(column: Column, share: float) -> None:
    if column.letters in TRACKABLE_RESOURCES:  # Their keys have become columns.
        return
    texts = [text for text in first_texts(column) if len(text) < 200]
    measured = called(column, "resource") or column.unit is not None
    near = [t for t in texts if _NEARLY_AN_AMOUNT.fullmatch(t) or (measured and t[0].isdigit())]
    if share > 0:
        _warn_unused(column, "has some numbers but mostly text")
    elif 2 * len(near) > len(texts) and not (holds_dates(column) or holds_times_of_day(column)):
        warn(
            f"{column_title(column)} looks like a load, but {near[0]!r:.40} cannot be read as an "
            f"amount, so it is not used. Write plain numbers in it. {_CHOOSE}"
        )


def _warn_of_labels(grid: Grid, roles: Roles, loads: list[int]) -> None:
    """Warn of loads that may be identifiers, clocks or money."""
    columns = [grid.columns[position] for position in loads]
    chosen_by = {t.left.column for c in roles.where for t in c.comparisons if t.operator == "="}
    smallest = min(map(_magnitude, columns), default=np.inf)
    found: dict[tuple[str, str], list[Column]] = defaultdict(list)
    for position, column in zip(loads, columns, strict=True):
        if _is_money(column):
            found["money", "--cost COL names the cost"].append(column)
        elif called(column, "resource"):
            continue
        elif _looks_like_a_clock(column, columns):
            found["a time", "--start-time or --time reads times"].append(column)
        elif position in chosen_by or _looks_like_a_label(column, smallest):
            found["an identifier or a code", "--id COL names the jobs"].append(column)
    for (kind, options), doubted in found.items():
        titles = listing(map(column_title, doubted), most=4)
        warn(f"Taken as a load, but looks like {kind}: {titles}. {_CHOOSE[:-1]}; {options}.")


def _magnitude(column: Column) -> float:
    if column.values is None:
        return np.inf
    return float(np.fmax.reduce(column.values[: THRESHOLDS.first_values], initial=0) or np.inf)


def _looks_like_a_clock(column: Column, loads: list[Column]) -> bool:
    if column.values is None:
        hours = [quantity_in(text)[0] for text in first_texts(column)]
        return holds_times_of_day(column) and len(hours) > 1 and 6 <= min(hours) <= max(hours) < 24
    if unix_unit(column.values):
        return True
    if not called(column, "period", "start") or len(loads) == 1:
        return False
    return not any(other.words in ("night", "evening", "first") for other in loads)  # Shifts.


def _looks_like_a_label(column: Column, smallest_load: float) -> bool:
    values = column.values
    if values is None:
        return False
    if called(column, "label", "owner") or looks_like_serial_numbers(values):
        return True
    # Beside small loads, one column of long numbers decides every peak.
    is_large = len(values) > 0 and values[0] > 100 * smallest_load
    return bool(is_large) and looks_like_reference_numbers(values)


def _warn_unused(column: Column, reason: str) -> None:
    warn(f"{column_title(column)} {reason}, so it is not a load. {_CHOOSE}")
