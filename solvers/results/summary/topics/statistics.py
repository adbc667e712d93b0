"""What each component of `auto` did, if the run was asked to count that."""

from collections.abc import Iterator

from ...wording import counted
from ..topic import Topic


def _is_tally(tally: object) -> bool:
    fields = ("calls", "work", "improvements", "gain")
    return isinstance(tally, dict) and all(isinstance(tally.get(k), int | float) for k in fields)


class Statistics(Topic):
    def applies(self) -> bool:
        """Another method's details, or an edited file's, may hold anything under the same key."""
        tallies = self.plan.result.details.get("statistics")
        return isinstance(tallies, dict) and all(map(_is_tally, tallies.values()))

    def facts(self) -> Iterator[tuple[str, str]]:
        for name, tally in self.plan.result.details["statistics"].items():
            parts = [counted(tally["calls"], "call")]
            if tally["work"]:
                parts.append(f"work {tally['work']:.3g}")
            if tally["improvements"]:
                parts.append(
                    f"{counted(tally['improvements'], 'gain')} of {tally['gain']:,.6g} in all"
                )
            yield "Component", f"{name}: {', '.join(parts)}"
