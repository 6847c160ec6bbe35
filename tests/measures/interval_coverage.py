"""How often ``measures.intervals`` covers the truth, at the rates of US females in 2010.

``python -m tests.measures.interval_coverage [samples]`` prints the table in docs/validation.md.
"""

import sys

import numpy as np
import pandas as pd

import matpop as mp
from matpop import Fertility, LifeTable, measures
from tests.support import allowing_missing_values

ABRIDGED, SINGLE = [0, 1, *range(5, 90, 5)], list(range(101))


def trials(deaths, ages, samples, names=None, replicates=400, seed=0):
    """The intervals of samples from a stationary population that expects so many deaths, with ``covers``."""
    usa, generator = mp.datasets.usa(), np.random.default_rng(seed)
    table = LifeTable.from_mx(usa.life_table.loc[2010].regroup(ages).mx, ages)
    rates = usa.fertility.loc[2010]
    exposures = deaths * table.Lx / table.lx[0]
    mothers = np.diff(np.interp([*rates.ages, 55], ages, exposures.cumsum() - exposures))
    births = Fertility(rates.rates, rates.ages, female_fraction=1 / 2.05)
    options = {"names": names, "exposures": exposures, "start": 10, "stop": 55, "seed": generator}
    with allowing_missing_values():
        died = generator.poisson(table.mx * exposures, (samples, len(ages)))
        born = generator.poisson(rates.rates * mothers, (samples, len(mothers)))
        sampled = (
            LifeTable.from_deaths(died, exposures, ages),
            Fertility(born / mothers, rates.ages, female_fraction=1 / 2.05),
        )
        found = measures.intervals(*sampled, replicates=replicates, **options)
        truth = measures.intervals(table, births, replicates=2, **options)["estimate"]
    true = truth[found.index.get_level_values("measure")].to_numpy()
    return found.assign(covers=(found["lower"] <= true) & (true <= found["upper"]))[~np.isnan(true)]


def coverage(deaths, ages, samples):
    """In percent, with a star where most samples are told that the interval is unreliable."""
    found = trials(deaths, ages, samples)
    found["flagged"] = found["problem"].str.contains("unreliable")
    shares = found.groupby("measure", sort=False)[["covers", "flagged"]].mean()
    return shares["covers"].map(lambda share: f"{100 * share:.0f}") + np.where(shares["flagged"] > 0.5, "*", "")


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 500
    columns = {
        (title, deaths): coverage(deaths, ages, samples)
        for title, ages in (("abridged", ABRIDGED), ("single ages", SINGLE))
        for deaths in (60, 250, 1200)
    }
    print(pd.concat(columns, axis=1).to_string())
