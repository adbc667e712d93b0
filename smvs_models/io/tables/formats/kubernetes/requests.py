"""What a pod asks of its node, as the scheduler adds it up. Amounts are whole thousandths."""

import math
import re
from collections import Counter
from fractions import Fraction
from functools import lru_cache
from typing import Any

from .....base.errors import InputError

#: Its operators add amounts up (+) and take the larger of each (|). They drop those that are 0.
Resources = Counter[str]

_QUANTITY = re.compile(
    r"(\+?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d\d?)?)([KMGTPE]i|[numkMGTPE]?)", re.ASCII
)
_FACTORS = {
    prefix.strip(): Fraction(1000) ** power for power, prefix in enumerate("num kMGTPE", -3)
} | {f"{prefix}i": Fraction(1024) ** power for power, prefix in enumerate("KMGTPE", 1)}


def part(holder: Any, *keys: str) -> dict[str, Any]:
    """Return a nested object, which is empty if it is absent or null."""
    for key in keys:
        holder = holder.get(key) or {}
    return dict(holder.items())


def resources_in(amounts: dict[str, Any]) -> Resources:
    """Read quantities by resource. All but processors are rounded up to whole units."""
    return Counter({name: _thousandths(name, str(text)) for name, text in amounts.items()})


def is_sidecar(container: dict[str, Any]) -> bool:
    """Tell whether an init container goes on running beside the others."""
    return container.get("restartPolicy") == "Always"


def pod_requests(spec: dict[str, Any], status: dict[str, Any]) -> Resources:
    """Return the larger of what a pod needs to start and to run, its overhead, and one slot."""
    sidecars: Resources = Counter()
    starting: Resources = Counter()
    for container in spec.get("initContainers") or ():
        if is_sidecar(container):
            sidecars += _while_resized(container, status)
        else:
            starting |= sidecars + _requested(container)
    running = sum((_while_resized(each, status) for each in spec["containers"]), sidecars)
    total = _with_pod_level(running | starting, spec)
    return total + resources_in(part(spec, "overhead")) + resources_in({"pods": 1})


@lru_cache(maxsize=4096)
def _thousandths(name: str, text: str) -> int:
    found = _QUANTITY.fullmatch(text.strip())
    if found is None:
        raise InputError(f"{name:.60} is {text!r:.40}, which is no quantity such as 500m or 2Gi.")
    amount = Fraction(found[1]) * _FACTORS[found[2]]
    return math.ceil(1000 * amount) if name == "cpu" else 1000 * math.ceil(amount)


def _requested(container: dict[str, Any]) -> Resources:
    """A limit stands in for a request that is missing, but not for one of 0."""
    stated = part(container, "resources")
    return resources_in(part(stated, "limits") | part(stated, "requests"))


def _while_resized(container: dict[str, Any], status: dict[str, Any]) -> Resources:
    wanted = _requested(container)
    for key in ("containerStatuses", "initContainerStatuses"):
        for state in status.get(key) or ():
            if state.get("name") == container.get("name") and state.get("resources"):
                held = resources_in(part(state, "resources", "requests"))
                held |= resources_in(part(state, "allocatedResources"))
                return held if _is_resize_infeasible(status) else wanted | held
    return wanted


def _is_resize_infeasible(status: dict[str, Any]) -> bool:
    reasons = {each.get("type"): each.get("reason") for each in status.get("conditions") or ()}
    return "Infeasible" in (status.get("resize"), reasons.get("PodResizePending"))


def _with_pod_level(of_containers: Resources, spec: dict[str, Any]) -> Resources:
    """The pod's own request replaces its containers'. Its limit does if they state nothing."""
    containers = (*spec["containers"], *(spec.get("initContainers") or ()))
    limits = part(spec, "resources", "limits")
    for container in containers if limits else ():
        limits = {name: limits[name] for name in limits.keys() - _requested(container).keys()}
    for name, amount in resources_in(limits | part(spec, "resources", "requests")).items():
        if name in ("cpu", "memory") or name.startswith("hugepages-"):
            of_containers[name] = amount
    return of_containers
