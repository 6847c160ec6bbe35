"""Reading a header that takes several rows, where a sex or a year may span many columns."""

from dataclasses import replace
from itertools import accumulate
from typing import TypeVar

from matpop.io.schedules.header import Overrides
from matpop.io.schedules.headings import KEYS, Heading, Year, read_heading, scale_of, sex_over
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_number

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
    rows = [overrides.headings(_aligned(sheet, row)) for row in header if row not in spanning]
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
    best = max(
        reversed(written), key=lambda cell: (cell.is_named, cell.meaning not in (None, "values"), cell.certainty)
    )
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
    return list(accumulate(labels, lambda earlier, label: label or earlier))
