"""The one path by which every reader turns a file into a rectangle of cells, and cells into numbers."""

from matpop.io.tables.document import Document, load
from matpop.io.tables.sheet import Sheet
from matpop.io.tables.source import Source

__all__ = ["Document", "Sheet", "Source", "load"]
