"""How long the harness waits for things, and how much of a message it keeps."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExecutionLimits:
    """None of these changes the outcome of a run that keeps to its time limit."""

    #: Between two looks at whether the study has been interrupted.
    poll_seconds: float = 0.05
    #: For starting the interpreter, and again for all the imports and compiling within a run.
    loading_seconds: float = 300.0
    #: Beyond twice its limit. A method watches the clock itself, so this only ends a hang.
    method_grace_seconds: float = 120.0
    #: Beyond its limit, for valuing and sending the answer.
    heuristic_grace_seconds: float = 0.25
    #: For the toy instance that a method solves first.
    warm_up_seconds: float = 20.0
    #: For a Dask scheduler to answer, and between two counts of its workers.
    connect_seconds: float = 10.0
    recount_seconds: float = 2.0
    #: Before an idle study's processes are ended. One whose client was killed never says so.
    abandoned_seconds: float = 600.0
    #: Between two syncs of the journal to the disk.
    sync_seconds: float = 1.0
    #: Characters of an error message.
    longest_reason: int = 500


@dataclass(frozen=True)
class SamplingParameters:
    """How runs with several seeds, or in several orders of arrival, are judged."""

    #: A mean over seeds breaks a claim if it passes it by this many standard errors.
    standard_errors: float = 4.0
    #: No further order of arrival is tried after this share of a run's time limit.
    order_search_share: float = 0.4


LIMITS = ExecutionLimits()
SAMPLING = SamplingParameters()
