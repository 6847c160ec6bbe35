import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import matpop as mp
from matpop import MatrixModel
from tests.support import close, leslie_rates

TEASEL, HALVING, DOUBLING = (
    mp.datasets.teasel(),
    MatrixModel.from_parts([[0.5]], [[0]]),
    MatrixModel.from_parts([[1]], [[1]]),
)


@given(leslie_rates(awkward=True))
def test_a_projection_is_a_power_of_the_matrix(rates):
    leslie, start = mp.leslie_from_rates(*rates), 1.0 + np.arange(len(rates[0]))
    for model in leslie, mp.years_left_dual(leslie), MatrixModel.from_parts(leslie.U, leslie.F):
        run = mp.project(model, start, 6)
        close(run.counts, [np.linalg.matrix_power(model.A, power) @ start for power in range(7)])
        close(run.births, run.counts[:-1] @ model.F.sum(axis=0))
        close(run.total[:-1] + run.births - run.deaths, run.total[1:], 1e-12, 1e-12)


def test_the_uns_projection_of_the_worlds_females(data):
    world = mp.read_schedules(data / "wpp2019", where={"name": "World"})
    models = mp.leslie(world.life_table, world.fertility).loc["2020-2025":]
    run = mp.project(list(models), world.population.loc[2020], 16)
    close(run.total, world.population.loc[2020:].total, 0.003)
    assert run.times[-1] == 80


def test_convergence_has_the_damping_ratios_rate():
    model = mp.datasets.killer_whale()
    distance = np.abs(mp.project(model, [1, 0, 0, 0], 301).structure - model.stable_structure).sum(axis=1)
    close(distance[300] / distance[301], model.damping_ratio, 1e-5)


def test_both_views_have_equal_totals_from_the_stable_state(usa_2010):
    by_age, by_left = (mp.project(build(*usa_2010), 1e6, 200) for build in (mp.leslie, mp.thanatological))
    for name in "total", "births", "deaths":
        close(getattr(by_left, name), getattr(by_age, name), 1e-10)
    close(by_age.growth, mp.leslie(*usa_2010).lambda_)


def test_a_stack_is_projected_member_by_member(usa):
    models = mp.leslie(usa.life_table, usa.fertility)
    run = mp.project(models, np.ones(111), 5)
    close(run.counts[10], mp.project(models[10], np.ones(111), 5).counts)
    assert run.to_frame().loc[(1960, 5), "total"] == run.total[10, 5]
    close(mp.project([DOUBLING, HALVING], [[1], [3]], 2).total, [[1, 2, 1], [3, 6, 3]])


def test_lists_seasons_and_functions():
    summer, winter = MatrixModel([[3]], step=0.25), MatrixModel([[0.5]], step=0.75)
    run = mp.project([summer, winter], [2], 3, cycle=True)
    assert (run.total.tolist(), run.times.tolist()) == ([2, 6, 3, 9], [0, 0.25, 1, 1.25])
    assert mp.project(lambda time, counts: [[[3, 1, 2][time] / counts[0]]], [5], 3).total.tolist() == [5, 3, 1, 2]
    with pytest.warns(mp.MatpopWarning, match="not split"):
        assert np.isnan(run.births).all()


def test_initial_counts_by_name():
    assert mp.project(TEASEL, {"flowering": 2, 0: 5}, 0).counts.tolist() == [[5, 0, 0, 0, 0, 2]]


def test_density_dependence_settles_where_the_theory_says():
    model = mp.leslie_from_rates([0.5, 0.5], [0, 3])  # R0 = 3
    close(mp.project(mp.ricker(model, 0.01), [1, 1], 500).total[-1], np.log(3) / 0.01, 1e-9)
    close(mp.project(mp.beverton_holt(model, 0.01, stages=1), [1, 1], 500).counts[-1, 1], 200, 1e-9)
    close(mp.project(mp.beverton_holt(model, 0.01, on="both"), [1, 1], 500).total[-1], (model.lambda_ - 1) / 0.01, 1e-9)
    capped = mp.project(mp.ceiling(model, 50), [1, 1], 200)
    close(capped.counts[-1], 50 * model.stable_structure)
    close(capped.births[-1], capped.deaths[-1])


def test_migration_stocking_and_harvest_come_in_order():
    assert mp.project(HALVING, [8], 1, migration=[-2], stocking={"0": 8}, harvest_rate=0.5, harvest=[1]).total[-1] == 4
    assert mp.project(HALVING, [8], 2, migration=[[4], [0]]).total.tolist() == [8, 8, 4]
    assert mp.project(DOUBLING, [8], 2, harvest=lambda time, counts: counts - 5).total.tolist() == [8, 5, 5]


def test_no_count_goes_below_zero_silently():
    with pytest.warns(mp.MatpopWarning, match="stage '0' at time 2") as caught:
        run = mp.project(HALVING, [8], 3, harvest=[2])
    assert (len(caught), run.total.tolist(), run.shortfall[:, 0].tolist()) == (1, [8, 2, 0, 0], [0, 1, 2])


def test_long_runs_stay_available_as_logarithms():
    run = mp.project(TEASEL, 10, 3000)
    close(run.log_total, np.log(10) + TEASEL.r * np.arange(3001))
    close(run.structure[-1], TEASEL.stable_structure)
    close(run.growth, TEASEL.lambda_)
    with pytest.warns(mp.MatpopWarning, match="log_total"):
        assert run.total[-1] == np.inf
    close(mp.project(HALVING, [1], 3000).log_counts[-1], [-3000 * np.log(2)])
    there_and_back = mp.project([DOUBLING] * 2000 + [HALVING] * 2100, [1], 4100, stocking=[1])
    close(there_and_back.log_total[-1], np.log(2))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((TEASEL, [1, 2], 5), {}, "2 values, and needs 6"),
        ((TEASEL, [1, 1, 1, 1, 1, -1], 5), {}, "-1 in stage 'flowering'"),
        ((TEASEL, {"flower": 1}, 5), {}, "Did you mean"),
        ((TEASEL, 1, 2.5), {}, "whole number"),
        ((TEASEL, 1, 10**12), {}, "GB.*Reduce steps"),
        (([TEASEL] * 2, 1, 5), {}, "cycle=True"),
        (([TEASEL, HALVING], 1, 2), {}, "position 1 has 1 stages"),
        ((TEASEL.A, 1, 2), {}, "must be a MatrixModel"),
        ((lambda time, counts: [[1 - time]], [1], 5), {}, "At time 2"),
        ((HALVING, [1], 5), {"migration": [[1]] * 3}, "3 rows for 5 steps"),
        ((HALVING, [1], 5), {"harvest_rate": 20}, "above 1"),
        ((mp.ricker(MatrixModel([[2]]), 1, on="fertility"), [1], 5), {}, "not split"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.project(*arguments, **options)


@pytest.mark.parametrize(("step", "steps", "time"), [(1 / 12, 12, 1), (1 / 52, 104, 2), (0.1, 3, 0.3)])
def test_times_do_not_drift(step, steps, time):
    model = mp.MatrixModel([[1]], step=step)
    assert mp.project(model, [1], steps).times[-1] == mp.simulate(model, [1], steps, replicates=1).times[-1] == time


def test_movements_by_member_are_not_taken_for_steps():
    stack = mp.MatrixModel([[[1]], [[2]]], labels=["a", "b"])
    with pytest.raises(mp.InputError, match="labels of the stack"):
        mp.project(stack, [1], 2, migration=pd.DataFrame([[1], [2]], ["a", "b"]))
