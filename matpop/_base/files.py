"""Writing files so that nothing is lost."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from matpop.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
GRAPH_SUFFIXES = (".dot", ".gv", ".graphml")


def check_suffix(path: PathLike, known: tuple[str, ...]) -> str:
    """The ending of a file's name, which chooses its format."""
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(f"Cannot tell the format of {path}; end its name with {', '.join(known)}.")
    return suffix


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only once it is written whole."""
    given = Path(path).expanduser()
    try:
        if given.exists() and not given.is_file():  # A pipe or device cannot be replaced.
            with open(given, "wb") as stream:
                yield stream
            return
        target = given.resolve()
        draft = target.with_name(f".matpop-{secrets.token_hex(6)}.tmp")
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as file:
        file.write(text.encode())


def protect_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, or another output, under any name."""
    taken = dict.fromkeys(inputs, "an input")
    for output in filter(None, outputs):
        for other, role in taken.items():
            both_exist = output.exists() and other.exists()
            if output.samefile(other) if both_exist else output.resolve() == other.resolve():
                raise InputError(f"{output} is also {role}, which would be lost. Choose another name.")
        taken[output] = "another output"
