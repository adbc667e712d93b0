"""`analyse`: an instance's figures and properties, and what each method promises on it."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from smvs_models import AssumptionError, Instance
from smvs_models.certificates.curved_peaks import is_site
from smvs_models.io.source import Source

from ..api.registry import METHODS, Method
from ..api.solve import running
from ..results.guarantees import full_load, load_ratio, usable_ratio
from ..results.json_fields import plain
from ..results.overview import Overview, demand_table, overview, overview_facts
from ..results.units import Units, with_units
from ..results.wording import html_facts, html_table, text_facts, text_table
from ..runtime.run import Run
from ..runtime.settings import checked_count
from .findings import PARAMETERS, Finding, Probe, RatioFinding, findings


@dataclass(frozen=True)
class MethodFit:
    """One method on one instance.

    Attributes
    ----------
    name, applies
        The method, and whether it runs.
    promise, reason
        What it promises here in words; or None, and the reason why.
    """

    name: str
    applies: bool
    promise: str | None
    reason: str | None = None

    def __str__(self) -> str:
        # In a list of all methods, the name and the advice of each error would only repeat.
        reason = str(self.reason).replace(f"{self.name!r} ", "it ", 1).partition(" Use 'auto'")[0]
        return self.promise or f"{'no promise' if self.applies else 'does not apply'}: {reason}"


def _fit(method: Method, instance: Instance, contradicted: bool) -> MethodFit:
    """``contradicted`` says that a declaration is false."""
    name = method.name
    if objection := method.objection(instance):
        return MethodFit(name, False, None, str(objection))
    if contradicted and method.trusts_declarations:
        return MethodFit(name, True, None, "the penalty is not what it is declared to be")
    try:
        promise = method.promise_on(instance) if method.promise_on else method.promise
    except AssumptionError as reason:
        return MethodFit(name, True, None, str(reason))
    return MethodFit(name, True, promise)


@dataclass(frozen=True, repr=False)
class Analysis:
    """The figures and properties that decide what the methods can promise.

    Attributes
    ----------
    n_jobs, n_resources, n_mandatory
        n, d, and how many jobs may not be rejected.
    load_ratio, full_load
        r, which is infinite if a job loads some resources but not all, and L. Both are NaN if
        jobs have a choice of modes, at a site and on a fleet.
    penalty
        The kinds of term.
    nondecreasing, submodular, dr_ratio
        Findings about the penalty. Witnesses refer to jobs by position.
    methods
        For each method, whether it applies and what it promises.
    notes
        Declarations that the values contradict, and whether time ran out.
    overview
        Each resource's need against its maximum, the jobs that fit nowhere, and the time span.
    """

    n_jobs: int
    n_resources: int
    n_mandatory: int
    load_ratio: float
    full_load: float
    penalty: str
    nondecreasing: Finding
    submodular: Finding
    dr_ratio: RatioFinding
    methods: tuple[MethodFit, ...]
    notes: tuple[str, ...]
    overview: Overview | None = None
    _units: Units = field(default_factory=Units, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields for strict JSON, in which a figure that is not finite is None."""
        figures = plain({"load_ratio": self.load_ratio, "full_load": self.full_load})
        public = {name: value for name, value in asdict(self).items() if name != "_units"}
        return {"format": "smvs-analysis/1", **public, **figures}

    def __repr__(self) -> str:
        header, rows = demand_table(self.overview, self._units) if self.overview else ([], [])
        methods = "\n".join(["Methods:", *(f"  {m.name:<22}{m}" for m in self.methods)])
        needs = [text_table(header, rows)] if len(header) > 1 else []
        facts = (text_facts(each, 16) for each in (self._sizes(), self._properties()))
        return "\n\n".join([*needs, *facts, methods])

    def _repr_html_(self) -> str:
        header, rows = demand_table(self.overview, self._units) if self.overview else ([], [])
        return (
            (html_table(header, rows) if len(header) > 1 else "")
            + html_facts(self._sizes() + self._properties())
            + html_table(["Method", "Promise"], [(m.name, m) for m in self.methods], left=2)
        )

    def _sizes(self) -> list[tuple[str, str]]:
        return [
            *(overview_facts(self.overview, self.n_jobs) if self.overview else ()),
            ("Jobs (n)", f"{self.n_jobs:,}, of which {self.n_mandatory:,} mandatory"),
            ("Resources (d)", f"{self.n_resources:,}"),
        ]

    def _properties(self) -> list[tuple[str, str]]:
        ratio = "infinite" if self.load_ratio == math.inf else f"{self.load_ratio:,.6g}"
        figures = [("Load ratio (r)", ratio), ("Full load (L)", f"{self.full_load:,.8g}")]
        return [
            *([] if math.isnan(self.full_load) else figures),
            ("Penalty", self.penalty),
            ("Nondecreasing", str(self.nondecreasing)),
            ("Submodular", str(self.submodular)),
            ("Ratio γ", str(self.dr_ratio)),
            *(("Note", note) for note in self.notes),
        ]


def analyse(
    instance: Instance | Source, *, samples: int = 64, seed: int = 0, time_limit: float | None = 10
) -> Analysis:
    """Describe an instance, test its penalty, and list what each method promises on it.

    Parameters
    ----------
    instance
        The problem, or the `Source` from `read_source`, whose units then show in print.
    samples, seed
        With too many jobs to try every subset, this many random pairs of nested sets are compared.
    time_limit
        Seconds, or None for no limit. Findings then rest on what was seen so far.
    """
    instance, units = with_units(instance)
    probe, finished = Probe(), False
    with running(instance, time_limit, seed=seed) as run:
        _probe(run, probe, checked_count(samples, "samples", 0))
        finished = True
    penalty = instance.penalty
    nondecreasing, submodular, ratio = findings(penalty, probe)
    contradicted = (
        bool(run.notes)
        or ratio.promised < usable_ratio(penalty)
        or (penalty.nondecreasing and not nondecreasing.holds)
    )
    is_extended = is_site(instance) or instance.data.fleet is not None
    one_mode = len(instance.modes.jobs) == instance.n_jobs and not is_extended
    notes = run.notes + ([] if finished else ["The tests of the penalty were cut short."])
    return Analysis(
        n_jobs=instance.n_jobs,
        n_resources=instance.n_resources,
        n_mandatory=int(instance.mandatory_mask.sum()),
        load_ratio=load_ratio(instance) if one_mode else math.nan,
        full_load=full_load(instance) if one_mode else math.nan,
        penalty=repr(penalty),
        nondecreasing=nondecreasing,
        submodular=submodular,
        dr_ratio=replace(ratio, promised=0.0) if contradicted else ratio,
        methods=tuple(_fit(method, instance, contradicted) for method in METHODS.values()),
        notes=tuple(notes),
        overview=overview(instance),
        _units=units,
    )


def _probe(run: Run, probe: Probe, samples: int) -> None:
    penalty, n_jobs = run.instance.penalty, run.instance.n_jobs
    if penalty.explicit and penalty.submodular and penalty.nondecreasing:
        return
    most = PARAMETERS.exact_jobs if penalty.explicit else PARAMETERS.exact_black_box_jobs
    if n_jobs <= most:
        probe.exhaust(penalty, n_jobs, run.check)
        return
    rng = np.random.default_rng(run.seed)
    for number in range(samples):
        run.check()
        probe.sample(penalty, n_jobs, rng, ends=number == 0)
        if probe.fall and (probe.rise or (penalty.explicit and penalty.submodular)):
            return
