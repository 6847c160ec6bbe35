"""The scenarios of an experiment, each checked and fitted to the baseline."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from matpop._base.arrays import FloatArray
from matpop._base.members import listing
from matpop.errors import InputError, warn
from matpop.models.changes import applied, changeable
from matpop.models.combining import in_stages_of
from matpop.models.counts import scale_of
from matpop.models.matrix_model import MatrixModel
from matpop.projection.courses import Course, course_of
from matpop.projection.density import DensityDependence
from matpop.projection.engine import Rules
from matpop.projection.movements import Layer
from matpop.projection.planning import Setting, layer_of, rules_of, setting_of, start_of
from matpop.projection.scaling import require_scale
from matpop.projection.scenarios import Scenario, over

__all__ = ["BASELINE"]

BASELINE = "baseline"
_Result = TypeVar("_Result")


class Option(NamedTuple):
    scenario: Scenario
    setting: Setting
    course: Course
    rules: Rules
    start: FloatArray


def named(name: str, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """The function's result, with the scenario's name in any message."""
    try:
        return function(*arguments)
    except InputError as error:
        if name == BASELINE or repr(name) in str(error):
            raise
        raise InputError(f"In the scenario {name!r}: {error}") from None


def options_of(shared: Scenario, scenarios: Any, steps: int, is_simulated: bool) -> dict[str, Option]:
    """The baseline first. ``shared`` holds the arguments of the experiment."""
    if not isinstance(scenarios, Mapping):
        raise InputError("scenarios must be a dict from each scenario's name to its changes.")
    own = scenarios.get(BASELINE) or Scenario()
    if not isinstance(own, Scenario):
        raise InputError(f"The name {BASELINE!r} is kept for the model as it is; give that scenario another.")
    baseline, layers = over(own, shared), [layer_of(shared), layer_of(own)]
    given = {BASELINE: Scenario()} | {
        name: named(name, _scenario, each) for name, each in scenarios.items() if name != BASELINE
    }
    setting = setting_of(baseline)
    base = setting.models
    changes_rates = baseline.changes or any(each.changes for each in given.values())
    if changes_rates and setting.parameters is None and base.is_split and not base.operator.is_sum_of_parts:
        # A published A is rounded; both sides must start from the same matrix.
        setting = setting._replace(models=applied(changeable(base), [], [], []))
    return {
        name: named(name, _option, name, each, baseline, setting, layers, steps, is_simulated)
        for name, each in given.items()
    }


def _scenario(given: Any) -> Scenario:
    if isinstance(given, MatrixModel | DensityDependence):
        return Scenario(model=given)
    return given if isinstance(given, Scenario) else Scenario(given)


def _option(
    name: str, own: Scenario, baseline: Scenario, usual: Setting, layers: list[Layer], steps: int, is_simulated: bool
) -> Option:
    scenario = over(own, baseline)
    setting = usual
    if own.model is not None:
        setting = _other_models(
            name, scenario, usual, has_own_chances=own.markov is not None or own.probabilities is not None
        )
        if isinstance(scenario.uncertainty, MatrixModel) and own.uncertainty is None:
            raise InputError("Other models need an uncertainty of their own: their draws, or False.")
    elif own.markov is not None or own.probabilities is not None:
        setting = usual._replace(chance=setting_of(scenario).chance)
    if not is_simulated:
        _require_no_chance(scenario, setting)
        _warn_if_only_sd(name, own)
    _warn_if_never_moves(name, layer_of(own) if name != BASELINE else layers[-1], usual.models.step, steps)
    course = course_of(setting.models, setting.parameters, setting.chance, scenario.changes, steps, name)
    # Every scenario starts from the same counts, and a capacity is that of the baseline's rates.
    scale = scale_of(baseline.initial)
    require_scale({"initial": own.initial}, scale)
    start = start_of(usual, scenario.initial, bool(scenario.demographic) and scale == 1)
    typical = (setting if own.density and own.model is not None else usual).typical
    rules = rules_of(scenario, [*layers, layer_of(own)], course.models, typical, steps, scale)
    return Option(scenario, setting, course, rules, start)


def _warn_if_only_sd(name: str, own: Scenario) -> None:
    if any(change.sd is not None for change in own.changes):
        warn(f"In the scenario {name!r}, a change to an sd does nothing without replicates.")


def _warn_if_never_moves(name: str, layer: Layer, step: float, steps: int) -> None:
    first_step = math.ceil(layer.start / step - 1e-9)
    if steps and (first_step >= steps or (first_step + 1e-9) * step >= layer.stop):
        warn(
            f"In the scenario {name!r}, no step begins from start and before stop, so its movements never happen. "
            f"They are times, and the steps begin every {step:g} from 0 to {(steps - 1) * step:g}."
        )


def _require_no_chance(scenario: Scenario, setting: Setting) -> None:
    if setting.models.count > 1 or scenario.demographic:
        raise InputError("Several environments, or demographic noise, need replicates; or else choose one model.")
    if scenario.catastrophes or scenario.autocorrelation or isinstance(scenario.uncertainty, MatrixModel):
        raise InputError("Catastrophes, autocorrelation and draws of the uncertainty need replicates.")


def _other_models(name: str, scenario: Scenario, usual: Setting, has_own_chances: bool) -> Setting:
    """A scenario's own environments, in the baseline's order."""
    base = usual.models
    plain = Scenario(model=scenario.model)
    other, chance, parameters = setting_of(scenario if has_own_chances else plain)
    ordered = in_stages_of(base, other, f"scenario {name!r}")
    if parameters is not None and ordered.stages != other.stages:
        raise InputError(f"Its stages must be in the baseline's order, {listing(base.stages)}.")
    if has_own_chances:
        return Setting(ordered, chance, parameters)
    if base.count > 1 and base.members.labelled and other.members.labelled:
        if set(other.members.index) != set(base.members.index):
            raise InputError(
                f"The scenario {name!r} has the environments {listing(other.members.index)}, and the baseline has "
                f"{listing(base.members.index)}."
            )
        order = other.members.index.get_indexer(base.members.index)
        ordered, parameters = ordered.select(order), parameters and [parameters[at] for at in order]
    if ordered.count != base.count:
        raise InputError(f"The scenario {name!r} has {ordered.count} models, and the baseline has {base.count}.")
    return Setting(ordered, usual.chance, parameters)
