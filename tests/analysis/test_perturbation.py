import numpy as np
import pytest
from hypothesis import given

import matpop as mp
from matpop import Fertility, LifeTable, MatrixModel
from tests.support import MATRICES, close, published, spectral_radius, stage_parts


def gradient(function, values, step=1e-6):
    """By differences of order 2 that only ever raise a value."""
    values = np.asarray(values, dtype=float)
    units = np.eye(values.size).reshape(-1, *values.shape)
    slopes = [
        4 * function(values + step * unit) - function(values + 2 * step * unit) - 3 * function(values) for unit in units
    ]
    return np.reshape(slopes, values.shape) / (2 * step)


@pytest.mark.parametrize("name", MATRICES)
def test_published_matrices(name):
    for model in published(name), getattr(mp.datasets, name)():
        close(mp.sensitivity(model), MATRICES[name]["popbio 2.8"]["sensitivity"], 1e-9, 1e-15)
        close(mp.elasticity(model), MATRICES[name]["popbio 2.8"]["elasticity"], 1e-9, 1e-15)


def test_periodic_and_reducible_life_cycles():
    close(mp.elasticity(MatrixModel([[0, 0, 8], [0.5, 0, 0], [0, 0.25, 0]])), np.roll(np.eye(3), 1, axis=0) / 3)
    close(mp.sensitivity(mp.leslie_from_rates([0.5] * 4, [1, 4, 0, 0, 0]))[0, 0], 2 / 3)
    with pytest.warns(mp.MatpopWarning, match="share the largest") as caught:
        assert np.isnan(mp.elasticity(MatrixModel(np.eye(2)))).all()
    assert len(caught) == 1


@given(stage_parts())
def test_entries_and_parts_against_differences(parts):
    survival, births = parts[0], parts[1] + 0.1
    model = MatrixModel.from_parts(survival, births / 4, 3 * births / 4)
    close(mp.sensitivity(model), gradient(spectral_radius, model.A), 1e-5, 1e-7)
    scaled = gradient(lambda by: spectral_radius(by[0] * model.U + by[1] * model.F + by[2] * model.C), [1, 1, 1])
    close(mp.elasticity(model, to="parts").to_numpy()[0], scaled / model.lambda_, 1e-5, 1e-7)
    close(
        mp.sensitivity(model, to="parts")["U"][0],
        gradient(lambda by: spectral_radius(model.A + by * (survival > 0)), 0.0),
        1e-5,
        1e-7,
    )
    close(sum(mp.elasticity(model, to=part) for part in "UFC").sum(), 1)


def test_vital_rates_against_differences():
    rates = np.array([[0.5, 0, 0.8, 0.9], [0.3, 1, 0, 0], [0.2, 1, 4, 0]])[:, [0, 2, 3]]
    rates[1, 1] = 0.4
    model = mp.lefkovitch(*rates)
    slopes = gradient(lambda each: mp.lefkovitch(each[0], each[1, :-1], each[2]).lambda_, rates)
    names = ["survival", "growth", "fecundity"]
    close(mp.vital_rates(model)[names].to_numpy().T, rates)
    close(mp.sensitivity(model, to="vital_rates")[names].to_numpy().T, slopes, 1e-6, 1e-8)
    close(mp.elasticity(model, to="vital_rates")[names].to_numpy().T, slopes * rates / model.lambda_, 1e-6, 1e-8)


def test_shrinkage_trades_with_staying():
    def model(share):
        return MatrixModel.from_parts([[0.2, 0.8 * share], [0.3, 0.8 * (1 - share)]], [[0, 2], [0, 0]])

    close(
        mp.sensitivity(model(0.25), to="vital_rates")["shrinkage"]["1"],
        gradient(lambda share: model(share).lambda_, 0.25),
        1e-6,
    )


@pytest.mark.parametrize("ax", [None, [0.2, 1.5, 3, np.nan]])
@pytest.mark.parametrize("births", ["flow", "pulse"])
@pytest.mark.parametrize("ages", [[0, 1, 5, 10], [2, 3, 4, 7], [5, 8, 11, 14]])
@pytest.mark.parametrize("rates", [[0, 0.3, 0.2, 0.1], [0, 3, 0, 0]])
def test_r_against_differences(ax, births, ages, rates):
    def schedules(mx, rates):
        return LifeTable.from_mx(mx, [0, 1, 5, 10], ax=ax), Fertility(rates, ages, births=births, female_fraction=0.6)

    mx = [0.2, 0, 0.05, 0.7]
    slopes = mp.sensitivity_of_r(*schedules(mx, rates))
    close(slopes.mortality, gradient(lambda each: mp.lotka(*schedules(each, rates)).r, mx), 1e-6, 1e-8)
    close(slopes.fertility, gradient(lambda each: mp.lotka(*schedules(mx, each)).r, rates), 1e-6, 1e-8)


def test_raising_every_death_rate_lowers_r_by_as_much(usa):
    tables = LifeTable.from_mx(usa.life_table.mx, labels=usa.life_table.labels)
    frame = mp.sensitivity_of_r(tables, usa.fertility).to_frame().groupby(["Year", "rate"]).sum().unstack()
    close(frame["sensitivity", "mortality"], -1, 1e-4)
    close(frame["elasticity", "fertility"], 1 / mp.lotka(tables, usa.fertility).generation_time)


def test_the_fixed_design():
    old = mp.datasets.teasel()
    new = MatrixModel.from_parts(0.9 * old.U[::-1, ::-1], 1.2 * old.F[::-1, ::-1], stages=old.stages[::-1])
    result, difference = mp.ltre(old, new), 0.2 * old.F - 0.1 * old.U
    close(result.contributions, difference * gradient(spectral_radius, old.A + difference / 2), 1e-4)
    close(result.parts["U"] + result.parts["F"], result.contributions)
    close(result.total, new.lambda_ - old.lambda_)
    close(result.error, result.contributions.sum() / result.total - 1, 1e-9)
    close(mp.ltre(old, mp.stack_models([old, new])).contributions, [0 * difference, result.contributions])


def test_the_random_design():
    matrices = mp.datasets.loggerhead().A * np.random.default_rng(3).lognormal(0, 0.01, (8, 7, 7))
    slopes = mp.sensitivity(MatrixModel(matrices.mean(axis=0))).ravel()
    result = mp.ltre(MatrixModel(matrices))
    close(
        result.contributions.ravel(), (np.cov(matrices.reshape(8, -1).T) * np.outer(slopes, slopes)).sum(axis=1), 1e-9
    )
    close(result.total, spectral_radius(matrices).var(ddof=1), 1e-9)
    assert abs(result.error) < 0.05


def test_models_that_cannot_be_compared():
    teasel = mp.datasets.teasel()
    for arguments, message in [
        ((teasel, mp.datasets.loggerhead()), "7 stages"),
        ((teasel, MatrixModel(teasel.A, step=2)), "step of 2"),
        ((teasel, MatrixModel(teasel.A, stages=list("abcdef"))), "other stages"),
        ((teasel,), "Give a treatment"),
    ]:
        with pytest.raises(mp.InputError, match=message):
            mp.ltre(*arguments)
