"""The compiled half of `sweep.prefix_peaks`, for sparse loads."""

from smvs_models.base.arrays import Floats, Ints

from ..runtime.compiled import kernel


@kernel
def add_rows(
    starts: Ints, columns: Ints, amounts: Floats, order: Ints, totals: Floats, peaks: Floats
) -> None:
    """Accept the jobs from last to first, and record the peak after each."""
    for place in range(len(order) - 1, -1, -1):
        peak = peaks[place + 1]
        for entry in range(starts[order[place]], starts[order[place] + 1]):
            totals[columns[entry]] += amounts[entry]
            peak = max(peak, totals[columns[entry]])
        peaks[place] = peak
