"""The options that say how a table is to be read. They are declared in `topics`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ....base.errors import InputError, suggestion
from ..cells.spelling import is_number
from . import topics
from .declaration import Mentions, Option, Repeats, flag, options_of
from .values import Pairs, amount, quantity

__all__ = ["OPTIONS", "Pairs", "TableOptions", "amount", "flag", "quantity"]


@dataclass(frozen=True, kw_only=True)
class TableOptions(
    topics.Jobs,
    topics.Rejection,
    topics.LoadPrices,
    topics.Times,
    topics.Site,
    topics.Machines,
    topics.Fleet,
    topics.Notation,
):
    """The options of `read`, checked and in one spelling."""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "TableOptions":
        """Check keyword options; None means not given."""
        checked = {}
        for key, value in given.items():
            if key not in OPTIONS:
                raise InputError(f"Unknown option {key!r}.{suggestion(key, list(OPTIONS))}")
            if value is not None:
                checked[key] = OPTIONS[key].kind.check(value, OPTIONS[key])
        return cls(**checked)

    @property
    def needs_dates(self) -> bool:
        """Whether the times must be dates, because they meet a calendar or a site's readings."""
        return bool(self.tariff or self.billing or self.base_load or self.generation)

    def given(self) -> list[str]:
        """Return the names of the options that differ from their defaults."""
        return [name for name, option in OPTIONS.items() if self._is_given(option)]

    def require(self, option: str, present: object, what: str) -> None:
        """Refuse an option that is given without something that it needs."""
        if self._is_given(OPTIONS[option]) and not present:
            raise InputError(f"{flag(option)} needs {what}.")

    def check_together(self) -> None:
        """Refuse options that do not go together. A format may first add its defaults."""
        for name, option in OPTIONS.items():
            if option.needs:
                self.require(name, option.needs.is_met(self), option.needs.what)
        if self.start_time is None and self.duration is not None:
            raise InputError("--duration needs --start-time; give both.")
        if (self.start_time is None) != (self.end_time is None and self.duration is None):
            raise InputError("--start-time goes with --end-time or --duration; give both.")
        if self.time is not None and (self.start_time is not None or self.jobs_in_columns):
            other = "--jobs-in-columns" if self.jobs_in_columns else "--start-time"
            raise InputError(f"--time is for a row per job and time, and cannot go with {other}.")

    def label_columns(self) -> list[str]:
        """Return the names of the columns that were asked for as text."""
        return self._texts(Mentions.LABELS)

    def named_columns(self) -> list[str]:
        """Return everything that may be the name of a column."""
        texts = self._texts(Mentions.FORMULAS)
        parts = [part.strip() for text in texts for part in re.split(r"[,*/+=<>!]", text)]
        # The brackets around a term of a sum are no part of its name.
        parts += [part[1:-1] for part in parts if part.startswith("(") and part.endswith(")")]
        names = [part for part in parts if part and not is_number(part)]
        return self.label_columns() + texts + names

    def _is_given(self, option: Option) -> bool:
        value = getattr(self, option.name)
        # A DataFrame, which may stand for a file, cannot be compared.
        return value is not None and (option.kind.default is None or value != option.kind.default)

    def _texts(self, mentions: Mentions) -> list[str]:
        texts = []
        for option in OPTIONS.values():
            if option.mentions is not mentions:
                continue
            value = getattr(self, option.name)
            if option.kind.repeats is Repeats.PAIRS:
                texts += [column for column, _ in value]
            elif option.kind.repeats is Repeats.LISTS:
                texts += value
            else:
                texts.append(value)
        return [text for text in texts if text]


#: Every option by its keyword, in the order of the help.
OPTIONS = {option.name: option for topic in TableOptions.__bases__ for option in options_of(topic)}
