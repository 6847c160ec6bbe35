"""What offices add to plain delimited text: HTML's entities, and Eurostat's keys and flags."""

import html
import re
from html.entities import html5

from matpop.io.tables.numerals import FLAGS

_ENTITY = re.compile(r"&(#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z]\w{1,30});")
_EUROSTAT_HEADER = re.compile(r"\w+(,\w+)+\\\w+ *\t")
_FLAGGED = re.compile(rf"(?<=[\d:]) {FLAGS} *(?=[\t\n]|\Z)")


def without_entities(text: str) -> str:
    """``&lt;1 year`` as ``<1 year``. Those that stand for a separator or a quotation mark stay."""

    def character(entity: re.Match[str]) -> str:
        is_known = entity[1].startswith("#") or f"{entity[1]};" in html5
        plain = html.unescape(entity[0]) if is_known else entity[0]
        return entity[0] if plain in ',;|"\t\r\n' else plain

    return _ENTITY.sub(character, text) if "&" in text else text


def is_eurostat(text: str) -> bool:
    """Its TSV has all keys in the first cell, under a heading such as ``sex,age,geo\\TIME_PERIOD``."""
    return bool(_EUROSTAT_HEADER.match(text))


def from_eurostat(text: str) -> str:
    """Plain TSV, with a column for each key and no flags."""
    return _FLAGGED.sub("", re.sub(r"\\\w+", "", text, count=1).replace(",", "\t"))
