"""What the chosen modes cost: energy, delay, and the user's own prices."""

from collections.abc import Iterator

import numpy as np

from smvs_models.base.arrays import Floats

from ...baseline import earliest_modes, mode_delays
from ...wording import counted
from ..bill import Charge
from ..topic import Topic


class RunningCosts(Topic):
    def applies(self) -> bool:
        return bool(self.plan.instance.modes.costs.any())

    def charges(self) -> Iterator[Charge]:
        """The utility bills the energy but not the delay, and only the source tells them apart."""
        plan, instance = self.plan, self.plan.instance
        costs = instance.modes.costs
        name = "Running costs"
        if plan.is_metered:
            name = "Energy and running costs" if "mode" in plan.choices else "Energy"
        rates = plan.source.delay_rates if plan.source else None
        earliest = earliest_modes(instance)
        if rates is not None and rates.any():
            delays = rates[instance.modes.jobs] * mode_delays(instance)
            if not np.allclose(costs, delays, rtol=1e-9, atol=0):
                yield self._charge(name, "", costs - delays, plan.is_metered)
            yield self._delay(delays)
        elif rates is not None or earliest.all():
            yield self._charge(name, "", costs, plan.is_metered)
        elif plan.is_metered or costs[earliest].any():
            yield self._charge(f"{name}, and any cost of delay", "", costs, plan.is_metered)
        else:
            yield self._delay(costs)

    def _delay(self, by_row: Floats) -> Charge:
        return self._charge("Delay", counted(int(self.plan.delayed.sum()), "job"), by_row, False)

    def _charge(self, item: str, detail: str, by_row: Floats, billed: bool) -> Charge:
        before, after = self.plan.compared(lambda rows: by_row[rows[rows >= 0]].sum())
        return Charge(item, detail, before, after, billed)
