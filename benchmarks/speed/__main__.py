"""Time smvs beside a plain model on HiGHS, SCIP and CP-SAT. Use an otherwise idle machine.

Runs are saved as they end, and those already saved are not made again.
"""

import argparse
import os
import re
import sys
from collections import defaultdict
from pathlib import Path

import markdown_tables as tables
from ablation import ablate, ablation_table
from contestants import PACKAGES, ContestantError, is_installed, measure
from gap_plot import plot_gaps
from outcomes import OURS, Store
from scale import scale_rows
from suites import ROWS, SUITES
from worker import Request

from smvs_models import InputError

GAP = 1e-4
SECONDS = {"published": 10.0, "planning": 20.0, "paper": 20.0}
LARGE_SECONDS = 60.0
QUICK_SECONDS = 3.0
ABLATION_SECONDS, LARGE_ABLATION_SECONDS = 2.0, 6.0
#: Roughly what starting a process and warming it up takes.
START_SECONDS = 1.3


def parse_options():
    parser = argparse.ArgumentParser(prog="python benchmarks/speed", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, default=os.environ.get("DATA") or None, help="folder of public files")
    add("--results", type=Path, help="JSON file of runs; build/bench/full.json or quick.json")
    add("--quick", action="store_true", help="fewer rows, one instance, one seed, 3 s each")
    add("--suites", type=_some_of((*SUITES, "scale")), help=f"of {','.join(SUITES)},scale")
    add("--rows", type=_pattern, default="", help="only rows whose name matches this expression")
    add("--size", choices=("usual", "large"), help="only the rows of this size")
    add("--contestants", type=_some_of(PACKAGES), default=list(PACKAGES), help=",".join(PACKAGES))
    add("--instances", type=_positive(int), help="of each published family; 5")
    add("--seeds", type=_positive(int), help="how many; 3")
    add("--seconds", type=_positive(float), help="for each run; 10, 20 or 60, by row")
    add("--rival-seconds", type=_positive(float), help="for the rivals, if it is to differ")
    add("--cores", type=_positive(int), default=2, help="for each contestant; 2")
    add("--ablate", nargs="*", metavar="NAME", help="switch off these components, or all, in turn")
    add("--again", action="store_true", help="repeat the chosen runs even if they are saved")
    add("--list", action="store_true", help="only list the runs to be made, and their time")
    add("--tables", action="store_true", help="only print the tables of the saved runs")
    add("--at", type=_positive(float), nargs="+", help="times at which every run is shown")
    add("--plot", type=Path, help="where to save a plot of gap against time")
    options = parser.parse_args()
    if options.data is not None and not options.data.is_dir():
        parser.error(f"the data folder {options.data} does not exist")
    mode = "quick" if options.quick else "full"
    if options.ablate is not None:
        _check_ablation(parser, options)
        mode = "ablation"
    options.results = options.results or Path("build", "bench", f"{mode}.json")
    options.instances = options.instances or (1 if options.quick else 5)
    options.seeds = options.seeds or (1 if options.quick else 3)
    options.seconds = options.seconds or (QUICK_SECONDS if options.quick else None)
    if options.suites is None:
        narrowed = options.quick or options.rows.pattern or options.size
        options.suites = (
            SUITES if narrowed or OURS not in options.contestants else (*SUITES, "scale")
        )
    if not chosen_rows(options) and "scale" not in options.suites:
        parser.error("no row is left by these options")
    return options


def _check_ablation(parser, options):
    from smvs_solvers.methods.auto.measuring import component_names

    if unknown := [name for name in options.ablate if name not in component_names()]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(component_names())}")
    if options.list or options.again or options.plot:
        parser.error("--ablate does not go with --list, --again or --plot")


def _some_of(known):
    def names(text):
        spelled = {name.lower(): name for name in known}
        if unknown := [name for name in text.split(",") if name.lower() not in spelled]:
            raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(known)}")
        return [spelled[name.lower()] for name in text.split(",")]

    return names


def _positive(kind):
    def number(text):
        if not 0 < kind(text) < float("inf"):
            raise argparse.ArgumentTypeError(f"{text} is not above 0 and finite")
        return kind(text)

    return number


def _pattern(text):
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is no regular expression: {error}") from None


def say(text):
    print(text, file=sys.stderr, flush=True)


def chosen_rows(options):
    return [
        row
        for row in ROWS
        if row.suite in options.suites
        and options.rows.search(row.name)
        and (row.quick or not options.quick)
        and options.size in (None, "large" if row.large else "usual")
    ]


def available_trials(options):
    """Yield (row, trial) seed by seed, so that a run that is cut short covers every row."""
    data, skipped = options.data, {}
    for seed in range(1, options.seeds + 1):
        for row in chosen_rows(options):
            if row.suite == "published" and data is None:
                skipped[row.name] = "it needs --data"
                continue
            try:
                trials = row.trials(data, seed, options.instances)
            except OSError as error:
                trials, skipped[row.name] = [], f"{error.filename} is absent"
            except (KeyError, TypeError, ValueError) as error:
                trials, skipped[row.name] = [], f"its values.csv is not instance,value ({error})"
            for trial in trials:
                absent = [name for name in trial.files if not (data and (data / name).is_file())]
                if absent:
                    skipped[row.name] = (
                        f"{data / absent[0]} is absent" if data else "it needs --data"
                    )
                else:
                    yield row, trial
    for name, reason in skipped.items():
        say(f"Skipped {name}: {reason}.")


def planned_runs(options, store):
    """Return (row, trial, requests) for each trial that still has runs to be made."""
    names = list(filter(is_installed, options.contestants))
    for name in options.contestants:
        if name not in names:
            say(f"Skipped {name}: {PACKAGES[name]} is not installed. The bench extra has it.")
    plan = []
    for row, trial in available_trials(options):
        ours = options.seconds or (LARGE_SECONDS if row.large else SECONDS[row.suite])
        requests = []
        for name in names:
            seconds = ours if name == OURS else options.rival_seconds or ours
            if options.again or not store.has(_labels(row, trial, name), seconds):
                requests.append(Request(name, seconds, _gap(row), trial.seed, options.cores))
        if requests:
            plan.append((row, trial, requests))
    return plan


def _gap(row):
    """A published value is matched only by the very optimum."""
    return 0.0 if row.suite == "published" else GAP


def _labels(row, trial, contestant):
    labels = {"suite": row.suite, "row": row.name, "instance": trial.name, "seed": trial.seed}
    return labels | {"contestant": contestant}


def _title(row, trial):
    return f"{row.name} ({trial.name}, seed {trial.seed})"


def run_trial(row, trial, requests, data, store):
    """Make and save the runs on one instance, and return how many failed."""
    try:
        instance, terms = trial.built(data)
    except InputError as error:
        say(f"{_title(row, trial)} cannot be built: {error}")
        return len(requests)
    failures = 0
    for request in requests:
        try:
            run = measure(instance, request)
        except ContestantError as error:
            say(f"{request.contestant} failed on {_title(row, trial)}: {error}.")
            failures += 1
            continue
        run |= _labels(row, trial, request.contestant) | terms
        store.add(run)
        state = tables.state_text(run, run["limit"])
        say(f"{_title(row, trial)}, {request.contestant}: {state}; {run['seconds']:.3g} s")
    return failures


def run_ablation(options, store):
    """Each seed takes the next instance of a published family, as it does on the other rows."""
    trials = defaultdict(list)
    for row, trial in () if options.tables else available_trials(options):
        trials[row, trial.seed].append(trial)
    for (row, seed), choices in trials.items():
        trial = choices[(seed - 1) % len(choices)]
        say(_title(row, trial))
        try:
            instance, terms = trial.built(options.data)
        except InputError as error:
            return f"{_title(row, trial)} cannot be built: {error}"
        seconds = options.seconds or (LARGE_ABLATION_SECONDS if row.large else ABLATION_SECONDS)
        request = Request(OURS, seconds, _gap(row), seed, options.cores)
        ablate(instance, request, options.ablate, store, _labels(row, trial, OURS) | terms)
    names = [row.name for row in chosen_rows(options)]
    print(ablation_table([run for run in store.runs if run["row"] in names]))
    return 0


def print_tables(options, store):
    places = {row.name: place for place, row in enumerate(chosen_rows(options))}
    shown = [run for run in store.runs if run["row"] in places]
    shown.sort(key=lambda run: places[run["row"]])
    for suite in SUITES:
        if runs := [run for run in shown if run["suite"] == suite]:
            times = options.at or sorted({2.0, *(run["limit"] for run in runs)})
            shortfalls = tables.shortfall_table(runs) if suite == "published" else ""
            sections = {
                "mean shortfall from the published value (runs that match it)": shortfalls,
                "against the strongest rival (medians)": tables.comparison_table(runs),
                "every run (value; proven gap)": tables.runs_table(runs, times),
            }
            for title, table in sections.items():
                if table:
                    print(f"## {suite.capitalize()}: {title}\n\n{table}\n")
    for line in tables.doubts(shown):
        print(line)
    if "scale" in options.suites and store.scale:
        print(f"## Scale\n\n{tables.markdown(['measure', 'result'], store.scale)}")
    if options.plot and shown:
        plot_gaps(shown, options.plot)


def main():
    # The one-off compilation is not what is measured. Every process that starts from here waits.
    os.environ["SMVS_WAIT_FOR_COMPILER"] = "1"
    options = parse_options()
    store, failures = Store(options.results), 0
    if options.ablate is not None:
        return run_ablation(options, store)
    if not options.tables:
        plan = planned_runs(options, store)
        scale = "scale" in options.suites and (options.again or not store.scale)
        limits = [request.seconds for _, _, requests in plan for request in requests]
        minutes = (sum(limits) + START_SECONDS * len(limits)) / 60
        also = ", and then the scale table" if scale else ""
        say(f"{len(limits)} runs, {minutes:.1f} minutes if none ends early{also}.")
        if options.list:
            for row, trial, requests in plan:
                sides = ", ".join(f"{each.contestant} {each.seconds:g} s" for each in requests)
                print(f"{row.suite}: {_title(row, trial)}: {sides}")
            return 0
        failures = sum(run_trial(*each, options.data, store) for each in plan)
        if scale:
            store.scale = scale_rows(options.data, options.cores)
            store.save()
    elif not options.results.exists():
        return f"There are no saved runs in {options.results}."
    print_tables(options, store)
    return f"{failures} runs failed." if failures else 0


try:
    sys.exit(main())
except KeyboardInterrupt:
    say("Interrupted. The same command, without --again, goes on from the saved runs.")
    sys.exit(130)
