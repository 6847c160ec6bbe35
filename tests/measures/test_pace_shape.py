import numpy as np
import pytest

import matpop as mp
from matpop import Fertility, LifeTable, measures
from tests.support import close

APPENDIX = Fertility([0, 1, 3, 4, 2], [1, 2, 3, 4, 5])


def test_the_appendixs_example():
    row = measures.compute(fertility=APPENDIX).iloc[0]
    close(
        row[["fertility_shape", "fertility_pace", "fertility_onset", "fertility_end", "total_fertility"]].tolist(),
        [-0.05, 2.2, 2, 6, 10],
    )
    close(measures.cumulative_fertility(APPENDIX), [0, 0, 1, 4, 8, 10])
    close(measures.birth_delay(APPENDIX), [1, 1, 0.9, 0.6, 0.2, 0])
    assert measures.cumulative_fertility(APPENDIX, 4.5) == 6


@pytest.mark.parametrize(
    ("curve", "shape"),
    [
        (np.ones_like, 0),
        (lambda x: x * (1 - x), 0),
        (lambda x: x, -1 / 6),
        (lambda x: 1 - x, 1 / 6),
        (lambda x: (1 - x) ** 2, 1 / 4),
    ],
)
def test_closed_forms(curve, shape):
    ages = np.arange(4000) / 4000
    close(measures.fertility_shape(Fertility(curve(ages + 1 / 8000), ages)), shape, 0, 1e-7)


def test_constant_fertility_has_no_shape_on_an_uneven_grid():
    close(measures.fertility_shape(Fertility([0, 2, 2, 2, 0], [0, 1, 5, 6, 20])), 0, 0, 1e-15)


def test_partial_curves_are_the_area_under_the_standardised_curve():
    ages = np.array([2.5, 3, 4, 5, 5.25])
    curve = np.interp(ages, range(1, 7), [0, 0, 1, 4, 8, 10])
    shape = np.trapezoid(curve - curve[0], ages) / (2.75 * (curve[-1] - curve[0])) - 0.5
    close(measures.fertility_shape(APPENDIX, 2.5, 5.25), shape)
    close(measures.fertility_pace(APPENDIX, 2.5, 5.25), 2.75 * (0.5 - shape))


def test_a_hump_shows_on_either_side_of_its_peak():
    births = Fertility([[1, 2, 3, 3, 2, 1], [2, 2, 2, 2, 2, 2]])
    peak = measures.fertility_peak(births)
    close(measures.fertility_shape(births, stop=peak), [-1 / 9, 0], 0, 1e-15)
    close(measures.fertility_shape(births, start=peak), [1 / 9, 0], 0, 1e-15)


def test_individual_mothers():
    mothers = Fertility.from_mothers({"early": [2, 2.9, 2.1, 5], "once": [7.5], "never": []})
    with pytest.warns(mp.MatpopWarning, match="in never: fertility is 0 at every age") as caught:
        close(measures.fertility_shape(mothers), [0.5 - (3 * 0.5 + 3.5) / 4 / 4, np.nan, np.nan])
    assert len(caught) == 1
    frame = measures.compute(fertility=mothers)
    assert (frame["total_fertility"].tolist(), frame["problem"].tolist()) == (
        [4, 1, 0],
        ["", "a shape needs a window of two or more age classes", "fertility is 0 at every age"],
    )
    with pytest.raises(mp.InputError, match="'x' is -1"):
        Fertility.from_mothers({"x": [-1]})


def test_windows_that_cannot_be_measured():
    with pytest.raises(mp.InputError, match="later than start"):
        measures.fertility_shape(APPENDIX, 4, 3)
    with pytest.raises(mp.InputError, match="stop is 9, outside"):
        measures.fertility_pace(APPENDIX, stop=9)
    with pytest.warns(mp.MatpopWarning, match="no births between"):
        assert np.isnan(measures.fertility_shape(APPENDIX, 1, 2))
    with pytest.raises(mp.InputError, match="must be a Fertility"):
        measures.fertility_shape(LifeTable.from_mx([1]))


def test_the_shape_of_mortality():
    close(measures.mortality_shape(LifeTable.from_lx([1, 0.9, 0.7, 0.4, 0.1])), 0.2253501, 0, 5e-8)
    close(measures.mortality_shape(LifeTable.from_lx([1, 0.9, 0.7, 0.4, 0.1, 0, 0])), 0.2253501, 0, 5e-8)
    close(measures.mortality_shape(LifeTable.from_mx([0.3] * 40), 2.5), 0, 0, 1e-15)
    with pytest.warns(mp.MatpopWarning, match="nobody dies"):
        assert np.isnan(measures.mortality_shape(LifeTable.from_mx([0, 0, 1])))


def test_the_shape_of_mortality_stops_where_one_percent_of_adults_remain():
    a, b, start = 1e-3, 0.1, 15
    span = np.log1p(np.log(100) * b / (a * np.exp(b * start))) / b
    expected = 0.5 - 1 / (b * span) + 1 / np.expm1(b * span)
    close(measures.mortality_shape(mp.laws.Gompertz(a, b).life_table(np.arange(0, 90, 0.05)), start), expected, 1e-5)
