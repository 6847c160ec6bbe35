"""Listing a block's values, each with its quantity, sex, age and keys, whether the table is long or wide."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from matpop._base.arrays import BoolArray, IntArray
from matpop.errors import InputError
from matpop.io.schedules.blocks import Block
from matpop.io.schedules.header import Overrides
from matpop.io.schedules.headings import RATES, Heading, read_heading, scale_of, sex_in, sex_label, spaced, subject_of
from matpop.io.schedules.keys import YEAR, Key, key_of
from matpop.io.tables.numerals import cell_text, is_missing, is_number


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

    def take(self, chosen: BoolArray, layout: Layout, **changes: str | None) -> "Records":
        return Records(self.block, replace(self.heading, **changes), layout, self.columns[chosen])  # type: ignore[arg-type]


def records_of(block: Block, file_name: str, overrides: Overrides) -> Iterator[Records]:
    """Each quantity in the block, for each sex."""
    sheet, rows = block.sheet, block.rows
    headings = {at: _text_is_a_key(block, at) for at in block.headings}
    keys = [
        key_of(YEAR if heading.meaning == "year" else heading.text, *sheet.distinct(rows, at))
        for at, heading in headings.items()
        if heading.meaning in (None, "year", "sex")
        and heading.text
        and at not in block.age_headed
        and _is_key(block, at)
    ]
    ages = None if block.age_column is None else Key("age", *sheet.distinct(rows, block.age_column))  # type: ignore[arg-type]
    long = Layout(rows, ages, keys)

    quantities: dict[Heading, list[int]] = defaultdict(list)
    for at, heading in headings.items():
        if at in block.age_headed:
            quantities[Heading("values", "values")].append(at)
        elif heading.holds_values and not block.age_headed:
            quantities[heading if heading.year is None else replace(heading, text="values", year=0)].append(at)
    stated = [sex_in(text) for text in (sheet.name or "", block.title, spaced(file_name))]
    sex_key = next((heading.text for heading in headings.values() if heading.meaning == "sex"), None)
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

    is_labelled = any(each.heading.meaning != "values" for each in found)
    splits: dict[tuple[Layout, int], Layout] = {}
    for records in found:
        for part in _by_sex(records, sex_key, splits):
            if part.heading.meaning != "values":
                yield _scaled_by_title(part, len({each.heading.meaning for each in found}) == 1)
            elif named := overrides.of_values(part.heading):
                yield _scaled_by_title(replace(part, heading=named), True)
            elif not is_labelled:
                yield from _identified(part, file_name)


def _text_is_a_key(block: Block, column: int) -> Heading:
    """A column headed ``Population`` that holds names tells populations apart, and counts nothing."""
    heading = block.headings[column]
    if heading.meaning in ("population", "values") and not heading.is_named:
        cells = block.sheet.cells[block.rows[:50], column]
        if not any(map(is_number, cells)) and not all(map(is_missing, cells)):
            return Heading(heading.text)
    return heading


def _is_key(block: Block, column: int) -> bool:
    """Measurements cannot be keys: they have fractions, or values that do not come again at another age."""
    if block.headings[column].meaning is not None:
        return True
    cells = block.sheet.column(block.rows, column)
    texts = set(map(cell_text, cells[:50]))
    if any(is_number(text) and not text.isdecimal() for text in texts):
        return False
    return block.age_column is None or len(texts) < 50 or (cells == cells[1]).sum() > 1


def _by_sex(records: Records, name: str | None, splits: dict[tuple[Layout, int], Layout]) -> Iterator[Records]:
    """Split by the column of sexes. One with codes such as 1 and 2 stays a key."""
    layout = records.layout
    key = next((key for key in layout.keys if key.name == name), None)
    sexes = [] if key is None else [sex_label(str(label)) for label in key.labels]
    if key is None or not all(sexes[code] for code in np.unique(key.codes)):
        yield records
        return
    for number, sex in enumerate(("female", "male", "total")):
        chosen = np.array([each == sex for each in sexes])[key.codes]
        if chosen.any():
            if (layout, number) not in splits:
                splits[layout, number] = replace(layout, keys=[each for each in layout.keys if each is not key]).take(
                    chosen
                )
            yield records.take(chosen, splits[layout, number], sex=sex)


def _identified(records: Records, file_name: str) -> Iterator[Records]:
    """Bare values, with the quantity that a column of names, the title or the file's name gives them."""
    block, layout = records.block, records.layout
    for key in layout.keys:
        named = [read_heading(str(label)) for label in key.labels]
        if key.name != YEAR and any(each.holds_values and each.certainty == 2 for each in named):
            others = replace(layout, keys=[each for each in layout.keys if each is not key])
            for code, heading in enumerate(named):
                if heading.holds_values and (chosen := key.codes == code).any():
                    part = records.take(chosen, others.take(chosen))
                    yield replace(part, heading=replace(heading, sex=heading.sex or part.heading.sex))
            return
    subjects = [subject_of(text) for text in (block.title, block.sheet.name or "", spaced(file_name))]
    if not any(subjects):
        raise InputError(
            f"{block.sheet.origin}: neither the headings, a title nor the file's name say what the values are. Name "
            "them with columns='mx', 'qx', 'lx', 'asfr', 'deaths', 'exposures' or 'population'."
        )
    heading = replace(records.heading, meaning=next(filter(None, subjects)), certainty=1)
    yield _scaled_by_title(replace(records, heading=heading), True)


def _scaled_by_title(records: Records, is_alone: bool) -> Records:
    """``per 1,000`` in the title applies where the table holds one kind of rate."""
    heading = records.heading
    if heading.scale or not is_alone or heading.meaning not in RATES:
        return records
    scale = scale_of(records.block.title)
    return replace(records, heading=replace(heading, scale=scale if scale and scale > 100 else None))
