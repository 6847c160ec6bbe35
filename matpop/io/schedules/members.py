"""Tables that repeat a quantity, in other sheets or further down, are the members of a stack."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from matpop.io.schedules.blocks import Block
from matpop.io.schedules.headings import read_heading, year_in
from matpop.io.schedules.keys import YEAR, key_of
from matpop.io.schedules.records import Layout, Records

SHEET, TABLE = "Sheet", "Table"


def labelled_by_place(found: list[Records]) -> list[Records]:
    """With a key for the title and one for the sheet's name, where those are what tells tables apart."""
    return _by_sheet(_by_title(found))


def _by_title(found: list[Records]) -> list[Records]:
    # For each sheet, quantity and member: the tables that start it, and do not only continue it.
    starting: dict[tuple[object, ...], list[Block]] = defaultdict(list)
    first_panel: dict[Block, Block] = {}
    previous: dict[tuple[object, ...], Block] = {}
    for records in found:
        block, keys = records.block, records.layout.keys
        member = tuple(
            key.labels[key.codes[0]] for key in keys if key.name == YEAR or len(key.labels) < len(key.codes) / 2
        )
        what = (block.sheet.origin, records.heading.meaning, records.heading.sex, member)
        if what in previous and block.continues(previous[what]):
            first_panel[block] = first_panel.get(previous[what], previous[what])
        elif block not in starting[what]:
            starting[what].append(block)
        previous[what] = block
    repeated = {block.sheet.origin for blocks in starting.values() if len(blocks) > 1 for block in blocks}
    labels: dict[Block, tuple[str, str]] = {}
    for origin in repeated:
        rivals = [blocks for what, blocks in starting.items() if what[0] == origin]
        has_years = any(
            key.name == YEAR for each in found if each.block.sheet.origin == origin for key in each.layout.keys
        )
        labels |= _names(rivals, has_years)
    return _with_keys(found, {each.block: labels.get(first_panel.get(each.block, each.block)) for each in found})


def _names(rivals: list[list[Block]], has_years: bool) -> dict[Block, tuple[str, str]]:
    """The years in the titles if they differ, else their last lines, else the tables' numbers."""

    def year(block: Block) -> str:
        return str(next(filter(None, map(year_in, reversed(block.titles))), ""))

    def last_line(block: Block) -> str:
        return block.titles[-1] if block.titles else ""

    for level, name in ([] if has_years else [(YEAR, year)]) + [(TABLE, last_line)]:
        if all(len({name(block) for block in blocks} - {""}) == len(blocks) for blocks in rivals):
            return {block: (level, name(block)) for blocks in rivals for block in blocks}
    return {block: (TABLE, str(number)) for blocks in rivals for number, block in enumerate(blocks, 1)}


def _by_sheet(found: list[Records]) -> list[Records]:
    homes = defaultdict(set)
    for records in found:
        homes[records.heading.meaning, records.heading.sex].add(records.block.sheet.name)
    repeated = {name for names in homes.values() if len(names) > 1 for name in names}
    years = [read_heading(str(name)).year for name in repeated]
    level = YEAR if all(years) else SHEET
    labels = {
        records.block: (level, str(read_heading(str(name)).year if level == YEAR else name))
        for records in found
        if (name := records.block.sheet.name) in repeated
    }
    return _with_keys(found, labels)


def _with_keys(found: list[Records], labels: Mapping[Block, tuple[str, str] | None]) -> list[Records]:
    layouts: dict[Layout, Layout] = {}
    result = list(found)
    for at, records in enumerate(found):
        layout, named = records.layout, labels.get(records.block)
        if named and not any(key.name == named[0] for key in layout.keys):
            key = key_of(named[0], np.zeros(len(layout.rows), dtype=np.intp), [named[1]])
            keys = [replace(key, is_of_place=True), *layout.keys]
            result[at] = replace(records, layout=layouts.setdefault(layout, replace(layout, keys=keys)))
    return result
