"""Writes docs/api.md from the docstrings of the public names. Run it with `make docs`."""

import inspect
import re
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).with_name("api.md")
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
ENTRY = re.compile(r"^(\S.*)\n?((?: {4}.*\n?)*)", re.MULTILINE)
#: The modules that the manual uses, with their names where these are not all of ``__all__``.
MODULES = {
    "smvs_models": None,
    "smvs_solvers": None,
    "smvs_models.formulations.lovasz": ["LovaszProblem", "lovasz_problem"],
    "smvs_models.intervals.axis": ["TimeAxis"],
    "smvs_solvers.analysis": None,
    "smvs_solvers.approximation": None,
    "smvs_solvers.harness.comparison.checks": ["Row"],
    "smvs_solvers.results.result": ["Improvement", "PeakCost"],
    "smvs_solvers.runtime.run": ["Run"],
    "smvs_solvers.submodular": None,
}
#: Constants have no docstring of their own.
CONSTANTS = {
    "METHODS": "The registry: a dict from each method's name to its `Method`.",
    "generate.KINDS": "The kinds that `generate.random_instance` takes.",
}
#: Shared with the solvers, but no part of the public interface.
INTERNAL = {"bits", "kept_counts", "lengths", "rejected_counts", "slope_at"}
INTERNAL |= {"on_arrival", "data", "from_data", "from_timetable", "past", "timetable", "with_data"}
INTERNAL |= {
    "audit",
    "drop_false_declarations",
    "fork",
    "overtime",
    "time_out",
}
INTRODUCTION = """\
`import smvs` gives you every name of the first two modules below, `smvs_models` and `smvs_solvers`.
Import the more specialised names from their own modules. `make docs` generates this page from the
docstrings."""


def page():
    """Return the whole reference."""
    parts = ["# API reference", INTRODUCTION]
    parts.append("\n".join(f"- [{module}](#{module.replace('.', '')})" for module in MODULES))
    listed = []
    for module, chosen in MODULES.items():
        package = import_module(module)
        # A name that a package has already listed is not listed again under its module.
        fresh = (n for n in chosen or package.__all__ if getattr(package, n) not in listed)
        names = sorted(fresh, key=str.casefold)
        listed += [getattr(package, name) for name in names]
        parts += [f"## {package.__name__}", prose(package.__doc__)]
        parts.append(" · ".join(f"[{name}](#{anchor(package, name)})" for name in names))
        for name in names:
            parts += [
                f"### {package.__name__}.{name}",
                *describe(name, getattr(package, name)),
            ]
    return "\n\n".join(filter(None, parts)) + "\n"


def anchor(package, name):
    return f"{package.__name__}{name}".lower().replace(".", "")


def describe(name, item):
    """Yield the paragraphs about one public name."""
    if inspect.ismodule(item):
        yield prose(item.__doc__)
        for inner in item.__all__:
            if not callable(getattr(item, inner)):
                yield f"`{name}.{inner}`"
            yield from describe(f"{name}.{inner}", getattr(item, inner))
    elif not callable(item):
        yield CONSTANTS.get(name, f"A {type(item).__name__}.")
    elif not inspect.isclass(item):
        yield f"`{name}{signature(item)}`"
        yield from docstring(item)
    else:
        # A class that lists no parameters is returned by the package, not built by its users.
        if "Parameters\n" in (item.__doc__ or ""):
            yield f"`{name}{signature(item)}`"
        yield from docstring(item)
        if issubclass(item, Enum):
            yield "Values: " + ", ".join(f"`{member.value}`" for member in item) + "."
        elif issubclass(item, Exception):
            yield "Derives from " + " and ".join(f"`{b.__name__}`" for b in item.__bases__) + "."
        else:
            yield from members(item)


def members(owner):
    """Yield a class's own documented properties and methods."""
    for name, member in vars(owner).items():
        if name.startswith("_") or name in INTERNAL:
            continue
        if isinstance(member, property | cached_property) and member.__doc__:
            yield f"**`.{name}`**"
            yield from docstring(member)
        elif inspect.isroutine(member) and getattr(owner, name).__doc__:
            yield f"**`.{name}{signature(getattr(owner, name))}`**"
            yield from docstring(getattr(owner, name))


def signature(function):
    """Leave out annotations, whose spelling differs between versions of Python and NumPy."""
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def docstring(item):
    """Yield the text of a NumPy-style docstring, and a table for each of its sections."""
    text, *sections = SECTION.split(inspect.cleandoc(item.__doc__ or ""))
    yield prose(text)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries = ENTRY.findall(body)
        if not all(meaning for _, meaning in entries):
            yield f"{title}: {prose(body)}"
            continue
        rows = [
            f"| `{names}` | " + " ".join(prose(meaning).split()).replace("|", r"\|") + " |"
            for names, meaning in entries
        ]
        yield "\n".join([f"| {title} | |", "| --- | --- |", *rows])


def prose(text):
    return text.strip().replace("``", "`")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
