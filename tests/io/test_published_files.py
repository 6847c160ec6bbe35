import warnings

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from tests.support import allowing_missing_values, close


@pytest.mark.parametrize(
    ("name", "members", "tolerance"),
    [
        ("hmd/SWE.fltper_1x1.txt", 270, 0.02),
        ("hmd/SWE.fltper_5x1.txt", 122, 0.02),
        ("hmd/SWE.fltcoh_1x1.txt", 179, 0.02),
        ("national/PerLifeTables_F_Hist_TR2020.csv", 118, 0.05),
        ("national/nationallifetables3yruk.xlsx", 39, 0.05),
    ],
)
def test_life_expectancy_is_the_files_own_at_every_age(data, name, members, tolerance):
    with allowing_missing_values():
        found = mp.read_schedules(data / name)
        difference = found.life_table.ex - found.tables["ex"].to_numpy()
    assert len(found.life_table) == members
    assert np.isfinite(difference[:, :21]).all()
    assert np.nanmax(np.abs(difference)) < tolerance


def test_raw_rates_and_counts_give_the_life_tables_life_expectancy(data, sweden):
    for files in ["SWE.Mx_1x1.txt"], ["SWE.Deaths_1x1.txt", "SWE.Exposures_1x1.txt"]:
        with pytest.warns(mp.MatpopWarning, match="top ages") as caught:
            table = mp.read_schedules([data / "hmd" / name for name in files]).life_table
        assert len(caught) == 1
        raw, published = mp.align(table.loc[1950:], sweden.life_table)
        close(raw.ex[:, 0], published.ex[:, 0], 0, 0.05)


def test_pooled_fertility_is_labelled_by_code_and_year(data):
    fertility = mp.read_schedules(data / "hfd/asfrRR.txt").fertility
    assert fertility.labels.names == ["Code", "Year"]
    assert fertility.loc["AUT", 1951].rates[:3].tolist() == [0, 0, 0.00037]
    assert (fertility.ages[0], fertility.ages[-1], fertility[0].female_fraction) == (12, 55, 1 / 2.05)


def test_both_sides_of_a_border_change_are_kept(data):
    population = mp.read_schedules(data / "hmd/DNK.Population.txt", sex="male").population
    assert population.labels[85:89].tolist() == [1920, "1921-", "1921+", 1922]
    assert (population.loc["1921-"].counts[0], population.loc["1921+"].counts[0]) == (37694.57, 39740)


def test_every_published_file_is_read(data):
    files = [file for folder in ("hmd", "hfd", "national", "wpp2019") for file in (data / folder).iterdir()]
    assert len(files) >= 19
    for file in files:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mp.MatpopWarning)
            assert any(table.notna().to_numpy().any() for table in mp.read_schedules(file).tables.values()), file


def test_un_tables_give_schedules_for_any_country(data):
    found = mp.read_schedules(data / "wpp2019", where={"Year": "2015-2020"})
    totals = pd.read_csv(data / "wpp2019/tfr.txt", sep="\t").set_index("country_code")["2015-2020"]
    assert len(found.life_table) > 200
    close(5 * found.fertility.rates.sum(axis=1), totals[found.fertility.labels], 1e-4)
    japan = mp.read_schedules(data / "wpp2019", where={"name": "Japan", "Year": 2017})
    rates = pd.read_csv(data / "wpp2019/mxF.txt", sep="\t").query("name == 'Japan'")
    assert japan.life_table.mx.tolist() == pytest.approx(rates["2015-2020"].tolist(), rel=1e-14)
