"""Refusing at once what could only end by filling memory."""

import contextlib
import os
from functools import cache
from pathlib import Path

from matpop.errors import InputError


@cache
def _installed() -> int:
    """The machine's memory in bytes, or its container's if that is less; 16 GiB where neither can be asked."""
    sizes = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes, default=2**34)


def require_room(floats: int, what: str, advice: str) -> None:
    """Refuse a result of so many numbers if it would take more than half of memory; working with it needs the rest."""
    if 8 * floats > _installed() / 2:
        raise InputError(
            f"{what} would take {8 * floats / 1e9:,.1f} GB, and this machine has {_installed() / 1e9:.1f} GB. {advice}"
        )
