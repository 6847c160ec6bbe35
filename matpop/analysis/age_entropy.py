"""The entropy of the age of parents, in a model of any stages."""

import numpy as np

from matpop._base.arrays import FloatArray, dot, ratio
from matpop._base.problems import Computed
from matpop.models.cohorts import IMMORTAL, Cohort
from matpop.numerics.dense import Dense, apply
from matpop.numerics.digraph import Digraph
from matpop.numerics.operator import Parts

# Ages are summed in blocks, until a negligible share of the births is still to come.
_BLOCK_DOUBLINGS, _MOST_BLOCKS, _NEGLIGIBLE = 6, 2**12, 1e-13
_ENDLESS = f"births go on for more than {_MOST_BLOCKS * 2**_BLOCK_DOUBLINGS:,} steps"


def entropy_of_ages(cohort: Cohort, is_stable: bool) -> tuple[Computed, Computed]:
    """The entropy and the mean of the step of life in which a birth falls.

    The births are those of the cohort, or those of the stable population that has its schedules by age.
    """
    survival, offspring = _on_the_way_to_births(cohort)
    if is_stable:
        survival = ratio(survival, _growth_by_age(survival, offspring, cohort.start)[:, None, None])
    nothing = np.zeros(survival.shape)
    lives = Dense(survival, Parts(survival, nothing, nothing))
    to_come = lives.lifetime_total(offspring)
    total = cohort.expected(to_come)
    checked = cohort.result(total).unless(np.isinf(total), IMMORTAL)
    checked = checked.unless(total == 0, "nobody lives to have offspring")

    is_usable = np.isfinite(checked.values)
    start = np.where(is_usable[:, None], cohort.start / total[:, None], 0.0)
    summed = _summed_over_ages(survival, offspring, np.where(np.isfinite(to_come), to_come, 0.0), start)
    entropy = Computed(summed).needing(checked).unless(np.isnan(summed), _ENDLESS)
    return entropy, Computed(cohort.expected(lives.lifetime_total(to_come)) / total).needing(entropy)


def _on_the_way_to_births(cohort: Cohort) -> tuple[FloatArray, FloatArray]:
    """U and the offspring of each stage, without the stages that the cohort never reaches or never breeds after."""
    graph, offspring = Digraph(cohort.model.parts.U), cohort.operator.offspring()
    matters = graph.reached_from(cohort.start > 0) & graph.leading_to(offspring > 0)
    return graph.matrices * matters[:, :, None] * matters[:, None, :], offspring * matters


def _growth_by_age(survival: FloatArray, offspring: FloatArray, start: FloatArray) -> FloatArray:
    """The root of Lotka's equation for the cohort's schedules: λ, if all offspring started as it did."""
    births = start[:, :, None] * offspring[:, None, :]
    return Dense(survival + births, Parts(survival, births, np.zeros(births.shape))).growth


def _summed_over_ages(
    survival: FloatArray, offspring: FloatArray, to_come: FloatArray, start: FloatArray
) -> FloatArray:
    """``-Σ p log p`` for ``p = offspring U^x start``, which sums to 1; NaN where the sum does not end."""
    ahead, leap = offspring[:, None, :], survival
    for _ in range(_BLOCK_DOUBLINGS):
        ahead, leap = np.concatenate([ahead, ahead @ leap], axis=1), leap @ leap
    entropy, rows, alive = np.zeros(len(start)), np.arange(len(start)), start
    for _ in range(_MOST_BLOCKS):
        shares = (ahead[rows] @ alive[:, :, None])[:, :, 0]
        entropy[rows] -= np.where(shares > 0, shares * np.log(shares), 0.0).sum(axis=1)
        alive = apply(leap[rows], alive)
        goes_on = dot(to_come[rows], alive) > _NEGLIGIBLE
        rows, alive = rows[goes_on], alive[goes_on]
        if len(rows) == 0:
            break
    entropy[rows] = np.nan
    return np.maximum(entropy, 0.0)
