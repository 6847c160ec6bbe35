import numpy as np
import pandas as pd
import pytest

import matpop as mp
from tests.kinds import BIRTHS, STAGES, SURVIVAL, kind, published
from tests.support import allowing_missing_values, close

WHALE, TEASEL = mp.datasets.killer_whale(), mp.datasets.teasel()


def test_metadata_are_matched_by_label_or_by_position():
    table = pd.DataFrame({"mass": [0.1, 4000, 7]}, ["teasel", "whale", "other"])
    both = mp.Collection.from_models({"whale": WHALE, "teasel": TEASEL}, table)
    assert both.metadata["mass"].tolist() == [4000, 0.1]
    assert both.loc["teasel"].stages == TEASEL.stages
    assert mp.Collection.from_models([TEASEL, WHALE], table[:2]).labels.tolist() == ["teasel", "whale"]
    with pytest.raises(mp.InputError, match="3 rows for 2 models"):
        mp.Collection.from_models([WHALE, TEASEL], table)
    with pytest.raises(mp.InputError, match=r"one row for each label \(orca\)"):
        mp.Collection.from_models({"orca": WHALE, "teasel": TEASEL}, table)


def test_an_argument_may_differ_among_models_or_suit_only_some():
    models = {"whale": WHALE, "teasel": TEASEL}
    counts = {"teasel": [1, 0, 0, 0, 0, 2], "whale": {"mature": 5}}
    expected = [mp.transients(model, counts[name]).inertia for name, model in models.items()]
    close(mp.transients(models, counts).inertia, expected)
    close(mp.transients([WHALE, TEASEL], [[0, 0, 5, 0], counts["teasel"]]).inertia, expected)
    renamed = WHALE.replace(stages=["a", "mature", "b", "c"])
    with pytest.warns(mp.MatpopWarning, match="in member 1: there is no stage 'mature'"):
        found = mp.lifespan([WHALE, TEASEL, renamed], "mature").mean
    close(found, [mp.lifespan(WHALE, 2).mean, np.nan, mp.lifespan(WHALE, 1).mean])
    with pytest.raises(mp.InputError, match="no stage 'matur'"):
        mp.lifespan(models, "matur")


def test_a_stack_takes_a_dict_by_label_too():
    stack = mp.stack_models({"x": WHALE, "y": WHALE})
    close(mp.lifespan(stack, {"y": "mature", "x": "juvenile"}).mean, [mp.lifespan(WHALE, at).mean for at in (1, 2)])
    with pytest.raises(mp.InputError, match="no values for y"):
        mp.lifespan(stack, {"x": "mature"})


def test_metadata_are_not_overwritten_by_the_flags():
    marked = mp.Collection.from_models([WHALE, TEASEL], {"seasonal": [False, True]})
    assert mp.summarize(marked)["r"].isna().tolist() == [False, True]
    assert mp.Collection.from_models(list(marked), marked.metadata).metadata.equals(marked.metadata)
    with pytest.raises(mp.InputError, match="'step' of metadata"):
        mp.Collection.from_models([WHALE], {"step": [5]})


def test_frames_name_the_stages():
    assert mp.elasticity(WHALE, as_frame=True).loc["yearling", "mature"] == mp.elasticity(WHALE)[0, 2]
    long = mp.elasticity({"whale": WHALE, "teasel": TEASEL}, as_frame=True)["elasticity"]
    assert long["teasel", "seed 1", "flowering"] == mp.elasticity(TEASEL)[0, 5]
    assert mp.years_left_structure(mp.datasets.usa_1966(), as_frame=True).index[:2].tolist() == [0, 5]
    together = mp.years_left_structure([WHALE, mp.changed(WHALE, mp.Change("survival", scale=0.5))])
    close(together[1], mp.years_left_structure(mp.changed(WHALE, mp.Change("survival", scale=0.5))), 1e-9, 1e-15)


def test_the_table_by_stage():
    model = kind("dense")
    table = mp.summarize(model, by_stage=True)
    close(model.A @ table["stable_structure"], model.lambda_ * table["stable_structure"])
    close(table[["survival", "offspring"]].T, [SURVIVAL.sum(axis=0), BIRTHS.sum(axis=0)])
    close(table["life_expectancy"], 0.5 * np.linalg.inv(np.eye(3) - SURVIVAL).sum(axis=0))


def test_a_groups_mean_median_and_deviation():
    levels = np.array([1, 2, 6])
    order = np.ix_([2, 1, 0], [2, 1, 0])
    reordered = mp.MatrixModel.from_parts(SURVIVAL[order], 6 * BIRTHS[order], stages=STAGES[::-1])
    models = [published(SURVIVAL, BIRTHS), WHALE, published(SURVIVAL, 2 * BIRTHS), reordered, kind("missing entries")]
    models += [published(SURVIVAL, BIRTHS, seasonal="Yes")]
    plants = mp.Collection.from_models(
        models, {"species": list("abaaaa"), "site": list("xyxzxx"), "family": list("fgffff")}
    )
    means = plants.mean("species")
    assert means.labels.tolist() == ["a", "b", "a (2)"]
    assert means.metadata[["species", "family", "models", "seasonal"]].iloc[0].tolist() == ["a", "f", 3, False]
    assert means.metadata["site"].isna().tolist() == [True, False, False]
    close(means[0].F, levels.mean() * BIRTHS)
    close(plants.median("species")[0].A, SURVIVAL + np.median(levels) * BIRTHS)
    with pytest.warns(mp.MatpopWarning, match="the group has one model"):
        deviations = plants.std("species")
    close(deviations.loc["a"]["F"].to_numpy().reshape(3, 3), levels.std(ddof=1) * BIRTHS)
    assert plants[:4].mean(["species", "site"]).labels.tolist() == [("a", "x"), ("b", "y"), ("a", "z")]
    with pytest.raises(mp.InputError, match="Did you mean 'species'"):
        plants.mean("Species")


@pytest.mark.parametrize("quantity", [mp.transients, mp.lifespan])
def test_all_of_compadre_in_one_call_with_a_cause_for_every_gap(compadre, quantity):
    with pytest.warns(mp.MatpopWarning) as caught:
        table = quantity(compadre).to_frame()
    assert len(caught) == 1
    has_gap = ~np.isfinite(table.drop(columns="problem")).all(axis=1)
    assert (has_gap == (table["problem"] != "")).all()
    assert has_gap.mean() < 0.25
    with allowing_missing_values():
        for row in range(0, len(compadre), 97):
            alone = quantity(compadre[row]).to_frame()
            close(alone.drop(columns="problem").iloc[0], table.drop(columns="problem").iloc[row], 1e-8, 1e-10)
            assert alone["problem"].iloc[0] == table["problem"].iloc[row]


def test_compadres_seasons_and_species(compadre):
    flags = compadre.metadata
    assert (flags["seasonal"].sum(), flags["seasonal"][3009]) == (386, True)
    assert mp.summarize(compadre[flags["seasonal"]])["r"].isna().all()
    means = compadre.query("not missing_entries").mean("SpeciesAccepted").metadata
    assert means["models"].sum() == 9146 - 89
    assert set(means["SpeciesAccepted"]) == set(flags.query("not missing_entries")["SpeciesAccepted"])
