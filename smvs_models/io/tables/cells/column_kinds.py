"""What a column's header and first cells suggest that it holds."""

import re
from collections.abc import Callable
from functools import cache
from itertools import filterfalse, islice

import numpy as np

from ....base.arrays import Floats
from ....intervals.times import is_date, is_time_of_day, is_zone, means_no_time
from .grid import Column
from .spelling import word_key
from .thresholds import THRESHOLDS

_OWNERS = (
    "job|session|user|task|vm|pod|order|transaction|station|meter|customer|account|instance|host"
    "|machine|node|device|group|project|site|event|row|item|process|charger|connector|array"
    "|data|house|household|home|building|client|tenant|vehicle|car|server|sensor|ticket|request"
)
_NAMES = {
    "identifier": rf"(.* )?(id|uid|gid|pid|uuid|guid)|id .*|({_OWNERS})id|job ?id ?raw",
    "job id": r"job ?id( ?raw)?",
    "code": r"(.* )?(id|no|nr|number|index)|",
    # Numbers under these headers may say whose a row is, or be hours on a machine.
    "owner": r"user|vm|pod|station|meter|customer|account|host|device|site|charger|session"
    r"|house|household|home|building|client|tenant|vehicle|sensor",
    "label": r"(.* )?(no|nr|num|number|index|code|zip|postcode|port|connector|prio(r|rity)?|version"
    r"|status|latitude|longitude|lat|lon|weekend|event|ticket|serial|key|ref|reference|sku|phone"
    rf"|zone|region|type|class|category|rank)|({_OWNERS})(no|nr|num|number)",
    # Certainly a point in time, and no amount of it.
    "instant": r"(.* )?(time ?stamp|epoch|date ?time|date|at|deadline|unix ?time)( (utc|m?s))?"
    r"|minute|hour|year|weekday|(minute|hour|day|time) of (the )?(day|week|month|year)",
    # Perhaps a point in time; but a plant may have a day shift, or a work centre called Finish.
    "start": r"(start(ed)?|begin|submit(ted)?|arrival|creat(ion|ed)|scheduled|eligible) ?(time)?",
    "end": r"(end(ed)?|finish|stop|departure|deletion|deleted) ?(time)?",
    "period": r"time|t|ts|second|day|week|month|quarter|period|slot|step|interval|clock",
    "clock": r"from|to|on|off|until|in|out|von|bis|beginn|ende|(uhr|start|end)zeit|heure|hora"
    r"|.*\b(start|end|stop|arriv|depart|begin|finish|due|submit)(s|e|es|al|ure|ed)?\b.*",
    "time": r"(.* )?(time|date|timestamp|duration|at)",
    "duration": r"(.* )?(duration|elapsed|run ?time|wall ?time|time ?limit|time left|age|dauer"
    r"|durée|total ?cpu)( (raw|time|h|hours|min|minutes|s|seconds))?|hours|minutes|seconds",
    # What schedulers report about a job beside its resources.
    "accounting": r"elapsed( raw)?|time ?limit( raw)?|time left|cpu ?time( raw)?|total ?cpu|age"
    r"|suspended",
    "report": r"restarts|(derived )?exit ?code",
    "namespace": r"(k8s |kubernetes )?(namespace|ns)( name)?",
    # Two jobs may have one name if they differ in one of these.
    "scope": r"(cluster|project|resource ?group|data ?cent(er|re)|subscription)( name| id)?",
    "machine type": r"(instance|machine|vm|node|server) ?(type|size)( name)?|api ?name"
    r"|(arm ?)?sku( ?name)?|flavou?r|shape",
    "pod": r"(pod|namespace|container)( name)?",
    "memory": r".*(mem|rss|\bram\b|disk|storage|bytes|swap|vm ?size).*",
    "processor": r".*(cpu|gpu|core).*",
    "resource": r".*(cpu|gpu|core|mem|\bram\b|disk|storage|node|kw|energy|power|load|demand).*",
    "energy": r".*(energ|consum|usage|verbrauch|verbruik|delivered|charged).*",
    "price": r"(.* )?(price|fee|cost|revenue|profit|preis|kosten|prix)s?( .*)?",
    "money": r".*(price|rate|fee|margin|revenue|profit|value|cost|penalt|eur|usd|gbp|tariff).*",
}


def called(column: Column, *kinds: str) -> bool:
    """Tell whether the header is one that columns of any of these kinds have."""
    return _pattern(kinds).fullmatch(column.words) is not None


def is_named(name: str, *kinds: str) -> bool:
    """Do as `called` for a name that is no column's."""
    return _pattern(kinds).fullmatch(word_key(name)) is not None


def first_texts(column: Column) -> list[str]:
    """Return the first cells that say something."""
    if column.values is not None:
        return []
    opening = list(filterfalse(means_no_time, column.opening().texts))
    return opening or list(islice(filterfalse(means_no_time, column.texts), 100))


def holds_dates(column: Column) -> bool:
    """Tell whether the cells are dates, with or without a time of day."""
    return _mostly(column, is_date)


def holds_days(column: Column) -> bool:
    """Tell whether the cells are dates alone. A workbook stores those as midnight."""
    timed = re.compile(r"\d:\d|\dT\d|\d ?[ap]m\b", re.IGNORECASE)
    midnight = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$")
    return holds_dates(column) and not any(
        timed.search(midnight.sub("", text)) for text in column.texts
    )


def holds_times_of_day(column: Column) -> bool:
    """Tell whether the cells are spelled as times of day; durations may be too."""
    return _mostly(column, is_time_of_day)


def holds_zones(column: Column) -> bool:
    """Tell whether the cells name time zones."""
    return _mostly(column, lambda text: not text[0].isdigit() and is_zone(text))


def holds_codes(column: Column) -> bool:
    """Tell whether the numbers have leading zeros, as 007 has."""
    return any(re.fullmatch(r"0\d+", cell.strip()) for cell in column.sample[:100])


def unix_unit(values: Floats) -> float | None:
    """Return how many of these numbers make a second, if they look like times since 1970."""
    earliest, latest = THRESHOLDS.unix_seconds
    first = values[: THRESHOLDS.first_values]
    first = first[np.isfinite(first)]
    if not len(first) or first.min() < earliest or first.max() >= 1.1 * first.min():
        return None
    for per_second in (1.0, 1e3, 1e6, 1e9):
        seconds = first / per_second
        # Sizes in bytes can be as large, but are round.
        if earliest <= seconds[0] < latest and (seconds % 2**20).any():
            return per_second if (seconds % 1e7).any() else None
    return None


def counts_evenly(values: Floats) -> bool:
    """Tell whether the numbers never fall, and rise at least twice by one and the same step."""
    steps = np.diff(values[: THRESHOLDS.first_values])
    rises = steps[steps != 0]
    return len(rises) > 1 and bool(rises[0] > 0 and np.allclose(rises, rises[0]))


def looks_like_serial_numbers(values: Floats) -> bool:
    """Tell whether the numbers count the rows, or are large, all different and close together."""
    first = values[: THRESHOLDS.first_values]
    if len(first) < 3 or (first[0] < 1000 and first[1] - first[0] != 1) or (first % 1).any():
        return False
    if len(first) > 5 and (np.diff(first) == 1).all():
        return True
    close = first.min() >= 1000 and np.ptp(first) < min(100 * len(first), first.min() / 20)
    return bool(close and len(set(first.tolist())) == len(first) and (first % 10).any())


def looks_like_reference_numbers(values: Floats) -> bool:
    """Tell whether the numbers are long, whole, all different and not round, as tickets are."""
    first = values[: THRESHOLDS.first_values]
    if len(first) < 2 or not 10_000 <= first.min() <= first.max() < 10 * first.min():
        return False
    round_ = (first % 10 == 0) | (first % 256 == 0)
    return not (first % 1).any() and len(set(first.tolist())) == len(first) > 2 * round_.sum()


@cache
def _pattern(kinds: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile("|".join(_NAMES[kind] for kind in kinds))


def _mostly(column: Column, test: Callable[[str], bool]) -> bool:
    texts = first_texts(column)
    return 2 * sum(map(test, texts)) > len(texts)
