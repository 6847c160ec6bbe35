"""Counts in thousands keep their values, and are individuals wherever those are drawn or named."""

import numpy as np

import matpop as mp
from tests.support import close

MODEL = mp.leslie_from_rates([0.5, 0.5], [0, 1])
THOUSANDS, SINGLES = mp.Population([1.5, 2.25], scale=1000), mp.Population([1500, 2250])


def test_noise_is_that_of_the_individuals():
    for models in MODEL, mp.ceiling(MODEL, 3):
        ours = mp.simulate(models, THOUSANDS, 3, replicates=50, demographic=True, seed=1)
        same = models if models is MODEL else mp.ceiling(MODEL, 3000)
        close(1000 * ours.totals, mp.simulate(same, SINGLES, 3, replicates=50, demographic=True, seed=1).totals)


def test_resampling_draws_individuals():
    table = mp.LifeTable.from_mx([0.1, 0.2])
    ours, theirs = (mp.measures.resample(table, each, replicates=5, seed=1).mx for each in (THOUSANDS, SINGLES))
    assert np.array_equal(ours, theirs)


def test_figures_name_the_scale():
    assert mp.project(MODEL, THOUSANDS, 1).total[0] == 3.75
    assert "Thousands" in mp.plot.pyramid(THOUSANDS).get_xlabel()
    for result in mp.project(MODEL, THOUSANDS, 2), mp.experiment(MODEL, THOUSANDS, 2, {}):
        assert "Thousands" in mp.plot.projection(result).get_ylabel()
