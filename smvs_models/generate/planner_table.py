"""A generated instance as the table that a planner would keep."""

import csv
import io
from typing import Any

from ..base.errors import InputError
from ..instance import Instance
from ..penalties import Coverage, forms

#: The kinds that fit in a table, and the options that read it back.
READ_OPTIONS = {"linear": "", "tight": "", "groups": " --group team=team_fee"}
_RESOURCES = ("cpu", "memory", "disk", "network")


def planner_table(instance: Instance, kind: str) -> str:
    """Return CSV text with a row per job: its name, loads and cost, and any team and its fee."""
    if kind not in READ_OPTIONS:
        raise InputError(
            f"A table cannot hold the kind {kind!r}. Write it as .json, or choose one of: "
            f"{', '.join(READ_OPTIONS)}."
        )
    if instance.features or instance.mandatory:
        raise InputError(
            "A generated table holds no maximum loads, peaks, machines, windows or mandatory jobs. "
            "Write the instance as .json."
        )
    resources = list(_RESOURCES[: instance.n_resources])
    if instance.n_resources > len(_RESOURCES):
        resources = [f"load_{number + 1}" for number in range(instance.n_resources)]
    columns: dict[str, Any] = {"job": (f"job-{number + 1}" for number in range(instance.n_jobs))}
    columns |= {name: map(_plain, instance.loads[:, k]) for k, name in enumerate(resources)}
    for term in instance.penalty.terms:
        if (costs := forms.linear_costs(term)) is not None:
            columns["cost"] = map(_plain, costs)
        elif isinstance(term, Coverage) and term.items:
            columns["team"] = [term.items[team] for team in term.link_items]
            columns["team_fee"] = map(_plain, term.prices[term.link_items])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def _plain(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
