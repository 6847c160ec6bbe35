"""Published projection matrices. The entries are facts from the cited works, which deserve the credit."""

from __future__ import annotations

import numpy as np

from matpop._base.arrays import FloatArray
from matpop.models import MatrixModel, leslie_from_rates
from matpop.models.matrix_model import noted


def _cited(model: MatrixModel, source: str) -> MatrixModel:
    return noted(model, [f"Source: {source}."])


def _stay_or_advance(stay: list[float], advance: list[float], births: list[float]) -> tuple[FloatArray, FloatArray]:
    return np.diag(stay) + np.diag(advance, -1), np.outer(np.eye(len(births))[0], births)


def killer_whale() -> MatrixModel:
    """Killer whales (*Orcinus orca*), in four stages with a yearly step. Reducible: the last does not breed.

    From Brault & Caswell (1993), as in Caswell (2001), *Matrix Population Models*, example 5.1.

    Examples
    --------
    >>> round(mp.datasets.killer_whale().lambda_, 4)
    1.0254
    """
    parts = _stay_or_advance([0, 0.9111, 0.9534, 0.9804], [0.9775, 0.0736, 0.0452], [0, 0.0043, 0.1132, 0])
    model = MatrixModel.from_parts(*parts, stages=["yearling", "juvenile", "mature", "post-reproductive"])
    return _cited(model, "Brault & Caswell 1993; Caswell 2001, example 5.1")


def teasel() -> MatrixModel:
    """Teasel (*Dipsacus sylvestris*), in six stages with a yearly step. Offspring enter four of them.

    From Werner & Caswell (1977), as in Caswell (2001), *Matrix Population Models*, example 5.2.

    Examples
    --------
    >>> round(mp.datasets.teasel().lambda_, 4)
    2.3339
    """
    survival: list[list[float]] = [
        [0, 0, 0, 0, 0, 0],
        [0.966, 0, 0, 0, 0, 0],
        [0.013, 0.01, 0.125, 0, 0, 0],
        [0.007, 0, 0.125, 0.238, 0, 0],
        [0.008, 0, 0.038, 0.245, 0.167, 0],
        [0, 0, 0, 0.023, 0.75, 0],
    ]
    births = np.outer([322.38, 0, 3.448, 30.17, 0.862, 0], np.eye(6)[-1])
    stages = ["seed 1", "seed 2", "small rosette", "medium rosette", "large rosette", "flowering"]
    return _cited(
        MatrixModel.from_parts(survival, births, stages=stages), "Werner & Caswell 1977; Caswell 2001, example 5.2"
    )


def loggerhead() -> MatrixModel:
    """Loggerhead sea turtles (*Caretta caretta*), in seven stages with a yearly step.

    From Crouse, Crowder & Caswell (1987), whose growth factor is 0.945.

    Examples
    --------
    >>> round(mp.datasets.loggerhead().lambda_, 3)
    0.945
    """
    parts = _stay_or_advance(
        [0, 0.737, 0.661, 0.6907, 0, 0, 0.8089],
        [0.6747, 0.0486, 0.0147, 0.0518, 0.8091, 0.8091],
        [0, 0, 0, 0, 127, 4, 80],
    )
    young = ["hatchling", "small juvenile", "large juvenile", "subadult"]
    model = MatrixModel.from_parts(*parts, stages=[*young, "novice breeder", "first-year remigrant", "mature breeder"])
    return _cited(model, "Crouse, Crowder & Caswell 1987")


def usa_1966() -> MatrixModel:
    """US females in 1966: a Leslie model of ages 0-49, with a step of five years.

    From Keyfitz & Caswell (2005), *Applied Mathematical Demography*, example 7.2.

    Examples
    --------
    >>> round(mp.datasets.usa_1966().r, 5)
    0.00971
    """
    survival = [0.9967, 0.99837, 0.9978, 0.99672, 0.99607, 0.99472, 0.9924, 0.98867, 0.98274]
    fecundity = [0, 0.00102, 0.08515, 0.30574, 0.40002, 0.28061, 0.1526, 0.0642, 0.01483, 0.00089]
    return _cited(leslie_from_rates(survival, fecundity, step=5), "Keyfitz & Caswell 2005, example 7.2")


def bernardelli() -> MatrixModel:
    """Bernardelli's (1941) beetles, which breed only in their third year, so that their waves never fade.

    Examples
    --------
    >>> mp.datasets.bernardelli().period
    3
    """
    return _cited(leslie_from_rates([1 / 2, 1 / 3], [0, 0, 6], stages=["1", "2", "3"]), "Bernardelli 1941")
