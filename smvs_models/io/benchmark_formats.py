"""Published benchmark files as instances of the paper's model. A rule supplies what they lack."""

import re
import warnings
from pathlib import Path

import numpy as np

from ..base import limits
from ..base.arrays import Floats
from ..base.errors import InputError, SmvsWarning
from ..instance import Instance
from ..penalties import Coverage, Linear
from .atomic import FilePath
from .benchmark_numbers import NUMBER, Numbers, plain_text
from .decoding import read_bytes, shown_name

_SNIFF_BYTES = 4096
_KNAPSACK = re.compile(rb"\s*+\d++[ \t]*+\n(?:\s*+%s(?=\s)){3}" % NUMBER)
_SET_UNION = re.compile(
    rb"\s*+m\s*+=\s*+(\S++)\s++n\s*+=\s*+(\S++)\s++knapsack\s++size\s*+=\s*+(\S++)", re.IGNORECASE
)
_HEADING = re.compile(rb"(?im)^[ \t]*+(?:the[ \t]++(?:profit|weight)s?[ \t]++of|relation)\b.*$")
_SET_UNION_RESOURCES = 3
_GOLDEN = 0.618034


def is_benchmark(path: FilePath) -> bool:
    """Tell whether this is a ``.vbp`` file, or a ``.txt`` file that opens as a knapsack does."""
    suffix = Path(path).suffix.lower()
    if suffix != ".txt" or not Path(path).is_file():
        return suffix == ".vbp"
    try:
        with Path(path).open("rb") as file:
            head = file.read(_SNIFF_BYTES)
        with warnings.catch_warnings(action="ignore", category=SmvsWarning):
            text = plain_text(head)
    except (OSError, InputError):
        return False
    return bool(_KNAPSACK.match(text) or _SET_UNION.match(text))


def read_benchmark(path: FilePath, *, problem: int = 0) -> tuple[Instance, list[str]]:
    """Return an instance, and lines that say how it was made from the file.

    Parameters
    ----------
    path
        Vector packing (``.vbp``), OR-Library multidimensional knapsack, or set-union knapsack.
    problem
        Which problem of an OR-Library file, from 0.
    """
    check_problem_number(problem)
    content, name = read_bytes(path), Path(path).stem
    try:
        text = plain_text(content)
        packing = Path(path).suffix.lower() == ".vbp"
        header = None if packing else _SET_UNION.match(text)
        if not packing and header is None:
            return _knapsack(Numbers(text), name, int(problem))
        if problem:
            raise InputError(f"The file holds one problem, so there is no problem {problem}.")
        if header is None:
            return _vector_packing(Numbers(text), name)
        return _set_union(text, name)
    except InputError as error:
        raise type(error)(f"{shown_name(path)}: {error}") from None


def check_problem_number(problem: object) -> None:
    """Refuse what cannot be the position of a problem in a file."""
    if isinstance(problem, bool) or not isinstance(problem, int | np.integer) or problem < 0:
        raise InputError(f"problem must be a whole number, 0 or more, not {problem!r}.")


def parse_vector_packing(numbers: Numbers) -> tuple[int, Floats, Floats]:
    """Return the number of item types, the sizes of each copy, and the capacities."""
    width = numbers.count("dimensions", limit=limits.MAX_RESOURCES)

    def capacity(index: int) -> str:
        return f"the capacity of dimension {index + 1}"

    def entry(index: int) -> str:
        item, column = divmod(index, width + 1)
        if column == width:
            return f"the multiplicity of item {item + 1}"
        return f"the size of item {item + 1} in dimension {column + 1}"

    capacities = numbers.take(width, "the capacities", capacity)
    numbers.require(capacities >= 1e-100, capacities, capacity, "is {}; it must be above 0")
    items = numbers.count("items", least=0)
    values = numbers.take(items * (width + 1), "the sizes and multiplicities", entry)
    table = values.reshape(items, width + 1)
    whole = table == np.floor(table)
    whole[:, :width] = True
    numbers.require(whole.ravel(), values, entry, "is {}; it must be whole")
    numbers.finish(f"{items:,} items of {width:,} sizes and a multiplicity")
    n_jobs = float(table[:, width].sum())
    limits.check_limit(n_jobs, limits.MAX_JOBS, "jobs after applying the multiplicities")
    limits.check_limit(
        n_jobs * width, limits.MAX_ENTRIES, "loads after applying the multiplicities"
    )

    return items, table[:, :width].repeat(table[:, width].astype(np.int64), axis=0), capacities


def _vector_packing(numbers: Numbers, name: str) -> tuple[Instance, list[str]]:
    items, loads, capacities = parse_vector_packing(numbers)
    # At exactly the mean load, rejecting everything would always be optimal.
    factors = 0.6 + 0.8 * (np.arange(1, len(loads) + 1) * _GOLDEN % 1)
    costs = loads @ (1 / capacities) / len(capacities) * factors
    return Instance(loads, Linear(costs), weights=1 / capacities, name=name), [
        f"Vector packing: {items:,} item types make {len(loads):,} jobs.",
        "Loads: the sizes, as shares of each capacity.",
        f"Costs (not in the file): the k-th job's mean load × (0.6 + 0.8 × frac({_GOLDEN} k)).",
    ]


def parse_knapsack(numbers: Numbers, problem: int) -> tuple[int, Floats, Floats, Floats]:
    """Return the number of problems in the file, and one's profits, weights and capacities."""
    problems = numbers.count("problems")
    if problem >= problems:
        raise InputError(f"There is no problem {problem}: the file holds 0 to {problems - 1}.")
    for number in range(problems):
        found = _knapsack_problem(numbers, f"problem {number}")
        if number == problem:
            chosen = found
    numbers.finish(f"{problems:,} problems")
    return problems, *chosen


def _knapsack(numbers: Numbers, name: str, problem: int) -> tuple[Instance, list[str]]:
    problems, profits, loads, _ = parse_knapsack(numbers, problem)
    costs = _scaled(profits, profits.mean(), loads.mean())
    return Instance(loads, Linear(costs), name=f"{name}-{problem}"), [
        f"OR-Library knapsack: problem {problem} of 0 to {problems - 1} (choose with --problem).",
        "Loads: the weights. The capacities are not used.",
        "Costs: the profits, scaled so that the mean cost equals the mean load.",
    ]


def _knapsack_problem(numbers: Numbers, problem: str) -> tuple[Floats, Floats, Floats]:
    items = numbers.count(f"items in {problem}")
    width = numbers.count(f"constraints in {problem}", limit=limits.MAX_RESOURCES)
    numbers.take(1, f"the optimum of {problem}")
    profits = numbers.take(
        items, f"the profits of {problem}", lambda k: f"the profit of item {k + 1} in {problem}"
    )
    weights = numbers.take(
        items * width,
        f"the weights of {problem}",
        lambda k: f"the weight of item {k % items + 1} in constraint {k // items + 1} of {problem}",
    )
    capacities = numbers.take(
        width, f"the capacities of {problem}", lambda k: f"capacity {k + 1} of {problem}"
    )
    return profits, weights.reshape(width, items).T, capacities


def _without_words(text: bytes, header: re.Match[bytes]) -> bytes:
    """Leave the header's three numbers and the data, on the lines where they stood."""
    kept, position = b"", 0
    for group in (1, 2, 3):
        kept += b"\n" * text.count(b"\n", position, header.start(group)) + header[group] + b" "
        position = header.end(group)
    return kept + _HEADING.sub(b"", text[header.end() :])


def parse_set_union(text: bytes) -> tuple[Floats, Floats, Floats, float]:
    """Return the profits, the weights, the relation of items to elements, and the capacity."""
    header = _SET_UNION.match(text)
    if header is None:
        raise InputError("The file does not open with m=ITEMS n=ELEMENTS knapsack size=CAPACITY.")
    numbers = Numbers(_without_words(text, header))
    items, elements = numbers.count("items"), numbers.count("elements")
    (capacity,) = numbers.take(1, "the knapsack size")

    def link(index: int) -> str:
        return f"the relation of item {index // elements + 1} to element {index % elements + 1}"

    profits = numbers.take(items, "the profits", lambda k: f"the profit of item {k + 1}")
    weights = numbers.take(elements, "the weights", lambda k: f"the weight of element {k + 1}")
    relation = numbers.take(items * elements, "the relation matrix", link)
    numbers.require((relation == 0) | (relation == 1), relation, link, "is {}; it must be 0 or 1")
    numbers.finish(f"m={items}, n={elements}")
    return profits, weights, relation.reshape(items, elements), capacity


def _set_union(text: bytes, name: str) -> tuple[Instance, list[str]]:
    profits, weights, relation, _ = parse_set_union(text)
    items, elements = relation.shape
    penalty = Linear(profits) + Coverage([np.flatnonzero(row) for row in relation], weights)
    homes = np.arange(elements)[:, None] % _SET_UNION_RESOURCES == np.arange(_SET_UNION_RESOURCES)
    sizes = relation @ (weights[:, None] * homes)
    loads = _scaled(sizes, sizes.sum(axis=0).max(), penalty.value(np.ones(items, dtype=bool)))
    return Instance(loads, penalty, name=name), [
        f"Set-union knapsack: {items:,} items are the jobs, covering {elements:,} elements.",
        "Penalty: each rejected item's profit, and once the weight of each element they cover.",
        "Loads (not in the file): element k weighs on resource k mod 3 for every item that covers "
        "it, scaled so that accepting everything costs as much as rejecting everything.",
    ]


def _scaled(values: Floats, current: float, target: float) -> Floats:
    return values / current * target if current else values
