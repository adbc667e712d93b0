"""kubectl's lists of pods and nodes, by the scheduler's rules."""

import itertools
import json
import random
import warnings

import pytest

from smvs_models import InputError
from smvs_models.io import read_source

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
HOSTNAME = "kubernetes.io/hostname"
DAEMON = {"ownerReferences": [{"kind": "DaemonSet", "name": "agent", "controller": True}]}
STATIC = {"annotations": {"kubernetes.io/config.mirror": "1f"}}


def container(cpu=None, **more):
    return {"name": "c", "resources": {"requests": {"cpu": cpu} if cpu else {}}, **more}


def sidecar(cpu):
    return container(cpu, restartPolicy="Always")


def pod(name, node=None, cpu="1", metadata=(), status=(), **spec):
    return {
        "metadata": {"name": name, "namespace": "ns", **dict(metadata)},
        "spec": {"containers": [container(cpu)], "nodeName": node, **spec},
        "status": {"phase": "Running" if node else "Pending", **dict(status)},
    }


def node(name, labels=(), allocatable=(), **spec):
    return {
        "metadata": {"name": name, "labels": {HOSTNAME: name, **dict(labels)}},
        "spec": spec,
        "status": {
            "capacity": {"cpu": "99"},
            "allocatable": {"cpu": "4", "memory": "8Gi", "pods": "110", **dict(allocatable)},
        },
    }


def avoiding(*apps, key=HOSTNAME, **more):
    selector = {"matchExpressions": [{"key": "app", "operator": "In", "values": list(apps)}]}
    return {
        "podAntiAffinity": {REQUIRED: [{"labelSelector": selector, "topologyKey": key, **more}]}
    }


@pytest.fixture
def cluster(tmp_path):
    def read(pods, nodes=None, **options):
        for name, items in (("pods", pods), ("nodes", nodes or [node("a"), node("b")])):
            (tmp_path / f"{name}.json").write_text(json.dumps({"kind": "List", "items": items}))
        options = {"machines": tmp_path / "nodes.json", "machine_cost": 1, **options}
        return read_source(tmp_path / "pods.json", **options).instance

    return read


def fits(instance, *nodes):
    try:
        return instance.objective(dict(zip(instance.jobs, nodes, strict=True))) < float("inf")
    except InputError:
        return False


def places(instance):
    return "".join(name for name in instance.data.fleet.types.names if fits(instance, name))


RESIZED = {"containerStatuses": [{"name": "c", "resources": {"requests": {"cpu": "2"}}}]}
INFEASIBLE = {"conditions": [{"type": "PodResizePending", "reason": "Infeasible"}], **RESIZED}


@pytest.mark.parametrize(
    ("spec", "cores"),
    [
        ({"containers": [container("250m"), container(0.5), container()]}, 0.75),
        ({"cpu": "0.1m"}, 0.001),
        ({"initContainers": [container("3"), container("2")]}, 3),
        ({"initContainers": [sidecar("2")]}, 3),
        ({"initContainers": [sidecar("2"), container("3")]}, 5),
        ({"initContainers": [container("3"), sidecar("1")]}, 3),
        ({"overhead": {"cpu": "250m"}}, 1.25),
        ({"resources": {"requests": {"cpu": "2"}}, "overhead": {"cpu": "1"}}, 3),
        ({"resources": {"limits": {"cpu": "2"}}}, 1),
        ({"resources": {"limits": {"cpu": "2"}}, "cpu": None}, 2),
        ({"containers": [{"resources": {"limits": {"cpu": "2"}}}]}, 2),
        ({"containers": [{"resources": {"limits": {"cpu": "2"}, "requests": {"cpu": "0"}}}]}, 0),
        ({"status": RESIZED}, 2),
        ({"status": RESIZED, "cpu": "3"}, 3),
        ({"status": INFEASIBLE, "cpu": "3"}, 2),
    ],
)
def test_requests(cluster, spec, cores):
    instance = cluster([pod("p", **spec)])
    assert (instance.jobs, instance.loads.tolist()) == (("ns/p",), [[cores, 0, 1]])


@pytest.mark.parametrize(
    ("text", "size"),
    [("1Gi", 2**30), ("129e6", 129e6), ("1288490188800m", 1288490189), ("2k", 2000), (7, 7)],
)
def test_quantities(cluster, text, size):
    instance = cluster([pod("p", containers=[{"resources": {"requests": {"memory": text}}}])])
    assert instance.loads[0, 1] * 2**30 == size


def test_slots_and_extended_resources(cluster):
    gpu = [{"resources": {"limits": {"nvidia.com/gpu": 1}}}]
    nodes = [node("a"), node("b", {"nvidia.com/gpu": "true"}, {"nvidia.com/gpu": "1", "pods": "1"})]
    instance = cluster([pod("p", containers=gpu), pod("q", cpu=None)], nodes)
    assert [fits(instance, *plan) for plan in ("ba", "aa", "bb")] == [True, False, False]


def terms(*expressions, kind="matchExpressions"):
    def term(parts):
        return {kind: [dict(zip(("key", "operator", "values"), p, strict=False)) for p in parts]}

    return {
        "affinity": {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [*map(term, expressions)]}}}
    }


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ({"nodeSelector": {"disk": "ssd"}}, "a"),
        (terms([("disk", "NotIn", ["ssd"])]), "bc"),
        (terms([("disk", "DoesNotExist")]), "c"),
        (terms([("disk", "Exists"), ("age", "Gt", ["9"])]), "b"),
        (terms([("age", "Lt", ["9"])], [("disk", "In", ["SSD"])], []), "ab"),
        (terms([("metadata.name", "In", ["c"])], kind="matchFields"), "c"),
        (terms([("disk", "Exists")]) | {"nodeSelector": {"age": "10"}}, "b"),
        ({"nodeSelector": {"disk": "ssd"}, "node": "c"}, "ac"),
    ],
)
def test_choice_of_nodes(cluster, spec, expected):
    labels = {"a": {"disk": "ssd", "age": "2"}, "b": {"disk": "SSD", "age": "10"}, "c": {}}
    assert (
        places(cluster([pod("p", **spec)], [*itertools.starmap(node, labels.items())])) == expected
    )


@pytest.mark.parametrize(
    ("now", "toleration", "expected"),
    [
        (None, None, "c"),
        ("a", None, "ac"),
        ("b", None, "c"),
        ("d", None, "cd"),
        (None, {"operator": "Exists"}, "abcd"),
        (None, {"key": "k", "value": "1"}, "abc"),
        (None, {"key": "k", "value": "2"}, "c"),
        (None, {"key": "k", "operator": "Lt", "value": "2", "effect": "NoSchedule"}, "ac"),
        ("b", {"key": "k", "value": "1", "effect": "NoExecute", "tolerationSeconds": 300}, "c"),
    ],
)
def test_taints_and_cordons(cluster, now, toleration, expected):
    effects = {"a": "NoSchedule", "b": "NoExecute", "c": "PreferNoSchedule"}
    nodes = [node(n, taints=[{"key": "k", "value": "1", "effect": e}]) for n, e in effects.items()]
    nodes.append(node("d", unschedulable=True))
    assert (
        places(cluster([pod("p", now, tolerations=toleration and [toleration])], nodes)) == expected
    )


def test_special_pods(cluster):
    pods = [
        pod("p", "a", "2"),
        pod("done", "b", "4", status={"phase": "Succeeded"}),
        pod("gated", schedulingGates=[{"name": "wait"}]),
        pod("agent-1", "b", "3", DAEMON),
        pod(
            "agent-2",
            None,
            "3",
            DAEMON,
            **terms([("metadata.name", "In", ["c"])], kind="matchFields"),
        ),
    ]
    instance = cluster(pods, [*map(node, "abcd")])
    assert (instance.jobs, places(instance), instance.objective({"ns/p": "d"})) == (
        ("ns/p",),
        "ad",
        1,
    )


def test_a_static_pod_stays_or_is_left_out_with_its_node(cluster):
    pods = [pod("etcd-a", "a", metadata=STATIC), pod("p", "a")]
    assert [fits(cluster(pods), *plan) for plan in ("ab", "bb")] == [True, False]
    assert cluster(pods, machine_where="node!=a").jobs == ("ns/p",)


@pytest.mark.parametrize("seed", range(12))
def test_anti_affinity_against_the_rule_for_each_pair(cluster, seed):
    rng, zones = random.Random(seed), {"a": "north", "b": "north", "c": "south"}
    stated = [
        (rng.choice("xy"), rng.choice(["ns", "ns", "other"]), rng.choice(["", "x", "y", "xy"]), key)
        for key in rng.choices([HOSTNAME, "rack"], k=4)
    ]
    pods = [
        pod(
            f"p{k}",
            None,
            None,
            {"labels": {"app": app}, "namespace": space},
            affinity=avoiding(*apps, key=key),
        )
        for k, (app, space, apps, key) in enumerate(stated)
    ]
    instance = cluster(pods, [node(name, {"rack": zone}) for name, zone in zones.items()])
    for plan in itertools.product(zones, repeat=4):
        clashes = (
            app in own[2]
            and space == own[1]
            and (a == b or (own[3] == "rack" and zones[a] == zones[b]))
            for (own, a), ((app, space, _, _), b) in itertools.permutations(
                zip(stated, plan, strict=True), 2
            )
        )
        assert fits(instance, *plan) != any(clashes)


@pytest.mark.parametrize(
    ("scope", "shares"),
    [
        ({}, True),
        ({"namespaces": ["other"]}, False),
        ({"namespaceSelector": {}}, False),
        ({"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "ns"}}}, True),
        ({"namespaceSelector": {}, "labelSelector": None}, True),
        ({"namespaceSelector": {}, "labelSelector": {}}, False),
        ({"namespaceSelector": {}, "topologyKey": "absent"}, True),
    ],
)
def test_the_scope_of_an_anti_affinity(cluster, scope, shares):
    other = pod("q", metadata={"namespace": "other", "labels": {"app": "x"}})
    assert fits(cluster([pod("p", affinity=avoiding("x", **scope)), other]), "a", "a") == shares


def test_host_ports_clash_also_with_daemons(cluster):
    def serving(name, now=None, metadata=(), **port):
        return pod(
            name, now, None, metadata, containers=[container(ports=[{"hostPort": 80, **port}])]
        )

    pods = [serving("p"), serving("q"), serving("r", protocol="UDP"), serving("d", "c", DAEMON)]
    instance = cluster(pods, [*map(node, "abc")])
    assert [fits(instance, *plan) for plan in ("aba", "abc", "aab", "acb")] == [1, 1, 0, 0]


def test_table_options_apply_and_rules_outlast_them(cluster):
    labelled = {"labels": {"app": "x", "cost": "low"}}
    pods = [pod("first"), *(pod(n, "b", metadata=labelled, affinity=avoiding("x")) for n in "pq")]
    nodes = [node("a"), node("b"), node("c"), node("d", unschedulable=True)]
    instance = cluster(pods, nodes, where="app=x", machine_where="node!=a", move_cost="cpu*5")
    assert [fits(instance, *plan) for plan in ("bc", "cc", "bd")] == [True, False, False]
    assert instance.objective({"ns/p": "b", "ns/q": "c"}) == 7


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"affinity": {"podAffinity": {REQUIRED: [{}]}}}, "pod affinity"),
        (
            {"topologySpreadConstraints": [{"whenUnsatisfiable": "DoNotSchedule"}]},
            "Topology spread",
        ),
        ({"volumes": [{"persistentVolumeClaim": {}}]}, "persistent volumes"),
        ({"resourceClaims": [{"name": "gpu"}]}, "Resource claims"),
        ({"schedulerName": "volcano"}, "another scheduler"),
    ],
)
def test_what_is_not_modelled_is_named_until_its_pods_are_pinned(cluster, spec, words):
    pods = [pod("p", "a", **spec), pod("q", "a")]
    with pytest.warns(UserWarning, match=f"{words}.*ns/p\\.") as caught:
        cluster(pods)
    with warnings.catch_warnings(action="error"):
        instance = cluster(pods, pinned=str(caught[0].message).split("'")[-2])
    assert instance.data.fleet.pinned.tolist() == [True, False]


def test_a_pod_with_no_node_and_a_static_pod_on_every_node_are_named(cluster):
    with pytest.warns(UserWarning, match="leave no node for ns/p"):
        cluster([pod("p", nodeSelector={"no": "such"})])
    with pytest.warns(UserWarning, match="--where 'owner!=proxy'"):
        cluster([pod(f"proxy-{name}", name, metadata=STATIC) for name in "ab"])


def test_one_file_may_hold_pods_and_nodes(cluster):
    items = [{"kind": "Service", "metadata": {"name": "s"}}, pod("p", cpu="5"), node("a")]
    items.append(node("b", allocatable={"cpu": "7910m"}))
    assert places(cluster(items, machines=None)) == "b"


def test_prices_by_instance_type(cluster, tmp_path):
    prices = tmp_path / "prices.csv"
    prices.write_text("instance_type,vcpu,usd_per_hour\nm5.large,2,0.1\nx1,64,\nc5.large,2,0.08\n")
    types = {"a": "c5.large", "b": "m5.large"}
    nodes = [node(name, {"node.kubernetes.io/instance-type": each}) for name, each in types.items()]
    for formula, cost in ((None, 0.1), ("usd_per_hour*730h", 73)):
        instance = cluster([pod("p")], nodes, price_list=prices, machine_cost=formula)
        assert instance.objective({"ns/p": "b"}) == pytest.approx(cost)
    with pytest.raises(InputError, match="no price for a machine with no type"):
        cluster([pod("p")], [*nodes, node("c")], price_list=prices)


@pytest.mark.parametrize("is_table", [True, False])
def test_new_machines_lose_room_to_every_daemon_set(cluster, tmp_path, is_table):
    (tmp_path / "types.csv").write_text("instance_type,vcpu,memory_gib\nmachine,4,8\n")
    options = {"machines": tmp_path / "types.csv", "max_load": "pods=110"}
    pods = [pod("p", "a", "2"), pod("q", "a", "2"), pod("agent", "a", "1", DAEMON)]
    instance = cluster(pods, **options if is_table else {"machines": "inf", "max_load": "cpu=4"})
    assert fits(instance, "machine 1", "machine 2")
    assert not fits(instance, "machine 1", "machine 1")


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([pod("p", cpu="2 cores")], "Pod 'p': cpu is '2 cores', which is no quantity"),
        ([pod("p", tolerations=[3])], "Pod 'p' has a field of another type"),
        ([pod("p", **terms([("a", "Near")]))], "unknown operator 'Near'"),
        ([pod("p"), pod("p")], "duplicate job name 'ns/p'"),
        ([node("a")], "lists no pod"),
    ],
)
def test_refusals(cluster, items, message):
    with pytest.raises(InputError, match=message):
        cluster(items)
