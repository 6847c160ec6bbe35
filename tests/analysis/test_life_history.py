import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from matpop import MatrixModel
from tests.support import MATRICES, allowing_missing_values, close, leslie_rates, published, stage_parts

RAGE = [name for name in MATRICES if "Rage 1.9.0" in MATRICES[name]]


def without_births(survival):
    return MatrixModel.from_parts(survival, np.zeros(np.shape(survival)))


@pytest.mark.parametrize("name", RAGE)
def test_rages_values(name):
    expected = MATRICES[name]["Rage 1.9.0"]
    for model in published(name), getattr(mp.datasets, name)():
        life, mature, schedules = mp.lifespan(model, 0), mp.maturity(model, 0), mp.age_from_stage(model, 0)
        close(
            [life.mean / model.step, life.variance / model.step**2],
            [expected["life_expect_mean"], expected["life_expect_var"]],
            1e-8,
        )
        close(
            [mature.probability, mature.age / model.step + 1], [expected["mature_prob"], expected["mature_age"]], 1e-8
        )
        close(schedules.life_table.lx[:11], expected["lx_ages_0_to_10"], 1e-8)
        close(schedules.fertility.rates[:11], expected["mx_ages_0_to_10"], 1e-8)
        # matpopmod counts in bits.
        close(
            mp.demetrius_entropy(model).rate * model.step / np.log(2),
            MATRICES[name]["matpopmod 0.1.1"]["entropy_rate"],
            1e-8,
        )


def test_survivorship_is_not_off_by_one():
    model = without_births([[0, 0], [0.5, 0.8]])
    schedules, life = mp.age_from_stage(model), mp.lifespan(model)
    close(schedules.life_table.lx[:4], [1, 0.5, 0.4, 0.32])
    close([life.mean, life.variance, schedules.quasi_stationary_age], [3.5, 16.25, 1])
    close(mp.stage_at_death(model), [0.5, 0.5])


@pytest.mark.filterwarnings("ignore:Survival is above 1")
@pytest.mark.parametrize(("stay", "cause", "value"), [(1, "never die", np.inf), (1.1, "above 1", np.nan)])
def test_an_immortal_stage(stay, cause, value):
    model = MatrixModel.from_parts(
        [[[0, 0], [0.5, stay]], [[0, 0], [0.5, 0.8]], [[0.5, 0], [0, stay]]], np.zeros((2, 2))
    )
    with pytest.warns(mp.MatpopWarning, match=f"in member 0: .*{cause}"):
        close(mp.lifespan(model).mean, [value, 3.5, 2])
    with pytest.warns(mp.MatpopWarning, match="never die"):
        close(mp.fundamental_matrix(model[0]), [[1, 0], [np.inf, np.inf]])
    with pytest.warns(mp.MatpopWarning, match="Left out"):
        assert mp.age_from_stage(model).life_table.labels.tolist() == [1, 2]
    with pytest.raises(mp.InputError, match=cause):
        mp.age_from_stage(model[0])
    assert model.lambda_[0] == stay
    assert [cause in problem for problem in mp.measures.compute(model, names="gini")["problem"]] == [True, False, False]


def test_maturity_that_is_never_reached():
    model = MatrixModel.from_parts([[0.2, 0, 0], [0, 0, 0], [0, 0.5, 0]], [[0, 0, 3], [0, 0, 0], [0, 0, 0]])
    with pytest.warns(mp.MatpopWarning, match="ever reached"):
        found = mp.maturity(model, 0)
    close([found.probability, found.age], [0, np.nan])


def test_a_life_starts_among_the_stable_newborns_or_where_it_is_told():
    teasel = mp.datasets.teasel()
    steps, newborns = np.linalg.inv(np.eye(6) - teasel.U).sum(axis=0), teasel.F[:, -1]
    close(mp.lifespan(teasel).mean, steps @ newborns / newborns.sum())
    close(mp.lifespan(teasel, "large rosette").mean, steps[4])
    close(mp.lifespan(teasel, {"seed 1": 3, "seed 2": 1}).mean, steps[:2] @ [0.75, 0.25])
    close(mp.lifetime_reproduction(teasel).mean, mp.net_reproductive_rate(teasel))
    with pytest.warns(mp.MatpopWarning, match="not split"):
        assert np.isnan(mp.lifespan(MatrixModel(teasel.A)).mean)
    with pytest.raises(mp.InputError, match="no life begins"):
        mp.lifespan(teasel, np.zeros(6))


def test_against_simulated_lives():
    model, generator = mp.datasets.killer_whale(), np.random.default_rng(1)
    stage, offspring, last = np.zeros(100_000, dtype=int), np.zeros(100_000), np.zeros(100_000, dtype=int)
    while (alive := np.flatnonzero(stage < 4)).size:
        last[alive] = stage[alive]
        offspring[alive] += generator.poisson(model.F[0, stage[alive]])
        stage[alive] = (generator.random(len(alive)) > model.U.cumsum(axis=0)[:, stage[alive]]).sum(axis=0)
    found = mp.lifetime_reproduction(model)
    close([found.mean, found.variance], [offspring.mean(), offspring.var()], 0.03)
    close(mp.stage_at_death(model), np.bincount(last) / 100_000, 0, 0.005)


@given(stage_parts())
def test_the_schedules_keep_lifespan_and_offspring(parts):
    model = MatrixModel.from_parts(*parts)
    schedules, visits = mp.age_from_stage(model, 0), np.linalg.inv(np.eye(len(model.stages)) - model.U)
    close(mp.fundamental_matrix(model), visits, 1e-10, 1e-14)
    close(schedules.life_table.lx.sum(), visits[:, 0].sum(), 1e-9)
    close(schedules.life_table.lx @ schedules.fertility.rates, (model.F @ visits)[:, 0].sum(), 1e-9, 1e-14)


@pytest.mark.parametrize(
    "model",
    [
        *(getattr(mp.datasets, name)() for name in MATRICES),
        mp.leslie_from_rates([0.5, 0.5], [0, 2]),
        mp.leslie_from_rates([0.9999], [0.001]),
    ],
)
def test_the_schedules_give_the_models_growth_back(model):
    schedules = mp.age_from_stage(model)
    close(
        [mp.leslie(schedules.life_table, schedules.fertility).r, mp.lotka(schedules.life_table, schedules.fertility).r],
        model.r,
        1e-8,
        1e-12,
    )


def test_the_quasi_stationary_age():
    whale = mp.datasets.killer_whale()
    mixes = mp.project(MatrixModel(whale.U), np.eye(4)[0], 400).structure
    assert mp.age_from_stage(whale).quasi_stationary_age == np.argmax(mixes[:, -1] >= 0.99)
    with pytest.warns(mp.MatpopWarning, match="dies out before"):
        assert mp.age_from_stage(mp.datasets.usa_1966()).quasi_stationary_age == np.inf


@pytest.mark.filterwarnings("ignore:Pace and shape depend")
def test_every_measure_applies_to_a_stage_model_alone_or_in_a_stack():
    models = mp.changed(mp.datasets.loggerhead(), mp.Change("survival", scale=[0.2, 1, 1.2]))
    together = mp.measures.compute(models).drop(columns="problem").to_numpy()
    for model, row in zip(models, together, strict=True):
        schedules = mp.age_from_stage(model)
        close(
            row,
            mp.measures.compute(schedules.life_table, schedules.fertility).drop(columns="problem").to_numpy()[0],
            1e-9,
        )
    ageless = mp.measures.compute(MatrixModel.from_parts([[0.9]], [[2]])).iloc[0]
    close(
        ageless[["aum", "gini", "mortality_shape", "fertility_shape", "fertility_end"]].astype(float),
        [1, 0.5, 0, 0, 44],
        1e-9,
        1e-12,
    )


@given(leslie_rates())
def test_a_leslie_models_years_left_are_its_duals(rates):
    model = mp.leslie_from_rates(*rates)
    dual = mp.years_left_dual(model)
    for each in model, dual:
        close(mp.years_left_structure(each), dual.stable_structure, 1e-9, 1e-15)


def test_a_stage_models_years_left():
    turtle = mp.datasets.loggerhead()
    shares = mp.years_left_structure(turtle)
    close([shares.sum(), shares @ (np.arange(len(shares)) + 0.5)], [1, mp.mean_years_left(turtle)], 1e-9)
    close(mp.years_left_structure(turtle, {"hatchling": 1000}, classes=2), [325.3, 674.7])
    close(mp.plot.leaf(turtle).patches[0].get_data().values[:5], 100 * shares[:5])


@pytest.mark.parametrize(("census", "age"), [("pre", 3), ("post", 2)])
def test_maturity_is_the_age_of_the_first_class_with_fertility(census, age):
    schedules = mp.LifeTable.from_lx([1, 0.5, 0.4, 0.3]), mp.Fertility([0, 0, 0, 4], births="pulse")
    close(mp.maturity(mp.leslie(*schedules, census=census)).age, age)


@given(leslie_rates(awkward=True), st.sampled_from([None, -1]))
def test_maturity_and_entropy_by_age_are_those_of_the_whole_matrix(rates, start):
    chain = mp.leslie_from_rates(*rates)
    dense = mp.MatrixModel.from_parts(chain.U, chain.F)
    for quantity in lambda model: mp.maturity(model, start), mp.demetrius_entropy:
        with allowing_missing_values():
            found, expected = (quantity(each).to_frame().drop(columns="problem") for each in (chain, dense))
        close(found, expected, 1e-8, 1e-12)


@pytest.mark.parametrize("step", [1, 0.5])
def test_after_a_pulse_only_the_survivors_have_bred(step):
    lx, mx = np.array([1, 0.6, 0.3, 0.1, 0]), np.array([0, 1, 3, 2, 0])
    ages = step * np.arange(5)
    model = mp.leslie(
        mp.LifeTable.from_lx(lx, ages=ages), mp.Fertility(mx, ages=ages, births="pulse"), census="post", step=step
    )
    dying, expected = -np.diff(lx), np.cumsum(mx)[:-1]  # Given the age at death, the total is Poisson.
    mean = dying @ expected
    found = mp.lifetime_reproduction(model, if_alive=True)
    close([found.mean, found.variance], [mean, mean + dying @ expected**2 - mean**2])
