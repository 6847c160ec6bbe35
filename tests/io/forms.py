"""Three small tables, and the ways in which people save them."""

import csv
import gzip
import io

import odf.opendocument
import odf.table
import odf.text
import openpyxl
import pandas as pd
import xlwt

LIFE_TABLE = [
    ["Age", "nMx", "ASFR"],
    *zip(
        ["0", "1-4", "5-14", "15-24", "25-34", "35-49", "50-69", "70+"],
        [0.0215, 0.0012, 0.0004, 0.0009, 0.0013, 0.0031, 0.0142, 0.0975],
        [0, 0, 0, 0.0825, 0.1115, 0.0205, 0, 0],
        strict=True,
    ),
]
COHORT = [["x", "lx", "mx"], [0, 1, 0], [1, 0.45, 0.75], [2, 0.25, 2.5], [3, 0.1, 3.25], [4, 0.02, 1.5]]
MATRIX = [
    ["stage", "œuf", "juvénile", "adulte"],
    ["œuf", 0, 0.25, 12.5],
    ["juvénile", 0.15, 0.35, 0],
    ["adulte", 0, 0.4, 0.85],
]


def text(rows, delimiter=",", ending="\n", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=ending, **options).writerows(rows)
    return out.getvalue()


def decimal_commas(rows):
    return [[str(cell).replace(".", ",") for cell in row] for row in rows]


def padded(rows, align):
    return "".join("".join(f"{cell!s:{align}12}" for cell in row) + "\n" for row in rows)


def annotated(rows):
    return [
        ["Table 2. Vital rates, 1990 to 1995"],
        [],
        *rows,
        [],
        ["Source: Müller, 2004"],
        ["1 Provisional, see p. 12"],
    ]


def scattered(rows):
    """With an empty column at the left and one inside, and empty rows above and inside."""
    wide = [["", row[0], "", *row[1:], ""] for row in rows]
    blank = [""] * len(wide[0])
    return [blank, *wide[:2], blank, *wide[2:]]


def xlsx(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(out)
    return out.getvalue()


def xls(rows):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("rates")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    book.save(out)
    return out.getvalue()


def ods(rows):
    book, sheet, out = odf.opendocument.OpenDocumentSpreadsheet(), odf.table.Table(name="rates"), io.BytesIO()
    for row in rows:
        line = odf.table.TableRow()
        for value in row:
            kind = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
            cell = odf.table.TableCell(**kind)
            cell.addElement(odf.text.P(text=str(value)))
            line.addElement(cell)
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.write(out)
    return out.getvalue()


#: Each gives the content of a file, or something to hand to a reader as it is.
FORMS = {
    "csv": text,
    "tsv": lambda rows: text(rows, "\t"),
    "bars": lambda rows: text(rows, "|"),
    "single spaces": lambda rows: text(rows, " "),
    "padded on the left": lambda rows: padded(rows, ">"),
    "padded on the right": lambda rows: padded(rows, "<"),
    "padded with no-break spaces": lambda rows: padded(rows, "<").replace(" ", "\xa0"),
    "spaces after commas": lambda rows: text(rows).replace(",", " , "),
    "CRLF": lambda rows: text(rows, ending="\r\n"),
    "CR": lambda rows: text(rows, ending="\r"),
    "no last line ending": lambda rows: text(rows).rstrip(),
    "UTF-8 with a mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: text(rows).encode("utf-16-le"),
    "UTF-16 big-endian": lambda rows: ("\ufeff" + text(rows)).encode("utf-16-be"),
    "Windows-1252": lambda rows: text(annotated(rows)).encode("cp1252"),
    "semicolons": lambda rows: text(rows, ";"),
    "semicolons and decimal commas": lambda rows: text(decimal_commas(rows), ";"),
    "tabs and decimal commas": lambda rows: text(decimal_commas(rows), "\t"),
    "quoted decimal commas": lambda rows: text(decimal_commas(rows)),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "sep line": lambda rows: "sep=;\n" + text(decimal_commas(rows), ";"),
    "title and notes": lambda rows: text(annotated(rows)),
    "title and notes, padded": lambda rows: "Vital rates of 1990\n\n" + padded(rows, ">") + "\nSource: the 3 plots\n",
    "comment lines": lambda rows: "# version 2, 2004\n" + text(rows),
    "empty rows and columns": lambda rows: text(scattered(rows)),
    "rows in another order": lambda rows: text([rows[0], *rows[2:][::-1], rows[1]]),
    "exponents": lambda rows: text([[f"{c:.6E}" if isinstance(c, float) else c for c in row] for row in rows]),
    "gzip": lambda rows: gzip.compress(text(rows).encode(), mtime=0),
    "xlsx": lambda rows: xlsx(rates=rows),
    "xlsx, untidy": lambda rows: xlsx(about=[["Field notes"]], rates=annotated(scattered(rows))),
    "xlsx, numbers as text": lambda rows: xlsx(rates=decimal_commas(rows)),
    "xls": xls,
    "ods": ods,
    "open text": lambda rows: io.StringIO(text(rows)),
    "open bytes": lambda rows: io.BytesIO(xlsx(rates=rows)),
    "DataFrame": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]),
    "DataFrame with an index": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0]),
}
