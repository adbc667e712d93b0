"""Warnings about what binds a real cluster, and the plan leaves out or cannot change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from .....base.names import Name, listing
from .....building.fleet import AllowedByClass
from ..stated_rules import Caution
from .objects import Pod

_UNMODELLED = {
    "pod affinity": "Required pod affinity (podAffinity) is",
    "topology spread": "Topology spread (topologySpreadConstraints with DoNotSchedule) is",
    "volumes": "The zones and limits of persistent volumes (persistentVolumeClaim) are",
    "resource claims": "Resource claims (resourceClaims) are",
    "scheduler": "The rules of another scheduler (schedulerName) are",
}


def unmodelled_rules(pods: Sequence[Pod]) -> Iterator[Caution]:
    """Each rule is also a column of yes and no, by which its pods can be pinned."""

    def text(rule: str, names: Sequence[Name]) -> str:
        return (
            f"{_UNMODELLED[rule]} not modelled, so the scheduler may refuse the plan's place for "
            f"{listing(names, most=3)}. To leave such pods where they are, give --pinned "
            f"'{rule}=yes'."
        )

    for rule in _UNMODELLED:
        bound = [number for number, pod in enumerate(pods) if rule in pod.unmodelled]
        yield Caution(bound, partial(text, rule))


def ignored_choices(pods: Sequence[Pod]) -> Caution:
    """Point out selectors, where the machines have no labels to meet them."""
    return Caution(
        [number for number, pod in enumerate(pods) if pod.choice.terms != ((),)],
        lambda names: (
            "The machines are no list of nodes, so nodeSelector and node affinity are not modelled "
            f"for {listing(names, most=3)}."
        ),
    )


def static_pods_everywhere(pods: Sequence[Pod], n_nodes: int) -> Iterator[Caution]:
    """A static pod on every node, such as a proxy, keeps them all in use."""

    def text(owner: str, _: Sequence[Name]) -> str:
        return (
            f"The static pod {owner!r:.60} runs on every node and cannot move, so no node can be "
            f"emptied. If it may go with its node, give --where 'owner!={owner:.60}'."
        )

    copies = defaultdict(list)
    for number, pod in enumerate(pods):
        if pod.is_static:
            copies[pod.owner].append(number)
    for owner, numbers in copies.items():
        if len(numbers) == n_nodes > 1:
            yield Caution(numbers, partial(text, owner), even_pinned=True)


def homeless_pods(allowed: AllowedByClass) -> Caution:
    """Point out the pods for which no node is eligible."""
    return Caution(
        np.flatnonzero(np.count_nonzero(allowed.allowed, axis=1)[allowed.classes] == 0).tolist(),
        lambda names: (
            f"Selectors, taints or host ports leave no node for {listing(names, most=3)}. To plan "
            f"without such a pod, give --where 'job!={names[0]!s:.120}'."
        ),
    )
