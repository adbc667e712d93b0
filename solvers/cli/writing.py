"""The commands that write an instance: ``generate`` and ``convert``."""

from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from smvs_models import InputError, Instance, write
from smvs_models.generate import (
    KINDS,
    estate_instance,
    hidden_set_instance,
    online_instance,
    random_instance,
    site_instance,
    tight_instance,
    tight_machines_instance,
)
from smvs_models.generate.online_families import ONLINE_FAMILIES
from smvs_models.generate.planner_table import READ_OPTIONS, planner_table
from smvs_models.io.atomic import atomic_write, check_writable
from smvs_models.io.instance_json import instance_to_json

from . import options, terminal
from .command import Command
from .files import check_outputs, read_described, suffix
from .table_options import TABLE_ESSENTIALS, table_options

# An oracle is code, which no file holds.
_KINDS = [*(kind for kind in KINDS if kind != "oracle"), "tight", "tight-machines", "hidden-set"]
_KINDS += ["site", "estate"]
_ONLINE = {f"online-{family}": family for family in ONLINE_FAMILIES}
_KINDS += _ONLINE
_UNIT, _SHARE = click.FloatRange(-1, 1), click.FloatRange(0, 1)


@click.command(
    cls=Command,
    epilog=f"KIND is one of: {', '.join(_KINDS)}.",
    essentials={
        "--jobs": "How many jobs.",
        "--resources": "How many resources.",
        "--machines": "Put the jobs on this many machines.",
        "--seed": "Another seed gives another instance.",
        "--output": "Write a file, in place of standard output.",
    },
)
@click.argument("kind", type=click.Choice(_KINDS), metavar="KIND")
@options.shape_option(
    "-n", "--jobs", type=click.IntRange(1), default=12, show_default=True, help="Jobs."
)
@options.shape_option(
    "-d", "--resources", type=click.IntRange(1), default=3, show_default=True, help="Resources."
)
@options.shape_option(
    "-r", "--r", type=float, help="The largest ratio between two loads of one job."
)
@options.shape_option("--correlation", type=_UNIT, help="Between a job's loads.  [default: 0]")
@options.shape_option(
    "--cost-correlation", type=_UNIT, help="Between load and price.  [default: 0.5]"
)
@options.extension_options
@options.shape_option(
    "--slack", type=click.IntRange(0), help="The most periods that a job can wait.  [default: 2]"
)
@options.shape_option(
    "--tightness", type=_SHARE, help="Add maximum loads that hold this share of all the load."
)
@options.shape_option("--mandatory-share", type=_SHARE, help="Of the jobs.  [default: 0]")
@options.shape_option("--size", type=click.IntRange(2), help="Of an online family.  [default: 3]")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="Random seed.")
@click.option(
    "--count",
    type=click.IntRange(1),
    default=1,
    help="Write this many, with successive seeds, as OUT-SEED.json or OUT-SEED.csv.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="OUT.json|.csv",
    help=f"JSON goes to standard output by default. CSV holds: {', '.join(READ_OPTIONS)}.",
)
def generate_command(
    kind: str, jobs: int, resources: int, seed: int, count: int, output: Path | None, **shape: Any
) -> None:
    """Write a random instance, or one that is hard for a method with a guarantee."""
    shape = {name: value for name, value in shape.items() if value is not None}
    _check_shape(kind, set(shape), resources)
    build = partial(_instance, kind, jobs, resources, shape)
    if output is None:
        if count > 1:
            raise InputError("--count writes several files, so it needs -o OUT.json.")
        terminal.say_json(instance_to_json(build(seed)))
        return
    if output.suffix.lower() not in (".json", ".csv"):
        raise InputError(f"{output}: the name must end in .json or .csv.")
    paths = [output]
    if count > 1:
        paths = [output.with_stem(f"{output.stem}-{seed + k}") for k in range(count)]
    check_writable(paths[0])
    for offset, path in enumerate(paths):
        _save(build(seed + offset), kind, path)
    flags = READ_OPTIONS[kind] if output.suffix.lower() == ".csv" else ""
    if count > 1:
        pattern = output.with_stem(f"{output.stem}-*")
        terminal.say(f"Wrote {count:,} files. Next: smvs compare {pattern}{flags}", err=True)
    else:
        terminal.say(f"Wrote {output}. Next: smvs solve {output}{flags}", err=True)


#: For the families that ignore some options: those that they take besides -n, and the refusal.
_SHAPES = {
    "tight": (
        ("resources", "r"),
        "The tight family takes no correlation, machines, windows, peaks, maximum loads or "
        "mandatory jobs.",
    ),
    "tight-machines": (
        ("resources", "machines"),
        "The tight-machines family is shaped by -n, -d and -m only.",
    ),
    "hidden-set": ((), "The hidden-set family has two resources, and is shaped by -n only."),
    "site": (("horizon",), "A site is shaped by -n, for its cars, and by --horizon, for its days."),
    "estate": (
        ("machines", "mandatory_share"),
        "An estate is shaped by -n, -m and --mandatory-share only.",
    ),
}


def _check_shape(kind: str, given: set[str], resources: int) -> None:
    """Refuse an option that a family would ignore."""
    context = click.get_current_context()
    for name in ("jobs", "resources"):
        if context.get_parameter_source(name) != ParameterSource.DEFAULT:
            given = given | {name}
    if kind == "hidden-set" and resources == 2:
        given = given - {"resources"}
    if kind in _ONLINE and given - {"size"}:
        raise InputError(f"The {kind} family is shaped by --size only.")
    if kind not in _ONLINE and "size" in given:
        raise InputError("--size shapes the online families only. Use -n and -d.")
    if kind in _SHAPES and given - {"jobs", *_SHAPES[kind][0]}:
        raise InputError(_SHAPES[kind][1])


def _instance(kind: str, jobs: int, resources: int, shape: dict[str, Any], seed: int) -> Instance:
    if kind == "site":
        return site_instance(jobs, shape.get("horizon", 2), seed=seed)
    if kind == "estate":
        return estate_instance(jobs, seed=seed, **shape)
    if kind in _ONLINE:
        return online_instance(_ONLINE[kind], seed=seed, **shape)
    if kind == "hidden-set":
        return hidden_set_instance(jobs, seed=seed, as_table=True)
    if kind == "tight-machines":
        return tight_machines_instance(jobs, resources, seed=seed, **shape)
    if kind == "tight":
        return tight_instance(jobs, resources, seed=seed, **shape)
    return random_instance(kind, jobs, resources, seed=seed, **shape)


def _save(instance: Instance, kind: str, path: Path) -> None:
    if path.suffix.lower() == ".json":
        write(instance, path)
        return
    text = planner_table(instance, kind)
    with atomic_write(path) as temporary:
        temporary.write_bytes(text.encode())


@click.command(cls=Command, essentials=TABLE_ESSENTIALS)
@options.file_argument
@click.argument("out", type=options.PATH, metavar="OUT.json|.lp|.mps")
@table_options
def convert_command(file: str, out: str, table: dict[str, Any]) -> None:
    """Write FILE as an instance in JSON, or as an integer program for any solver.

    The JSON form keeps the table options, so later commands need none. In a model file, jobs go
    by position: reject(0) is the first job.
    """
    check_outputs([out], (".json", ".lp", ".mps"), (file,))
    instance = read_described(file, table, err=False).instance
    if suffix(out) == ".json":
        write(instance, out)
    else:
        from ..api.user_model import export_model

        export_model(instance, out)
    terminal.say(f"Wrote {out}", err=True)
