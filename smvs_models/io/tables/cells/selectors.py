"""The labels that a machine has, and the selectors with which a job asks for them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.arrays import Mask
from .spelling import look

Labels = frozenset[str]

#: kubectl prints these for a pod that has no selector.
_NO_SELECTOR = ("", "<none>", "(null)", "map[]", "{}")
_GO_MAP = re.compile(r"map\[(.*)\]")
_IN_SET = re.compile(r"(\S+) (in|notin) ?\((.*)\)")
_PAIR = re.compile(r"([^=:!]+?) ?(!=|==|=|:) ?(.*)")


class Offers:
    """The labels in the cells of a column of machines."""

    def __init__(self, texts: Sequence[str], header: str) -> None:
        self.n_machines = len(texts)
        self._machines: dict[str, list[int]] = defaultdict(list)
        for machine, text in enumerate(texts):
            for label in labels_in(text, header):
                self._machines[label].append(machine)

    def having_any(self, labels: Labels) -> Mask:
        """Mark the machines that have one of these labels."""
        marks = np.zeros(self.n_machines, dtype=bool)
        for label in labels:
            marks[self._machines.get(label, [])] = True
        return marks


class Requirement(NamedTuple):
    """A machine must have one of these labels or, if it is ``negated``, none of them."""

    labels: Labels
    negated: bool = False

    def is_met(self, offers: Offers) -> Mask:
        return np.asarray(offers.having_any(self.labels) != self.negated)


class Selector(NamedTuple):
    """Matches a machine that meets all requirements of any one of the alternatives."""

    alternatives: list[list[Requirement]]

    @classmethod
    def of(cls, text: str) -> "Selector":
        """Read ``T4|V100``, ``ssd&fast``, ``disk=ssd,zone!=a`` or ``zone in (a,b)``."""
        text = _plain(text)
        if text in _NO_SELECTOR:
            return cls([[]])
        alternatives = [part for part in _split(text, "|") if part]
        return cls([_all_of(part) for part in alternatives] or [[]])

    def matches(self, offers: Offers) -> Mask:
        marks = np.zeros(offers.n_machines, dtype=bool)
        for all_of in self.alternatives:
            marks |= np.all([each.is_met(offers) for each in all_of], axis=0)
        return marks


def labels_in(text: str, header: str) -> Labels:
    """Return a machine's labels. Under the header zone, ``a`` also meets ``zone=a``."""
    labels = set()
    for part in filter(None, _split(_plain(text), "|,;")):
        labels |= {part, f"{look(header).casefold()}={part}"}
        if pair := _PAIR.fullmatch(part):
            labels |= {pair[1], f"{pair[1]}={pair[3]}"}
    return frozenset(labels)


def listed(text: str) -> list[str]:
    """Return the parts of a list, as they are compared."""
    return list(filter(None, _split(_plain(text), ",;")))


def _plain(text: str) -> str:
    """Turn a mapping in JSON or in Go's notation into a list of pairs."""
    text = look(text).casefold()
    if (mapping := _GO_MAP.fullmatch(text)) and mapping[1]:
        return ",".join(mapping[1].split())
    if text[:1] + text[-1:] in ("{}", "[]"):
        return re.sub("[\"']", "", text[1:-1])
    return text


def _split(text: str, separators: str) -> list[str]:
    outside_brackets = rf"[{separators}](?![^()]*\))"
    return [part.strip() for part in re.split(outside_brackets, text)]


def _all_of(text: str) -> list[Requirement]:
    """Plain labels are alternatives, and so are the values of one key. Keys must all hold."""
    requirements = []
    for term in _split(text, "&"):
        by_key: dict[str, set[str]] = defaultdict(set)
        for part in filter(None, _split(term, ",;")):
            requirement, key = _requirement(part)
            if requirement.negated:
                requirements.append(requirement)
            else:
                by_key[key] |= requirement.labels
        requirements += [Requirement(frozenset(labels)) for labels in by_key.values()]
    # In R&D, the sign is part of the label.
    return [
        Requirement(each.labels | {text}) if not each.negated else each for each in requirements
    ]


def _requirement(text: str) -> tuple[Requirement, str]:
    if among := _IN_SET.fullmatch(text):
        labels = frozenset(f"{among[1]}={value.strip()}" for value in among[3].split(","))
        return Requirement(labels, negated=among[2] == "notin"), among[1]
    if pair := _PAIR.fullmatch(text):
        return Requirement(frozenset([f"{pair[1]}={pair[3]}"]), negated=pair[2] == "!="), pair[1]
    return Requirement(frozenset([text.removeprefix("!")]), negated=text[0] == "!"), ""
