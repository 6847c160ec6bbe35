import numpy as np
import pytest

import matpop as mp
from tests.support import MATRICES, close, published


@pytest.mark.parametrize("name", [name for name in MATRICES if "popdemo 1.3-2" in MATRICES[name]])
def test_popdemos_values(name):
    expected = dict(MATRICES[name]["popdemo 1.3-2"])
    initial = expected.pop("initial")
    for model in published(name), getattr(mp.datasets, name)():
        close(
            mp.transients(model, initial).to_frame().iloc[0][list(expected)].astype(float),
            list(expected.values()),
            1e-6,
        )


def test_extremes_and_convergence_against_a_long_projection():
    model, start = mp.datasets.usa_1966(), np.eye(10)[5]
    run, found = mp.project(model, start, 400), mp.transients(model, start)
    sizes = run.total / model.lambda_ ** np.arange(401)
    distant = np.abs(run.structure - model.stable_structure).sum(axis=1) / 2 > 0.01
    close([found.max_amplification, found.max_attenuation, found.inertia], [sizes.max(), sizes.min(), sizes[-1]], 1e-9)
    assert found.convergence_time == 5 * (np.flatnonzero(distant)[-1] + 1)
    close(model.damping_ratio ** (found.damping_time / 5), 100)


def test_a_stable_start_has_no_transient_in_any_member(usa):
    found = mp.transients(mp.thanatological(usa.life_table[::30], usa.fertility), 1)
    close([found.reactivity, found.inertia, found.max_amplification, found.max_attenuation], 1, 1e-9)
    assert not found.convergence_time.any()
    assert mp.transients(mp.datasets.teasel()).inertia is None


def test_a_periodic_life_cycle_never_converges():
    with pytest.warns(mp.MatpopWarning, match="periodic") as caught:
        found = mp.transients(mp.datasets.bernardelli(), [1, 0, 0])
    assert len(caught) == 1
    close(
        [found.max_attenuation, found.inertia, found.max_amplification_bound, found.convergence_time],
        [1 / 6, 5 / 9, 6, np.inf],
    )


def test_a_population_past_breeding_never_converges():
    with pytest.warns(mp.MatpopWarning, match="never reaches"):
        found = mp.transients(mp.datasets.killer_whale(), {"post-reproductive": 1})
    assert (found.inertia, found.max_attenuation, found.convergence_time) == (0, 0, np.inf)


def test_momentum_is_the_growth_that_follows_replacement(usa):
    table, births = usa.life_table.loc[1960], usa.fertility.loc[1960]
    model = mp.leslie(table, births)
    replacing = mp.MatrixModel(model.U + model.F / mp.net_reproductive_rate(model))
    found = mp.momentum(model, 1)
    close(found, mp.project(replacing, model.stable_structure, 1500).total[-1], 1e-9)
    lotka = mp.lotka(table, births)
    keyfitz = lotka.birth_rate * table.ex[0] * (1 - 1 / lotka.R0) / (lotka.r * mp.generation_time(model, "cohort"))
    close(found, keyfitz, 1e-3)


def test_convergence_time_where_the_columns_have_equal_sums():
    # The distance from (1/2, 1/2) starts at 1/4 and shrinks by 2/3 a step.
    assert mp.transients(mp.MatrixModel([[0.5, 0.1], [0.1, 0.5]]), [3, 1]).convergence_time == np.ceil(
        np.log(25) / np.log(1.5)
    )
    assert mp.transients(mp.MatrixModel([[1, 1], [1, 1]]), [0, 1]).convergence_time == 1
