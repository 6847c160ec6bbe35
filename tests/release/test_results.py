"""A program written for version 0.1.0 still gives the results that it gave then."""

import json

import pytest

from tests.release.program import PROGRAM
from tests.release.record import RESULTS, assert_holds, result_of

RECORDED = json.loads(RESULTS.read_text("utf-8"))


def test_the_whole_program_is_recorded():
    assert set(PROGRAM) == set(RECORDED)


@pytest.mark.parametrize("name", RECORDED)
def test_a_result_is_that_of_the_release(name):
    assert_holds(result_of(name), RECORDED[name], name)


@pytest.mark.parametrize(
    "found",
    [
        {"columns": {"a": [1.00000001], "b": ["nan"]}},
        {"columns": {"a": [1.0], "b": [0.0]}},
        {"columns": {"a": [1.0, 1.0], "b": ["nan"]}},
        {"columns": {"b": ["nan"], "a": [1.0]}},
        {"columns": {"a": [1.0]}},
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(found):
    recorded = {"columns": {"a": [1.0], "b": ["nan"]}}
    assert_holds({"columns": {"a": [1.0], "new": [2], "b": ["nan"]}, "field": 3}, recorded, "table")
    with pytest.raises(AssertionError):
        assert_holds(found, recorded, "table")
