import numpy as np
import pytest
from click.testing import CliRunner

from smvs_models import InputError, read, write
from smvs_models.generate import estate_instance
from smvs_solvers.cli.writing import generate_command


@pytest.mark.parametrize(("n_jobs", "machines"), [(1, None), (9, 1), (5, 20), (300, None)])
@pytest.mark.parametrize("fill", [0.1, 1.0])
def test_the_present_places_are_a_valid_plan(n_jobs, machines, fill):
    instance = estate_instance(
        n_jobs, machines, fill=fill, max_moves=0, pinned_share=0.2, can_buy=True, seed=n_jobs
    )
    fleet = instance.data.fleet
    plan = {job: fleet.place_name(job) for job in range(n_jobs)}
    assert instance.objective(plan) == fleet.types.costs[np.unique(fleet.current)].sum()


def test_the_shape_is_as_asked():
    instance = estate_instance(400, 50, fill=0.4, pinned_share=0.1, seed=3)
    fleet = instance.data.fleet
    fill = instance.loads.sum(axis=0) / fleet.types.max_loads.sum(axis=0)
    assert fill == pytest.approx([0.4, 0.4], abs=0.02)
    assert (len(fleet.types), fleet.pinned.sum(), set(fleet.apart.zonings)) == (
        50,
        40,
        {None, "zone"},
    )
    assert estate_instance(40, mandatory_share=0.25).mandatory_mask.sum() == 10


def test_the_command_writes_the_instance_of_its_seed(tmp_path):
    path = tmp_path / "estate.json"
    CliRunner().invoke(generate_command, ["estate", "-n30", "-m6", "--seed=2", "-o", str(path)])
    for seed in (2, 3):
        write(estate_instance(30, 6, seed=seed), tmp_path / f"{seed}.json")
    same, other = (read(tmp_path / f"{seed}.json") for seed in (2, 3))
    assert path.read_text() == (tmp_path / "2.json").read_text()
    assert not np.array_equal(same.loads, other.loads)


@pytest.mark.parametrize("wrong", [{"n_jobs": 0}, {"machines": 1.5}, {"fill": 2}, {"seed": -1}])
def test_refusals(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        estate_instance(**wrong)
