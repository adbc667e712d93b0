"""`compare`: every contender on every instance, against a reference."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from smvs_models import InputError, Instance
from smvs_models.certificates.certificate import require_explicit
from smvs_models.instance import checked_instance
from smvs_models.io import read_source, source

from ...api.registry import Method, find_method
from ...results.outcome import rounding_noise
from ...results.wording import counted
from ...runtime import settings
from ...runtime.interrupt import catching_interrupts
from ..execution.cache_key import digest
from ..execution.contenders import Contender, Entry, named_contenders, numbered_apart
from ..execution.dispatch import Named, Trial, complete
from ..execution.journal import Journal
from ..execution.pickling import is_ours, with_function
from ..execution.pools import Pool, dask_pool, local_pool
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
        Names from `METHODS` or of online rules, `Heuristic` objects, or functions that take an
        instance and return the jobs to reject, an assignment or a `Result`; a mapping gives them
        names. All built-in methods by default. One that does not cover an instance is skipped
        there, with its reason.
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
    count = _worker_count(workers, scheduler)
    if progress is None:
        progress = _is_watched()

    lasting = journal is not None
    contenders = [_named(*pair, lasting) for pair in named_contenders(methods).items()]
    # If the reference proves no optimum in time, `auto` is the quickest way to a good bound.
    referees = [
        _named(f"reference ({name})", find_method(name), lasting) for name in (reference, "auto")
    ]
    sources = _named_sources(instances)
    groups = []
    for name, each in sources.items():
        if proof:
            require_explicit(each.instance, f"{name}: a proof")
        instance = _named(name, each.instance, lasting)
        groups.append(_InstanceTrials(instance, contenders, usual, referees, thorough))

    with closing(Journal(journal)) as book:
        recalled = set(book.outcomes)
        with _pool(count, scheduler) as pool:
            interrupted = _run_all(groups, book, pool, progress)
    keys = [trial.key for group in groups for trial in group.runs]
    return Comparison(
        rows=tuple(row for group in groups for row in group.rows(book.outcomes)),
        methods=tuple(contender.name for contender in contenders),
        interrupted=interrupted,
        unfinished=sum(key not in book.outcomes for key in keys),
        resumed=sum(key in recalled for key in keys),
        proof=bool(proof),
        heuristics=tuple(c.name for c in contenders if not isinstance(c.value, Method)),
        descriptions={
            name: (_contents(each.instance), *each.description) for name, each in sources.items()
        },
    )


def _worker_count(workers: int | None, scheduler: Any) -> int:
    if workers is None:
        return settings.checked_threads(None)
    if scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    return settings.checked_count(workers, "workers", 0)


def _is_watched() -> bool:
    """Tell whether we run in a notebook or on a terminal."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def _named(name: str, value: Any, lasting: bool) -> Named[Any]:
    """Without a journal nothing outlives the study, so a name is key enough."""
    if not isinstance(value, Method):
        return Named(name, value, digest(value) if lasting else f"named {name}")
    # A method's key is the same under any name, so that a reference run is not done twice.
    key = f"{value.name} {value.module} {value.function}"
    if not is_ours(value.module):
        loaded = with_function(value)
        if lasting:
            key = digest(loaded)
    return Named(name, value, key)


def _pool(workers: int, scheduler: Any) -> AbstractContextManager[Pool | None]:
    if scheduler is not None:
        return dask_pool(scheduler)
    return local_pool(workers) if workers else nullcontext()


def _run_all(
    groups: list["_InstanceTrials"], journal: Journal, pool: Pool | None, progress: bool
) -> bool:
    """Do the runs, then ask for a bound where none proved the optimum. Tell if interrupted."""
    with catching_interrupts() as stop:
        try:
            first = [trial for group in groups for trial in (group.references[0], *group.runs)]
            complete(first, journal, pool, stop, progress)
            unproved = [group for group in groups if group.needs_bound(journal.outcomes)]
            complete([group.references[1] for group in unproved], journal, pool, stop, progress)
        except KeyboardInterrupt:
            stop.set()
    return stop.is_set()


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
        # A heuristic is what is being judged, so only methods may set the bound.
        trusted = [outcome for contender, outcome in done if isinstance(contender, Method)]
        if self.references[0].settings.proof:
            trusted = [outcome for outcome in trusted if outcome.certified]
        everyone = [outcome for _, outcome in done]
        return Reference.of(trusted, everyone, rounding_noise(self.instance.value))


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
