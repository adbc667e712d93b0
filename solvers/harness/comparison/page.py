"""The report of a comparison."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...report.page import Page
from ...results.summary.sections import Listing, Percent
from ...results.wording import counted, percentage
from .checks import Row, exceeds
from .plots import charts
from .summary import MethodSummary, ratio_text, standing, summarise

_METHOD_COLUMNS = (
    *("Method", "Runs", "Failed", "Skipped", "Mean ratio", "Worst ratio", "Optimal"),
    *("Mean seconds", "Promise", "Worst instance"),
)
_INSTANCE_COLUMNS = ("Instance", "Jobs", "Resources", "Reference", "Which is")
_RUN_COLUMNS = (
    *("Instance", "Method", "Status", "Ratio", "Against", "Promise", "Objective", "Seconds"),
    "Reason",
)


def comparison_page(
    rows: Sequence[Row],
    methods: Sequence[str],
    heuristics: Sequence[str],
    descriptions: Mapping[str, Sequence[str]],
    notes: Sequence[str],
    unfinished: int | None,
) -> Page:
    """Return the page: the verdict, the plots, then the methods, the instances and the runs.

    ``unfinished`` is None unless the study was interrupted.
    """
    summaries = summarise(rows, methods)
    instances = {row.instance: row for row in rows}
    standings = [standing(row) for row in instances.values()]
    infeasible = standings.count("infeasible")
    runs = sorted(
        rows,
        key=lambda row: (row.status != "failed", row.method not in heuristics, -(row.ratio or 0.0)),
    )
    order = "Failed runs come first, then " + "your own, then " * bool(heuristics)
    own = sorted((s for s in summaries if s.method in heuristics), key=lambda s: not s.failed)
    return Page(
        title="Comparison of methods",
        conclusion=[
            *(text for summary in own for text in _verdict(summary, rows, heuristics)),
            *_conclusion(rows, summaries, heuristics, len(instances), unfinished),
        ],
        facts=[
            ("Instances", f"{len(instances):,}"),
            ("Optimum proved", f"{standings.count('optimum'):,}"),
            *([("Infeasible", f"{infeasible:,}")] if infeasible else []),
            ("Runs", f"{sum(summary.runs for summary in summaries):,}"),
            ("Failed", f"{sum(row.status == 'failed' for row in rows):,}"),
        ],
        sections=[
            *charts(rows, methods).values(),
            Listing("Methods", _METHOD_COLUMNS, [_method_cells(s) for s in summaries]),
            Listing(
                "Instances",
                _INSTANCE_COLUMNS,
                map(_instance_cells, instances.values()),
                total=len(instances),
            ),
            Listing(
                "Inputs",
                ("Instance", "Description"),
                [(name, line) for name, lines in descriptions.items() for line in lines],
                "What each instance holds, and how its file was read.",
            ),
            Listing(
                "Runs",
                _RUN_COLUMNS,
                map(_run_cells, runs),
                f"{order}the largest ratios.",
                total=len(runs),
            ),
        ],
        notes=notes,
    )


def _verdict(own: MethodSummary, rows: Sequence[Row], heuristics: Sequence[str]) -> Iterator[str]:
    """Say how a user's heuristic did, and how it stands against the built-in methods."""
    runs = [row for row in rows if row.method == own.method]
    subject, scope = f"Your heuristic {own.method}", counted(own.runs, "instance")
    if not runs:
        yield f"{subject} has not run yet."
        return
    if own.failed:
        yield f"{subject} failed a check on {own.failed:,} of {scope}."
        worst = max((r for r in runs if r.status == "failed"), key=lambda r: r.ratio or math.inf)
        sentences = [f"On {worst.instance} it {worst.reason.removesuffix('.')}."]
    else:
        but = f", but found no schedule on {own.no_schedule:,}" if own.no_schedule else ""
        yield f"{subject} passed every check on {scope}{but}."
        sentences = []
    sentences += [*_record(own, runs), *_against_rivals(runs, rows, heuristics)]
    if sentences:
        yield " ".join(sentences)


def _record(own: MethodSummary, runs: Sequence[Row]) -> Iterator[str]:
    """Say how close a heuristic came, where it gave no schedule, and whether its claim held."""
    if own.mean_ratio is not None:
        partly = any(row.ratio is None for row in runs)
        subject = "Where it gave a schedule, it" if partly else "It"
        if any(row.reference < 0 for row in runs):
            subject = "Where it has a ratio, it"
        yield f"{subject} was {_standing(own)}."
    if own.no_schedule and own.failed:
        yield f"It found no schedule on {counted(own.no_schedule, 'instance')}."
    if own.infeasible:
        yield f"It rightly called {counted(own.infeasible, 'instance')} infeasible."
    claims = [row.promise_kept for row in runs if row.promised_ratio is not None]
    if claims and not own.failed:
        undecided = f"is undecided on {counted(claims.count(None), 'instance')}"
        yield f"Its claim of {own.promise} {'held' if all(claims) else undecided}."


def _against_rivals(
    runs: Sequence[Row], rows: Sequence[Row], heuristics: Sequence[str]
) -> Iterator[str]:
    """Count wins and losses against each built-in method, where both gave a schedule."""
    own = {row.instance: row.objective for row in runs if row.objective is not None}
    scores: dict[str, list[int]] = {}
    for row in rows:
        if row.method not in heuristics and row.objective is not None and row.instance in own:
            ours, theirs = own[row.instance], row.objective
            place = 0 if exceeds(theirs, ours) else 2 if exceeds(ours, theirs) else 1
            scores.setdefault(row.method, [0, 0, 0])[place] += 1
    rivals: dict[str, list[str]] = {}
    for method, score in scores.items():
        rivals.setdefault("–".join(map(str, score)), []).append(method)
    if rivals:
        tallies = (f"{score} against {', '.join(names)}" for score, names in rivals.items())
        yield f"Its wins, ties and losses are {'; '.join(tallies)}."


def _conclusion(
    rows: Sequence[Row],
    summaries: Sequence[MethodSummary],
    heuristics: Sequence[str],
    instances: int,
    unfinished: int | None,
) -> Iterator[str]:
    failures = [row for row in rows if row.status == "failed"]
    scope = f"{counted(len(summaries), 'method')} on {counted(instances, 'instance')}"
    if failures:
        yield f"{counted(len(failures), 'run')} failed a check, in a comparison of {scope}."
        for row in [row for row in failures if row.method not in heuristics][:1]:
            yield f"For example, {row.method} on {row.instance}: {row.reason}"
    else:
        yield f"Every run passed its checks, in a comparison of {scope}."
    if unfinished is not None:
        yield f"The study was interrupted, with {counted(unfinished, 'run')} to do."
    # Means over different instances cannot be ranked.
    ranked = sorted(
        (
            s
            for s in summaries
            if s.runs == instances and s.mean_ratio is not None and not s.failed + s.no_schedule
        ),
        key=lambda s: (round(s.mean_ratio or math.inf, 7), s.mean_seconds),
    )
    if len(ranked) > 1:
        yield (
            f"Of the methods that passed on every instance, {ranked[0].method} did best: "
            f"{_standing(ranked[0])}. Last came {ranked[-1].method}: {_standing(ranked[-1])}."
        )
    elif ranked and ranked[0].method not in heuristics:
        yield f"{ranked[0].method} passed on every instance: {_standing(ranked[0])}."


def _standing(summary: MethodSummary) -> str:
    time = f"in {summary.mean_seconds:.2g} s a run"
    if summary.worst_ratio is not None and not exceeds(summary.worst_ratio, 1):
        return f"always optimal, {time}"
    if summary.mean_ratio is None or summary.mean_ratio == math.inf:
        return f"at an infinite ratio where the reference is 0, {time}"
    most = "at most " if summary.upper_estimates else ""
    return (
        f"{most}{percentage(summary.mean_ratio - 1)} above the optimum on average and "
        f"{most}{ratio_text(summary.worst_ratio)} times it at worst, {time}"
    )


def _method_cells(summary: MethodSummary) -> list[Any]:
    share = None if summary.share_optimal is None else Percent(summary.share_optimal)
    return [
        *(summary.method, summary.runs, summary.failed, summary.skipped),
        *(summary.mean_ratio, summary.worst_ratio, share, _rounded(summary.mean_seconds)),
        *(summary.promise, summary.worst_instance),
    ]


def _instance_cells(row: Row) -> list[Any]:
    reference = row.reference if math.isfinite(row.reference) else None
    return [row.instance, row.n_jobs, row.n_resources, reference, standing(row)]


def _run_cells(row: Row) -> list[Any]:
    return [
        *(row.instance, row.method, row.status, row.ratio, standing(row), row.promised_ratio),
        *(row.objective, _rounded(row.seconds), row.reason),
    ]


def _rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 4)
