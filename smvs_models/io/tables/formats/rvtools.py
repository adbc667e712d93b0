"""The workbook that RVTools exports from vSphere: VMs in the sheet vInfo, and hosts in vHost."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ....base.arrays import Mask
from ....base.errors import InputError, warn
from ....base.names import Name, listing
from ....building.fleet import AllowedByClass
from ..cells.bad_rows import left_out
from ..cells.formulas import split_list
from ..cells.grid import Column, Grid
from ..cells.lookup import Names
from ..cells.spelling import YES, name_key
from ..options import TableOptions
from .layout import trimmed
from .stated_rules import ApartRule, Caution, StatedRules
from .workbook import read_workbook, sheet_titles

#: A common planning figure for servers of mixed use.
_USUAL_VCPUS_PER_CORE = 4.0
#: The columns that are read, and the further headers that versions of RVTools give them.
_VM_HEADERS = {
    "VM": ("vInfoVMName", "VM Name"),
    "CPUs": ("vInfoCPUs",),
    "Memory": ("vInfoMemory", "Memory MiB", "Memory MB"),
    "Host": ("vInfoHost",),
    "Cluster": ("vInfoCluster",),
    "Datacenter": ("vInfoDataCenter",),
    "Powerstate": ("vInfoPowerstate",),
    "Template": ("vInfoTemplate",),
}
_HOST_HEADERS = {
    "Host": ("vHostName",),
    "# Cores": ("vHostNumCpuCores",),
    "# Memory": ("vHostMemorySize", "# Memory MiB", "# Memory MB"),
    "Cluster": ("vHostCluster",),
    "Datacenter": ("vHostDatacenter",),
}
_MEMORY = ("Memory", "# Memory")
_GROUPED_DIGITS = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})+")
#: Together, these tell one cluster from another of the same name.
_CLUSTER_COLUMNS = ("VI SDK Server", "Datacenter", "Cluster")


def is_rvtools(content: bytes, options: TableOptions) -> bool:
    """Tell whether a workbook is from RVTools, and no single sheet of it is asked for."""
    return options.sheet is None and all(_title(content, sheet) for sheet in ("vInfo", "vHost"))


def read_rvtools(content: bytes, options: TableOptions) -> tuple[Grid, TableOptions, StatedRules]:
    """Return the running VMs, the options with the format's own defaults, and the DRS rules."""
    vms = _sheet(content, "vInfo", _VM_HEADERS, ["VM", "CPUs", "Memory", "Host"], options)
    vms = left_out(vms, _marked(vms, "Template", YES.__contains__), "as templates")
    vms = left_out(vms, _marked(vms, "SRM Placeholder", YES.__contains__), "as placeholders")
    vms = left_out(vms, _marked(vms, "Powerstate", _is_off), "as not powered on")
    if not len(vms.row_numbers):
        raise InputError("The sheet vInfo lists no VM that is powered on.")
    options = replace(options, loads=options.loads or ("CPUs", "Memory"))
    if options.id is None:
        vms, options = _with_names(vms), replace(options, id="VM")
    rules = _cluster_rules(vms)
    if options.machines is not None:
        return vms.noting("RVTools"), options, rules
    hosts = _sheet(content, "vHost", _HOST_HEADERS, ["Host", "# Cores", "# Memory"], options)
    if not options.allowed:
        rules = replace(rules, allowed=_within_clusters(vms, hosts))
        vms = vms.noting("each VM stays in its cluster")
    closed = _marked(hosts, "in Maintenance Mode", YES.__contains__)
    options = replace(
        options,
        vcpus_per_core=None,
        machines=left_out(hosts, closed, "as in maintenance mode"),
        machine_loads=(*_host_limits(options), *options.machine_loads),
        current="Host" if options.current is None else options.current,
    )
    return vms.noting("RVTools"), options, rules


def _title(content: bytes, sheet: str) -> str | None:
    spellings = (sheet.lower(), f"tab{sheet.lower()}")
    return next((title for title in sheet_titles(content) if title.lower() in spellings), None)


def _sheet(
    content: bytes,
    sheet: str,
    spellings: dict[str, tuple[str, ...]],
    needed: Sequence[str],
    options: TableOptions,
) -> Grid:
    """Read a sheet, and give its columns their usual headers and their units."""
    settings = TableOptions(
        sheet=_title(content, sheet), loads=tuple(needed), decimal=options.decimal
    )
    grid = trimmed(read_workbook(content, settings))
    usual = {name_key(each): key for key, others in spellings.items() for each in (key, *others)}
    columns = []
    for column in grid.columns:
        header = usual.get(name_key(column.name), column.header)
        is_free = header == column.name or all(header != other.name for other in grid.columns)
        renamed = replace(column, header=header) if is_free else column
        columns.append(_in_mebibytes(renamed) if renamed.name in _MEMORY else renamed)
    names = Names([column.name for column in columns])
    for header in needed:
        names.one(header, f"Sheet {sheet}")
    return replace(grid, columns=columns)


def _in_mebibytes(column: Column) -> Column:
    """Sizes are whole numbers, so in a text such as 8.192 the mark separates thousands."""
    cells = [
        re.sub("[.,]", "", cell) if type(cell) is str and _GROUPED_DIGITS.fullmatch(cell) else cell
        for cell in column.cells
    ]
    if cells != list(column.cells):
        column = Column.of(column.header, column.position, cells)
    return replace(column, unit_text="MiB")


def _texts(grid: Grid, header: str) -> list[str]:
    """Return a column's cells, which are empty if the sheet lacks it."""
    found = (column.texts for column in grid.columns if column.name.lower() == header.lower())
    return next(found, [""] * len(grid.row_numbers))


def _marked(grid: Grid, header: str, test: Callable[[str], bool]) -> Mask:
    return np.array([test(text.casefold()) for text in _texts(grid, header)], dtype=bool)


def _is_off(state: str) -> bool:
    return state.replace(" ", "") in ("poweredoff", "suspended")


def _with_names(vms: Grid) -> Grid:
    """VMs in different folders may have one name, and are then told apart by their row."""
    names = _texts(vms, "VM")
    uses = Counter(names)
    pairs = zip(names, vms.row_names(), strict=True)
    distinct = [f"{name} ({row})" if name and uses[name] > 1 else name for name, row in pairs]
    columns = [Column.of("VM", c.position, distinct) if c.name == "VM" else c for c in vms.columns]
    return replace(vms, columns=columns)


def _host_limits(options: TableOptions) -> list[str]:
    given = {entry.partition("=")[0].strip().lower() for entry in options.machine_loads}
    ratio = _USUAL_VCPUS_PER_CORE if options.vcpus_per_core is None else options.vcpus_per_core
    limits = {"CPUs": f"# Cores*{ratio:.12g}", "Memory": "# Memory"}
    loads = Names([part.partition("=")[0] for entry in options.loads for part in split_list(entry)])
    wanted = [load for load in limits if loads.matching(load) and load.lower() not in given]
    if "CPUs" in wanted and options.vcpus_per_core is None:
        warn(
            f"Each core of a host is taken to carry {ratio:g} vCPUs. Set your own ratio with "
            "--vcpus-per-core."
        )
    # The column Speed is in MHz, and divides no load.
    return ["speed=1", *(f"{load}={limits[load]}" for load in wanted)]


def _clusters(grid: Grid, headers: Sequence[str]) -> list[tuple[str, ...]]:
    return list(zip(*(_texts(grid, header) for header in headers), strict=True))


def _within_clusters(vms: Grid, hosts: Grid) -> AllowedByClass:
    """A VM is of its host's cluster. If that is not known, it may go anywhere."""
    of_hosts = _clusters(hosts, _CLUSTER_COLUMNS)
    numbers = {cluster: number for number, cluster in enumerate(dict.fromkeys(of_hosts), 1)}
    allowed = np.zeros((len(numbers) + 1, int(hosts.row_numbers.max(initial=0))), dtype=bool)
    allowed[0] = allowed[[numbers[each] for each in of_hosts], hosts.row_numbers - 1] = True
    by_host = dict(zip(_texts(hosts, "Host"), of_hosts, strict=True))
    pairs = zip(_texts(vms, "Host"), _clusters(vms, _CLUSTER_COLUMNS), strict=True)
    classes = np.zeros(vms.row_numbers.max(), dtype=np.int64)
    classes[vms.row_numbers - 1] = [numbers.get(by_host.get(host, own), 0) for host, own in pairs]
    return AllowedByClass(classes, allowed)


def _cluster_rules(vms: Grid) -> StatedRules:
    """Each VM lists the kinds of its rules in one cell, and their names in another."""
    members, others = defaultdict(list), defaultdict(list)
    cells = (_texts(vms, header) for header in ("Cluster rule(s)", "Cluster rule name(s)"))
    rows = zip(vms.row_numbers.tolist(), _clusters(vms, _CLUSTER_COLUMNS), *cells, strict=True)
    for number, cluster, kinds, names in rows:
        for kind, name in _rules(kinds, names):
            if re.fullmatch(r"anti.?affinity", kind, re.IGNORECASE):
                members[cluster, name].append(number - 1)
            else:
                others[name].append(number - 1)

    def text(vm_names: Sequence[Name]) -> str:
        return (
            "Of the cluster rules, only anti-affinity between VMs is modelled, and not "
            f"{listing(others, most=4)}. So --pinned should cover {listing(vm_names, most=3)}."
        )

    return StatedRules(
        apart=[ApartRule(name, None, jobs) for (_, name), jobs in members.items()],
        cautions=[Caution(sorted(set().union(*others.values())), text)],
    )


def _rules(kinds: str, names: str) -> list[tuple[str, str]]:
    """One kind may be stated for all names. Where the lists do not pair up, no kind is known."""
    each_kind, each_name = (re.findall(r"[^,;\s](?:[^,;]*[^,;\s])?", t) for t in (kinds, names))
    if len(each_kind) != len(each_name):
        only = each_kind[0] if len(set(each_kind)) == 1 and each_name else ""
        return [(only, name) for name in each_name or each_kind]
    return list(zip(each_kind, each_name, strict=True))
