"""The machines of a fleet to keep, drain and buy, and what stops a further saving."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from smvs_models.base.names import listing
from smvs_models.derived.fleet_room import Rule
from smvs_models.model.fleet import NOWHERE, UNLISTED
from smvs_models.model.solution import Solution

from ...estate import Action, Estate, has_present
from ...outcome import is_constrained
from ...wording import counted, joined, percentage, shortened
from ..bill import Charge
from ..brevity import BREVITY
from ..charts.estate import draw_estate
from ..sections import Chart, Listing, Sentence, Shown, shown
from ..topic import Topic

TRIAL = (
    "Each machine's jobs were tried on the plan's other machines, largest first, with no other job "
    "moved. Where that finds no place, another arrangement still might."
)
_TRIALS = ("If it fails", "What stops a saving")


class MachineRow(NamedTuple):
    """The cells under `machine_titles`. ``jobs``, and each resource's ``shares``, are by side."""

    name: str
    action: str
    cost: float
    jobs: list[int]
    shares: list[list[float]]
    on_failure: str | None
    kept_by: str | None


class EstateMachines(Topic):
    #: Beyond this product of jobs and machines, only the tables wait for the trials.
    most_trial_work = 50_000_000

    def applies(self) -> bool:
        return self.plan.estate is not None

    def headline(self, steps: Sequence[str]) -> str:
        plan = self.plan
        clauses = [*self._machine_steps(), *steps]
        if plan.result.rejected:
            jobs = counted(plan.instance.n_jobs, "job")
            clauses.append(f"reject {len(plan.result.rejected):,} of {jobs}")
        decision = joined(clauses, len(clauses))
        return " ".join([f"{decision[0].upper()}{decision[1:]}.", *self._saving()])

    def findings(self) -> Iterator[str]:
        estate = self._estate
        if not len(estate.after.used):
            return
        yield from self._fullness()
        n_used = len(estate.after.used)
        if n_used == 1 or n_used * self.plan.instance.n_jobs > self.most_trial_work:
            return
        if estate.fleet.types.costs.any() and not is_constrained(self.plan.result):
            causes = Counter(filter(None, estate.kept_by)).most_common()
            parts = [f"{cause} ({counted(count, 'machine')})" for cause, count in causes]
            yield (
                "In a quick trial of emptying each machine onto the others, what stops a further "
                f"saving is {joined(parts, len(parts))}."
            )
        yield self._failures()

    def charges(self) -> Iterator[Charge]:
        plan, fleet = self.plan, self._estate.fleet

        def machines(solution: Solution) -> Any:
            return solution.machines

        counts = plan.compared(lambda each: len(set(machines(each).tolist()) - {NOWHERE}))
        detail = " → ".join(f"{count:,.0f}" for count in counts if not np.isnan(count))
        costs = plan.compared(lambda each: fleet.machine_cost(machines(each)))
        yield Charge("Machines", f"{detail} in use", *costs)
        if fleet.move_costs.any():
            costs = plan.compared(lambda each: fleet.move_cost(machines(each)))
            yield Charge("Moves", counted(int(self._estate.moved.sum()), "job"), *costs)

    def facts(self) -> Iterator[tuple[str, str]]:
        estate, most = self._estate, BREVITY.other_names
        pairs = list(zip(estate.names, estate.types.tolist(), estate.actions, strict=True))
        for action in (Action.DRAIN, Action.USE):
            names = [shortened(name, BREVITY.name_length) for name, _, a in pairs if a == action]
            if names:
                yield action.capitalize(), listing(names, most)
        if bought := Counter(row for _, row, action in pairs if action == Action.BUY):
            type_names = estate.fleet.types.names
            parts = [f"{count:,} × {type_names[row]}" for row, count in bought.most_common()]
            yield "Buy", listing(parts, most)

    def assumptions(self) -> Iterator[str]:
        estate, data = self._estate, self.plan.instance.data
        yield "A job runs on one machine. A machine costs its full price if it runs any job."
        if any(not estate.fleet.shared[members].all() for members in data.peak_members):
            yield "A peak is that of the fullest machine."
        if has_present(self.plan.instance) and self.plan.baseline is None:
            yield f"The total is not compared with the present, in which {self._present_fault()}."
        yield f"The plan keeps no room in reserve for a machine that fails. {TRIAL}"

    def charts(self) -> Iterator[Chart | Listing]:
        estate = self._estate
        if estate.groups and len(estate.machines):
            rows = min(len(estate.groups), BREVITY.load_charts) * (
                1 + bool(len(estate.before.used))
            )
            caption = "Each resource at its fullest. A blank means that the machine has none of it."
            if len(estate.before.used):
                caption += " Grey means that it runs no job."
            draw = partial(draw_estate, self.plan)
            yield Chart("How full each machine is", draw, caption, height=0.42 + 0.07 * rows)
        yield from self._tables()

    def _tables(self) -> Iterator[Listing]:
        """A page is narrower than a sheet, so before and after share a cell."""
        estate, rows = self._estate, list(machine_rows(self._estate))
        money = partial(self.plan.units.money, scale=max((row.cost for row in rows), default=0))
        cells = [
            (
                *(row.name, row.action, shown(row.cost, money), _change(row.jobs, "{:,}".format)),
                *(_change(shares, _percent) for shares in row.shares),
            )
            for row in rows
        ]
        titles = ["Machine", "Action", "Cost", *_measured(estate)]
        caption = "How full each is now → as planned." if len(estate.before.used) else ""
        yield Listing("Machines", titles, cells, caption, len(cells))
        trials = [(row.name, row.on_failure, row.kept_by) for row in rows if row.kept_by]
        yield Listing("Doing without a machine", ("Machine", *_TRIALS), trials, TRIAL, len(trials))

    @property
    def _estate(self) -> Estate:
        assert self.plan.estate is not None
        return self.plan.estate

    @cached_property
    def _counts(self) -> Counter[Action]:
        return Counter(self._estate.actions)

    def _machine_steps(self) -> Iterator[str]:
        counts, types = self._counts, self._estate.fleet.types
        listed = int(types.counts[np.isfinite(types.counts)].sum())
        in_use = counts[Action.KEEP] + counts[Action.DRAIN]
        if in_use:
            # A machine that stands empty now is among those that a planner has.
            owned = in_use + counts[Action.USE] + counts[Action.IDLE]
            if np.isfinite(types.counts).all() and owned == listed:
                yield f"keep {counts[Action.KEEP] + counts[Action.USE]:,} of {_machines(owned)}"
            else:
                yield f"keep {counts[Action.KEEP]:,} of the {_machines(in_use)} in use"
                yield from [f"use {counts[Action.USE]:,} more"] * bool(counts[Action.USE])
        elif listed or not counts[Action.BUY]:
            yield f"use {counts[Action.USE]:,}{f' of {listed:,}' if listed else ''} " + (
                "machine" if listed == 1 else "machines"
            )
        if bought := counts[Action.BUY]:
            yield f"buy {bought:,}" if in_use or listed else f"buy {_machines(bought)}"

    def _saving(self) -> Iterator[str]:
        """Only the machines' costs recur, so the headline leaves out what the moves cost."""
        plan, estate = self.plan, self._estate
        before, after = (
            estate.fleet.machine_cost(s.machines) for s in (estate.before, estate.after)
        )
        period = plan.source.cost_period if plan.source else None
        each = f" {'an' if period == 'hour' else 'a'} {period}" if period else ""
        money = partial(plan.units.money, scale=max(before, after))
        if before and money(before) != money(after):
            change = f"{money(abs(before - after))}{each} ({percentage(abs(1 - after / before))})"
            effect = f"saves {change} of" if after < before else f"adds {change} to"
            yield f"That {effect} the {money(before)} that the machines cost at present."
        else:
            yield f"The machines cost {money(after)}{each}{', as they do now' if before else ''}."

    def _fullness(self) -> Iterator[str]:
        estate = self._estate
        shares = zip(estate.overall_fullness(estate.after), estate.groups, strict=True)
        known = sorted((pair for pair in shares if pair[0] > 0), key=lambda pair: -pair[0])
        measure = self.plan.units.measure
        parts = [f"{percentage(share)} of their {measure(g.kind).name}" for share, g in known]
        if parts:
            yield f"The machines in use are filled to {joined(parts, BREVITY.other_names)}."

    def _failures(self) -> str:
        trials = list(filter(None, self._estate.evacuations))
        rules = Counter(trial.obstacle and trial.obstacle.rule for trial in trials)
        covered = rules[None] + rules[Rule.PINNED]
        jobs = "its jobs, but for pinned ones," if rules[Rule.PINNED] else "its jobs"
        if not covered:
            return "Whichever machine fails, a quick trial finds no place for some of its jobs."
        found = f"a quick trial finds {jobs} a place on the others"
        if covered == len(trials):
            return f"Should any one machine fail, {found}."
        return f"Should one machine fail, {found} in {covered:,} of the {len(trials):,} cases."

    def _present_fault(self) -> str:
        instance, estate = self.plan.instance, self._estate
        if new := int((estate.fleet.current == NOWHERE).sum()):
            return f"there is no machine for {counted(new, 'job')}"
        if lost := int((estate.fleet.current == UNLISTED).sum()):
            return f"the table lacks the machine of {counted(lost, 'job')}"
        return estate.before.fault(instance.jobs, instance.resources) or "jobs have no one mode"


def machine_titles(estate: Estate) -> list[str]:
    """Without present places, nothing is said of before."""
    sides = (" before", " after") if len(estate.before.used) else ("",)
    paired = [name + side for name in _measured(estate) for side in sides]
    return ["Machine", "Action", "Cost", *paired, *_TRIALS]


def _measured(estate: Estate) -> list[str]:
    return ["Jobs", *(estate.units.measure(group.kind).name for group in estate.groups)]


def machine_rows(estate: Estate) -> Iterator[MachineRow]:
    """Yield first the machines with which something must be done."""
    sides = (estate.before, estate.after) if len(estate.before.used) else (estate.after,)
    counts = np.column_stack([estate.job_counts(side) for side in sides]).tolist()
    shares = np.stack([estate.fullness(side) for side in sides], axis=2)
    costs, order = estate.fleet.types.costs[estate.types].tolist(), list(Action)
    for k in sorted(range(len(costs)), key=lambda k: order.index(estate.actions[k])):
        remarks = _on_failure(estate, k), estate.kept_by[k]
        figures = costs[k], counts[k], shares[k].tolist()
        yield MachineRow(estate.names[k], str(estate.actions[k]), *figures, *remarks)


def _on_failure(estate: Estate, position: int) -> str | None:
    trial = estate.evacuations[position]
    if trial is None:
        return None
    if trial.obstacle is None:
        return "Its jobs fit on the others."
    job = estate.instance.jobs[trial.obstacle.job]
    if trial.obstacle.rule == Rule.PINNED:
        return Sentence(f"Its jobs fit on the others, but for pinned ones such as {job}.")
    return Sentence(f"No place was found for {job}.")


def _change(sides: Sequence[float], spell: Callable[[float], str]) -> Shown | None:
    """The cell sorts by the planned figure."""
    return shown(sides[-1], lambda _: " → ".join(map(spell, sides)))


def _machines(count: int) -> str:
    return counted(count, "machine")


def _percent(share: float) -> str:
    """A machine that is not quite full, or not quite empty, never looks so."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 - 1e-9 else share:.0%}"
