"""One option among those that an experiment compares."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Literal

from numpy.typing import ArrayLike

from matpop._base.checks import flag, number
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.models.changes import Change, Changes, changes_in
from matpop.models.combining import Alike
from matpop.models.counts import Counts
from matpop.models.matrix_model import MatrixModel
from matpop.projection.catastrophes import Catastrophe, Catastrophes, catastrophes_in
from matpop.projection.density import DensityDependence, unwrapped
from matpop.projection.drawn_rates import Autocorrelation
from matpop.projection.movements import MOVEMENTS, Moved

__all__ = ["over"]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario:
    """Changes to the rates, and anything else in which an option differs from the baseline of an :func:`experiment`.

    What is not given is as in the baseline. ``harvest=0``, ``catastrophes=[]`` and ``density=False`` take its away.

    Parameters
    ----------
    changes
        Each a :class:`Change`, or a list of them.
    model
        Other models in the place of the baseline's.
    density
        From :func:`ricker`, :func:`beverton_holt` or :func:`ceiling`, such as ``ceiling(capacity=500)``. Any
        models within it are the scenario's ``model``.
    start, stop
        The scenario's own migration, stocking and harvest apply in the steps that begin from ``start`` and before
        ``stop``. A change has a start of its own.
    initial, migration, stocking, harvest_rate, harvest, harvest_above, catastrophes
        As for :func:`simulate`.
    autocorrelation, uncertainty, demographic, probabilities, markov
        Likewise.

    Examples
    --------
    >>> mp.Scenario(mp.Change("mortality", "adult", scale=0.5), stocking={"young": 20}, stop=10)
    Scenario(1 change, stocking={'young': 20}, stop=10)
    """

    changes: tuple[Change, ...]
    model: Alike | None
    density: DensityDependence | Literal[False] | None
    initial: Counts | None
    migration: Moved | None
    stocking: Moved | None
    harvest_rate: Moved | None
    harvest: Moved | None
    harvest_above: Moved | None
    catastrophes: tuple[Catastrophe, ...] | None
    autocorrelation: Autocorrelation | None
    uncertainty: bool | MatrixModel | None
    demographic: bool | None
    probabilities: ArrayLike | None
    markov: ArrayLike | None
    start: float | None
    stop: float | None

    def __init__(
        self,
        *changes: Changes,
        model: Alike | DensityDependence | None = None,
        density: DensityDependence | Literal[False] | None = None,
        initial: Counts | None = None,
        migration: Moved | None = None,
        stocking: Moved | None = None,
        harvest_rate: Moved | None = None,
        harvest: Moved | None = None,
        harvest_above: Moved | None = None,
        catastrophes: Catastrophes | None = None,
        autocorrelation: Autocorrelation | None = None,
        uncertainty: bool | MatrixModel | None = None,
        demographic: bool | None = None,
        probabilities: ArrayLike | None = None,
        markov: ArrayLike | None = None,
        start: float | None = None,
        stop: float | None = None,
    ) -> None:
        given = locals()
        held = {field.name: given[field.name] for field in fields(self)}
        held["changes"] = tuple(change for each in changes for change in changes_in(each))
        held["catastrophes"] = None if catastrophes is None else catastrophes_in(catastrophes)
        held["model"], own = unwrapped(model)
        if density not in (None, False):
            require_type(density, DensityDependence, "density")
        held["density"] = own if density is None else density
        if density:
            crowded, held["density"] = unwrapped(density)
            if crowded is not None and model is not None and crowded is not held["model"]:
                raise InputError("model and density each hold models; give density without, as ceiling(capacity=500).")
            held["model"] = held["model"] if crowded is None else crowded
        if not isinstance(uncertainty, MatrixModel | None):
            flag(uncertainty, "uncertainty")
        if start is not None or stop is not None:
            if not any(given[name] is not None for name in MOVEMENTS):
                raise InputError(
                    "start and stop apply to a scenario's migration, stocking and harvest; a Change has its own start."
                )
            first = number(start or 0, "start", low=0)
            if stop is not None and number(stop, "stop") <= first:
                raise InputError(f"stop is {stop:g}, and must be after start, {first:g}.")
        vars(self).update(held)

    def __repr__(self) -> str:
        shown = [f"{len(self.changes)} change{'s' * (len(self.changes) > 1)}"] * bool(self.changes)
        shown += [f"{name}={value!r}" for name, value in vars(self).items() if name != "changes" and value is not None]
        return f"Scenario({', '.join(shown)})"


def over(scenario: Scenario, baseline: Scenario) -> Scenario:
    """With the baseline's changes first, and its settings where the scenario has none. Movements are left apart."""
    settings = {name: value for name, value in vars(baseline).items() if getattr(scenario, name) is None}
    settings = {name: value for name, value in settings.items() if name not in (*MOVEMENTS, "start", "stop")}
    if scenario.markov is not None or scenario.probabilities is not None:
        settings = {name: value for name, value in settings.items() if name not in ("markov", "probabilities")}
    arguments: dict[str, Any] = vars(scenario) | settings
    return Scenario(*baseline.changes, *arguments.pop("changes"), **arguments)
