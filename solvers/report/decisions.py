"""A plan as tables: the user's own rows with their decisions, the profiles and the moves."""

import os
from pathlib import Path
from typing import Any

from smvs_models import SizeLimitError
from smvs_models.intervals.axis import time_label
from smvs_models.io.source import Source

from ..results.estate import MOVE_COLUMNS, Estate
from ..results.outcome import choices_of, flips_of, served_shares
from ..results.profiles import profiles
from ..results.result import Result
from ..results.summary.topics.jobs import CHOICE_TITLES
from ..results.wording import unused_title
from .own_cells import OwnCells
from .sheets import EXCEL, write_sheet

_ADDED = ("decision", "change_if_flipped")
_ADDED_BY_REPORT = ("Job", "Reason")


def check_workbook_size(source: Source, *, as_report: bool = False) -> None:
    """Refuse, before any solving, a table that no worksheet can hold."""
    table = source.rows()
    columns = (len(table[0]) if table else 1) + len(_ADDED)
    if source.instance.data.has_modes:
        columns += len(CHOICE_TITLES) + bool(source.instance.data.portions)
    columns += source.instance.data.fleet is not None
    if as_report:
        columns += len(_ADDED_BY_REPORT)
    if source.instance.n_jobs >= EXCEL.rows or columns > EXCEL.columns:
        raise SizeLimitError(
            f"A worksheet holds {EXCEL.rows:,} rows and {EXCEL.columns:,} columns, which is too "
            f"few for {source.instance.n_jobs:,} jobs with {columns:,} columns. Write a .csv file."
        )


def write_decisions(result: Result, source: Source, path: str | os.PathLike[str]) -> None:
    """Write one row per job, as CSV or xlsx. A source that is no table gives the names alone."""
    jobs = [str(job) for job in result.instance.jobs]
    header, rows = source.rows() or (["job"], [[job] for job in jobs])
    own_cells = OwnCells(rows, result.instance)
    as_workbook = Path(path).suffix.lower() == ".xlsx"
    changes = flips_of(result).objective.tolist()
    choices = {f"assigned_{name}": cells for name, cells in choices_of(result).items()}
    if (served := served_shares(result)) is not None:
        choices["served"] = served.tolist()
    own = own_cells.typed() if as_workbook else rows
    lines = (
        [
            *cells,
            "reject" if rejected else "accept",
            change,
            *("" if c is None else c for c in chosen),
        ]
        for cells, rejected, change, *chosen in zip(
            own, result.rejected_mask.tolist(), changes, *choices.values(), strict=True
        )
    )
    titles = [*header, *(unused_title(title, header) for title in (*_ADDED, *choices))]
    write_sheet(path, titles, lines, decimal_comma=own_cells.decimal_mark == ",")


def write_moves(estate: Estate, path: str | os.PathLike[str]) -> None:
    """Write one row for each step, as CSV or xlsx."""
    rows = ([str(job), source or "", target or ""] for job, source, target in estate.steps())
    write_sheet(path, MOVE_COLUMNS, rows)


def write_profiles(result: Result, path: str | os.PathLike[str]) -> None:
    """Write one row for each stretch of steady load, as CSV or xlsx."""
    header, rows = profiles(result.instance, result.solution)
    clock = result.instance.data.columns.clock

    def when(instant: Any) -> Any:
        if instant is None:
            return ""
        return time_label(instant, clock) if clock else instant

    lines = ([str(job), when(start), when(end), *loads] for job, start, end, *loads in rows)
    write_sheet(path, header, lines)
