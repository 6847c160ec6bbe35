"""Every public quantity, on every kind of model: alone, in a stack, a list, a dict and a collection.

Quantities are found by their signatures, so a new one is tested without being named here.
"""

import dataclasses
import inspect
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from matpop.models.collection import Models
from tests.kinds import MAKERS, kind
from tests.support import close

#: A value for each argument that a quantity may need, and the others that are worth trying.
NEEDED = {
    "change": lambda size: (0, -1),
    "initial": lambda size: list(range(1, size + 1)),
    "rate": lambda size: "fertility",
}
OPTIONAL = {
    "sizes": lambda size: [-100, 0, 0.5],
    "second": lambda size: (1, 0),
    "initial": NEEDED["initial"],
    "population": NEEDED["initial"],
    "start": lambda size: 1,
    "age": lambda size: 3,
    "by_stage": lambda size: True,
    "as_frame": lambda size: True,
}
CHOICES = {
    "to": ["U", "parts", "vital_rates", "Rage"],
    "method": ["R0", "cohort"],
    "clones": [True, False],
    "of": ["parents", "cohort"],
    "per_survivor": [True],
}
#: Options that mean something only along with another.
ALONG_WITH = {(mp.generation_time, "start"): {"method": "cohort"}, (mp.demetrius_entropy, "start"): {"of": "parents"}}
#: A stack's members share one number of classes, so it must be given for them to be compared.
FIXED = {"classes": 6}
#: Functions of a model that give no quantity: they build another model, run it forward, draw it or save it.
OTHERS = {
    *("changed", "merge_stages", "years_left_dual", "stack_models", "mean_model", "seasonal", "patches"),
    *("project", "experiment", "sweep", "simulate", "quasi_extinction", "ricker", "beverton_holt", "ceiling"),
    *("stochastic_growth_rate", "stochastic_elasticity", "life_cycle_graph", "write_matrix"),
}
FUNCTIONS = [
    thing
    for module in (mp, mp.measures)
    for name in module.__all__
    if inspect.isfunction(thing := getattr(module, name))
]


def first_parameter(function):
    return next(iter(inspect.signature(function).parameters.values()), None)


def is_quantity(function):
    first = first_parameter(function)
    if first is None or first.kind is first.VAR_POSITIONAL:
        return False
    annotation = first.annotation
    kinds = eval(annotation, inspect.unwrap(function).__globals__) if isinstance(annotation, str) else annotation
    return set(Models.__args__) <= set(getattr(kinds, "__args__", ()))


def calls():
    """Each quantity with the arguments that it needs, and then with each of its options."""
    for function in filter(is_quantity, FUNCTIONS):
        _, *others = inspect.signature(function).parameters.values()
        if function in (mp.sensitivity, mp.elasticity):  # These two options are for a ParametricModel.
            others = [each for each in others if each.name not in ("of", "initial")]
        needed = {each.name: NEEDED[each.name] for each in others if each.default is each.empty}
        needed |= {each.name: constant(FIXED[each.name]) for each in others if each.name in FIXED}
        yield pytest.param(function, needed, id=function.__name__)
        for name in [each.name for each in others if each.name not in needed]:
            values = [OPTIONAL[name]] if name in OPTIONAL else map(constant, CHOICES.get(name, []))
            along = {other: constant(value) for other, value in ALONG_WITH.get((function, name), {}).items()}
            for value in values:
                yield pytest.param(
                    function, needed | along | {name: value}, id=f"{function.__name__}-{name}={value(2)}"
                )
    for name, member in vars(mp.Collection).items():
        if isinstance(member, property) and name in vars(mp.MatrixModel) and name not in ("notes", "is_ergodic"):
            yield pytest.param(attribute(name), {}, id=name)


def constant(value):
    return lambda size: value


def attribute(name):
    return lambda models: getattr(
        models if isinstance(models, mp.MatrixModel) else mp.Collection.from_models(models), name
    )


def outcome(function, models, arguments):
    """The result and its warning, or None and the refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(models, **arguments)
        except mp.InputError as error:
            return None, str(error)
    of_results = [each for each in caught if "is taken as a position" not in str(each.message)]
    assert [each.category for each in of_results] in ([], [mp.MatpopWarning])
    return result, "".join(str(each.message) for each in caught)


def numbers_and_causes(result, place=None):
    """Those of one model; ``place`` is its position among several, and its label."""
    if isinstance(result, list):
        return numbers_and_causes(np.nan if result[place[0]] is None else result[place[0]])
    if isinstance(result, mp.AgeSchedules):
        frame = result.to_frame()
        return (frame.loc[place[1]] if result.life_table.is_stack else frame)[["lx", "fertility"]].iloc[
            :16
        ].to_numpy(), []
    if dataclasses.is_dataclass(result):
        result = result.to_frame()
    if not isinstance(result, pd.DataFrame):
        return np.asarray(result if place is None else result[place[0]]), []
    rows = result if place is None else result.loc[[place[1]]]
    values = rows.drop(columns=["problem", "time_unit"], errors="ignore").astype(float).to_numpy()
    return values, list(rows.get("problem", []))


def causes_in(warning):
    return [cause.partition(" (to ")[0] for cause in re.findall(r": (.*?)(?:; and|\.$|\. )", warning)]


def test_every_function_of_a_model_is_a_quantity_or_known_not_to_be():
    of_models = [each for each in FUNCTIONS if first_parameter(each) and "model" in first_parameter(each).name]
    assert {each.__name__ for each in of_models if not is_quantity(each)} == OTHERS
    assert {mp.lifespan, mp.transients, mp.elasticity, mp.measures.compute} < set(filter(is_quantity, FUNCTIONS))


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize(("function", "arguments"), calls())
def test_a_model_has_the_same_values_and_causes_in_any_company(function, arguments, name):
    model, sibling = kind(name), kind(name, 2.0)
    size = len(model.stages)
    stranger = mp.MatrixModel.from_parts(
        np.full((size, size), 0.5 / size), np.eye(size), step=3, time_unit=model.time_unit
    )
    given = {key: value(size) for key, value in arguments.items()}
    alone, warning = outcome(function, model, given)
    mixed = {"stranger": stranger, "it": model, "sibling": sibling}
    companies = [
        (mp.stack_models({"sibling": sibling, "it": model}), (1, "it")),
        (list(mixed.values()), (1, 1)),
        (mixed, (1, "it")),
        (mp.Collection.from_models(mixed)[[2, 0, 1]], (2, "it")),
    ]
    for models, place in companies:
        together, shared_warning = outcome(function, models, given)
        if alone is None and isinstance(models, mp.MatrixModel):
            assert together is None
            continue
        values, problems = numbers_and_causes(together, place)
        if alone is None:  # What is refused alone must not stop the others.
            assert np.isnan(values).all()
            assert shared_warning or all(problems)
            continue
        expected, expected_problems = numbers_and_causes(alone)
        close(values.ravel(), expected.ravel(), 1e-8, 1e-11)
        assert problems == expected_problems
        assert all(cause in shared_warning for cause in causes_in(warning))
        assert np.isfinite(values).all() or shared_warning or any(problems)


@pytest.mark.parametrize(("function", "arguments"), calls())
def test_an_empty_collection_has_no_values(function, arguments):
    empty = mp.Collection.from_models([kind("dense")])[:0]
    result = function(empty, **{key: value(3) for key, value in arguments.items()})
    assert len(result.to_frame() if dataclasses.is_dataclass(result) else result) == 0
