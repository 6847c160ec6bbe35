"""The limits on what is read. They lie well above real use, and stop a wrong file from filling memory."""

from matpop.errors import InputError

#: The size of a file, and of what it decompresses to.
MOST_BYTES = 256 * 2**20
#: From this size on, ``where=`` drops the rows of a text as it is read; the next is the limit for such a text.
LARGE_BYTES = 8 * 2**20
MOST_SCANNED_BYTES = 4 * 2**30
#: Rows times columns, in a file and in the stack that is made from it.
MOST_CELLS = 50_000_000
MOST_AGES = 20_000
MOST_STAGES = 2_000


def check_bytes(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {MOST_BYTES // 2**20} MiB. Save the rows that you need as a "
            "file of their own."
        )


def check_cells(rows: int, columns: int, name: str) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{name} spans {rows:,} rows and {columns:,} columns, past the limit of {MOST_CELLS:,} cells. Remove "
            "stray cells, or save the part that you need as a file of its own."
        )
