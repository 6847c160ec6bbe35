"""From a request to the plan that the engine runs."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.checks import number, whole
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.models.combining import in_stages_of
from matpop.models.counts import patch_totals, scale_of, starting_counts
from matpop.models.matrix_model import MatrixModel, complete
from matpop.models.merging import mean_of
from matpop.models.parameters.record import Parameters
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask
from matpop.projection.catastrophes import Strikes
from matpop.projection.courses import Course, course_of, parameters_in, with_draws
from matpop.projection.crowding import Crowding
from matpop.projection.drawn_rates import Drawn
from matpop.projection.engine import Rules
from matpop.projection.environments import Chance, environments_of
from matpop.projection.movements import MOVEMENTS, Layer, Movements
from matpop.projection.replicates import Plan
from matpop.projection.scaling import require_scale
from matpop.projection.scenarios import Scenario
from matpop.projection.sources import Listed, Source
from matpop.projection.stepping import require_fates


class Setting(NamedTuple):
    """The environments of a scenario, before its changes."""

    models: ModelRecord
    chance: Chance
    parameters: list[Parameters | ModelRecord] | None

    @property
    def typical(self) -> ModelRecord:
        return mean_of(self.models, self.chance.first)


def setting_of(scenario: Scenario) -> Setting:
    models = scenario.model
    listed: Any = models if isinstance(models, MatrixModel | Mapping) or not np.iterable(models) else list(models)
    stack, chance = environments_of(listed, scenario.probabilities, scenario.markov)
    return Setting(stack, chance, parameters_in(listed, stack))


def start_of(setting: Setting, initial: Any, needs_whole: bool) -> FloatArray:
    """One total is spread as the stable structure of the mean matrix."""
    is_total = isinstance(initial, numbers.Real)
    model, counts = starting_counts(setting.typical if is_total else setting.models.member(0), initial)
    model.require_single("A simulation, in its initial counts,")
    has_totals = is_total or bool(patch_totals(model, initial))
    start: FloatArray = counts[0]
    if not needs_whole:
        return start
    if has_totals:
        return np.diff(np.rint(start.cumsum()), prepend=0)
    for stage in np.flatnonzero(start != np.rint(start))[:1]:
        raise InputError(
            f"initial is {start[stage]:g} in stage {model.stages[stage]!r}, and demographic noise needs whole "
            "individuals; round it."
        )
    return start


def layer_of(scenario: Scenario) -> Layer:
    stop = np.inf if scenario.stop is None else scenario.stop
    return Layer({name: getattr(scenario, name) for name in MOVEMENTS}, scenario.start or 0.0, stop)


def rules_of(
    scenario: Scenario, layers: Sequence[Layer], models: ModelRecord, typical: ModelRecord, steps: int, scale: float
) -> Rules:
    """A capacity is that of ``typical``."""
    for layer in layers:
        require_scale(layer.given, scale)
    return Rules(
        Movements(models.member(0), steps, layers),
        Crowding(scenario.density, models, typical) if scenario.density else None,
        Strikes(scenario.catastrophes, models) if scenario.catastrophes else None,
        scale,
    )


def watched_in(model: ModelRecord, stages: Stages | None) -> dict[str, BoolArray]:
    """The stages that count towards a threshold: under ``""`` all of them, and then those of each patch."""
    counted, patches = stage_mask(model, stages), np.array(model.description.patches)
    by_patch = {patch: counted & (patches == patch) for patch in dict.fromkeys(model.description.patches)}
    return {"": counted} | {patch: mask for patch, mask in by_patch.items() if mask.any()}


def plan_of(scenario: Scenario, setting: Setting, course: Course, rules: Rules, start: FloatArray, steps: int) -> Plan:
    is_demographic, chance = bool(scenario.demographic), setting.chance
    if is_demographic:
        require_fates(course.models)
    is_uncertain, memory = scenario.uncertainty is not False, scenario.autocorrelation or 0.0
    held = [each for version in course.parametric or [] for each in version if isinstance(each, Parameters)]
    varies = any(each.deviations("sd").any() for each in held)
    has_errors = is_uncertain and any(each.deviations("se").any() for each in held)
    source: Source
    if isinstance(scenario.uncertainty, MatrixModel):
        if held:
            raise InputError("A ParametricModel draws its own uncertainty; give uncertainty as True or False.")
        draws = _draws_of(scenario.uncertainty, setting.models)
        versions = with_draws(draws, chance, scenario.changes, course.shares, setting.models)
        source = Listed(versions, chance.count, draws.count // chance.count, is_demographic)
    elif course.parametric and (varies or has_errors):
        source = Drawn(course.parametric, setting.typical, is_uncertain, memory if varies else 0.0, is_demographic)
    else:
        source = Listed(course.models, chance.count, 1, is_demographic)
    if memory and not varies:
        chance = _with_memory(chance, memory)
    return Plan(
        source,
        chance,
        rules,
        course.models.description,
        course.version_at,
        start,
        steps,
        is_demographic,
        source.chunk,
        is_noise_apart=isinstance(source, Drawn),
    )


def simulation_plan(scenario: Scenario, steps: int) -> tuple[Plan, ModelRecord]:
    """For one scenario with no changes; and its environments."""
    setting, steps = setting_of(scenario), whole(steps, "steps")
    scale = scale_of(scenario.initial)
    start = start_of(setting, scenario.initial, bool(scenario.demographic) and scale == 1)
    course = course_of(setting.models, setting.parameters, setting.chance, (), steps, "")
    rules = rules_of(scenario, [layer_of(scenario)], setting.models, setting.typical, steps, scale)
    return plan_of(scenario, setting, course, rules, start, steps), setting.models


def _draws_of(given: MatrixModel, models: ModelRecord) -> ModelRecord:
    draws = in_stages_of(models, complete(given, "uncertainty"), "stack of draws")
    # The first level of the labels numbers the draws.
    groups = [label[1:] if isinstance(label, tuple) else () for label in draws.members.index]
    expected = [label if isinstance(label, tuple) else (label,) for label in models.members.index]
    is_whole = len(set(groups)) == 1 if models.count == 1 else groups == expected * (draws.count // models.count)
    if not (draws.is_stack and is_whole):
        raise InputError(
            f"uncertainty must be a stack with every environment ({listing(models.members.index)}) under each draw, as "
            "census.sample gives with the same by."
        )
    if models.is_split:
        draws.require_split("Which entries of the draws are survival")
    return draws


def _with_memory(chance: Chance, autocorrelation: Any) -> Chance:
    """The same environment again with this chance, and otherwise a fresh one."""
    if chance.count == 1 or chance.markov is not None or isinstance(autocorrelation, Mapping):
        raise InputError(
            "autocorrelation needs rates with an sd; or, as one number, several environments and no markov."
        )
    kept = number(autocorrelation, "For a list of matrices, autocorrelation", low=0, high=1)
    return Chance(chance.count, chance.first, kept * np.eye(chance.count) + (1 - kept) * chance.first[:, None])
