"""What the parser of workbooks does not report: errors, formulas with no stored value, and percent formats."""

import io
import posixpath
import re
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from matpop.io.tables import limits
from matpop.io.tables.sheet import column_index

#: A row and a column, counted from 0.
Position = tuple[int, int]

_BUILT_IN_PERCENT_FORMATS = (9, 10)
_ERROR = re.compile(r"#[\w/]+[!?]|#N/A|#NV|Err:\d+")


@dataclass
class Marks:
    """The special cells of one sheet."""

    errors: dict[Position, str] = field(default_factory=dict)
    uncalculated: list[Position] = field(default_factory=list)
    percentages: list[Position] = field(default_factory=list)


def percent_styles(format_of_style: list[int], codes: dict[int, str]) -> set[int]:
    """The styles that show a hundred times the value. A sign that is quoted or escaped is only decoration."""
    formats = {number for number, code in codes.items() if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", code)}
    formats |= set(_BUILT_IN_PERCENT_FORMATS) - set(codes)
    return {style for style, number in enumerate(format_of_style) if number in formats}


def zipped_marks(content: bytes, titles: Collection[str]) -> dict[str, Marks]:
    """The marks of these sheets of an xlsx or an ods file."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_marks(archive.read("content.xml"), titles)
        return _xlsx_marks(archive, titles) if "xl/workbook.xml" in archive.namelist() else {}


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _xlsx_marks(archive: zipfile.ZipFile, titles: Collection[str]) -> dict[str, Marks]:
    entries = {entry.replace("\\", "/").lower(): entry for entry in archive.namelist()}

    def part(path: str) -> bytes:
        entry = entries.get(posixpath.normpath(posixpath.join("/xl", path)).lstrip("/").lower())
        return archive.read(entry).lstrip() if entry else b"<absent/>"

    book, styles, links = map(
        ElementTree.fromstring, map(part, ["workbook.xml", "styles.xml", "_rels/workbook.xml.rels"])
    )
    codes = {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    percent = percent_styles([int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/*")], codes)
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    recalculates = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    return {
        sheet["name"]: _worksheet_marks(part(targets.get(sheet["id"], "")), percent, recalculates)
        for sheet in map(_attributes, book.iterfind("{*}sheets/*"))
        if sheet["name"] in titles
    }


def _worksheet_marks(xml: bytes, percent: set[int], recalculates: bool) -> Marks:
    marks = Marks()
    if not percent and not re.search(rb"""t=["']e["']|[<:]f[ >/]""", xml):
        return marks
    results: dict[Position, str | None] = {}
    for position, cell in _worksheet_cells(xml):
        children = {_local(child.tag): child.text for child in cell}
        value, kind = children.get("v"), cell.get("t")
        if kind == "e":
            marks.errors[position] = value or "#VALUE!"
        elif "f" in children:
            results[position] = value
            is_text = "is" in children or (kind == "str" and "v" in children)
            if not value and not is_text:
                marks.uncalculated.append(position)
        if (value or "is" in children) and int(cell.get("s", 0)) in percent:
            marks.percentages.append(position)
    # Some libraries store 0 for every formula, and ask the spreadsheet to calculate when it opens the file.
    if recalculates and set(results.values()) == {"0"}:
        marks.uncalculated = list(results)
    return marks


def _worksheet_cells(xml: bytes) -> Iterator[tuple[Position, Element]]:
    """Rows and cells that do not name their place follow the one before."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element.tag) != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index(letters) if letters else column + 1
            if len(cell):
                yield (row, column), cell
        element.clear()


def _ods_marks(xml: bytes, titles: Collection[str]) -> dict[str, Marks]:
    if not re.search(rb""":formula=|value-type=["'](percentage|error)""", xml):
        return {}
    tables = ElementTree.fromstring(xml).iterfind("{*}body/{*}spreadsheet/{*}table")
    return {title: _table_marks(table) for table in tables if (title := _attributes(table).get("name", "")) in titles}


def _table_marks(table: Element) -> Marks:
    marks, rows = Marks(), range(0)
    for row in table.iterfind(".//{*}table-row"):
        rows = range(rows.stop, rows.stop + int(_attributes(row).get("number-rows-repeated", 1)))
        columns = range(0)
        for cell in row:
            attributes = _attributes(cell)
            columns = range(columns.stop, columns.stop + int(attributes.get("number-columns-repeated", 1)))
            kinds = {value for name, value in cell.items() if _local(name) == "value-type"}
            if "formula" not in attributes and not kinds & {"percentage", "error"}:
                continue
            limits.check_cells(rows.stop, columns.stop, "A sheet")
            paragraphs = ["".join(each.itertext()) for each in cell.iterfind("{*}p")]
            shown = "".join(paragraphs)
            if "error" in kinds or _ERROR.fullmatch(shown):
                marks.errors.update(dict.fromkeys(product(rows, columns), shown or "#VALUE!"))
            elif "formula" in attributes and not paragraphs and not any(map(_is_value, attributes)):
                marks.uncalculated += product(rows, columns)
            elif "percentage" in kinds:
                marks.percentages += product(rows, columns)
    return marks


def _is_value(attribute: str) -> bool:
    return attribute.endswith("value")
