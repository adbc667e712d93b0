"""Making a power of the load that a tariff bills."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.errors import InputError
from ....base.names import listing
from ..cells.column_kinds import is_named
from ..cells.dimensions import (
    COUNT,
    ENERGY,
    HOUR,
    KILOWATT,
    KILOWATT_HOUR,
    ONE,
    POWER,
    TIME,
    Unit,
    rescaled,
)
from ..cells.lookup import Names
from ..cells.thresholds import THRESHOLDS
from ..options import TableOptions
from .loads import LoadTable
from .roles import Load


def metered_load(names: Sequence[str], units: Sequence[Unit | None], options: TableOptions) -> int:
    """Return the position of the load that ``--metered`` names, else of the only one it can be."""
    if options.metered is not None:
        return Names(names, "load").one(options.metered, "--metered")
    powers, energies = (
        [k for k, unit in enumerate(units) if unit and unit.dimension == dimension]
        for dimension in (POWER, ENERGY)
    )
    candidates = powers or energies or list(range(len(names)))
    if len(candidates) != 1:
        raise InputError(
            f"{_asking(options)} one load, but there are {listing(names)}. Name the power with "
            "--metered COL, or choose the loads with --loads."
        )
    return candidates[0]


def is_metered(options: TableOptions) -> bool:
    """Tell whether a load meets a tariff or a site's readings, and so must be a power."""
    return bool(options.tariff or options.base_load or options.generation)


def _asking(options: TableOptions) -> str:
    return "--tariff bills" if options.tariff else "The site's readings go with"


def as_power(read: LoadTable, position: int, load: Load, hours: Floats) -> LoadTable:
    """Return the loads with this one as a power. ``hours`` says how long each row lasts."""
    unit, units = read.units[position], list(read.units)
    if unit is not None and unit.dimension == POWER:
        return read
    if unit is not None and unit.dimension == ENERGY and not unit.tentative:
        energy = rescaled(read.table[:, position], unit, KILOWATT_HOUR)
        table = read.table.copy()
        table[:, position] = np.divide(energy, hours, out=np.zeros(len(hours)), where=hours > 0)
        units[position] = replace(KILOWATT, chosen=True)
        note = f"{load.name} is spread evenly over each row's time, as a power in kW"
        return LoadTable(table, units, [*read.notes, note], read.warnings)
    if unit is not None and not _may_be_kilowatts(unit):
        raise InputError(
            f"--tariff needs a power, but {load.name!r:.60} is in {unit}. {_advice(unit, load)}"
        )
    units[position] = None
    # An amount that is divided by hours is in kW if it was in kWh, as nearly all are.
    doubts = [] if unit and unit.equals(ONE / HOUR) else [_no_unit_warning(load)]
    return LoadTable(read.table, units, read.notes, read.warnings + doubts)


def register_warnings(energy: Floats, jobs: Ints, times: Floats, name: str) -> list[str]:
    """Point out readings that only ever rise, as the total on a meter's dial does."""
    order = np.lexsort((times, jobs))
    rises = np.diff(energy[order])[np.diff(jobs[order]) == 0]
    if len(rises) < 2 or rises.min() < 0 or not rises.any():
        return []
    if np.median(energy) < THRESHOLDS.register_steps * rises.mean():
        return []
    return [
        f"{name!r:.60} is taken as the energy of each interval, but it only ever rises. If it is "
        "the meter's running total, export the differences between its readings."
    ]


def _may_be_kilowatts(unit: Unit) -> bool:
    """A factor of no unit may make kW of kWh or of amperes, but hardly of Wh or of 1/minutes."""
    usual = {ENERGY: KILOWATT_HOUR, COUNT / TIME: ONE / HOUR}.get(unit.dimension, unit)
    return unit.equals(ONE) or (unit.tentative and unit.equals(usual))


def _advice(unit: Unit, load: Load) -> str:
    text = load.formula.text
    if load.formula.column is None:
        return (
            "Give each column in it its unit with --unit COL=UNIT, and each number too, as in "
            f"/15min. If it gives kW as it is written, say so with --loads 'kW={text}'."
        )
    factors = {"A": "*230V", "kVA": "/1kVA*1kW", "VA": "/1VA*1W", "%": "/100*11kW"}
    return f"Give one with a formula, as in --loads 'kW={text}{factors.get(unit.symbol, '*1')}'."


def _no_unit_warning(load: Load) -> str:
    name = load.name
    if is_named(name, "energy") and load.formula.column is not None:
        return (
            f"{name!r:.60} is named like an energy, but states no unit and is billed as a power "
            f"in kW. To settle that, give --unit '{name}=kWh' or --unit '{name}=kW'."
        )
    return (
        f"{name!r:.60} states no unit, and is billed as a power in kW. To settle that, give "
        f"--unit '{name}=kW', or another unit such as W or kWh."
    )
