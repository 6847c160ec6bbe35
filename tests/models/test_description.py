"""What is known about a model survives every way of deriving another model, a result or a figure from it."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from tests.kinds import BIRTHS, MAKERS, STAGES, SURVIVAL, flow, kind, published, pulse
from tests.support import allowing_missing_values, close, sometimes_zero, vectors

HALVED = mp.Change("survival", scale=0.5)


def facts(model):
    with allowing_missing_values():
        measured = (
            mp.measures.compute(model, names=["median_age_at_death", "total_fertility"]).round(9).to_csv(index=False)
        )
        return model.classified_by, model.step, model.time_unit, model.flaws, measured


def test_ages_start_at_the_first_count():
    model = mp.leslie(*pulse(1), census="pre")
    found = mp.measures.compute(model).iloc[0]
    close(found[["fertility_onset", "median_age_at_death"]].astype(float), [2, 2 + np.log2(1.6)])
    close(mp.measures.compute(model, age=2)["life_expectancy"], [1.207], 1e-3)
    assert mp.age_from_stage(model).life_table.ages[0] == model.ages[0] == 1


def test_a_flow_in_five_year_classes_has_its_tables_life_expectancy(usa_2010):
    table, births = usa_2010
    model = mp.leslie(table, births, step=5)
    for start in None, 0:
        found = mp.measures.compute(model, names="life_expectancy", age=[0, 65], start=start)
        close(found["life_expectancy"], table.ex[[0, 65]], 0, model.step / 20)


@st.composite
def pulse_schedules(draw):
    size, step = draw(st.integers(3, 25)), draw(st.sampled_from([0.25, 1, 5]))
    ages = step * np.arange(size)
    rates = np.append(0, draw(vectors(sometimes_zero(0.1, 5), size - 1)))
    survivors = np.append(1, draw(vectors(st.floats(0.05, 0.99), size - 1))).cumprod()
    return mp.LifeTable.from_lx(survivors, ages), mp.Fertility(rates, ages, births="pulse")


@given(pulse_schedules(), st.sampled_from(["pre", "post"]))
def test_a_pulse_model_has_exactly_the_measures_of_its_schedules(schedules, census):
    model, ages = mp.leslie(*schedules, census=census), schedules[0].ages
    for asked, meant in (None, model.ages[0]), (0, 0), (ages[-2], ages[-2]):
        ours, theirs = mp.measures.compute(model, age=asked), mp.measures.compute(*schedules, age=meant)
        # Which deaths are those of early life depends on where a table starts.
        names = ours.columns.drop(["problem", *["modal_age_at_death"] * bool(census == "pre" and asked != 0)])
        close(ours[names].to_numpy(), theirs[names].to_numpy(), 1e-8, 1e-9)


@given(st.integers(1950, 2021), st.sampled_from([1, 5]))
def test_a_flow_model_has_the_measures_of_its_schedules_within_its_step(year, step):
    table, births = mp.datasets.usa().life_table.loc[year], mp.datasets.usa().fertility.loc[year]
    ours = mp.measures.compute(mp.leslie(table, births, step=step), age=20).iloc[0]
    theirs = mp.measures.compute(table, births, age=20).iloc[0]
    theirs["total_fertility"] *= births.female_fraction
    for name, measure in mp.measures.available().items():
        if measure.of == "fertility":
            close(ours[name], theirs[name], 1e-9)
        elif name != "modal_age_at_death":  # The top of a flat and ragged curve moves with any smoothing.
            close(ours[name], theirs[name], 0, step / 2 if measure.kind == "pace" else 0.005 * step)


def test_a_mean_of_flows_keeps_their_span_of_ages(usa):
    models = mp.leslie(usa.life_table.loc[[1950, 2010]], usa.fertility, step=5)
    each, mean = mp.measures.compute(models), mp.measures.compute(mp.mean_model(models)).iloc[0]
    close(mean[["fertility_onset", "fertility_end"]].astype(float), [10, 55])
    close(mean["fertility_pace"], np.average(each["fertility_pace"], weights=each["total_fertility"]), 0.01)


@pytest.mark.parametrize("name", ["Leslie before breeding", "Leslie after breeding", "Leslie as a flow", "years left"])
def test_a_models_schedules_give_its_growth_back(name):
    found = mp.age_from_stage(kind(name))
    close([build(found.life_table, found.fertility).r for build in (mp.leslie, mp.lotka)], kind(name).r, 1e-8)


def test_what_a_model_classifies_survives_a_change():
    by_age, by_years_left = kind("Leslie as a flow"), kind("years left")
    for derived in mp.changed(by_years_left, HALVED), mp.mean_model([by_years_left, by_years_left]):
        with pytest.raises(mp.InputError, match="classified by years left"):
            mp.ltre(by_age, derived)
    with pytest.raises(mp.InputError, match="some by years left"):
        mp.stack_models([mp.MatrixModel(by_age.A, step=5), by_age, by_years_left])


def reread(model, path):
    mp.write_matrix(model, path)
    with allowing_missing_values():
        return mp.read_matrix(path)


@pytest.mark.parametrize("name", MAKERS)
def test_derived_models_keep_the_facts(name, tmp_path):
    model = kind(name)
    stack = mp.stack_models([model, model])
    derived = [pickle.loads(pickle.dumps(model)), stack[1], mp.Collection.from_models([kind("tied"), stack[0]])[1]]
    derived.append(mp.Collection.from_models(stack).mean()[0])
    if name not in ("missing entries", "negative"):
        derived += [mp.mean_model(stack), reread(model, tmp_path / "m.csv"), reread(stack, tmp_path / "m.json")[1]]
    if model.is_split and name not in ("parts differ", "negative"):
        with allowing_missing_values():
            derived += [
                mp.changed(model, mp.Change("fertility", scale=1)),
                mp.graph.to_model(mp.life_cycle_graph(model)),
            ]
    for each in derived:
        assert facts(each) == facts(model)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_each_member_of_a_mixed_stack_keeps_its_own_facts(suffix, tmp_path):
    after = mp.leslie(mp.LifeTable.from_lx([1, 0.5, 0.2]), mp.Fertility([0, 1, 3], births="pulse")).replace(
        stages=STAGES
    )
    models = [after, *map(kind, ["unsplit", "unknown step"]), published(SURVIVAL, BIRTHS, seasonal="Yes")]
    stack = mp.stack_models(models)
    assert not stack.is_split
    for together in stack, reread(stack, tmp_path / f"m.{suffix}"):
        assert mp.summarize(together).equals(mp.summarize(stack))
        close(mp.summarize(together)[["R0", "mean_age"]], mp.summarize(models)[["R0", "mean_age"]])
        assert mp.summarize(together)["problem"].tolist() == mp.summarize(models)["problem"].tolist()


def test_flaws_survive_reordering_and_lists():
    flawed, order = kind("parts differ"), [2, 0, 1]
    parts = (each[np.ix_(order, order)] for each in (SURVIVAL, BIRTHS))
    sound = mp.MatrixModel.from_parts(*parts, stages=np.array(STAGES)[order])
    stack = mp.stack_models([sound, flawed])
    assert mp.summarize(stack)["problem"].tolist() == ["", "A is not U + F + C"]
    close(stack.lambda_[1], flawed.lambda_)
    for call in (
        lambda: mp.changed(stack, HALVED),
        lambda: mp.project(mp.ricker([sound, flawed], 0.1), [1, 1, 1], 2),
        lambda: mp.project(mp.ricker(lambda time, _: [sound, flawed][time], 0.1), [1, 1, 1], 2),
    ):
        with pytest.raises(mp.InputError, match="A is not U"):
            call()
    with pytest.raises(mp.InputError, match="not split"):
        mp.project(mp.ricker([sound, kind("unsplit")], 0.1), [1, 1, 1], 2)


def test_births_have_the_right_cause_where_the_parts_differ():
    with pytest.warns(mp.MatpopWarning, match=r"in member 1: A is not U \+ F \+ C"):
        births = mp.project(mp.stack_models([published(SURVIVAL, BIRTHS), kind("parts differ")]), [0, 0, 1], 1).births
    close(births, [[3.2], [np.nan]])


def test_an_unknown_step_stays_unknown_until_it_is_given():
    model = kind("unknown step")
    for each in model, mp.Collection.from_models([model]), mp.changed(model, HALVED):
        found = mp.measures.compute(each, names=["life_expectancy", "gini"]).iloc[0]
        assert np.isnan(found["life_expectancy"])
        assert np.isfinite(found["gini"])
        assert found["problem"] == "the time step is not given"
    assert mp.plot.projection(mp.project(model, 10, 2)).get_xlabel() == "Time (steps)"
    close(model.replace(step=2).r, np.log(model.lambda_) / 2)


def test_a_season_has_no_annual_quantity():
    row = mp.summarize(kind("seasonal")).iloc[0]
    assert row[["r", "R0", "generation_time", "mean_age"]].isna().all()
    assert "one season" in row["problem"]
    with pytest.warns(mp.MatpopWarning, match="cycle=True"):
        mp.project(kind("seasonal"), 10, 2)
    assert mp.project([kind("seasonal"), kind("seasonal", 2.0)], 10, 4, cycle=True).times[-1] == 1


def test_the_unit_of_time_reaches_results_and_figures():
    table, births = flow(1)
    model = mp.leslie(table, births)
    runs = mp.simulate(model, 50, 3, replicates=5, seed=1)
    scenarios = mp.experiment(model, 50, 3, {"halved": HALVED})
    change = mp.decompose_r([table, table.with_life_expectancy(15)], births, steps=2)
    results = [mp.lifespan(model), mp.lotka(table, births), mp.project(model, 10, 2), runs, change]
    results += [mp.years_left_dual(model), mp.age_from_stage(model).fertility, table.regroup([0, 10])]
    assert {each.time_unit for each in results} == {"day"}
    for ax in (
        mp.plot.projection(results[2]),
        mp.plot.fan(runs),
        mp.plot.extinction(runs),
        mp.plot.scenarios(scenarios),
        mp.plot.pyramid(model),
        mp.plot.leaf(model),
        mp.plot.pace_shape([model, model]),
        mp.plot.contributions(change),
        mp.plot.schedules(table, births).axes[2],
    ):
        labels = (ax.get_xlabel() + ax.get_ylabel()).lower()
        assert "day" in labels
        assert "year" not in labels


def test_units_of_time_are_never_mixed_in_silence():
    days, years = (mp.leslie_from_rates([0.5], [0, 3], time_unit=unit) for unit in ("Days", "year"))
    for call in (
        lambda: mp.leslie(flow(1)[0], mp.Fertility([0, 1], time_unit="week")),
        lambda: mp.leslie(*flow(1), time_unit="year"),
        lambda: mp.stack_models([days, years]),
        lambda: mp.ltre(days, years),
        lambda: mp.project([days, years], [1, 1], 2),
        lambda: mp.plot.pace_shape([days, years]),
    ):
        with pytest.raises(mp.InputError, match="units of time differ"):
            call()
    assert mp.summarize([days, years])["time_unit"].tolist() == ["day", "year"]


@pytest.mark.parametrize(
    "births", ["first row", {"large": "seed", "small": ["seed"]}, np.eye(3)[:, :1] * [0, 1, 1] > 0]
)
def test_saying_which_entries_are_births(births):
    survival, fertility = SURVIVAL * [[0], [1], [1]], BIRTHS * [[1], [0], [0]]
    plain = mp.MatrixModel(survival + fertility, stages=STAGES)
    for model in plain.replace(births=births), mp.MatrixModel(plain.A, stages=STAGES, births=births):
        close([model.U, model.F], [survival, fertility])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"births": "top"}, "first row"),
        ({"births": BIRTHS}, "from_parts"),
        ({"births": {"larg": "seed"}}, "Did you mean 'large'"),
        ({"births": "first row", "clones": {"large": "seed"}}, "both a birth and a clone"),
        ({"classified_by": "age"}, "Only a Leslie model"),
        ({"time_unit": 5}, "such as 'day'"),
    ],
)
def test_what_cannot_be_said_of_a_matrix(arguments, message):
    with pytest.raises(mp.InputError, match=message):
        kind("unsplit").replace(**arguments)


def test_the_command_line_is_told_the_births(run, saved):
    path = saved(",seed,adult\nseed,0.2,3\nadult,0.4,0.5\n")
    found = run("analyze", path, "--births", "adult:seed", "--format", "csv").out.splitlines()
    close(float(dict(zip(*(line.split(",") for line in found), strict=False))["R0"]), 0.4 / 0.8 / 0.5 * 3)
    assert "adult:seed" in run("analyze", path, "--births", "adult", fails=True).err


def test_saying_one_thing_keeps_the_rest():
    model = kind("with clones")
    close(model.replace(births=BIRTHS > 0).C, model.C)
    close(model.replace(clones={1: 1}).F, model.F)
    weekly = kind("Leslie before breeding").replace(step=7)
    assert (weekly.stages, weekly.ages.tolist()) == (("7", "14", "21", "28"), [7, 14, 21, 28])


def test_a_mean_knows_labels_and_censuses():
    one, other = kind("dense"), kind("dense", 2.0)
    close(mp.mean_model({"a": one, "b": other}, {"b": 1, "a": 0}).A, other.A)
    mixed = [one.replace(census="post"), one.replace(census="flow")]
    with pytest.warns(mp.MatpopWarning, match="counted at different times"):
        mp.mean_model(mixed)
    assert len(mp.Collection.from_models(mixed).mean()) == 2


def test_the_command_line_is_told_the_census(run, saved):
    path = saved("0,1,1.5\n.8,0,0\n0,.5,0")
    assert (
        run("measures", path, "--census", "pre", "--measure", "fertility_onset", "--format", "csv").out.split()[1]
        == "2.0,"
    )
