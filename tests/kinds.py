"""Every kind of model, each in two versions with the same stages."""

import functools
import io

import numpy as np

import matpop as mp
from tests.io.r_files import database, row

SURVIVAL = np.array([[0.2, 0, 0], [0.3, 0.4, 0.1], [0, 0.4, 0.7]])
BIRTHS = np.array([[0, 0.5, 3], [0, 0, 0.2], [0, 0, 0]])
STAGES = ("seed", "small", "large")


def published(survival, births, whole=None, interval="1", seasonal="No"):
    """One row of a made-up database."""
    columns = {"ProjectionInterval": (interval,), "MatrixSeasonal": (seasonal,)}
    return mp.read_compadre(io.BytesIO(database([row(survival, births, whole)], [STAGES], **columns)))[0]


def pulse(level):
    return mp.LifeTable.from_lx([1, 0.5, 0.4, 0.2, 0.1]), mp.Fertility(
        level * np.array([0, 0, 2, 3, 1]), births="pulse"
    )


def flow(level):
    table = mp.LifeTable.from_mx([0.02, 0.005, 0.01, 0.03, 0.08, 0.2], range(0, 30, 5), time_unit="day")
    return table, mp.Fertility(level * np.array([0.1, 0.2, 0.05]), [5, 10, 15])


MAKERS = {
    "dense": lambda level: mp.MatrixModel.from_parts(SURVIVAL, level * BIRTHS, stages=STAGES, step=0.5),
    "with clones": lambda level: mp.MatrixModel.from_parts(SURVIVAL, BIRTHS, 0.1 * level * np.eye(3)),
    "Leslie from rates": lambda level: mp.leslie_from_rates([0.5, 0.6, 0.3], [0, level, 3]),
    "Leslie before breeding": lambda level: mp.leslie(*pulse(level), census="pre"),
    "Leslie after breeding": lambda level: mp.leslie(*pulse(level)),
    "Leslie as a flow": lambda level: mp.leslie(*flow(level)),
    "years left": lambda level: mp.thanatological(*flow(level)),
    "periodic": lambda level: mp.MatrixModel([[0, 0, 8 * level], [0.5, 0, 0], [0, 0.25, 0]], births="first row"),
    "tied": lambda level: mp.MatrixModel.from_parts(0.4 * level * np.eye(2), np.zeros((2, 2))),
    "immortal": lambda level: mp.MatrixModel.from_parts([[0, 0], [0.5, 1]], [[0, level], [0, 0]]),
    "unsplit": lambda level: mp.MatrixModel(SURVIVAL + level * BIRTHS, stages=STAGES),
    "parts differ": lambda level: published(SURVIVAL, level * BIRTHS, SURVIVAL + 3 * BIRTHS),
    "negative": lambda level: published(SURVIVAL - 0.05 * np.eye(3, k=2), level * BIRTHS),
    "missing entries": lambda level: published(np.where(SURVIVAL == 0.3, np.nan, SURVIVAL), level * BIRTHS),
    "unknown step": lambda level: published(SURVIVAL, level * BIRTHS, interval=None),
    "seasonal": lambda level: published(SURVIVAL, level * BIRTHS, interval="0.25", seasonal="Yes"),
}


@functools.cache
def kind(name, level=1.0):
    return MAKERS[name](level)
