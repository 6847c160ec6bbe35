"""``matpop report``: the numbers on the page, what it says of itself, and that it stands alone."""

import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import matpop as mp
from matpop.cli.report import pictures
from matpop.cli.report.references import REFERENCES
from tests.io.r_files import database, row
from tests.support import close

MATRICES = json.loads((Path(__file__).parent.parent / "reference/matrices.json").read_text())
# The page has four significant digits.
SHOWN = 6e-4
# 0.5 / λ + 1 / λ² = 1.
BEETLE, GROWTH = "age,lx,mx\n0,1,0\n1,0.5,1\n2,0.25,4\n", (0.5 + np.sqrt(4.25)) / 2
LAMBDA, RATE, R0 = "Growth factor, λ", "Rate of growth, r", "Net reproductive rate, R0"
GENERATION, LIFE = "Generation time (mean age of parents)", "Life expectancy, e"


class Page(HTMLParser):
    """A page as a browser would take it: its elements, its text, and each table's rows by the table's title."""

    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self.tables, self.texts, self._cell = source, [], {}, [], False
        self.feed(source)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag == "table":
            self._rows = self.tables[dict(attributes)["aria-label"]] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.texts.append(data)
        if self._cell:
            self._rows[-1][-1] += data

    def row(self, table, label):
        return next(each[1:] for each in self.tables[table] if each[0] == label)

    def value(self, label, table="Main figures"):
        return float(self.row(table, label)[0])

    def interval(self, label, table="Main figures"):
        return [float(each) for each in self.row(table, label)[1].split(" to ")]

    def column(self, table, heading):
        header, *rows = self.tables[table]
        return [float(each[header.index(heading)]) for each in rows]

    @property
    def cited(self):
        return {key for key, reference in REFERENCES.items() if reference.work in self.text}


@pytest.fixture
def report(run, monkeypatch):
    """Figures are slow, so most tests leave them undrawn."""

    def make(*arguments, figures=False):
        with monkeypatch.context() as patch:
            if not figures:
                patch.setattr(pictures, "_svg", lambda draw: '<svg width="9pt" height="9pt" viewBox="0 0 9 9"/>')
            return Page(run("report", *arguments, "-o", "-").out)

    return make


@pytest.fixture
def stored(tmp_path):
    def store(model):
        mp.write_matrix(model, tmp_path / "matrix.json")
        return tmp_path / "matrix.json"

    return store


def test_a_stage_matrix_agrees_with_other_programs(report):
    page, known = report("--dataset", "teasel"), MATRICES["teasel"]
    popbio, elasticities = known["popbio 2.8"], np.array(known["popbio 2.8"]["elasticity"])
    close(page.value(LAMBDA), popbio["lambda"], 5e-6)
    close(page.value("Damping ratio"), popbio["damping_ratio"], SHOWN)
    close([page.value(R0), page.value(GENERATION)], [known["matpopmod 0.1.1"][key] for key in ("R0", "T_a")], SHOWN)
    close(page.column("Each class", "Stable share"), popbio["stable_stage"], SHOWN)
    values = np.array(popbio["reproductive_value_first_is_1"])
    close(page.column("Each class", "Reproductive value"), values / (values @ popbio["stable_stage"]), SHOWN)
    close(page.value("Fertility", "Elasticities by kind of rate"), elasticities[np.array(known["F"]) > 0].sum(), SHOWN)
    largest, stages = "The entries with the largest elasticities", known["stages"]
    close(page.column(largest, "Elasticity"), np.sort(elasticities.ravel())[::-1][:12], SHOWN)
    for source, to, _, sensitivity, _ in page.tables[largest][1:]:
        close(float(sensitivity), popbio["sensitivity"][stages.index(to)][stages.index(source)], SHOWN)
    close(page.column("The projection matrix", stages[-1]), np.add(known["U"], known["F"])[:, -1], SHOWN)
    assert "Werner & Caswell 1977" in page.text
    assert {"matrices", "generation", "elasticity", "ages"} <= page.cited
    assert not {"leslie", "bootstrap", "momentum", "COMPADRE"} & page.cited


def test_schedules_in_days_with_a_population(report, saved):
    path = saved("age,lx,mx,population\n0,1,0,10\n1,0.5,1,0\n2,0.25,4,0\n")
    page = report(path, "--time-unit", "day")
    close([page.value(LAMBDA), page.value(R0)], [GROWTH, 1.5], 5e-6)
    close(page.value(GENERATION), 0.5 / GROWTH + 2 / GROWTH**2, SHOWN)
    assert page.row("Main figures", RATE) == [f"{np.log(GROWTH):.4f}", "per day"]
    by_age = np.array([1, 0.5, 0.25]) / GROWTH ** np.arange(3)
    close(page.column("Each class", "Stable share"), by_age / by_age.sum(), SHOWN)
    chances = [[0.5, 0.5, 1], [0.25, 0.5, 0], [0.25, 0, 0]]
    close(page.column("Shares by days left", "Stable share"), chances @ by_age / by_age.sum(), SHOWN)
    # At replacement, ten newborns end as 10 / T births a step, who live 1.75 steps each; T is 5/3.
    close([page.value(each, "Its size") for each in ("Individuals", "Momentum")], [10, 1.75 * 0.6], SHOWN)
    assert "taken to be in years" not in page.text
    assert "taken to be in years" in report(path).text
    assert {"leslie", "momentum", "years left"} <= page.cited


def test_options_of_the_model_apply_and_are_stated(report, saved, tmp_path):
    page = report(saved(BEETLE), "--census", "pre")
    close(page.value(LAMBDA), GROWTH, 5e-6)
    assert "a census before breeding" in page.text
    assert "matpop report table.csv --census pre" in page.text
    assert str(tmp_path) not in page.source


def test_a_life_table_alone(report, saved):
    page = report(saved("age,mx\n0,0.25\n1,0.25\n2,0.25\n"), "--column", "mx=death_rate", figures=True)
    for label, expected in (LIFE, 4), ("Gini coefficient of lifespans", 0.5), ("Median age at death", 4 * np.log(2)):
        close(page.value(label, "Measures of pace and shape"), expected, SHOWN)
    close(page.column("The life table", "lx"), np.exp(-0.25 * np.arange(3)), SHOWN)
    assert page.text.count("not shown") == 1
    assert "The files give no fertility" in page.text
    assert not {"matrices", "leslie", "elasticity"} & page.cited


def test_many_years_are_compared_and_the_last_is_described(report, saved):
    rows = ["2000,0,1,0,7", "2000,1,0.5,1,7", "2000,2,0.25,4,7", "2001,0,1,0,9", "2001,1,0.5,0,9", "2001,2,0.25,16,9"]
    path = saved("\n".join(["year,age,lx,mx,population", *rows]))
    page = report(path)
    close(page.column("Growth of each member", "λ per step"), [GROWTH, 2], 5e-6)
    close([page.value(LAMBDA), page.value("Individuals", "Its size")], [2, 27])
    assert "the last, Year 2001" in page.text
    page = report(path, "--year", 2000)
    close([page.value(LAMBDA), page.value("Individuals", "Its size")], [GROWTH, 21], 5e-6)


def test_another_years_population_is_not_used(report, saved):
    rates = saved("year,age,lx,mx\n" + "".join(f"{y},0,1,0\n{y},1,0.5,1\n{y},2,0.25,4\n" for y in (2000, 2001)))
    counts = "year,age,population\n" + "".join(f"{y},{age},5\n" for y in (1999, 2000) for age in range(3))
    page = report(rates, saved(counts, "counts.csv"))
    assert "Its size" not in page.tables
    assert "no counts for Year 2001" in page.text


def test_a_stack_of_matrices(report, stored):
    page = report(stored(mp.MatrixModel([[[0.5]], [[1.5]]], labels=["dry", "wet"])), figures=True)
    close(page.column("Growth of each member", "λ per step"), [0.5, 1.5])
    close(page.value(LAMBDA), 1.5)
    assert "Figure 1. λ of each member" in page.text


def test_a_matrix_without_parts_says_what_is_lacking(report, saved):
    path = saved("0.5,2\n0.25,0.5\n")
    page = report(path)
    close(page.value(LAMBDA), 0.5 + np.sqrt(0.5), 5e-6)
    assert page.row("Main figures", R0)[0] == "–"
    assert "Measures of pace and shape: not shown" in page.text
    assert "--births" in page.text
    assert not {"generation", "shape", "ages", "gini"} & page.cited
    # A newborn spends 2 steps in the first stage, and then 1 in the second on average.
    close(report(path, "--births", "1:0").value(R0), 2, SHOWN)


def test_a_matrix_with_no_loop(report, saved):
    page = report(saved("0,0\n0.5,0\n"))
    assert page.value(LAMBDA) == 0
    assert "Elasticities: not shown" in page.text
    assert "elasticity" not in page.cited


def test_a_model_file_has_intervals(report, saved):
    path = saved(
        'version = 1\nU = [[0.5]]\nF = [["f"]]\n[parameters]\nf = { mean = 1, se = 0.2, distribution = "gamma" }'
    )
    page, limits = report(path, "--replicates", 2000), stats.gamma(25, scale=0.04).ppf([0.025, 0.975])
    close(page.interval(LAMBDA), 0.5 + limits, 0.02)
    close(page.interval(R0), 2 * limits, 0.03)
    close([float(each) for each in page.row("Parameters", "f")], [1, 0.2, 2 / 3, 1], SHOWN)
    assert "2,000 draws of the rates" in page.text
    assert "95% interval" not in report(path, "--replicates", 0).tables["Main figures"][0]


def test_a_census_has_intervals_for_each_group(report, saved):
    fates = {1: ["plant"] * 200 + ["dead"] * 200, 2: ["plant"] * 320 + ["dead"] * 80}
    path = saved("site,stage,fate\n" + "".join(f"{site},plant,{fate}\n" for site in fates for fate in fates[site]))
    page = report(path)
    close(page.value(LAMBDA), 0.65)
    close(page.interval(LAMBDA), stats.binom(800, 0.65).ppf([0.025, 0.975]) / 800, 0.01)
    assert page.row("Transitions that were seen", "dead") == ["280"]
    assert page.cited & {"bootstrap", "prior"} == {"bootstrap"}
    page = report(path, "--by", "site")
    close(page.interval("1", "Growth of each member"), stats.binom(400, 0.5).ppf([0.025, 0.975]) / 400, 0.02)
    close(page.interval(LAMBDA), stats.binom(400, 0.8).ppf([0.025, 0.975]) / 400, 0.01)
    assert report(path, "--prior", 1, "--replicates", 20).cited & {"bootstrap", "prior"} == {"prior"}


def test_exposures_give_intervals(report, saved):
    """With few deaths before the one class that breeds, R0 is as uncertain as the count of births."""
    rows = "0,1,100000,0\n1,1,100000,0\n2,0.01,400,400\n3,0.01,400,0\n4,400,400,0\n"
    page = report(saved("age,deaths,exposures,births\n" + rows), "--female-fraction", 1)
    close(page.value(R0), 1, 1e-3)
    close(page.interval(R0), stats.poisson(400).ppf([0.025, 0.975]) / 400, 0.015)
    lower, upper = 4 + 400 / stats.poisson(400).ppf([0.975, 0.025])
    close(page.interval(LIFE, "Measures of pace and shape"), [lower, upper], 0.005)
    assert "Poisson deaths and births" in page.text
    assert "1000 members" not in page.text


def test_an_interval_is_shown_only_beside_its_own_estimate(report):
    """The census before breeding makes everyone half a step older than the resamples do."""
    page = report("--dataset", "simulated_census", "--census", "pre", "--replicates", 20)
    assert page.row("Main figures", "Mean age of the stable population")[1] == "–"
    assert page.interval(LAMBDA)[0] < page.value(LAMBDA) < page.interval(LAMBDA)[1]
    assert "--since" not in page.text


def test_rows_of_a_database(report, saved):
    facts = {"SpeciesAccepted": ("Poa annua", "Poa alpina"), "ProjectionInterval": ("1", None), "Authors": ("A", "Ek")}
    path = saved(database([row([[0.5]], [[1]])] * 2, [("plant",)] * 2, **facts), "COMPADRE.RData")
    page = report(path)
    close(page.column("Growth of each member", "λ per step"), [1.5, 1.5])
    assert "--row" in page.text
    assert "Main figures" not in page.tables
    page = report(path, "--row", 1)
    close([page.value(LAMBDA), page.value(R0)], [1.5, 2])
    assert "a step of unknown length" in page.text
    assert page.row("Main figures", GENERATION)[0] == "–"
    assert "<title>Poa alpina</title>" in page.source
    assert "credits this matrix to: Ek." in page.text
    assert "COMPADRE" in page.cited


def test_warnings_are_on_the_page_and_on_the_terminal(run, saved, monkeypatch):
    monkeypatch.setattr(
        pictures,
        "_svg",
        lambda draw: mp.errors.warn("While drawing.") or '<svg viewBox="0 0 9 9" width="9" height="9"/>',
    )
    result = run("report", saved("age,deaths,exposures\n0,10,100\n1,50,100\n2,0,1\n"), "--replicates", 0, "-o", "-")
    for caution in "The table is closed at the last usable age", "While drawing.":
        assert caution in result.out.partition('id="cautions"')[2]
        assert caution in result.err


def test_the_page_stands_alone_and_text_stays_text(report, stored):
    stages = ["<script>a</script>", '$x^$ url(#a) id="b"', "幼虫 &amp;\x07"]
    model = mp.lefkovitch([0.5, 0.6, 0.7], [0.5, 0.5], [0, 1, 3], stages=stages)
    title, were_open = "</title><img src=x>", pyplot.get_fignums()
    page = report(stored(model), "--title", title, figures=True)
    assert pyplot.get_fignums() == were_open
    assert "not shown" not in page.text
    assert page.texts.count(title) == 2
    assert [each[0] for each in page.tables["Each class"][1:3]] == stages[:2]
    drawn = Page("".join(re.findall(r"<svg.*?</svg>", page.source, re.DOTALL)))
    assert set(stages[:2]) <= set(drawn.texts)
    assert "幼虫" in drawn.text
    assert not {"script", "img", "iframe", "object"} & {tag for tag, _ in page.elements}
    attributes = [pair for _, each in page.elements for pair in each.items()]
    ids = [value for name, value in attributes if name == "id"]
    assert len(ids) == len(set(ids))
    links = [value for name, value in attributes if name.endswith(("href", "src"))]
    links += [link for _, value in attributes for link in re.findall(r"url\((.*?)\)", value)]
    assert {link for link in links if not link.startswith("data:")} <= {f"#{each}" for each in ids}
    assert "http" not in re.sub(r'http-equiv|"data:[^"]*"', "", page.source)
    assert "default-src 'none'" in page.source


def test_the_same_command_gives_the_same_file(run, saved, tmp_path):
    path = saved("0,0\n0.5,0\n")
    for name in "one.html", "two.html":
        run("report", path, "-o", tmp_path / name)
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "two.html").read_bytes()


def test_nothing_is_lost(run, saved):
    path, old = saved(BEETLE, "table.html"), saved("an earlier page", "old.html")
    assert "also an input" in run("report", path, "-o", path, fails=True).err
    assert ".html" in run("report", path, "-o", old.with_suffix(".pdf"), fails=True).err
    for option, value in ("--replicates", 100), ("--replicates", -1), ("--seed", -1), ("--step", -1), ("--row", 0):
        run("report", path, option, value, "-o", old, fails=True)
    assert (path.read_text(), old.read_text()) == (BEETLE, "an earlier page")
