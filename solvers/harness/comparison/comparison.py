"""What `compare` returns."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from smvs_models import InputError
from smvs_models.base.errors import suggestion
from smvs_models.base.names import listing, printable
from smvs_models.io.atomic import atomic_write
from smvs_models.io.json_text import dump_json
from smvs_models.model.solution import Assignment

from ...report.sheets import safe_cell, write_csv
from ...results.json_fields import plain
from ...results.wording import counted, html_lines, shortened, text_table
from .checks import Row
from .plots import charts, plot_file, plot_profile, plot_ratios
from .presentation import PRESENTATION
from .summary import HEADER, MethodSummary, by_method, ratio_text, summarise
from .tables import instances_table, latex, markdown, methods_table

_PROOF_NOTE = "Each optimum or bound has a proof that was checked in rational arithmetic."
_TABLES = {"methods": methods_table, "instances": instances_table}
_PLOTS = ("ratios", "quality", "time")
_MARKUP = {".tex": latex, ".md": markdown}
_DRAWINGS = (".pdf", ".svg", ".png")
#: The tables and plots that can be chosen, and the endings of all files but the report.
PARTS = (*_TABLES, *_PLOTS)
SUFFIXES = (".csv", ".json", *_MARKUP, *_DRAWINGS)


@dataclass(frozen=True, repr=False)
class Comparison:
    """The checked runs of a study. It prints as a table with a line per method.

    Attributes
    ----------
    rows
        One per run, by instance and then by method. Its attributes are the columns of `to_frame`.
    methods
        The names of the methods and heuristics.
    interrupted, unfinished
        Whether Ctrl-C ended the study, and how many runs that left undone.
    resumed
        How many runs were taken from the journal.
    heuristics
        Those of ``methods`` that are your own. Tables and reports put them first.
    descriptions
        For each instance, lines that say what it holds and how its file was read.
    proof
        Whether every reference rests on a proof that was checked in rational arithmetic.
    """

    rows: tuple[Row, ...]
    methods: tuple[str, ...]
    interrupted: bool = False
    unfinished: int = 0
    resumed: int = 0
    heuristics: tuple[str, ...] = ()
    descriptions: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    proof: bool = False

    @property
    def failures(self) -> tuple[Row, ...]:
        """The runs that failed a check."""
        return tuple(row for row in self.rows if row.status == "failed")

    @property
    def ok(self) -> bool:
        """Whether every run is done and passed its checks."""
        return not self.failures and not self.unfinished

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row per run."""
        return _frame(Row, self.rows)

    def summary(self) -> Any:
        """Return a pandas DataFrame with a row per method."""
        return _frame(MethodSummary, self._summaries).set_index("method")

    def to_dict(self) -> dict[str, Any]:
        """Return the ``smvs-comparison/1`` document, ready for `json.dumps`."""
        return {
            "format": "smvs-comparison/1",
            "ok": self.ok,
            "interrupted": self.interrupted,
            "unfinished": self.unfinished,
            "summary": plain(self._summaries, "inf"),
            "proof": self.proof,
            "heuristics": list(self.heuristics),
            "descriptions": plain(self.descriptions),
            "rows": plain([stored(row) for row in self.rows], "inf"),
        }

    def write(self, path: str | os.PathLike[str], *, parts: str | Iterable[str] = ()) -> None:
        """Write the runs, a report, tables or plots, as the file's ending says.

        Parameters
        ----------
        path
            ``.csv`` or ``.json`` for the runs, ``.html`` for a report, ``.tex`` or ``.md`` for
            tables, and ``.pdf``, ``.svg`` or ``.png`` for plots.
        parts
            Which tables (``methods``, ``instances``) or plots (``ratios``, ``quality``, ``time``)
            to write. A file gets all of its sort if none of them is named.
        """
        target, chosen = Path(path), _checked_parts(parts)
        suffix, methods = target.suffix.lower(), self._own_first
        if suffix in (".html", ".htm"):
            from .page import comparison_page

            left = self.unfinished if self.interrupted else None
            page = comparison_page(
                self.rows, methods, self.heuristics, self.descriptions, self._notes, left
            )
            content = page.html().encode()
        elif suffix == ".json":
            content = dump_json(self.to_dict()).encode()
        elif suffix in _MARKUP:
            names = [part for part in chosen if part in _TABLES] or _TABLES
            remark = f" {_PROOF_NOTE}" * self.proof
            if self.unfinished:
                remark += f" The study is incomplete, with {counted(self.unfinished, 'run')} to do."
            tables = [_TABLES[name](self.rows, methods, remark) for name in names]
            content = _MARKUP[suffix](tables).encode()
        elif suffix in _DRAWINGS:
            drawn = charts(self.rows, methods)
            panels = [drawn[part] for part in chosen if part in drawn] or list(drawn.values())
            content = plot_file(panels, suffix[1:])
        elif suffix == ".csv":
            header = [column.name for column in fields(Row)]
            write_csv(target, [header, *(stored(row).values() for row in self.rows)], _cell)
            return
        else:
            raise InputError(f"{target}: the name must end in {', '.join(SUFFIXES)} or .html.")
        with atomic_write(target) as temporary:
            temporary.write_bytes(content)

    def plot_ratios(self, ax: Any = None) -> Any:
        """Plot each method's ratios beside its promise, and return the matplotlib axes."""
        return plot_ratios(self.rows, self.methods, ax)

    def plot_profile(
        self, ax: Any = None, *, metric: Literal["seconds", "objective"] = "seconds"
    ) -> Any:
        """Plot a Dolan–Moré performance profile, and return the matplotlib axes.

        A curve gives the share of instances on which a method is within a factor of the best.
        """
        return plot_profile(self.rows, self.methods, ax, metric)

    def __repr__(self) -> str:
        table = text_table(HEADER, [s.cells() for s in summarise(self.rows, self._own_first)])
        sections = [table, self._worst_lines(), self._failure_lines(), "\n".join(self._notes)]
        return "\n\n".join(filter(None, sections))

    def _repr_html_(self) -> str:
        return html_lines(repr(self))

    @cached_property
    def _summaries(self) -> list[MethodSummary]:
        return summarise(self.rows, self.methods)

    @property
    def _own_first(self) -> list[str]:
        return sorted(self.methods, key=lambda method: method not in self.heuristics)

    @property
    def _notes(self) -> list[str]:
        notes = []
        if unproved := {row.instance for row in self.rows if row.upper_estimate}:
            notes.append(
                f"* Upper estimate: on {counted(len(unproved), 'instance')} no optimum was proved "
                "in time, so ratios there are against the best lower bound."
            )
        if negative := {row.instance for row in self.rows if row.reference < 0}:
            notes.append(
                f"Without ratios, because the optimum or its bound is negative: "
                f"{listing(sorted(negative), 3)}. Compare the objectives of their runs."
            )
        if infeasible := {row.instance for row in self.rows if row.reference == math.inf}:
            note = f"Proved infeasible, and so without ratios: {listing(sorted(infeasible), 3)}."
            clash = next((row for row in self.rows if row.status == "infeasible"), None)
            notes.append(note if clash is None else f"{note} On {clash.instance}, {clash.reason}")
        for method, rows in by_method(self.rows, self._own_first).items():
            notes += _method_notes(method, rows)
        if self.proof:
            notes.append(_PROOF_NOTE)
        if self.resumed:
            notes.append(f"Took {counted(self.resumed, 'run')} from the journal.")
        if self.interrupted:
            notes.append(f"Interrupted, with {counted(self.unfinished, 'run')} still to do.")
        if self.ok:
            notes.append("Every check passed.")
        return list(map(printable, notes))

    def _worst_lines(self) -> str:
        lines = [
            f"  {printable(s.method)}: {ratio_text(s.worst_ratio)} on {printable(s.worst_instance)}"
            for s in summarise(self.rows, self._own_first)
            if s.worst_ratio is not None and s.worst_ratio >= PRESENTATION.least_visible_ratio
        ]
        return "\n".join(["Worst instances:", *lines]) if lines else ""

    def _failure_lines(self) -> str:
        lines, shown = [], PRESENTATION.failures_shown
        for method, rows in by_method(self.rows, self._own_first).items():
            failed = [row for row in rows if row.status == "failed"]
            # A run with no ratio gave no valid schedule, which is the worst failure.
            failed.sort(key=lambda row: -(row.ratio or float("inf")))
            for row in failed[:shown]:
                reason = shortened(row.reason, PRESENTATION.longest_reason)
                lines.append(f"{method} on {row.instance}: {reason}")
            if len(failed) > shown:
                lines.append(f"{method} failed on {len(failed) - shown:,} more.")
        return "\n  ".join(["Failed checks:", *map(printable, lines)]) if lines else ""


def _method_notes(method: str, rows: Sequence[Row]) -> Iterator[str]:
    """Say where a method gave no schedule, did not apply, or ran out of time."""
    if empty := [row for row in rows if row.status == "no-schedule"]:
        yield (
            f"No schedule from {method} on {_count(empty)}. "
            f"On {empty[0].instance} it {empty[0].reason}"
        )
    if skipped := [row for row in rows if row.status == "skipped"]:
        yield f"Skipped {method} on {_count(skipped)}: {skipped[0].reason}"
    if late := [row for row in rows if row.timed_out and row.status == "ok"]:
        yield f"The time limit ended {method} on {_count(late)}."


def stored(record: Any) -> dict[str, Any]:
    """Return a record's fields, with assignments as pairs, since a key in JSON must be text."""
    return {
        key: tuple(value.items()) if isinstance(value, Assignment) else value
        for key, value in vars(record).items()
    }


def _checked_parts(parts: str | Iterable[str]) -> list[str]:
    chosen = list(dict.fromkeys([parts] if isinstance(parts, str) else parts))
    for part in chosen:
        if part not in PARTS:
            raise InputError(
                f"Unknown part {part!r}.{suggestion(part, PARTS)} Choose from {', '.join(PARTS)}."
            )
    return chosen


def _cell(value: object) -> object:
    return safe_cell(json.dumps(value, ensure_ascii=False)) if isinstance(value, tuple) else value


def _count(rows: list[Row]) -> str:
    return counted(len(rows), "instance")


def _frame(kind: type[Row] | type[MethodSummary], records: Any) -> Any:
    import pandas as pd

    frame = pd.DataFrame(map(vars, records), columns=[column.name for column in fields(kind)])
    types = {float | None: "float64", bool | None: "boolean"}
    return frame.astype({f.name: types[f.type] for f in fields(kind) if f.type in types})  # type: ignore[index]
