"""The wrappers through which one run calls its black-box terms."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smvs_models import Instance, OracleError, Penalty, Sum
from smvs_models.base.arrays import Floats, Ints, Mask, frozen
from smvs_models.penalties.oracle import checked_value

from .evidence import Evidence, as_bits


@dataclass(frozen=True)
class MonitorParameters:
    """The size of a monitor's caches, and the calls that it spends on tests."""

    #: About how much memory each of the two caches may take.
    cache_bytes: int = 2**25
    #: What Python needs for one entry, beside its data.
    entry_bytes: int = 160
    #: A cache holds this many entries however large they are.
    least_entries: int = 16
    #: How many single jobs are valued to test γ against the first greedy vector.
    spot_checks: int = 4

    def entries(self, bytes_each: int) -> int:
        """Return how many entries of a size one cache holds."""
        return max(self.cache_bytes // bytes_each, self.least_entries)


PARAMETERS = MonitorParameters()


class Monitor(Penalty):
    """Counts, caches and checks a term's answers, and calls ``check`` before asking for one.

    It also records which declarations the method looked at, since only bounds that relied on a
    false one must be withdrawn.
    """

    def __init__(self, term: Penalty, n_jobs: int, check: Callable[[], None]) -> None:
        self.term, self.calls = term, 0
        self._check, self._n_jobs = check, n_jobs
        self._nondecreasing, self._submodular = term.nondecreasing, term.submodular
        # Below 1, γ bounds nothing unless the term is nondecreasing.
        self._ratio = term.dr_ratio if self._nondecreasing or self._submodular else 0.0
        self._used_monotone = self._used_ratio = False
        self._most_values = PARAMETERS.entries(PARAMETERS.entry_bytes + n_jobs // 7)
        self._most_vectors = PARAMETERS.entries(3 * PARAMETERS.entry_bytes + 16 * n_jobs)
        self._values: OrderedDict[int, float] = OrderedDict({0: 0.0})
        self._vectors: OrderedDict[bytes, Floats] = OrderedDict()
        self._evidence = Evidence(n_jobs, self._nondecreasing, self._ratio, self._most_values)

    @property
    def nondecreasing(self) -> bool:
        self._used_monotone = True
        return self._nondecreasing

    @property
    def submodular(self) -> bool:
        self._used_ratio |= self._submodular
        return self._submodular

    @property
    def dr_ratio(self) -> float:
        self._used_ratio = True
        return self._ratio

    def value(self, rejected: Mask) -> float:
        return self._value(as_bits(rejected), rejected)

    def greedy_vector(self, order: Ints) -> Floats:
        key = order.astype(np.int64, copy=False).tobytes()
        if key in self._vectors:
            self._vectors.move_to_end(key)
            return self._vectors[key].copy()
        if self._overrides("greedy_vector"):
            vector = self._fast_path("greedy_vector", order)
        else:
            vector = self._along(order)
        _remember(self._vectors, key, frozen(vector.copy()), self._most_vectors)
        if self._ratio and len(self._vectors) == 1:
            # One order cannot contradict γ; its last jobs, taken alone, are the likeliest to.
            for job in order[:0:-1][: PARAMETERS.spot_checks]:
                self.value(np.arange(len(order)) == job)
        return vector

    def marginals(self, rejected: Mask) -> Floats:
        if self._overrides("marginals"):
            return self._fast_path("marginals", rejected)
        return super().marginals(rejected)

    def batch_values(self, rejected: Mask) -> Floats:
        if not self._overrides("batch_values"):
            return super().batch_values(rejected)
        values = self._fast_path("batch_values", rejected)
        if (values < 0).any():
            checked_value(values.min, rejected[values.argmin()])
        return values

    def contradictions(self) -> Iterator[tuple[str, bool]]:
        """Yield each declaration that the values contradict, and whether it was relied on."""
        greedy = [(np.frombuffer(key, np.int64), vector) for key, vector in self._vectors.items()]
        self._evidence.audit(self._values, greedy)
        if witness := self._evidence.against_monotone:
            yield f"{self!r} is taken to be nondecreasing, yet {witness}.", self._used_monotone
        if witness := self._evidence.against_ratio:
            claim = "submodular" if self._submodular else f"to have γ ≥ {self._ratio:g}"
            yield f"{self!r} is declared {claim}, yet {witness}.", self._used_ratio

    def retract(self) -> None:
        """Stop declaring what `contradictions` has found to be false."""
        evidence = self._evidence
        self._nondecreasing &= not evidence.against_monotone
        self._submodular &= not evidence.against_ratio
        if evidence.against_ratio or not (self._nondecreasing or self._submodular):
            self._ratio = 0.0
        self._evidence = Evidence(self._n_jobs, self._nondecreasing, self._ratio, self._most_values)

    def __repr__(self) -> str:
        return repr(self.term)

    def _value(self, bits: int, rejected: Mask) -> float:
        if bits in self._values:
            self._values.move_to_end(bits)
            return self._values[bits]
        if not bits:
            return 0.0
        self._check()
        self.calls += 1
        value = checked_value(lambda: self.term.value(rejected.copy()), rejected)
        _remember(self._values, bits, value, self._most_values)
        self._evidence.note(bits, value)
        return value

    def _along(self, order: Ints) -> Floats:
        prefix, bits, values = np.zeros(len(order), dtype=bool), 0, [0.0]
        for job in order.tolist():
            prefix[job] = True
            bits |= 1 << job
            values.append(self._value(bits, prefix))
        vector = np.empty(len(order))
        vector[order] = np.diff(values)
        return vector

    def _overrides(self, method: str) -> bool:
        return getattr(type(self.term), method) is not getattr(Penalty, method)

    def _fast_path(self, method: str, argument: np.ndarray[Any, Any]) -> Floats:
        """Call a subclass's own method, which gives one number for each row of its argument."""
        self._check()
        self.calls += 1
        try:
            answer = np.array(getattr(self.term, method)(argument.copy()), dtype=np.float64)
        except OracleError:
            raise
        except Exception as error:
            raise OracleError(f"{self!r}.{method} raised {error!r}.") from error
        if answer.shape != (len(argument),) or not np.isfinite(answer).all():
            raise OracleError(f"{self!r}.{method} must return {len(argument)} finite numbers.")
        return answer


def _remember(cache: OrderedDict[Any, Any], key: Any, value: Any, most: int) -> None:
    cache[key] = value
    if len(cache) > most:
        cache.popitem(last=False)


class Auditor:
    """Holds an ``instance`` in which every black-box term is wrapped in a `Monitor`."""

    def __init__(self, given: Instance, check: Callable[[], None]) -> None:
        self.given = self.instance = given
        self._overtime = False

        def check_in_time() -> None:
            if not self._overtime:
                check()

        terms = [
            term if term.explicit else Monitor(term, given.n_jobs, check_in_time)
            for term in given.penalty.terms
        ]
        self.monitors = [term for term in terms if isinstance(term, Monitor)]
        if self.monitors:
            self.instance = Instance.from_data(replace(given.data, penalty=Sum.of(terms)))

    @contextmanager
    def overtime(self) -> Iterator[None]:
        """Let black boxes answer after the time is up, for the one schedule that must be valued."""
        self._overtime = True
        try:
            yield
        finally:
            self._overtime = False

    def findings(self) -> tuple[list[str], bool]:
        """Return the declarations that the values contradict, and whether the bounds stand."""
        found = [finding for monitor in self.monitors for finding in monitor.contradictions()]
        withdrawn = " Bounds and promises are withdrawn; correct the declaration."
        messages = [message + withdrawn if relied_on else message for message, relied_on in found]
        return messages, not any(relied_on for _, relied_on in found)
