import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matpop as mp
from tests.support import close, vectors

YEARS = [mp.MatrixModel.from_parts([[survival]], [[0.2]]) for survival in (0.8, 0.2)]
OPTIONS = {"replicates": 50, "seed": 1, "probabilities": [0.9, 0.1]}


def totals(table, name):
    return table.loc[table["scenario"] == name, "total"].to_numpy()


def test_a_value_that_removes_a_catastrophe_gets_one_warning():
    with pytest.warns(mp.MatpopWarning, match="'usual'.*same survival.*give mean") as caught:
        table = mp.experiment(YEARS, [10], 5, {"usual": mp.Change("survival", value=0.8)}, **OPTIONS)
    assert len(caught) == 1
    close(totals(table, "usual"), 10)
    mp.experiment(YEARS, [10], 5, {"alike already": mp.Change("fertility", value=0.3)}, **OPTIONS)


@pytest.mark.parametrize("chance", [{}, {"probabilities": None, "markov": [[0.95, 0.45], [0.05, 0.55]]}])
def test_the_mean_is_weighted_by_the_long_run_and_may_move_gradually(chance):
    text = 'version = 1\n[[scenario]]\nname = "mean"\n[[scenario.change]]\nrate = "survival"\nmean = 0.8\nover = 3'
    scenarios = mp.read_scenarios(io.StringIO(text)) | {"scale": mp.Change("survival", scale=0.8 / 0.74, over=3)}
    table = mp.experiment(YEARS, [10], 8, scenarios, **OPTIONS | chance)
    close(totals(table, "mean"), totals(table, "scale"))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(vectors(st.floats(0.1, 5), 6), st.floats(0.1, 5), st.sampled_from([1, 5]))
def test_a_stack_reaches_the_mean_and_keeps_its_ratios(births, mean, step):
    before = births.reshape(3, 2)
    stack = mp.leslie_from_rates([0.5], before, step=step)
    after = mp.changed(stack, mp.Change("fertility", 1, mean=mean)).F.sum(axis=1)
    close(after[:, 1].mean(), mean)
    close(after[:, 1] / after[0, 1], before[:, 1] / before[0, 1])
    close(after[:, 0], before[:, 0])


def test_for_one_model_the_mean_is_the_value():
    model = mp.leslie_from_rates([0.5], [0, 2])
    close(mp.changed(model, mp.Change("fertility", mean=[1, 3])).F[:, 0], np.array([[1, 1], [3, 3]]))


def test_bad_means():
    with pytest.raises(mp.InputError, match="cannot be above 1"):
        mp.experiment(YEARS, [10], 5, {"high": mp.Change("survival", mean=0.95)}, **OPTIONS)
    with pytest.raises(mp.InputError, match="mean alone"):
        mp.Change("survival", value=0.5, mean=0.5)
