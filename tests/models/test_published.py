"""A published A that is not U + F + C must never be swapped for its parts in silence."""

import io

import pytest

import matpop as mp
from tests.support import close

HALVED = mp.Change("survival", scale=0.5)


def published(whole):
    return mp.read_matrix(io.StringIO(f"A\n{whole}\nU\n0,0\n.5,.5\nF\n0,2\n0,0"))


@pytest.fixture
def model():
    with pytest.warns(mp.MatpopWarning, match="A is not U"):
        return published("0,1\n.5,.5")


@pytest.mark.parametrize(
    "call",
    [
        lambda model: mp.changed(model, HALVED),
        lambda model: mp.changed(mp.mean_model([model, model]), HALVED),
        lambda model: mp.required_change(model, "fertility"),
        lambda model: mp.experiment(model, [1, 1], 2, {"halved": HALVED}),
        lambda model: mp.project(mp.ceiling(model, 10), [1, 1], 2),
        lambda model: mp.simulate(model, [1, 1], 2, replicates=2, demographic=True),
    ],
)
def test_what_would_run_on_the_parts_refuses(model, call):
    with pytest.raises(mp.InputError, match="A is not U"):
        call(model)


@pytest.mark.parametrize("call", [mp.life_cycle_graph, lambda model: mp.elasticity(model, "parts")])
def test_what_shows_the_parts_warns(model, call):
    with pytest.warns(mp.MatpopWarning, match="A is not U"):
        call(model)


def test_projections_follow_the_whole_matrix(model):
    close(mp.project(model, [1, 1], 2).total, 2)
    close(mp.experiment(model, [1, 1], 2, {})["total"], 2)
    close(mp.simulate(model, [1, 1], 2, replicates=2).totals, 2)


def test_rounding_in_the_whole_matrix_is_not_credited_to_a_scenario():
    table = mp.experiment(published("0,2.001\n.5,.5"), [1, 1], 50, {"same": mp.Change("survival", scale=1)})
    close(table["relative"], 1)
