"""Arranging records by member and age, while remembering the cell that each value came from."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop._base.members import ONE, Members, label_text, listing, match
from matpop.errors import BadValueError, InputError, warn
from matpop.io.schedules.age_labels import AgeLabel, read_age
from matpop.io.schedules.age_rows import date_error
from matpop.io.schedules.blocks import Block
from matpop.io.schedules.headings import RATES, Heading
from matpop.io.schedules.keys import YEAR, Key, Selection, group, label_order, needed_keys
from matpop.io.schedules.lexis import pooled, splits_squares, time_lived, triangle_keys
from matpop.io.schedules.records import Layout, Records, numbers_at
from matpop.io.tables import limits
from matpop.schedules.grid import age_index, age_text

_ABSENT = -1


@dataclass(frozen=True, eq=False)
class Grid:
    """One quantity, as a ``(k, n)`` array with NaN where a value is missing or has no row."""

    heading: Heading
    members: Members
    #: In rising order; empty for a quantity that has no age, whose array has one column.
    classes: tuple[AgeLabel, ...]
    values: FloatArray
    #: ``(k, n, 2)``: the row and column of each value in its sheet, or -1.
    cells: NDArray[np.int32]
    #: The block that each member came from.
    blocks: tuple[Block, ...]

    @property
    def ages(self) -> FloatArray:
        return np.array([label.start for label in self.classes])

    @property
    def absent(self) -> BoolArray:
        """Where the table has no row at all."""
        return self.cells[:, :, 0] == _ABSENT

    @property
    def origin(self) -> str:
        origins = list(dict.fromkeys(block.sheet.origin for block in self.blocks))
        return (
            origins[0]
            if len(origins) == 1
            else listing(list(dict.fromkeys(each.split(", sheet ")[0] for each in origins)))
        )

    @property
    def source(self) -> str:
        """``column 'mx' of file``, for notes."""
        return (
            f"the values in {self.origin}"
            if self.heading.text == "values"
            else f"column {self.heading.text!r} of {self.origin}"
        )

    def place(self, member: int, age: int) -> str:
        block, (row, column) = self.blocks[member], self.cells[member, age].tolist()
        heading = block.headings.get(column, self.heading)  # A second panel has columns of its own.
        return block.sheet.origin if row == _ABSENT else block.sheet.place(row, column, heading.text)

    def take(self, rows: IntArray | None, members: Members | None = None) -> "Grid":
        if rows is None:
            return replace(self, members=members or self.members)
        blocks = tuple(self.blocks[row] for row in rows)
        return Grid(
            self.heading, members or self.members.take(rows), self.classes, self.values[rows], self.cells[rows], blocks
        )

    def without(self, dropped: BoolArray, reason: str) -> "Grid":
        """Leave out members that cannot be used, with a warning, provided that others remain."""
        if dropped.all() or not dropped.any():
            return self
        warn(f"{self.origin}: {reason}{self.members.among(dropped)}, which is left out.")
        return self.take(np.flatnonzero(~dropped))

    def like(self, other: "Grid") -> FloatArray:
        """The values for the members and ages of ``other``, with NaN where there are none."""
        if self.members is other.members and self.classes == other.classes:
            return self.values
        rows = np.zeros(other.members.count, dtype=np.intp)
        if not self.members.single:
            comparable = not other.members.single and self.members.index.nlevels == other.members.index.nlevels
            rows = self.members.index.get_indexer(other.members.index) if comparable else rows - 1
        columns = pd.Index(self.ages).get_indexer(pd.Index(other.ages))
        return np.pad(self.values, (0, 1), constant_values=np.nan)[np.ix_(rows, columns)]

    def frame(self) -> pd.DataFrame:
        """The values with their labels and ages, as the schedules' constructors take them."""
        columns = age_index(self.ages) if self.classes else [self.heading.meaning]
        return pd.DataFrame(self.values, index=self.members.index, columns=columns, copy=True)

    def argument(self, values: FloatArray) -> FloatArray:
        """``values`` without the leading axis if there is one member and no label."""
        return values[0] if self.members.single else values

    @property
    def labels(self) -> pd.Index | None:
        return None if self.members.single else self.members.index


@contextlib.contextmanager
def located(**grids: Grid) -> Iterator[None]:
    """Add the file, line and column to an error about the arguments with these names."""
    try:
        yield
    except BadValueError as error:
        name, member, age = error.cell
        grid = grids.get(name, next(iter(grids.values())))
        raise InputError(f"{grid.place(member, age)}: {error}") from None
    except InputError as error:
        raise InputError(f"{next(iter(grids.values())).origin}: {error}") from None


def shared_members(*grids: Grid) -> list[Grid]:
    """The grids cut to the members that they share."""
    members, rows = match({f"{grid.heading.meaning} in {grid.origin}": grid.members for grid in grids})
    return [grid.take(chosen, members) for grid, chosen in zip(grids, rows, strict=True)]


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Where each chosen record of a layout goes."""

    chosen: BoolArray
    members: Members
    classes: tuple[AgeLabel, ...]
    member_of: IntArray
    class_of: IntArray
    #: Whether two Lexis triangles go to each place.
    is_pooled: bool
    #: Whether some rows came twice, word for word.
    has_copies: bool
    #: Whether rows for groups of ages were left out, since each of their ages has its own.
    has_groups: bool


def arrange(layout: Layout, block: Block, selection: Selection) -> Arrangement | None:
    """None if the selection leaves no row."""
    sheet = block.sheet
    chosen, keys = selection.apply(layout.keys, len(layout.rows), sheet.origin)
    if not chosen.any():
        return None
    is_group = _groups_of_given_ages(layout.ages.take(chosen), keys) if layout.ages else None
    if is_group is not None:
        chosen[chosen] = ~is_group
        keys = [key.take(~is_group) for key in keys]
    rows = layout.rows[chosen]
    classes, class_of = _classes(layout, chosen, block)
    triangles = triangle_keys(layout.keys, layout.ages.codes) if layout.ages else []
    if triangles:
        # The triangles of a cohort that was chosen make parallelograms, which lie across two years.
        is_cohort = any(selection.names(key.name) and len(key.labels) > 2 for key in triangles)
        keys = [key for key in keys if not (splits_squares(key) or (is_cohort and key.name == YEAR))]
    lone = [
        f" {key.name} {key.labels[code]!r} has only one row."
        for key in keys
        for code in np.flatnonzero(np.bincount(key.codes) == 1)[:1]
        if len(key.present) < len(rows) / 4
    ]
    every_key, keys = keys, needed_keys(keys, class_of, layout.ages is not None)
    member_of = group(keys, len(rows))
    count, size = int(member_of.max()) + 1, max(len(classes), 1)
    limits.check_cells(count, size, f"The stack in {sheet.origin}")
    firsts = np.empty(count, dtype=np.intp)
    firsts[member_of] = np.arange(len(rows))
    levels = [pd.Index([key.labels[code] for code in key.codes[firsts]], name=key.name) for key in keys]
    members = (
        Members(levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels), False, True) if keys else ONE
    )

    slots = member_of * size + class_of
    crowded = np.flatnonzero(np.bincount(slots) > 1 + bool(triangles))
    for slot in crowded:
        first, *others = rows[slots == slot]
        # In a table of one member, a copy is as likely to be a mistyped age.
        differing = [
            row for row in others if count == 1 or triangles or sheet.texts(row) != sheet.texts(first) or row == first
        ]
        if not differing and len(crowded) < 0.05 * len(slots):
            continue
        second = (differing or others)[0]
        what = f"age {age_text(classes[slot % size].start)}" if classes else "the row"
        raise InputError(
            f"{sheet.place(second, block.age_column or 0)}: {what} is repeated{members.where(int(slot // size))}; "
            f"it is also at {sheet.place(first, block.age_column or 0).removeprefix(sheet.origin + ', ')}. Remove "
            "one, or add a column that tells them apart."
            + "".join(lone[:1])
            + _sound_member(every_key, class_of, np.isin(member_of, crowded // size))
        )
    has_copies, has_groups = len(crowded) > 0, is_group is not None
    return Arrangement(chosen, members, classes, member_of, class_of, bool(triangles), has_copies, has_groups)


def _sound_member(keys: list[Key], class_of: IntArray, is_faulty: BoolArray) -> str:
    """The option that reads a table with no repeated age, by the keys with the fewest labels; or nothing."""
    if is_faulty.all():
        return ""
    row = np.flatnonzero(~is_faulty)[-1]
    plainest = needed_keys(sorted(keys, key=lambda key: len(key.labels)), class_of, True)
    where = {key.name: key.labels[key.codes[row]] for key in plainest}
    return f" Other tables in the file have no such fault: add, for one, where={where!r}."


def _groups_of_given_ages(ages: Key, keys: list[Key]) -> BoolArray | None:
    """The rows such as ``15-19`` of members that also have 15, 16, 17, 18 and 19; None if there are none."""
    labels = [read_age(str(text)) for text in ages.labels]
    singles = {label.start: code for code, label in enumerate(labels) if label and label == AgeLabel(label.start)}
    parts = {
        code: [singles.get(label.start + step, _ABSENT) for step in range(int(label.upper - label.start) + 1)]
        for code, label in enumerate(labels)
        if label and label.upper and label.start in singles and 2 <= label.upper - label.start < len(singles)
    }
    if not parts:
        return None
    member_of = group(keys, len(ages.codes))
    is_group = np.zeros(len(ages.codes), dtype=bool)
    for code, own in parts.items():
        given = np.bincount(member_of, np.isin(ages.codes, own))
        is_group |= (ages.codes == code) & (given == len(own))[member_of]
    return is_group if is_group.any() else None


def _classes(layout: Layout, chosen: BoolArray, block: Block) -> tuple[tuple[AgeLabel, ...], IntArray]:
    if layout.ages is None:
        return (), np.zeros(chosen.sum(), dtype=np.intp)
    ages, origin = layout.ages.take(chosen), block.sheet.origin
    labels = {text: label for text in ages.present if (label := read_age(str(text)))}
    by_start: dict[float, AgeLabel] = {}
    for label in sorted(labels.values(), key=lambda label: (label.start, label.is_open)):
        by_start[label.start] = label
    classes = tuple(by_start.values())
    if len(classes) > limits.MOST_AGES:
        raise InputError(
            f"{origin} has {len(classes):,} ages, past the limit of {limits.MOST_AGES:,}. Merge the classes."
        )
    if len({label.start for label in labels.values()}) == len(labels):
        _check_succession(classes, origin)
    position = {start: at for at, start in enumerate(by_start)}
    lookup = np.array([position[labels[text].start] if text in labels else 0 for text in ages.labels])
    return classes, lookup[ages.codes]


def _check_succession(classes: tuple[AgeLabel, ...], origin: str) -> None:
    """A missing or overlapping class would silently stretch or shrink its neighbour."""
    starts = [label.start for label in classes]
    # A spreadsheet counts its dates in days from 1900.
    if (
        len(starts) > 2
        and 20_000 < starts[-1] < 80_000
        and any(label.upper for label in classes)
        and starts[len(starts) // 3] < 200
    ):
        raise date_error(origin, age_text(starts[-1]))
    for label, following in zip(classes, starts[1:], strict=False):
        if label.is_open or (label.upper is not None and following not in (label.upper, label.upper + 1)):
            ends = "is open" if label.upper is None else f"runs to {age_text(label.upper)}"
            raise InputError(
                f"{origin}: the class from age {age_text(label.start)} {ends}, but the next starts at "
                f"{age_text(following)}. Classes must follow one another with no gap or overlap."
            )
    widths = np.round(np.diff(starts), 9)
    for at in np.flatnonzero((widths[1:-1] >= 2 * widths[:-2]) & (widths[:-2] == widths[2:]))[:1] + 1:
        if classes[at].upper is None:
            warn(
                f"{origin}: ages jump from {age_text(starts[at])} to {age_text(starts[at + 1])}. That is read as one "
                "wide class; add the row if one is missing."
            )


def grid_of(records: Records, arrangement: Arrangement) -> Grid:
    """Parse the records' cells, and put them in their places."""
    block, heading = records.block, records.heading
    rows, columns = records.layout.rows[arrangement.chosen], records.columns[arrangement.chosen]
    numbers = numbers_at(block, rows, columns, heading.scale if heading.meaning in RATES else None)
    if heading.meaning != "population":
        numbers *= heading.multiple
    shape = arrangement.members.count, max(len(arrangement.classes), 1)
    values, cells = np.full(shape, np.nan), np.full((*shape, 2), _ABSENT, dtype=np.int32)
    slots = arrangement.member_of * shape[1] + arrangement.class_of
    if arrangement.is_pooled:
        if heading.meaning == "population":
            heading, numbers = replace(heading, meaning="exposures"), _exposures(records, rows, numbers)
        numbers = pooled(numbers, slots, heading, block.sheet.origin)
    values.ravel()[slots], cells.ravel()[2 * slots], cells.ravel()[2 * slots + 1] = numbers, rows, columns
    return Grid(heading, arrangement.members, arrangement.classes, values, cells, (block,) * shape[0])


def _exposures(records: Records, rows: IntArray, entering: FloatArray) -> FloatArray:
    """From the population of each Lexis triangle and the deaths beside it."""
    block, sex = records.block, records.block.headings[int(records.columns[0])].sex
    column = next((at for at, each in block.headings.items() if (each.meaning, each.sex) == ("deaths", sex)), None)
    if column is None:
        raise InputError(
            f"{block.sheet.origin} gives a population by Lexis triangle, which is of no use without deaths."
        )
    deaths = block.sheet.numbers(rows, column) * block.headings[column].multiple
    return time_lived(entering * records.heading.multiple, deaths, block.sheet.origin)


def _with_panels_joined(grids: list[Grid]) -> list[Grid]:
    """A table that goes on in a second panel has the same members there, and later ages."""
    whole = [grids[0]]
    for grid in grids[1:]:
        last = whole[-1]
        if (
            grid.origin == last.origin
            and grid.members.index.equals(last.members.index)
            and grid.blocks[0].continues(last.blocks[0])
            and grid.ages[0] > last.ages[-1]
        ):
            _check_succession(last.classes + grid.classes, grid.origin)
            values, cells = np.hstack([last.values, grid.values]), np.hstack([last.cells, grid.cells])
            whole[-1] = replace(last, classes=last.classes + grid.classes, values=values, cells=cells)
        else:
            whole.append(grid)
    return whole


def _require_same_classes(grids: list[Grid]) -> None:
    """Members may start and end at different ages, but between those their classes must be the same."""
    ages = np.unique(np.concatenate([grid.ages for grid in grids]))
    for grid in grids:
        if grid.classes and ((ages >= grid.ages[0]) & (ages <= grid.ages[-1])).sum() > len(grid.ages):
            other = next(each for each in grids if np.setdiff1d(each.ages[each.ages <= grid.ages[-1]], grid.ages).size)
            raise InputError(
                f"{grid.origin} and {other.origin} have different age classes, so they make no stack. "
                + one_at_a_time(grids)
            )


def one_at_a_time(grids: list[Grid]) -> str:
    """The option that reads the first of some tables alone."""
    first = grids[0]
    if len({block.sheet.name for grid in grids for block in grid.blocks} - {None}) > 1:
        return f"Read one sheet at a time, such as sheet={first.blocks[0].sheet.name!r}."
    if first.members.single:
        return "Read them one at a time."
    index = first.members.index
    label = index.get_level_values(0).tolist()[0]
    return f"Read one at a time, such as where={{{index.names[0]!r}: {label!r}}}."


def joined(grids: list[Grid]) -> Grid:
    """One quantity from several tables, such as estimates and projections, as one stack."""
    grids = _with_panels_joined(grids)
    first = grids[0]
    if len(grids) == 1:
        return first
    _require_same_classes(grids)
    index = first.members.index.append([grid.members.index for grid in grids[1:]])
    clash = next((grid for grid in grids[1:] if grid.members.index.names != first.members.index.names), None)
    if clash or any(grid.members.single for grid in grids) or not index.is_unique:
        repeated = (
            ""
            if clash or first.members.single or index.is_unique
            else f" for {label_text(index[index.duplicated()][0])}"
        )
        raise InputError(
            f"Both {first.source} and {(clash or grids[-1]).source} give {first.heading.meaning}{repeated}. "
            + (
                one_at_a_time(grids)
                if clash
                else "Read them one at a time, or choose with sheet=, sex=, where= or columns=."
            )
        )
    classes = tuple(
        sorted({label.start: label for grid in grids for label in grid.classes}.values(), key=lambda each: each.start)
    )
    starts = pd.Index([label.start for label in classes])
    values = np.full((len(index), max(len(classes), 1)), np.nan)
    cells, row = np.full((*values.shape, 2), _ABSENT, dtype=np.int32), 0
    for grid in grids:
        rows, columns = (
            slice(row, row := row + grid.members.count),
            starts.get_indexer(pd.Index(grid.ages)) if classes else [0],
        )
        values[rows, columns], cells[rows, columns] = grid.values, grid.cells
    whole = Grid(
        first.heading, Members(index, False, True), classes, values, cells, sum((grid.blocks for grid in grids), ())
    )
    labels = index.tolist()
    return whole.take(np.array(sorted(range(len(labels)), key=lambda at: label_order(labels[at]))))
