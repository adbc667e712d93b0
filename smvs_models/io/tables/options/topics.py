"""Every table option, declared once, under the heading that it has in the help and the manual.

A field gives the flag, the keyword of `read`, the key in a config file and the row in
docs/table-options.md, which ``make docs`` writes.
"""

# ruff: noqa: RUF009  `option` returns a dataclass field, whose default is immutable.

from dataclasses import dataclass
from typing import Any

from . import values
from .declaration import Mentions, Need, option
from .values import Pairs

_WINDOW = Need(
    "a window to move in: give --start-time, --end-time and --duration",
    lambda given: given.end_time and given.duration,
)
_DATES = Need(
    "dates: give --start-time, or --time for a row per job and time",
    lambda given: given.start_time or given.time or given.jobs_in_columns,
)
_TARIFF = Need("--tariff", lambda given: given.tariff)
_SITE = Need(
    "--tariff, --base-load or --generation",
    lambda given: given.tariff or given.base_load or given.generation,
)
_MACHINES = Need("--machines", lambda given: given.machines is not None)
_CURRENT = Need("--current COL, which says where each job is now", lambda given: given.current)


@dataclass(frozen=True, kw_only=True)
class Jobs:
    """Jobs and their loads."""

    config: Any = option(
        values.FILE,
        "FILE.toml",
        "Take table options from a file; those on the command line go first.",
    )
    id: str | None = option(
        values.NAME,
        "COL",
        "Job names. Default: id, job or name; failing those, the leftmost text.",
        details="With `--id ''`, the jobs are numbered from 0. Where options such as `--where` "
        "leave rows out, unnamed jobs are called after their row in the file, such as `row 5`.",
        mentions=Mentions.LABELS,
    )
    loads: tuple[str, ...] = option(
        values.FORMULAS,
        "A,B",
        "Load columns: names, globs (`t*`), a range `FIRST..LAST`, or a formula such as "
        "`kW=kWh/hours`. Default: all remaining columns of numbers.",
        mentions=Mentions.FORMULAS,
    )
    mandatory: str | None = option(
        values.NAME,
        "COL",
        "Jobs that must be accepted: a yes/no column, or a condition such as `qos=LS`. "
        "Default: a column called mandatory.",
        mentions=Mentions.LABELS,
    )
    where: tuple[str, ...] = option(
        values.CONDITIONS,
        "CONDITION",
        "Keep only the rows that meet it: `state=on`, `'memory>=2Gi'`.",
        details="A row must meet all the conditions.",
        mentions=Mentions.FORMULAS,
    )
    sample: int | None = option(
        values.COUNT,
        "N",
        "Keep only N jobs, evenly spread over the table.",
        details="They are taken from the rows that `--where` keeps.",
    )
    unit: Pairs = option(
        values.UNITS, "COL=UNIT", "The unit of a column or a load whose header states none."
    )
    time: str | None = option(
        values.TIME_COLUMNS,
        "COL[,COL]",
        "The table has a row for each job and this time.",
        mentions=Mentions.FORMULAS,
    )
    jobs_in_columns: bool = option(
        values.SWITCH,
        "",
        "Each job is a column, as in meter exports.",
        details="The header names the jobs. The first column names the rows, which then play the "
        "part of columns.",
    )


@dataclass(frozen=True, kw_only=True)
class Rejection:
    """What rejecting a job costs."""

    cost: str | None = option(
        values.SUM,
        "COL",
        "Each job's cost if rejected: a column or a formula. "
        "Default: a column called cost or penalty.",
        details="With `--cost ''`, no column is a cost, whatever it is called.",
        mentions=Mentions.FORMULAS,
    )
    cost_rate: float | None = option(
        values.AMOUNT,
        "X",
        "Cost = X × the job's mean weighted load. With times, also × its duration: in "
        "hours for dates and clock times, else in the unit of the time columns.",
    )
    group: Pairs = option(
        values.FEES,
        "COL=FEE",
        "Group jobs by COL, and charge each group that loses any: an amount or a column.",
        mentions=Mentions.LABELS,
    )
    bundle: Pairs = option(
        values.FEES,
        "COL=FEE",
        "As `--group`, but charge only a group that loses every job.",
        mentions=Mentions.LABELS,
    )
    tiers: Pairs = option(
        values.TIERS,
        "SIZE=PRICES",
        "Price the rejected total of a column or formula in tiers: `kWh=0.08,300:0.06` "
        "is 0.08 each, and 0.06 from 300 on.",
        mentions=Mentions.FORMULAS,
    )
    currency: str | None = option(values.NAME, "SYMBOL", "What money is counted in, for reports.")


@dataclass(frozen=True, kw_only=True)
class LoadPrices:
    """Maximum loads, and what load costs."""

    max_load: Pairs = option(
        values.LIMITS,
        "COL=C",
        "A hard maximum, on each machine if there are several; C alone is for all loads. The peak "
        "is then paid for only if a weight, a price, `--billing` or a tariff says so.",
        details="C may have a unit. COL may be a glob such as `t*` or a range such as "
        "`08:00..17:00`.",
        mentions=Mentions.FORMULAS,
    )
    peak_price: float | None = option(
        values.AMOUNT,
        "X",
        "The price of one unit of peak. Unlike `--weight`, it leaves `--cost-rate` alone.",
    )
    weight: Pairs = option(
        values.AMOUNTS,
        "COL=W",
        "One unit of this load counts for W in the peak; 1 by default.",
        details="COL may be a glob or a range.",
        mentions=Mentions.FORMULAS,
    )
    capacity: Pairs = option(
        values.QUANTITIES,
        "COL=C",
        "A weight of 1/C, not a limit: for that, use `--max-load`. C may have a unit: `8Gi`.",
        details="It multiplies any `--weight`.",
        mentions=Mentions.FORMULAS,
    )
    billing: str | None = option(
        values.one_of("day", "month"),
        "day|month",
        "Pay for a peak in each local day or month.",
        needs=_DATES,
    )
    peak_floor: Pairs = option(
        values.LIMITS,
        "[NAME=]X",
        "A level of the peak that is paid for anyway, in every billing period. NAME picks one "
        "demand charge.",
        details="Under a tariff, a plain number is in kW.",
    )


@dataclass(frozen=True, kw_only=True)
class Times:
    """Times, windows and alternatives."""

    start_time: str | None = option(
        values.TIME_COLUMNS,
        "COL",
        "When each job starts: numbers or date-times. `DATE,TIME` joins two columns.",
        mentions=Mentions.FORMULAS,
    )
    end_time: str | None = option(
        values.TIME_COLUMNS,
        "COL",
        "When each job ends; empty if it is still running.",
        mentions=Mentions.FORMULAS,
    )
    duration: str | None = option(
        values.LENGTH,
        "X",
        "How long each job runs: a column or a formula. With `--end-time` too, it may run anywhere "
        "in that window. A plain number is in hours for dates and clock times, else in the unit "
        "of the start.",
        mentions=Mentions.FORMULAS,
    )
    step: str | None = option(
        values.LENGTH,
        "S",
        "A job starts at its earliest time plus a multiple of S. Default: `15min` for "
        "dates, 1 for numbers.",
        details="Between dates, a plain number is in hours.",
        needs=_WINDOW,
    )
    on_clock: bool = option(
        values.SWITCH,
        "",
        "A job starts at its earliest time, or on a later step of the clock.",
        needs=_WINDOW,
    )
    flexible: bool = option(
        values.SWITCH,
        "",
        "A job needs `--duration` at full load, and may take it in any steps of its window, at any "
        "share of its load.",
        needs=_WINDOW,
    )
    flexible_where: str | None = option(
        values.NAME,
        "CONDITION",
        "As `--flexible`, for the jobs that meet the condition. The others stay whole.",
        mentions=Mentions.FORMULAS,
        needs=_WINDOW,
    )
    partial: bool = option(
        values.SWITCH,
        "",
        "A flexible job may get part of its need. The missing share costs that share of its cost.",
        needs=Need(
            "--flexible or --flexible-where", lambda given: given.flexible or given.flexible_where
        ),
    )
    delay_cost: str | None = option(
        values.SUM,
        "X",
        "What each hour of delay costs, or each unit if the times are numbers: a number, a column "
        "or a formula. Default: 0.",
        mentions=Mentions.FORMULAS,
        needs=_WINDOW,
    )
    now: Any = option(
        values.TIME,
        "TIME",
        "Plan nothing before this time. The objective and the profiles cover the past too.",
        needs=Need(
            "--start-time, and cannot go with --machines or --together",
            lambda given: given.start_time and given.machines is None and not given.together,
        ),
    )
    done: Any = option(
        values.RENEWED_FILE,
        "PROFILES.csv",
        "What has happened before `--now`, as `--profiles` writes it. The two may be one file.",
        needs=Need("--now", lambda given: given.now is not None),
    )
    mode: str | None = option(
        values.NAME,
        "COL",
        "Rows with one job name are its alternatives, named by COL.",
        mentions=Mentions.LABELS,
        needs=Need("jobs in rows, not --jobs-in-columns", lambda given: not given.jobs_in_columns),
    )
    mode_cost: str | None = option(
        values.SUM,
        "COL",
        "What it costs to run that alternative: a column or a formula.",
        mentions=Mentions.FORMULAS,
        needs=Need("--mode COL, which names each job's alternatives", lambda given: given.mode),
    )


@dataclass(frozen=True, kw_only=True)
class Site:
    """A tariff, and the rest of the site."""

    tariff: tuple[Any, ...] | None = option(
        values.FILES,
        "FILE",
        "Demand charges and energy prices: an OpenEI URDB record, a table of rates, or prices by "
        "date. Several add up.",
        details="`FILE#LABEL` picks one of several records.",
        needs=_DATES,
    )
    metered: str | None = option(
        values.NAME,
        "COL",
        "The load that is on the site's meter, if there are several.",
        needs=_SITE,
    )
    demand_window: str | None = option(
        values.LENGTH,
        "S",
        "Demand is the mean load over S. Default: the tariff's own window, else `15min`.",
        needs=_TARIFF,
    )
    base_load: tuple[Any, ...] | None = option(
        values.FILES,
        "FILE",
        "The site's other load: times, and readings in kW or kWh an interval. Negative is export.",
        needs=_DATES,
    )
    base_column: tuple[str, ...] = option(
        values.FORMULAS,
        "COL",
        "The column of `--base-load` that holds the readings, or a formula.",
        details="Give one for all files, or one for each.",
        needs=Need("--base-load", lambda given: given.base_load),
    )
    generation: tuple[Any, ...] | None = option(
        values.FILES, "FILE", "As `--base-load`, but subtracted, as solar power is.", needs=_DATES
    )
    generation_column: tuple[str, ...] = option(
        values.FORMULAS,
        "COL",
        "As `--base-column`, for `--generation`: `'yield*80kW'`.",
        needs=Need("--generation", lambda given: given.generation),
    )
    export_price: tuple[float, str] | None = option(
        values.SIGNED_QUANTITY,
        "X",
        "What an exported kWh earns. Default: the tariff's sell rate, else 0.",
        details="It is never more than an imported one costs at that time.",
        needs=_TARIFF,
    )
    series_timezone: str | None = option(
        values.NAME,
        "ZONE",
        "The zone of unmarked times in readings and prices, where it is not the jobs'.",
        needs=_SITE,
    )


@dataclass(frozen=True, kw_only=True)
class Machines:
    """Machines."""

    machines: Any = option(
        values.COUNT_OR_FILE,
        "N|FILE",
        "N identical machines, or a table with a row for each: columns named like loads are its "
        "maximums, and count and speed are optional. `FILE#SHEET` picks a sheet.",
        details="N or a count may be `inf`, for as many as it takes.",
    )
    machine_loads: tuple[str, ...] = option(
        values.FORMULAS,
        "LOAD=COL",
        "Take a maximum from another column or a formula: `gpu_milli=gpu*1000`.",
        details="`count` and `speed` can be given in the same way.",
        needs=_MACHINES,
    )
    machine_where: tuple[str, ...] = option(
        values.CONDITIONS, "CONDITION", "As `--where`, for the machines.", needs=_MACHINES
    )
    machine_sample: int | None = option(
        values.COUNT, "N", "As `--sample`, for the machines.", needs=_MACHINES
    )
    allowed: Pairs = option(
        values.TEXTS,
        "COL=MACHINE_COL",
        "A job's cell in the first column lists the values that its machine may have "
        "in the second: `gpu_spec=model`.",
        details="`a,b` means either, `a&b` both, and pairs such as `disk=ssd,zone=a` must all "
        "hold. An empty cell allows every machine.",
        mentions=Mentions.LABELS,
        needs=_MACHINES,
    )
    shared: tuple[str, ...] = option(
        values.NAMES,
        "COL",
        "A load whose maximum and peak are on the total of all machines, as for a site's power.",
        needs=_MACHINES,
    )


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """Machine costs, present places and groups."""

    machine_cost: str | None = option(
        values.SUM,
        "X",
        "What each machine costs if it runs any job: a number, or a column or formula of the "
        "machines' table.",
        needs=_MACHINES,
    )
    price_list: Any = option(
        values.FILE,
        "FILE",
        "Look up each machine's cost by its instance type. `--machine-cost` then refers to this "
        "table, and defaults to its only column of prices.",
        needs=_MACHINES,
    )
    vcpus_per_core: float | None = option(
        values.AMOUNT,
        "X",
        "How many vCPUs each core of a host carries, in an RVTools workbook. Default: 4.",
        # The reader of such a workbook uses the option up.
        needs=Need("an RVTools workbook, with no --sheet or --machines", lambda given: False),
    )
    current: str | None = option(
        values.NAME,
        "COL",
        "The machine that each job is on now; empty for a new job.",
        details="A job on a machine that is not in the table must move.",
        mentions=Mentions.LABELS,
        needs=_MACHINES,
    )
    move_cost: str | None = option(
        values.SUM,
        "X",
        "What it costs to move a job: a number, a column or a formula. Default: 0.",
        mentions=Mentions.FORMULAS,
        needs=_CURRENT,
    )
    max_moves: int | None = option(values.WHOLE, "N", "Move at most N jobs.", needs=_CURRENT)
    pinned: str | None = option(
        values.NAME,
        "CONDITION",
        "Jobs that stay where they are: a yes/no column, or a condition.",
        mentions=Mentions.FORMULAS,
        needs=_CURRENT,
    )
    apart: Pairs = option(
        values.NAMES_OR_PAIRS,
        "COL[=ZONE]",
        "Jobs that share a value of COL never share a machine, or a value of the machines' column "
        "ZONE.",
        details="A cell may list several values, with bars between them.",
        mentions=Mentions.LABELS,
        needs=_MACHINES,
    )
    together: str | None = option(
        values.NAME,
        "COL",
        "Jobs that share a value of COL are all accepted or all rejected.",
        mentions=Mentions.LABELS,
    )


@dataclass(frozen=True, kw_only=True)
class Notation:
    """How the file is written."""

    skip_bad_rows: bool = option(
        values.SWITCH,
        "",
        "Leave out and count rows that cannot be read.",
        details="These *bad rows* have a bad number, time or flag, no name, or too many or too few "
        "cells.",
    )
    negative: str | None = option(
        values.one_of("zero", "error"),
        "zero|error",
        "What a negative load is, such as solar export. Default: an error.",
    )
    sheet: str | None = option(
        values.NAME,
        "NAME",
        "The sheet of a workbook, by name or number from 1.",
        details="It is needed if several sheets hold tables.",
    )
    header_row: int | None = option(
        values.ROW,
        "N",
        "The header's row, if it is not found or is made of numbers.",
        details="With 0 there is none, and the columns are called 1, 2 and so on.",
    )
    totals: str | None = option(
        values.one_of("drop", "keep"),
        "drop|keep",
        "What to do with rows that look like totals.",
        details="It is needed if a row is called a total but is not the sum.",
    )
    delimiter: str | None = option(
        values.DELIMITER,
        "CHAR",
        "What separates the cells, if it is not found.",
        details="`tab` and `space` are understood.",
    )
    decimal: str | None = option(
        values.DECIMAL_MARK, "point|comma", "The decimal mark, where `1,234` is unclear."
    )
    encoding: str | None = option(
        values.NAME,
        "NAME",
        "The text's encoding, such as `cp1250`.",
        details="A code page that is guessed comes with a warning.",
    )
    day_first: bool | None = option(
        values.EITHER,
        "",
        "How to read `01/02/2024`, where no other date shows the order.",
        details="In Python, write `day_first=True` or `False`.",
        opposite="month_first",
    )
    timezone: str | None = option(
        values.NAME,
        "ZONE",
        "The zone of times without one: `Europe/Paris`.",
        details="It is needed if only some times carry a zone, and it makes local times follow "
        "daylight saving.",
    )
    excel_dates: bool = option(
        values.SWITCH,
        "",
        "Times such as `45352.5` are Excel dates, and not plain numbers.",
    )
    benchmark: str | None = option(
        values.NAME,
        "KIND",
        "Read a published file as the problem it is: knapsack, temporal-knapsack, "
        "set-union-knapsack, multiple-choice-knapsack, assignment, unrelated-machines, "
        "identical-machines, vector-packing, vm-placement or packing-with-conflicts.",
    )
    problem: int | None = option(values.POSITION, "K", "The problem in an OR-Library file, from 0.")
