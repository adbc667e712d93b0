"""The flags that say how FILE is to be read, shared by every command that takes one."""

import functools
from collections.abc import Callable
from typing import Any

import click

from smvs_models.io.config import side_files, with_config
from smvs_models.io.tables.options import OPTIONS, flag
from smvs_models.io.tables.options.declaration import Option, Repeats

from .files import SIDE_FILES
from .help import TopicOption
from .options import PATH

#: What ``-h`` says of the table options, for a command that is not mainly about them.
TABLE_ESSENTIALS = {
    "--loads": "The columns that hold the loads.",
    "--cost": "What rejecting each job costs.",
    "--max-load": "A maximum that a load must keep to.",
    "--config": "Take table options from a file.",
}


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags to a command, which gets those that were given as one dict, ``table``."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **options: Any) -> Any:
        values = {key: options.pop(key) for key in OPTIONS}
        table = {key: value for key, value in values.items() if value not in (None, ())}
        configured = with_config(table)
        click.get_current_context().meta[SIDE_FILES] = side_files(table | configured)
        return command(*arguments, table=configured, **options)

    for option in reversed(OPTIONS.values()):
        spelling = f"{option.flag}/{flag(option.opposite)}" if option.opposite else option.flag
        click.option(spelling, option.name, cls=TopicOption, **_settings(option))(gathered)
    return gathered


def _settings(option: Option) -> dict[str, Any]:
    kind = option.kind
    settings: dict[str, Any] = {
        "topic": option.topic,
        "help": option.summary.replace("`", ""),
        "default": None,
    }
    if kind.is_switch:
        return settings | {"is_flag": True}
    value_type = click.INT if kind.is_integer else click.STRING
    if kind.is_path:
        settings["shell_complete"] = PATH.shell_complete
    return settings | {
        "metavar": option.metavar,
        "type": click.Choice(kind.choices) if kind.choices else value_type,
        "multiple": kind.repeats is not Repeats.NEVER,
    }
