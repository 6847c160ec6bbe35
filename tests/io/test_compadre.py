import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from matpop.io import r_objects
from tests.io.r_files import database, row
from tests.io.r_files import saved as r_data
from tests.support import allowing_missing_values, close

NAN = np.nan
ROWS = [
    row([[0, 0], [0.5, 0.5]], [[0, 2], [0, 0]]),
    row([[0.9]], [[0]]),
    row([[0, 0], [NAN, 0]], [[0, 2], [0, 0]]),
    row([[0, 0], [0.5, 0]], [[0, 8], [0, 0]]),
    row([[0, 0], [0, 0]], [[0, 0], [0, 0]], [[1, 4], [0.5, 0]]),
    row([[0, 0], [0.5, 0.5]], [[0, 2], [0, 0]], [[0, 9], [0.5, 0.5]]),
    row([[0.1, 0], [0.5, 1.5]], [[0, 0], [0, 0]]),
    row([[0.5, -0.1], [0.5, 0.5]], [[0, 0], [0, 0]]),
]
STAGES = [("größe", "adult"), ("x",), *[("a", "a")] * 6]
COLUMNS = {
    "SpeciesAccepted": tuple(f"Genus {name}" for name in "abcdefgh"),
    "ProjectionInterval": ("0.5", "1 year", "1", None, "1", "1", "1", "1"),
}


@pytest.fixture(params=["list", "S4"])
def path(request, saved):
    return saved(database(ROWS, STAGES, request.param, **COLUMNS), "plants.RData")


def test_every_row_is_kept_and_flagged(path):
    collection = pickle.loads(pickle.dumps(mp.read_compadre(path)))
    flagged = {
        name: np.flatnonzero(column).tolist() for name, column in collection.metadata.select_dtypes(bool).items()
    }
    assert flagged == {
        "missing_entries": [2],
        "negative_entries": [7],
        "survival_above_1": [6],
        "reducible": [6],
        "periodic": [3],
        "no_fertility": [1, 6, 7],
        "not_split": [4],
        "parts_differ": [5],
        "seasonal": [],
    }
    close(collection.metadata["step"][:4], [0.5, 1, 1, NAN])
    assert [(model.stages, model.step) for model in collection][:3] == [
        (("größe", "adult"), 0.5),
        (("x",), 1),
        (("a", "a (2)"), 1),
    ]
    for model, given in zip(collection, ROWS, strict=True):
        close(model.A, given["matA"])


@pytest.mark.filterwarnings("ignore:Pace and shape depend")
def test_tables_answer_for_every_row(path):
    collection = mp.read_compadre(path)
    summary, measured = mp.summarize(collection), mp.measures.compute(collection)
    close(summary["lambda"][:5], [1.280776, 0.9, NAN, 2, 2], 1e-6)
    close(summary["r"][[0, 3]], [2 * np.log(1.280776), NAN], 1e-5)
    close(measured["keyfitz_entropy"][:2], 1)
    for table in summary, measured:
        for at, cause in {
            2: "missing entries",
            3: "time step",
            4: "not split",
            5: "not U + F + C",
            7: "negative",
        }.items():
            assert cause in table["problem"][at]
    pd.testing.assert_frame_equal(
        mp.summarize(collection[0]), summary.loc[[0]], check_dtype=False, check_index_type=False
    )


def test_an_incomplete_matrix_has_no_values_and_is_refused_elsewhere(path):
    model = mp.read_compadre(path)[2]
    for value in (
        lambda: model.lambda_,
        lambda: mp.elasticity(model),
        lambda: mp.lifespan(model).mean,
        lambda: mp.generation_time(model),
    ):
        with pytest.warns(mp.MatpopWarning, match="missing entries"):
            assert np.isnan(value()).all()
    for call in lambda: mp.project(model, [1, 1], 1), lambda: mp.plot.life_cycle(model):
        with pytest.raises(mp.InputError, match="row 2: the matrix has missing entries"):
            call()


def test_filtering_keeps_the_files_row_numbers(path):
    collection = mp.read_compadre(path)
    sound = collection.query("step == 1 and not missing_entries and SpeciesAccepted != @name", name="Genus b")
    assert sound.labels.tolist() == mp.summarize(sound).index.tolist() == [4, 5, 6, 7]
    assert sound[collection.metadata["not_split"]].lambda_.round(9).tolist() == [round(sound.loc[4].lambda_, 9)] == [2]
    assert mp.summarize(sound[:0]).shape == (0, mp.summarize(sound).shape[1])
    with pytest.raises(mp.InputError, match="'Famly' is not defined"):
        collection.query("Famly == 1")


def test_the_old_periodicity_is_inverted(saved):
    for columns in (
        {"AnnualPeriodicity": ("4", "0.2; 1")},
        dict.fromkeys(["AnnualPeriodicity", "ProjectionInterval"], ("4", "0.2; 1")),
    ):
        close(mp.read_compadre(saved(database(ROWS[:2], STAGES[:2], **columns))).metadata["step"], [0.25, NAN])


def test_the_cache_is_used_and_is_disposable(path, tmp_path, monkeypatch):
    monkeypatch.setenv("MATPOP_CACHE", str(tmp_path / "cache"))
    first = mp.read_compadre(path).metadata
    (entry,) = (tmp_path / "cache").iterdir()
    with monkeypatch.context() as patch:
        patch.delattr(r_objects, "saved_objects")
        pd.testing.assert_frame_equal(mp.read_compadre(io.BytesIO(path.read_bytes())).metadata, first)
    whole = entry.read_bytes()
    for damaged in b"", whole[:100], whole[:200] + b"xx" + whole[202:]:
        entry.write_bytes(damaged)
        pd.testing.assert_frame_equal(mp.read_compadre(path).metadata, first)
    monkeypatch.setenv("MATPOP_CACHE", str(path / "not a folder"))
    assert len(mp.read_compadre(path)) == 8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (r_data(cars={"speed": ("4",)}), r"no COMPADRE.*\(cars\)"),
        (database(ROWS, STAGES, **COLUMNS)[:-40], "cut short"),
        (b"RDX2\nX\n\0\0\0\2\0\3", "cut short"),
        (database(ROWS, STAGES, Family=("one",)), "another number"),
        (b"<html>", "web page"),
        (b"", "empty"),
        (b"0,2\n.5,.5", "not an R data file"),
    ],
)
def test_other_files(saved, content, message):
    with pytest.raises(mp.InputError, match=message):
        mp.read_compadre(saved(content))


def test_the_commands(run, path, tmp_path):
    for command in "analyze", "measures":
        rows = json.loads(run(command, path, "--format", "json").out)["results"]
        assert [(each["row"], each["species"]) for each in rows] == list(enumerate(COLUMNS["SpeciesAccepted"]))
        assert "missing entries" in run(command, path).out
    assert "Row 0 (Genus a)" in run("analyze", path, "--where", "speciesaccepted=genus a").out
    assert "--row" in run("graph", path, "-o", tmp_path / "cycle.dot", fails=True).err
    assert "missing entries" in run("graph", path, "--row", "2", "-o", tmp_path / "cycle.dot", fails=True).err
    run("graph", path, "--row", "0", "-o", tmp_path / "cycle.dot")
    assert "größe" in (tmp_path / "cycle.dot").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:Pace and shape depend")
@pytest.mark.parametrize(
    ("name", "rows"),
    [("COMPADRE_v.4.0.1.RData", 7024), ("Rcompadre_sample_Compadre.rda", 150), ("COMPADRE_v.6.25.8.0.RData", 9146)],
)
def test_the_published_releases(data, name, rows):
    collection = mp.read_compadre(data / "compadre" / name)
    flags, summary = collection.metadata, mp.summarize(collection)
    assert len(collection) == len(summary) == rows
    if rows == 9146:
        assert [
            flags["missing_entries"].sum(),
            flags["reducible"].sum(),
            flags["periodic"].sum(),
            (summary["lambda"] == 0).sum(),
        ] == [89, 2428, 138, 145]
    for table in summary, mp.measures.compute(collection):
        assert (table["problem"] != "")[~np.isfinite(table.select_dtypes(float)).all(axis=1)].all()
    with allowing_missing_values():
        for model in collection[~flags["missing_entries"]]:
            matrix, growth, w, v = model.A, model.lambda_, model.stable_structure, model.reproductive_value
            assert abs(growth - np.abs(np.linalg.eigvals(matrix)).max()) <= 1e-8 * max(growth, 1)
            if not np.isnan(w[0]):
                assert (np.abs(matrix @ w - growth * w) <= 1e-9 * growth * w).all()
                assert (np.abs(v @ matrix - growth * v) <= 1e-9 * growth * v).all()
