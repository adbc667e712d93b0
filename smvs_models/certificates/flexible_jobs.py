"""The least that a flexible job costs at given values of its rows: it takes its cheapest steps.

Take any rate θ for a whole need. Shares that meet the need within one group cost at least

    θ + Σ over the group's rows min(0, value − θ × portion).

One sort in floats finds the best rate, and no error in it can make the bound false. A partial job
would rather leave its need unmet than pay more than its price, so its rate is at most that.
"""

import numpy as np

from ..base.arrays import Floats, Ints, sum_by
from ..model.portions import NEED_TOLERANCE, Portions
from .arithmetic import EPSILON, Arithmetic, Numbers, reduced_by, sums_by


def least_values(
    portions: Portions, mode_values: Numbers, job_prices: Numbers, arithmetic: Arithmetic
) -> Numbers:
    """Return by job the least that its rows and any unmet need cost, at one set of prices."""
    lift, n_jobs = arithmetic.lift, len(portions.flexible)
    flexible = portions.flexible[portions.owners]
    used, groups = np.unique(portions.groups[flexible], return_inverse=True)
    owners, sizes = portions.group_owners[used], portions.sizes[flexible]
    values, partial = mode_values[flexible], portions.partial[owners]

    margin = NEED_TOLERANCE + EPSILON * np.bincount(groups)
    too_short = sum_by(groups, sizes, len(used)) < 1 - margin
    rates = lift(_marginal_rates(groups, values.astype(np.float64), sizes))
    capped = partial & (too_short | (rates > job_prices[owners]))
    rates[capped] = job_prices[owners[capped]]

    savings = np.minimum(values - rates[groups] * lift(sizes), 0)
    # A plan may miss a need by the tolerance. Floats also allow for what cancels in this sum.
    slack = lift([NEED_TOLERANCE + (0 if arithmetic.exact else 64 * EPSILON)])
    by_group = rates - slack * np.abs(rates) + sums_by(groups, savings[None], len(used))[0]
    never = np.repeat(lift([np.inf]), n_jobs)
    by_group[too_short & ~partial] = never[0]
    all_owners = np.append(owners, portions.owners[~flexible])
    all_values = np.append(by_group, mode_values[~flexible])
    return np.asarray(reduced_by(np.minimum, all_owners, all_values[None], never)[0])


@np.errstate(all="ignore")
def _marginal_rates(groups: Ints, values: Floats, sizes: Floats) -> Floats:
    """Return by group the value per portion of the dearest row that its need calls for."""
    rates = np.nan_to_num(values / sizes)
    order = np.lexsort((rates, groups))
    counts = np.bincount(groups)
    firsts = np.cumsum(counts) - counts
    met = np.cumsum(np.minimum(sizes[order], 1.0))
    before = np.append(0.0, met)[firsts]
    last_needed = np.searchsorted(met, before + (1 - NEED_TOLERANCE))
    return np.asarray(rates[order[np.minimum(last_needed, firsts + counts - 1)]])
