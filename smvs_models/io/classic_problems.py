"""Ten classic problems, read from their published formats as the problems they are."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..base import limits
from ..base.arrays import Floats
from ..base.errors import InputError, suggestion
from ..instance import Instance
from ..model.modes import Modes
from ..penalties import Coverage, Linear
from . import packing_problems
from .atomic import FilePath
from .benchmark_formats import check_problem_number, parse_knapsack, parse_set_union
from .benchmark_numbers import Numbers, plain_text
from .decoding import read_bytes, shown_name
from .source import BenchmarkValue, Source

# The published files spell it ISTANCE.
_TEMPORAL_FOOTER = re.compile(rb"(?im)^[ \t]*+IN?STANCE[ \t]++FEATURES")
_MULTIPLE_CHOICE_FOOTER = re.compile(rb"(?im)^[ \t]*+(?:solutions?[ \t]++by|upper[ \t]++bound)")


class _Reading(NamedTuple):
    instance: Instance
    value: BenchmarkValue
    summary: str


def read_classic(path: FilePath, kind: str, problem: int = 0) -> Source:
    """Read a file of one of the `KINDS`. Only a ``knapsack`` file holds several problems."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(
            f"There is no benchmark format {kind!r:.60}.{suggestion(str(kind), KINDS)} "
            f"The formats are {', '.join(KINDS)}."
        )
    check_problem_number(problem)
    content, name = read_bytes(path), None if str(path) == "-" else Path(path).stem
    try:
        if kind == "knapsack":
            reading = _knapsack(plain_text(content), int(problem))
            name = name and f"{name}-{problem}"
        elif problem:
            raise InputError(f"The file holds one problem, so there is no problem {problem}.")
        else:
            reading = _SINGLE_PROBLEMS[kind](plain_text(content))
    except InputError as error:
        raise type(error)(f"{shown_name(path)}, read as {kind}: {error}") from None
    instance, value, summary = reading
    meaning = f"the {value.name}" if value.ideal is None else f"{value.ideal:,.10g} less the profit"
    return Source(
        instance.replace(name=name),
        (summary, f"The objective is {meaning}."),
        ("no rejections" if instance.mandatory_mask.all() else "lost profit",),
        benchmark_value=value,
    )


def _knapsack(text: bytes, problem: int) -> _Reading:
    problems, profits, weights, capacities = parse_knapsack(Numbers(text), problem)
    return _Reading(
        Instance(weights, Linear(profits), max_loads=capacities),
        BenchmarkValue("profit", float(profits.sum())),
        f"Multidimensional knapsack: problem {problem} of 0 to {problems - 1} (choose with "
        f"--problem), with {len(profits):,} items and {len(capacities):,} capacities.",
    )


def _temporal_knapsack(text: bytes) -> _Reading:
    numbers = Numbers(_TEMPORAL_FOOTER.split(text, maxsplit=1)[0])
    items = numbers.count("items")
    (capacity,) = numbers.take(1, "the capacity")

    def entry(index: int) -> str:
        return f"the {('profit', 'size', 'start', 'end')[index % 4]} of item {index // 4 + 1}"

    values = numbers.take(4 * items, "the items", entry)
    profits, sizes, starts, ends = values.reshape(items, 4).T
    ordered = np.ones((items, 4), dtype=bool)
    ordered[:, 3] = ends >= starts
    numbers.require(ordered.ravel(), values, entry, "is {}, which is before its start")
    numbers.finish(f"{items:,} items")
    instance = Instance.from_intervals(starts, ends, sizes, Linear(profits))
    return _Reading(
        instance.replace(max_loads=capacity, peaks=[]),
        BenchmarkValue("profit", float(profits.sum())),
        f"Temporal knapsack: {items:,} items, each held from its start until, not at, its end.",
    )


def _set_union_knapsack(text: bytes) -> _Reading:
    profits, weights, relation, capacity = parse_set_union(text)
    lost = Coverage([np.flatnonzero(items) for items in relation.T], profits)
    return _Reading(
        Instance(weights[:, None], lost, max_loads=capacity),
        BenchmarkValue("profit", float(profits.sum())),
        f"Set-union knapsack: the {len(weights):,} elements are the jobs. Each of the "
        f"{len(profits):,} items loses its profit if any of its elements is rejected.",
    )


def _multiple_choice_knapsack(text: bytes) -> _Reading:
    numbers = Numbers(_MULTIPLE_CHOICE_FOOTER.split(text, maxsplit=1)[0])
    groups, choices = numbers.count("groups"), numbers.count("items in a group")
    width = numbers.count("resources", limit=limits.MAX_RESOURCES)
    limits.check_limit(groups * choices, limits.MAX_JOBS, "items")
    capacities = numbers.take(width, "the capacities", lambda k: f"capacity {k + 1}")
    block = 1 + choices * (1 + width)

    def entry(index: int) -> str:
        group, offset = divmod(index, block)
        if not offset:
            return f"the number that opens group {group + 1}"
        item, column = divmod(offset - 1, 1 + width)
        what = f"weight {column}" if column else "the profit"
        return f"{what} of item {item + 1} in group {group + 1}"

    values = numbers.take(groups * block, "the groups", entry)
    table = values.reshape(groups, block)
    # A missing or extra number shifts all that follows, which shows in the groups' numbers.
    numbered = np.ones(table.shape, dtype=bool)
    numbered[:, 0] = table[:, 0] == np.arange(groups) + min(table[0, 0], 1)
    numbers.require(numbered.ravel(), values, entry, "is {}; groups must be numbered in order")
    numbers.finish(f"{groups:,} groups of {choices:,} items with {width:,} weights")
    items = table[:, 1:].reshape(groups, choices, 1 + width)
    best = items[:, :, 0].max(axis=1, keepdims=True)
    return _Reading(
        _one_mode_each(items[:, :, 1:].reshape(-1, width), best - items[:, :, 0], capacities),
        BenchmarkValue("profit", float(best.sum())),
        f"Multiple-choice knapsack: the {groups:,} groups are the jobs, and their items the modes.",
    )


def _assignment(text: bytes) -> _Reading:
    numbers = Numbers(text)
    machines, jobs = numbers.count("machines"), numbers.count("jobs")
    _check_pairs(jobs, machines)

    def matrix(what: str) -> Floats:
        def entry(index: int) -> str:
            return f"the {what} of job {index % jobs + 1} on machine {index // jobs + 1}"

        return numbers.take(machines * jobs, f"the {what}s", entry).reshape(machines, jobs).T

    costs, sizes = matrix("cost"), matrix("size")
    capacities = numbers.take(machines, "the capacities", lambda k: f"capacity {k + 1}")
    numbers.finish(_shape(jobs, machines))
    return _Reading(
        _one_mode_each(_machine_loads(sizes), costs, capacities),
        BenchmarkValue("cost"),
        f"Generalized assignment: {_shape(jobs, machines)}.",
    )


def _unrelated_machines(text: bytes) -> _Reading:
    numbers = Numbers(text)
    jobs, machines = numbers.count("jobs"), numbers.count("machines")
    _check_pairs(jobs, machines)
    _expect(numbers, "the number of stages", 1)
    _expect(numbers, "the number of machines in the stage", machines)

    def entry(index: int) -> str:
        job, pair = divmod(index // 2, machines)
        return f"the {('machine', 'time')[index % 2]} in pair {pair + 1} of job {job + 1}"

    values = numbers.take(2 * jobs * machines, "the pairs of machine and time", entry)
    pairs = values.reshape(jobs, machines, 2)
    listed = pairs[:, :, 0]
    order = np.argsort(listed, axis=1, kind="stable")
    repeated = np.zeros(listed.shape, dtype=bool)
    in_order = np.take_along_axis(listed, order, axis=1)
    np.put_along_axis(repeated, order[:, 1:], np.diff(in_order, axis=1) == 0, axis=1)
    good = np.ones(pairs.shape, dtype=bool)
    good[:, :, 0] = (listed == np.floor(listed)) & (listed < machines) & ~repeated
    fault = f"is {{}}; a job must list each machine from 0 to {machines - 1} once"
    numbers.require(good.ravel(), values, entry, fault)
    numbers.finish(_shape(jobs, machines))
    return _makespan(np.take_along_axis(pairs[:, :, 1], order, axis=1), "Unrelated")


def _identical_machines(text: bytes) -> _Reading:
    numbers = Numbers(text)
    machines, jobs = numbers.count("machines"), numbers.count("jobs")
    _check_pairs(jobs, machines)
    times = numbers.take(jobs, "the times", lambda k: f"the time of job {k + 1}")
    numbers.finish(_shape(jobs, machines))
    return _makespan(np.broadcast_to(times[:, None], (jobs, machines)), "Identical")


def _makespan(times: Floats, kind: str) -> _Reading:
    return _Reading(
        _one_mode_each(_machine_loads(times), np.zeros(times.shape), None),
        BenchmarkValue("makespan"),
        f"{kind} machines: {_shape(*times.shape)}.",
    )


def _bins(read: Callable[[bytes], tuple[Instance, str]], text: bytes) -> _Reading:
    instance, summary = read(text)
    return _Reading(instance, BenchmarkValue("number of bins"), summary)


def _expect(numbers: Numbers, name: str, wanted: int) -> None:
    found = numbers.take(1, name)
    numbers.require(found == wanted, found, lambda _: name, f"is {{}}; it must be {wanted}")


def _check_pairs(jobs: int, machines: int) -> None:
    limits.check_limit(jobs * machines, limits.MAX_JOBS, "pairs of a job and a machine")


def _shape(jobs: int, machines: int) -> str:
    return f"{jobs:,} jobs on {machines:,} machines"


def _machine_loads(sizes: Floats) -> Any:
    """Return a row for each job on each machine, with its size in that machine's column."""
    rows, machines = np.arange(sizes.size), sizes.shape[1]
    return sparse.csr_array((sizes.ravel(), (rows, rows % machines)), (sizes.size, machines))


def _one_mode_each(loads: Any, costs: Floats, capacities: Floats | None) -> Instance:
    """Return an instance of mandatory jobs. ``costs`` has a row of modes for each job."""
    jobs, choices = costs.shape
    modes = Modes(np.arange(jobs).repeat(choices), costs.ravel())
    return Instance(
        loads, Linear(np.zeros(jobs)), mandatory=range(jobs), modes=modes, max_loads=capacities
    )


_SINGLE_PROBLEMS: dict[str, Callable[[bytes], _Reading]] = {
    "temporal-knapsack": _temporal_knapsack,
    "set-union-knapsack": _set_union_knapsack,
    "multiple-choice-knapsack": _multiple_choice_knapsack,
    "assignment": _assignment,
    "unrelated-machines": _unrelated_machines,
    "identical-machines": _identical_machines,
    "vector-packing": partial(_bins, packing_problems.vector_packing),
    "vm-placement": partial(_bins, packing_problems.vm_placement),
    "packing-with-conflicts": partial(_bins, packing_problems.packing_with_conflicts),
}
KINDS = ("knapsack", *_SINGLE_PROBLEMS)
