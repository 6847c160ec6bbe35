"""A program that uses all of the public interface of version 0.1.0, and nothing else.

``PROGRAM`` has a function for each named result. Inputs are built afresh for each, so that one fault fails only the
results that it touches. ``record.py`` says how the results are recorded and compared.
"""

import io
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from typer.testing import CliRunner

import matpop as mp
from matpop import laws, measures, plot
from matpop.cli import app
from matpop.datasets import bernardelli, killer_whale, loggerhead, teasel, usa, usa_1966
from tests.io import r_files
from tests.release.saved_models import FILES, published

PROGRAM = {}


def hold(name, function, *builders):
    """Names the result of a function, which is given what each of the builders builds."""
    assert name not in PROGRAM, name
    PROGRAM[name] = lambda: function(*(build() for build in builders))


def held(function):
    hold(function.__name__.replace("_", " "), function)
    return function


def fields(value, *names):
    return {name: getattr(value, name) for name in names}


def with_frame(result):
    return {"fields": result, "frame": result.to_frame()}


# Inputs. The life tables are open, unless their name says otherwise.

AGES = [0, 5, 10, 15, 20]
RATES = np.array([0.03, 0.01, 0.02, 0.06, 0.25])
BIRTHS = np.array([0, 0.1, 0.25, 0.05, 0])
DEATHS, EXPOSURES = [300, 90, 160, 390, 750], [10_000, 9000, 8000, 6500, 3000]
YEARS = [1990, 2000, 2010]
SURVIVAL = np.array([[0.1, 0, 0], [0.5, 0.4, 0.1], [0, 0.3, 0.7]])
SEEDS = np.array([[0, 0.3, 1.5], [0, 0, 0.1], [0, 0, 0]])
CLONES = np.array([[0, 0, 0], [0, 0.05, 0.1], [0, 0, 0]])
STAGES = ["seed", "small", "large"]
START = [10, 5, 2]


def table():
    return mp.LifeTable.from_mx(RATES, AGES)


def tables():
    return mp.LifeTable.from_mx(np.outer([1, 0.9, 0.7], RATES), ages=AGES, labels=YEARS)


def flow():
    return mp.Fertility(BIRTHS, AGES, female_fraction=0.49)


def flows():
    return mp.Fertility(np.outer([1, 0.8, 0.9], BIRTHS), ages=AGES, labels=YEARS)


def closed_table():
    return mp.LifeTable.from_lx([1, 0.5, 0.4, 0.2, 0.1])


def pulse():
    return mp.Fertility([0, 0, 2, 3, 1], births="pulse")


def population():
    return mp.Population([50, 40, 45, 20, 10], AGES)


def plant(fertility=1.0, step=1.0):
    return mp.MatrixModel.from_parts(SURVIVAL, fertility * SEEDS, CLONES, stages=STAGES, step=step)


def plant_list():
    return [plant(0.4), plant(1.3)]


def plant_dict():
    return {"dry": plant(0.4), "wet": plant(1.3)}


def plant_stack():
    return mp.stack_models(plant_dict())


def unsplit():
    return mp.MatrixModel([[0, 2], [0.5, 0.5]], stages=["young", "adult"], step=2)


def leslie_flow():
    return mp.leslie(table(), flow())


def gompertz():
    return laws.Gompertz(0.01, 0.1)


def database_file(layout="list"):
    young_and_adult = [[0, 0], [0.5, 0.8]]
    rows = [
        r_files.row(young_and_adult, [[0, 1], [0, 0]]),
        r_files.row(SURVIVAL, SEEDS),
        r_files.row(young_and_adult, [[0, np.nan], [0, 0]]),
        r_files.row(young_and_adult, [[0, 2], [0, 0]]),
    ]
    stages = [("young", "adult"), tuple(STAGES), ("a", "b"), ("a", "b")]
    species = ("Alpha una", "Beta duo", "Gamma tres", "Alpha una")
    return r_files.database(rows, stages, layout, SpeciesAccepted=species, ProjectionInterval=("1", "5", "1", None))


def database(layout="list"):
    return mp.read_compadre(io.BytesIO(database_file(layout)))


def schedules_text():
    lines = ["Year,Age,Deaths,Exposure,ASFR"]
    for year, scale in zip(YEARS, [1, 0.9, 0.7], strict=True):
        for age, deaths, exposure, births in zip([0, 5, 10, 15, "20+"], DEATHS, EXPOSURES, BIRTHS, strict=True):
            lines.append(f"{year},{age},{scale * deaths:g},{exposure},{scale * births:g}")
    return "\n".join(lines)


# Schedules

hold("from_mx", lambda: with_frame(table()))
hold("from_mx of a stack", tables)
hold("from_mx with ax", lambda: mp.LifeTable.from_mx([0.1, 0.2], [0, 1], ax=[0.3], open_end=True))
hold("from_qx", lambda: mp.LifeTable.from_qx([0.1, 0.05, 0.3], ages=[0, 1, 5]))
hold("from_lx", closed_table)
hold("from_deaths", lambda: mp.LifeTable.from_deaths(DEATHS, exposures=EXPOSURES, ages=AGES).ex)
hold("regroup", lambda: table().regroup([0, 10, 20]))
hold("with_life_expectancy", lambda: table().with_life_expectancy(target=12).mx)
hold("members of a stack", lambda: [tables().loc[2000].ex, tables()[-1].ex, tables()[:2].labels, len(tables())])
hold("Fertility", lambda: [with_frame(flow()), pulse(), flows().loc[2000]])
hold("from_mothers", lambda: mp.Fertility.from_mothers({"a": [3.2, 4.5, 4.5], "b": [5]}, width=2))
hold("Population", lambda: with_frame(population()))
hold("Population of a stack", lambda: mp.Population([[1, 2], [3, 4]], labels=["a", "b"]).loc["b"])
hold("align", lambda: [each.labels for each in mp.align(tables()[1:], flows()[:2], flow())])
hold("to_years_left", mp.to_years_left, population, table)
hold("to_years_left on a step", lambda: mp.to_years_left(counts=population(), table=table(), step=10))
hold("years_left_fertility", mp.years_left_fertility, tables, flows)
hold("years_left_fertility observed", lambda: mp.years_left_fertility(table(), flow(), population=population()))
hold("lotka of a flow", lambda: with_frame(mp.lotka(table(), flow())))
hold("lotka of a pulse", lambda: mp.lotka(table=closed_table(), fertility=pulse()))
hold("lotka of stacks", mp.lotka, tables, flows)
hold("sensitivity_of_r", lambda: with_frame(mp.sensitivity_of_r(table(), flow())))


def renewal_by_years_left(solver):
    gamma = mp.years_left_fertility(table(), flow())
    return fields(mp.lotka_years_left(table(), gamma, solver=solver), "r", "R0", "generation_time", "stable_structure")


for solver in "newton", "coale":
    hold(f"lotka_years_left by {solver}", partial(renewal_by_years_left, solver))


# Laws

LAWS = {
    "Gompertz": gompertz,
    "Makeham": lambda: laws.Makeham(a=0.01, b=0.1, c=0.02),
    "Siler": lambda: laws.Siler(0.2, 1.1, 0.01, 0.005, 0.1),
    "Weibull": lambda: laws.Weibull(shape=2, scale=12),
    "Kannisto": lambda: laws.Kannisto(0.01, 0.2),
    "Logistic": lambda: laws.Logistic(0.01, 0.3, 0.4),
    "stacked Gompertz": lambda: laws.Gompertz([0.01, 0.02], 0.1),
}


def uses_of(law):
    return {
        "fields": law,
        "curves": [law.hazard([1, 10]), law.cumulative_hazard(10), law.survival(x=10)],
        "life_expectancy": [law.life_expectancy(), law.life_expectancy(age=5)],
        "life_table": law.life_table([0, 5, 20]).ex,
        "frame": law.to_frame(),
    }


for name, build in LAWS.items():
    hold(f"law {name}", uses_of, build)
hold("fit", lambda: with_frame(laws.Gompertz.fit(AGES, DEATHS, EXPOSURES, open_end=True)))
hold("fit to a cohort", lambda: laws.Weibull.fit(ages=AGES, deaths=[5, 20, 40, 25, 10]).to_frame(level=0.9))
hold("close", lambda: fields(gompertz().close(table(), 15, stop=30), "ages", "mx", "ex"))


# Models

MODELS = {
    "plant": plant,
    "plant on a step of 5": partial(plant, step=5),
    "plant stack": plant_stack,
    "killer whale": killer_whale,
    "lefkovitch": lambda: mp.lefkovitch([0.5, 0.75], [0.4], [0, 3], stages=["young", "adult"], step=0.5),
    "leslie_from_rates": lambda: mp.leslie_from_rates([0.5, 0.6, 0.3], fecundity=[0, 2, 1], step=2),
    "leslie of a flow": leslie_flow,
    "leslie after breeding": lambda: mp.leslie(closed_table(), pulse(), census="post"),
    "leslie before breeding": lambda: mp.leslie(closed_table(), pulse(), census="pre"),
    "years left": lambda: mp.thanatological(table(), flow()),
}


def descriptors(model):
    growth = fields(model, "r", "stable_structure", "reproductive_value", "damping_ratio", "oscillation_period")
    return growth | fields(model, "period", "is_irreducible", "is_primitive", "classified_by")


def life_history(model):
    return {
        "R0": mp.net_reproductive_rate(model),
        "generation_time": [mp.generation_time(model), *(mp.generation_time(model, way) for way in ("R0", "cohort"))],
        "lifespan": [mp.lifespan(model), mp.lifespan(model, start=1)],
        "lifetime_reproduction": mp.lifetime_reproduction(model),
        "maturity": mp.maturity(model),
        "stage_at_death": mp.stage_at_death(model),
        "mean_age": mp.mean_age(model),
        "mean_years_left": mp.mean_years_left(model),
        "years_left_structure": mp.years_left_structure(model, classes=3),
        "entropy": mp.demetrius_entropy(model),
        "fundamental_matrix": mp.fundamental_matrix(model),
        "sensitivity": mp.sensitivity(model),
        "elasticity": mp.elasticity(model),
    }


for name, build in MODELS.items():
    hold(f"model: {name}", build)
    hold(f"descriptors: {name}", descriptors, build)
    hold(f"life history: {name}", life_history, build)
for build in unsplit, bernardelli, loggerhead, teasel, usa_1966:
    hold(f"model: {build.__name__}", build)
    hold(f"descriptors: {build.__name__}", descriptors, build)
for build in plant, plant_stack, plant_list, plant_dict, unsplit, leslie_flow, database:
    hold(f"summarize {build.__name__}", mp.summarize, build)
for target in "U", "F", "C", "parts", "vital_rates":
    hold(f"sensitivity to {target}", partial(mp.sensitivity, to=target), plant)
    hold(f"elasticity to {target}", partial(mp.elasticity, to=target), plant)

hold("eigenvalues", lambda: [plant().eigenvalues, unsplit().eigenvalues])
hold("a model as a table", lambda: [plant().to_frame(), plant_stack().loc["wet"].to_frame()])
hold("tied classes", lambda: fields(mp.MatrixModel([[0.9, 0], [0, 0.9]]), "lambda_", "stable_structure"))
hold("the lifespan of an unsplit model", mp.lifespan, unsplit)
hold("no cycle", lambda: fields(mp.MatrixModel([[0, 0], [0.5, 0]]), "lambda_", "r"))
hold("leslie of stacks", mp.leslie, tables, flows)
hold("leslie on a finer step", lambda: mp.leslie(table(), flow(), step=2.5))
hold("thanatological observed", lambda: mp.thanatological(table(), flow(), population=population()))
hold("thanatological before breeding", lambda: mp.thanatological(closed_table(), pulse(), census="pre"))
hold("thanatological_from_rates", lambda: mp.thanatological_from_rates([0.2, 0.8], [1, 2], infant_loss=0.5, step=5))
hold("years_left_dual", mp.years_left_dual, leslie_flow)
hold("years_left_structure of counts", lambda: mp.years_left_structure(plant(), START, classes=4))
hold("stack_models of a list", mp.stack_models, plant_list)
hold("mean_model", lambda: [mp.mean_model(plant_list(), [3, 1]), mp.mean_model(plant_stack()).A])
hold("merge_stages", lambda: mp.merge_stages(plant(), {"plant": ["small", "large"]}))
hold("Change", lambda: mp.Change("survival", ["small", 2], scale=1.1, start=2, over=3))
hold("changed", lambda: mp.changed(plant(), mp.Change("survival", "seed", value=0.3), mp.Change("clonal", scale=2)))
hold("changed to a stack", lambda: mp.changed(leslie_flow(), mp.Change("fertility", scale=[1, 2])))
hold("vital_rates", mp.vital_rates, plant)
hold("vital_rates of a stack", mp.vital_rates, plant_stack)
hold("lifespan from weights", lambda: with_frame(mp.lifespan(plant(), {"seed": 3, "small": 1})))
hold("maturity from a stage", lambda: with_frame(mp.maturity(plant(), "seed")))
hold("entropy as a table", lambda: mp.demetrius_entropy(plant_stack()).to_frame())
hold("momentum", lambda: [mp.momentum(plant(), START), mp.momentum(model=leslie_flow(), initial=population())])
hold("transients", lambda: with_frame(mp.transients(plant(step=5), START, tolerance=0.05)))
hold("transients of a stack", mp.transients, plant_stack)
hold("ltre", lambda: with_frame(mp.ltre(plant(), plant(2))))
hold("ltre of a stack", lambda: mp.ltre(reference=plant(), treatment=plant_stack()))
hold("ltre in the random design", lambda: mp.ltre(plant_list(), design="random"))
hold("usa", lambda: fields(mp.lotka(usa().life_table, usa().fertility), "r", "R0", "generation_time"))


# From stages to ages, and back


def r_of_schedules(model):
    found = mp.age_from_stage(model)
    return {
        "lotka": mp.lotka(found.life_table, found.fertility).r,
        "leslie": mp.leslie(found.life_table, found.fertility).r,
    }


for name, build in MODELS.items():
    if name != "years left":
        hold(f"round trip: {name}", r_of_schedules, build)
hold("round trip: leslie of stacks", lambda: r_of_schedules(mp.leslie(tables(), flows())))
hold("age_from_stage", lambda: with_frame(mp.age_from_stage(plant(step=5))))
hold("age_from_stage from a stage", lambda: mp.age_from_stage(plant(), start="small").life_table.lx[:6])


# Measures

OF_TABLES = """life_expectancy edagger lifespan_sd lifespan_cv keyfitz_entropy aum gini median_age_at_death
    modal_age_at_death unit_hazard_age""".split()
OF_FERTILITY = "total_fertility fertility_onset fertility_peak fertility_end fertility_pace fertility_shape".split()


def measure_of_tables(name):
    measure = getattr(measures, name)
    return [measure(table()), measure(table(), [5, 7.5]), measure(table=tables(), age=5)]


def measure_of_fertility(name):
    measure = getattr(measures, name)
    return [measure(flow()), measure(pulse()), measure(fertility=flows())]


for name in OF_TABLES:
    hold(name, partial(measure_of_tables, name))
for name in [*OF_FERTILITY, "cumulative_fertility", "birth_delay"]:
    hold(name, partial(measure_of_fertility, name))
for build in plant, plant_stack, killer_whale:
    hold(f"compute for {build.__name__}", measures.compute, build)
hold("compute for schedules", measures.compute, tables, flows)
hold("compute at ages", lambda: measures.compute(table(), None, ["aum", "gini"], age=[0, 5]))
hold("compute from a stage", lambda: measures.compute(plant(step=5), names="life_expectancy", start="large"))
hold("compute for a collection", lambda: measures.compute(database(), names=["life_expectancy", "gini"]))
hold("age_at_death_quantile", lambda: measures.age_at_death_quantile(tables(), 0.9, age=5))
hold("mortality_shape", lambda: [measures.mortality_shape(tables()), measures.mortality_shape(table(), 5, stop=20)])
hold("part of fertility", lambda: [measures.fertility_shape(flow(), 7, 15), measures.fertility_pace(flow(), stop=15)])
hold("fertility at an age", lambda: [measures.birth_delay(flow(), 12), measures.cumulative_fertility(flow(), age=12)])
hold("aum_change", lambda: with_frame(measures.aum_change(tables(), age=5)))
hold("aum_change of a pair", lambda: measures.aum_change(table(), table().with_life_expectancy(20)))
hold("available", lambda: {name: measures.available()[name] for name in OF_TABLES + OF_FERTILITY})
hold("available as a table", lambda: measures.available().to_frame().loc[OF_TABLES, ["of", "kind"]])
hold("resample", lambda: measures.resample(table(), EXPOSURES, replicates=2, seed=1).mx)


@held
def estimates_beside_intervals():
    found = measures.intervals(table(), flow(), ["aum", "r"], exposures=EXPOSURES, replicates=100, level=0.9, seed=1)
    return {"estimates": found["estimate"], "has bounds": {"lower", "upper"} <= set(found)}


# Decomposition


def product(x):
    return x[0] * x[1] ** 2


def revenue(price, count):
    return price * count


for method in "horiuchi", "stepwise", "quadrature":
    hold(f"decompose by {method}", partial(mp.decompose, product, [1, 2], [3, 5], method=method))
hold("decompose in logs", lambda: mp.decompose(product, [1, 2], [3, 5], steps=5, transform="log"))
hold(
    "decompose by name", lambda: with_frame(mp.decompose(revenue, {"price": 2, "count": 9}, {"price": 3, "count": 14}))
)
hold("decompose_series", lambda: with_frame(mp.decompose_series(product, {1990: [1, 1], 2000: [2, 1], 2010: [2, 3]})))
hold("decompose_law", lambda: mp.decompose_law(gompertz(), laws.Gompertz(0.02, 0.08), steps=5))
hold("decompose_r", lambda: mp.decompose_r(tables()[:2], flows(), steps=4).to_frame())
hold("decompose_measure", lambda: mp.decompose_measure("gini", tables()[0], tables()[2], age=5, steps=4))
hold("group", lambda: mp.decompose_measure("life_expectancy", tables()[0], tables()[2]).group(ages=[0, 10]))
hold("dissimilarity", lambda: mp.dissimilarity([3, -1], b=[2, 2]))


@held
def groups_of_a_series():
    series = mp.decompose_r(tables=tables(), fertilities=flows(), steps=4)
    return [series.total, series.group(ages=[0, 10]), series.cumulative(ages=[0, 10])]


# Projection

SWITCHING = [[0.8, 0.2], [0.2, 0.8]]


def scenarios():
    return {"cull": mp.Change("survival", "large", scale=0.5, start=1, over=2), "wet": plant(1.3)}


def simulation():
    return mp.simulate(plant_list(), START, 3, replicates=20, seed=1, demographic=True, keep_counts=True)


hold("project", lambda: with_frame(mp.project(plant(step=5), START, 3)))
hold("project by stage", lambda: mp.project(plant(), {"large": 4}, 2).to_frame(by_stage=True))
hold("project a stack", lambda: mp.project(model=plant_stack(), initial=100, steps=2))
hold("project a list", lambda: mp.project(plant_list(), START, 5, cycle=True).total)
hold("project a function", lambda: mp.project(lambda time, counts: plant(1 / (1 + time)), START, 3).total)
hold("project a population", lambda: mp.project(leslie_flow(), population(), 3))
hold("project by years left", lambda: mp.project(mp.thanatological(table(), flow()), 100, 3))
for keyword in "migration", "stocking", "harvest", "harvest_rate":
    hold(f"project with {keyword}", partial(mp.project, initial=START, steps=2, **{keyword: [0, 0.5, 0.25]}), plant)
hold("ricker", lambda: mp.project(mp.ricker(plant(), 0.01), START, 4).total)
hold("beverton_holt", lambda: mp.project(mp.beverton_holt(plant(), 0.1, on="survival", stages="large"), START, 4).total)
hold("ceiling", lambda: mp.project(mp.ceiling(plant(2), capacity=12, stages=["small", "large"]), START, 4).total)
hold("simulate", lambda: with_frame(simulation()))
hold("quantiles", lambda: [simulation().quantiles(), simulation().quantiles(shares=[0.1])])
hold("extinction", lambda: simulation().extinction(15, level=0.9))
hold("simulate with weights", lambda: mp.simulate(plant_stack(), 50, 3, replicates=9, seed=2, probabilities=[0.2, 0.8]))
hold("simulate a chain", lambda: mp.simulate(plant_list(), START, 3, replicates=9, seed=3, markov=SWITCHING).totals)
hold("simulate by age", lambda: mp.simulate(leslie_flow(), population(), 3, replicates=9, seed=4, demographic=True))
hold("simulate with density", lambda: mp.simulate(mp.ricker(plant_list(), 0.02), START, 3, replicates=9, seed=5).totals)
hold("quasi_extinction", lambda: mp.quasi_extinction(plant_list(), START, 4, 7, replicates=99, seed=6, stages=[1, 2]))
hold("stochastic_growth_rate", lambda: with_frame(mp.stochastic_growth_rate(plant_list(), seed=7, steps=80)))
hold("growth in a chain", lambda: mp.stochastic_growth_rate(plant_stack(), seed=8, markov=SWITCHING, steps=80))
hold("growth on a step", lambda: mp.stochastic_growth_rate([plant(1, 5), plant(2, 5)], seed=9, steps=80, ddof=1))
hold(
    "stochastic_elasticity", lambda: with_frame(mp.stochastic_elasticity(plant_list(), seed=1, steps=80, replicates=5))
)
hold("experiment", lambda: mp.experiment(plant(), START, 3, scenarios()))
hold("noisy experiment", lambda: mp.experiment(plant(), START, 3, scenarios(), replicates=20, seed=1, demographic=True))
hold("sweep", lambda: mp.sweep(plant(), mp.Change("fertility", scale=[1, 2]), initial=START, steps=3))
hold("required_change", lambda: mp.required_change(plant(), "survival", "large", target=0.95))


@held
def simulate_with_an_executor():
    with ThreadPoolExecutor(2) as executor:
        return mp.simulate(plant_list(), START, 3, replicates=5000, seed=1, demographic=True, executor=executor).totals


# Graphs


def edges_of(graph):
    return {f"{source} to {target}, {kind}": data for source, target, kind, data in graph.edges(keys=True, data=True)}


hold("life_cycle_graph", lambda: edges_of(mp.life_cycle_graph(plant(), death=True)))
hold("to_model", lambda: mp.graph.to_model(mp.graph.life_cycle_graph(plant(step=5))))
hold("loops", lambda: mp.graph.loops(killer_whale(), max_loops=50))
hold("structure", lambda: with_frame(mp.graph.structure(killer_whale(), start="juvenile")))
hold("to_dot", lambda: [mp.graph.to_dot(plant()).split()[0], mp.graph.to_dot(plant()).count("->")])


@held
def graph_as_a_file():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.graphml")
        mp.graph.write(plant(), path)
        return mp.graph.to_model(nx.read_graphml(path))


# Files and collections

hold("read_matrix of text", lambda: mp.read_matrix(io.StringIO("[0 2; .5 .5]"), step=5))
hold("read_matrix with commas", lambda: mp.read_matrix(io.StringIO(";a;b\na;-;2\nb;0,5;0,5"), decimal=","))
hold("read_schedules", lambda: mp.read_schedules(io.StringIO(schedules_text()), where={"Year": 2000}))
hold("schedules as a table", lambda: mp.read_schedules(io.StringIO(schedules_text()), female_fraction=0.5).to_frame())
hold("read_scenarios", lambda: mp.experiment(loggerhead(), 100, 8, mp.read_scenarios(FILES / "scenarios.toml")))
hold("collection", database)
hold("collection in the S4 layout", lambda: database("S4").lambda_)
hold("query", lambda: database().query("SpeciesAccepted == @name", name="Alpha una").labels)
hold("rows of a collection", lambda: [len(database()), database()[1], database()[1:].loc[3].lambda_])
hold("a row in its own unit of time", lambda: [database()[1].r, mp.lifespan(database()[1])])
hold("elasticity of a collection", lambda: mp.elasticity(database()[:2]))
hold("a published A that is not its parts", published)


@held
def read_schedules_of_a_pulse():
    frame = pd.DataFrame({"x": [0, 1, 2], "alive": [1, 0.5, 0.25], "mx": [0, 1, 2]})
    found = mp.read_schedules(frame, columns={"alive": "lx", "mx": "fecundity"}, births="pulse")
    return [found.life_table.lx, found.fertility]


@held
def write_matrix_and_read_it():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plants.csv")
        mp.write_matrix(model=plant_stack(), path=path)
        return mp.read_matrix(path)


# Figures. Their looks are free to change; what each call returns is not.

FIGURES = {
    "contributions": lambda: plot.contributions(mp.decompose_r(tables(), flows(), steps=2), ages=[0, 10]),
    "cumulative_effects": lambda: plot.cumulative_effects(mp.decompose_r(tables(), flows(), steps=2)),
    "cumulative_reproduction": lambda: plot.cumulative_reproduction(flow(), start=5, stop=15, unit="days"),
    "extinction": lambda: plot.extinction(simulation(), threshold=15),
    "fan": lambda: plot.fan(simulation(), paths=2, log=False),
    "heatmap": lambda: plot.heatmap(plant(), of="elasticity"),
    "leaf": lambda: plot.leaf(population(), table()),
    "life_cycle": lambda: plot.life_cycle(plant(), width="elasticity", death=True, highlight="seed"),
    "measure_surface": lambda: plot.measure_surface("aum", tables()),
    "measure_trend": lambda: plot.measure_trend("gini", tables(), age=[0, 5]),
    "overview": lambda: plot.overview(unsplit()),
    "pace_shape": lambda: plot.pace_shape(tables(), pace="life_expectancy", shape="aum"),
    "projection": lambda: plot.projection(mp.project(plant(), START, 3), by_stage=True),
    "pyramid": lambda: plot.pyramid(population(), males=[5, 4, 3, 2, 1]),
    "scenarios": lambda: plot.scenarios(mp.experiment(plant(), START, 3, scenarios()), log=True),
    "schedules": lambda: plot.schedules(table(), flow(), unit="years"),
    "spectrum": lambda: plot.spectrum(plant(), Figure().add_subplot()),
    "stable_structures": lambda: plot.stable_structures(table(), [15], growth_rates=[0.01]),
}


def kind_of_drawing(drawn):
    return [kind.__name__ for kind in (Axes, Figure) if isinstance(drawn, kind)]


for name, draw in FIGURES.items():
    hold(f"plot {name}", kind_of_drawing, draw)


@held
def plot_save():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spectrum.png")
        plot.save(plot.spectrum(plant()), path, dpi=30)
        return path.read_bytes().startswith(b"\x89PNG")


# The command line

COMMANDS = [
    "analyze --year 2019 --format json",
    "analyze --dataset teasel --format json",
    "analyze schedules.csv --female-fraction 0.5 --format csv",
    "analyze pulse.csv --census pre --format csv",
    "analyze matrix.txt --step 5 --format csv",
    "analyze database.RData --format csv",
    "analyze database.RData --row 1 --format json",
    "measures --year 2019 --measure aum --measure gini --age 0 --age 65 --format json",
    "measures schedules.csv --where Year=2000 --format csv",
    "measures --dataset killer_whale --format csv",
    "decompose schedules.csv --from 1990 --to 2010 --direct --steps 4 --format json",
    "decompose schedules.csv --of life_expectancy --age 5 --method stepwise --format csv",
    "project matrix.txt --initial 10,5 --steps 3 --format json",
    "project schedules.csv --in-order --initial 100 --steps 3 --format csv",
    "project schedules.csv --year 2000 --years-left --initial 100 --steps 3 --format csv",
    "project --dataset loggerhead --scenarios scenarios.toml --steps 8 --format csv",
    "project --dataset killer_whale --initial 1,2,2,1 --steps 3 --replicates 50 --seed 1 --threshold 5 --format json",
    "graph --dataset killer_whale --death -o graph.graphml",
    "graph schedules.csv --year 2000 --years-left --output graph.graphml",
    "analyze --year 1900",
    "analyze --no-such-option",
]


def output_of(command):
    inputs = {
        "schedules.csv": schedules_text().encode(),
        "pulse.csv": b"x,lx,mx\n0,1,0\n1,0.5,1\n2,0.25,2\n3,0.1,2\n",
        "matrix.txt": b"[0 2; .5 .5]",
        "database.RData": database_file(),
        "scenarios.toml": (FILES / "scenarios.toml").read_bytes(),
    }
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, content in inputs.items():
            Path(name).write_bytes(content)
        result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        if result.exit_code:
            return {"exit status": result.exit_code}
        if command.endswith(".graphml"):
            return mp.graph.to_model(nx.read_graphml("graph.graphml"))
    if command.endswith("csv"):
        return pd.read_csv(io.StringIO(result.stdout))
    content = json.loads(result.stdout)
    content["assumptions"] = isinstance(content["assumptions"], list)
    content["results"] = pd.DataFrame(content["results"])
    return content


for command in COMMANDS:
    hold(f"matpop {command}", partial(output_of, command))


# Input that is refused

REFUSED = {
    "a matrix that is not square": lambda: mp.MatrixModel([[1, 2, 3], [4, 5, 6]]),
    "a negative entry": lambda: mp.MatrixModel([[0, -1], [1, 0]]),
    "a missing entry": lambda: mp.MatrixModel([[np.nan]]),
    "a repeated stage": lambda: mp.MatrixModel(np.eye(2), stages=["a", "a"]),
    "a step of 0": lambda: mp.MatrixModel([[1]], step=0),
    "survival above 1": lambda: mp.leslie_from_rates([1.5], [0, 1]),
    "rising lx": lambda: mp.LifeTable.from_lx([1, 0.5, 0.7]),
    "ages out of order": lambda: mp.LifeTable.from_mx([0.1, 0.2], [5, 0]),
    "negative fertility": lambda: mp.Fertility([0, -1]),
    "a census of a flow": lambda: mp.leslie(table(), flow(), census="pre"),
    "a change to an unsplit model": lambda: mp.changed(unsplit(), mp.Change("survival", scale=0.5)),
    "an unknown stage": lambda: mp.lifespan(plant(), "tree"),
    "an unknown label": lambda: tables().loc[1900],
    "an unknown method": lambda: mp.generation_time(plant(), "other"),
    "an unknown measure": lambda: measures.compute(table(), names="other"),
    "a stack of mixed steps": lambda: mp.stack_models([plant(), plant(step=5)]),
    "a change by scale and value": lambda: mp.Change("survival", scale=1, value=1),
    "a change to survival above 1": lambda: mp.changed(plant(), mp.Change("survival", scale=3)),
    "a change to parts that are not A": lambda: mp.changed(published(), mp.Change("fertility", scale=2)),
    "too few counts": lambda: mp.project(plant(), [1, 2], 3),
    "negative steps": lambda: mp.project(plant(), START, -1),
    "no replicates": lambda: mp.simulate(plant(), START, 3, replicates=0),
    "covariates of two lengths": lambda: mp.decompose(sum, [1, 2], [1, 2, 3]),
    "ages against years left": lambda: mp.ltre(leslie_flow(), mp.thanatological(table(), flow())),
    "a row with missing entries": lambda: mp.project(database()[2], [1, 1], 2),
    "a query of no column": lambda: database().query("Other == 1"),
    "text that is no matrix": lambda: mp.read_matrix(io.StringIO("no numbers here")),
    "a web page": lambda: mp.read_schedules(io.StringIO("<html><body>Log in</body></html>")),
    "bytes that are no database": lambda: mp.read_compadre(io.BytesIO(b"other")),
    "scenarios without a version": lambda: mp.read_scenarios(io.StringIO('[[scenario]]\nname = "a"')),
}


def refusal_of(call):
    """The built-in exceptions by which a program can also catch the refusal."""
    try:
        call()
    except mp.InputError as error:
        return {kind.__name__: True for kind in (ValueError, KeyError) if isinstance(error, kind)}
    raise AssertionError("The input was accepted.")


for name, call in REFUSED.items():
    hold(f"refuses {name}", partial(refusal_of, call))


# This is last, since the measure stays registered while the record is being made.
@held
def register():
    @measures.register(of="life_table", kind="level", name="first_deaths", citation="None")
    def first_class_deaths(table):
        return table.qx[0]

    return [first_class_deaths(tables()), measures.compute(table(), names="first_deaths")]
