"""What a reader should know about a utility's bill."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from ...wording import counted, joined
from ..brevity import BREVITY
from ..topic import Topic


class Tariff(Topic):
    #: Jobs that span this share of a month's days stand for the whole month.
    enough_of_a_month = 0.75

    def applies(self) -> bool:
        return self.plan.is_metered or bool(self._months())

    def findings(self) -> Iterator[str]:
        """A week's jobs that bear a whole month's charge look dearer to run than they are."""
        instance = self.plan.instance
        times = {*instance.layout.resource_instants, *instance.layout.mode_starts}
        dates = [time.date() for time in times if isinstance(time, datetime)]
        if not dates:
            return
        first, last = np.datetime64(min(dates)), np.datetime64(max(dates))
        parts = []
        for month in self._months():
            days = np.arange(month, month + 1, dtype="datetime64[D]")
            spanned = int(((days >= first) & (days <= last)).sum())
            if spanned < self.enough_of_a_month * len(days):
                parts.append(f"{counted(spanned, 'day')} of {month}")
        if parts:
            spans = joined(parts, BREVITY.other_names)
            yield f"The jobs span only {spans}, but a peak is charged for the whole month."

    def _months(self) -> list[np.datetime64]:
        """Return the months for the whole of which some peak is charged."""
        periods = {peak.period for peak in self.plan.instance.data.peaks if peak.period}
        return sorted(np.datetime64(p.start, "M") for p in periods if p.unit == "month")

    def assumptions(self) -> Iterator[str]:
        if self.plan.is_metered:
            yield "The bill covers only these jobs, and holidays are priced as ordinary days."
