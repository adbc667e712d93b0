"""Which pods may not share a node or a zone: required anti-affinity, and host ports."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .....base import limits
from .....base.errors import warn
from .....base.names import listing
from ..stated_rules import ApartRule
from .objects import AntiAffinity, Node, Pod
from .selectors import LabelIndex, Requirement

_HOSTNAME = "kubernetes.io/hostname"
_NAMESPACE_NAME = "kubernetes.io/metadata.name"
#: No label can have this key.
_NAMESPACE_FIELD = "field metadata.namespace"


class Conflict(NamedTuple):
    """No pod of one side shares a node, or a value of the label ``zone``, with one of the other."""

    name: str
    zone: str | None
    owners: frozenset[int]
    selected: frozenset[int]


def anti_affinities(
    pods: Sequence[Pod], nodes: Sequence[Node], namespaces: Mapping[str, Mapping[str, str]]
) -> Iterator[Conflict]:
    """Yield a conflict for each distinct term. ``namespaces`` has the labels that are known."""
    owners = defaultdict(set)
    for number, pod in enumerate(pods):
        for term in pod.anti_affinities:
            owners[term].add(number)
    zones = _zones({term.topology for term in owners}, nodes)
    index = LabelIndex([pod.labels | {_NAMESPACE_FIELD: pod.namespace} for pod in pods])
    names = list(dict.fromkeys(pod.namespace for pod in pods))
    for term in (term for term in owners if term.topology in zones):
        within = Requirement(_NAMESPACE_FIELD, "In", _namespaces(term, names, namespaces))
        selected = frozenset(np.flatnonzero(index.selected((within, *term.pods))).tolist())
        name = f"anti-affinity to {' and '.join(map(str, term.pods)) or 'all pods'}"
        if term.namespaces:
            name += f" in {listing(term.namespaces)}"
        yield Conflict(name, zones[term.topology], frozenset(owners[term]), selected)


def host_ports(pods: Sequence[Pod]) -> Iterator[Conflict]:
    """A port on one address clashes with the same there, and with that port on all addresses."""
    holders = defaultdict(set)
    for number, pod in enumerate(pods):
        for port in pod.host_ports:
            holders[port].add(number)
    for port, owners in holders.items():
        on_all = holders.get(port._replace(address=""), set())
        name = f"host port {port.port} {port.address}".strip()
        yield Conflict(name, None, frozenset(owners), frozenset(owners | on_all))


def apart_rules(conflicts: Sequence[Conflict], jobs: frozenset[int]) -> list[ApartRule]:
    """Cover the conflicts among these pods with groups in which every two conflict."""
    names: dict[tuple[str | None, frozenset[int]], str] = {}
    for conflict in conflicts:
        for group in _cliques(conflict.owners & jobs, conflict.selected & jobs):
            if len(group) > 1:
                names.setdefault((conflict.zone, group), conflict.name)
    return [ApartRule(name, zone, sorted(group)) for (zone, group), name in names.items()]


def _cliques(owners: frozenset[int], selected: frozenset[int]) -> Iterator[frozenset[int]]:
    """Two pods that are on the same one side may share a node."""
    both = owners & selected
    sides = [[{pod} for pod in sorted(side - both)] or [set()] for side in (owners, selected)]
    size = len(sides[0]) * len(sides[1]) * (len(both) + 2)
    limits.check_limit(size, limits.MAX_MODES, "pods in the groups of one anti-affinity")
    return (both.union(first, second) for first in sides[0] for second in sides[1])


def _zones(keys: set[str], nodes: Sequence[Node]) -> dict[str, str | None]:
    """Return the keys that bind, with None for those under which each node is its own zone."""
    zones: dict[str, str | None] = {}
    for key in sorted(keys):
        values = [node.labels[key] for node in nodes if key in node.labels]
        if not values and key != _HOSTNAME:
            if not nodes:
                warn(
                    f"Anti-affinity by {key:.80} is not modelled, since the machines are no nodes."
                )
            continue
        zones[key] = None if len(set(values)) == len(values) else key
        if lacking := [node.name for node in nodes if key not in node.labels]:
            warn(
                f"Anti-affinity goes by a label, {key:.80}, that {listing(lacking, most=3)} lack."
                " The scheduler lets such pods share these nodes, but the plan does not."
            )
    return zones


def _namespaces(
    term: AntiAffinity, names: list[str], known: Mapping[str, Mapping[str, str]]
) -> tuple[str, ...]:
    selector = term.namespace_selector
    if selector is None:
        return term.namespaces
    if not known and any(each.key != _NAMESPACE_NAME for each in selector):
        warn(
            "A namespaceSelector in an anti-affinity is taken to select every namespace. For their "
            "labels, export them too: kubectl get pods,namespaces -A -o json."
        )
        return tuple(names)
    index = LabelIndex([{**known.get(name, {}), _NAMESPACE_NAME: name} for name in names])
    return (*term.namespaces, *(names[k] for k in np.flatnonzero(index.selected(selector))))
