"""The results of ``program.py`` under version 0.1.0, and how later results are compared with them.

``results.json`` and the matrices in ``files/`` were made by the release itself, commit 784fceb::

    git worktree add ../release 784fceb
    cp -r tests/release ../release/tests/
    cd ../release && python -m tests.release.record

They are never recorded again from later code: a difference means that a user's program has changed its results.
To hold something more, add it to the program, record it in that checkout, and copy ``results.json`` back.

Only what a user may rely on is held. Messages, notes and reprs are not, and neither are results that the release
got wrong. A table may gain columns and a result may gain fields, but the recorded columns keep their order.
"""

import json
import math
import os
import subprocess
import tempfile
import warnings
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from tests.release import interface, saved_models
from tests.release.program import PROGRAM

RELEASE = "784fceb"
RESULTS = Path(__file__).with_name("results.json")
#: The absolute tolerance is for results that are 0 but for rounding.
RELATIVE, ABSOLUTE = 1e-9, 1e-12
#: Of a longer array, the record has the shape, a sample, and a sum that depends on every entry and its place.
MOST_ENTRIES, SAMPLED = 12, 4
NOT_HELD = {"notes", "loc", "description", "citation", "source"}
#: A model's descriptors have results of their own, so that they are not repeated for each model that is built.
MODEL_FIELDS = ("A", "stages", "step", "labels", "is_stack", "is_split", "lambda_")


def result_of(name):
    """Runs one part of the program, and gives its result as JSON can hold it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MatpopWarning)
        return plain(PROGRAM[name]())


def plain(value):
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA:
        return None
    if isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else str(value)
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, pd.DataFrame):
        return _table(value)
    if isinstance(value, pd.Series):
        return {"index": plain(value.index), "values": _array(value.to_numpy())}
    if isinstance(value, pd.Index):
        return {"names": plain(list(value.names)), "labels": _array(value.to_numpy())}
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return {field: plain(getattr(value, field)) for field in _released_fields(value)}


def _array(values):
    if values.size <= MOST_ENTRIES:
        return plain(values.tolist())
    entries = values.ravel()
    places = np.linspace(0, entries.size - 1, SAMPLED).astype(int)
    summary = {"shape": list(values.shape), "sample": plain(entries[places].tolist())}
    if values.dtype.kind in "fiub":
        weighted = entries * np.linspace(1, 2, entries.size)
        summary["sum"] = plain(weighted[np.isfinite(weighted)].sum())
    return summary


def _table(frame):
    if "problem" in frame:  # Whether there is one is held, and its wording is not.
        frame = frame.assign(problem=[isinstance(cause, str) and cause != "" for cause in frame["problem"]])
    # A missing text is None in pandas 2, and NaN in pandas 3.
    columns = {str(title): _array(column.where(column.notna(), np.nan).to_numpy()) for title, column in frame.items()}
    if frame.index.names == [None] and frame.index.equals(pd.RangeIndex(len(frame))):
        return {"columns": columns}
    return {"index": plain(frame.index), "columns": columns}


def _released_fields(value):
    if isinstance(value, mp.MatrixModel):
        return MODEL_FIELDS + (("U", "F", "C") if value.is_split else ())
    released = {attrgetter(name.removeprefix("mp."))(mp): name for name in interface.CLASSES}
    for kind in type(value).__mro__:
        if kind in released:
            return [field for field in interface.properties(released[kind]) if field not in NOT_HELD]
    raise TypeError(f"{type(value)} is not a class of the release.")


def assert_holds(found, recorded, where):
    """Everything in the record is in what was found, which may have more columns and fields."""
    if isinstance(recorded, dict):
        assert isinstance(found, dict), where
        assert [key for key in recorded if key not in found] == [], f"{where} has lost these"
        if where.endswith(".columns"):
            assert [key for key in found if key in recorded] == list(recorded), f"{where} have changed their order"
        for key, each in recorded.items():
            assert_holds(found[key], each, f"{where}.{key}")
    elif isinstance(recorded, list):
        assert isinstance(found, list), where
        assert len(found) == len(recorded), where
        for at, each in enumerate(recorded):
            assert_holds(found[at], each, f"{where}[{at}]")
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=RELATIVE, abs=ABSOLUTE), f"{where}: {found!r}, was {recorded!r}"
    else:
        assert found == recorded, f"{where}: {found!r}, was {recorded!r}"


def _require_the_release():
    def git(*arguments):
        return subprocess.check_output(["git", *arguments], cwd=Path(mp.__file__).parent, text=True)

    if not git("rev-parse", "HEAD").startswith(RELEASE) or git("status", "--porcelain", "."):
        raise SystemExit(f"The record is made only from an unchanged checkout of {RELEASE}.")


def main():
    _require_the_release()
    lines = []
    with tempfile.TemporaryDirectory() as cache:
        os.environ["MATPOP_CACHE"] = cache
        saved_models.write()
        for name in PROGRAM:
            text = json.dumps(result_of(name), ensure_ascii=False, allow_nan=False, separators=(",", ":"))
            lines.append(f"{json.dumps(name)}:{text}")
    RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
