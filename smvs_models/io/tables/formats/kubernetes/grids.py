"""Pods and nodes as tables, so that every table option applies to them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...cells.grid import Column, Grid, check_shape
from ...cells.spelling import bare_key
from ..header import COST_NAMES, MANDATORY_NAMES
from ..stored import cell_text
from .objects import Node, Pod
from .requests import Resources

#: A label of such a name would be taken for more than a label.
_MEANINGFUL = {*COST_NAMES, *MANDATORY_NAMES, "machine", "count", "quantity", "qty", "speed"}
#: Columns of the nodes, and the labels that may hold them.
_WELL_KNOWN = {
    "instance type": ("node.kubernetes.io/instance-type", "beta.kubernetes.io/instance-type"),
    "zone": ("topology.kubernetes.io/zone", "failure-domain.beta.kubernetes.io/zone", "zone"),
}


def resource_names(holders: Sequence[Resources]) -> list[str]:
    """Return the usual resources, and the others of which there is any."""
    others = {name for resources in holders for name in +resources}
    return list(dict.fromkeys(["cpu", "memory", "pods", *sorted(others)]))


def in_table_unit(resource: str, thousandths: int) -> float:
    """Return processors in cores, and bytes in GiB."""
    return thousandths / (1000 * (2**30 if _unit(resource) == "GiB" else 1))


def pods_grid(pods: Sequence[Pod], resources: Sequence[str]) -> Grid:
    """Return a row for each pod."""
    fields = {
        "job": [pod.name for pod in pods],
        "namespace": [pod.namespace for pod in pods],
        "node": [pod.node for pod in pods],
        "kind": [pod.kind for pod in pods],
        "owner": [pod.owner for pod in pods],
        "phase": [pod.phase for pod in pods],
        "priority": [pod.priority for pod in pods],
    }
    for rule in dict.fromkeys(rule for pod in pods for rule in pod.unmodelled):
        fields[rule] = ["yes" if rule in pod.unmodelled else "no" for pod in pods]
    amounts = _amounts([pod.requests for pod in pods], resources)
    return _grid(fields, amounts, [pod.labels for pod in pods])[0]


def nodes_grid(nodes: Sequence[Node], resources: Sequence[str]) -> tuple[Grid, dict[str, str]]:
    """Return a row for each node, and the header of each label's column."""
    fields = {"node": [node.name for node in nodes]}
    for header, keys in _WELL_KNOWN.items():
        cells = [next(filter(None, map(node.labels.get, keys)), "") for node in nodes]
        if any(cells):
            fields[header] = cells
    amounts = _amounts([node.allocatable for node in nodes], resources)
    return _grid(fields, amounts, [node.labels for node in nodes])


def _unit(resource: str) -> str:
    if resource in ("memory", "ephemeral-storage") or resource.startswith("hugepages-"):
        return "GiB"
    return "cores" if resource == "cpu" else ""


def _amounts(holders: Sequence[Resources], resources: Sequence[str]) -> dict[str, list[float]]:
    return {name: [in_table_unit(name, each[name]) for each in holders] for name in resources}


def _grid(
    fields: Mapping[str, Any], amounts: dict[str, list[float]], labels: Sequence[dict[str, str]]
) -> tuple[Grid, dict[str, str]]:
    taken = {*_MEANINGFUL, *map(bare_key, [*fields, *amounts])}
    keys = sorted({key for pairs in labels for key in pairs})
    check_shape(len(labels), len(taken) + len(keys))
    headers = {key: f"label {key}" if bare_key(key) in taken else key for key in keys}
    cells = {headers[key]: [pairs.get(key) for pairs in labels] for key in keys}
    columns = []
    for position, (header, values) in enumerate({**fields, **amounts, **cells}.items()):
        column = Column.of(header, position, list(map(cell_text, values)))
        is_amount = header in amounts
        columns.append(replace(column, mark="", unit_text=_unit(header)) if is_amount else column)
    return Grid(columns, np.arange(len(labels)) + 1), headers
