"""What is declared about a table option, from which its flag, keyword, key and manual follow."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any


class Repeats(Enum):
    """What it means to give an option more than once."""

    #: The option has one value.
    NEVER = auto()
    #: All the values count.
    LISTS = auto()
    #: All the values count, and each is about one column, by which a config file's are merged.
    PAIRS = auto()
    #: The values are formulas, and their sum counts.
    ADDS = auto()


class Mentions(Enum):
    """How an option names columns of the jobs' table. Of a pair, the left side does."""

    NOTHING = auto()
    #: It names a column whose cells stay text, even if they look like numbers.
    LABELS = auto()
    #: It holds formulas, conditions or lists of columns.
    FORMULAS = auto()


@dataclass(frozen=True)
class Kind:
    """A type of value.

    Attributes
    ----------
    check
        Takes a value in any of its spellings and the option, and returns it in one spelling.
    default
        The value of an option that is not given.
    choices
        The words that the flag takes, if they are few.
    """

    check: Callable[[Any, "Option"], Any]
    default: Any = None
    repeats: Repeats = Repeats.NEVER
    choices: tuple[str, ...] = ()
    is_switch: bool = False
    is_integer: bool = False
    is_path: bool = False


@dataclass(frozen=True)
class Need:
    """Something that other options must supply before an option makes sense."""

    what: str
    is_met: Callable[[Any], object]


@dataclass(frozen=True)
class Option:
    """One option of `read`.

    Attributes
    ----------
    help
        What ``--help`` and the manual say. Code stands in backticks.
    details
        What only the manual adds.
    opposite
        The keyword of the switch that sets this one to false.
    """

    name: str
    topic: str
    kind: Kind
    metavar: str
    help: str
    details: str = ""
    mentions: Mentions = Mentions.NOTHING
    needs: Need | None = None
    opposite: str | None = None

    @property
    def flag(self) -> str:
        """The spelling on the command line, which messages use."""
        return flag(self.name)

    @property
    def summary(self) -> str:
        """The help, and what it means to repeat the option."""
        if self.kind.repeats is Repeats.NEVER:
            return self.help
        if self.kind.repeats is Repeats.ADDS:
            return f"{self.help} Several add up."
        return f"{self.help} Repeatable."


def flag(keyword: str) -> str:
    """Return the command-line spelling of a keyword."""
    return "--" + keyword.replace("_", "-")


def option(kind: Kind, metavar: str, help: str, **more: Any) -> Any:
    """Declare a field of a topic as an option. ``more`` are further attributes of `Option`."""
    declared = {"kind": kind, "metavar": metavar, "help": help, **more}
    return field(default=kind.default, metadata=declared)


def options_of(topic: Any) -> list[Option]:
    """Return the options that a topic declares. Its docstring is their heading."""
    heading = topic.__doc__.rstrip(".")
    return [Option(entry.name, heading, **entry.metadata) for entry in fields(topic)]
