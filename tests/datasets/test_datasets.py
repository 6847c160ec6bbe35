import pytest

import matpop as mp
from tests.support import MATRICES, close


@pytest.mark.parametrize("name", MATRICES)
def test_matrices_are_the_published_ones(name):
    model, expected = getattr(mp.datasets, name)(), MATRICES[name]
    close(model.U, expected["U"])
    close(model.F, expected["F"])
    assert (list(model.stages), model.step) == (expected["stages"], expected["step"])
    assert expected["source"].split(" (")[0] in model.notes[0]


def test_usa_covers_1950_to_2021(usa):
    assert usa.life_table.labels.tolist() == usa.fertility.labels.tolist() == list(range(1950, 2022))
    # The Human Mortality Database's own figures.
    close(usa.life_table.loc[[1950, 2019]].ex[:, 0], [71.01, 81.48], 0, 0.02)


def test_usa_fertility_is_the_uns(usa):
    close(1000 * usa.fertility.loc[2021].rates, [0.12, 15.97, 64.74, 92.01, 95.60, 51.98, 11.85, 0.70, 0.03])
    assert usa.fertility.ages.tolist() == list(range(10, 55, 5))
