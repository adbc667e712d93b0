"""The bound that prices prove. It is written once, for floats and for exact numbers.

A job's options are its modes and its rejection. Load prices give each mode a value, and the
witnesses give each rejection one. No schedule costs less than their constants plus each job's
least value.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Mask
from .arithmetic import EPSILON, Numbers
from .load_pricing import LoadPricing
from .machine_prices import MachinePricing
from .straight_peaks import Levels
from .validation import require
from .witnesses import SizeRange, TermPrices, Witness, WitnessTable, term_prices

#: A check may prove this share less than is claimed, since the claim was worked out in floats.
CLAIM_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What some sets of prices prove. Every array has a row or an entry for each set.

    Attributes
    ----------
    mode_values, job_prices
        The value of each allowed mode, and y, the value of each rejection.
    least_values
        By job, the value of its cheapest option that is allowed.
    penalty_constants
        c, which goes with y.
    """

    bounds: Numbers
    mode_values: Numbers
    job_prices: Numbers
    least_values: Numbers
    penalty_constants: Numbers


@dataclass(frozen=True, eq=False)
class Formula:
    """Bounds the schedules within some ranges and levels that cost less than ``ceiling``."""

    pricing: LoadPricing
    ranges: Mapping[int, SizeRange]
    levels: Levels
    ceiling: float
    machine_prices: Witness | None = None

    @property
    def options(self) -> Mask:
        """Marks the options that a schedule can take: the modes, and then the rejections."""
        return np.append(self.pricing.possible_modes, ~self.pricing.instance.mandatory_mask)

    def evaluate(
        self, load_prices: Floats, witnesses: Sequence[Witness], allowed: Mask
    ) -> Evaluation:
        """Bound the schedules that keep to some options. Every array has a row for each bound."""
        pricing, arithmetic = self.pricing, self.pricing.arithmetic
        modes, rejections = np.split(allowed, [pricing.instance.loads.shape[0]], axis=1)
        require(load_prices >= 0, "A resource price is negative.")
        with arithmetic.active():
            prices = arithmetic.lift(load_prices)
            load_constants = pricing.constants(prices, self.levels, self.ceiling)
            mode_values = pricing.mode_values(*pricing.by_resource(prices), modes)

            by_term = self._term_prices(witnesses, len(allowed))
            job_prices = arithmetic.lift(np.zeros(rejections.shape))
            constants = arithmetic.lift(np.zeros(len(allowed)))
            for term_job_prices, term_constants in by_term:
                job_prices += term_job_prices
                constants += term_constants

            accepting = pricing.acceptance_values(mode_values, job_prices)
            least, on_machines = self._least_values(accepting, job_prices, rejections)
            load_constants = np.hstack([load_constants, on_machines])
            bounds = least.sum(axis=1) + constants + load_constants.sum(axis=1)
            if not arithmetic.exact:
                bounds = bounds - self._noise(bounds, load_constants, by_term, witnesses)
        return Evaluation(bounds, mode_values, job_prices, least, constants)

    def _least_values(
        self, accepting: Numbers, job_prices: Numbers, rejections: Mask
    ) -> tuple[Numbers, Numbers]:
        """Return each job's least value, and in columns what a fleet's machines add to that."""
        machines, pricing = None, self.pricing
        if self.machine_prices is not None:
            machines = MachinePricing(pricing.instance, self.machine_prices, pricing.arithmetic)
        least = accepting + machines.arrival_charges if machines else accepting.copy()
        np.minimum(least, job_prices, out=least, where=rejections)
        if machines is None:
            return least, least[:, :0]
        return least, np.array(list(map(machines.terms, least, accepting)))

    def _term_prices(self, witnesses: Sequence[Witness], count: int) -> list[TermPrices]:
        instance, arithmetic = self.pricing.instance, self.pricing.arithmetic
        terms = instance.penalty.terms
        require(len(witnesses) == len(terms), "There must be one witness for each penalty term.")
        if instance.data.stated_partial is not None:
            require(not any(witnesses), "With partial jobs, each job's price is its own cost.")
        tables = (
            WitnessTable(witness, count, instance.n_jobs, self.ranges.get(index), arithmetic)
            for index, witness in enumerate(witnesses)
        )
        return list(map(term_prices, terms, tables))

    def _noise(
        self,
        bounds: Floats,
        load_constants: Floats,
        by_term: Sequence[TermPrices],
        witnesses: Sequence[Witness],
    ) -> Floats:
        """Return what rounding may have added to float bounds, where large numbers cancel."""
        instance = self.pricing.instance
        cancelled = np.abs(load_constants).sum(axis=1, where=load_constants < np.inf)
        if "negative_costs" in instance.features:
            cancelled = cancelled - np.minimum(instance.modes.costs, 0.0).sum()
        worst = cancelled * instance.n_resources
        for (prices, constants), witness in zip(by_term, witnesses, strict=True):
            flows = np.abs(witness.get("flows", [[0.0]]), dtype=np.float64).sum(axis=1)
            size = np.abs(constants) + flows - np.minimum(prices, 0.0).sum(axis=1)
            cancelled = cancelled + size
            worst = worst + size * sum(map(np.size, witness.values())) / len(bounds)
        # Long sums seldom come near their worst case, so that counts only beyond the tolerance.
        beyond = np.maximum(EPSILON / 2 * worst - CLAIM_TOLERANCE * np.abs(bounds), 0.0)
        return np.asarray(64 * EPSILON * cancelled + beyond)
