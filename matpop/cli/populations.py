"""Choosing what ``matpop decompose`` compares: a run of years, two values of a key, the sexes, or two files."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from matpop import InputError, LifeTable, Schedules, align, measures
from matpop._base.members import label_text, listing
from matpop.cli.inputs import Inputs
from matpop.cli.pairs import both
from matpop.decomposition.cause_shares import rows_for
from matpop.io.causes import SEX, narrowed, read_causes
from matpop.io.matrices.reader import file_names
from matpop.io.schedules.headings import sex_label
from matpop.io.schedules.keys import YEAR, matching
from matpop.io.tables import Document


@dataclass(frozen=True)
class Compared:
    """Two or more populations, in order."""

    labels: pd.Index
    #: For each kind of schedule that is needed, one for each population.
    schedules: list[list[Any]]
    notes: list[str]
    #: The values of its keys that each population has.
    keys: list[dict[str, Any]]


def compared(
    inputs: Inputs, documents: list[Document], of: str, start: str | None, stop: str | None, direct: bool
) -> Compared:
    if start and stop and sex_label(start) and sex_label(stop):
        with_sexes = _sexes(inputs, documents, of, str(sex_label(start)), str(sex_label(stop)))
        if with_sexes:
            return with_sexes
    wholes = _each_alone(inputs, documents, of) if len(documents) == 2 and not (start or stop) else []
    if not wholes:
        found = _read(inputs, documents)
        named = _by_name(inputs, documents, of, found, start, stop) if start and stop else None
        return named or _along_key(found, of, start, stop, direct)
    with suppress(InputError):  # Files of different years are one series.
        series = _along_key(_read(inputs, documents), of, None, None, direct)
        if series.labels.name == YEAR:
            return series
    return _pair(wholes, of, pd.Index(file_names(documents), name="file"))


def _read(inputs: Inputs, documents: list[Document]) -> Schedules:
    found = inputs.read_documents(documents) if documents else inputs.read()
    if not isinstance(found, Schedules):
        raise InputError(
            "decompose needs schedules for two or more years, and this is a matrix. See matpop sensitivity."
        )
    return found


def _needed(found: Schedules, of: str) -> list[Any]:
    stacks = list(align(*both(found))) if of == "r" else [getattr(found, measures.available()[of].of)]
    if stacks[0] is None:
        raise InputError(
            f"The files give no {measures.available()[of].of.replace('_', ' ')}, which {of} is a measure of."
        )
    return stacks


def _each_alone(inputs: Inputs, documents: list[Document], of: str) -> list[Schedules]:
    """What each of two files holds, if each has all that a population needs: of the same sex, where both have one."""
    held: list[dict[str, Schedules]] = [{}, {}]
    for sex in [inputs.sex] if inputs.sex else ["female", "male", "total"]:
        for document, by_sex in zip(documents, held, strict=True):
            with suppress(InputError):
                found = _read(replace(inputs, sex=sex), [document])
                _needed(found, of)
                by_sex[sex] = found
        if all(sex in by_sex for by_sex in held):
            return [by_sex[sex] for by_sex in held]
    return [next(iter(by_sex.values())) for by_sex in held] if all(held) else []


def _by_name(inputs: Inputs, documents: list[Document], of: str, found: Schedules, *names: str) -> Compared | None:
    """Two places by name, in files such as the UN's whose labels are their codes."""
    labels = _needed(found, of)[0].labels
    if labels is None or names[0] == names[1] or any(name[:1].isdigit() for name in names):
        return None
    if matching(labels.get_level_values(_level_with(labels, names[0])).tolist(), names[0], years=False):
        return None
    for key in "name", "country":
        try:
            places = [_read(replace(inputs, where=[*(inputs.where or []), f"{key}={at}"]), documents) for at in names]
        except InputError:
            continue
        return _pair(places, of, pd.Index(names, name=key))
    return None


def _sexes(inputs: Inputs, documents: list[Document], of: str, *sexes: str) -> Compared | None:
    """None if the reader leaves the sexes as labels, as it does for any other key."""
    if inputs.sex:
        raise InputError("--from and --to name the sexes; leave --sex out.")
    if sexes[0] == sexes[1]:
        raise InputError(f"--from and --to are both {sexes[0]}, so nothing changes.")
    found = [_read(replace(inputs, sex=sex), documents) for sex in sexes]
    first, second = (_needed(each, of)[0] for each in found)
    if first.labels is not None and any(sex_label(str(label)) for label in first.labels):
        return None
    if first.to_frame().equals(second.to_frame()):
        raise InputError(f"The files give the same rates for {sexes[0]} and {sexes[1]}; add one with the other sex.")
    pair = _pair(found, of, pd.Index(sexes, name=SEX))
    return replace(pair, notes=[note for note in pair.notes if not note.startswith("Sex:")])


def _pair(found: list[Schedules], of: str, labels: pd.Index) -> Compared:
    """Two populations that were read apart."""
    singles, keys = [], []
    for each, label in zip(found, labels, strict=True):
        stacks = _needed(each, of)
        own = stacks[0].labels
        if own is not None:
            _require_one_value(own, list(range(own.nlevels)))
        singles.append([stack[0] if stack.is_stack else stack for stack in stacks])
        keys.append(({} if own is None else _keys(own, 0)) | {str(labels.name): label})
    schedules = [list(pair) for pair in zip(*singles, strict=True)]
    notes = list(dict.fromkeys(note for each in found for note in each.notes))
    first, second = schedules[0]
    if isinstance(first, LifeTable) and not np.array_equal(first.ages, second.ages):
        shared = np.intersect1d(first.ages, second.ages)
        if len(shared) < 2:
            raise InputError("The two life tables have no age classes in common, so they cannot be compared by age.")
        schedules[0] = [first.regroup(shared), second.regroup(shared)]
        notes.append(f"The life tables are regrouped to the {len(shared)} ages that both have, up to {shared[-1]:g}.")
    return Compared(labels, schedules, notes, keys)


def _keys(labels: pd.Index, row: int) -> dict[str, Any]:
    return {str(name): labels.get_level_values(at)[row] for at, name in enumerate(labels.names)}


def _require_one_value(labels: pd.Index, levels: list[int]) -> None:
    for values in map(labels.get_level_values, levels):
        if values.nunique() > 1:
            option = f"--year {values[-1]}" if values.name == YEAR else f"--where {values.name}={values[0]}"
            raise InputError(f"The schedules are given for each {values.name}. Choose one, such as {option}.")


def _along_key(found: Schedules, of: str, start: str | None, stop: str | None, direct: bool) -> Compared:
    stacks = _needed(found, of)
    every = stacks[0].labels
    if every is None or len(every) < 2:
        raise InputError(
            "decompose needs schedules for two or more years, and there is one. It also compares two files, or the "
            "two sexes or values of a key that --from and --to name."
        )
    level = _level_with(every, start or stop)
    _require_one_value(every, [other for other in range(every.nlevels) if other != level])
    labels = every.get_level_values(level)
    rows = _rows(labels, start, stop, direct)
    schedules = [list(stack[rows]) for stack in stacks]
    return Compared(labels[rows], schedules, list(found.notes), [_keys(every, row) for row in rows])


def _level_with(labels: pd.Index, wanted: str | None) -> int:
    """The key that has this value; by default, the last that varies."""
    levels = {level: labels.get_level_values(level).unique() for level in range(labels.nlevels)}
    varying = [level for level, values in levels.items() if len(values) > 1] or [0]
    holding = [level for level in varying if wanted and matching(levels[level].tolist(), wanted, years=True)]
    return (holding or varying)[-1]


def _rows(labels: pd.Index, start: str | None, stop: str | None, direct: bool) -> list[int]:
    ends = []
    for flag, wanted, default in ("--from", start, 0), ("--to", stop, len(labels) - 1):
        rows = [default] if wanted is None else matching(labels.tolist(), wanted, years=True)
        if not rows:
            raise InputError(f"{flag} is {wanted}, which is not among {listing(labels)}.")
        ends.append(rows[0])
    if ends[0] == ends[1]:
        raise InputError(f"--from and --to are both {label_text(labels[ends[0]])}, so nothing changes.")
    way = 1 if ends[1] > ends[0] else -1
    return ends if direct or labels.name != YEAR else list(range(ends[0], ends[1] + way, way))


def _with_key(deaths: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    """The causes, with the key that holds all of these labels named as they are."""
    for name in deaths.index.names[:-1] if labels.name not in deaths.index.names else []:
        values = deaths.index.get_level_values(str(name)).unique().tolist()
        if all(matching(values, label, years=False) for label in labels):
            return deaths.rename_axis(index={str(name): str(labels.name)})
    return deaths


def causes_of(populations: Compared, paths: list[Path], inputs: Inputs) -> list[pd.DataFrame]:
    """Each population's deaths by age and cause, from one file or from one each."""
    count, key = len(populations.labels), str(populations.labels.name)
    if len(paths) not in (1, count):
        raise InputError(f"--causes is given {len(paths)} times for {count} populations; give it once, or for each.")
    files = [(path.name, read_causes(path)) for path in paths]
    files = [(name, _with_key(deaths, populations.labels)) for name, deaths in files]
    chosen = {SEX: inputs.sex or "female"} | inputs.selection
    found = []
    for (name, deaths), keys, label in zip(
        files * (count // len(files)), populations.keys, populations.labels, strict=True
    ):
        levels = [str(level).casefold() for level in deaths.index.names]
        if len(files) == 1 and key.casefold() not in levels:
            raise InputError(f"{name} has no column {key!r} to tell the populations apart; give --causes for each.")
        if key == "file" and not inputs.sex and SEX.casefold() in levels:
            if deaths.index.get_level_values(SEX).nunique() > 1:
                raise InputError(f"{name} has causes for each sex; choose one with --sex.")
            deaths = deaths.droplevel(SEX)
        try:
            found.append(rows_for(narrowed(deaths, chosen | keys, name), label))
        except InputError as error:
            remedy = " Choose years that it has with --from, --to and --direct." * (key == YEAR)
            raise InputError(f"{error}{remedy}") from None
    return found
