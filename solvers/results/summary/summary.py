"""The one summary of a plan, put together from the topics that apply to it."""

from collections.abc import Iterator
from functools import cached_property

from ..estate import has_present
from ..wording import (
    counted,
    html_facts,
    html_table,
    html_text,
    percentage,
    printable,
    text_facts,
    text_table,
)
from .bill import Account, accounts, amount_titles, statement
from .plan import Plan
from .topic import Topic
from .topics.estate import EstateMachines
from .topics.jobs import Jobs
from .topics.loads import Loads
from .topics.machines import Machines
from .topics.maximums import Maximums
from .topics.moves import Moves
from .topics.peaks import Peaks, peak_levels
from .topics.rejections import Rejections
from .topics.running_costs import RunningCosts
from .topics.search import Search
from .topics.shares import Shares
from .topics.starts import Starts
from .topics.statistics import Statistics
from .topics.tariff import Tariff

TOPICS: tuple[type[Topic], ...] = (
    EstateMachines,
    Moves,
    Machines,
    Peaks,
    Tariff,
    RunningCosts,
    Rejections,
    Shares,
    Starts,
    Loads,
    Maximums,
    Jobs,
    Search,
    Statistics,
)


class Summary:
    """The sentences and the costs that every output shares."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.topics = [topic for topic in (kind(plan) for kind in TOPICS) if topic.applies()]

    @property
    def title(self) -> str:
        name = self.plan.instance.name
        subject = "The plan" if self.plan.choices else "Which jobs to reject"
        return f"{subject}: {name}" if name else subject

    @cached_property
    def accounts(self) -> list[Account]:
        return accounts(self.plan, [line for topic in self.topics for line in topic.charges()])

    def conclusion(self) -> list[str]:
        """Say what to do, what that saves, what holds it back, and how sure it is."""
        steps = [step for topic in self.topics for step in topic.steps()]
        own = next(filter(None, (topic.headline(steps) for topic in self.topics)), None)
        headline = own or " ".join([self._decision(steps), *self._saving()])
        findings = [sentence for topic in self.topics for sentence in topic.findings()]
        return [headline, *self._costs(), *findings]

    def assumptions(self) -> list[str]:
        """Say what the model takes for granted."""
        by_topic = [sentence for topic in self.topics for sentence in topic.assumptions()]
        return [*by_topic, *self._comparison(), *self.plan.result.notes]

    def text(self) -> str:
        """Write the summary for a terminal."""
        conclusion = "\n".join(map(printable, self.conclusion()))
        costs = text_table(*self._cost_table(), left=2)
        return "\n\n".join([conclusion, costs, text_facts(self._facts(), 13)])

    def html(self) -> str:
        """Write the same for a notebook."""
        conclusion = "".join(map(html_text, self.conclusion()))
        return conclusion + html_table(*self._cost_table(), left=2) + html_facts(self._facts())

    def _facts(self) -> list[tuple[str, str]]:
        facts = [fact for topic in self.topics for fact in topic.facts()]
        return facts + [("Note", note) for note in self.plan.result.notes]

    def _cost_table(self) -> tuple[list[str], list[list[str]]]:
        """Put all accounts in one table, so that their amounts line up."""
        titles = amount_titles(self.plan)
        blanks = [""] * (len(titles) + 1)
        first, *others = (statement(self.plan, account) for account in self.accounts)
        rows = [list(row) for row in first.rows]
        for other in others:
            rows += [["", *blanks], [other.title, *blanks], *map(list, other.rows)]
        return [first.title, "", *titles], rows

    def _decision(self, steps: list[str]) -> str:
        rejected, jobs = self.plan.result.rejected, counted(self.plan.instance.n_jobs, "job")
        clauses = [f"Reject {len(rejected):,} of {jobs}" if rejected else "Accept every job"]
        clauses += steps
        if len(clauses) > 1:
            clauses[-1] = f"and {clauses[-1]}"
        return ", ".join(clauses) + "."

    def _saving(self) -> Iterator[str]:
        """Where there is a bill, the headline counts only the money on it."""
        plan, total = self.plan, self.accounts[0].total
        compared = plan.costed_baseline
        if compared is None or plan.is_baseline:
            return
        saved = total.before - total.after
        amount = plan.money(abs(saved))
        if total.before > 0:
            amount += f" ({percentage(abs(saved) / total.before)})"
        if total.billed:
            effect = f"takes {amount} off the bill" if saved >= 0 else f"adds {amount} to the bill"
            yield f"That {effect}, against {compared.name}."
        else:
            yield f"That {'saves' if saved >= 0 else 'loses'} {amount} against {compared.name}."

    def _costs(self) -> Iterator[str]:
        plan, total = self.plan, self.accounts[0].total
        result, money = plan.result, plan.money
        if plan.estate and len(self.accounts[0].charges) == 2 and not total.billed:
            return  # The headline has given the machines' cost, and there is no other.
        subject = "The bill" if total.billed else "The total cost" if plan.estate else "The cost"
        if plan.costed_baseline is None or money(total.before) == money(total.after):
            yield f"{subject} is {money(total.after)}."
        else:
            change = f"from {money(total.before)} to {money(total.after)}"
            yield f"{subject} goes {change}{self._peak_change()}."
        apart = sum(line.after for account in self.accounts[1:] for line in account.charges[:-1])
        if money(apart) != money(0):
            penalties = "Rejected jobs" if plan.served is None else "Unmet needs"
            costs = f"{penalties} and other costs" if result.penalty else "Costs"
            if apart == result.penalty:
                costs = penalties
            yield (
                f"{costs}, which are not on the bill, count for {money(apart)}. "
                f"That makes {money(result.objective)} in total."
            )

    def _peak_change(self) -> str:
        members = self.plan.instance.data.peak_members
        if len(members) != 1 or not len(members[0]) or self.plan.bill:
            return ""
        before, after = peak_levels(self.plan, members[0])
        return f", and the peak from {before} to {after}"

    def _comparison(self) -> Iterator[str]:
        plan = self.plan
        if plan.baseline is not None:
            yield f"“Before” means {plan.baseline.name}."
        elif not has_present(plan.instance):
            yield "No saving is stated, because there is no one obvious way to run every job."
        if plan.baseline is not None and plan.costed_baseline is None:
            fault = "may break the model's constraints" if plan.baseline_fits else "does not fit"
            yield f"No saving is stated, because that {fault}."
        if not plan.units.currency:
            stated = "machines' prices" if plan.estate else "penalties"
            yield f"Costs are in the unit of the {stated}; no currency was given."
