"""The vital rates of a Leslie or years-left model and the responses to them, without forming its matrix."""

import numpy as np

from matpop._base.arrays import FloatArray, dot, ratio, zeros
from matpop.models.record import ModelRecord
from matpop.numerics.chain import Chain


class ChainRates:
    """What :class:`VitalRates` gives, in n numbers a model.

    The derivative for an entry is ``v[i] * w[j]``, so that for a rate is w times the value of where it leads.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._moving, self._staying, none = (zeros(chain.count, chain.size) for _ in range(3))
        self._moving[:, slice(-1) if chain.ascending else slice(1, None)] = chain.links
        self._staying[:, -1] = chain.keep
        surviving = self._moving + self._staying
        moves = ratio(self._moving, surviving)
        self.values = {
            "survival": surviving,
            "growth": moves if chain.ascending else none.copy(),
            "shrinkage": none.copy() if chain.ascending else moves,
            "fecundity": chain.offspring(),
            "clonal": none,
        }

    @classmethod
    def of(cls, model: ModelRecord) -> "ChainRates | None":
        """None unless the model is a chain, in one patch, that runs the way its classes do."""
        chain, description = model.operator, model.description
        if not isinstance(chain, Chain) or description.patches:
            return None
        return None if chain.ascending == (description.classified_by == "years left") else cls(chain)

    def slopes(self, v: FloatArray, w: FloatArray) -> dict[str, FloatArray]:
        """Derivatives with respect to each rate."""
        chain, surviving = self._chain, self.values["survival"]
        stays = ratio(self._staying, surviving)
        moves = ratio(self._moving, surviving, otherwise=1.0)
        has_births = self.values["fecundity"].any(axis=1)
        newborn = np.where(has_births, dot(v, chain.newborn) / chain.newborn.sum(axis=1), v[:, 0])
        return {
            "survival": w * (moves * _beside(v, chain.ascending) + stays * v),
            "growth": surviving * w * (_beside(v, later=True) - v),
            "shrinkage": surviving * w * (_beside(v, later=False) - v),
            "fecundity": w * newborn[:, None],
            "clonal": w * v,
        }

    def by_part(self, v: FloatArray, w: FloatArray, proportional: bool) -> dict[str, FloatArray]:
        """The derivatives summed over the entries of U, F and C: each times its entry, or once if that is above 0."""
        chain = self._chain
        factors = self._moving, self._staying, chain.newborn, chain.fecundity
        moving, staying, newborn, fecundity = (each if proportional else np.sign(each) for each in factors)
        return {
            "U": dot(w, moving * _beside(v, chain.ascending) + staying * v),
            "F": dot(v, newborn) * dot(fecundity, w),
            "C": 0 * dot(v, w),
        }


def _beside(values: FloatArray, later: bool) -> FloatArray:
    """The value of the next class, or of the one before; at the end, a class's own."""
    result = values.copy(order="F")
    if later:
        result[:, :-1] = values[:, 1:]
    else:
        result[:, 1:] = values[:, :-1]
    return result
