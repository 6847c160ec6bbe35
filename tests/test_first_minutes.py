"""The first things that a new user types."""

import inspect
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from matpop._base.checks import suggestion
from tests.kinds import MAKERS, kind
from tests.support import close

TYPED = mp.MatrixModel([[1, 4], [0.5, 0]], stages=["young", "adult"])


def test_print_shows_the_matrix_and_its_figures():
    lines = str(TYPED.replace(births="first row")).splitlines()
    assert [line.split() for line in lines[2:4]] == [
        ["young", "1", "4", "|", "0.8", "0.8333"],
        ["adult", "0.5", ".", "|", "0.2", "1.667"],
    ]
    assert lines[4] == "λ = 2, r = 0.693147, R0 = 3"


@pytest.mark.parametrize("name", MAKERS)
def test_every_kind_of_model_prints_without_a_warning(name):
    assert kind(name).stages[0][:5] in str(kind(name))
    assert "second" in str(mp.stack_models({"first": kind(name), "second": kind(name)}))


def test_a_large_model_is_shortened_and_never_built():
    model = mp.leslie_from_rates(np.full(5000, 0.999), np.full(5000, 0.002))
    tracemalloc.start()
    lines, peak = str(model).splitlines(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(lines) < 18, max(map(len, lines)) < 120, peak < 2e7) == (True, True, True)
    assert lines[-2].startswith("4999+")


def test_a_model_is_an_array_and_multiplies_counts():
    close(np.linalg.eigvals(TYPED).max(), 2)
    for counts in [8, 2], np.array([8, 2]), {"adult": 2, "young": 8}, pd.Series({"adult": 2, "young": 8}):
        close(TYPED @ counts, [16, 4])
    close([TYPED @ TYPED, TYPED @ TYPED.A], [[[3, 4], [0.5, 2]]] * 2)
    close(np.array([1, 2]) @ TYPED, [2, 4])
    stack = mp.leslie_from_rates([[0.5], [0.25]], [1, 4])
    close([stack @ [8, 2], stack @ [[8, 2], [8, 2]]], [[[16, 4], [16, 2]]] * 2)
    close(mp.summarize(pd.Series({"a": TYPED, "b": TYPED}))["lambda"], 2)
    with pytest.raises(mp.InputError, match="3 values"):
        TYPED @ [1, 2, 3]


def test_a_typed_leslie_matrix_says_how_to_get_r0():
    advice = "model.replace(births='first row')"
    with pytest.warns(mp.MatpopWarning) as caught:
        mp.net_reproductive_rate(TYPED)
    assert all(advice in text for text in (str(caught[0].message), str(TYPED), mp.summarize(TYPED)["problem"][0]))
    assert advice not in mp.summarize(mp.MatrixModel(np.ones((3, 3))))["problem"][0]


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("mortality", "fertility"),
        ("mortalty", "fertility"),
        ("males", "female"),
        ("female", "male"),
        ("inertia_uper", "inertia_lower"),
        ("immature", "mature"),
        ("small juvenil", "large juvenile"),
        ("breeder", "nonbreeder"),
        ("deaths", "births"),
    ],
)
def test_a_misspelt_name_never_suggests_its_opposite(typed, known):
    assert suggestion(typed, [known]) == ""
    assert repr(known) in suggestion(known[:-2] + known[-1], [known])


def test_help_shows_short_signatures():
    modules = mp, mp.measures, mp.plot, mp.graph, mp.laws, mp.datasets
    things = [getattr(module, name) for module in modules for name in module.__all__]
    members = [
        member
        for each in things
        if inspect.isclass(each)
        for name, member in inspect.getmembers(each)
        if name[0] != "_" or name == "__init__"
    ]
    for function in filter(inspect.isroutine, things + members):
        if getattr(function, "__module__", "") and function.__module__.startswith("matpop"):
            signature = inspect.signature(function)
            longest = max(map(len, map(str, [signature.return_annotation, *signature.parameters.values()])))
            assert longest < 130, f"{function.__module__} needs: from __future__ import annotations"


def test_the_citation_has_this_version():
    assert f"\nversion: {mp.__version__}\n" in (Path(__file__).parents[1] / "CITATION.cff").read_text("utf-8")
