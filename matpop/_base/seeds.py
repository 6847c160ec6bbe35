"""Random numbers, which come from a seed and never from global state."""

from typing import TypeAlias

import numpy as np

from matpop.errors import InputError

Seed: TypeAlias = int | np.random.Generator | None


def generator_from(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}; give a whole number of 0 or more, or a NumPy Generator.") from None
