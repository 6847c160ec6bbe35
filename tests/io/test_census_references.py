"""Censuses against popbio, raretrans and lefko3."""

import json

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from tests.support import REFERENCE, close

KNOWN = json.loads((REFERENCE / "census.json").read_text())
# The published records have thin stages and other doubts, whose warnings have tests of their own.
pytestmark = pytest.mark.filterwarnings("ignore::matpop.MatpopWarning")
AQUILEGIA = {
    "stages": ["seed", "recruit", "small", "large", "flower"],
    "U": {"seed": {"seed": 0.126, "recruit": "g"}},
    "F": {"flower": {"seed": "120 * fruits * 0.126", "recruit": "120 * fruits * g"}},
    "parameters": {"g": "recruits / (10000 + 120 * total_fruits)"},
}
LATHYRUS = {"stages": KNOWN["lathyrus"]["stages"], "U": {"Sd": {"Sd": 0.345, "Sdl": 0.054}}}


def require_quantiles(draws, known):
    """Each known quantile holds its share of the draws, within four standard errors of both samples."""
    for share, quantile in zip(known["probabilities"], known["quantiles"], strict=True):
        error = np.sqrt(share * (1 - share) * (1 / len(draws) + 1 / known["iterations"]))
        close((draws <= quantile).mean(), share, 0, 4 * error)


def test_the_test_census(data):
    census, years = mp.read_census(data / "census/test_census.csv"), KNOWN["test_census"]["years"]
    models = census.model(by="year")
    assert (list(census.stages), models.labels.tolist()) == (KNOWN["test_census"]["stages"], [2001, 2002])
    for model, known in zip(models, years.values(), strict=True):
        close([model.U, model.F], [known["U"], known["F"]])
        close(model.lambda_, known["lambda"])
    close(census.counts, np.sum([each["fate_counts"] for each in years.values()], axis=0))


def test_aquilegia_in_every_year(data):
    models = mp.read_census(data / "census/aq_trans.csv", **AQUILEGIA).model(by="year")
    for year, known in KNOWN["aquilegia"]["years"].items():
        model = models.loc[int(year)]
        close([model.U, model.F], [known["U"], known["F"]])
        close(model.lambda_, known["lambda"])


def test_the_bootstrap_of_aquilegia(data):
    census = mp.read_census(data / "census/aq_trans.csv", where={"year": 1996}, **AQUILEGIA)
    draws = census.sample(20_000, seed=1).lambda_
    for name in "pooled", "numpy_pooled_with_recruits_poisson":
        require_quantiles(draws, KNOWN["bootstrap_aquilegia_1996"][name])
    found = mp.intervals(census, "lambda", replicates=20_000, seed=1).loc["lambda"]
    close([found["lower"], found["upper"]], np.quantile(draws, [0.025, 0.975]))
    close(found["estimate"], KNOWN["aquilegia"]["years"]["1996"]["lambda"])


def lathyrus(data, form):
    seeds = "seeds" if form == "transitions" else "Intactseed"
    options = LATHYRUS | {"F": {"Flo": {"Sd": f"0.345 * {seeds}", "Sdl": f"0.054 * {seeds}"}}}
    if form == "transitions":
        return mp.read_census(data / "census/lathyrus_transitions.csv", **options)
    flags = {"Dormant": "stage Dorm", "Seedling": "stage Sdl", "FCODE": "stage Flo"}
    return mp.read_census(
        data / "census/lathyrus.csv", columns=flags, breaks={"Tm": 24, "Sm": 230, "La": np.inf}, **options
    )


@pytest.mark.parametrize("form", ["transitions", "by year"])
def test_lathyrus(data, form):
    known, models = KNOWN["lathyrus"], lathyrus(data, form).model(by="year")
    close(models.lambda_, known["printed_lambdas"], 0, 5e-7)
    close(models.U, [each["U"] for each in known["numpy_years"].values()])


def test_the_bootstrap_keeps_an_individuals_years_together(data):
    drawn = lathyrus(data, "transitions").sample(4000, seed=1, by="year")
    means = mp.MatrixModel(drawn.A.reshape(4000, 3, 7, 7).mean(axis=1))
    require_quantiles(means.lambda_, KNOWN["lathyrus"]["numpy_bootstrap_of_plants_lambda_of_mean"])


@pytest.mark.parametrize("source", ["matrix", "counts"])
@pytest.mark.parametrize("case", ["weight_one_individual", "weight_half_of_n"])
def test_the_posterior_of_lepanthes(source, case):
    known, stages = KNOWN["lepanthes_bayesian"], ["p", "j", "a"]
    if source == "matrix":
        census = mp.Census.from_model(mp.MatrixModel.from_parts(known["U"], known["F"], stages=stages), known["n"])
    else:
        table = pd.DataFrame(known["fate_counts"], [*stages, "dead"], stages).rename_axis(index="fate", columns="stage")
        rows = table.stack().rename("n").reset_index()
        census = mp.read_census(rows.assign(recruits=4 * (rows["stage"] + rows["fate"] == "aa")), stages=stages)
    close(census.counts, known["fate_counts"], 1e-12, 1e-12)
    close(census.model(prior=1).U, known["uniform_U"])
    expert = mp.MatrixModel.from_parts(known["prior"][:3], [[0, 0, 0.025], [0, 0, 0], [0, 0, 0]])
    weight = 1 if case == "weight_one_individual" else np.array(known["n"]) / 2
    model, expected = census.model(prior=expert, prior_weight=weight), known[case]["numpy"]
    close(model.U, known[case]["U"])
    close(census.model(prior=known["prior"], prior_weight=weight).U, known[case]["U"])
    close([model.F[0, 2], model.lambda_], [expected["fertility"], expected["lambda"]])
    require_quantiles(
        census.sample(20_000, seed=1, prior=expert, prior_weight=weight).lambda_, expected["posterior_lambda"]
    )
