"""Peak floors: a level that is paid for whatever the jobs do."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..base.errors import InputError, suggestion
from ..base.names import listing
from ..model.data import InstanceData
from ..model.peak_curve import PeakCurve
from ..model.peaks import PaidPeak


def with_floors(data: InstanceData, floors: Mapping[str | None, float]) -> InstanceData:
    """Give each peak the floor under the name of its charge, or else the one under None."""
    if not floors:
        return data
    if not data.peaks:
        raise InputError("A peak floor needs a peak that is paid for, or a demand charge.")
    charges = list(dict.fromkeys(peak.charge for peak in data.peaks if peak.charge))
    levels = {name and _key(name): level for name, level in floors.items()}
    for name in floors:
        if name is not None and _key(name) not in map(_key, charges):
            hint = f" The planned months have: {listing(charges)}." if charges else ""
            raise InputError(
                f"The peak floor names no demand charge: {name!r:.60}."
                f"{hint or suggestion(name, charges)}"
            )
    peaks = (
        floored(peak, levels.get(_key(peak.charge or ""), levels.get(None, 0.0)))
        for peak in data.peaks
    )
    return replace(data, stated_peaks=tuple(peaks))


def floored(peak: PaidPeak, level: float) -> PaidPeak:
    """Return the peak that costs what this one does at its own level or at the floor."""
    if level <= 0:
        return peak
    curve = peak.curve or PeakCurve.floor(0)
    later = curve.breakpoints > level
    slope = curve.slopes[np.count_nonzero(~later)]
    if later.all() and not slope:
        return peak
    return replace(
        peak,
        curve=PeakCurve(
            [level, *curve.breakpoints[later]],
            [0, slope, *curve.slopes[1:][later]],
            [curve.jumps[curve.breakpoints == level].sum(), *curve.jumps[later]],
            curve.cost(level),
        ),
    )


def _key(name: str) -> str:
    """Charges are named with a dash that few keyboards have."""
    return name.casefold().replace("–", "-")
