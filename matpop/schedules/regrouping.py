"""Moving a life table's mortality to other age classes.

Survivorship and person-years are kept at every age that both grids have. A class that is split keeps its
``ax``, with its deaths spread as :mod:`matpop.numerics.within_class` describes.
"""

import numpy as np

from matpop._base.arrays import FloatArray, quiet, ratio, zeros
from matpop.numerics.within_class import mean_death_time, share_between, tilt
from matpop.schedules.grid import class_of, union
from matpop.schedules.mortality import Mortality


@quiet
def regrouped(old: Mortality, old_edges: FloatArray, edges: FloatArray) -> Mortality:
    """``old`` on the classes with these edges, which start no earlier and end no earlier."""
    starts = union(edges[:-1], old_edges if old_edges[-1] < edges[-1] else old_edges[:-1])
    starts = starts[starts >= edges[0]]
    px, qx, ax = _split(old, old_edges, starts)

    shape = len(px), len(edges) - 1
    survives, dies, lived_by_dying = np.ones(shape, order="F"), zeros(*shape), zeros(*shape)
    for piece, group in enumerate(class_of(starts, edges[:-1])):
        dying = survives[:, group] * qx[:, piece]
        dies[:, group] += dying
        lived_by_dying[:, group] += dying * (starts[piece] - edges[group] + ax[:, piece])
        survives[:, group] *= px[:, piece]
    widths = np.diff(edges)
    dies = np.where(survives > 0, np.minimum(dies, 1.0), 1.0)
    mean = np.where(dies > 1e-290, lived_by_dying / dies, widths / 2)
    return Mortality(dies / (widths * survives + lived_by_dying), survives, dies, mean, old.open_end)


def _split(old: Mortality, old_edges: FloatArray, starts: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """px, qx and ax on a grid that has every old age from its start on."""
    assert old.ax is not None
    last = len(old_edges) - 2
    parent = class_of(starts, old_edges[:-1])
    px, qx, ax = (np.asfortranarray(column[:, parent]) for column in (old.px, old.qx, old.ax))
    origin, width = old_edges[parent], np.diff(old_edges)[parent]
    low = np.clip((starts - origin) / width, 0, 1)
    high = np.append(np.where(np.diff(parent) == 0, low[1:], 1.0), 1.0)
    spans = np.diff(starts, append=np.inf)

    cut = np.flatnonzero(high - low < 1 - 1e-9)
    low, high, width = low[cut], high[cut], width[cut]
    z, end = tilt(np.minimum(ax[:, cut] / width, 1.0)), np.ones(len(cut))
    alive_before, alive_after = (px[:, cut] + qx[:, cut] * share_between(z, at, end) for at in (low, high))
    reached = alive_before > 0
    qx[:, cut] = ratio(qx[:, cut] * share_between(z, low, high), alive_before, otherwise=1.0)
    px[:, cut] = np.minimum(ratio(alive_after, alive_before), 1.0)
    nominal = np.minimum(spans[cut], width) / 2
    ax[:, cut] = np.where(reached, (high - low) * width * mean_death_time(z * (high - low)), nominal)

    # The pieces of an open class have its constant hazard, and the last of them is open in turn.
    rows, pieces = np.flatnonzero(old.open_end), np.flatnonzero(parent == last)
    rate = old.mx[rows, -1:]
    hazard, block = rate * spans[pieces], np.ix_(rows, pieces)
    px[block], qx[block] = np.exp(-hazard), -np.expm1(-hazard)
    ax[block] = np.where(np.isinf(hazard), 1 / rate, spans[pieces] * mean_death_time(hazard))
    return px, qx, ax
