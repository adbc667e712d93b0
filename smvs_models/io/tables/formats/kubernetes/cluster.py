"""From lists of pods and nodes to a table of jobs, a table of machines, and their rules."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from .....base.arrays import Ints, Mask
from .....base.errors import InputError, warn
from ...cells.grid import Grid
from ...options import TableOptions
from ..opening import read_side_table
from ..stated_rules import StatedRules
from . import remarks
from .conflicts import Conflict, anti_affinities, apart_rules, host_ports
from .eligibility import allowed_nodes
from .grids import in_table_unit, nodes_grid, pods_grid, resource_names
from .objects import Node, Pod, items_of, namespaces_in, nodes_in, pods_in
from .requests import Resources


def lists_cluster(document: Any) -> bool:
    """Tell whether a JSON document lists pods or nodes."""
    return bool(items_of(document, "Pod") or items_of(document, "Node"))


def read_cluster(document: Any, options: TableOptions) -> tuple[Grid, TableOptions, StatedRules]:
    """Return the pods, the options with the format's own defaults, and the scheduler's rules."""
    pods, notes = _active(pods_in(document))
    nodes = nodes_in(document) if options.machines is None else _nodes_of(options)
    numbers = {node.name: number for number, node in enumerate(nodes)}
    homes = np.array([numbers.get(pod.node, -1) for pod in pods], dtype=np.int64)
    is_placed = bool(nodes) or options.machines is not None
    are_jobs = _jobs_among(pods, homes) if is_placed else np.ones(len(pods), dtype=bool)
    resources = _requested_resources(list(compress(pods, are_jobs)))
    if is_placed:
        notes += _notes_on_others(pods, are_jobs)
    grid = pods_grid(pods, resources).keep(are_jobs).noting("Kubernetes pods", *notes)
    options = replace(
        options, id=options.id or "job", loads=options.loads or tuple(resources), totals="keep"
    )
    if not is_placed:
        return grid, options, StatedRules()
    conflicts = [*anti_affinities(pods, nodes, namespaces_in(document)), *host_ports(pods)]
    apart = apart_rules(conflicts, frozenset(np.flatnonzero(are_jobs).tolist()))
    if not nodes:
        cautions = [*remarks.unmodelled_rules(pods), remarks.ignored_choices(pods)]
        return grid, options, StatedRules(apart=apart, reserved=_overhead(pods), cautions=cautions)
    machines, headers = nodes_grid(_less_daemons(nodes, pods), resources)
    apart = [rule._replace(zone=rule.zone and headers[rule.zone]) for rule in apart]
    current = "node" if options.current is None else options.current
    options = replace(options, machines=machines.noting("Kubernetes nodes"), current=current)
    return grid, options, replace(_on_nodes(pods, homes, nodes, conflicts), apart=apart)


def nodes_as_machines(document: Any) -> Grid:
    """Return the nodes, for jobs that come from a table and so have no tolerations."""
    nodes = nodes_in(document)
    if not nodes:
        raise InputError("Machines are a table with a row for each, or kubectl's nodes; not JSON.")
    warn(
        "The jobs are not kubectl's pods in JSON, so the nodes' taints, cordons and DaemonSets are "
        "not modelled."
    )
    return nodes_grid(nodes, resource_names([node.allocatable for node in nodes]))[0]


def _active(pods: list[Pod]) -> tuple[list[Pod], list[str]]:
    """Return the pods that hold or wait for a place, and notes on the others."""
    reasons = [
        "as finished"
        if pod.phase in ("Succeeded", "Failed")
        else "for scheduling gates" * pod.is_gated
        for pod in pods
    ]
    notes = [f"left out {why}: {count:,}" for why, count in Counter(reasons).items() if why]
    return [pod for pod, why in zip(pods, reasons, strict=True) if not why], notes


def _requested_resources(jobs: Sequence[Pod]) -> list[str]:
    if not jobs:
        raise InputError(
            "The file lists no pod to place. Give the output of kubectl get pods -A -o json first, "
            "and that for nodes in --machines."
        )
    return resource_names([pod.requests for pod in jobs])


def _nodes_of(options: TableOptions) -> list[Node]:
    """Return the nodes in ``--machines``, or none if it is a count or a table."""
    if not isinstance(options.machines, str | os.PathLike):
        return []
    headers = resource_names([])
    return read_side_table(
        options.machines, "--machines", headers, options, lambda *_: [], nodes_in
    )


def _jobs_among(pods: Sequence[Pod], homes: Ints) -> Mask:
    """A DaemonSet's pod comes and goes with its node, and a static pod has gone with it."""
    pairs = zip(pods, homes.tolist(), strict=True)
    return np.array([not (pod.is_daemon or (pod.is_static and at < 0)) for pod, at in pairs], bool)


def _notes_on_others(pods: Sequence[Pod], are_jobs: Mask) -> list[str]:
    daemons = sum(pod.is_daemon for pod in pods)
    counts = {
        "pods of DaemonSets, whose requests are taken from the machines": daemons,
        "left out as static pods of other nodes": np.count_nonzero(~are_jobs) - daemons,
    }
    return [f"{what}: {count:,}" for what, count in counts.items() if count]


def _less_daemons(nodes: Sequence[Node], pods: Sequence[Pod]) -> list[Node]:
    taken: dict[str, Resources] = defaultdict(Counter)
    for pod in pods:
        if pod.is_daemon:
            taken[pod.node] += pod.requests
    return [replace(node, allocatable=node.allocatable - taken[node.name]) for node in nodes]


def _on_nodes(
    pods: Sequence[Pod], homes: Ints, nodes: Sequence[Node], conflicts: Sequence[Conflict]
) -> StatedRules:
    allowed = allowed_nodes(pods, homes, nodes, conflicts)
    static = remarks.static_pods_everywhere(pods, len(nodes))
    return StatedRules(
        allowed=allowed,
        fixed_to=np.where([pod.is_static for pod in pods], homes, -1),
        cautions=[*remarks.unmodelled_rules(pods), remarks.homeless_pods(allowed), *static],
    )


def _overhead(pods: Sequence[Pod]) -> dict[str, float]:
    """Every DaemonSet is taken to run on every machine."""
    largest: dict[tuple[str, str], Resources] = defaultdict(Counter)
    for pod in pods:
        if pod.is_daemon:
            largest[pod.namespace, pod.owner] |= pod.requests
    total: Resources = sum(largest.values(), Counter())
    return {name: in_table_unit(name, amount) for name, amount in total.items()}
