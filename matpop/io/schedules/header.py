"""Settling what each column of a header means, given the others and the user's ``columns=``."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeAlias, TypeGuard

from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.schedules.headings import KEYS, NAMED_MEANINGS, Heading, compact, named_meaning, read_heading
from matpop.io.schedules.positions import letter_of
from matpop.io.tables import Sheet

Columns: TypeAlias = Mapping[str, str | None] | Mapping[int, str | None] | Mapping[str | int, str | None] | str | None


class Overrides:
    """The user's ``header=`` and ``columns=``, which remembers the entries that found their column."""

    def __init__(self, columns: Mapping[Any, Any] | str | None, header: int | None = None) -> None:
        if header is not None and (not isinstance(header, Integral) or isinstance(header, bool) or header < 0):
            raise InputError(f"header is {header!r}; give the number of the header's row or line, such as header=4.")
        self.header = header
        if not isinstance(columns, Mapping | str | None):
            raise InputError(
                f"columns is {columns!r}; give a dict from heading to meaning, such as {{'mx': 'fertility'}}."
            )
        self._given = {"values": columns} if isinstance(columns, str) else dict(columns or {})
        self._used: set[object] = set()
        for heading, meaning in self._given.items():
            if named_meaning(meaning) is None and named_meaning(heading) is None and heading != "values":
                self._refuse_meaning(meaning)

    def __bool__(self) -> bool:
        return bool(self._given)

    @staticmethod
    def _refuse_meaning(meaning: object) -> None:
        raise InputError(
            f"columns gives the meaning {meaning!r}, which is not one of {listing(NAMED_MEANINGS, 40)}."
            f"{suggestion(meaning, NAMED_MEANINGS)}"
        )

    def headings(self, texts: list[str]) -> list[Heading]:
        """The headings of one row."""
        headings = [read_heading(text) for text in texts]
        for key, value in self._given.items():
            # A number past the last column may be a heading, such as 1990.
            if _is_position(key) and key < len(texts):
                continue
            # The entry may also be written from meaning to heading.
            for name, words in (key, value), (value, key):
                exact = [at for at, text in enumerate(texts) if text == str(name)]
                columns = exact or [at for at, text in enumerate(texts) if text and compact(text) == compact(name)]
                if columns and (meaning := named_meaning(words)):
                    self._used.add(key)
                    for at in columns:
                        headings[at] = _named(headings[at], meaning)
                    break
        return headings

    def by_position(self, sheet: Sheet, headings: list[Heading]) -> list[Heading]:
        """With the meanings that were given to a column's number, or to a letter that is no heading."""
        result, texts = list(headings), {heading.text for heading in headings}
        letters = {letter_of(sheet, at): at for at in range(len(headings))} if self._given else {}
        for key, value in self._given.items():
            at = key if _is_position(key) else letters.get(key) if key not in texts else None
            if at is not None and 0 <= at < len(result) and (meaning := named_meaning(value)):
                self._used.add(key)
                result[at] = _named(result[at], meaning)
        return result

    def of_values(self, heading: Heading) -> Heading | None:
        """The meaning that the user gave to columns of bare values."""
        if "values" not in self._given:
            return None
        meaning = named_meaning(self._given["values"])
        if meaning is None:
            self._refuse_meaning(self._given["values"])
            return None
        self._used.add("values")
        return _named(heading, meaning)

    def require_used(self, seen: list[str]) -> None:
        for key in [key for key in self._given if key not in self._used][:1]:
            if _is_position(key) and named_meaning(self._given[key]):
                raise InputError(f"columns names column {key}, but there is none; the first is 0.")
            if any(compact(key) == compact(text) for text in seen):
                self._refuse_meaning(self._given[key])
            raise InputError(
                f"columns names {key!r}, but no column has that heading; there are "
                f"{listing(list(dict.fromkeys(seen)), 14)}.{suggestion(key, seen)}"
            )


def _is_position(key: object) -> TypeGuard[int]:
    return isinstance(key, Integral) and not isinstance(key, bool)


def _named(heading: Heading, meaning: Heading) -> Heading:
    return replace(
        heading,
        meaning=meaning.meaning,
        scale=meaning.scale or heading.scale,
        certainty=3,
        multiple=max(meaning.multiple, heading.multiple),
    )


def resolved(headings: list[Heading]) -> list[Heading]:
    """The headings with every symbol that depends on its company resolved."""
    result = _without_lettered_sexes(headings)

    def having(*meanings: str) -> list[int]:
        return [at for at, heading in enumerate(result) if heading.meaning in meanings]

    def mean(columns: list[int], meaning: str | None) -> None:
        for at in columns:
            if not result[at].is_named:
                result[at] = replace(result[at], meaning=meaning)

    def capital(at: int) -> bool:
        return result[at].text[:1].isupper()

    if having("nx") and having("mx") and len(having("dx")) > 1:  # An actuary's commutation functions.
        mean([*having("nx", "mx", "ax"), *having("dx")[1:]], None)
    for group in {(result[at].sex, result[at].year) for at in having("lx")}:
        symbols = [
            at for at in having("lx") if (result[at].sex, result[at].year) == group and "lx" in compact(result[at].text)
        ]
        others_are_small = any(not capital(at) for at in having("qx", "dx", "ex", "ax"))
        is_beside_totals = bool(having("Tx") and having("mx"))
        if len(symbols) == 2:
            # Two that are written alike may be two tables, unless the case of a full table's symbols was lost.
            if len(set(map(capital, symbols))) == 2 or having("Tx", "ex"):
                mean(sorted(symbols, key=capital)[1:], "Lx")
        elif (
            symbols
            and capital(symbols[0])
            and (others_are_small or is_beside_totals or len(having("lx")) > len(symbols))
        ):
            mean(symbols, "Lx")
    if having("Lx") or len(having("px")) > 1:  # In a full life table, Sx is the ratio of one Lx to the one before.
        mean([at for at in having("px") if compact(result[at].text) == "sx" and having("mx", "qx", "lx")], None)
    if having("dx", "deaths") and not having("lx", "qx", "mx", "death_rate", "exposures"):
        # Dx beside Ex or Px, in a table with no other mortality, is the notation for deaths and exposures.
        symbols = [at for at in having("ex", "px") if compact(result[at].text) in ("ex", "px") and capital(at)]
        mean(symbols[:1], "exposures")
    if having("exposures", "population") and not having("deaths", "lx", "qx"):
        mean(having("dx"), "deaths")
    return result


def _without_lettered_sexes(headings: list[Heading]) -> list[Heading]:
    """Among other lone letters, as in ``x, l, m`` or ``age, a, b``, a letter is a symbol and not a sex."""
    letters = [each for each in headings if len(each.text) == 1 and each.text.isascii() and each.text.isalpha()]
    others = sum(each.sex is None and each.meaning not in KEYS for each in letters)
    # M and F may well stand beside one letter, such as n for the width of the class.
    if others <= ({"female", "male"} <= {each.sex for each in letters}):
        return list(headings)

    def as_symbol(heading: Heading) -> Heading:
        return replace(heading, sex=None, meaning=heading.meaning if heading.is_named else None)

    return [
        as_symbol(each) if each in letters and each.sex and each.sex == read_heading(each.text).sex else each
        for each in headings
    ]


def without_repeats(headings: dict[int, Heading], sheet: Sheet) -> tuple[dict[int, Heading], str]:
    """With no meaning held twice; and, if two columns have an equal claim to one, the message that says so."""
    result, problem = dict(headings), ""
    holders: dict[tuple[object, ...], int] = {}

    def claim(at: int) -> tuple[int, bool]:
        return result[at].certainty, bool(result[at].why)

    for at in sorted(result, key=claim, reverse=True):
        heading = result[at]
        if heading.meaning in (None, "ignore"):
            continue
        first = holders.setdefault((heading.meaning, heading.sex, heading.year), at)
        if first == at:
            continue
        if heading.meaning not in KEYS and claim(first) == claim(at):
            problem = problem or _held_twice(sheet, headings, first, at)
        why = f"column {letter_of(sheet, first)} holds {heading.meaning}"
        result[at] = replace(heading, meaning=None, why=why)
    return result, problem


def _held_twice(sheet: Sheet, headings: dict[int, Heading], first: int, second: int) -> str:
    meanings = [heading.meaning for heading in headings.values()]
    repeats = [
        at
        for position, (at, heading) in enumerate(headings.items())
        if heading.holds_values and not heading.is_named and heading.meaning in meanings[:position]
    ]
    texts = {heading.text for heading in headings.values()}
    ignored = {at if letter_of(sheet, at) in texts else letter_of(sheet, at): "ignore" for at in repeats or [second]}
    return (
        f"{sheet.origin}: columns {letter_of(sheet, first)} ({headings[first].text!r}) and {letter_of(sheet, second)} "
        f"({headings[second].text!r}) both hold {headings[first].meaning}. Write the sex or the year of each over it, "
        f"or read one at a time: the first with columns={ignored!r}."
    )
