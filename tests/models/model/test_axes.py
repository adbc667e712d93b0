"""Machines, times and the meter are data, which no name and no copy can change."""

import dataclasses
import json
import pickle
from datetime import date

import numpy as np
import pytest

from smvs_models import InputError, Instance, Linear, Modes, Peak, PeakCurve, Tariff, read, write
from smvs_models.io.instance_json import instance_from_json
from smvs_models.model.data import InstanceData
from smvs_solvers import solve
from smvs_solvers.results.fingerprint import fingerprint
from support import damaged

TARIFF = Tariff([{"charge": "demand", "price": 2, "name": "on, peak"}])


def charging(kind="kW", **options):
    starts, ends = (
        ["2024-01-31 22:00", "2024-02-01 01:00"],
        ["2024-02-01 01:00", "2024-02-01 03:00"],
    )
    return Instance.from_intervals(
        starts, ends, [3, 4], Linear([9, 9]), resources=[kind], durations=1, step=1, **options
    )


def with_every_field(field=None):
    """A fleet takes neither partial jobs nor copied machines, so it has an instance of its own."""
    instance = Instance(
        [[1, 2], [2, 1], [1, 1]],
        Linear([4, 5]),
        jobs=["a", "b"],
        resources=["cpu", "disk"],
        weights=[1, 2],
        mandatory=["b"],
        name="all",
        max_loads=[8, None],
        peaks=[Peak(["cpu"], 2, curve=PeakCurve.floor(1))],
        modes=Modes([0, 0, 1], [1, 0, 0], ["x", "y", "z"]),
        base_loads=[1, -1],
        constant=3,
        portions=[0.5, 0.75, None],
        partial=["a"],
    )
    if field == "fleet":
        hosts = [{"name": "old", "zone": "east"}, {"name": "new", "zone": "west"}]
        rules = {"current": ["old", "gone"], "max_moves": 1, "apart_by": {"zone": [["a", "b"]]}}
        return instance.replace(partial=[]).on_machines(hosts, machine_cost=2, **rules)
    return instance.on_machines(2)


def comparable(value):
    """Spell a field out, so that arrays and our own objects can be compared."""
    if hasattr(value, "toarray"):
        return value.toarray().tolist()
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, tuple):
        return [comparable(entry) for entry in value]
    if isinstance(value, dict):
        return comparable(tuple(value.items()))
    if isinstance(value, Modes):
        return comparable((value.jobs, value.costs, value.names))
    if dataclasses.is_dataclass(value):
        return [comparable(getattr(value, field.name)) for field in dataclasses.fields(value)]
    return repr(value)


def through_a_file(instance, folder):
    write(instance, folder / "copy.json")
    return read(folder / "copy.json")


@pytest.mark.parametrize("field", [field.name for field in dataclasses.fields(InstanceData)])
def test_no_copy_drops_a_field(field, tmp_path):
    instance = with_every_field(field)
    value = getattr(instance.data, field)
    assert value is not None, "Give the new field a value in with_every_field."
    copies = instance.replace(), pickle.loads(pickle.dumps(instance))
    for copy in (*copies, through_a_file(instance, tmp_path)):
        assert comparable(getattr(copy.data, field)) == comparable(value)


def test_the_fingerprint_sees_every_field_that_counts():
    for field in dataclasses.fields(InstanceData):
        data = with_every_field(field.name).data
        if field.default is None:
            without = Instance.from_data(dataclasses.replace(data, **{field.name: None}))
            differs = fingerprint(without) != fingerprint(Instance.from_data(data))
            assert differs == field.metadata.get("counts", True), field.name


def test_new_names_leave_everything_in_place(tmp_path):
    instance = charging(tariff=TARIFF, max_loads=5, mandatory=[1]).on_machines(2)
    modes = instance.modes
    renamed = instance.replace(
        jobs=["b", "a"],
        resources=[f"r{k} on x" for k in range(instance.n_resources)],
        modes=Modes(modes.jobs, modes.costs, [f"{k} to 9" for k in range(len(modes.jobs))]),
    )
    for each in (renamed, through_a_file(renamed, tmp_path)):
        assert each.layout == instance.layout
        assert each.mandatory == ("a",)
        assert fingerprint(each) == fingerprint(instance)


def test_a_load_called_metered_is_no_meter():
    instance = charging("metered gas", max_loads=4).on_machines(2)
    assert instance.data.columns.meter is None
    assert set(instance.layout.resource_machines) == {"machine 1", "machine 2"}


def test_the_meter_takes_a_name_that_no_load_has():
    instance = Instance.from_intervals(
        ["2024-01-01 08:00"],
        ["2024-01-01 08:15"],
        [[3, 5]],
        Linear([99]),
        resources=["kW", "metered kW"],
        tariff=TARIFF,
        metered="kW",
    )
    assert instance.data.columns.metered.tolist() == [False, True]
    assert instance.objective([]) == 6


def test_a_peak_knows_its_charge_and_its_period(tmp_path):
    instance = charging(tariff=TARIFF)
    for each in (
        instance,
        through_a_file(instance, tmp_path),
        instance.replace(peaks=instance.peaks),
    ):
        assert [(peak.charge, peak.period.start) for peak in each.data.peaks] == [
            ("on, peak", date(2024, 1, 1)),
            ("on, peak", date(2024, 2, 1)),
        ]


def by_hand():
    return Instance(
        [[4, 0], [0, 4], [4, 0], [0, 4]],
        Linear([9, 9]),
        resources=["cpu on m1", "cpu on m2"],
        modes=Modes([0, 0, 1, 1], names=["m1", "m2"] * 2),
    )


def test_machines_can_be_named_by_hand():
    layout = by_hand().layout
    assert (layout.machines, layout.resource_kinds) == (("m1", "m2"), ("cpu", "cpu"))


def test_names_that_only_look_like_machines_can_be_put_on_machines():
    instance = by_hand().on_machines([{"name": "east"}, {"name": "west"}])
    assert instance.layout.machines == ("east", "west")
    assert set(instance.layout.resource_kinds) == {"cpu on m1", "cpu on m2"}
    assert solve(instance, "enumerate").objective == 4


def test_modes_that_are_picked_by_hand_keep_their_machines_and_times():
    instance = charging(max_loads=5).on_machines(2)
    kept, modes = np.array([1, 4, 7]), instance.modes
    picked = instance.replace(
        loads=instance.loads[kept],
        modes=Modes(modes.jobs[kept], names=[modes.names[row] for row in kept]),
    )
    assert picked.layout.mode_machines == ("machine 2", "machine 1", "machine 2")
    assert picked.layout.mode_starts == tuple(instance.layout.mode_starts[row] for row in kept)


def test_any_damage_to_the_axes_gives_an_instance_or_an_input_error(tmp_path):
    write(charging(tariff=TARIFF, max_loads=5).on_machines(2), tmp_path / "a.json")
    document = json.loads((tmp_path / "a.json").read_text())
    refused = 0
    for axes in damaged(document["axes"]):
        try:
            layout = instance_from_json(document | {"axes": axes}).layout
            assert len(layout.mode_machines) == len(document["modes"]["jobs"])
        except InputError:
            refused += 1
    assert refused
