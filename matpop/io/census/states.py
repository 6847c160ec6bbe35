"""From the words and sizes in the records to stages."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop._base.checks import floats, suggestion
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.census.records import Records
from matpop.io.tables.numerals import cell_text, is_missing

#: States that are no stage: nothing is said; dead; not looked for; alive in a stage that is not known.
BLANK, GONE, NOT_SURVEYED, ALIVE = -1, -2, -3, -4
#: The sizes at which one stage ends and the next begins, or a dict from each stage to the largest size in it.
Breaks: TypeAlias = Sequence[float] | Mapping[str, float] | FloatArray
_MOST_COMPARED = 60
_WORDS = {
    **dict.fromkeys(["dead", "died", "death", "deceased"], GONE),
    **dict.fromkeys(
        ["missing", "unknown", "notsurveyed", "notcensused", "notchecked", "censored", "lost"], NOT_SURVEYED
    ),
    **dict.fromkeys(["alive", "live", "survived"], ALIVE),
    **dict.fromkeys(["missed", "notseen", "notfound", "absent"], BLANK),
}


class States(NamedTuple):
    names: list[str]
    #: For each record, a stage's position or another state: at its count, and at the next if its row says.
    now: IntArray
    then: IntArray
    #: Whether ``names`` are in an order that the user gave, or that of their sizes.
    is_ordered: bool
    #: Whether the user said that an empty cell marks the dead. It does so only where a fate was looked for.
    is_blank_dead: bool = False


def states_in(
    records: Records, stages: tuple[str, ...] | None, dead: object, breaks: Breaks | None, doubts: list[str]
) -> States:
    if breaks is None and records.now.columns.empty:
        raise InputError(
            f"The records have sizes ({records.heading('size')!r}) and no stages; give the breaks between stages."
        )
    if breaks is not None and "size" not in records.values:
        raise InputError("breaks needs a column of sizes; name it, as in columns={'rosettes': 'size'}.")
    classes = {} if breaks is None else _classes(breaks, stages)
    vocabulary = _Vocabulary(records, stages, dead, list(classes), doubts)
    now, then = (
        _state(words, records.values.get(size), classes, vocabulary, records, doubts)
        for words, size in [(records.now, "size"), (records.then, "next size")]
    )
    doubts += _rival_columns(records, vocabulary)
    if stages is not None:
        return States(list(stages), now, then, True, vocabulary.is_blank_dead)
    # A word may have given way to a size wherever it stood.
    is_used = np.isin(np.arange(len(vocabulary.names)), [*np.unique(now), *np.unique(then), *range(len(classes))])
    states = reordered(States(vocabulary.names, now, then, False, vocabulary.is_blank_dead), np.flatnonzero(is_used))
    doubts += _near_spellings(states, records)
    return states._replace(is_ordered=len(states.names) == len(classes))


def reordered(states: States, order: IntArray) -> States:
    """With these stages, in this order."""
    # The other states are negative, and so index from the end.
    codes = np.concatenate([np.zeros(len(states.names), dtype=np.intp), np.arange(ALIVE, 0)])
    codes[order] = np.arange(len(order))
    return states._replace(names=[states.names[at] for at in order], now=codes[states.now], then=codes[states.then])


def _classes(breaks: Breaks, stages: tuple[str, ...] | None) -> dict[str, float]:
    """The largest size of each stage."""
    limits = floats(list(breaks.values()) if isinstance(breaks, Mapping) else breaks, "breaks").ravel()
    if limits.size == 0 or not (np.diff(limits) > 0).all() or np.isnan(limits).any():
        raise InputError(f"breaks must be sizes in rising order, and it is {listing(limits.tolist(), 8)}.")
    names: Sequence[str]
    if isinstance(breaks, Mapping):
        names = list(map(str, breaks))
    elif stages is None:
        limits = np.append(limits[np.isfinite(limits)], np.inf)
        between = [f"{low:g} to {high:g}" for low, high in itertools.pairwise(limits[:-1])]
        names = [f"up to {limits[0]:g}", *between, f"over {limits[-2]:g}"]
    elif abs(len(limits) - len(stages)) == 1:
        names, limits = stages, limits[1:] if len(limits) > len(stages) else np.append(limits, np.inf)
    else:
        raise InputError(
            f"There are {len(limits)} breaks for {len(stages)} stages. Give the {len(stages) - 1} sizes between them, "
            "or a dict from each stage that goes by size to its largest size."
        )
    for name in [name for name in names if stages is not None and name not in stages][:1]:
        raise InputError(f"breaks names {name!r}, which is not among the stages.{suggestion(name, stages or ())}")
    return dict(zip(names, limits.tolist(), strict=True))


def _folded(text: str) -> str:
    return re.sub(r"[\s_]+|(?<=[^\W\d])-(?=[^\W\d])|\.$", "", unicodedata.normalize("NFKC", text).casefold())


def _mark(given: object) -> str:
    """A mark of the dead as a cell has it. R and pandas write an empty cell as NA or NaN."""
    text = "" if given is None else _folded(cell_text(float(given) if isinstance(given, int) else given))
    return "" if text in ("na", "nan", "<na>") else text


class _Vocabulary:
    """The state that each word stands for. ``names`` grows as stages are met, unless the user listed them."""

    def __init__(
        self, records: Records, stages: tuple[str, ...] | None, dead: object, sized: list[str], doubts: list[str]
    ) -> None:
        self.names, self.is_listed = list(stages or sized), stages is not None
        self._records, self._has_sizes = records, bool(sized)
        marks = dead if isinstance(dead, Iterable) and not isinstance(dead, str) else [dead]
        self._dead = set(map(_mark, marks))
        self.is_blank_dead = "" in self._dead
        self.dead_sizes = pd.to_numeric(pd.Series(list(self._dead)), errors="coerce").dropna().tolist()
        for name in [name for name in self.names if _folded(name) in self._dead][:1]:
            raise InputError(f"{name!r} marks the dead, and so is no stage; leave it out of stages.")
        columns = [each for words in (records.now, records.then) for _, each in words.items()]
        counts = pd.concat([each.value_counts(sort=False) for each in columns]).groupby(level=0, sort=False).sum()
        # The commonest spelling is met first, and names the stage.
        self.codes = {
            str(text): self._code(str(text), doubts)
            for text in counts.sort_values(ascending=False, kind="stable").index
        }

    def _rows(self, text: str) -> str:
        records = self._records
        return records.places.of(((records.now == text).any(axis=1) | (records.then == text).any(axis=1)).to_numpy())

    def _code(self, text: str, doubts: list[str]) -> int:
        folded = _folded(text)
        if text in self.names:
            return self.names.index(text)
        if folded and folded in self._dead:
            return GONE
        for at in [at for at, name in enumerate(self.names) if _folded(name) == folded][:1]:
            doubts.append(
                f"{text!r} ({self._rows(text)}) is taken as another spelling of the stage {self.names[at]!r}; if they "
                "differ, list both in stages."
            )
            return at
        if is_missing(text) or folded in _WORDS:
            return _WORDS.get(folded, BLANK)
        if self.is_listed and self._has_sizes:
            return ALIVE
        if self.is_listed:
            raise InputError(
                f"{text!r} ({self._rows(text)}) is not among the stages ({listing(self.names, 12)})."
                f"{suggestion(text, self.names)} If it marks the dead, pass dead={text!r}."
            )
        self.names.append(text)
        return len(self.names) - 1


def _state(
    words: pd.DataFrame,
    sizes: pd.Series | None,
    classes: dict[str, float],
    vocabulary: _Vocabulary,
    records: Records,
    doubts: list[str],
) -> IntArray:
    said = [each.map(vocabulary.codes).to_numpy(dtype=np.intp) for _, each in words.items()]
    if sizes is not None:
        by_size = _by_size(sizes.to_numpy(dtype=float), classes, vocabulary.names, records)
        said.append(np.where(sizes.isin(vocabulary.dead_sizes), GONE, BLANK))
        # Words come before sizes only where the user listed or flagged their stages.
        said.insert(len(said) if vocabulary.is_listed or records.has_flags else 0, by_size)
    state = np.full(len(records), BLANK)
    for codes in said:
        state = np.where((state == BLANK) | ((state == ALIVE) & (codes >= 0)), codes, state)
    for code in GONE, NOT_SURVEYED:
        state[np.any([np.zeros(len(state), dtype=bool), *(codes == code for codes in said)], axis=0)] = code
    if sizes is not None and (is_zero := (sizes.to_numpy() == 0) & (state == by_size)).any():
        doubts.append(
            f"A size of 0 ({records.places.of(is_zero)}) is taken as alive. If it marks the dead, pass dead=0."
        )
    return state


def _rival_columns(records: Records, vocabulary: _Vocabulary) -> list[str]:
    """Two columns that were both guessed to hold the stage, and disagree."""
    guessed = {each.name for _, header in records.tables for each in header.having("stage") if each.named is None}
    for first, second in itertools.combinations([name for name in records.now if name in guessed], 2):
        one, other = (records.now[name].map(vocabulary.codes).to_numpy() for name in (first, second))
        if (differs := (one >= 0) & (other >= 0) & (one != other)).any():
            return [
                f"{first!r} and {second!r} give different stages in {records.places.of(differs)}, and the first is "
                f"used. If the second is the stage one step later, pass columns={ {second: 'fate'} }; if it is "
                f"something else, columns={ {second: 'key'} }."
            ]
    return []


def _by_size(sizes: FloatArray, classes: dict[str, float], names: list[str], records: Records) -> IntArray:
    limits = list(classes.values())
    too_large: BoolArray = sizes > limits[-1]
    if too_large.any():
        raise InputError(
            f"A size of {sizes[too_large][0]:g} ({records.places.of(too_large)}) is above the last break, "
            f"{limits[-1]:g}."
        )
    codes = np.array([*map(names.index, classes), BLANK])
    return np.asarray(codes[np.searchsorted(limits, sizes)])


def _near_spellings(states: States, records: Records) -> list[str]:
    """Stages whose names are a slip apart."""
    found = []
    for (_, usual), (at, rare) in itertools.combinations(enumerate(states.names[:_MOST_COMPARED]), 2):
        first, second = _folded(usual), _folded(rare)
        changed = "".join(each[2:] for each in difflib.ndiff(first, second) if each[0] != " ")
        is_series = re.search(r"[\s_.-](\w|[ivx]+)$", usual, re.IGNORECASE) or re.search(r"[A-Z]$", usual[1:])
        is_slip = len(changed) == 1 or (len(changed) == 2 and len(first) == len(second))
        if is_slip and changed.isalpha() and max(len(first), len(second)) >= 4 and not is_series:
            rows = records.places.of((states.now == at) | (states.then == at))
            found.append(f"{rare!r} ({rows}) is kept as a stage, and may be another spelling of {usual!r}.")
    return found
