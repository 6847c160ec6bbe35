"""Writing files so that nothing is lost."""

import contextlib
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TextIO, TypeAlias

from matpop.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
GRAPH_SUFFIXES = (".dot", ".gv", ".graphml")
#: As the name of an input or an output, the standard one.
STREAM = Path("-")
_STANDARD = {"/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}


def check_suffix(path: PathLike, known: tuple[str, ...]) -> str:
    """The ending of a file's name, which chooses its format."""
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(f"Cannot tell the format of {path}; end its name with {', '.join(known)}.")
    return suffix


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only once it is written whole."""
    given = Path(os.path.expanduser(path))
    try:
        if (descriptor := _descriptor(given)) is not None:  # Opened again, a log that is appended to would be emptied.
            sys.stdout.flush()
            with os.fdopen(os.dup(descriptor), "wb") as stream:
                yield stream
            return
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


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for, also through links."""
    for _ in range(16):
        name = os.path.join(os.path.realpath(path.parent), path.name)
        if name in _STANDARD:
            return _STANDARD[name]
        if found := re.fullmatch(rf"/(?:dev|proc/{os.getpid()})/fd/(\d+)", name):
            return int(found[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as file:
        file.write(text.encode())


def protect_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, or another output, under any name or through any redirection."""
    taken = {_identity(path, sys.stdin): "an input" for path in inputs}
    for output in filter(None, outputs):
        identity = _identity(output, sys.stdout)
        if identity is not None and identity in taken:
            name = "Standard output" if output == STREAM else output
            raise InputError(f"{name} is also {taken[identity]}, which would be lost. Choose another name.")
        taken[identity] = "another output"


def _identity(path: Path, standard: TextIO) -> object:
    """What is equal for two names of one file; None for a pipe or a terminal, which holds nothing to lose."""
    try:
        status = os.fstat(standard.fileno()) if path == STREAM else os.stat(os.path.expanduser(path))
    except (OSError, ValueError, AttributeError):
        return None if path == STREAM else os.path.realpath(os.path.expanduser(path))
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
