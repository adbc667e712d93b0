"""What the chosen modes cost besides the bill: delay, and the user's own prices."""

from collections.abc import Iterator

import numpy as np

from smvs_models.base.arrays import Floats

from ...baseline import charged_delays, earliest_modes
from ...bill_lines import energy_prices
from ...outcome import GAP_TOLERANCE
from ...wording import counted
from ..bill import Charge
from ..topic import Topic


class RunningCosts(Topic):
    def applies(self) -> bool:
        return bool(self.plan.instance.modes.costs.any() or self.plan.instance.constant)

    def charges(self) -> Iterator[Charge]:
        plan, data = self.plan, self.plan.instance.data
        prices = energy_prices(data)
        yield from self._of_modes(_less(data.modes.costs, data.loads @ prices))
        if fixed := float(_less(np.array(data.constant), data.base_loads @ prices)):
            yield Charge("Fixed amount", "", *plan.compared(lambda _: fixed))

    def _of_modes(self, costs: Floats) -> Iterator[Charge]:
        """Only the source tells the cost of delay from the rest."""
        plan, instance = self.plan, self.plan.instance
        if not costs.any():
            return
        # A file of an earlier format has a meter, but not the prices that tell energy apart.
        billed = plan.is_metered and plan.bill is None
        name = "Running costs"
        if billed:
            name = "Energy and running costs" if "mode" in plan.choices else "Energy"
        rates = plan.source.delay_rates if plan.source else None
        earliest = earliest_modes(instance)
        if rates is not None and rates.any():
            delays = rates[instance.modes.jobs] * charged_delays(instance)
            if _less(costs, delays, np.abs(instance.modes.costs).max()).any():
                yield self._charge(name, "", costs - delays, billed)
            yield self._delay(delays)
        elif rates is not None or earliest.all():
            yield self._charge(name, "", costs, billed)
        elif billed or "mode" in plan.choices or (costs[earliest] > 0).any():
            yield self._charge(f"{name}, and any cost of delay", "", costs, billed)
        else:
            yield self._delay(costs)

    def _delay(self, by_row: Floats) -> Charge:
        return self._charge("Delay", counted(int(self.plan.delayed.sum()), "job"), by_row, False)

    def _charge(self, item: str, detail: str, by_row: Floats, billed: bool) -> Charge:
        usage = self.plan.instance.data.usage
        before, after = self.plan.compared(lambda solution: float(by_row @ usage(solution)))
        return Charge(item, detail, before, after, billed)


def _less(costs: Floats, part: Floats, scale: float = 0.0) -> Floats:
    """Subtract, and leave no rounding error where the part is all there is."""
    noise = GAP_TOLERANCE * np.maximum(np.abs(part), scale)
    return np.where(np.abs(costs - part) <= noise, 0.0, costs - part)
