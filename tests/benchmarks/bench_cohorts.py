"""Every country as one stack, against one call for each."""

import warnings

import matpop as mp
from tests.benchmarks.harness import Benchmark, data_file


def inputs(places):
    warnings.simplefilter("ignore", mp.MatpopWarning)
    read = {sex: mp.read_schedules(data_file("wpp2019/mxF.txt").parent, sex=sex) for sex in ("female", "male")}
    codes = [code for code in read["female"].population.labels.unique(0) if code < 900]
    return [
        {
            "population": {sex: each.population.loc[place] for sex, each in read.items()},
            "tables": {sex: each.life_table.loc[place] for sex, each in read.items()},
            "fertility": read["female"].fertility.loc[place],
            "migration": read["female"].migration.loc[place],
        }
        for place in places(codes)
    ]


def together(scale):
    (stack,) = inputs(lambda codes: [codes])
    return lambda: mp.project_cohorts(**stack, start=2020, stop=2100).total


def one_by_one():
    countries = inputs(list)
    return lambda: [mp.project_cohorts(**each, start=2020, stop=2100).total for each in countries]


BENCHMARKS = [
    Benchmark("Cohorts: 201 countries to 2100", together, "one call a country", one_by_one, target=20, scales=False)
]
