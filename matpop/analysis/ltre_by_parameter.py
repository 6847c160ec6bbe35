"""Life table response experiments in the parameters of a parametric model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.members import ONE, Members, listing
from matpop._base.progress import progress
from matpop._base.records import aligned
from matpop._base.results import relative_error
from matpop._base.stacks import record_of
from matpop.analysis.by_parameter import derivatives, parametric_in, values_at
from matpop.analysis.ltre_result import LTRE
from matpop.analysis.quantities import Of, Quantities
from matpop.decomposition.methods import Options, Problem, attribute
from matpop.errors import InputError, warn
from matpop.models.counts import Counts
from matpop.models.parameters.inputs import moved
from matpop.models.parameters.parametric import ParametricModel, parameters_of
from matpop.models.parameters.recipes import excess_survival
from matpop.models.parameters.record import Parameters


def is_by_parameter(reference: object, treatment: object) -> bool:
    is_parametric = treatment is None or _are_values(treatment) or parametric_in(treatment) is not None
    return is_parametric and parametric_in(reference) is not None


def ltre_by_parameter(reference: Any, treatment: Any, design: str | None, of: Of, initial: Counts | None) -> LTRE:
    first = _listed(reference)[0][0]
    example = record_of(first)
    quantities = Quantities(of, example, initial)
    if len(quantities.names) != 1:
        raise InputError(f"An LTRE explains one number, and of gives {listing(quantities.names)}.")
    base = _gathered(reference, parameters_of(first))
    treated = None if treatment is None else _gathered(treatment, base)
    if treated is None and design == "fixed":
        raise InputError("The fixed design needs a treatment, such as {'s': 0.9}.")
    if treated is not None and design != "random":
        members, contributions, total = _fixed(base, treated, quantities)
        pairs, error = None, relative_error(contributions.T, total)
    else:
        varying = base if treated is None else treated
        pairs, total = _random(varying, quantities)
        members, contributions = ONE, pairs.to_numpy().sum(axis=1)[None]
        error = relative_error(contributions.T, total) if varying.is_stack else np.full(1, np.nan)
    table = pd.DataFrame(contributions + 0.0, members.index, base.index)
    return LTRE(
        table.iloc[0].rename("contribution") if members.single else table,
        members.out(total),
        members.out(error),
        None,
        "fixed" if pairs is None else "random",
        example.description,
        members,
        quantities.names[0],
        pairs,
    )


def _are_values(given: object) -> bool:
    """Whether these are values of parameters, or several treatments of which some are."""
    if isinstance(given, Mapping):
        return not all(hasattr(each, "stages") for each in given.values())
    is_listed = isinstance(given, list | tuple) and any(isinstance(each, Mapping) for each in given)
    return is_listed or isinstance(given, pd.DataFrame | pd.Series)


def _listed(models: object) -> tuple[list[ParametricModel], Members]:
    found = parametric_in(models)
    assert found is not None
    return found


def _gathered(given: Any, like: Parameters) -> Parameters:
    """The values of all members, for the formulas of ``like``, which also has the values that are not given."""
    if not _are_values(given):
        models, members = _listed(given)
        return like.replace(members=members, values=np.vstack([_values_in(each, like) for each in models]))
    treated = _with_values(given, like)
    model = treated.built(treated.values).model
    if model.is_split:
        for cause, mask in list(excess_survival(model, model).items())[:1]:
            warn(f"With the treatment's values{treated.members.where(int(mask.argmax()))}, {cause}.")
    return treated


def _with_values(given: Any, like: Parameters) -> Parameters:
    keyed = dict(given.items() if hasattr(given, "items") else enumerate(given))
    if not any(isinstance(each, Mapping) for each in keyed.values()):
        return moved(like, keyed)
    like.require_single("A list or a dict of treatments")
    treatments = [_treatment(label, each, like) for label, each in keyed.items()]
    for each in treatments:
        each.require_single("Each of several treatments")
    members = Members.of(len(keyed), False, list(keyed) if isinstance(given, Mapping) else None)
    return like.replace(members=members, values=np.vstack([each.values for each in treatments]))


def _treatment(label: object, given: object, like: Parameters) -> Parameters:
    if isinstance(given, ParametricModel):
        return _gathered(given, like)
    if not isinstance(given, Mapping):
        raise InputError(
            f"The treatment {label!r} is a {type(given).__name__}. Each of several treatments is a dict of the values "
            "that differ, or a ParametricModel."
        )
    return moved(like, given)


def _values_in(model: ParametricModel, like: Parameters) -> FloatArray:
    own, advice = parameters_of(model), "For an LTRE by entry, pass each one's .model."
    if differing := sorted(set(own.names) ^ set(like.names)):
        raise InputError(f"The models must have the same parameters, and not all have {listing(differing)}. {advice}")
    values = own.values[:, [own.names.index(name) for name in like.names]]
    if own.recipe is not like.recipe:
        rebuilt, given = like.built(values).model, record_of(model)
        rebuilt.description.require_like(given.description, "other model")
        pairs = [(rebuilt.operator.matrix(), given.operator.matrix())]
        if rebuilt.is_split and given.is_split:
            pairs += zip(rebuilt.parts, given.parts, strict=True)
        if not all(np.allclose(ours, theirs, rtol=1e-10, atol=1e-14) for ours, theirs in pairs):
            raise InputError(
                f"The models differ in their formulas or fixed numbers, which no parameter explains. {advice}"
            )
    return values


def _fixed(base: Parameters, treated: Parameters, quantities: Quantities) -> tuple[Members, FloatArray, FloatArray]:
    base, treated = aligned({"reference": base, "treatment": treated})
    found = [
        _along_line(base, base.values[row], treated.values[row], quantities)
        for row in progress(range(base.count), "Decomposing")
    ]
    return treated.members, np.array([each for each, _ in found]), np.array([total for _, total in found])


def _along_line(
    parameters: Parameters, start: FloatArray, end: FloatArray, quantities: Quantities
) -> tuple[FloatArray, float]:
    def describe(at: int, share: float) -> str:
        return f"{parameters.names[at]} = {start[at] + share * (end[at] - start[at]):g}"

    def evaluate(shares: FloatArray) -> FloatArray:
        return values_at(parameters, quantities, start + shares * (end - start))

    for point, name in (start, "reference"), (end, "treatment"):
        for fault in parameters.built(point[None]).faults:
            raise InputError(f"The {name} gives no model: {fault}.")
    contributions, ends = attribute(Problem(evaluate, start != end, describe), Options("quadrature"))
    return contributions[:, 0], float(ends[1, 0] - ends[0, 0])


def _random(parameters: Parameters, quantities: Quantities) -> tuple[pd.DataFrame, FloatArray]:
    """What each pair contributes, and the variance."""
    if parameters.count > 1:
        covariance = np.atleast_2d(np.cov(parameters.values - parameters.values[0], rowvar=False))
    elif parameters.is_stack or not (covariance := parameters.covariance("sd")).any():
        raise InputError(
            "Give a treatment to compare with. For the random design, give two or more sets of values, or rates with "
            "an sd."
        )
    varying = np.flatnonzero(covariance.diagonal())
    mean = parameters.replace(members=ONE, values=parameters.values.mean(axis=0, keepdims=True))
    gradient = np.zeros(len(covariance))
    gradient[varying] = derivatives(mean, quantities, varying)[0, :, 0]
    pairs = pd.DataFrame(covariance * np.outer(gradient, gradient) + 0.0, parameters.index, parameters.index)
    if parameters.is_stack:
        total = values_at(parameters, quantities, parameters.values).var(axis=0, ddof=1)
    else:
        total = np.array([pairs.to_numpy().sum()])
    if not np.isfinite([*gradient, *total]).all():
        name = quantities.names[0]
        warn(f"{name} has no derivative at the mean, or no value in some member. {quantities.remarks[0]}".strip())
    return pairs, total
