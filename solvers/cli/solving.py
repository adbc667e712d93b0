"""The commands that solve a file: ``solve``, ``frontier`` and ``bound``."""

import warnings
from typing import Any

import click

from smvs_models import InfeasibleError, SmvsWarning
from smvs_models.base.errors import warn
from smvs_models.base.names import amount, listing
from smvs_models.io.source import Source
from smvs_models.model.load_cost import FIT_TOLERANCE

from ..api.solve import solve
from ..results.certificate_file import certificate_to_dict
from ..results.frontier import Frontier
from ..results.json_fields import plain
from ..results.limit_frontier import LimitFrontier
from ..results.result import Result, describe_instance
from ..results.result_file import infeasibility_to_dict, read_schedule, write_json, write_result
from ..results.wording import text_facts
from . import options
from .files import check_outputs, read_described, suffix
from .help import GroupedCommand
from .table_options import table_options
from .terminal import ending_early_on_interrupt, say, say_answer, say_json, say_written


@click.command(
    cls=GroupedCommand, short_help="Choose the jobs to reject.", epilog=options.methods_help()
)
@options.file_argument
@options.method_options
@click.option("--start", metavar="RESULT.json", help="Begin from an earlier result's schedule.")
@click.option(
    "--proof",
    is_flag=True,
    help="Certify the whole bound, so that verify leaves nothing unchecked.",
)
@options.json_flag
@click.option("--explain", is_flag=True, help="Also print prices, charges and the closest calls.")
@options.output_option(
    "OUT.json|.csv|.xlsx", "Write the result, or your own rows with the decision. Repeatable."
)
@options.reports_option
@table_options
def solve_command(
    file: str,
    start: str | None,
    as_json: bool,
    explain: bool,
    outputs: tuple[str, ...],
    reports: tuple[str, ...],
    table: dict[str, Any],
    **settings: Any,
) -> None:
    """Choose which jobs of FILE to reject, and where and when the others run, at the least cost.

    \b
    Examples:
      smvs solve jobs.csv --report plan.html --report plan.xlsx
      smvs solve vms.csv --max-load cores=500 --cost-rate 1 --group team=7.5
      smvs solve pods.csv --machines nodes.csv --cost 'cpu*0.04'
      smvs solve cars.csv --start-time in --end-time out --duration hours --tariff rates.csv
      smvs solve jobs.csv --config plan.toml

    FILE is a table with one row per job, an instance in JSON, or - for standard input. Ctrl-C
    ends the search early; the best schedule so far is still printed and written.
    """
    arguments = options.solve_arguments(**settings)
    check_outputs(outputs, (".json", ".csv", ".xlsx"), (file, start), reports=reports)
    source = read_described(file, table, err=as_json)
    if start is not None:
        arguments["start"] = read_schedule(start, source.instance)
    if ".xlsx" in map(suffix, outputs + reports):
        from ..report.decisions import check_workbook_size

        check_workbook_size(source, as_report=".xlsx" in map(suffix, reports))

    # A first signal during the writing must not lose the schedule either.
    with ending_early_on_interrupt() as interrupted:
        try:
            result = solve(source.instance, **arguments)
        except InfeasibleError as error:
            _keep_proof(error, outputs, as_json)
            raise
        try:
            for path in outputs:
                _write_schedule(result, source, path)
        finally:
            _print(result, source, as_json, explain)
        _warn_if_all_rejected(result, source)
        _warn_if_over_capacity(result, source)
        _write_reports(result, source, reports)
        say_written(*outputs, *reports)
        if result.status == "interrupted":
            interrupted.set()


def _warn_if_all_rejected(result: Result, source: Source) -> None:
    """A column that was wrongly guessed to be a load usually dwarfs every cost."""
    rejected = result.rejected_mask
    if (
        source.guessed_loads
        and rejected.any()
        and (rejected | source.instance.mandatory_mask).all()
    ):
        warnings.warn(
            "Every job that may be rejected is rejected, and the loads were guessed: "
            f"{listing(source.guessed_loads)}. If one of these is no load, choose them with "
            "--loads; if they are not on the scale of the costs, give --capacity or --weight.",
            SmvsWarning,
            stacklevel=2,
        )


def _keep_proof(error: InfeasibleError, outputs: tuple[str, ...], as_json: bool) -> None:
    """Put a proof that no schedule fits where the result's JSON would have gone."""
    if error.certificate is None:
        return
    paths = [path for path in outputs if suffix(path) == ".json"]
    for path in paths:
        write_result(error, path)
    if as_json:
        say_json(infeasibility_to_dict(error))
    say_written(*paths)


def _warn_if_over_capacity(result: Result, source: Source) -> None:
    """``--capacity`` sounds like a limit, but is a weight."""
    if not source.capacities:
        return
    instance = source.instance
    totals = instance.resource_totals(result.mode_rows).tolist()
    highest: dict[Any, float] = {}
    for kind, total in zip(instance.layout.resource_kinds, totals, strict=True):
        # Times that are only labels make no time axis, and stay in the name.
        load = kind if kind in source.capacities else str(kind).rpartition(" at ")[0]
        highest[load] = max(highest.get(load, 0.0), total)
    over = [
        f"{load} reaches {amount(highest[load])} of {amount(capacity)}"
        for load, capacity in source.capacities.items()
        if highest.get(load, 0.0) > capacity * (1 + FIT_TOLERANCE)
    ]
    if over:
        warn(
            f"The answer exceeds --capacity: {listing(over, most=3)}. --capacity only sets a "
            "weight of 1/C. For a limit that must hold, give --max-load COL=C."
        )


def _write_schedule(result: Result, source: Source, path: str) -> None:
    if suffix(path) == ".json":
        write_result(result, path)
    else:
        from ..report.decisions import write_decisions

        write_decisions(result, source, path)


def _write_reports(answer: Any, source: Source, paths: tuple[str, ...]) -> None:
    for path in paths:
        from ..report.writing import write_report

        write_report(answer, path, source)


def _print(result: Result, source: Source, as_json: bool, explained: bool) -> None:
    if as_json:
        say_json(result.to_dict())
    else:
        from ..results.summary.plan import Plan
        from ..results.summary.summary import Summary

        say(Summary(Plan.of(result, source)).text())
    if source.benchmark_value:
        say(source.benchmark_value.describe(result.lower_bound, result.objective), err=as_json)
    if explained:
        from ..analysis.explanation import explain

        say(f"\n{explain(result, source)}", err=as_json)


@click.command(
    cls=GroupedCommand,
    short_help="See what another price, maximum or number of machines does.",
    epilog=options.methods_help(),
)
@options.file_argument
@click.option(
    "--over",
    type=click.Choice(["price", "max-load", "peak", "machines"]),
    help="What to vary. Default: the price of the peak; max-load if no peak is paid for, "
    "or with --resource or --values.",
)
@click.option("--resource", metavar="COL", help="The load whose maximum is varied.")
@click.option(
    "--values",
    metavar="A,B|LOW..HIGH[:STEP]",
    help="The limits to solve at. Default: every step of the curve, or about nine machine counts.",
)
@options.method_options
@options.json_flag
@options.output_option("OUT.json|.csv|.xlsx", "Write the points and their jobs. Repeatable.")
@options.reports_option
@table_options
def frontier_command(
    file: str,
    over: str | None,
    resource: str | None,
    values: str | None,
    as_json: bool,
    outputs: tuple[str, ...],
    reports: tuple[str, ...],
    table: dict[str, Any],
    **settings: Any,
) -> None:
    """Find the best schedule of FILE for every price of the peak, or every value of a limit.

    By price, only the convex hull is listed; --over peak also finds the schedules between its
    points. The time limit is for the whole curve.

    \b
    Examples:
      smvs frontier jobs.csv --report curve.html
      smvs frontier jobs.csv --max-load cores=500 --resource cores --values 400..800:50
      smvs frontier pods.csv --machines nodes.csv --over machines --values 50,60,70
    """
    from ..api.frontier import frontier
    from ..api.limit_frontier import find_limit
    from .limit_values import limit_values

    arguments = options.solve_arguments(**settings)
    check_outputs(outputs, (".json", ".csv", ".xlsx"), (file,), reports=reports)
    source = read_described(file, table, err=as_json)
    for key in sorted({"over", "resource", "values"} & arguments.keys()):
        raise click.BadParameter(f"{key!r} is set by --{key}.", param_hint="--option")
    by_price = resource is None and values is None and source.instance.peaks
    varied: Any = (over or ("price" if by_price else "max-load")).replace("-", "_")
    if values is not None:
        unit = None
        if varied == "max_load":
            name = find_limit(source.instance, varied, resource).resource
            units = set(source.units.values()) if name is None else {source.units.get(str(name))}
            unit = units.pop() if len(units) == 1 else None
        arguments["values"] = limit_values(values, unit, whole=varied == "machines")
    with ending_early_on_interrupt():
        curve = frontier(source, over=varied, resource=resource, **arguments)
        try:
            for path in outputs:
                _write_points(curve, path)
        finally:
            say_answer(curve, as_json)
        _write_reports(curve, source, reports)
        say_written(*outputs, *reports)


def _write_points(curve: Frontier | LimitFrontier, path: str) -> None:
    from ..report.frontier_files import write_points

    write_json(curve.to_dict(), path) if suffix(path) == ".json" else write_points(curve, path)


@click.command(cls=GroupedCommand, short_help="Prove a lower bound, with no schedule.")
@options.file_argument
@click.option(
    "--method",
    type=click.Choice(["auto", "lovasz"]),
    default="auto",
    show_default=True,
    help="auto is the quickest; lovasz is the cvxpy relaxation, for submodular penalties.",
)
@options.time_limit_option
@options.json_flag
@options.output_option("OUT.json", "Write the bound, its certificate and the fractional point.")
@table_options
def bound_command(
    file: str,
    method: str,
    time_limit: float,
    as_json: bool,
    outputs: tuple[str, ...],
    table: dict[str, Any],
) -> None:
    """Prove that no schedule of FILE costs less than some amount."""
    from ..api.lower_bound import lower_bound

    check_outputs(outputs, (".json",), (file,))
    source = read_described(file, table, err=as_json)
    instance = source.instance
    with ending_early_on_interrupt():
        bound = lower_bound(instance, method, time_limit=time_limit)
        if as_json or outputs:
            document = {
                "format": "smvs-bound/1",
                "instance": describe_instance(instance),
                "value": float(bound.value),
                "method": bound.method,
                "seconds": bound.seconds,
                "point": plain(bound.point),
                "certificate": certificate_to_dict(bound.certificate),
            }
            if "modes" in instance.features:
                document["mode_usage"] = plain(bound.mode_usage)
        for path in outputs:
            write_json(document, path)
            say_written(path)
        if as_json:
            say_json(document)
        else:
            say(text_facts(bound._summary(), 13))
        if source.benchmark_value:
            say(source.benchmark_value.describe(bound.value), err=as_json)
