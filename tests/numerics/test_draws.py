import numpy as np
import pytest
from scipy.stats import binom

from matpop.numerics.draws import tabled_binomial


@pytest.mark.parametrize("trials", [0, 1, 31, 32, 777, 32_767, 40_000])
def test_tabled_draws_have_the_binomial_distribution(trials):
    chances, size = np.array([0, 1e-4, 0.3, 0.999, 1]), 100_000
    drawn = tabled_binomial(
        np.full(5 * size, float(trials)), chances, np.repeat(np.arange(5), size), np.random.default_rng(0)
    )
    for sample, chance in zip(drawn.reshape(5, size), chances, strict=True):
        observed = np.bincount(sample.astype(int), minlength=trials + 1).cumsum() / size
        # Kolmogorov's bound at the level of 1 in 1,000.
        assert np.abs(observed - binom.cdf(np.arange(trials + 1), trials, chance)).max() < 1.95 / np.sqrt(size)
