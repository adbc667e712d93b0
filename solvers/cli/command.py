"""What every subcommand has in common: help by topic, and no option lost in silence."""

import copy
from typing import Any

import click

from smvs_models.base.errors import warn
from smvs_models.base.names import printable

from .help import GroupedCommand


class Command(GroupedCommand):
    """Warns when an option that takes one value is given several. Click keeps only the last."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = list(args)  # Parsing empties the list.
        rest = super().parse_args(ctx, args)
        if not ctx.resilient_parsing:
            for option, values in self._all_values(ctx, given):
                _warn_if_lost(option, values)
        return rest

    def _all_values(
        self, ctx: click.Context, args: list[str]
    ) -> list[tuple[click.Option, list[Any]]]:
        """Parse the line again as if every option could be repeated."""
        parameters = [copy.copy(parameter) for parameter in self.params]
        single = [p for p in parameters if isinstance(p, click.Option) and not p.multiple]
        for option in single:
            option.multiple = True
        values, _, _ = click.Command(self.name, params=parameters).make_parser(ctx).parse_args(args)
        return [(option, values[option.name]) for option in single if option.name in values]


def _warn_if_lost(option: click.Option, values: list[Any]) -> None:
    if len(set(values)) < 2:
        return
    flag = max(option.opts, key=len)
    if option.secondary_opts:
        opposite = option.secondary_opts[0]
        last = flag if values[-1] else opposite
        warn(f"Both {flag} and {opposite} are given. Only the last, {last}, is used.")
        return
    shown = [f"'{printable(value)}'" for value in values]
    warn(
        f"{flag} takes one value, and is given {len(values)} times. "
        f"Only the last, {shown[-1]}, is used, and not {' or '.join(shown[:-1])}."
    )
