"""Rules for placing jobs that a file states in its own terms, and that no column could hold."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ....base.arrays import Ints
from ....base.names import Name
from ....building.fleet import AllowedByClass


class ApartRule(NamedTuple):
    """Jobs that never share a machine or, with a ``zone``, a value of that column."""

    name: str
    zone: str | None
    jobs: Sequence[int]


class Caution(NamedTuple):
    """A warning that is due if any of these jobs is planned, and may move unless ``even_pinned``.

    ``text`` makes it from their names.
    """

    jobs: Sequence[int]
    text: Callable[[Sequence[Name]], str]
    even_pinned: bool = False


@dataclass(frozen=True)
class StatedRules:
    """Jobs and machines go by their `Grid.row_numbers`, less one, which outlast any selection.

    Attributes
    ----------
    fixed_to
        By job, the machine that it is a part of, or −1. It stays there, or is left out with it.
    reserved
        By load, what every machine needs for itself.
    """

    allowed: AllowedByClass | None = None
    apart: Sequence[ApartRule] = ()
    fixed_to: Ints | None = None
    reserved: Mapping[str, float] = field(default_factory=dict)
    cautions: Sequence[Caution] = ()

    @property
    def are_stated(self) -> bool:
        """Whether the file has rules of its own, even if no job falls under them."""
        return bool(self.allowed or self.apart or self.reserved or self.cautions)

    @property
    def zones(self) -> list[str]:
        """The machines' columns that the rules refer to."""
        return list(dict.fromkeys(rule.zone for rule in self.apart if rule.zone))
