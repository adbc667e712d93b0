"""Sharing the work on a large table between the cores."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

_MOST_THREADS = 8

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def map_in_threads(work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """Apply a function that spends its time outside the GIL to each item, in order."""
    # An executor refuses work once the main thread has ended.
    if len(items) < 2 or not threading.main_thread().is_alive():
        return list(map(work, items))
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return list(pool.map(work, items))
