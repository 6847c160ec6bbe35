import numpy as np
from hypothesis import given

import matpop as mp
from tests.support import close, leslie_rates, stage_parts


def assert_every_gap_has_a_cause(model):
    frame = mp.summarize(model)
    has_gap = ~np.isfinite(frame.select_dtypes(float)).all(axis=1)
    assert (has_gap == (frame["problem"] != "")).all()


@given(leslie_rates(awkward=True))
def test_leslie_gaps_have_causes(rates):
    assert_every_gap_has_a_cause(mp.leslie_from_rates(*rates))


@given(stage_parts())
def test_stage_gaps_have_causes(parts):
    assert_every_gap_has_a_cause(mp.MatrixModel.from_parts(*parts))


def test_a_stack_has_a_row_for_each_label(usa):
    model = mp.leslie(usa.life_table, usa.fertility)
    frame = mp.summarize(model)
    assert frame.index.equals(model.labels)
    assert (frame["problem"] == "").all()
    close(frame["r"], np.log(frame["lambda"]))
    close(frame["R0"], np.exp(frame["r"] * frame["generation_time_R0"]))


def test_mean_age_and_years_left_follow_the_open_class():
    # The same population with the open class written out as 300 ages, where the means are plain sums.
    short = mp.leslie_from_rates([0.5, 0.8], [0, 1], step=2)
    long = mp.leslie_from_rates([0.5] + [0.8] * 298, [0] + [1] * 299, step=2)
    middles = 2 * (np.arange(300) + 0.5)
    for model in short, mp.years_left_dual(short):
        close(mp.mean_age(model), long.stable_structure @ middles)
        close(mp.mean_years_left(model), mp.years_left_dual(long).stable_structure @ middles)


def test_a_pulse_has_whole_ages():
    table, births = mp.LifeTable.from_lx([1, 0.5, 0.25]), mp.Fertility([0, 1, 2], births="pulse")
    close(mp.mean_age(mp.leslie(table, births)), (0.5 + 2 * 0.25) / 1.75)
    close(mp.mean_age(mp.leslie(table, births, census="pre")), (0.5 + 2 * 0.25) / 0.75)
