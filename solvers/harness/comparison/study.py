"""`compare`: every contender on every instance, against a reference."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from smvs_models import InputError, Instance
from smvs_models.certificates.proof import require_explicit
from smvs_models.instance import checked_instance
from smvs_models.io import read_source, source

from ...api.registry import Method, find_method
from ...results.wording import counted
from ...runtime import settings
from ...runtime.interrupt import catching_interrupts
from ..execution.contenders import Contender, Entry, named_contenders, numbered_apart
from ..execution.dispatch import Named, Trial, complete
from ..execution.journal import Journal
from ..execution.pools import dask_pool, local_pool
from ..execution.trial import TrialOutcome, TrialSettings
from .checks import Reference, Row, judge
from .comparison import Comparison

Source = Instance | str | os.PathLike[str]


def compare(
    instances: Source | Iterable[Source] | Mapping[str, Source],
    methods: Entry | Iterable[Entry] | Mapping[str, Entry] | None = None,
    *,
    time_limit: float | None = 30,
    gap: float = 0.0,
    seed: int = 0,
    reference: str = "exact",
    reference_time_limit: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    proof: bool = False,
) -> Comparison:
    """Run methods and heuristics on instances, and check each run against the optimum.

    A run that fails becomes a failed row, and the others go on. Ctrl-C returns the runs so far.

    Parameters
    ----------
    instances
        Instances or file paths; a mapping gives them names.
    methods
        Names from `METHODS`, `Heuristic` objects, or functions that take an instance and return
        the jobs to reject, an assignment or a `Result`; a mapping gives them names. All built-in
        methods by default. One that does not cover an instance is skipped there, with its reason.
    time_limit
        Seconds for each run. A heuristic that takes longer is ended, and fails.
    gap, seed
        For the built-in methods, which get one thread each. The seed is also given to `random`
        and `numpy.random` before each run of a heuristic.
    reference
        The method that finds the optimum, at gap 0. Where it proves none, ``auto`` is asked too,
        and ratios are upper estimates against the best bound.
    reference_time_limit
        Seconds for each of those runs; ``time_limit`` by default.
    workers
        How many processes to use; one per core by default. With 0, runs stay in this process,
        which suits a debugger, but nothing stops a hang or contains a crash.
    scheduler
        A Dask client, or a scheduler's address, to use in place of local processes.
    journal
        A file that each run is appended to as it ends. Runs already in it are not repeated.
    progress
        Show a bar on standard error; by default, if that is a terminal or a notebook.
    proof
        Trust no solver: the reference runs with ``proof=True``, and only a bound or an
        infeasibility that passes the check in rational arithmetic counts. No penalty may be a
        black box.
    """
    limit = settings.checked_time_limit(time_limit)
    seed = settings.checked_count(seed, "seed", 0)
    usual = TrialSettings(limit, settings.checked_gap(gap), seed)
    if reference_time_limit is not None:
        limit = settings.checked_time_limit(reference_time_limit)
    thorough = TrialSettings(limit, 0.0, seed, bool(proof))
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    count = settings.checked_threads(None) if workers is None else workers
    count = settings.checked_count(count, "workers", 0)
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())

    # Without a journal nothing outlives this call, so names are keys enough.
    def named(name: str, value: Any) -> Named[Any]:
        if isinstance(value, Method):
            return Named(name, value, f"{value.name} {version('smvs')}")
        return Named(name, value, None if journal is not None else f"named {name}")

    contenders = [named(*pair) for pair in named_contenders(methods).items()]
    referees = [named(f"reference ({name})", find_method(name)) for name in (reference, "auto")]
    sources = _named_sources(instances)
    for name, each in sources.items() if proof else ():
        require_explicit(each.instance, f"{name}: a proof")
    groups = [
        _InstanceTrials(named(name, each.instance), contenders, usual, referees, thorough)
        for name, each in sources.items()
    ]

    with ExitStack() as stack:
        book = stack.enter_context(closing(Journal(journal)))
        recalled = set(book.outcomes)
        pool = None
        if scheduler is not None or count:
            pool = stack.enter_context(
                local_pool(count) if scheduler is None else dask_pool(scheduler)
            )
        stop = stack.enter_context(catching_interrupts())
        try:
            first = [trial for group in groups for trial in (group.references[0], *group.runs)]
            complete(first, book, pool, stop, progress)
            second = [group.references[1] for group in groups if group.needs_bound(book.outcomes)]
            complete(second, book, pool, stop, progress)
        except KeyboardInterrupt:
            stop.set()
    keys = [trial.key for group in groups for trial in group.runs]
    return Comparison(
        rows=tuple(row for group in groups for row in group.rows(book.outcomes)),
        methods=tuple(contender.name for contender in contenders),
        interrupted=stop.is_set(),
        unfinished=sum(key not in book.outcomes for key in keys),
        resumed=sum(key in recalled for key in keys),
        proof=bool(proof),
        heuristics=tuple(c.name for c in contenders if not isinstance(c.value, Method)),
        descriptions={
            name: (_contents(each.instance), *each.description) for name, each in sources.items()
        },
    )


class _InstanceTrials:
    """The runs on one instance. A reference run that equals a contender's is done once."""

    def __init__(
        self,
        instance: Named[Instance],
        contenders: list[Named[Contender]],
        usual: TrialSettings,
        referees: list[Named[Contender]],
        thorough: TrialSettings,
    ) -> None:
        self.instance = instance
        self.runs = [Trial(instance, contender, usual) for contender in contenders]
        self.references = [Trial(instance, referee, thorough) for referee in referees]

    def needs_bound(self, outcomes: Mapping[str, TrialOutcome]) -> bool:
        return not self._reference([*self.references[:1], *self.runs], outcomes).proved

    def rows(self, outcomes: Mapping[str, TrialOutcome]) -> Iterator[Row]:
        """Yield a row for each finished run, and for a reference run only if it failed."""
        references = self.references[: 1 + self.needs_bound(outcomes)]
        reference = self._reference([*references, *self.runs], outcomes)
        shown = {trial.key for trial in self.runs}
        for trial in (*self.runs, *(trial for trial in references if trial.key not in shown)):
            if trial.key in outcomes:
                name, instance = self.instance.name, self.instance.value
                row = judge(name, instance, trial.contender.name, outcomes[trial.key], reference)
                if trial.key in shown or row.status == "failed":
                    yield row

    def _reference(self, trials: list[Trial], outcomes: Mapping[str, TrialOutcome]) -> Reference:
        done = [
            (trial.contender.value, outcomes[trial.key])
            for trial in trials
            if trial.key in outcomes
        ]
        trusted = [outcome for contender, outcome in done if isinstance(contender, Method)]
        if self.references[0].settings.proof:
            trusted = [outcome for outcome in trusted if outcome.certified]
        return Reference.of(trusted, [outcome for _, outcome in done])


def _named_sources(instances: Any) -> dict[str, source.Source]:
    if isinstance(instances, Mapping):
        pairs = [(str(name), _loaded(given)) for name, given in instances.items()]
    else:
        single = isinstance(instances, str) or not isinstance(instances, Iterable)
        pairs = []
        for number, given in enumerate([instances] if single else instances, 1):
            loaded = _loaded(given)
            is_path = isinstance(given, str | os.PathLike)
            name = str(Path(given)) if is_path else loaded.instance.name
            pairs.append((name or f"instance {number}", loaded))
    if not pairs:
        raise InputError("There is no instance to compare on.")
    return numbered_apart(pairs)


def _loaded(given: Any) -> source.Source:
    """Keep a file's description, but not its cells."""
    if isinstance(given, str | os.PathLike):
        given = read_source(given)
    if isinstance(given, source.Source):
        return source.Source(given.instance, given.description, ())
    return source.Source(checked_instance(given), (), ())


def _contents(instance: Instance) -> str:
    jobs, resources = counted(instance.n_jobs, "job"), counted(instance.n_resources, "resource")
    if "modes" in instance.features:
        jobs += f" in {counted(len(instance.modes.jobs), 'mode')}"
    if instance.mandatory:
        jobs += f" ({len(instance.mandatory):,} mandatory)"
    if limited := int(np.isfinite(instance.max_loads).sum()):
        resources += f" ({limited:,} with a maximum)"
    peaks = counted(len(instance.peaks), "peak") if instance.peaks else "no peak"
    return f"{jobs}, {resources}, {peaks}. Penalty: {instance.penalty!r}."
