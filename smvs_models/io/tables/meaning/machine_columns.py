"""What the columns of a table of machines mean: maximums, counts and speeds."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import InputError, warn
from ..cells.dimensions import COUNT, ONE, THOUSANDTH, Unit, rescaled
from ..cells.formulas import Formula, parse_formula, split_list
from ..cells.grid import Grid, column_title
from ..cells.header_units import without_unit
from ..cells.lookup import Names
from ..cells.numbers import amount_share, read_numbers
from ..cells.spelling import bare_key, name_key
from ..cells.thresholds import THRESHOLDS
from .arithmetic import Term
from .evaluation import Evaluator

COUNT_HEADERS = ("count", "quantity", "qty")
#: What exports and price lists call the same resource.
_SYNONYMS = (
    r"v ?cpus?|cpus?",
    r"(instance )?(memory|mem|ram)",
    r"((nvidia|amd) com )?gpus?|gpu count",
)


class JobLoads(NamedTuple):
    """The jobs' loads by name, their units, and which have a ``--max-load``."""

    names: Sequence[str]
    units: Sequence[Unit | None]
    limited: Mask


def machine_formulas(
    grid: Grid, entries: Sequence[str], loads: Sequence[str], decimal: str | None
) -> dict[str, Formula]:
    """Return the formula of each maximum, count and speed. ``entries`` are ``--machine-loads``."""
    names = Names([column.name for column in grid.columns])
    settings = {"count": COUNT_HEADERS, "speed": ("speed",)}
    settings |= {f"{load} speed": (f"{bare_key(load)} speed",) for load in loads}
    settings = {key: headers for key, headers in settings.items() if key not in loads}
    formulas = _given_formulas(names, entries, loads, list(settings))
    spoken_for = {position for formula in formulas.values() for position in formula.columns}
    for load in loads:
        if load not in formulas and (header := header_like(load, grid)):
            formulas[load] = parse_formula(header, names, "--machines")
    for key, headers in settings.items():
        header = next(filter(names.matching, headers), None)
        if header is None or key in formulas:
            continue
        position = names.one(header, "--machines")
        if key == "count" or (
            position not in spoken_for and _is_factor(grid, position, key, decimal)
        ):
            formulas[key] = parse_formula(header, names, "--machines")
    return {key: formulas[key] for key in (*loads, *settings) if key in formulas}


def header_like(load: str, grid: Grid) -> str | None:
    """Return the header that is named like a load, whatever the unit of either."""
    headers = [column.name for column in grid.columns]
    if header := next(filter(Names(headers).matching, (load, bare_key(load) or load)), None):
        return header
    alike = [header for header in headers if without_unit(header) == without_unit(load)]
    for words in _SYNONYMS:
        if not alike and re.fullmatch(words, without_unit(load)):
            alike = [header for header in headers if re.fullmatch(words, without_unit(header))]
    return alike[0] if len(alike) == 1 else None


def machine_values(evaluator: Evaluator, key: str, formula: Formula, loads: JobLoads) -> Floats:
    """Return a count, a speed, or a maximum in the unit of the jobs' load; NaN for the default."""
    grid, term = evaluator.grid, evaluator.term(formula, "--machines")
    for position in formula.columns:
        grid.check_reaches(grid.columns[position])
    if key in loads.names:
        load = loads.names.index(key)
        values = _maximums(evaluator, term, formula, key, loads.units[load])
        faults = {"the maximum is negative; it must be 0 or more": values < 0}
        if not loads.limited[load]:
            empty = "the maximum is empty. Write 0 if there is none, or inf for no maximum"
            faults[empty] = np.isnan(values)
    elif key == "count":
        values = term.values
        whole = (values >= 0) & (np.floor(values) == values)
        faults = {"count must be a whole number, 0 or more, or inf": ~whole & ~np.isnan(values)}
    else:
        values = evaluator.settled(term, formula, ONE).values if _counts(term.unit) else term.values
        faults = {f"{key} must be more than 0, and finite": (values <= 0) | np.isinf(values)}
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{_place(grid, int(rows.argmax()), formula)}: {fault}.")
    return values


def _given_formulas(
    names: Names, entries: Sequence[str], loads: Sequence[str], settings: list[str]
) -> dict[str, Formula]:
    formulas = {}
    for entry in (part for whole in entries for part in split_list(whole)):
        pattern, equals, text = (part.strip() for part in entry.partition("="))
        if not equals:
            raise InputError(f"--machine-loads takes LOAD=FORMULA, not {entry!r:.60}.")
        keys = [settings[k] for k in Names(settings).matching(pattern)]
        for key in keys or [
            loads[k] for k in Names(loads, "load").several(pattern, "--machine-loads")
        ]:
            formulas[key] = parse_formula(text, names, "--machine-loads")
    return formulas


def _is_factor(grid: Grid, position: int, key: str, decimal: str | None) -> bool:
    """Tell whether a column called speed is a factor, and warn wherever that is in doubt."""
    column = grid.columns[position]
    if amount_share(column) < 0.5:
        return False
    (read,), _ = read_numbers(grid, [column], None, fallback=decimal)
    unit, speeds = read.unit or column.unit, read.values[read.values > 0]
    if not len(speeds) or (unit is not None and unit.symbol == "%"):
        return True
    if not (unit is None or _counts(unit)) or speeds.max() >= THRESHOLDS.clock_speed:
        warn(
            f"{column_title(column)} looks like a clock speed or a rate, so it does not divide the "
            f"loads. To make it a factor, give --machine-loads '{key}={column.name}/"
            f"{speeds.min():g}'; to silence this, --machine-loads '{key}=1'."
        )
        return False
    if speeds.min() >= THRESHOLDS.gigahertz:
        warn(
            f"{column_title(column)} is taken as a factor, which divides every load by "
            f"{speeds.min():g} or more. If it is in GHz or another unit, give --machine-loads "
            f"'{key}=1'; to confirm the factor, --machine-loads '{key}={column.name}'."
        )
    return True


def _maximums(
    evaluator: Evaluator, term: Term, formula: Formula, load: str, target: Unit | None
) -> Floats:
    """Convert to the jobs' unit, and say so where only one side states a unit."""
    read = evaluator.settled(term, formula, target)
    own = read.unit or (None if formula.column is None else _named_count(formula.text))
    of_jobs = target or _named_count(load)
    if own is not None and of_jobs is not None:
        if own.converts_to(of_jobs):
            return rescaled(read.values, own, of_jobs)
        if not (own.tentative or of_jobs.tentative):
            raise InputError(
                f"{formula.text!r:.60} is in {own}, which cannot be converted to the jobs' "
                f"{of_jobs}. Give a formula that converts it with --machine-loads LOAD=FORMULA."
            )
    elif own is not None and not own.equals(ONE):
        _doubt_jobs(load, formula, own, refuse=term.in_cells)
    elif of_jobs and term.unstated and not (of_jobs.equals(ONE) or of_jobs.tentative):
        scale = math.prod(term.numbers)  # A large factor is the user's own conversion.
        if 1 / THRESHOLDS.margin < scale < THRESHOLDS.margin:
            return _in_guessed_unit(read.values, load, formula, of_jobs)
    return read.values


def _named_count(name: str) -> Unit | None:
    return ONE.called("cores") if re.search(r"\b(cores?|vcpus?|gpus)\b", name_key(name)) else None


def _doubt_jobs(load: str, formula: Formula, unit: Unit, *, refuse: bool) -> None:
    doubt = f"{formula.text!r:.60} is in {unit}, but the jobs' {load!r:.60} states no unit"
    settle = f"Give it with --unit, as in --unit '{load}={_spelling(unit)}'."
    if refuse:
        raise InputError(f"{doubt}. {settle}")
    warn(f"The machines' {doubt}, so it is taken to have the same. {settle}")


def _in_guessed_unit(values: Floats, load: str, formula: Formula, of_jobs: Unit) -> Floats:
    text = formula.text if formula.tree is None else f"({formula.text})"
    largest = values[np.isfinite(values)].max(initial=0)
    # No machine has only a part of one core.
    if of_jobs.equals(THOUSANDTH) and largest * of_jobs.size < 1:
        unit, guess, factor = ONE, "count whole ones", "1000"
    else:
        unit, guess, factor = of_jobs, f"be in {of_jobs}", f"1{_spelling(of_jobs)}"
    warn(
        f"The machines' {formula.text!r:.60} states no unit, and is taken to {guess}; the jobs' "
        f"{load!r:.60} is in {of_jobs}. Give its unit, as in --machine-loads "
        f"'{load}={text}*{factor}'."
    )
    return rescaled(values, unit, of_jobs)


def _spelling(unit: Unit) -> str:
    return unit.symbol or "milli"


def _counts(unit: Unit | None) -> bool:
    return unit is not None and unit.dimension == COUNT


def _place(grid: Grid, row: int, formula: Formula) -> str:
    if formula.column is None:
        return f"In {grid.row_place(row)}"
    return grid.place(row, grid.columns[formula.column])
