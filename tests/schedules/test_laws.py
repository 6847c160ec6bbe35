import pickle

import mpmath
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multinomial, poisson

import matpop as mp
from matpop import laws
from tests.support import close

# Each law, its hazard as printed, and the ages that a study would cover.
EXAMPLES = [
    (laws.Gompertz(5e-5, 0.09), lambda x: 5e-5 * mpmath.exp(0.09 * x), range(30, 105)),
    (laws.Makeham(3e-5, 0.1, 4e-3), lambda x: 3e-5 * mpmath.exp(0.1 * x) + 4e-3, range(0, 105, 5)),
    (laws.Weibull(3.5, 40), lambda x: 3.5 / 40 * (x / 40) ** 2.5, range(70)),
    (laws.Weibull(0.6, 9), lambda x: 0.6 / 9 * (x / 9) ** -0.4, range(60)),
    (
        laws.Siler(0.2, 0.8, 5e-3, 1e-4, 0.09),
        lambda x: 0.2 * mpmath.exp(-0.8 * x) + 5e-3 + 1e-4 * mpmath.exp(0.09 * x),
        range(100),
    ),
    (laws.Kannisto(1e-5, 0.11), lambda x: 1 / (1 + 1e5 * mpmath.exp(-0.11 * x)), range(80, 111)),
    (
        laws.Logistic(1.5e-4, 2.2, 0.57),
        lambda x: 1.5e-4 * mpmath.exp(0.57 * x) / (1 + 3.3e-4 * mpmath.expm1(0.57 * x)),
        range(35),
    ),
]
each_law = pytest.mark.parametrize(("law", "hazard", "ages"), EXAMPLES, ids=[repr(each[0]) for each in EXAMPLES])


@each_law
def test_closed_forms_against_quadrature(law, hazard, ages):
    x = [0.5, ages[-1] / 2, ages[-1]]
    with mpmath.workdps(30):
        cumulative = np.array([float(mpmath.quad(hazard, [0, age / 2, age])) for age in x])
    close(law.hazard(x), [float(hazard(age)) for age in x])
    close(law.cumulative_hazard(x), cumulative)
    close(law.survival(x), np.exp(-cumulative), 1e-11)
    panels = [0, *np.geomspace(1, 1e4, 30)]
    close(law.life_expectancy(), float(mpmath.quad(lambda age: law.survival(float(age)), panels)), 1e-11)


@each_law
def test_a_laws_table_has_its_survival_and_life_expectancy(law, hazard, ages):
    table = law.life_table(ages)
    close(table.lx, law.survival(ages) / law.survival(ages[0]), 1e-11)
    close(table.ex[[0, 5, -1]], [law.life_expectancy(ages[at]) for at in (0, 5, -1)], 1e-11)


def test_extreme_parameters():
    close(laws.Gompertz(1e-12, 5).life_expectancy(), float(mpmath.exp(2e-13) * mpmath.e1(2e-13) / 5))
    close(laws.Gompertz(1e3, 0).life_expectancy(), 1e-3)
    close(laws.Weibull(0.1, 1).life_expectancy(), 3628800, 1e-11)
    close(laws.Logistic(0.01, 0, 0.1).survival([1, 50, 1e5]), laws.Gompertz(0.01, 0.1).survival([1, 50, 1e5]))
    close(laws.Logistic(0.01, 2, 0.1).cumulative_hazard(1e5), (1e4 + np.log(0.02)) / 0.2)
    assert np.isfinite(laws.Gompertz(1e-4, 0.5).life_table(range(0, 3000, 10)).Tx).all()
    with pytest.warns(mp.MatpopWarning, match="never die"):
        assert laws.Gompertz(0.1, -0.1).life_expectancy() == np.inf


def test_a_stack_of_laws():
    stack = laws.Makeham([1e-4, 2e-4], 0.1, [0, 0.01])
    close(stack.life_expectancy(), [laws.Gompertz(1e-4, 0.1).life_expectancy(), stack[1].life_expectancy()])
    assert stack.life_table(range(5)).ex.shape == stack.hazard(range(5)).shape == (2, 5)
    assert pickle.loads(pickle.dumps(stack[1])).parameters == {"a": 2e-4, "b": 0.1, "c": 0.01}


@each_law
def test_expected_counts_give_the_parameters_back(law, hazard, ages):
    table = law.life_table(ages)
    for fit in (
        type(law).fit(ages, 1e5 * table.dx),
        type(law).fit(ages, 1e5 * table.dx, 1e5 * table.Lx, open_end=True),
        type(law).fit(ages[:-1], 1e5 * table.dx[:-1], 1e5 * table.Lx[:-1]),
    ):
        assert fit.converged
        close(list(fit.parameters.values()), list(law.parameters.values()), 1e-6)


@each_law
@pytest.mark.parametrize("design", ["exposures", "cohort"])
def test_intervals_cover_about_95_percent(law, hazard, ages, design):
    table, generator = law.life_table(ages), np.random.default_rng(7)
    if design == "cohort":
        fit = type(law).fit(ages, generator.multinomial(20_000, table.dx, size=300))
    else:
        fit = type(law).fit(
            ages[:-1], generator.poisson(20_000 * table.dx[:-1], (300, len(ages) - 1)), 20_000 * table.Lx[:-1]
        )
    assert fit.converged.all()
    frame = fit.to_frame()
    for name, value in law.parameters.items():
        rows = frame.xs(name, level="parameter")
        assert 0.91 <= ((rows["lower"] <= value) & (value <= rows["upper"])).mean() <= 0.99


def test_the_likelihoods_are_the_poisson_and_the_multinomial():
    ages, deaths, exposures = [0, 2, 4, 6, 8], np.array([3, 10, 22, 30, 9]), np.array([150, 130, 100, 50, 8])

    def cohort(x):
        return -multinomial.logpmf(deaths, 74, -np.diff(laws.Gompertz(*np.exp(x)).survival(ages), append=0))

    def exposed(x):
        return -poisson.logpmf(deaths, exposures * laws.Gompertz(*np.exp(x)).life_table([*ages, 10]).mx[:-1]).sum()

    for loss, fit in (cohort, laws.Gompertz.fit(ages, deaths)), (exposed, laws.Gompertz.fit(ages, deaths, exposures)):
        best = minimize(loss, [-4, -1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
        close([fit.a, fit.b], np.exp(best.x), 1e-6)
        close([fit.log_likelihood, fit.aic], [-best.fun, 4 + 2 * best.fun], 1e-9)


def test_a_parameter_may_end_on_its_bound():
    table = laws.Weibull(5, 50).life_table(range(80))
    fit, nested = laws.Makeham.fit(table.ages, 1000 * table.dx), laws.Gompertz.fit(table.ages, 1000 * table.dx)
    assert (fit.converged, fit.c) == (True, 0)
    close(fit.aic, nested.aic + 2)


@pytest.mark.parametrize(
    ("law", "deaths"),
    [(laws.Gompertz, [0, 0, 0, 0, 0, 9]), (laws.Siler, [10] * 6), (laws.Kannisto, [300, 400, 500, 600, 700, 800])],
)
def test_a_fit_that_does_not_converge_says_so(law, deaths):
    with pytest.warns(mp.MatpopWarning, match="did not converge"):
        fit = law.fit(range(6), deaths, [100] * 6)
    assert not fit.converged
    assert np.isnan([fit.aic, *fit.standard_errors.values()]).all()


def test_kannisto_closes_swedish_tables_as_the_database_does(data, sweden):
    with pytest.warns(mp.MatpopWarning, match="top ages"):
        found = mp.read_schedules([data / "hmd/SWE.Deaths_1x1.txt", data / "hmd/SWE.Exposures_1x1.txt"])
    fit = laws.Kannisto.fit(range(80, 111), found.tables["deaths"].loc[:, 80:], found.tables["exposures"].loc[:, 80:])
    assert fit.converged.all()
    closed, published = mp.align(fit.close(found.life_table, 95).loc[1960:], sweden.life_table)
    close(closed.mx[:, :95], found.life_table.loc[1960:].mx[:, :95])
    close(closed.mx[:, 95:110], published.mx[:, 95:110], 0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: laws.Gompertz(-1, 0.1), "a is -1"),
        (lambda: laws.Makeham(1, np.nan, 0), "b is nan"),
        (lambda: laws.Gompertz([1, 2], [1, 2, 3]), "one length"),
        (lambda: laws.Gompertz(1, 1).hazard(-1), "negative"),
        (lambda: laws.Gompertz(0.1, -1).life_table([0, 1]), "no life table"),
        (lambda: laws.Gompertz(1, 1).close(mp.LifeTable.from_mx([1, 1]), 0.5), "one of the table's ages"),
        (lambda: laws.Gompertz.fit([0, 1, 2], [0, 0, 0]), "no deaths"),
        (lambda: laws.Siler.fit([0, 1, 2], [1, 1, 1], [9, 9, 9]), "5 parameters"),
        (lambda: laws.Gompertz.fit([0, 1, 2], [1, -1, 1]), "-1 at age 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mp.InputError, match=message):
        call()


def test_an_open_last_class_that_is_taken_as_closed_is_noticed():
    table = laws.Gompertz(1e-4, 0.09).life_table(range(0, 71, 5))
    with pytest.warns(mp.MatpopWarning, match="open_end=True"):
        laws.Gompertz.fit(table.ages, 1e5 * table.dx, 1e5 * table.Lx)
