"""A small instance in print, with a line for each job and not for each of its modes."""

from collections.abc import Iterator
from typing import Any

from smvs_models.base.names import amount, listing
from smvs_models.generate.wider import InstanceData
from smvs_models.io.json_text import dump_json
from smvs_models.io.penalty_json import penalty_to_json
from smvs_models.penalties.forms import linear_part

from ...results.wording import counted, text_table


def describe(data: InstanceData) -> str:
    """Return the jobs' table, and then all that the jobs share."""
    costs = linear_part(data.penalty.terms, data.loads.shape[1])
    columns: dict[str, Any] = {"job": range(len(costs))}
    for machine, loads in enumerate(data.loads, 1):
        for resource, column in zip(data.resources, loads.T, strict=True):
            where = f" on {machine}" if len(data.loads) > 1 else ""
            columns[f"load {resource}{where}"] = column
    columns["cost"] = costs
    if data.windows:
        columns |= zip(("earliest start", "latest end", "duration"), data.windows, strict=True)
    lines = zip(*(map(amount, column) for column in columns.values()), strict=True)
    others = (" ".join(dump_json(t).split()) for t in penalty_to_json(data.penalty)[1:])
    sections = [text_table(list(columns), lines), "\n".join(_shared(data))]
    return "\n\n".join([*filter(None, sections), *(f"Plus: {term}" for term in others)])


def _shared(data: InstanceData) -> Iterator[str]:
    if data.machines:
        kind = "identical machine" if len(data.loads) == 1 else "machine"
        yield f"On {counted(data.machines, kind)}."
    if data.max_loads is not None:
        yield f"Maximum loads: {', '.join(map(amount, data.max_loads))}."
    if data.max_loads is not None and not data.peaks:
        yield "No peak is paid for."
    for price, members in data.peaks or ():
        scope = (
            "all loads"
            if members is None
            else listing(f"load {data.resources[k]}" for k in members)
        )
        yield f"A peak over {scope} costs {amount(price)} a unit."
    if data.mandatory:
        yield f"Mandatory: {listing(data.mandatory, 16)}."
