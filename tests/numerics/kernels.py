"""Smooth dense models."""

import numpy as np


def kernel(size, spread=0.2, slope=0.8):
    """Survival and fertility of a model of body size with normal growth, by the midpoint rule."""
    width = 10 / size
    sizes = (np.arange(size) + 0.5) * width

    def normal(means):
        with np.errstate(under="ignore"):
            return np.exp(-0.5 * ((sizes[:, None] - means) / spread) ** 2) * width / (spread * np.sqrt(2 * np.pi))

    with np.errstate(under="ignore"):
        survival = normal(1.5 + slope * sizes) * 0.95 / (1 + np.exp((1 - sizes) / 1.5))
        return survival, normal(np.ones(size)) * np.exp(0.4 * sizes - 2.5)
