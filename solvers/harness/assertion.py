"""One line for a user's own test suite."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import cycle, islice, product
from typing import Any

import numpy as np

from smvs_models import InputError, Instance
from smvs_models.generate import random_instance
from smvs_models.generate.wider import Extensions

from ..api.registry import Method
from .comparison.checks import UNCONFIRMED
from .comparison.comparison import Comparison
from .comparison.study import compare
from .execution.contenders import Claim, Entry, as_contender
from .worst_case.encoding import InstanceEncoding
from .worst_case.space import SearchSpace


@dataclass(frozen=True)
class DefaultInstances:
    """The instances that `assert_heuristic` tries when it is given none."""

    #: Each seed gives one close call and one instance with zeros and ties.
    seeds: int = 50
    most_jobs: int = 11
    most_resources: int = 4
    #: Keeps enumeration of all the instances to a few seconds.
    most_schedules: int = 2**17
    #: Jobs that load opposite resources mislead greedy rules most.
    correlations: tuple[float, ...] = (0.0, -0.9, -0.9)
    tightnesses: tuple[float, ...] = (0.3, 0.5, 0.8)
    mandatory_share: float = 0.4


def assert_heuristic(
    heuristic: Entry,
    instances: Instance | Iterable[Instance] | None = None,
    *,
    ratio: Claim | None = None,
    machines: int | None = None,
    machine_kind: str = "identical",
    horizon: int | None = None,
    n_peaks: int | None = None,
    max_loads: bool = False,
    mandatory: bool = False,
    **options: Any,
) -> Comparison:
    """Raise `AssertionError` unless a heuristic is valid, and keeps its claim, on every instance.

    Parameters
    ----------
    heuristic
        A function, a `Heuristic`, or the name of a built-in method.
    instances
        By default 100 small ones with a `Linear` penalty: close calls, and others with zeros.
    ratio
        The claim to check, in place of the heuristic's own.
    machines, machine_kind, horizon, n_peaks, max_loads, mandatory
        Give the default instances these parts of the wider model, as for `worst_case`.
    **options
        Passed to `compare`. There is one worker by default.
    """
    __tracebackhide__ = True  # pytest then points at the user's line.
    contender: Any = as_contender(heuristic)
    if ratio is not None:
        if isinstance(contender, Method):
            raise InputError("A built-in method is held to its own promise, so leave ratio out.")
        contender = replace(contender, ratio=ratio)
    hint = ""
    extensions = Extensions(machines, machine_kind, horizon, n_peaks, bool(max_loads))
    if instances is not None and (mandatory or extensions != Extensions()):
        raise InputError(
            "machines, horizon, n_peaks, max_loads and mandatory shape the default instances, so "
            "give either them or instances."
        )
    if instances is None:
        hint = "\nFor a small instance that shows the fault, call smvs.worst_case."
        instances = _varied_instances(extensions, bool(mandatory))
        options.setdefault("reference", "enumerate")
    if "scheduler" not in options:
        options.setdefault("workers", 1)
    comparison = compare(instances, contender, **options)
    if comparison.interrupted:
        raise KeyboardInterrupt
    rows = comparison.rows
    if comparison.failures:
        raise AssertionError(
            f"{len(comparison.failures)} of {len(rows)} runs failed.\n{comparison}{hint}"
        )
    for row in rows:
        unconfirmed = row.reason.startswith(UNCONFIRMED)
        if unconfirmed or (row.promised_ratio is not None and row.promise_kept is None):
            raise AssertionError(
                f"The claim is undecided on {row.instance}, where no optimum was proved in time. "
                f"Raise reference_time_limit.\n{comparison}"
            )
    if not any(row.status in ("ok", "infeasible") for row in rows):
        raise AssertionError(f"Nothing was checked: {rows[0].reason}")
    return comparison


def _varied_instances(extensions: Extensions, mandatory: bool) -> list[Instance]:
    defaults = DefaultInstances()
    extensions.check(n_resources=2)
    least_resources = 1 + ((extensions.n_peaks or 0) > 1)
    most_jobs = max(
        n
        for n in range(1, defaults.most_jobs + 1)
        if n == 1
        or SearchSpace("linear", n, 1, extensions).most_schedules <= defaults.most_schedules
    )
    instances = []
    shapes = cycle(product(defaults.tightnesses, defaults.correlations))
    for seed, (tightness, correlation) in enumerate(islice(shapes, defaults.seeds)):
        n, d = 1 + seed % most_jobs, max(1 + seed % defaults.most_resources, least_resources)
        close_call = random_instance(
            "linear",
            n,
            d,
            seed=seed,
            correlation=correlation,
            tightness=tightness if extensions.max_loads else None,
            n_peaks=extensions.n_peaks,
            machines=extensions.machines,
            machine_kind=extensions.machine_kind,
            horizon=extensions.horizon,
            mandatory_share=defaults.mandatory_share * mandatory,
        )
        space = SearchSpace("linear", n, d, extensions, mandatory)
        rough = InstanceEncoding.random(space, np.random.default_rng(seed)).instance()
        instances += [close_call, rough.replace(name=f"rough-n{n}-d{d}-seed{seed}")]
    return instances
