"""`write_report`: a page or a workbook, in one call."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smvs_models import InputError
from smvs_models.io.source import Source

from ..results.frontier import Frontier
from ..results.limit_frontier import LimitFrontier
from ..results.result import Result
from ..results.summary.plan import Plan, check_source
from ..results.units import Units
from .decisions import check_workbook_size
from .frontier_files import write_points
from .frontier_page import frontier_page
from .result_page import result_page
from .workbook import write_plan_workbook

SUFFIXES = (".html", ".htm", ".xlsx")


def write_report(
    answer: Result | Frontier | LimitFrontier,
    path: str | os.PathLike[str],
    source: Source | None = None,
    *,
    units: str | Mapping[Any, str] | None = None,
    currency: str | None = None,
    before: Any = None,
) -> None:
    """Write a page or a workbook that explains an answer to someone else. It solves nothing.

    Parameters
    ----------
    answer
        From `solve`, `read_result` or `frontier`.
    path
        A name that ends in ``.html`` or ``.xlsx``. The file appears whole or not at all.
    source
        From `read_source`. It adds your own columns and units, and how the file was read.
    units, currency
        The unit of all loads, such as ``"kW"``, or a mapping by resource; and of money.
    before
        A result or an assignment to compare the bill with, such as the plan now in use. By
        default it is every job starting on arrival, where that leaves no choice of machine or mode.
    """
    if not isinstance(answer, Result | Frontier | LimitFrontier):
        raise InputError(
            f"write_report takes a result or a frontier, then a path; got {type(answer).__name__}."
        )
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot write {path!r:.200}: the name must end in .html or .xlsx.")
    check_source(answer.instance, source)
    as_workbook = Path(path).suffix.lower() == ".xlsx"
    if isinstance(answer, Result):
        plan = Plan.of(answer, source, units=units, currency=currency, before=before)
        if as_workbook:
            check_workbook_size(source or Source(answer.instance, (), ()), as_report=True)
            write_plan_workbook(plan, path)
        else:
            result_page(plan).write(path)
    elif before is not None:
        raise InputError("before applies to the report on a result, not on a frontier.")
    elif as_workbook:
        write_points(answer, path)
    else:
        shown = answer.units
        if source or units or currency:
            shown = Units.of(answer.instance, source, units, currency)
        frontier_page(answer, shown, source.description if source else ()).write(path)
