"""Bad arguments to the penalties and to the reduction get an error that names the cause."""

import networkx as nx
import pytest

from smvs_models import (
    Bundle,
    Coverage,
    Cut,
    InputError,
    Linear,
    Oracle,
    Table,
    reduce_set_function,
)

PATH = nx.path_graph("abc")


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Bundle([[0], [1]], [1]), "2 lists of members but 1 prices"),
        (lambda: Coverage([[0]], [1], items=["x", "y"]), "2 names for 1 prices"),
        (lambda: Coverage.from_bipartite(PATH, ["a", "b"], 1), "must join a job to an item"),
        (lambda: Coverage.from_dag(PATH, prices=1), "needs a directed graph"),
        (lambda: Cut.from_graph(PATH, ["a", "b"]), "'c', which is not among the jobs"),
        (lambda: Cut.from_graph(PATH, ["a", "a"]), "Duplicate job name 'a'"),
        (lambda: Cut.from_graph([(0, 1)]), "must be a networkx graph"),
        (lambda: Oracle(3), "needs a function"),
        (lambda: Oracle(len, dr_ratio=2), "between 0 and 1"),
        (lambda: Table([0, 1, 2]), "needs 4 entries"),
        (lambda: Table([0, 1, 2, 3], scope=[1, 1]), "lists a job twice"),
        (lambda: Linear([1, 2]).batch_values([True, False]), "a mask in each row"),
        (lambda: reduce_set_function(3, 2), "must be callable"),
        (lambda: reduce_set_function(len, -1), "whole number"),
        (lambda: reduce_set_function(lambda jobs: 1 / len(jobs), 2), "raised ZeroDivisionError"),
    ],
)
def test_the_error_names_the_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
