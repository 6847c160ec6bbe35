import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from tests.io.forms import xlsx
from tests.support import AWKWARD_NAMES


def read(content, **options):
    return mp.read_matrix(io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content), **options)


@pytest.mark.parametrize(
    ("content", "stages"),
    [
        ("[0 2; .5 .5]", None),
        ("[[0, 2], [0.5, 0.5]]", None),
        ("0 2\n1/2 0.5", None),
        ("-,2\n0.5,0.5", None),
        (",2\n0.5,0.5", None),
        ("a,b\n0,2\n.5,.5", ("a", "b")),
        ("a,0,2\nb,.5,.5", ("a", "b")),
        (",a,b\na,,2\nb,.5,.5", ("a", "b")),
        ('"a" "b"\n"a" 0 2\n"b" 0.5 0.5', ("a", "b")),
        (",a,b\nb,.5,.5\na,0,2", ("a", "b")),
    ],
)
def test_a_matrix_as_text(content, stages):
    model = read(content)
    assert model.A.tolist() == [[0, 2], [0.5, 0.5]]
    assert model.stages == (stages or ("0", "1"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0,2,1\n.5,.5,0", "square"),
        ("0,2\nNA,.5", "missing"),
        ("0,2\n-.5,.5", "negative"),
        (",a,b\na,0,2\nb,.5,x5", "x5"),
    ],
)
def test_a_fault_is_named(content, cause):
    with pytest.raises(mp.InputError, match=cause):
        read(content)


def test_a_matrix_that_looks_transposed_is_read_with_a_warning():
    with pytest.warns(mp.MatpopWarning, match="transposed"):
        assert read("0,.5,0\n1,0,.3\n5,0,0").A[2, 0] == 5


def test_parts_under_titles_or_on_sheets():
    survival, fertility = [[0, 0], [0.5, 0.5]], [[0, 2], [0, 0]]
    for content in "U\n0,0\n.5,.5\n\nF\n0,2\n0,0", xlsx(matF=fertility, matU=survival):
        model = read(content)
        assert (model.U.tolist(), model.F.tolist()) == (survival, fertility)


def same_again(model, path):
    mp.write_matrix(model, path)
    again = mp.read_matrix(path)
    for name in "AUFC" if model.is_split else "A":
        assert np.array_equal(getattr(again, name), getattr(model, name))
    for name in "stages", "step", "is_split", "is_stack", "classified_by":
        assert getattr(again, name) == getattr(model, name)
    if model.is_stack:
        assert (again.labels.tolist(), again.labels.names) == (model.labels.tolist(), model.labels.names)
    return again


@pytest.fixture(scope="module", params=[".csv", ".json"])
def path(request, tmp_path_factory):
    return tmp_path_factory.mktemp("written") / f"model{request.param}"


@given(
    names=st.lists(
        st.sampled_from([*AWKWARD_NAMES, "1", "01", "NA", "'=a", "-", "a;b", "U"]), min_size=1, max_size=4, unique=True
    ),
    seed=st.integers(0, 99),
)
def test_any_names_and_all_digits_come_back(path, names, seed):
    survival, fertility, clonal = np.random.default_rng(seed).random((3, len(names), len(names))) / 4
    same_again(mp.MatrixModel.from_parts(survival, fertility * 1e-7, clonal, stages=names, step=1 / 12), path)
    same_again(mp.MatrixModel(fertility, stages=names), path)


@pytest.mark.parametrize(
    "build",
    [mp.leslie, mp.thanatological, lambda *schedules, step: mp.years_left_dual(mp.leslie(*schedules, step=step))],
)
def test_stacks_come_back_with_their_labels_and_their_structure(path, usa, build):
    model = build(usa.life_table[:2], usa.fertility[:2], step=5)
    assert np.allclose(same_again(model, path).lambda_, model.lambda_, rtol=1e-13, atol=0)
    same_again(model[0], path)


def test_labels_with_several_keys_come_back(path):
    labels = pd.MultiIndex.from_tuples([("=A1", 2000), ("b,c", 2001)], names=["site", "year"])
    same_again(mp.MatrixModel(np.arange(8).reshape(2, 2, 2) / 7, labels=labels), path)


@pytest.mark.parametrize(
    "content",
    [
        "matpop matrix,1\nstep,5\nclassified_by,stage\nfirst_age,0\nkeys,1\nsite,part,to,'=a,b\n"
        "x,U,'=a,0,0\nx,U,b,0.5,0.25\nx,F,'=a,0,2\nx,F,b,0,0\n",
        '{"format": "matpop matrix", "version": 1, "step": 5, "classified_by": "stage", "first_age": 0, "stages": '
        '["=a", "b"], "keys": ["site"], '
        '"members": [{"label": ["x"], "U": [[0, 0], [0.5, 0.25]], "F": [[0, 2], [0, 0]]}]}',
    ],
    ids=["csv", "json"],
)
def test_files_of_version_1_always_open(content):
    model = read(content).loc["x"]
    assert (model.stages, model.step, model.U[1].tolist(), model.F[0].tolist()) == (("=a", "b"), 5, [0.5, 0.25], [0, 2])
    with pytest.raises(mp.InputError, match="newer"):
        read(content.replace("1", "3", 1))


def test_a_stored_file_still_opens_after_a_spreadsheet_saved_it_with_a_title(tmp_path):
    mp.write_matrix(mp.datasets.teasel(), tmp_path / "model.csv")
    edited = "sep=;\nTeasel\n" + (tmp_path / "model.csv").read_text("utf-8-sig").replace(",", ";").replace(".", ",")
    assert np.array_equal(read(edited).U, mp.datasets.teasel().U)


def test_formulas_stay_text_and_json_is_strict(run, tmp_path):
    mp.write_matrix(mp.MatrixModel([[0, 0], [0.5, 0]], stages=["=1+1", "@x"]), tmp_path / "model.csv")
    cells = (tmp_path / "model.csv").read_text("utf-8-sig").replace("\n", ",").split(",")
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    printed = run("analyze", tmp_path / "model.csv", "--format", "json").out
    assert "null" in printed
    json.loads(printed, parse_constant=pytest.fail)
