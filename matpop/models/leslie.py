"""Leslie matrices."""

from collections.abc import Hashable, Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.checks import Rows, choice, positive, together
from matpop.errors import InputError, warn
from matpop.models.inputs import SURVIVAL_SLACK, stage_names
from matpop.models.matrix_model import MatrixModel
from matpop.numerics.leslie_chain import LeslieChain
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import class_names
from matpop.schedules.maternity import net_maternity
from matpop.schedules.steps import chosen_step, flow_survival, matched, on_steps, pulse_survival

Census = Literal["pre", "post"]
# An error in growth over one generation that is worth a warning.
_COARSE = 0.1


def leslie(
    table: LifeTable, fertility: Fertility, *, census: Census | None = None, step: float | None = None
) -> MatrixModel:
    """The Leslie model of a life table and a fertility schedule, matched by age and by label.

    With m the rate of bearing daughters, and P survival below the diagonal:

    =================  ======================  ===================================
    Births             P[i]                    First row
    =================  ======================  ===================================
    flow               L[i+1] / L[i]           L[0] / 2 * (m[i] + P[i] * m[i+1])
    pulse, ``"post"``  l[i+1] / l[i]           P[i] * m[i+1]
    pulse, ``"pre"``   the same, from age 1    l[1] * m[i]
    =================  ======================  ===================================

    Parameters
    ----------
    census
        For a birth pulse, whether the population is counted just after breeding (the default) or just
        before. Both give the same λ.
    step
        The width of the classes; by default the table's usual one, so that 0 and 1-4 become 0-4.

    Examples
    --------
    >>> table = mp.LifeTable.from_qx([0.5, 0.2])
    >>> mp.leslie(table, mp.Fertility([0, 2], births="pulse")).A.round(9).tolist()
    [[1.0, 1.6], [0.5, 0.8]]
    """
    table, fertility = matched(table, fertility)
    if census is not None and choice(census, "census", ("pre", "post")) and not fertility._is_pulse:
        raise InputError(
            f"census is {census!r}, but these births are a flow, which has no breeding season to count before "
            "or after. Leave census out, or give the fertility births='pulse'."
        )
    step = chosen_step(table, step)
    given, (table, rates) = table, on_steps(table, fertility, step)
    survival = pulse_survival(table) if fertility._is_pulse else flow_survival(table)
    fecundity: FloatArray
    if fertility._counted_later:
        if census is not None or not np.isclose(step, fertility._widths[-1]):
            raise InputError("The schedules of a stage model keep its census and its step; leave census and step out.")
        fecundity, first_age = rates, 0.5
    elif census == "pre":
        survival, fecundity, first_age = survival[:, 1:], survival[:, :1] * rates[:, 1:], 1.0
    else:
        fecundity, first_age = survival.copy(order="F"), 0.0
        fecundity[:, :-1] *= rates[:, 1:]
        fecundity[:, -1] *= rates[:, -1]
    if not fertility._is_pulse:
        fecundity += rates
        fecundity *= table._lived()[:, :1] / 2
        first_age = 0.5
    names = class_names(table.ages[int(first_age) :], step, is_open=bool(table._open.any()), exact=fertility._is_pulse)
    model = MatrixModel._of(LeslieChain(survival, fecundity), names, step, table._members, first_age)
    if not fertility._is_pulse:
        _warn_if_coarse(model, given, fertility, (rates[:, 0] > 0) | (rates[:, -1] * survival[:, -1] > 0))
    return model


@quiet
def _warn_if_coarse(model: MatrixModel, table: LifeTable, fertility: Fertility, at_risk: BoolArray) -> None:
    """The flow formulas miss births to the newborn, and give an open class the survival of the one before."""
    if not at_risk.any():
        return
    births = net_maternity(table, fertility)[1]
    ours, exact = np.log(model._operator.growth) / model.step, births.root.r
    coarse = at_risk & (np.abs(ours - exact) * births.mean_time(births.root) > _COARSE) & np.isfinite(exact)
    if coarse.any():
        warn(
            f"A step of {model.step:g} is too coarse for births in the first class or the open one"
            f"{model._members.among(coarse)}: the matrix has r = {ours[coarse][0]:.4g}, where Lotka's equation gives "
            f"{exact[coarse][0]:.4g}. Pass a shorter step."
        )


def leslie_from_rates(
    survival: ArrayLike,
    fecundity: ArrayLike,
    *,
    step: float = 1.0,
    stages: Iterable[object] | None = None,
    labels: Iterable[Hashable] | None = None,
) -> MatrixModel:
    """The Leslie model with these entries, which are used as they are.

    Parameters
    ----------
    survival
        The chance of moving on from each class. Give n - 1 values for n classes, or n if the last class
        is open: the last value is the share that stays in it.
    fecundity
        The first row: offspring counted at the next census, for each member of each class.

    Examples
    --------
    >>> mp.leslie_from_rates([0.5, 0.5], [0, 2]).A.tolist()
    [[0.0, 2.0], [0.5, 0.5]]
    """
    births = Rows.of(fecundity, "fecundity").non_negative()
    chances, births = together(padded(survival, "survival", births).probabilities(), births, labels=labels)
    step = positive(step, "step")
    if stages is None:
        stages = class_names(step * np.arange(births.size), step, is_open=bool(chances.values[:, -1].any()))
    operator = LeslieChain(chances.values, births.values)
    return MatrixModel._of(operator, stage_names(stages, births.size), step, births.members)


def padded(values: ArrayLike, name: str, like: Rows) -> Rows:
    """Values for every class of ``like``, with 0 for the last if it was left out."""
    if like.size == 1 and np.size(np.asarray(values, dtype=object)) == 0:
        values = [0.0]
    rows = Rows.of(values, name)
    if rows.size == like.size - 1:
        return Rows(name, np.asfortranarray(np.pad(rows.values, ((0, 0), (0, 1)))), rows.members)
    if rows.size != like.size:
        raise InputError(
            f"{name} has {rows.size} values and {like.name} has {like.size}; give {like.size - 1} or {like.size}."
        )
    return rows


def leslie_form(model: MatrixModel) -> LeslieChain | None:
    """The model as a Leslie chain if it has that form, taking an unsplit first row as fertility."""
    operator = model._operator
    if isinstance(operator, LeslieChain):
        return operator
    survival: FloatArray = (operator.parts().U if model.is_split else operator.matrix()).copy()
    births = operator.parts().F + operator.parts().C if model.is_split else survival[:, :1].copy()
    if not model.is_split:
        survival[:, 0] = 0
    size = operator.size
    path = np.minimum(np.arange(1, size + 1), size - 1), np.arange(size)
    chances = np.asfortranarray(survival[:, path[0], path[1]])
    survival[:, path[0], path[1]] = 0
    if survival.any() or births[:, 1:].any() or chances.max() > 1 + SURVIVAL_SLACK:
        return None
    return LeslieChain(np.minimum(chances, 1.0), np.asfortranarray(births[:, 0]))
