"""Listing a block's values, each with its quantity, sex, age and keys, whether the table is long or wide."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop.errors import InputError
from matpop.io.schedules.age_labels import read_age
from matpop.io.schedules.age_rows import DoubtfulTableError
from matpop.io.schedules.blocks import Block
from matpop.io.schedules.header import Overrides, resolved
from matpop.io.schedules.headings import (
    COUNTS,
    RATES,
    Heading,
    compact,
    is_period,
    multiple_of,
    names_both_sexes,
    scale_of,
    sex_in,
    sex_label,
    spaced,
    subject_of,
)
from matpop.io.schedules.keys import YEAR, Key, key_of
from matpop.io.schedules.proven_columns import by_rows
from matpop.io.tables.numerals import cell_text, is_missing, is_number

_MOST_INDICATORS = 20
_FLAGS = {"0": False, "1": True, "false": False, "true": True}


@dataclass(frozen=True, eq=False)
class Layout:
    """The age and the keys of each value. The quantities of a long table share one."""

    rows: IntArray
    #: None for a quantity that has no age.
    ages: Key | None
    keys: list[Key]

    def take(self, chosen: BoolArray | IntArray) -> "Layout":
        ages = None if self.ages is None else self.ages.take(chosen)
        return Layout(self.rows[chosen], ages, [key.take(chosen) for key in self.keys])


@dataclass(frozen=True, eq=False)
class Records:
    """The cells that hold one quantity for one sex. They are not yet parsed."""

    block: Block
    heading: Heading
    layout: Layout
    columns: IntArray
    #: The columns that gave the sex or the name of the quantity.
    chosen_by: tuple[int, ...] = ()
    #: The names in such a column that stand for no known quantity.
    passed_over: tuple[str, ...] = ()

    def take(self, chosen: BoolArray, layout: Layout, **changes: str | None) -> "Records":
        heading = replace(self.heading, **changes)  # type: ignore[arg-type]
        return replace(self, heading=heading, layout=layout, columns=self.columns[chosen])

    def split_by(self, key: Key) -> "Records":
        columns = [at for at, heading in self.block.headings.items() if heading.text == key.name]
        return replace(self, chosen_by=(*self.chosen_by, *columns))


def records_of(block: Block, file_name: str, overrides: Overrides) -> Iterator[Records]:
    """Each quantity in the block, for each sex."""
    sheet, rows = block.sheet, block.rows
    if block.problem:
        raise InputError(block.problem)
    headings = {at: _text_is_a_key(block, at) for at in block.headings}
    sex_key = _sex_key(block)
    headings = {at: heading for at, heading in headings.items() if sex_key is None or heading.text != sex_key.name}
    keys = [
        key_of(YEAR if heading.meaning == "year" else heading.text, *sheet.distinct(rows, at))
        for at, heading in headings.items()
        if heading.meaning in (None, "year", "sex")
        and heading.text
        and at not in block.age_headed
        and _is_key(block, at)
    ]
    ages = None if block.age_column is None else Key("age", *block.ages())  # type: ignore[arg-type]
    long = Layout(rows, ages, keys if sex_key is None else [*keys, sex_key])

    quantities: dict[Heading, list[int]] = defaultdict(list)
    for at, heading in headings.items():
        if at in block.age_headed:
            quantities[Heading("values", "values")].append(at)
        elif heading.holds_values and not block.age_headed:
            quantities[heading if heading.year is None else replace(heading, text="values", year=0)].append(at)
    stated = [sex_in(text) for text in (sheet.name or "", block.title, *block.titles[-1:], spaced(file_name))]
    found = []
    for heading, columns in quantities.items():
        layout = long
        if block.age_headed or heading.year is not None:
            layout = long.take(np.repeat(np.arange(len(rows)), len(columns)))
            across = np.tile(np.arange(len(columns)), len(rows))
            if block.age_headed:
                layout = replace(layout, ages=Key("age", across, [headings[at].text for at in columns]))
            else:
                years = key_of(YEAR, across, [str(headings[at].year) for at in columns])
                layout = replace(layout, keys=[*(key for key in layout.keys if key.name != YEAR), years])
        heading = replace(heading, sex=heading.sex or next(filter(None, stated), None))
        found.append(Records(block, heading, layout, np.tile(columns, len(rows))))
    found = _without_unfilled(found)

    is_labelled = any(each.heading.meaning != "values" for each in found)
    splits: dict[tuple[Layout, int], Layout] = {}
    for records in found:
        for part in _by_sex(records, sex_key.name if sex_key else None, splits):
            if part.heading.meaning != "values":
                yield _scaled_by_title(part, len({each.heading.meaning for each in found}) == 1)
            elif named := overrides.of_values(part.heading):
                yield _scaled_by_title(replace(part, heading=named), True)
            elif not is_labelled:
                yield from _identified(part, file_name, overrides)


def _without_unfilled(found: list[Records]) -> list[Records]:
    """Tables that share a column of ages may end at different ones. The cells past a table's end are no gaps."""
    groups: dict[str | None, list[Records]] = defaultdict(list)
    for records in found:
        groups[records.heading.sex].append(records)
    result = []
    for group in groups.values():
        block, layout = group[0].block, group[0].layout
        is_one_table = len(group) > 2 and len(groups) > 1 and all(each.layout is layout for each in group)
        if not (is_one_table or (len(group) == 1 and _has_several_ends(layout))):
            result += group
            continue
        cells = [block.sheet.cells[layout.rows, each.columns] for each in group]
        filled = np.any(
            [each != "" if is_one_table else [not is_missing(cell) for cell in each] for each in cells], axis=0
        )
        if is_one_table:
            filled = np.maximum.accumulate(filled[::-1])[::-1]
        if filled.any():
            kept = layout.take(filled)
            result += [each.take(filled, kept) for each in group]
    return result


def _has_several_ends(layout: Layout) -> bool:
    """Whether an open class lies among the ages, as ``85+`` does where other members go on to ``95+``."""
    labels = [label for text in (layout.ages.labels if layout.ages else []) if (label := read_age(str(text)))]
    last = max((label.start for label in labels), default=0)
    return any(label.is_open and label.start < last for label in labels)


def _text_is_a_key(block: Block, column: int) -> Heading:
    """A column headed ``Population`` that holds names tells populations apart, and counts nothing."""
    heading = block.headings[column]
    if heading.meaning in ("population", "values") and not heading.is_named:
        cells = block.sheet.cells[block.rows[:50], column]
        if not any(map(is_number, cells)) and not all(map(is_missing, cells)):
            return Heading(heading.text)
    return heading


def _sex_key(block: Block) -> Key | None:
    """The column that gives each row's sex: in words, in letters, or as 0 and 1 under the name of one sex."""
    headings = block.headings
    has_others = sum(heading.holds_values for heading in headings.values()) > 1
    for at, heading in sorted(headings.items(), key=lambda item: item[1].meaning != "sex"):
        is_flag = heading.sex in ("female", "male") and heading.meaning in ("values", "sex") and has_others
        if not heading.text or not (is_flag or heading.meaning in (None, "sex")) or at in block.age_headed:
            continue
        first = cell_text(block.sheet.cells[block.rows[0], at]).casefold()
        if heading.meaning != "sex" and not (first in _FLAGS if is_flag else _sex_of(first) or first in ("h", "w")):
            continue
        key = key_of(heading.text, *block.sheet.distinct(block.rows, at))
        codes = [str(label).casefold() for label in key.labels]
        if is_flag and set(codes) <= set(_FLAGS):
            other = "female" if heading.sex == "male" else "male"
            return replace(key, labels=[heading.sex if _FLAGS[code] else other for code in codes])
        # M is for mujeres or mulheres where H is for men.
        letters = {"h": "male", "w": "female"} | ({"m": "female"} if "h" in codes and "f" not in codes else {})
        sexes = [letters.get(code) or _sex_of(code) for code in codes]
        if all(sexes) and (heading.meaning == "sex" or {"female", "male"} <= set(sexes)):
            return replace(key, labels=list(sexes))
        if heading.meaning == "sex" and {"female", "male"} <= set(sexes):
            return replace(key, labels=[sex or label for sex, label in zip(sexes, key.labels, strict=True)])
        if heading.meaning == "sex":
            return key
    return None


def _sex_of(cell: str) -> str | None:
    return sex_label(cell) or ("total" if names_both_sexes(cell) else None)


def _is_key(block: Block, column: int) -> bool:
    """Measurements cannot be keys: they have fractions, or values that do not come again at another age."""
    if block.headings[column].meaning is not None:
        return True
    cells = block.sheet.column(block.rows, column)
    texts = set(map(cell_text, cells[:50]))
    if any(is_number(text) and not (text.isdecimal() or is_period(text)) for text in texts):
        return False
    return block.age_column is None or len(texts) < 50 or (cells == cells[1]).sum() > 1


def _by_sex(records: Records, name: str | None, splits: dict[tuple[Layout, int], Layout]) -> Iterator[Records]:
    """Split by the column of sexes. One with codes such as 1 and 2 stays a key."""
    layout = records.layout
    key = next((key for key in layout.keys if key.name == name), None)
    sexes = [] if key is None else [sex_label(str(label)) for label in key.labels]
    unknown = () if key is None else tuple(str(label) for label in key.present if not sex_label(str(label)))
    if key is None or (unknown and not {"female", "male"} <= set(sexes)):
        yield records
        return
    records = replace(records, passed_over=unknown)
    for number, sex in enumerate(("female", "male", "total")):
        chosen = np.array([each == sex for each in sexes])[key.codes]
        if chosen.any():
            if (layout, number) not in splits:
                splits[layout, number] = replace(layout, keys=[each for each in layout.keys if each is not key]).take(
                    chosen
                )
            yield records.split_by(key).take(chosen, splits[layout, number], sex=sex)


def _identified(records: Records, file_name: str, overrides: Overrides) -> Iterator[Records]:
    """Bare values, with the quantity that a column of names, the title or the file's name gives them."""
    block, layout = records.block, records.layout
    for key in layout.keys:
        if key.name == YEAR:
            continue
        named = _indicators(records, key, overrides)
        known = [each for each in named if each.holds_values and each.meaning != "values"]
        if len(known) > 1 or any(each.holds_values and each.certainty >= 2 for each in named):
            others = replace(layout, keys=[each for each in layout.keys if each is not key])
            unknown = tuple(each.text for each in named if each.meaning is None)
            for code, heading in enumerate(named):
                if heading.holds_values and (chosen := key.codes == code).any():
                    part = records.split_by(key).take(chosen, others.take(chosen))
                    heading = replace(heading, sex=heading.sex or part.heading.sex)
                    yield replace(part, heading=heading, passed_over=part.passed_over + unknown)
            return
    subjects = [subject_of(text) for text in (block.title, block.sheet.name or "", spaced(file_name))]
    subjects += [subject_of(str(key.labels[0])) for key in layout.keys if compact(key.name) == "dataflow"]
    if not any(subjects):
        raise DoubtfulTableError(
            f"{block.sheet.origin}: neither the headings, a title nor the file's name say what the values are. Name "
            "them with columns='mx' for death rates, columns='qx' for chances of dying, columns='lx' for survivors, "
            "columns='asfr' for birth rates, or columns='deaths', columns='exposures' or columns='population'."
        )
    heading = replace(records.heading, meaning=next(filter(None, subjects)), certainty=1)
    yield _scaled_by_title(replace(records, heading=heading), True)


def _indicators(records: Records, key: Key, overrides: Overrides) -> list[Heading]:
    """What each label of a key would mean as a heading, by its words and by the numbers of the first member."""
    named = resolved(overrides.headings(list(map(str, key.labels))))
    layout = records.layout
    if layout.ages is None or not 2 < len(key.labels) <= _MOST_INDICATORS:
        return named
    starts = np.array([label.start if (label := read_age(str(text))) else np.nan for text in layout.ages.labels])
    chosen = records.columns == records.columns[0] if not records.block.age_headed else np.ones(len(key.codes), bool)
    for other in layout.keys:
        same = chosen & (other.codes == other.codes[0])
        # A column of units goes with the indicator, and tells no members apart.
        if len(np.unique(key.codes[same])) == len(np.unique(key.codes[chosen])):
            chosen = same
    ages, places = np.unique(starts[layout.ages.codes[chosen]], return_inverse=True)
    values = np.full((len(key.labels), len(ages)), np.nan)
    with suppress(InputError):
        values[key.codes[chosen], places] = numbers_at(records.block, layout.rows[chosen], records.columns[chosen])
    return list(by_rows(ages, dict(enumerate(values)), dict(enumerate(named))).values())


def numbers_at(block: Block, rows: IntArray, columns: IntArray, scale: float | None = None) -> FloatArray:
    """The values of some cells."""
    numbers = np.empty(len(rows))
    for column in np.flatnonzero(np.bincount(columns)).tolist():
        here = columns == column
        numbers[here] = block.sheet.numbers(rows[here], column, block.headings[column].text, per=scale or 1.0)
    return numbers


def _scaled_by_title(records: Records, is_alone: bool) -> Records:
    """``per 1,000`` in the title applies where the table holds one kind of rate, and ``thousands`` likewise."""
    heading = records.heading
    if is_alone and heading.meaning in COUNTS and heading.multiple == 1:
        return replace(records, heading=replace(heading, multiple=multiple_of(records.block.title)))
    if heading.scale or not is_alone or heading.meaning not in RATES:
        return records
    scale = scale_of(records.block.title)
    return replace(records, heading=replace(heading, scale=scale if scale and scale > 100 else None))
