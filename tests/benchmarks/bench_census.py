"""Reading and resampling the records of a census."""

import io
import warnings

import numpy as np
import pandas as pd

import matpop as mp
from tests.benchmarks.harness import Benchmark, data_file
from tests.censuses import by_year
from tests.io.test_census_references import AQUILEGIA


def resampled(scale):
    warnings.simplefilter("ignore", mp.MatpopWarning)
    census = mp.read_census(data_file("census/aq_trans.csv"), where={"year": 1996}, **AQUILEGIA)
    return lambda: mp.intervals(census, "lambda", replicates=1000 * scale, seed=1)


def resampled_in_a_loop():
    records, stages = pd.read_csv(data_file("census/aq_trans.csv")), AQUILEGIA["stages"]
    rows = records[records["year"] == 1996]
    recruiting = ((records["year"] == 1997) & (records["stage"] == "recruit")).sum() / (
        10_000 + 120 * rows["fruits"].sum()
    )

    def growth(sample):
        shares = sample.groupby("stage")["fate"].value_counts(normalize=True).unstack(0)
        matrix = np.array(shares.reindex(index=stages, columns=stages).fillna(0))
        seeds = 120 * sample["fruits"][sample["stage"] == "flower"].mean()
        matrix[:2, [0, 4]] += np.outer([0.126, recruiting], [1, seeds])
        return np.abs(np.linalg.eigvals(matrix)).max()

    return lambda: np.quantile([growth(rows.sample(frac=1, replace=True)) for _ in range(100)], [0.025, 0.975])


def counted(scale):
    text = by_year(20_000 * scale, 4, seed=1)[["id", "year", "stage", "fruits"]][: 100_000 * scale].to_csv(index=False)
    warnings.simplefilter("ignore", mp.MatpopWarning)
    return lambda: mp.read_census(io.StringIO(text)).model(by="year")


BENCHMARKS = [
    Benchmark("Census: 1,000 resamples of Aquilegia", resampled, "a loop over DataFrames", resampled_in_a_loop, 10, 30),
    Benchmark("Census: 100,000 records read and counted", counted),
]
