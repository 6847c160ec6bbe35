"""What a column's heading, a title or a file's name says about the values."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeAlias

__all__ = ["read_heading", "sex_label", "year_label"]

Year: TypeAlias = int | str

#: For each meaning, the headings that have it, in lower case and without spaces or punctuation.
_SYNONYMS = {
    "age": "age ages agex agegroup agegrp agegrpstart ageclass ageinterval agerange agestart exactage ageyears "
    "ageinyears agedays ageofmother mothersage maternalage x ardy ageweeks agemonths edad idade età eta alter âge "
    "leeftijd ålder alder wiek возраст 年齢 年龄 연령",
    "midpoint": "midpoint midpoints midage agemid agemidpoint midpointage centralage",
    "year": "year years yr calendaryear period timeperiod time cohort año anno année jahr jaar periodo período "
    "refdate perioden",
    "sex": "sex gender sexo sexe sesso geschlecht geslacht kön płeć пол 性別 性别 성별",
    "mx": "mx nmx mxn",
    "death_rate": "deathrate deathrates mortality mortalityrate mortalityrates centraldeathrate asdr asmr hazard",
    "qx": "qx nqx qxn probabilityofdying probabilityofdeath deathprobability probdeath",
    "px": "px npx pxn sx survivalprobability survivalrate probabilityofsurviving probsurv",
    "lx": "lx survivorship survivors numberofsurvivors numberoflives alive numberalive numbersurviving "
    "sobrevivientes supervivientes sobreviventes survivants sopravviventi überlebende",
    "nx": "nx",
    "survival": "survival",
    "Lx": "nlx personyearslived pylived",
    "Tx": "tx totpylived",
    "ax": "ax nax axn",
    "dx": "dx ndx dxn",
    "ex": "ex lifeexpectancy expectationoflife lifexp",
    "deaths": "deaths death numberofdeaths",
    "exposures": "exposure exposures exposuretorisk exposed personyears atrisk breedingfemales femaleyears mothers",
    "population": "population pop populationsize popsize",
    "births": "births livebirths numberofbirths",
    "asfr": "asfr asfrs agespecificfertilityrate agespecificfertilityrates agespecificfertility",
    "fertility": "fertility fertilityrate fertilityrates birthrate birthrates fx nfx",
    "daughters": "daughters maternity",
    "fecundity": "fecundity offspring bx fertmx numberofoffspring eggs seeds progeny fecundidad",
    "offspring_totals": "offspringtotals noffspring totaloffspring totaleggs totalseeds totalyoung",
    "percent_asfr": "percentasfr pasfr",
    "tfr": "tfr totalfertility totalfertilityrate",
    "sex_ratio": "sexratio srb sexratioatbirth",
    "migration": "netmigration netmigrants netmigrations",
    "values": "value values rate rates count counts number obsvalue",
    "ignore": "ignore skip",
}
_MEANINGS = {word: meaning for meaning, words in _SYNONYMS.items() for word in words.split()}
#: The meanings that say which value a row holds, and are not values themselves.
KEYS = ("age", "midpoint", "year", "sex")
#: Quantities that have one value for all ages.
AGELESS = ("tfr", "sex_ratio", "migration")
COUNTS = ("deaths", "exposures", "births", "population")
RATES = ("mx", "death_rate", "qx", "px", "asfr", "fertility", "daughters", "fecundity", "values")
#: The meanings that users may name in ``columns=``.
NAMED_MEANINGS = tuple(name for name in _SYNONYMS if name not in ("nx", "survival", "values"))

_SEX_WORDS = {
    "female": "females?|women|woman|mujer(?:es)?|mulher(?:es)?|femenino|feminino|femmes?|féminin|femmine|donne|frauen|"
    "weiblich|vrouwen|kvinnor|kvinner|kvinder|naiset|kobiety|ženy|женщины|女性?|女子|여자",
    "male": "males?|men|hombres?|varones|homens|masculino|hommes?|masculin|maschi|uomini|männer|männlich|mannen|män|"
    "menn|mænd|miehet|mężczyźni|muži|мужчины|男性?|男子|남자",
    "total": "both sexes|unisex|ambos (?:os )?sexos|deux sexes|beide geschlechter|оба пола|男女計?",
}
# The short forms count in a heading or a cell, but not in a title.
_SEXES = {
    "female": _SEX_WORDS["female"] + "|f",
    "male": _SEX_WORDS["male"] + "|man|m",
    "total": _SEX_WORDS["total"]
    + "|total|totale|totaal|ensemble|insgesamt|zusammen|総数|전체|pooled|combined|both|persons|all|t|b",
}
_SCALE = re.compile(
    r"(?:\b(?:per|por|pour|pro|je)|/|[x×*])[\s_]*"
    r"(100(?:[,. ']?000)?|1[,. ']?000|10[,. ']?000|thousand|mille|mil\b)(?!\d)"
    r"(?:\s+(?:women|females|population|persons|people))?"
    r"|(‰|%|\bper ?cent\b)|^(1[,. ]?000|100[,. ]?000)[\s*×]*(?=[a-z])"
)
_MULTIPLE = re.compile(r"\b(?:in )?(thousands|millions)\b|\(['’]?000s?\)|\bin 1[,. ]?000s?\b")
# A life table's symbol among words of any language: q(x), Q (X, N), or nqx at the start or the end.
_SYMBOL = re.compile(r"(?<!\w)n?([mqpldLTeaMQDE]) ?\( ?[xX] ?(?:[,;] ?[nN15] ?)?\)|^n?([mMqpldLTea])x\s+[-–:]\s")
_YEAR = re.compile(r"(?<![\d.])((?:1[5-9]|2[0-3])\d\d)(?:\s*[-–—/._]\s*(\d{4}|\d\d))?(?!\d)")
# What a title or a file's name can say that a table of bare values holds. The first to match counts.
_SUBJECTS = {
    "percent_asfr": r"percent ?asfr|pasfr",
    "sex_ratio": r"sex ?ratio",
    "migration": r"^migration\b|net migra",
    "tfr": r"total fertility|\btfr",
    "asfr": r"asfr|demo[ _]frate|specific fertility|(period|cohort) fertility rates",
    "fertility": r"fertility|birth rates",
    "exposures": r"exposure",
    "qx": r"probabilit\w+ of d|\bn?qx\b",
    "death_rate": r"(death|mortality) rates?|\b[cn]?mx\b",
    "lx": r"survivorship|\blx\b",
    "deaths": r"\bdeaths\b",
    "births": r"\bbirths\b",
    "population": r"\bpopulation\b(?! (division|prospects))|\bpop\b",
}


@dataclass(frozen=True)
class Heading:
    """A column's heading, and what it says."""

    text: str
    meaning: str | None = None
    sex: str | None = None
    year: Year | None = None
    #: The values are per this many.
    scale: float | None = None
    #: 3 if the user named the meaning, 2 if the heading is a known word, 1 if it only holds one.
    certainty: int = 0
    #: A count of 1 stands for this many.
    multiple: float = 1.0
    #: What the numbers showed, if they settled the meaning or took it away.
    why: str = field(default="", compare=False)

    @property
    def is_named(self) -> bool:
        return self.certainty == 3

    @property
    def holds_values(self) -> bool:
        return self.meaning not in (None, "ignore", *KEYS)


def compact(text: object) -> str:
    """Text with case, spacing and punctuation taken out, for comparing names."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(text)).casefold())


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Understand ``mx``, ``l(x)``, ``ASFR (per 1,000)``, ``Female``, ``qx_male``, ``1950`` and the like."""
    if len(text) > 120:
        return Heading(text)
    if (multiple := multiple_of(text)) > 1:
        return replace(_read_words(_MULTIPLE.sub(" ", text.casefold())), text=text, multiple=multiple)
    heading = _read_words(re.sub(r"^Pop(?=Male|Female|Total)", "Pop ", text))
    if heading.meaning in ("deaths", "births") and heading.scale and not re.search(r"[x×*]\W*1", text):
        heading = replace(heading, meaning="death_rate" if heading.meaning == "deaths" else "fertility")
    elif heading.meaning in COUNTS and heading.scale and heading.scale > 100:
        heading = replace(heading, scale=None, multiple=heading.scale)
    return replace(heading, text=text)


def _read_words(text: str) -> Heading:
    rest = unicodedata.normalize("NFKC", text).casefold().replace("_", " ").lstrip("# ")
    if meaning := _MEANINGS.get(compact(rest)):
        per_cent = scale_of(rest) if meaning in RATES else None
        return Heading(text, meaning, scale=per_cent, certainty=1 if compact(rest) == "x" else 2)
    scale, rest = scale_of(rest), _SCALE.sub(" ", rest)
    year: Year | None = None
    if found := _YEAR.search(rest):
        year, rest = year_label(found[0]), re.sub(r"^\s*[xy]\s*$", "", rest.replace(found[0], " "))
    sex = None
    for name, words in _SEXES.items():
        # A letter alone stands for a sex only at the end, where it cannot be the m of m(x).
        if found := re.search(rf"\b(?=\w\w|\w\W*$)({words})\b", rest):
            sex, rest = name, rest[: found.start()] + rest[found.end() :]
            break
    heading = Heading(text, None, sex, year, scale)
    if not compact(rest):
        return replace(heading, meaning="values", certainty=1) if sex or year else heading
    if meaning := _MEANINGS.get(compact(rest)):
        return replace(heading, meaning=meaning, certainty=2)
    outside, inside = re.sub(r"[(\[].*[)\]]", "", rest), re.findall(r"[(\[,](.*?)(?:[)\]]\s*)?$", rest)
    # "Age (years)" and "Survivors at that age (lx)" name their meaning in part; "log(lx)" is something else.
    derived = re.search(r"\b(log\d*|ln|se|sd|var|lower|upper|ci|error|cumulative|sum)\b", rest)
    symbols = [part for part in inside if re.fullmatch(r"n?\w?x", compact(part)) and len(compact(outside)) > 3]
    symbols += re.findall(r"^\w{4}.*\s(n?\wx)$", rest)
    for part in [] if derived else [*(each for each in symbols if compact(each) != "x"), outside]:
        if meaning := _MEANINGS.get(compact(part)):
            return replace(heading, meaning=meaning, certainty=1)
    if not derived and (symbol := _SYMBOL.search(text)):
        letter = symbol[1] or symbol[2]
        return replace(heading, meaning="Lx" if letter == "L" else _MEANINGS[letter.lower() + "x"], certainty=1)
    return Heading(text)


def named_meaning(words: object) -> Heading | None:
    """The meaning that a user gave a column, such as ``"fertility"`` or ``"mx per 1000"``."""
    if words is None:
        return Heading("", "ignore")
    if words == "Lx":
        return Heading("", "Lx")
    heading = read_heading(re.sub(r"(?i)\b(pulse|flow)\b", "", str(words).replace("_", " ")).strip() or "fertility")
    if heading.meaning in (None, "values"):
        return None
    if "pulse" in str(words).lower():
        return replace(heading, meaning="fecundity")
    return replace(heading, meaning="death_rate") if heading.meaning == "mx" else heading


def scale_of(text: str) -> float | None:
    """1000 for ``per 1,000``, and so on."""
    found = _SCALE.search(text.casefold())
    if not found:
        return None
    word = found[1] or found[2] or found[3]
    return 1000.0 if word in ("thousand", "mille", "mil", "‰") else float(re.sub(r"\D", "", word) or 100)


def multiple_of(text: str) -> float:
    """1000 for counts ``in thousands``, and so on."""
    found = _MULTIPLE.search(text.casefold())
    if not found:
        return 1.0
    return 1e6 if found[1] == "millions" else 1e3


def unit_in(text: str) -> str | None:
    """The one unit of time, other than years, that a heading or a label of age names."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    units = set(re.findall(r"(?<![a-z])(?:age)?(hour|day|week|month|year)s?(?![a-z])", words))
    return units.pop() if len(units) == 1 and "year" not in units else None


def year_in(text: str) -> Year | None:
    """The one year or period that a line of a title names."""
    undated = re.sub(r"(?i)(last modified|©).*|\d{1,2}[./]\d{1,2}[./]\d{4}", "", text)
    years = {year_label(found[0]) for found in _YEAR.finditer(undated)}
    return years.pop() if len(years) == 1 else None


def year_label(text: str) -> Year:
    """A year as a whole number; a period such as ``1950-1955``, or ``1921+``, as text."""
    if whole := re.fullmatch(r"(-?\d{1,9})(?:[.,]0+)?|(\d)[,. ](\d{3})", text):
        return int(whole[1] or whole[2] + whole[3])
    return re.sub(r"(?<=\d{4})\s*[-–—/._ ]\s*(?=\d\d(\d\d)?$)", "-", text)


def sex_label(text: str) -> str | None:
    """The sex that a whole cell names."""
    return next((sex for sex, words in _SEXES.items() if re.fullmatch(words, text.strip().casefold())), None)


def spaced(file_name: str) -> str:
    """``popFprojMed.txt`` as ``pop fproj med``, so that its words can be found."""
    stem = re.sub(r"(\.(txt|csv|tsv|dat|xlsx?|ods|gz|bz2|xz))+$", "", re.split(r"[/\\]", file_name)[-1], flags=re.I)
    return re.sub(r"[\W_\d]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem)).casefold()


def sex_in(text: str) -> str | None:
    """The one sex that a title or a spaced file name speaks of."""
    text = text.casefold()
    patterns = {
        "female": rf"\b({_SEX_WORDS['female']}|flt(per|coh))\b|^(mx|pop) f(proj)?\b",
        "male": rf"\b({_SEX_WORDS['male']}|mlt(per|coh))\b|^(mx|pop) m(proj)?\b",
        "total": rf"\b({_SEX_WORDS['total']}|blt(per|coh))\b",
    }
    found = [sex for sex, pattern in patterns.items() if re.search(pattern, text)]
    return found[0] if len(found) == 1 else None


def sex_over(text: str) -> str | None:
    """The sex of the columns under a heading that spans them, where ``Men and women`` is the total."""
    return "total" if names_both_sexes(text) else sex_in(text) or read_heading(text).sex


def names_both_sexes(text: str) -> bool:
    return all(re.search(rf"\b({_SEX_WORDS[sex]})\b", text.casefold()) for sex in ("female", "male"))


def sex_within(text: str) -> str | None:
    """The sex in a heading whose other words are unknown, as in ``Dødshyppighed (kvinder)``."""
    last_word = re.findall(r"\w\w+", text)[-1:]
    return sex_over(text) or next(map(sex_label, last_word), None)


def is_period(text: str) -> bool:
    """Whether a cell such as ``2018/2020`` is a run of years, and no fraction."""
    return bool(_YEAR.fullmatch(text))


def subject_of(text: str) -> str | None:
    """The quantity that a title or a spaced file name speaks of."""
    text = text.casefold()
    subject = next((meaning for meaning, pattern in _SUBJECTS.items() if re.search(pattern, text)), None)
    # "Deaths per 1,000" are rates, not counts.
    return {"deaths": "death_rate", "births": "asfr"}.get(subject or "", subject) if scale_of(text) else subject
