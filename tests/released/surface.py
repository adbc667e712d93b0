"""Describes the public interface as plain data, in the form of ``interface.json``."""

import enum
import inspect
from importlib import import_module

import click

from smvs_models import Instance, Linear
from smvs_solvers import METHODS, compare, solve
from smvs_solvers.cli import main
from smvs_solvers.runtime.run import Run

PACKAGES = (
    "smvs_models",
    "smvs_models.generate",
    "smvs_models.io",
    "smvs_solvers",
    "smvs_solvers.analysis",
    "smvs_solvers.approximation",
    "smvs_solvers.submodular",
)
#: Shown in the manual, in modules that have no ``__all__``.
SINGLE_NAMES = (
    "smvs_models.formulations.lovasz:lovasz_problem",
    "smvs_models.formulations.lovasz:LovaszProblem",
    "smvs_models.intervals.axis:TimeAxis",
    "smvs_solvers.harness.comparison.checks:Row",
    "smvs_solvers.results.result:Improvement",
    "smvs_solvers.results.result:PeakCost",
)
#: What the reference leaves out of `Run`, as no part of the public interface.
INTERNAL = {"audit", "auditor", "drop_false_declarations", "fork", "incumbent", "of"}
INTERNAL |= {"overtime", "time_out"}
PROTOCOLS = {"__add__", "__radd__", "__bool__", "__call__", "__getitem__", "__iter__", "__len__"}


def find(path):
    module, name = path.split(":")
    return getattr(import_module(module), name)


def parameters(function):
    """Return ``[name, kind]`` for each parameter, and its default's repr if it has one."""
    return [
        [p.name, p.kind.name.lower(), *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def members(cls):
    """Map a class's methods to their parameters, and its fields and properties to None."""
    found = {}
    for owner in cls.__mro__:
        if not owner.__module__.startswith("smvs_"):
            continue
        for name in (*inspect.get_annotations(owner), *vars(owner)):
            if name in PROTOCOLS or not (name.startswith("_") or name in INTERNAL):
                value = getattr(cls, name, None)
                is_method = inspect.isfunction(value) or inspect.ismethod(value)
                found[name] = parameters(value) if is_method else None
    return dict(sorted(found.items()))


def describe(value):
    if inspect.ismodule(value):
        return {}
    if not callable(value):
        return {"holds": list(value)}
    if not inspect.isclass(value):
        return {"parameters": parameters(value)}
    if issubclass(value, enum.Enum):
        return {"holds": [f"{item.name}={item.value}" for item in value]}
    exported = import_module("smvs_models").__all__
    bases = [
        base.__name__
        for base in value.__mro__[1:-1]
        if base.__module__ == "builtins" or base.__name__ in exported
    ]
    described = {"bases": bases, "members": members(value)}
    if not issubclass(value, BaseException):
        described["parameters"] = parameters(value)
    return described


def returned_classes():
    """Return the classes of objects that users are handed, though no package exports them."""
    instance = Instance.from_intervals([0, 1], [2, 3], [[1], [2]], Linear([1, 3]))
    study = compare(instance, "enumerate", reference="enumerate", workers=0)
    return {
        "Instance.time_axis": type(instance.time_axis),
        "Result.history[0]": type(solve(instance, "enumerate").history[0]),
        "Comparison.rows[0]": type(study.rows[0]),
        "Run": Run,
    }


def method(name):
    entry = METHODS[name]
    return {
        "options": parameters(entry.load())[1:],
        "needs_submodular": entry.needs_submodular,
        "max_jobs": entry.max_jobs,
    }


def command(name):
    """Return a command's arguments in order, and its options under each of their spellings."""
    found = main.get_command(click.Context(main), name) if name else main
    arguments, options = [], {}
    for parameter in found.params:
        info = parameter.to_info_dict()
        described = {
            "required": parameter.required,
            "nargs": parameter.nargs,
            "multiple": parameter.multiple,
            "flag": info.get("is_flag", False),
            "choices": list(info["type"].get("choices", ())),
        }
        described = {key: value for key, value in described.items() if value}
        if isinstance(info["default"], str | int | float):
            described["default"] = info["default"]
        if isinstance(parameter, click.Argument):
            arguments.append(described)
        else:
            options |= dict.fromkeys(parameter.opts + parameter.secondary_opts, described)
    return {"arguments": arguments, "options": options}


def snapshot():
    """Return what ``interface.json`` is to hold after a release."""
    paths = [f"{p}:{name}" for p in PACKAGES for name in import_module(p).__all__]
    return {
        "names": {path: describe(find(path)) for path in (*paths, *SINGLE_NAMES)},
        "returned": {name: members(cls) for name, cls in returned_classes().items()},
        "methods": {name: method(name) for name in METHODS},
        "commands": {n: command(n) for n in ("", *main.list_commands(click.Context(main)))},
    }
