"""Why a schedule is what it is: the bottleneck, the penalty's parts, and each job's margin."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from smvs_models import Certificate, InputError
from smvs_models.io.source import Source

from ..api.lower_bound import lower_bound
from ..results.baseline import baseline
from ..results.outcome import is_constrained, max_load_prices, setting_peaks
from ..results.result import Result
from ..results.summary.brevity import BREVITY
from ..results.summary.plan import charged_groups, check_source, labelled_terms, term_cost
from ..results.summary.topics.jobs import FLIP_TITLE
from ..results.units import Units
from ..results.wording import amount, html_table, html_text, text_table

#: A header, rows, and how many of the columns hold names.
_Cells = tuple[list[str], list[list[Any]], int]
_TITLES = {"change_if_flipped": FLIP_TITLE.lower()}


def explain(
    result: Result,
    source: Source | None = None,
    *,
    term_labels: Sequence[str] | None = None,
    units: str | Mapping[Any, str] | None = None,
    currency: str | None = None,
) -> "Explanation":
    """Break a result down into tables that a planner can show to someone else.

    Parameters
    ----------
    result
        From `solve` or `read_result`.
    source
        From `read_source`. It gives the units, the currency and the names of the terms.
    term_labels
        A name for each term of the penalty; by default the source's, or else its kind.
    units, currency
        As in `write_report`. They show in print; the DataFrames hold the instance's own numbers.
    """
    if not isinstance(result, Result):
        raise InputError(f"explain takes a Result, not {type(result).__name__}.")
    check_source(result.instance, source)
    if term_labels is None and source is not None:
        term_labels = source.term_labels
    return Explanation(result, term_labels, Units.of(result.instance, source, units, currency))


class Explanation:
    """DataFrames about one result, each computed on first use. Made by `explain`."""

    #: How long `lower_bound` may take to price a result that has no certificate.
    _pricing_seconds = 5.0

    def __init__(
        self, result: Result, term_labels: Sequence[str] | None = None, units: Units | None = None
    ) -> None:
        self.result = result
        self._terms = labelled_terms(result.instance, term_labels)
        self._units = units or Units.of(result.instance, None)

    @cached_property
    def resources(self) -> Any:
        """By resource: weighted load ``before`` and ``after``, ``at_peak``, and ``price``.

        Loads include any base load. On a fleet they are the fullest machine's, unless shared.
        ``before`` has every job start on arrival, and is NaN if that leaves a choice. The price is
        the part of the peaks' prices that falls on the resource, λ in the certificate. A result
        with no certificate gets the prices of `lower_bound`, or NaN for an oracle.

        Interval instances also have the columns ``kind`` and ``time``. With maximum loads there
        are ``load`` and ``max_load``, both before weights, and ``worth``: an estimate of what one
        more unit of the maximum would save, μ in the certificate.
        """
        import pandas as pd

        instance, solution = self.result.instance, self.result.solution
        data = instance.data
        axis, before, certificate = instance.time_axis, baseline(instance), self._certificate()
        base = data.weights * data.base_loads
        columns: dict[str, Any] = {}
        if axis is not None:
            columns = {"kind": list(axis.resources), "time": list(axis.instants)}
        columns |= {
            "before": np.nan if before is None else data.weighted_totals(before.solution) + base,
            "after": data.weighted_totals(solution) + base,
            "at_peak": setting_peaks(instance, solution),
            "price": np.nan if certificate is None else certificate.resource_prices,
        }
        if instance.data.load_cost.has_limits:
            columns |= {
                "load": data.totals(solution) + data.base_loads,
                "max_load": instance.max_loads,
                "worth": max_load_prices(instance, certificate),
            }
        return pd.DataFrame(columns, index=pd.Index(instance.resources, name="resource"))

    @cached_property
    def bottleneck(self) -> Any:
        """The rows of `resources` that ``result.bottleneck`` names, in the same order."""
        return self.resources[self.resources.index.isin(self.result.bottleneck)]

    @cached_property
    def terms(self) -> Any:
        """By term of the penalty: its ``penalty``."""
        import pandas as pd

        solution, instance = self.result.solution, self.result.instance
        rows = [(label, term_cost(instance, term, solution)) for label, term in self._terms]
        return pd.DataFrame(rows, columns=["term", "penalty"]).set_index("term")

    @cached_property
    def groups(self) -> Any:
        """By charged group, dearest first: ``term``, ``group``, ``penalty``, ``rejected`` jobs.

        A group is a coverage item, a bundle, a facility column, a tier, or a job's cut edges.
        """
        import pandas as pd

        rows = charged_groups(self.result, self._terms)
        return pd.DataFrame(rows, columns=["term", "group", "penalty", "rejected"])

    @cached_property
    def jobs(self) -> Any:
        """By job: ``decision``, ``mandatory``, and ``change_if_flipped`` with its parts.

        The change is how much the objective rises if that decision alone is reversed. See
        `Result.to_frame`.
        """
        return self.result.to_frame()

    def __repr__(self) -> str:
        return "\n\n".join(f"{title}\n{text_table(*table)}" for title, table in self._sections())

    def _repr_html_(self) -> str:
        return "".join(html_text(title, "h4") + html_table(*t) for title, t in self._sections())

    def _sections(self) -> list[tuple[str, _Cells]]:
        changes = self.jobs[["decision", "change_if_flipped"]]
        closest = changes[np.isfinite(changes["change_if_flipped"])]
        closest = closest.sort_values("change_if_flipped", kind="stable")
        has_fleet = self.result.instance.data.shown_fleet is not None
        tables = (
            ("Bottleneck", self._shown_bottleneck().reset_index(), 1),
            *([("Machines in use", self._kept_machines(), 2)] if has_fleet else []),
            ("Penalty by term", self.terms.reset_index(), 1),
            ("Penalty by group", self.groups, 2),
            ("Closest calls", closest.reset_index(), 2),
        )
        return [self._section(*table) for table in tables if not table[1].empty]

    def _kept_machines(self) -> Any:
        """The dearest come first."""
        table = self.result.machine_table()[["kept_by", "cost"]].dropna()
        return table.sort_values("cost", ascending=False, kind="stable").reset_index()

    def _shown_bottleneck(self) -> Any:
        """Where some rows must be left out, those of highest price or worth come first."""
        shown = ["before", "after", "price"] if self.result.instance.peaks else []
        shown += [name for name in ("load", "max_load", "worth") if name in self.resources]
        table = self.bottleneck[shown].dropna(axis="columns", how="all")
        keys = [name for name in ("worth", "price") if name in table]
        if keys and len(table) > BREVITY.printed_rows:
            return table.sort_values(keys, ascending=False, kind="stable")
        return table

    def _section(self, title: str, table: Any, names: int) -> tuple[str, _Cells]:
        columns = table.columns[names:]
        rows = [
            [
                *map(self._name, table.columns[:names], row),
                *map(partial(self._cell, row[0]), columns, row[names:]),
            ]
            for row in table.head(BREVITY.printed_rows).itertuples(index=False, name=None)
        ]
        some = f" ({len(rows)} of {len(table):,})" if len(rows) < len(table) else ""
        header = [_TITLES.get(column, column.replace("_", " ")) for column in table.columns]
        return title + some, (header, rows, names)

    def _name(self, column: str, name: Any) -> Any:
        """The meter's columns go by what a reader calls them."""
        instance = self.result.instance
        axes = instance.data.columns
        if column != "resource" or not axes.billed[place := instance.resources.index(name)]:
            return name
        return f"{self._units.measure(axes.kinds[place]).name} at {axes.time_label(place)}"

    def _cell(self, name: Any, column: str, value: float) -> str:
        """Write a number in its unit, if that is known. A weighted load has none."""
        instance, units = self.result.instance, self._units
        if not np.isfinite(value) or column == "rejected":
            return "" if np.isnan(value) else amount(value)
        money = partial(units.money, aligned=True) if units.currency else amount
        if column in ("penalty", "cost", "change_if_flipped"):
            return money(value)
        place = instance.resources.index(name)
        measure = units.measure(instance.data.columns.kinds[place])
        weighted = column in ("before", "after", "price") and instance.weights[place] != 1
        has_unit = measure.symbol and not weighted
        if column in ("price", "worth"):
            return f"{money(value / measure.size)} per {measure.one}" if has_unit else money(value)
        return measure.quantity(value) if has_unit else amount(value)

    def _certificate(self) -> Certificate | None:
        result = self.result
        # Without the user's own constraints, the relaxation would price another problem.
        if result.certificate or is_constrained(result) or not result.instance.penalty.explicit:
            return result.certificate
        return lower_bound(result.instance, time_limit=self._pricing_seconds).certificate
