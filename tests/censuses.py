"""Simulated censuses of a known plant, in each form. ``python -m tests.censuses`` prints the embedded one."""

import numpy as np
import pandas as pd

STAGES = ["seedling", "juvenile", "adult"]
SURVIVAL = np.array([[0, 0, 0], [0.4, 0.45, 0.1], [0, 0.3, 0.75]])
#: Fruits of an adult, and seedlings from a fruit.
FRUITS, SEEDLINGS = 4.0, 0.2
BIRTHS = np.outer([1, 0, 0], [0, 0, FRUITS * SEEDLINGS])
GROWTH = np.linalg.eigvals(SURVIVAL + BIRTHS).real.max()


def by_year(individuals, years, seed):
    """A row for each plant and year, with its fruits, its seedlings of the next year, and its parent."""
    generator, chances = np.random.default_rng(seed), SURVIVAL.cumsum(axis=0)
    ids, stage, tables = np.arange(individuals), np.arange(individuals) % 3, []
    parent, issued = np.full(individuals, ""), individuals
    for year in range(2018, 2018 + years):
        fruits = generator.poisson(FRUITS * (stage == 2))
        young = generator.poisson(SEEDLINGS * fruits)
        names = np.array([*STAGES, "dead"])[stage]
        tables.append(
            pd.DataFrame(
                {"id": ids, "year": year, "stage": names, "fruits": fruits, "offspring": young, "parent": parent}
            )
        )
        alive, parents = stage < 3, ids.repeat(young)
        fate = (generator.random(alive.sum()) > chances[:, stage[alive]]).sum(axis=0)
        ids, stage = np.append(ids[alive], issued + np.arange(len(parents))), np.append(fate, 0 * parents)
        parent, issued = np.append(np.full(len(fate), ""), parents.astype(str)), issued + len(parents)
    return pd.concat(tables, ignore_index=True)


def by_transition(records):
    """With a row of its own for each recruit."""
    later = records.assign(year=records["year"] - 1)[["id", "year", "stage"]].rename(columns={"stage": "fate"})
    rows = records[records["stage"] != "dead"].merge(later, how="right", on=["id", "year"])
    return rows[rows["year"] >= records["year"].min()]


def by_individual(records):
    wide = records.pivot(index="id", columns="year")
    return wide.set_axis([f"{name}_{year}" for name, year in wide.columns], axis=1).reset_index()


def embedded():
    sites = {site: by_year(60, 5, seed) for seed, site in enumerate(["meadow", "ridge"], start=1)}
    tables = [each.assign(site=site, plant=site[0].upper() + each["id"].astype(str)) for site, each in sites.items()]
    return pd.concat(tables)[["site", "plant", "year", "stage", "fruits"]].to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    print(embedded(), end="")
