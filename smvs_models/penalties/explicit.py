"""What a built-in kind of penalty must declare and do."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..base.arrays import Floats, Ints, Mask, pandas_index
from ..base.errors import InputError
from ..base.immutable import Immutable
from ..base.job_sets import job_mask
from ..base.names import Name
from .base import Charges, Penalty, Remainder

#: The built-in kinds by their name in files. Declaring `Fields` enters a class here.
KINDS: dict[str, type["ExplicitPenalty"]] = {}
#: What a kind derives from its data, which need not hold for a subclass with other values.
_DERIVED = "nondecreasing", "submodular", "dr_ratio", "marginals", "greedy_vector", "batch_values"


class Fields(NamedTuple):
    """A kind's name and keys in files. The keys are its arguments and its attributes too.

    The fingerprint hashes the keys' values in order, or else the attributes named in ``arrays``.
    """

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    arrays: tuple[str, ...] = ()


class Shares(NamedTuple):
    """A term's price as it is split among the jobs, and the key under which a witness holds it."""

    key: str
    amounts: Floats


class ExplicitPenalty(Immutable, Penalty):
    """A built-in penalty given by data, which solvers can encode.

    A subclass of a kind that computes other values is a black box, since its data no longer
    describe it.
    """

    _kind: ClassVar[Any] = None
    #: The argument that came from pandas, and its index. Stored only until an instance matches it.
    _labels: tuple[str, Any] | None = None

    def __init_subclass__(cls) -> None:
        kind, fields = cls._kind, vars(cls).get("fields")
        if kind is None and isinstance(fields, Fields):
            if KINDS.setdefault(fields.name, cls) is not cls:
                raise TypeError(f"There is already a kind of penalty named {fields.name!r}.")
            cls._kind = cls
        elif kind and any(getattr(cls, n, 0) is not getattr(kind, n, 0) for n in ("value", "at")):
            for name in ("explicit", *_DERIVED):
                if getattr(cls, name) is getattr(kind, name):
                    setattr(cls, name, getattr(Penalty, name))

    @property
    def explicit(self) -> bool:
        return True

    @property
    def terms(self) -> tuple[Penalty, ...]:
        return (self if self.explicit else _BlackBox(self),)

    @property
    @abstractmethod
    def fields(self) -> Fields:
        """What files and fingerprints hold; declared as a class attribute."""

    @abstractmethod
    def capped(self, cap: float) -> Penalty:
        """Return a term that is nowhere higher, and lower only on sets that still cost ``cap``."""

    @abstractmethod
    def restricted(self, places: Ints, rejected: Mask) -> Remainder:
        """Return a term and costs on the free jobs that add up to the penalty beyond ``rejected``.

        ``places`` has the new position of each free job, and -1 for the fixed ones.
        """

    @abstractmethod
    def merged(self, groups: Ints, count: int) -> Penalty:
        """Return the term on ``count`` groups that are each decided as one, given each job's."""

    @abstractmethod
    def distinguished_jobs(self, n_jobs: int) -> Mask:
        """Mark the jobs that it tells apart by more than `Linear` costs and `Tiered` sizes."""

    @property
    @abstractmethod
    def encoding_shape(self) -> tuple[int, int]:
        """About how many rows and columns the term adds to a program."""

    @abstractmethod
    def charged_groups(self, rejected: Mask, jobs: Sequence[Name]) -> Charges:
        """Split the value among the groups inside the term, if it has any."""

    # The forms that only some kinds have. Solvers read them through `forms`.

    @property
    def linear_costs(self) -> Floats | None:
        return None

    @property
    def summed_amounts(self) -> Floats | None:
        return None

    @property
    def group_fees(self) -> Floats | None:
        return None

    def greedy_shares(self, order: Ints) -> Shares | None:
        return None

    @property
    def _job_count(self) -> int | None:
        """The number of jobs, if the data have an entry for each."""
        return None

    def _mask(self, rejected: Any) -> Mask:
        """Read the argument of `value`, matching a Series with the term's own labels."""
        if self._labels is not None and (index := pandas_index(rejected)) is not None:
            labels = self._labels[1]
            if index.is_unique and set(index) == set(labels):
                rejected = rejected.loc[labels]
        return job_mask(rejected, self._job_count, "rejected")

    def _replaced(self, **changes: Any) -> Self:
        """Return the kind with other valid data, and without the properties cached from these."""
        kept = {name: data for name, data in vars(self).items() if not hasattr(self._kind, name)}
        replaced: Self = self._kind._unchecked(**kept | changes)
        return replaced

    def _keep_labels(self, field: str, values: Any) -> None:
        """Remember the index of the argument that has an entry for each job, if it has one."""
        if (index := pandas_index(values)) is not None:
            self._store(_labels=(field, index))

    def in_job_order(self, order: Ints | None) -> Self:
        """Return the term without its labels, and with job ``order[k]`` as job k."""
        kept = {name: data for name, data in vars(self).items() if name != "_labels"}
        if order is None or self._labels is None:
            return self._unchecked(**kept)
        if type(self) is not self._kind:
            raise InputError(
                f"{self!r} {self._labels[0]} is not in the order of the jobs, and a subclass may "
                "hold other data by job. Reorder it first, with .loc[names]."
            )
        return self._replaced(**self._reordered(self._labels[0], order))

    def _reordered(self, field: str, order: Ints) -> dict[str, Any]:
        return {field: getattr(self, field)[order]}

    def _lowered(self, field: str, cap: float) -> Self:
        prices = getattr(self, field)
        too_high = prices.max(initial=0.0) > cap
        return self._replaced(**{field: np.minimum(prices, cap)}) if too_high else self

    def _check_length(self, field: str, length: int, n_jobs: int) -> None:
        if length != n_jobs:
            raise InputError(
                f"{self!r} {field} has {length} entries, but the instance has {n_jobs} jobs."
            )

    def _check_positions(self, field: str, jobs: Ints, n_jobs: int) -> None:
        if jobs.size and jobs.max() >= n_jobs:
            raise InputError(
                f"{self!r} {field} refers to job position {jobs.max()}, "
                f"but the instance has {n_jobs} jobs (positions start at 0)."
            )


class _BlackBox(Penalty):
    """Hides the kind of a subclass from solvers, which would read its data as the kind's."""

    def __init__(self, term: Penalty) -> None:
        self._term = term

    nondecreasing = property(lambda self: self._term.nondecreasing)
    submodular = property(lambda self: self._term.submodular)
    dr_ratio = property(lambda self: self._term.dr_ratio)

    def check_jobs(self, n_jobs: int) -> None:
        self._term.check_jobs(n_jobs)

    def value(self, rejected: Mask) -> float:
        return self._term.value(rejected)

    def __repr__(self) -> str:
        return repr(self._term)


def labelled_part(term: Penalty) -> tuple[ExplicitPenalty, str, Any] | None:
    """Return a term that was built from pandas, with that argument's name and index."""
    term = term._term if isinstance(term, _BlackBox) else term
    return (term, *term._labels) if isinstance(term, ExplicitPenalty) and term._labels else None


def stored_fields(term: Penalty) -> Fields | None:
    """Return the fields of a built-in term, and None for code, which users' subclasses are."""
    return term.fields if isinstance(term, ExplicitPenalty) and type(term) is term._kind else None
