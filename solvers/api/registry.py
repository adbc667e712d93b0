"""The methods that `solve`, the command line and the harness know."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import cast

import numpy as np

from smvs_models import InputError, Instance, SizeLimitError
from smvs_models.base.errors import suggestion

from ..results import guarantees

PLAIN_FEATURES = ("max_loads", "peaks", "modes")


@dataclass(frozen=True)
class Extension:
    """Features that the methods for plain instances do not know, and the stages that do.

    The module has ``require_schedule(run)``, ``relax(run)``, ``exact_program(instance, penalty)``
    and each `Method.extended` function.
    """

    features: tuple[str, ...]
    module: str

    def stages(self) -> ModuleType:
        return import_module(self.module, __package__)


EXTENSIONS = (
    Extension(("fleet",), "..methods.estate.stages"),
    Extension(("base_loads", "curves", "negative_costs", "portions"), "..methods.site.stages"),
)
_ALL = (*PLAIN_FEATURES, *(feature for extension in EXTENSIONS for feature in extension.features))


def extension_for(instance: Instance) -> Extension | None:
    """Return the first extension that has one of an instance's features."""
    present = set(instance.features)
    return next((each for each in EXTENSIONS if present.intersection(each.features)), None)


@dataclass(frozen=True)
class Method:
    """A registry entry.

    Attributes
    ----------
    name, summary, promise
        What users call it and read about it.
    module, function
        Where ``run_method(run, **options)`` is, and its name. It is imported on first use.
    needs_submodular
        Whether the method refuses other penalties.
    max_jobs
        The most jobs, mandatory ones aside, that it takes.
    branches
        Whether it can prove more than its certificate shows.
    branches_on_modes
        Whether it can do so where jobs have modes, though not elsewhere.
    trusts_declarations
        Whether its promise rests on what a black box is declared to be.
    max_schedules
        The most schedules that it tries one by one.
    features
        Which of `Instance.features` it takes.
    promise_on
        Words the promise for one instance, or raises `AssumptionError` with the reason for none.
    why_not
        Given the method's name and an instance, returns any further reason to refuse it.
    extended
        The name of the function that stands for it among the stages of an extension.
    """

    name: str
    module: str
    summary: str
    promise: str
    needs_submodular: bool = False
    max_jobs: int | None = None
    function: str = "run_method"
    branches: bool = True
    trusts_declarations: bool = True
    promise_on: Callable[[Instance], str] | None = None
    max_schedules: int | None = None
    features: tuple[str, ...] = ()
    why_not: Callable[[str, Instance], InputError | None] | None = None
    branches_on_modes: bool = False
    extended: str | None = None

    def function_for(self, instance: Instance) -> Callable[..., None]:
        """Import the method, in the form that suits an instance."""
        if self.extended and (extension := extension_for(instance)):
            return cast(Callable[..., None], getattr(extension.stages(), self.extended))
        return self.load()

    def load(self) -> Callable[..., None]:
        """Import the method."""
        place = f"The method {self.name!r} is registered in the module {self.module!r}"
        try:
            module = import_module(self.module, __package__)
        except ModuleNotFoundError as error:
            if not f"{self.module}.".startswith(f"{error.name}."):
                raise  # The module is there, and lacks something that it imports.
            raise InputError(f"{place}, which cannot be found.") from error
        function: Callable[..., None] | None = getattr(module, self.function, None)
        if function is None:
            hint = suggestion(self.function, vars(module))
            raise InputError(f"{place}, which has no function {self.function!r}.{hint}")
        return function

    def branches_on(self, instance: Instance) -> bool:
        """Tell whether the method can prove more about an instance than its certificate shows."""
        return self.branches or (self.branches_on_modes and "modes" in instance.features)

    def objection(self, instance: Instance) -> InputError | None:
        """Return the reason why the method does not apply, or None if it does."""
        if objection := guarantees.why_not_covered(self.name, instance, self.features):
            return objection
        if self.needs_submodular and not instance.penalty.submodular:
            return guarantees.why_not_submodular(self.name, instance)
        optional = instance.n_jobs - int(instance.mandatory_mask.sum())
        if self.max_jobs is not None and optional > self.max_jobs:
            return SizeLimitError(
                f"{self.name!r} takes at most {self.max_jobs} jobs that may be rejected, and this "
                f"instance has {optional:,}. Use 'auto' or 'exact'."
            )
        if self.max_schedules is not None and "modes" in instance.features:
            choices = np.bincount(instance.modes.jobs) + ~instance.mandatory_mask
            if np.log2(choices).sum() > np.log2(self.max_schedules) + 1e-9:
                return SizeLimitError(
                    f"{self.name!r} tries at most {self.max_schedules:,} schedules, and this "
                    "instance has more. Use 'auto' or 'exact'."
                )
        return self.why_not(self.name, instance) if self.why_not else None


METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Method(
            "auto",
            "..methods.auto.stages",
            "relaxation, rounding, search and branching in turn",
            "whatever gap it proves before the limit",
            features=_ALL,
            extended="run_auto",
        ),
        Method(
            "exact",
            "..methods.exact.programs",
            "one binary per job, stated in Pyomo",
            "optimum",
            features=_ALL,
            extended="run_exact",
        ),
        Method(
            "exact-sets",
            "..methods.exact.programs",
            "the paper's program (9), which lists every subset",
            "optimum",
            max_jobs=14,
            features=PLAIN_FEATURES,
            function="run_on_subsets",
        ),
        Method(
            "enumerate",
            "..methods.enumeration",
            "brute force in NumPy",
            "optimum",
            max_jobs=26,
            max_schedules=2**26,
            features=PLAIN_FEATURES,
            trusts_declarations=False,
        ),
        Method(
            "rounding",
            "..approximation.rounding",
            "thresholds on the Lovász relaxation",
            "e/(e−1); on unrelated machines, 1 + min{r, d} · e/(e−1)",
            branches=False,
            branches_on_modes=True,
            features=("peaks", "modes"),
            why_not=guarantees.why_no_makespan,
            promise_on=guarantees.rounding_on,
            needs_submodular=True,
        ),
        Method(
            "primal-dual",
            "..approximation.primal_dual",
            "the paper's Algorithm 2",
            "min{r, d}",
            branches=False,
            promise_on=guarantees.primal_dual_on,
            needs_submodular=True,
        ),
        Method(
            "subgradient",
            "..approximation.subgradient",
            "the paper's Algorithm 1",
            "Z*/γ + (1 − 1/r)L + ε",
            branches=False,
            promise_on=guarantees.subgradient_on,
        ),
        Method(
            "subgradient-rounding",
            "..approximation.subgradient_rounding",
            "descent on the relaxation, with thresholds at each step",
            "e/(e−1) · (Z*/γ + ε)",
            branches=False,
            promise_on=guarantees.subgradient_rounding_on,
        ),
        Method(
            "list-scheduling",
            "..approximation.list_scheduling",
            "submodular minimisation, then Graham's rule on identical machines",
            "min{r, d} + 1 − 1/m",
            promise_on=guarantees.list_scheduling_on,
            needs_submodular=True,
            features=("peaks", "modes"),
            why_not=guarantees.why_not_identical,
        ),
        Method(
            "dynamic-program",
            "..approximation.dynamic_program",
            "a table of rounded loads, for linear penalties and few resources",
            "1 + ε",
            promise_on=guarantees.dynamic_program_on,
            features=("peaks", "modes"),
            why_not=guarantees.why_no_table,
        ),
        Method(
            "local-search",
            "..methods.auto.stages",
            "auto without its final proof",
            "no worse than its start",
            features=_ALL,
            function="run_local_search",
            extended="run_local_search",
            branches=False,
            trusts_declarations=False,
        ),
    )
}


def find_method(name: str) -> Method:
    """Return a registry entry, or say which names there are."""
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(
            f"Unknown method {name!r}.{suggestion(name, METHODS)} "
            f"The methods are: {', '.join(METHODS)}."
        )
    return METHODS[name]
