"""Writes docs/table-options.md from the declarations of the options. Run it with `make docs`."""

from itertools import groupby
from pathlib import Path

from smvs_models.io.tables.options import OPTIONS, flag

INTRODUCTION = """\
# Table options

Every command that takes a table has these options. In Python, they are keywords of `read`, in snake
case, and pairs may be a dict. A [config file](planning.md#keep-the-options-in-a-file) takes either
spelling. [Planning from a table](planning.md) shows them at work, and [Reading tables](files.md)
covers formulas, units and dates. `make docs` generates this page."""


def row(option):
    spelling = f"`{option.flag} {option.metavar}`" if option.metavar else f"`{option.flag}`"
    if option.opposite:
        spelling += f", `{flag(option.opposite)}`"
    cells = (spelling, f"{option.summary} {option.details}".strip())
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def page():
    parts = [INTRODUCTION]
    for topic, options in groupby(OPTIONS.values(), key=lambda option: option.topic):
        table = ["| option | meaning |", "| --- | --- |", *map(row, options)]
        parts += [f"## {topic}", "\n".join(table)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("table-options.md").write_text(page(), encoding="utf-8")
