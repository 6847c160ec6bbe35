"""Dividing each age's contribution among the causes of death.

A measure depends on the causes only through their sum. With all of an age's causes moving in step, each therefore
contributes the change in its own rate times one slope: the measure's mean derivative by that age's death rate.
"""

from collections.abc import Callable

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, ratio
from matpop._base.progress import progress
from matpop.decomposition.methods import MOST_NUMBERS, Options
from matpop.decomposition.schedule_paths import SchedulePath
from matpop.decomposition.splicing import Spliced
from matpop.schedules.records import TableRecord

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NUDGE = 1e-4
# A change of less than this share of a rate is too near rounding error to divide by.
_TINY = 1e-6
# Arriaga's division also magnifies the effect of a change in ax; it is allowed to by this factor.
_MOST_MAGNIFIED = 20


def among_causes(
    by_age: FloatArray,
    shares: tuple[FloatArray, FloatArray],
    path: SchedulePath,
    measure: Callable[[TableRecord], FloatArray],
    spliced: Spliced | None,
    options: Options,
) -> FloatArray:
    """Contributions by age and cause, whose rows add up to ``by_age``."""
    start, end = path.rates.start, path.rates.end
    changes = end[:, None] * shares[1] - start[:, None] * shares[0]
    net, gross = end - start, np.abs(changes).sum(axis=1)
    # The slope is the age's contribution over its net change, unless causes offset each other or ax has an effect too.
    is_plain = np.abs(net) > _TINY * np.maximum(start, end)
    is_ax_harmless = (options.method == "stepwise") & (gross <= _MOST_MAGNIFIED * np.abs(net))
    is_plain &= ~path.moves_ax | is_ax_harmless
    slopes = np.where(is_plain, by_age / net, 0.0)
    if len(others := np.flatnonzero(~is_plain & (gross > 0))):
        slopes[others] = _slopes(others, path, measure, spliced, options)
    parts = slopes[:, None] * changes
    # What is left is the effect of ax, which goes to the causes by how much they changed.
    weights = np.where(gross[:, None] > 0, ratio(np.abs(changes), gross[:, None], otherwise=0.0), shares[0])
    return parts + (by_age - parts.sum(axis=1))[:, None] * weights


def _slopes(
    ages: IntArray,
    path: SchedulePath,
    measure: Callable[[TableRecord], FloatArray],
    spliced: Spliced | None,
    options: Options,
) -> FloatArray:
    """The mean derivative by the rate of each of these classes, with the others where the method has them."""
    size = len(path.moving)
    batches = np.array_split(ages, -(-len(ages) // max(1, MOST_NUMBERS // size)))
    directions = {"both": ["up", "down"]}.get(options.direction, [options.direction])
    directions = directions if options.method == "stepwise" else ["together"]

    def derivative(classes: IntArray, node: float, direction: str) -> FloatArray:
        later = np.arange(size) - classes[:, None]
        is_replaced = later < 0 if direction == "up" else later > 0
        shares = np.where((later == 0) | (direction == "together"), node, is_replaced)
        above, below = (measure(path.at(shares, scale=1 + way * _NUDGE * (later == 0))) for way in (1, -1))
        return (above - below) / (2 * _NUDGE * path.rates.at(shares)[later == 0])

    def derivatives(node: float, direction: str) -> FloatArray:
        earlier, later = np.array({"up": [1.0, 0.0], "down": [0.0, 1.0], "together": [node, node]}[direction])[:, None]
        scales = 1 + _NUDGE * np.array([1, -1])
        found = None if spliced is None else path.in_turn(spliced, earlier, np.array([node]), later, scales)
        if found is None:
            return np.concatenate([derivative(batch, node, direction) for batch in batches])
        return (found[0] - found[1])[ages] / (2 * _NUDGE * path.rates.at(np.full((1, size), node))[0, ages])

    total, weights = np.zeros(len(ages)), np.zeros(len(ages))
    for node, weight in progress(list(zip((_NODES + 1) / 2, _WEIGHTS, strict=True)), "Dividing among causes"):
        # With a transform, a rate covers more of its way in some parts of the path than in others.
        ahead, behind = path.rates.at(np.repeat([[node + 1e-3], [node - 1e-3]], size, axis=1))[:, ages]
        speed = np.where(np.abs(ahead - behind) > 1e-12 * ahead, np.abs(ahead - behind), 1e-12 * ahead)
        for direction in directions:
            total += weight * speed * derivatives(node, direction)
            weights += weight * speed
    return total / weights
