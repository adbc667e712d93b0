"""What each column means, as far as the options and the usual names say."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ....base.errors import InputError
from ..cells.column_kinds import called
from ..cells.formulas import (
    Condition,
    Formula,
    parse_condition,
    parse_formula,
    parse_named,
    split_list,
)
from ..cells.grid import Grid, column_title
from ..cells.lookup import Names
from ..cells.spelling import bare_key, is_number
from ..cells.time_columns import TimeColumns, named_time
from ..formats.header import COST_NAMES, ID_NAMES, MANDATORY_NAMES
from ..formats.layout import is_unnamed
from ..options import TableOptions, amount


class Load(NamedTuple):
    """A resource, and the column or formula that gives its load."""

    name: str
    formula: Formula

    @classmethod
    def of(cls, grid: Grid, position: int) -> "Load":
        """Return the load that one column holds."""
        name = grid.columns[position].name
        return cls(name, Formula(name, (position,)))


class Group(NamedTuple):
    """A column of labels, with one fee for all or the position of a column of fees.

    The fee of a ``bundle`` is due when all its jobs are rejected, and otherwise when any is.
    """

    labels: int
    fee: float = 0.0
    fee_column: int | None = None
    bundle: bool = False


@dataclass
class Roles:
    """Positions in ``Grid.columns``, and formulas of them, by meaning."""

    cost: Formula | None = None
    mandatory: Condition | None = None
    groups: list[Group] = field(default_factory=list)
    where: list[Condition] = field(default_factory=list)
    start: TimeColumns | None = None
    end: TimeColumns | None = None
    duration: Formula | None = None
    time: TimeColumns | None = None
    id: int | None = None
    id_is_guessed: bool = False
    #: The column, such as a namespace, within which the names are distinct.
    scope: int | None = None
    named_by_row: bool = False
    loads: list[Load] = field(default_factory=list)
    tier_sizes: list[Formula] = field(default_factory=list)
    delay_cost: Formula | None = None
    flexible: Condition | None = None
    mode: int | None = None
    mode_cost: Formula | None = None
    #: The columns in which jobs list the machines that they take.
    wishes: list[int] = field(default_factory=list)
    current: int | None = None
    move_cost: Formula | None = None
    pinned: Condition | None = None
    apart: list[int] = field(default_factory=list)
    together: int | None = None

    @property
    def names_repeat(self) -> bool:
        """Whether a job may have several rows."""
        return self.time is not None or self.mode is not None

    def priced(self) -> list[int]:
        """Return the columns that tiers, delays, alternatives and moves take prices from."""
        prices = [self.delay_cost, self.mode_cost, self.move_cost]
        formulas = [*self.tier_sizes, *filter(None, prices)]
        return [position for formula in formulas for position in formula.columns]

    def summed(self) -> list[int]:
        """Return the columns that the loads and the cost come from."""
        formulas = [*(load.formula for load in self.loads), *filter(None, [self.cost])]
        return list(dict.fromkeys(k for formula in formulas for k in formula.columns))

    def fees(self) -> list[int]:
        """Return the columns of fees."""
        return [group.fee_column for group in self.groups if group.fee_column is not None]

    def tested(self) -> list[int]:
        """Return the columns that conditions compare."""
        conditions = [*self.where, *filter(None, [self.mandatory, self.flexible, self.pinned])]
        return [
            k for condition in conditions if condition.column is None for k in condition.columns
        ]

    def of_job(self) -> list[int]:
        """Return the columns that describe a job as a whole, however many rows it has."""
        parts = (self.cost, self.mandatory, *self.tier_sizes)
        priced = (k for part in parts if part for k in part.columns)
        return [*priced, *(group.labels for group in self.groups), *self.fees()]

    def placing(self) -> list[int]:
        """Return the columns that say where a job is, and which jobs it goes with or avoids."""
        labels = (self.current, *self.apart, self.together)
        return [position for position in labels if position is not None]

    def timed(self) -> list[int]:
        """Return the columns that say when, and for how long."""
        parts = (self.start, self.end, self.duration, self.time)
        return [position for part in parts if part for position in part.columns]

    def taken(self) -> set[int]:
        """Return the columns whose meaning keeps a pattern or a guess from making them loads."""
        parts = (
            self.cost,
            self.mandatory,
            self.delay_cost,
            self.mode_cost,
            self.move_cost,
            self.flexible,
            self.pinned,
            *self.where,
        )
        whole = (part.column for part in parts if part)
        labels = (
            self.id,
            self.scope,
            self.mode,
            *self.wishes,
            *self.placing(),
            *(group.labels for group in self.groups),
        )
        found = (*labels, *whole, *self.timed(), *self.fees())
        return {position for position in found if position is not None}

    def used(self) -> set[int]:
        """Return every column that has a meaning."""
        return {*self.taken(), *self.summed(), *self.tested(), *self.priced()}


def prices_rejection(roles: Roles, options: TableOptions) -> bool:
    """Tell whether anything says what rejecting a job costs."""
    return bool(roles.cost or options.cost_rate is not None or roles.groups or options.tiers)


def named_roles(grid: Grid, options: TableOptions) -> Roles:
    """Follow the options, and the headers that have a meaning without one."""
    names = Names([column.name for column in grid.columns], "row" if grid.transposed else "column")
    roles = Roles(
        groups=[_group(names, labels, fee, "--group") for labels, fee in options.group]
        + [_group(names, labels, fee, "--bundle") for labels, fee in options.bundle],
        tier_sizes=[parse_formula(size, names, "--tiers") for size, _ in options.tiers],
        wishes=[names.one(column, "--allowed") for column, _ in options.allowed],
        where=[parse_condition(text, names, "--where") for text in options.where],
    )
    # A column called cost that prices the alternatives or moves is not also the cost of rejection.
    others = {bare_key(price or "") for price in (options.mode_cost, options.move_cost)}
    usual = tuple(word for word in COST_NAMES if word not in others)
    if cost := _named_or_usual(grid, names, options.cost, "--cost", usual):
        roles.cost = parse_named(cost, names, "--cost")[1]
    if mandatory := _named_or_usual(grid, names, options.mandatory, "--mandatory", MANDATORY_NAMES):
        roles.mandatory = parse_condition(mandatory, names, "--mandatory")
    _name_times(roles, grid, names, options)
    if options.mode is not None:
        roles.mode = names.one(options.mode, "--mode")
    if options.mode_cost is not None:
        roles.mode_cost = parse_formula(options.mode_cost, names, "--mode-cost")
    _name_places(roles, names, options)
    _name_jobs(roles, grid, names, options.id)
    roles.loads = _chosen_loads(grid, names, options.loads, roles.taken())
    return roles


def _name_times(roles: Roles, grid: Grid, names: Names, options: TableOptions) -> None:
    if options.start_time is not None:
        roles.start = named_time(grid, names, options.start_time, "--start-time")
    if options.end_time is not None:
        roles.end = named_time(grid, names, options.end_time, "--end-time", roles.start)
    if options.duration is not None:
        roles.duration = parse_named(options.duration, names, "--duration")[1]
    if options.time is not None:
        roles.time = named_time(grid, names, options.time, "--time")
    if options.delay_cost is not None:
        roles.delay_cost = parse_formula(options.delay_cost, names, "--delay-cost")
    if options.flexible_where is not None:
        roles.flexible = parse_condition(options.flexible_where, names, "--flexible-where")


def _name_places(roles: Roles, names: Names, options: TableOptions) -> None:
    roles.apart = [names.one(column, "--apart") for column, _ in options.apart]
    if options.current:
        roles.current = names.one(options.current, "--current")
    if options.move_cost:
        roles.move_cost = parse_formula(options.move_cost, names, "--move-cost")
    if options.pinned:
        roles.pinned = parse_condition(options.pinned, names, "--pinned")
    if options.together:
        roles.together = names.one(options.together, "--together")


def _name_jobs(roles: Roles, grid: Grid, names: Names, given: str | None) -> None:
    if grid.transposed:
        roles.id = 0
    elif given:
        roles.id = names.one(given, "--id")
    elif given is None:
        roles.id = next((position for word in ID_NAMES for position in names.matching(word)), None)
        # A scheduler's jobs may share a name, and then go by their number.
        numbered = (k for k, column in enumerate(grid.columns) if called(column, "job id"))
        roles.id_is_guessed = roles.id is not None and any(k != roles.id for k in numbered)


def _named_or_usual(
    grid: Grid, names: Names, name: str | None, flag: str, usual: tuple[str, ...]
) -> str | None:
    if name is not None:
        return name
    found = [grid.columns[position] for word in usual for position in names.matching(word)]
    if len(found) > 1:
        first, second = map(column_title, found[:2])
        raise InputError(f"Both {first} and {second} could be meant; choose one with {flag}.")
    return found[0].name if found else None


def _group(names: Names, labels: str, fee: object, flag: str) -> Group:
    position, bundle = names.one(labels, flag), flag == "--bundle"
    if isinstance(fee, str) and not is_number(fee):
        return Group(position, fee_column=names.one(fee, f"{flag} {labels}"), bundle=bundle)
    return Group(position, fee=amount(fee, f"{flag} {labels}"), bundle=bundle)


def _chosen_loads(
    grid: Grid, names: Names, entries: tuple[str, ...], taken: set[int]
) -> list[Load]:
    loads: dict[tuple[str, tuple[int | str, ...], str], Load] = {}
    for entry in entries:
        for part in [entry] if names.matching(entry) else filter(None, split_list(entry)):
            for load in _loads_meant(grid, names, part, taken):
                text = "" if load.formula.tree is None else load.formula.text
                loads.setdefault((load.name, load.formula.operands, text), load)
    if entries and not loads:
        raise InputError("--loads matches no column that is free to be a load.")
    return list(loads.values())


def _loads_meant(grid: Grid, names: Names, part: str, taken: set[int]) -> list[Load]:
    """Read a name, a formula or a pattern; ``a*b`` is a product only if it has columns."""
    if names.matching(part):
        return [Load.of(grid, names.one(part, "--loads"))]
    try:
        name, formula = parse_named(part, names, "--loads")
    except InputError:
        if "=" in part or not (".." in part or names.fitting(part)):
            raise
    else:
        if name or formula.columns:
            return [Load(name or re.sub(r"\s*\*\s*", "*", formula.text), formula)]
    found = names.several(part, "--loads")
    return [Load.of(grid, k) for k in found if not (k in taken or is_unnamed(grid.columns[k]))]
