"""The `rounding` method: the Lovász relaxation, then a threshold (the paper's Theorem 5)."""

import numpy as np

from smvs_models import InputError

from ..construction.sweep import offer_best_threshold
from ..relaxation.lovasz import solve_lovasz
from ..results.guarantees import ROUNDING_RATIO
from ..runtime.run import Run
from .machine_rounding import round_on_machines
from .primal_dual import guarantee_ratio


def run_method(run: Run, threshold: str = "best") -> None:
    """Round at the ``best`` threshold, or at the paper's ``random`` one."""
    if not isinstance(threshold, str) or threshold not in ("best", "random"):
        raise InputError(f"threshold must be 'best' or 'random', not {threshold!r}.")
    drawn = None
    if threshold == "random":
        # 1 − U lies in (0, 1], so a job with z = 0 is never rejected.
        drawn = (1 - np.random.default_rng(run.seed).random()) / ROUNDING_RATIO
        run.details["threshold"] = drawn
        ratio = "the ratio" if "modes" in run.instance.features else "e/(e−1)"
        run.notes.append(f"With a random threshold, {ratio} holds for the mean over seeds.")
    if run.instance.features:
        round_on_machines(run, drawn)
        return
    point = solve_lovasz(run).point
    if run.certificate is None:
        with run.overtime():
            run.offer(point >= 1)
        run.notes.append(
            "The run ended before the relaxation was solved, so there is no promise. "
            "'auto' and 'subgradient-rounding' are much quicker."
        )
        return
    if drawn is not None:
        with run.overtime():
            run.offer(point >= drawn)
    else:
        with run.overtime():
            run.offer(point >= 1)
        offer_best_threshold(run, point)
    guarantee_ratio(run, ROUNDING_RATIO)
