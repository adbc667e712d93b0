"""Who takes part in a study: built-in methods and users' heuristics."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from smvs_models import InputError, Instance

from ...api.registry import METHODS, Method, find_method
from ...online.rules import RULES
from ...results.guarantees import Guarantee
from ...runtime.settings import checked_count

Claim: TypeAlias = float | Callable[[Instance], float]


@dataclass(frozen=True)
class Heuristic:
    """A function to be refereed, with the ratio that it claims.

    A bare function will do wherever a `Heuristic` is taken; it may state its claim in attributes
    called ``ratio`` and ``additive``.

    Parameters
    ----------
    function
        Takes an `Instance` and returns the names of the jobs to reject, or a mapping from each
        accepted job to the name of its mode. It may return a `Result`, whose bound and guarantee
        are then checked too. It raises `InfeasibleError` to claim that no schedule exists, and
        `NoScheduleError` to give up.
    ratio
        Claims objective ≤ ratio × optimum: a number, or a function of the instance.
    name
        For tables and plots; the function's name by default.
    additive
        Claims objective ≤ ratio × optimum + additive: a number, or a function of the instance.
        Without a ratio, that is 1.
    seeds
        Run a randomised function with this many seeds, and judge the mean of its objectives. The
        claim is broken if the mean passes it by more than four standard errors.
    online
        The function is a rule of `replay`, which takes an `Arrival`.
    orders
        The most orders of arrival that `compare` tries for an online rule. It reports the worst.
    """

    function: Callable[[Any], Any]
    ratio: Claim | None = None
    name: str | None = None
    _: KW_ONLY
    additive: Claim | None = None
    seeds: int = 1
    online: bool = False
    orders: int = 50

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                f"A heuristic must be a function of an instance, not {self.function!r:.40}."
            )
        if self.ratio is None:
            object.__setattr__(self, "ratio", getattr(self.function, "ratio", None))
        if self.ratio is not None and not callable(self.ratio):
            checked_claim(self.ratio)
        if self.additive is None:
            object.__setattr__(self, "additive", getattr(self.function, "additive", None))
        if self.additive is not None and not callable(self.additive):
            _checked_additive(self.additive)
        checked_count(self.seeds, "seeds", 1)
        checked_count(self.orders, "orders", 1)

    def __call__(self, instance: Instance) -> Any:
        return self.function(instance)

    def claim(self, instance: Instance) -> float | None:
        """Return the ratio claimed on an instance, or None if there is no finite claim."""
        ratio = self.ratio(instance) if callable(self.ratio) else self.ratio
        return None if ratio is None or ratio == math.inf else checked_claim(ratio)

    def promise(self, instance: Instance) -> Guarantee | None:
        """Return the whole claim on an instance, or None if there is no finite one."""
        additive = self.additive(instance) if callable(self.additive) else self.additive
        ratio = 1.0 if self.ratio is None and additive is not None else self.claim(instance)
        if ratio is None or additive == math.inf:
            return None
        return Guarantee(ratio, 0.0 if additive is None else _checked_additive(additive))


Contender: TypeAlias = Method | Heuristic
#: How users name a contender.
Entry: TypeAlias = str | Heuristic | Callable[[Instance], Any]


def checked_claim(ratio: Any) -> float:
    if isinstance(ratio, bool) or not isinstance(ratio, numbers.Real) or not float(ratio) >= 1:
        raise InputError(f"A claimed ratio must be a number, 1 or more, not {ratio!r:.40}.")
    return float(ratio)


def _checked_additive(term: Any) -> float:
    if isinstance(term, bool) or not isinstance(term, numbers.Real) or not float(term) >= 0:
        raise InputError(f"A claim's additive term must be a number, 0 or more, not {term!r:.40}.")
    return float(term)


def as_contender(entry: Entry) -> Contender:
    """Return the built-in method or online rule of that name, or wrap a function."""
    if isinstance(entry, str) and entry in RULES and entry not in METHODS:
        return Heuristic(RULES[entry], name=entry, online=True)
    if isinstance(entry, str):
        return find_method(entry)
    return entry if isinstance(entry, Method | Heuristic) else Heuristic(entry)


def name_of(contender: Contender) -> str:
    if isinstance(contender, Method) or contender.name is not None:
        return str(contender.name)
    function = getattr(contender.function, "func", contender.function)  # Inside a partial.
    return str(getattr(function, "__name__", type(function).__name__))


def named_contenders(methods: Any) -> dict[str, Contender]:
    """Return the contenders by distinct names; all built-in methods for None."""
    if methods is None:
        return dict(METHODS)
    if isinstance(methods, Mapping):
        pairs = [(str(name), as_contender(entry)) for name, entry in methods.items()]
    else:
        single = isinstance(methods, str) or not isinstance(methods, Iterable)
        pairs = [(name_of(c), c) for c in map(as_contender, [methods] if single else methods)]
    if not pairs:
        raise InputError("There is no method or heuristic to compare.")
    return numbered_apart(pairs)


def numbered_apart(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Make a dict, adding ``#2``, ``#3``, … to names that repeat."""
    named: dict[str, Any] = {}
    uses: dict[str, int] = {}
    for name, value in pairs:
        distinct = name
        while distinct in named:
            uses[name] = uses.get(name, 1) + 1
            distinct = f"{name} #{uses[name]}"
        named[distinct] = value
    return named
