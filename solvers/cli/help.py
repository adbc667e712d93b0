"""A command's help: the essentials on one screen for ``-h``, and all by task for ``--help``."""

import inspect
from collections.abc import Mapping
from typing import Any

import click

#: The headings that several commands share. Those of the table options follow them.
SEARCH = "How to search, and for how long"
OUTPUT = "What to print and write"


class TopicOption(click.Option):
    """An option that is listed under a heading of its own."""

    def __init__(self, *arguments: Any, topic: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.topic = topic


class GroupedCommand(click.Command):
    """``essentials`` has a few words on each option that ``-h`` shows, by its long flag.

    A command whose whole help fits on a screen needs none.
    """

    def __init__(
        self, *arguments: Any, essentials: Mapping[str, str] | None = None, **settings: Any
    ) -> None:
        super().__init__(*arguments, **settings)
        self.essentials = essentials or {}
        if essentials:
            self.context_settings["help_option_names"] = ["--help"]
            brief = click.option(
                "-h",
                is_flag=True,
                is_eager=True,
                expose_value=False,
                callback=self._show_essentials,
                help="Show the main options on one screen, and exit.",
            )
            brief(self)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "topic", "Options"), []).append(record)
        for topic, records in sections.items():
            with formatter.section(topic):
                formatter.write_dl(records)

    def _show_essentials(self, ctx: click.Context, flag: click.Parameter, wanted: bool) -> None:
        if not wanted or ctx.resilient_parsing:
            return
        formatter = ctx.make_formatter()
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(inspect.cleandoc(self.help or "").partition("\n\n")[0])
        records = {name: p.get_help_record(ctx) for p in self.params for name in p.opts}
        with formatter.section("Main options"):
            formatter.write_dl(
                [
                    (record[0], text)
                    for name, text in self.essentials.items()
                    if (record := records[name])
                ]
            )
        formatter.write_paragraph()
        formatter.write_text(f"'{ctx.command_path} --help' lists every option.")
        click.echo(formatter.getvalue(), nl=False)
        ctx.exit()
