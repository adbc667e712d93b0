"""Which nodes each pod may be moved to, and whether it may stay where it is."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from .....base.arrays import Ints, Mask
from .....building.fleet import AllowedByClass
from .conflicts import Conflict
from .objects import Node, NodeChoice, Pod
from .selectors import NAME_FIELD, LabelIndex, Taint


def allowed_nodes(
    pods: Sequence[Pod], homes: Ints, nodes: Sequence[Node], conflicts: Sequence[Conflict]
) -> AllowedByClass:
    """``homes`` has each pod's node, or −1. A rule that binds newcomers lets a running pod stay."""
    eligible = cache(_Nodes(nodes).eligible)
    closures, barred = _closed_by_daemons(pods, homes, nodes, conflicts)
    rows: dict[bytes, int] = {}
    classes = np.zeros(len(pods), dtype=np.int64)
    for number, (pod, home) in enumerate(zip(pods, homes.tolist(), strict=True)):
        if pod.is_daemon:
            continue
        marks = eligible(pod.choice).copy()
        for closure in barred[number]:
            marks &= ~closures[closure]
        if home >= 0:
            marks[home] = pod.is_static or not _is_evicted(pod.choice, nodes[home])
        classes[number] = rows.setdefault(marks.tobytes(), len(rows))
    return AllowedByClass(classes, np.array([np.frombuffer(row, dtype=bool) for row in rows]))


class _Nodes:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self._size = len(nodes)
        self._labels = LabelIndex([node.labels | {NAME_FIELD: node.name} for node in nodes])
        self._tainted: dict[Taint, list[int]] = defaultdict(list)
        for number, node in enumerate(nodes):
            for taint in node.taints:
                if taint.effect in ("NoSchedule", "NoExecute"):
                    self._tainted[taint].append(number)

    def eligible(self, choice: NodeChoice) -> Mask:
        marks = np.zeros(self._size, dtype=bool)
        for term in choice.terms:
            marks |= self._labels.selected(term)
        for taint, numbers in self._tainted.items():
            if not _tolerates(choice, taint):
                marks[numbers] = False
        return marks


def _tolerates(choice: NodeChoice, taint: Taint) -> bool:
    """A node that a pod must leave after some minutes is no place for it."""
    lasting = (t for t in choice.tolerations if not (t.expires and taint.effect == "NoExecute"))
    return any(toleration.tolerates(taint) for toleration in lasting)


def _is_evicted(choice: NodeChoice, node: Node) -> bool:
    return any(each.effect == "NoExecute" and not _tolerates(choice, each) for each in node.taints)


def _closed_by_daemons(
    pods: Sequence[Pod], homes: Ints, nodes: Sequence[Node], conflicts: Sequence[Conflict]
) -> tuple[list[Mask], dict[int, list[int]]]:
    """Return the sets of nodes that a DaemonSet's pods close, and by pod those that bar it."""
    closures: list[Mask] = []
    barred = defaultdict(list)
    for _, zone, *sides in conflicts:
        for side, others in (sides, sides[::-1]):
            taken = {int(homes[pod]) for pod in side if pods[pod].is_daemon} - {-1}
            if not taken:
                continue
            for pod in others:
                barred[pod].append(len(closures))
            places = [node.labels.get(zone) if zone else node.name for node in nodes]
            closed = {places[node] for node in taken} - {None}
            closures.append(np.array([place in closed for place in places]))
    return closures, barred
