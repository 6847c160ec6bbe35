"""Files that version 0.1.0 wrote, and scenario files that it read, still open whole.

Entries and names are those of the inputs in ``saved_models.py``; λ and the mean age are what the release gave.
"""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import matpop as mp
from tests.release.saved_models import AWKWARD_C, AWKWARD_F, AWKWARD_STAGES, AWKWARD_U, FILES, SUFFIXES


@dataclass(kw_only=True)
class Saved:
    lambda_: float | list
    #: None if the model has none.
    mean_age: float | list | None = None
    #: None if it is the sum of the parts.
    A: list | None = None
    U: list | None = None
    F: list | None = None
    C: list | None = None
    stages: tuple = ("0", "1")
    step: float = 1
    classified_by: str = "stage"
    labels: list | None = None
    label_names: tuple = (None,)


OPEN_CLASS = 1.2807764064044151
MATRICES = [[[0, 2], [0.5, 0.5]], [[0, 1], [0.5, 0.5]]]
SURVIVAL = [[[0, 0], [0.5, 0.5]]] * 2
BIRTHS = [[[0, 2], [0, 0]], [[0, 1], [0, 0]]]

SAVED = {
    "dense": Saved(A=MATRICES[0], lambda_=OPEN_CLASS),
    "clones": Saved(
        U=AWKWARD_U,
        F=AWKWARD_F,
        C=AWKWARD_C,
        stages=AWKWARD_STAGES,
        step=0.5,
        lambda_=1.0779179317286942,
        mean_age=1.0428975595904195,
    ),
    "leslie_post": Saved(
        U=np.diag([0.5, 0.8, 0.5], -1),
        F=[[0.5, 1.6, 1.5, 0], *[[0] * 4] * 3],
        stages=("0", "1", "2", "3"),
        classified_by="age",
        lambda_=1.3878966734016251,
        mean_age=0.6087450704899513,
    ),
    "leslie_pre": Saved(
        U=np.diag([0.8, 0.5], -1),
        F=[[0.5, 1, 1.5], *[[0] * 3] * 2],
        stages=("1", "2", "3"),
        classified_by="age",
        lambda_=1.3878966734016251,
        mean_age=1.555878340631406,
    ),
    "leslie_flow": Saved(
        U=np.diag([17 / 19, 12 / 17, 1 / 3], -1),
        F=[[0.425, 0.6426470588235295, 0.2375, 0], *[[0] * 4] * 3],
        stages=("0-4", "5-9", "10-14", "15-19"),
        step=5,
        classified_by="age",
        lambda_=1.0834761946629607,
        mean_age=7.24113003894863,
    ),
    "years_left": Saved(
        U=[[0, 1], [0, 0]],
        F=[[1, 0.5], [1, 0.5]],
        stages=("0-1", "2-3"),
        step=2,
        classified_by="years left",
        lambda_=2,
        mean_age=1.4,
    ),
    "stack_labelled": Saved(
        U=SURVIVAL,
        F=BIRTHS,
        labels=[1990, 2000],
        label_names=("Year",),
        lambda_=[OPEN_CLASS, 1],
        mean_age=[1.1403882032022076, 1.5],
    ),
    "stack_named": Saved(A=MATRICES, stages=("young", "adult"), labels=["wet", "=dry"], lambda_=[OPEN_CLASS, 1]),
    "stack_unlabelled": Saved(A=MATRICES, labels=[0, 1], lambda_=[OPEN_CLASS, 1]),
    "stack_multiindex": Saved(
        U=SURVIVAL,
        F=BIRTHS,
        step=5,
        labels=[("north", 1990), ("south", 2000)],
        label_names=("site", "year"),
        lambda_=[OPEN_CLASS, 1],
        mean_age=[5.701941016011038, 7.5],
    ),
    "published": Saved(A=[[0, 3], [0.5, 0.5]], U=SURVIVAL[0], F=BIRTHS[0], stages=("young", "adult"), lambda_=1.5),
}


def opened(name, suffix):
    with pytest.warns(mp.MatpopWarning) if name == "published" else nullcontext():
        return mp.read_matrix(FILES / f"{name}{suffix}")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("name", SAVED)
class TestASavedModel:
    def test_has_its_entries(self, name, suffix):
        model, saved = opened(name, suffix), SAVED[name]
        assert model.is_split == (saved.U is not None)
        if saved.A is not None:
            assert_array_equal(model.A, saved.A)
        if model.is_split:
            clones = np.zeros(np.shape(saved.U)) if saved.C is None else saved.C
            parts = np.array([saved.U, saved.F, clones])
            assert_allclose([model.U, model.F, model.C], parts, rtol=1e-14)
            if saved.A is None:
                assert_allclose(model.A, parts.sum(axis=0), rtol=1e-14)

    def test_has_its_stages_step_and_labels(self, name, suffix):
        model, saved = opened(name, suffix), SAVED[name]
        assert (model.stages, model.step, model.classified_by) == (saved.stages, saved.step, saved.classified_by)
        assert model.is_stack == (saved.labels is not None)
        if model.is_stack:
            assert model.labels.tolist() == saved.labels
            assert tuple(model.labels.names) == saved.label_names

    def test_has_its_growth_and_mean_age(self, name, suffix):
        model, saved = opened(name, suffix), SAVED[name]
        assert_allclose(model.lambda_, saved.lambda_, rtol=1e-9)
        if saved.mean_age is None:
            with pytest.warns(mp.MatpopWarning):
                assert np.isnan(mp.mean_age(model)).all()
        else:
            assert_allclose(mp.mean_age(model), saved.mean_age, rtol=1e-9)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_unlabelled_stack_is_still_matched_by_position(suffix):
    _, matched = mp.align(opened("stack_labelled", suffix), opened("stack_unlabelled", suffix))
    assert_array_equal(matched.A, MATRICES)


SCENARIOS = {
    "scenarios.toml": {
        "excluder devices": [mp.Change("survival", ["large juvenile", "subadult"], scale=1.2, start=5, over=10)],
        "nests and adults": [mp.Change("fertility", scale=2), mp.Change("survival", 6, value=0.9, start=2.5)],
    },
    "scenarios_inline.toml": {
        'größe "A"': [mp.Change("fertility", "adult", value=0)],
        "runners": [mp.Change("clonal", [0, 2], scale=0.5, over=3)],
    },
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_file_has_its_changes_in_order(name):
    assert list(mp.read_scenarios(FILES / name).items()) == list(SCENARIOS[name].items())
