"""What a meter sees of each job: its mean load in each quarter hour, and the energy's cost."""

from typing import NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Floats, Mask, Matrix, runs
from .billing import local_time
from .spans import PER_HOUR, Spans
from .tariff import Tariff

_QUARTER = PER_HOUR // 4
_ADVICE = "Take a longer step, or solve a shorter period."


class Metered(NamedTuple):
    """Mean loads by quarter hour, when each begins, and which of them each demand charge sees."""

    loads: Matrix
    times: Floats
    energy_costs: Floats
    charged: list[Mask]


def metered(power: Floats, spans: Spans, tariff: Tariff) -> Metered:
    """Meter spans with dates and ends. Only quarter hours that some job can use get a column."""
    from scipy.sparse import csr_array

    # Counted from the quarter hour before the origin, times fall into quarters by division.
    shift = 0
    if spans.origin is not None:
        minutes = spans.origin.minute % 15
        shift = (minutes * 60 + spans.origin.second) * 10**6 + spans.origin.microsecond
    starts, ends = (times.astype(np.int64) + shift for times in (spans.starts, spans.ends))
    firsts = starts // _QUARTER
    lengths = np.where((ends > starts) & (power > 0), -(-ends // _QUARTER) - firsts, 0)
    horizon = int((firsts + lengths).max(initial=0))
    limits.check_limit(horizon, limits.MAX_PERIODS, "quarter hours", "Check the last date.")
    limits.check_limit(
        int(lengths.sum()), limits.MAX_MODE_ENTRIES, "loads (modes × their quarter hours)", _ADVICE
    )
    quarters = runs(firsts, lengths)
    row_ends = np.append(0, np.cumsum(lengths)).astype(np.int32)
    means = np.repeat(power, lengths)
    rows = np.flatnonzero(lengths)
    # A job fills all its quarter hours but the first and the last.
    for entry in (row_ends[rows], row_ends[rows + 1] - 1):
        begins = quarters[entry].astype(np.int64) * _QUARTER
        held = np.minimum(ends[rows], begins + _QUARTER) - np.maximum(starts[rows], begins)
        means[entry] = power[rows] * (held / _QUARTER)
    used = np.zeros(horizon, dtype=bool)
    used[quarters] = True
    times = (np.flatnonzero(used) * _QUARTER - shift).astype(np.float64)
    columns = (np.cumsum(used, dtype=np.int32) - 1)[quarters]
    loads = csr_array((means, columns, row_ends), shape=(len(power), len(times)))

    moments = (local_time(spans, time) for time in times.tolist())
    places = [(t.month - 1, t.weekday(), 4 * t.hour + t.minute // 15) for t in moments]
    when = tuple(np.array(places, dtype=np.int64).reshape(-1, 3).T)
    charged = [charge.times[when] for charge in tariff.rates.demand_charges]
    return Metered(loads, times, loads @ tariff.rates.energy_prices[when] / 4, charged)
