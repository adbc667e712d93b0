import pytest

NODES = 'node,cpu,labels,zone\nsmall,1,"disk=ssd,zone=a,ib,R&D",a\nbig,4,"disk=hdd,zone=a",b\n'
FLAGS = "--loads cpu --machines m.csv --allowed wish="


def pod(wish):
    return 'name,cpu,cost,wish\ndb,2,9,"{}"\n'.format(wish.replace('"', '""'))


@pytest.mark.parametrize(
    ("wish", "may_use_big"),
    [
        ("disk=ssd,zone=a", False),
        ("disk: ssd; zone: a", False),
        ("map[disk:ssd zone:a]", False),
        ('{"disk": "ssd", "zone": "a"}', False),
        ("disk!=hdd", False),
        ("disk in (ssd,nvme),zone=a", False),
        ("disk notin (ssd)", True),
        ("disk=ssd,disk=hdd", True),
        ("disk=ssd,zone=a|disk=hdd", True),
        ("ib&zone=a", False),
        ("!ib", True),
        ("r&d", False),
        ("<none>", True),
        ("{}", True),
    ],
)
def test_a_selector(answer, wish, may_use_big):
    assert answer(pod(wish), FLAGS + "labels", m=NODES) == (0 if may_use_big else 9, "")


def test_a_pair_may_name_the_machines_column(answer):
    assert answer(pod("zone=a"), FLAGS + "zone", m=NODES) == (9, "")


def test_a_list_that_may_ask_for_all_its_labels(answer):
    nodes = 'node,cpu,labels\nsmall,1,"ib,gpu"\nbig,4,ib\n'
    found = answer(pod("ib,gpu"), FLAGS + "labels", m=nodes)
    assert found.objective == 0 and "'ib|gpu' for any, or 'ib&gpu' for all" in found.said
    assert answer(pod("ib|gpu"), FLAGS + "labels", m=nodes) == (0, "")
    assert answer(pod("ib&gpu"), FLAGS + "labels", m=nodes) == (9, "")


def test_alternatives_in_windows_each_have_their_own_machines(answer):
    rows = [f"{job},{how},0,3,3,100\n" for job in "ab" for how in ("stay,old,0", "move,new,1")]
    flags = "--mode how --mode-cost fee --start-time from --end-time to --duration 2"
    text = "name,how,wish,fee,from,to,cpu,cost\n" + "".join(rows)
    nodes = "node,cpu,count\nnew,4,2\nold,4,1\n"
    assert answer(text, f"{flags} {FLAGS}node", m=nodes) == (1, "")


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("NAMESPACE,POD,cpu\nshop,db,1\nblog,db,2\n", ""),
        ("name,Resource Group,cpu\ndb,shop,1\ndb,blog,2\n", ""),
        ("namespace,pod,time,cpu\nshop,db,1,1\nblog,db,2,2\n", "--time time"),
    ],
)
def test_a_namespace_tells_jobs_of_one_name_apart(table, text, flags):
    options = {"time": "time"} if flags else {}
    assert table(text, cost="1", **options).instance.jobs == ("shop/db", "blog/db")
