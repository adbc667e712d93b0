"""Choosing the column that names the jobs, where no option or header says which."""

from collections.abc import Iterator

import numpy as np

from ....base.errors import InputError, warn
from ..cells.column_kinds import called, holds_codes, holds_dates, holds_times_of_day
from ..cells.grid import Column, Grid, column_title
from ..cells.numbers import amount_share
from ..formats.header import ID_NAMES
from ..formats.layout import is_unnamed
from .guessed_loads import holds_durations
from .roles import Roles

_KEYS = ("identifier", "owner")


def name_candidates(grid: Grid, roles: Roles) -> Iterator[int]:
    """Yield the columns that could name the jobs, the likeliest first."""
    used = roles.taken().union(roles.summed()) - {roles.id}
    free = [(k, c) for k, c in enumerate(grid.columns) if k not in used and not c.blank.all()]
    # A column that rows are chosen by is seldom their name.
    tested = roles.tested()
    for position, column in sorted(
        free, key=lambda pair: pair[0] in tested or called(pair[1], "namespace")
    ):
        opening = column.opening()
        text = _is_text(column if opening.blank.all() else opening, roles)
        if text or called(column, "job id") or (position == 0 and _is_key(column)):
            yield position
    # An index that pandas wrote says something only if it is more than 0, 1, 2, …
    if free and free[0][0] == 0 and is_unnamed(index := free[0][1]) and not index.blank.any():
        if index.values is None or (index.values != np.arange(len(index.values))).any():
            yield 0
    elif roles.names_repeat:
        yield from (position for position, column in free if called(column, *_KEYS))


def job_names(grid: Grid, roles: Roles, position: int) -> Column:
    """Return the column of names, each after its namespace if it needs that to be distinct."""
    names = grid.columns[position]
    if roles.scope is None:
        return names
    pairs = zip(grid.columns[roles.scope].texts, names.texts, strict=True)
    return Column.of(names.header, names.position, [f"{a}/{b}" if a else b for a, b in pairs])


def name_scope(grid: Grid, roles: Roles) -> int | None:
    """Return the column that tells jobs of one name apart, as the namespace does for pods."""
    # A job's alternatives may be in different clusters, but not in different namespaces.
    kinds = ("namespace",) if roles.names_repeat else ("namespace", "scope")
    scopes = [k for k, column in enumerate(grid.columns) if called(column, *kinds)]
    if roles.id is None or grid.transposed or not scopes or not _repeats(grid.columns[roles.id]):
        return None
    names = grid.columns[roles.id].texts
    for position in (k for k in scopes if k not in (roles.id, roles.mode)):
        scope = grid.columns[position]
        n_jobs = len(set(zip(scope.texts, names, strict=True)))
        if roles.names_repeat and n_jobs > len(set(names)) and not scope.blank.any():
            return position
        if not roles.names_repeat and n_jobs == len(names) and _is_name(grid.columns[roles.id]):
            return position
    return None


def with_distinct_names(grid: Grid, roles: Roles) -> Grid:
    """Pass over guessed names that repeat, and change ``roles.id`` to the next that do not."""
    if (
        roles.id is None
        or not roles.id_is_guessed
        or not _repeats(first := job_names(grid, roles, roles.id))
    ):
        return grid
    identifiers = (k for k, column in enumerate(grid.columns) if called(column, "identifier"))
    others = [*name_candidates(grid, roles), *(k for k in identifiers if k not in roles.used())]
    likeliest = next((grid.columns[k] for k in others if not _is_time(grid.columns[k])), first)
    if _repeats(likeliest) and (time := _time_of_each_row(grid, roles, likeliest)):
        raise InputError(f"The names in {column_title(likeliest)} repeat. {_long_advice(time)}")
    roles.id = None
    for position in others:
        column = grid.columns[position]
        if not (column.blank.any() or _is_time(column) or _repeats(column)):
            roles.id = position
            break
    if roles.id is None and roles.start is None and _is_time(first):
        warn(f"The times repeat, and each row is read as a job. {_long_advice([first])}")
    return grid.noting(f"{first.name or 'the first column'} repeats, so it does not name the jobs")


def repeated_name_advice(grid: Grid, roles: Roles, names: Column) -> str:
    """Say what to do about names that repeat."""
    if grid.transposed:
        return ""
    time = _time_of_each_row(grid, roles, names)
    other = (
        "Choose other names with --id COL, or none with --id ''. If the rows are alternatives, "
        "give --mode COL."
    )
    return other if time is None else _long_advice(time)


def warn_of_rows_in_time(grid: Grid, roles: Roles) -> None:
    """Point out a table whose rows seem to be readings in time, although each is read as a job."""
    if grid.transposed or roles.start or roles.names_repeat or len(grid.row_numbers) < 2:
        return
    if roles.id is None or roles.id_is_guessed:
        first = grid.columns[0]
        labels = [
            column
            for column in grid.columns[:5]
            if not _is_time(column)
            and (called(column, *_KEYS) or _is_text(column.opening(), roles))
        ]
        if labels and _repeats(labels[0]) and (time := _time_of_each_row(grid, roles, labels[0])):
            warn(f"Each row is read as a job of its own. {_long_advice(time)}")
        elif not labels and roles.id in (0, None) and _is_time(first) and len(roles.loads) > 1:
            warn(
                f"Each row is read as a job, but {column_title(first)} looks like times. "
                "If each column is a job, give --jobs-in-columns."
            )


def _is_name(column: Column) -> bool:
    return column.words in ID_NAMES or called(column, "owner") or column.words.endswith("name")


def _is_key(column: Column) -> bool:
    if is_unnamed(column):
        return holds_codes(column)
    return column.is_index or holds_codes(column) or called(column, "code", "identifier")


def _is_text(column: Column, roles: Roles) -> bool:
    if column.values is None and holds_times_of_day(column):
        return not holds_durations(column, roles)
    return amount_share(column) < 0.5


def _is_time(column: Column) -> bool:
    if column.values is not None:
        return called(column, "instant")
    clock = holds_times_of_day(column) and called(column, "instant", "period", "clock", "time")
    return clock or holds_dates(column)


def _repeats(column: Column) -> bool:
    if column.packed is not None:
        return False
    return len(set(filter(None, column.texts))) < int((~column.blank).sum())


def _time_of_each_row(grid: Grid, roles: Roles, names: Column) -> list[Column] | None:
    """Return the columns of times that the names share, if each has about one row for each."""
    if roles.start is not None or _is_time(names):
        return None
    taken = roles.taken() - {roles.id}
    free = (c for k, c in enumerate(grid.columns) if k not in taken and c is not names)
    times = [column for column in free if _is_time(column) or called(column, "period")][:2]
    n_rows = len(grid.row_numbers)
    for chosen in [*([column] for column in times), *([times] if times[1:] else [])]:
        moments = list(zip(*(column.texts for column in chosen), strict=True))
        pairs = len(set(zip(names.texts, moments, strict=True)))
        # The hour that comes twice in autumn repeats a few pairs.
        if pairs >= 0.95 * n_rows and len(set(moments)) <= 0.75 * n_rows:
            return chosen
    return None


def _long_advice(time: list[Column]) -> str:
    names = ",".join(column.name for column in time)
    return f"If the table has a row for each job and time, give --time {names!r:.80}."
