"""How the sensitivities and elasticities of λ themselves respond to the entries (Caswell 2001, section 9.4)."""

from typing import Literal

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.problems import Computed
from matpop.analysis.entry_changes import Entry, entry_position, has_no_models, is_entry
from matpop.errors import InputError
from matpop.models.answers import Answers, ByStage
from matpop.models.collection import Models
from matpop.models.door import evaluate
from matpop.models.record import ModelRecord
from matpop.numerics.group_inverse import group_inverse
from matpop.numerics.operator import NO_CYCLE

#: The most derivatives in one result for all pairs: 400 MB, and twice that while they are computed.
_MOST_PAIRS = 50_000_000


def second_response(
    models: Models, second: Entry | Literal[True], proportional: bool, as_frame: bool
) -> ByStage | pd.DataFrame:
    """The derivative of each sensitivity, or of each elasticity, with respect to one entry or to every entry.

    For one entry it is a matrix. For all, ``[i, j, k, l]`` is that of entry ``(i, j)`` with respect to ``A[k, l]``.
    """
    name = f"{'elasticity' if proportional else 'sensitivity'}_slope"
    subject = "The derivative of the elasticity" if proportional else "The second derivative of λ"
    if second is True:
        _require_room(models)
        answers = evaluate(models, lambda model: _of_all_pairs(model, proportional))
    elif is_entry(second):
        entry = (0, 0) if has_no_models(models) else second
        answers = evaluate(models, lambda model: _of_one_entry(model, entry, proportional))
    else:
        raise InputError(f"second must be an entry, as the tuple (to, from), or True for all, and it is {second!r}.")
    values: ByStage = answers.deliver(subject)
    if not as_frame:
        return values
    return _by_pair(answers, name) if second is True else answers.matrices(name)


def _require_room(models: Models) -> None:
    answers = evaluate(models, lambda model: Computed(np.zeros(model.count)))
    pairs = sum(answers.each(lambda description: len(description.stages) ** 4))
    if pairs > _MOST_PAIRS:
        raise InputError(
            f"second=True asks for {pairs:,} derivatives, or {8 * pairs / 1e9:.1f} GB, and the most is "
            f"{_MOST_PAIRS:,}. Give one entry, as second=(to, from), or fewer models at a time."
        )


def _of_one_entry(model: ModelRecord, entry: Entry, proportional: bool) -> Computed:
    row, column = entry_position(model, entry)
    found = _derivatives(model, np.array([row]), np.array([column]), proportional)
    return Computed(found.values[..., 0], found.causes)


def _of_all_pairs(model: ModelRecord, proportional: bool) -> Computed:
    size = len(model.stages)
    rows, columns = np.divmod(np.arange(size**2), size)
    found = _derivatives(model, rows, columns, proportional)
    return Computed(found.values.reshape(model.count, size, size, size, size), found.causes)


def _derivatives(model: ModelRecord, rows: IntArray, columns: IntArray, proportional: bool) -> Computed:
    """``(k, n, n, m)``: with respect to each of the m entries at ``rows`` and ``columns``."""
    operator = model.operator
    stable, value = operator.vectors
    w, v, inverse = stable.values, value.values, group_inverse(operator)
    w_slopes = inverse[:, :, rows] * w[:, None, columns]
    v_slopes = inverse.mT[:, :, columns] * v[:, None, rows]
    slopes: FloatArray = v_slopes[:, :, None, :] * w[:, None, :, None]
    slopes += v[:, :, None, None] * w_slopes[:, None, :, :]
    if not proportional:
        return Computed(slopes, stable.causes)
    # The product rule on A[i, j] * s[i, j] / λ.
    growth = operator.growth[:, None]
    sensitivities = v[:, :, None] * w[:, None, :]
    log_growth_slopes = sensitivities[:, rows, columns] / growth
    slopes -= sensitivities[..., None] * log_growth_slopes[:, None, None, :]
    slopes *= (operator.matrix() / growth[:, None])[..., None]
    slopes[:, rows, columns, np.arange(len(rows))] += log_growth_slopes
    slopes += 0.0  # No -0 for an entry that is 0.
    return Computed(slopes, stable.causes).unless(operator.growth == 0, NO_CYCLE)


def _by_pair(answers: Answers, name: str) -> pd.DataFrame:
    levels = ["to", "from", "second_to", "second_from"]
    pairs = {stages: pd.MultiIndex.from_product([stages] * 4, names=levels) for stages in set(answers.stages)}
    classes = list(pairs.values()) if len(pairs) == 1 else [pairs[stages] for stages in answers.stages]
    return answers.by_class(classes, value=name)
