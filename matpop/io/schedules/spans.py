"""Reading a header that takes several rows, where a sex or a year may span many columns."""

from dataclasses import replace
from typing import TypeVar

from matpop.io.schedules.age_labels import read_age
from matpop.io.schedules.header import Overrides
from matpop.io.schedules.headings import KEYS, Heading, Year, read_heading, scale_of, sex_over, sex_within, year_in
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_missing, is_number

# A sex or a year is looked for this many rows over the headings.
_HIGHEST = 4
_Label = TypeVar("_Label")


def headings_of(sheet: Sheet, header: range, ceiling: int, overrides: Overrides) -> list[Heading]:
    """A heading for each column, with the sexes or years that span it from above and the unit below.

    Rows before ``ceiling`` belong to another table.
    """
    if not header:
        return overrides.by_position(sheet, [Heading("")] * sheet.cells.shape[1])
    above = range(max(min(header.start, header[-1] - _HIGHEST), ceiling), header[-1])
    spanning = {row: spans for row in above if row not in sheet.ragged and any(spans := _spans(sheet.texts(row)))}
    rows = [overrides.headings(_aligned(sheet, row)) for row in header]
    for row, cells in zip(header, rows, strict=True):
        if row in spanning:
            cells[:] = [Heading("") if _is_a_span(cell) else cell for cell in cells]
    rows[-1] = _with_own_groups(rows[-1])
    headings = [_merged(list(cells)) for cells in zip(*rows, strict=True)]
    if header.stop < len(sheet.cells) and not any(map(is_number, below := sheet.texts(header.stop))):
        headings = [
            replace(each, scale=each.scale or scale_of(unit)) for each, unit in zip(headings, below, strict=True)
        ]
    headings = overrides.by_position(sheet, headings)
    for sexes, years in spanning.values():
        for at, heading in enumerate(headings):
            if heading.meaning not in ("ignore", *KEYS):
                headings[at] = replace(
                    heading,
                    sex=sexes[at] if sexes and sexes[at] else heading.sex,
                    year=years[at] if years and years[at] else heading.year,
                )
    return headings


def _with_own_groups(cells: list[Heading]) -> list[Heading]:
    """Headings in unknown words keep their sex or year, where the row is evidently laid out by those."""
    unknown = {at: cell.text for at, cell in enumerate(cells) if cell.text and cell.meaning is None}
    known = [cell for cell in cells if cell.holds_values]
    sexes = {at: sex_within(text) for at, text in unknown.items()}
    years = {at: year_in(text) for at, text in unknown.items()}
    named_sexes = {*sexes.values(), *(cell.sex for cell in known)}
    is_by_sex = {"female", "male"} <= named_sexes and all(cell.sex for cell in known)
    is_by_year = all(cell.year for cell in known) and len(known) + sum(map(bool, years.values())) > 1
    result = list(cells)
    for at in unknown:
        result[at] = replace(cells[at], sex=sexes[at] if is_by_sex else None, year=years[at] if is_by_year else None)
    return result


def _is_a_span(cell: Heading) -> bool:
    return cell.meaning in (None, "values") and bool(cell.year or sex_over(cell.text))


def whole_header(sheet: Sheet, row: int) -> range:
    """A header's row, with those next to it that have the headings which it leaves blank or repeats."""
    rows = range(row, row + 1)
    if sheet.delimiter == " ":
        return rows

    def has_headings(other: int) -> bool:
        texts = sheet.texts(other) if 0 <= other < len(sheet.cells) else []
        words = [text for text in texts if not is_missing(text)]
        return len(words) > 1 and not any(is_number(text) or read_age(text) for text in words)

    stop = row + 1
    while stop - row < _HIGHEST and has_headings(stop):
        stop += 1
    below = sheet.cells[stop : stop + 3]
    filled = [text for at, text in enumerate(sheet.texts(row)) if at and any(map(is_number, below[:, at]))]
    if "" not in filled and (stop == row + 1 or len(set(filled)) == len(filled)):
        return rows
    start = row
    while row - start < _HIGHEST and has_headings(start - 1):
        start -= 1
    return range(start, stop)


def _aligned(sheet: Sheet, row: int) -> list[str]:
    """R writes row numbers with no heading, so that the others stand one column too early."""
    texts = sheet.texts(row)
    if row + 1 >= len(sheet.cells) or not texts[0] or texts[-1]:
        return texts
    below, second = sheet.texts(row + 1), sheet.texts(min(row + 2, len(sheet.cells) - 1))
    named = max(at for at, text in enumerate(texts) if text) + 1
    is_shifted = below[named] and (below[0], second[0]) == ("1", "2") and named > 1
    return ["", *texts[:-1]] if is_shifted else texts


def _merged(cells: list[Heading]) -> Heading:
    """One heading from those that stand over one another. The surest counts, and among equals the lowest."""
    written = [cell for cell in cells if cell.text]
    if len(written) < 2:
        return written[0] if written else cells[0]
    # "Sex" or "Year" over other headings names what spans them, and "years" under them is a unit.
    best = max(
        reversed(written),
        key=lambda cell: (cell.is_named, cell.meaning not in (None, "values", "year", "sex"), cell.certainty),
    )
    if best.meaning in ("year", "sex") and not best.is_named and best is not written[-1]:
        best = written[-1]
    text = best.text if best.meaning else " ".join(" ".join(cell.text for cell in written).split())
    return replace(
        best,
        text=text,
        scale=best.scale or next(filter(None, (scale_of(cell.text) for cell in written)), None),
        sex=next(filter(None, (cell.sex for cell in written)), None),
        year=next(filter(None, (cell.year for cell in written)), None),
    )


def _spans(texts: list[str]) -> tuple[list[str | None], list[Year | None]]:
    """The sex and the year over each column; or an empty list, where the row does not name several."""
    sexes = [sex_over(text) if text else None for text in texts]
    years = [read_heading(text).year for text in texts]
    return _carried(sexes), _carried(years)


def _carried(labels: list[_Label | None]) -> list[_Label | None]:
    """Each label carried to the right, as a merged cell is."""
    if len(set(labels) - {None}) < 2:
        return []
    carried = labels[:1]
    for label in labels[1:]:
        carried.append(label or carried[-1])
    return carried
