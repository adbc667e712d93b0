"""Three published formats of bin packing, as mandatory jobs on machines that cost 1 each."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..instance import Instance
from ..penalties import Linear
from .benchmark_formats import parse_vector_packing
from .benchmark_numbers import Numbers

_NAME = re.compile(rb"\A\s*+[A-Za-z]\S*+")


def vector_packing(text: bytes) -> tuple[Instance, str]:
    _, loads, capacities = parse_vector_packing(Numbers(text))
    summary = f"Vector packing: {len(loads):,} items in {len(capacities):,} dimensions."
    return _on_bins(loads, capacities[None], [math.inf]), summary


def vm_placement(text: bytes) -> tuple[Instance, str]:
    """The first line of numbers has a count for each kind of host."""
    text = _NAME.sub(b"", text).replace(b",", b" ")
    numbers, kinds = Numbers(text), len(text.lstrip().partition(b"\n")[0].split())
    counts = [numbers.count("hosts", least=0) for _ in range(max(kinds, 1))]
    capacities = numbers.take(2 * kinds, "the hosts' capacities").reshape(kinds, 2)
    vms = numbers.count("VMs")

    def entry(index: int) -> str:
        return f"the {('cpu', 'memory', 'third number')[index % 3]} of VM {index // 3 + 1}"

    loads = numbers.take(3 * vms, "the VMs", entry).reshape(vms, 3)[:, :2]
    numbers.finish(f"{vms:,} VMs")
    summary = f"VM placement: {vms:,} VMs and {sum(counts):,} hosts."
    return _on_bins(loads, capacities, counts), summary


def packing_with_conflicts(text: bytes) -> tuple[Instance, str]:
    """Each item has a line: its number, its size, and the numbers of items that it must avoid."""
    numbers = Numbers(text)
    lengths = [len(words) for line in text.splitlines() if (words := line.split())]
    items, capacity = numbers.count("items"), numbers.take(1, "the capacity")
    if lengths[0] != 2 or len(lengths) != items + 1:
        raise InputError(
            f"The file needs a line with the number of items and the capacity, and a line for each "
            f"of {items:,} items. It has {len(lengths):,} lines."
        )
    rows = [_item(numbers, item, length, items) for item, length in enumerate(lengths[1:], 1)]
    pairs = {
        (min(item, other), max(item, other))
        for item, row in enumerate(rows)
        for other in (row[2:].astype(np.int64) - 1).tolist()
    }
    loads = np.array([row[1:2] for row in rows])
    summary = f"Bin packing with conflicts: {items:,} items and {len(pairs):,} conflicts."
    return _on_bins(loads, capacity[None], [math.inf], sorted(pairs)), summary


def _item(numbers: Numbers, item: int, length: int, items: int) -> Floats:
    def entry(index: int) -> str:
        return f"{('the number', 'the size', 'a conflict')[min(index, 2)]} of item {item}"

    if length < 2:
        raise InputError(f"Item {item} has no size.")
    row = numbers.take(length, f"item {item}", entry)
    positions = np.arange(length)
    numbers.require((positions > 0) | (row == item), row, entry, f"is {{}}; it must be {item}")
    is_other = (row == np.floor(row)) & (row >= 1) & (row <= items) & (row != item)
    numbers.require((positions < 2) | is_other, row, entry, "is {}, which is no other item")
    return row


def _on_bins(
    loads: Floats,
    capacities: Floats,
    counts: Sequence[float],
    conflicts: Sequence[tuple[int, int]] = (),
) -> Instance:
    columns = [f"size {column + 1}" for column in range(loads.shape[1])]
    names = ["bin"] if len(counts) == 1 else [f"kind{kind + 1}" for kind in range(len(counts))]
    table = [
        {"name": name, "count": count, **dict(zip(columns, room, strict=True))}
        for name, count, room in zip(names, counts, capacities.tolist(), strict=True)
    ]
    everyone = np.ones(len(loads), dtype=bool)
    jobs = Instance(loads, Linear(np.zeros(len(loads))), resources=columns, mandatory=everyone)
    return jobs.on_machines(table, machine_cost=1, apart=list(conflicts))
