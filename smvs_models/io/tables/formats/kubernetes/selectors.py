"""Selectors of nodes, pods and namespaces by their labels, and tolerations of taints."""

import operator
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .....base.arrays import Mask
from .....base.errors import InputError
from .requests import part

#: Selectors see a node's name under this key, which no label can have.
NAME_FIELD = "field metadata.name"
_ORDERS = {"Gt": operator.gt, "Lt": operator.lt}
_NEGATIONS = ("NotIn", "DoesNotExist")


class Requirement(NamedTuple):
    """One test of one label."""

    key: str
    operator: str
    values: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.operator == "In":
            return f"{self.key}={','.join(self.values)}"
        return f"{self.key} {self.operator} {','.join(self.values)}".strip()


#: Requirements that must all hold.
Selector = tuple[Requirement, ...]


def selector_in(stated: dict[str, Any]) -> Selector:
    """Read a label selector, or one term of a node selector."""
    pairs = sorted(part(stated, "matchLabels").items())
    requirements = [Requirement(key, "In", (str(value),)) for key, value in pairs]
    for kind, prefix in (("matchExpressions", ""), ("matchFields", "field ")):
        for each in stated.get(kind) or ():
            if each["operator"] not in ("In", "Exists", *_NEGATIONS, *_ORDERS):
                raise InputError(f"a selector has the unknown operator {each['operator']!r:.40}.")
            values = tuple(map(str, each.get("values") or ()))
            requirements.append(Requirement(prefix + each["key"], each["operator"], values))
    return tuple(requirements)


class LabelIndex:
    """The labels of many objects, to select among them at once."""

    def __init__(self, labels: Sequence[Mapping[str, str]]) -> None:
        self._size = len(labels)
        self._holders: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for position, pairs in enumerate(labels):
            for key, value in pairs.items():
                self._holders[key][value].append(position)

    def selected(self, selector: Selector) -> Mask:
        """Mark the objects that meet every requirement."""
        marks = np.ones(self._size, dtype=bool)
        for requirement in selector:
            marks &= self._having(requirement) != (requirement.operator in _NEGATIONS)
        return marks

    def _having(self, requirement: Requirement) -> Mask:
        holders, values = self._holders[requirement.key], requirement.values
        if requirement.operator in _ORDERS:
            bound = "".join(values[:1])
            values = tuple(each for each in holders if _compares(each, requirement.operator, bound))
        elif requirement.operator in ("Exists", "DoesNotExist"):
            values = tuple(holders)
        marks = np.zeros(self._size, dtype=bool)
        marks[[position for value in values for position in holders.get(value, ())]] = True
        return marks


class Taint(NamedTuple):
    """A mark on a node that keeps pods away."""

    key: str
    value: str
    effect: str


class Toleration(NamedTuple):
    """An empty key or effect stands for any. One that ``expires`` only delays an eviction."""

    key: str
    operator: str
    value: str
    effect: str
    expires: bool

    def tolerates(self, taint: Taint) -> bool:
        if self.effect not in ("", taint.effect) or self.key not in ("", taint.key):
            return False
        if self.operator in _ORDERS:
            return _compares(taint.value, self.operator, self.value)
        return self.operator == "Exists" or self.value == taint.value


def _compares(value: str, order: str, bound: str) -> bool:
    are_integers = all(re.fullmatch(r"[-+]?[0-9]{1,19}", text) for text in (value, bound))
    return are_integers and bool(_ORDERS[order](int(value), int(bound)))
