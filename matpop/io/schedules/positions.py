"""Columns by their letters, as a spreadsheet shows them."""

from matpop.io.tables import Sheet
from matpop.io.tables.sheet import column_letters

__all__ = ["letter_of"]


def letter_of(sheet: Sheet, column: int) -> str:
    """``A`` for the file's first column, also where only a part of the file was opened."""
    return column_letters(column + sheet.first_column)
