"""Figures, drawn with Matplotlib alone.

Each function takes ``ax=`` and returns the Axes, or returns a Figure if it has several. Without ``ax`` it
makes pyplot's current figure, so ``plt.show()`` and ``plt.savefig()`` work; :func:`save` writes it and closes it.
No display is needed. The axes take their unit of time from the data, unless ``unit`` names another.
"""

from matpop.plot.canvas import save
from matpop.plot.decompositions import contributions, cumulative_effects
from matpop.plot.life_cycles import life_cycle
from matpop.plot.matrices import heatmap, spectrum
from matpop.plot.measures import cumulative_reproduction, measure_surface, measure_trend, pace_shape
from matpop.plot.overviews import overview
from matpop.plot.parameters import elasticities, intervals
from matpop.plot.projections import extinction, fan, projection, scenarios
from matpop.plot.rates import schedules
from matpop.plot.structures import leaf, pyramid, stable_structures
from matpop.plot.transfer_functions import transfer_function

__all__ = [
    "contributions",
    "cumulative_effects",
    "cumulative_reproduction",
    "elasticities",
    "extinction",
    "fan",
    "heatmap",
    "intervals",
    "leaf",
    "life_cycle",
    "measure_surface",
    "measure_trend",
    "overview",
    "pace_shape",
    "projection",
    "pyramid",
    "save",
    "scenarios",
    "schedules",
    "spectrum",
    "stable_structures",
    "transfer_function",
]
