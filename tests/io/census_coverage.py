"""How often 95% intervals hold the true λ. ``python -m tests.io.census_coverage`` prints the table."""

import matpop as mp
from tests.censuses import GROWTH, STAGES, by_year
from tests.support import allowing_missing_values

METHODS = {"bootstrap": {}, "posterior": {"method": "posterior"}, "prior=1": {"prior": 1}}


def coverage(individuals, births, options, censuses=1000, replicates=1000):
    held = 0
    for seed in range(censuses):
        records = by_year(individuals, 2, seed)[["id", "year", "stage", births]]
        with allowing_missing_values():
            census = mp.read_census(records, stages=STAGES)
            found = mp.intervals(census, "lambda", replicates=replicates, seed=seed, **options).loc["lambda"]
        held += found["lower"] <= GROWTH <= found["upper"]
    return held / censuses


if __name__ == "__main__":
    for name, options in METHODS.items():
        cells = [coverage(size, births, options) for size in (300, 30) for births in ("offspring", "fruits")]
        print(f"| {name} | " + " | ".join(f"{100 * each:.1f}" for each in cells) + " |", flush=True)
