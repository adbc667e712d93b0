"""What a plan costs, line by line, beside what its baseline would cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from .plan import Plan
from .sections import Statement


@dataclass(frozen=True)
class Charge:
    """One line of the costs.

    Attributes
    ----------
    before
        NaN if there is no baseline that fits.
    billed
        Whether a utility charges it. A price that the user puts on a delay, say, is on no bill.
    """

    item: str
    detail: str
    before: float
    after: float
    billed: bool = False

    @classmethod
    def total(cls, item: str, charges: Sequence["Charge"]) -> "Charge":
        before, after = sum(c.before for c in charges), sum(c.after for c in charges)
        return cls(item, "", before, after, all(charge.billed for charge in charges))


@dataclass(frozen=True)
class Account:
    """Charges under a title. The last is their total."""

    title: str
    charges: Sequence[Charge]

    @property
    def total(self) -> Charge:
        return self.charges[-1]


def accounts(plan: Plan, charges: Sequence[Charge]) -> list[Account]:
    """Return the utility's bill and then all other costs; or, with no bill, just the costs."""
    compared = plan.costed_baseline
    before, after = compared.cost if compared else float("nan"), plan.result.objective
    billed = [charge for charge in charges if charge.billed]
    others = [charge for charge in charges if not charge.billed]
    if not billed:
        return [Account("Costs", [*others, Charge("Total", "", before, after)])]
    bill = Account("The bill", [*billed, Charge.total("Total bill", billed)])
    if not others:
        return [bill]
    total = Charge("Total with the bill", "", before, after)
    return [bill, Account("Not on the bill", [*others, total])]


def amount_titles(plan: Plan) -> list[str]:
    return ["Before", "After", "Change"] if plan.costed_baseline else ["Cost"]


def amounts(plan: Plan, charge: Charge) -> list[float]:
    """Return the figures that stand under `amount_titles`."""
    if plan.costed_baseline is None:
        return [charge.after]
    return [charge.before, charge.after, charge.after - charge.before]


def statement(plan: Plan, account: Account) -> Statement:
    """Write an account as text."""
    money = partial(plan.units.money, scale=plan.statement_scale, aligned=True)
    rows = [[line.item, line.detail, *map(money, amounts(plan, line))] for line in account.charges]
    return Statement(account.title, amount_titles(plan), rows)
