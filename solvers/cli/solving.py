"""The commands that solve a file: ``solve``, ``frontier`` and ``bound``."""

import warnings
from functools import partial
from typing import Any

import click

from smvs_models import InfeasibleError, InputError, SmvsWarning
from smvs_models.base.errors import warn
from smvs_models.base.names import amount, listing
from smvs_models.io.source import Source
from smvs_models.model.load_cost import with_tolerance

from ..api.solve import solve
from ..results.certificate_file import certificate_to_dict
from ..results.estate import Estate, check_has_moves
from ..results.frontier import Frontier
from ..results.json_fields import plain
from ..results.limit_frontier import LimitFrontier
from ..results.profiles import check_has_profiles
from ..results.result import Result, describe_instance
from ..results.result_file import infeasibility_to_dict, read_schedule, write_json, write_result
from ..results.wording import text_facts
from . import options
from .command import Command
from .files import check_outputs, read_described, suffix
from .outputs import Delivery, delivering, spare_copy
from .table_options import TABLE_ESSENTIALS, table_options
from .terminal import ending_early_on_interrupt, lost_outputs, say, say_answer, say_json


@click.command(
    cls=Command,
    epilog=options.methods_help(),
    essentials=TABLE_ESSENTIALS
    | {
        "--machines": "Place the jobs on machines.",
        "--start-time": "When each job can start.",
        "--end-time": "When it must have ended.",
        "--duration": "How long it runs.",
        "--tariff": "Demand charges and energy prices.",
        "--time-limit": "Stop after this long; 30 by default.",
        "--output": "Write the plan.",
        "--report": "Write a page or a workbook that explains it.",
    },
)
@options.file_argument
@options.method_options
@options.search_option(
    "--history",
    type=options.PATH,
    metavar="FILE",
    help="With --now: earlier jobs, with the same columns, from which to learn what is to come.",
)
@options.search_option(
    "--start", type=options.PATH, metavar="RESULT.json", help="Begin from an earlier result's plan."
)
@options.search_option(
    "--proof",
    is_flag=True,
    help="Certify the whole bound, so that verify leaves nothing unchecked.",
)
@options.json_flag
@options.printing_option(
    "--explain", is_flag=True, help="Also print prices, charges and the closest calls."
)
@options.printing_option(
    "--statistics",
    is_flag=True,
    help="Also print the calls, work and gains of each part of the search.",
)
@options.output_option(
    "OUT.json|.csv|.xlsx", "Write the result, or your own rows with the decision. Repeatable."
)
@options.printing_option(
    "--profiles",
    type=options.PATH,
    metavar="OUT.csv|.xlsx",
    help="Write what each job draws and when, with a row for each stretch of steady load.",
)
@options.printing_option(
    "--moves",
    type=options.PATH,
    metavar="OUT.csv|.xlsx",
    help="Write the jobs to move, from where and to where, in an order that overfills no machine.",
)
@options.reports_option
@table_options
def solve_command(
    file: str,
    start: str | None,
    history: str | None,
    as_json: bool,
    explain: bool,
    statistics: bool,
    outputs: tuple[str, ...],
    profiles: str | None,
    moves: str | None,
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
    if statistics:
        arguments["statistics"] = True
    writers = ((profiles, _write_profiles), (moves, _write_moves))
    tables = [(path, writer) for path, writer in writers if path is not None]
    paths = [path for path, _ in tables]
    suffixes, inputs = (".json", ".csv", ".xlsx"), (file, start, history)
    check_outputs(outputs, suffixes, inputs, reports=reports, tables=paths)
    check_outputs(
        outputs, suffixes, (table.get("done"),), reports=reports
    )  # Profiles may renew it.
    if history is not None and table.get("now") is None:
        raise InputError("--history needs --now.")
    source = read_described(file, table, err=as_json)
    if profiles is not None:
        check_has_profiles(source.instance)
    if moves is not None:
        check_has_moves(source.instance)
    if start is not None:
        arguments["start"] = read_schedule(start, source.instance)
    if ".xlsx" in map(suffix, outputs + reports):
        from ..report.decisions import check_workbook_size

        check_workbook_size(source, as_report=".xlsx" in map(suffix, reports))

    # A first signal during the writing must not lose the schedule either.
    with ending_early_on_interrupt() as interrupted, delivering() as delivery:
        try:
            result = _solved(source, history, table, arguments)
        except InfeasibleError as error:
            _keep_proof(error, delivery, outputs, as_json)
            raise
        delivery.write(outputs, partial(_write_schedule, result, source))
        for path, writer in tables:
            delivery.write([path], partial(writer, result))
        try:
            _print(result, source, as_json, explain)
            _warn_if_all_rejected(result, source)
            _warn_if_over_capacity(result, source)
        finally:
            delivery.write(reports, partial(_write_report, result, source))
            _keep_spare_copy(result, delivery)
        if result.status == "interrupted":
            interrupted.set()


def _solved(
    source: Source, history: str | None, table: dict[str, Any], arguments: dict[str, Any]
) -> Result:
    if source.instance.past is None:
        return solve(source.instance, **arguments)
    from smvs_models.io.history import read_history

    from ..online.replan import plan_from_now

    earlier = None if history is None else read_history(history, **table)
    return plan_from_now(source.instance, earlier, **arguments)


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


def _keep_proof(
    error: InfeasibleError, delivery: Delivery, outputs: tuple[str, ...], as_json: bool
) -> None:
    """Put a proof that no schedule fits where the result's JSON would have gone."""
    if error.certificate is None:
        return
    paths = [path for path in outputs if suffix(path) == ".json"]
    delivery.write(paths, partial(write_result, error))
    if as_json:
        say_json(infeasibility_to_dict(error))


def _keep_spare_copy(result: Result, delivery: Delivery) -> None:
    """A lost file can be written again from the result's JSON, so make sure that there is one."""
    if not lost_outputs() or ".json" in map(suffix, delivery.written):
        return
    if path := spare_copy(partial(write_result, result)):
        say(f"The plan is kept in {path}. To go on from it, add --start {path}", err=True)


def _warn_if_over_capacity(result: Result, source: Source) -> None:
    """``--capacity`` sounds like a limit, but is a weight."""
    if not source.capacities:
        return
    instance = source.instance
    totals = (instance.data.totals(result.solution) + instance.base_loads).tolist()
    highest: dict[Any, float] = {}
    for kind, total in zip(instance.layout.resource_kinds, totals, strict=True):
        load = source.load_of(kind)
        highest[load] = max(highest.get(load, 0.0), total)
    over = [
        f"{load} reaches {amount(highest[load])} of {amount(capacity)}"
        for load, capacity in source.capacities.items()
        if highest.get(load, 0.0) > with_tolerance(capacity)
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


def _write_profiles(result: Result, path: str) -> None:
    from ..report.decisions import write_profiles

    write_profiles(result, path)


def _write_moves(result: Result, path: str) -> None:
    from ..report.decisions import write_moves

    write_moves(Estate(result.instance, result.solution), path)


def _write_report(answer: Any, source: Source, path: str) -> None:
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
    cls=Command,
    essentials={
        "--over": "What to vary.",
        "--resource": "The load whose maximum is varied.",
        "--values": "The limits to solve at.",
        **TABLE_ESSENTIALS,
        "--time-limit": "For the whole curve; 30 by default.",
        "--report": "Write a page or a workbook that explains it.",
    },
    epilog=options.methods_help(),
)
@options.file_argument
@click.option(
    "--over",
    type=click.Choice(["price", "max-load", "peak", "machines", "moves"]),
    help="What to vary. Default: the price of peaks and machines; max-load if none is paid for, "
    "or with --resource or --values.",
)
@click.option("--resource", metavar="COL", help="The load whose maximum is varied.")
@click.option(
    "--values",
    multiple=True,
    metavar="A,B|LOW..HIGH[:STEP]",
    help="The limits to solve at. Default: every step of the curve, or about nine machine counts. "
    "Repeatable.",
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
    values: tuple[str, ...],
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
    data = source.instance.data
    by_price = resource is None and not values and bool(data.peaks or data.fleet)
    varied: Any = (over or ("price" if by_price else "max-load")).replace("-", "_")
    if values:
        unit = None
        if varied == "max_load":
            name = find_limit(source.instance, varied, resource).resource
            units = set(source.units.values()) if name is None else {source.units.get(str(name))}
            unit = units.pop() if len(units) == 1 else None
        arguments["values"] = limit_values(
            ",".join(values), unit, whole=varied in ("machines", "moves")
        )
    with ending_early_on_interrupt(), delivering() as delivery:
        curve = frontier(source, over=varied, resource=resource, **arguments)
        delivery.write(outputs, partial(_write_points, curve))
        try:
            say_answer(curve, as_json)
        finally:
            delivery.write(reports, partial(_write_report, curve, source))


def _write_points(curve: Frontier | LimitFrontier, path: str) -> None:
    from ..report.frontier_files import write_points

    write_json(curve.to_dict(), path) if suffix(path) == ".json" else write_points(curve, path)


@click.command(
    cls=Command,
    essentials=TABLE_ESSENTIALS | {"--output": "Write the bound with its certificate."},
)
@options.file_argument
@options.search_option(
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
    with ending_early_on_interrupt(), delivering() as delivery:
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
            delivery.write(outputs, partial(write_json, document))
        if as_json:
            say_json(document)
        else:
            say(text_facts(bound._summary(), 13))
        if source.benchmark_value:
            say(source.benchmark_value.describe(bound.value), err=as_json)
