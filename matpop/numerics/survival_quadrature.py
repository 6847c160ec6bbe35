"""Nodes and weights for integrating a smooth survival curve to rounding error, whatever its scale."""

from collections.abc import Callable

import numpy as np

from matpop._base.arrays import FloatArray, quiet

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)
# Panels end where the cumulative hazard reaches each of these, which follows a steep fall in survival; and at
# even and geometric steps in time, which follow a quick change in the hazard and a long tail.
_HAZARDS = np.concatenate([np.geomspace(1e-15, 1, 18), np.arange(2, 40, 3), [50, 70, 100, 150]])
_EVEN, _GEOMETRIC = np.linspace(0, 1, 17), np.linspace(0, 1, 64, endpoint=False)
#: Survival that outlasts this time is taken to last for ever.
FOR_EVER = 1e100
#: The number of nodes in a rule.
SIZE = (len(_HAZARDS) + len(_EVEN) + len(_GEOMETRIC) - 1) * len(_NODES)


@quiet
def survival_rule(cumulative: Callable[[FloatArray], FloatArray], limit: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Composite Gauss-Legendre rules from 0 to each of ``limit``, or to where nobody is left.

    ``cumulative`` gives the cumulative hazard of each curve at a row of times.
    """
    low = np.full((len(limit), len(_HAZARDS)), -np.log(FOR_EVER))
    width = -2 * low[0, 0]
    for _ in range(26):  # The panels need only be near their ideal places.
        width /= 2
        low += width * (cumulative(np.exp(low + width)) < _HAZARDS)
    times = np.minimum(np.exp(low + width), limit[:, None])
    soon, end = 1e-13 * times[:, _HAZARDS == 1], times[:, -1:]
    edges = np.sort(np.hstack([times, end * _EVEN, soon * (end / soon) ** _GEOMETRIC]), axis=1)
    halves, middles = np.diff(edges)[:, :, None] / 2, (edges[:, 1:] + edges[:, :-1])[:, :, None] / 2
    return (middles + halves * _NODES).reshape(len(limit), -1), (halves * _WEIGHTS).reshape(len(limit), -1)
