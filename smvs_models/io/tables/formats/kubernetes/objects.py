"""Pods and nodes, with as much of them as the scheduler looks at."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from .....base.errors import InputError
from .requests import Resources, is_sidecar, part, pod_requests, resources_in
from .selectors import NAME_FIELD, Selector, Taint, Toleration, selector_in

Parsed = TypeVar("Parsed")

_REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
_DISKS = {
    "persistentVolumeClaim",
    "ephemeral",
    "awsElasticBlockStore",
    "gcePersistentDisk",
    "azureDisk",
}
_CORDON = Taint("node.kubernetes.io/unschedulable", "", "NoSchedule")


class AntiAffinity(NamedTuple):
    """A pod never shares a value of the nodes' label ``topology`` with the pods that it selects."""

    topology: str
    pods: Selector
    namespaces: tuple[str, ...]
    namespace_selector: Selector | None


class HostPort(NamedTuple):
    """A port that a pod holds on its node. With no address, it holds it on all."""

    port: str
    address: str


class NodeChoice(NamedTuple):
    """A node must meet one of the ``terms``, and have no taint that is not tolerated."""

    terms: tuple[Selector, ...]
    tolerations: tuple[Toleration, ...]


@dataclass(frozen=True)
class Pod:
    """``kind`` and ``owner`` are its controller's. ``unmodelled`` names its further rules."""

    name: str
    namespace: str
    labels: dict[str, str]
    kind: str
    owner: str
    phase: str
    node: str
    priority: int
    is_static: bool
    is_gated: bool
    requests: Resources
    choice: NodeChoice
    anti_affinities: tuple[AntiAffinity, ...]
    host_ports: tuple[HostPort, ...]
    unmodelled: tuple[str, ...]

    @property
    def is_daemon(self) -> bool:
        return self.kind == "DaemonSet"


@dataclass(frozen=True)
class Node:
    """A cordon is among its taints."""

    name: str
    labels: dict[str, str]
    taints: tuple[Taint, ...]
    allocatable: Resources


def items_of(document: Any, kind: str) -> list[Any]:
    """Return the objects of one kind in a list from kubectl or the API, or in a single object."""
    if isinstance(document, dict):
        document = document.get("items", [document])
    if not isinstance(document, list):
        return []
    return [item for item in document if isinstance(item, dict) and _kind(item) == kind]


def pods_in(document: Any) -> list[Pod]:
    return _parsed(document, "Pod", _pod)


def nodes_in(document: Any) -> list[Node]:
    return _parsed(document, "Node", _node)


def namespaces_in(document: Any) -> dict[str, dict[str, str]]:
    """Return the labels of each namespace that the document lists."""
    return dict(_parsed(document, "Namespace", lambda item: (_name(item), _labels(item))))


def _kind(item: dict[str, Any]) -> Any:
    """The items of the API's own lists do not state their kind."""
    if not isinstance(item.get("metadata"), dict):
        return None
    for kind, section, key in (("Pod", "spec", "containers"), ("Node", "status", "allocatable")):
        if "kind" not in item and isinstance(item.get(section), dict) and key in item[section]:
            return kind
    return item.get("kind")


def _parsed(document: Any, kind: str, parse: Callable[[Any], Parsed]) -> list[Parsed]:
    parsed = []
    for number, item in enumerate(items_of(document, kind), 1):
        place = f"{kind} {item['metadata'].get('name', number)!r:.80}"
        try:
            parsed.append(parse(item))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        except KeyError as error:
            raise InputError(f"{place} lacks the key {error}, which kubectl writes.") from None
        except (AttributeError, TypeError, ValueError, OverflowError):
            raise InputError(f"{place} has a field of another type than kubectl writes.") from None
    return parsed


def _name(item: dict[str, Any]) -> str:
    return str(item["metadata"]["name"])


def _labels(item: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in part(item, "metadata", "labels").items()}


def _texts(holder: dict[str, Any], *keys: str) -> list[str]:
    return [str(holder.get(key) or "") for key in keys]


def _node(item: dict[str, Any]) -> Node:
    spec = part(item, "spec")
    taints = [Taint(*_texts(each, "key", "value", "effect")) for each in spec.get("taints") or ()]
    if spec.get("unschedulable"):
        taints.append(_CORDON)
    return Node(
        _name(item), _labels(item), tuple(taints), resources_in(item["status"]["allocatable"])
    )


def _pod(item: dict[str, Any]) -> Pod:
    metadata, spec, status = item["metadata"], item["spec"], part(item, "status")
    namespace, choice = str(metadata.get("namespace") or "default"), _node_choice(spec)
    kind, owner = _controller(metadata)
    is_static = "kubernetes.io/config.mirror" in part(metadata, "annotations")
    node = str(spec.get("nodeName") or (_named_node(choice) if kind == "DaemonSet" else ""))
    return Pod(
        name=f"{namespace}/{_name(item)}",
        namespace=namespace,
        labels=_labels(item),
        kind="static" if is_static else kind,
        owner=_name(item).removesuffix(f"-{node}") if is_static else owner,
        phase=str(status.get("phase") or "Pending"),
        node=node,
        priority=int(spec.get("priority") or 0),
        is_static=is_static,
        is_gated=bool(spec.get("schedulingGates")),
        requests=pod_requests(spec, status),
        choice=choice,
        anti_affinities=tuple(_anti_affinities(spec, namespace)),
        host_ports=tuple(_host_ports(spec)),
        unmodelled=_unmodelled(spec),
    )


def _controller(metadata: dict[str, Any]) -> list[str]:
    for owner in metadata.get("ownerReferences") or ():
        if owner.get("controller", len(metadata["ownerReferences"]) == 1):
            return _texts(owner, "kind", "name")
    return ["Pod", ""]


def _named_node(choice: NodeChoice) -> str:
    """A DaemonSet's pod names its node before it is bound to it."""
    fields = (each for term in choice.terms for each in term if each.key == NAME_FIELD)
    return next((name for each in fields for name in each.values), "")


def _node_choice(spec: dict[str, Any]) -> NodeChoice:
    pairs = selector_in({"matchLabels": spec.get("nodeSelector")})
    required = part(spec, "affinity", "nodeAffinity").get(_REQUIRED)
    terms: tuple[Selector, ...] = (pairs,)
    if required is not None:  # An empty term matches no node.
        stated = map(selector_in, required.get("nodeSelectorTerms") or ())
        terms = tuple(pairs + term for term in stated if term)
    return NodeChoice(terms, tuple(map(_toleration, spec.get("tolerations") or ())))


def _toleration(stated: dict[str, Any]) -> Toleration:
    key, operator, value, effect = _texts(stated, "key", "operator", "value", "effect")
    return Toleration(key, operator, value, effect, stated.get("tolerationSeconds") is not None)


def _anti_affinities(spec: dict[str, Any], namespace: str) -> Iterator[AntiAffinity]:
    for term in part(spec, "affinity", "podAntiAffinity").get(_REQUIRED) or ():
        if term.get("labelSelector") is None:
            continue
        namespaces = tuple(map(str, term.get("namespaces") or ()))
        by_labels = term.get("namespaceSelector")
        yield AntiAffinity(
            str(term["topologyKey"]),
            selector_in(term["labelSelector"]),
            namespaces or ((namespace,) if by_labels is None else ()),
            None if by_labels is None else selector_in(by_labels),
        )


def _host_ports(spec: dict[str, Any]) -> Iterator[HostPort]:
    containers = (*spec["containers"], *filter(is_sidecar, spec.get("initContainers") or ()))
    key = "containerPort" if spec.get("hostNetwork") else "hostPort"
    for port in (port for container in containers for port in container.get("ports") or ()):
        number, protocol, address = _texts(port, key, "protocol", "hostIP")
        if number:
            yield HostPort(f"{number}/{protocol or 'TCP'}", "" if address == "0.0.0.0" else address)


def _unmodelled(spec: dict[str, Any]) -> tuple[str, ...]:
    spreads = spec.get("topologySpreadConstraints") or ()
    rules = {
        "pod affinity": part(spec, "affinity", "podAffinity").get(_REQUIRED),
        "topology spread": any(
            each.get("whenUnsatisfiable") != "ScheduleAnyway" for each in spreads
        ),
        "volumes": any(_DISKS.intersection(each) for each in spec.get("volumes") or ()),
        "resource claims": spec.get("resourceClaims"),
        "scheduler": spec.get("schedulerName") not in (None, "", "default-scheduler"),
    }
    return tuple(name for name, binds in rules.items() if binds)
