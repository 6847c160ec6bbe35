"""One keyword says whether clones are offspring."""

import numpy as np
import pytest
from hypothesis import given

import matpop as mp
from tests.support import allowing_missing_values, close, stage_parts

# Seedlings become rosettes, which clone, and then flower and die.
U = [[0, 0, 0], [0.5, 0, 0], [0, 0.4, 0]]
F = [[0, 0, 10], [0, 0, 0], [0, 0, 0]]
C = [[0, 0, 0], [0, 0.5, 0], [0, 0, 0]]
PLANT = mp.MatrixModel.from_parts(U, F, C, step=2)
FUNCTIONS = [mp.maturity, mp.net_reproductive_rate, mp.generation_time, mp.lifetime_reproduction]


def numbers(result):
    return result.to_frame().drop(columns="problem").to_numpy() if hasattr(result, "to_frame") else result


def test_offspring_include_clones_by_default():
    close(mp.net_reproductive_rate(PLANT), 2.5)
    close(mp.net_reproductive_rate(PLANT, clones=False), 2.0)
    close(mp.lifetime_reproduction(PLANT, 0).mean, 2.25)
    close(mp.lifetime_reproduction(PLANT, 0, clones=False).mean, 2.0)
    close(mp.generation_time(PLANT, "cohort", start=0), 2 * (2 * 0.25 + 3 * 2) / 2.25)
    close(mp.generation_time(PLANT, "cohort", start=0, clones=False), 6.0)
    for method in "parents", "R0", "cohort":
        close(mp.generation_time(PLANT, method, clones=False), 6.0)


@pytest.mark.parametrize(("clones", "expected"), [(None, [0.2, 4]), (False, [0.2, 4]), (True, [0.5, 2])])
def test_maturity_of_a_seedling(clones, expected):
    close(numbers(mp.maturity(PLANT, 0, clones=clones)), [expected])


def test_maturity_follows_the_lives_of_clones_unless_they_are_left_out():
    seedlings, rosettes, _ = (np.add(F, C)) @ PLANT.stable_structure
    close(mp.maturity(PLANT).probability, (0.2 * seedlings + 0.4 * rosettes) / (seedlings + rosettes))
    close(mp.maturity(PLANT, clones=False).probability, 0.2)


@given(stage_parts())
def test_clones_are_births_or_else_absent(parts):
    survival, offspring = parts
    births, clones = np.triu(offspring, 1), np.tril(offspring)
    model = mp.MatrixModel.from_parts(survival, births, clones)
    for function in FUNCTIONS:
        for choice, counted in (True, offspring), (False, births):
            with allowing_missing_values():
                expected = function(mp.MatrixModel.from_parts(survival, counted))
                close(numbers(function(model, clones=choice)), numbers(expected), 1e-9, 1e-12)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_word_is_not_taken_for_true(function):
    with pytest.raises(mp.InputError, match=r"clones must be True or False.*'no'"):
        function(PLANT, clones="no")
