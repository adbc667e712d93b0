"""The sections that a page is made of, as plain data."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias


class Percent(float):
    """A fraction that a table shows as a percentage."""


class Shown(float):
    """A number that a table sorts by value, and shows as the given text."""

    text: str

    def __new__(cls, value: float, text: str) -> "Shown":
        number = super().__new__(cls, value)
        number.text = text
        return number


class Sentence(str):
    """A cell whose text may wrap."""


@dataclass(frozen=True)
class Chart:
    """A plot. ``draw`` is given a matplotlib ``Axes``, once for each size of screen."""

    title: str
    draw: Callable[[Any], object]
    caption: str = ""
    height: float = 1.0


@dataclass(frozen=True)
class Statement:
    """A short table of amounts that ends in a total. A row has an item, a detail and amounts."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Remarks:
    """A list of sentences, then labelled ``terms`` as lines, or labelled ``facts`` as tiles."""

    title: str
    lines: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()
    terms: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Listing:
    """A table that can be sorted and filtered.

    Attributes
    ----------
    rows
        Cells are text, numbers, `Percent`, `Shown` or None. Rows past the page's limits are left
        out from the end, so the most important go first.
    total
        How many rows there are, where ``rows`` is an iterator or already cut short.
    """

    title: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    caption: str = ""
    total: int | None = None


Section: TypeAlias = Chart | Listing | Remarks | Statement


def shown(value: float, spell: Callable[[float], str]) -> Shown | None:
    """Return the cell for a number, which is empty for NaN."""
    return None if math.isnan(value) else Shown(value, spell(value))
