"""A disposable cache, keyed by content. Whatever goes wrong with it costs only time."""

import contextlib
import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from matpop._base.arrays import FloatArray
from matpop._base.files import atomic


def _path(kind: str, content: bytes) -> Path:
    folder = os.environ.get("MATPOP_CACHE") or platformdirs.user_cache_dir("matpop", appauthor=False)
    return Path(os.path.expanduser(folder), f"{kind}-{hashlib.sha256(content).hexdigest()}.npz")


def recall(kind: str, content: bytes) -> tuple[Any, FloatArray] | None:
    """What was stored for this content, if it is there and whole: the archive's checksums see to that."""
    try:
        path = _path(kind, content)
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as stored:
            key, facts = json.loads(stored["facts"].tobytes())
            return (facts, stored["numbers"]) if key == path.name else None
    except Exception:
        return None


def store(kind: str, content: bytes, facts: Any, numbers: FloatArray) -> None:
    """Keep ``facts``, as JSON, and an array."""
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        path = _path(kind, content)
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path) as file:
            np.savez_compressed(
                file, facts=np.frombuffer(json.dumps([path.name, facts]).encode(), dtype=np.uint8), numbers=numbers
            )
