"""Telling the columns of a life table apart by their numbers, which determine one another."""

from typing import NamedTuple

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.io.schedules.evidence import Columns, Measured, Reading, weigh
from matpop.io.schedules.redundancy import ax_estimates, sums_from

# In units of evidence: what joins a column to a table, and what puts one reading ahead of another.
_ENOUGH, _MARGIN = 8.0, 3.0
# What a heading, or a custom such as a round radix, is worth: enough to settle a tie and no more.
_CUSTOM = 4.0
_FEWEST_AGES = 4
_SYMBOLS = {"death_rate": "mx"}


class Identified(NamedTuple):
    #: ``"death_rate"``, ``"qx"``, ``"px"``, ``"lx"``, ``"dx"``, ``"Lx"``, ``"Tx"``, ``"ex"`` or ``"ax"``.
    meaning: str
    #: What a rate or a chance must be divided by, such as 1,000; None if nothing.
    scale: float | None
    #: The evidence, as a clause: ``"equals dx / lx"``.
    why: str


class _Table(NamedTuple):
    evidence: float
    anchor: Reading
    #: By row, the anchor's too.
    readings: dict[int, Reading]
    #: Rows that belong to the table, but could be more than one thing in it.
    unsure: set[int]


@quiet
def identify(ages: FloatArray, columns: dict[int, FloatArray], hints: dict[int, str]) -> list[dict[int, Identified]]:
    """The life tables among some columns: for each, what the columns that belong to it hold.

    ``columns`` has one member's values at ``ages``, with NaN for gaps, and ``hints`` what the headings suggest.
    Columns that the numbers do not decide are left out.
    """
    keys = [key for key, values in columns.items() if np.isfinite(values).sum() >= _FEWEST_AGES]
    if len(keys) < 2 or not (np.diff(ages) > 0).all():
        return []
    numbers = Columns(ages, np.array([columns[key] for key in keys], dtype=float))
    anchors, readings, evidence = numbers.evidence()
    hinted = [
        {"mx": "death_rate", "nx": "lx", "deaths": "dx"}.get(hint, hint)
        for hint in map(hints.get, keys, [""] * len(keys))
    ]
    customs = {each: _custom(each, numbers, hinted[each.row]) for each in readings}
    links: dict[Reading, list[tuple[float, Reading]]] = {}
    for first, second in np.argwhere(evidence >= _ENOUGH).tolist():
        anchor, other = anchors[first], readings[second]
        if anchor.row != other.row and anchor.meaning != other.meaning:
            links.setdefault(anchor, []).append((float(evidence[first, second]) + customs[other], other))
    _drop_sums(links, numbers, customs)

    found: list[dict[int, Identified]] = []
    taken: set[int] = set()
    while tables := [
        table for anchor in links if (table := _table_around(anchor, links[anchor], customs[anchor], taken))
    ]:
        best = max(tables, key=lambda table: table.evidence)
        taken |= set(best.readings)
        decided = _with_rates_told_from_chances(numbers, _undisputed(best, tables), hinted)
        # Without the column that ties them to a radix, Lx and Tx would give a wrong table.
        if any(each.meaning not in ("Lx", "Tx") for each in decided):
            decided += _ax_among(numbers, decided, taken)
            taken |= {each.row for each in decided}
            found.append({keys[each.row]: _described(each, best) for each in sorted(decided)})
    return sorted(found, key=min)


def _custom(reading: Reading, numbers: Columns, hint: str) -> float:
    """What speaks for a reading besides the other columns."""
    values = numbers.printed.value[reading.row]
    customary = (
        (reading.meaning == "lx" and values[0] > 0 and np.log10(values[0]) % 1 == 0)
        or (reading.meaning == "qx" and values[-1] == reading.scale)
        or (reading.meaning == "px" and values[-1] == 0)
    )
    return _CUSTOM * (bool(customary) + (hint == reading.meaning))


def _drop_sums(
    links: dict[Reading, list[tuple[float, Reading]]], numbers: Columns, customs: dict[Reading, float]
) -> None:
    """Tx falls by Lx just as lx falls by dx, so that identity proves nothing if the steps could be Lx."""
    for anchor, others in links.items():
        if anchor.meaning == "lx" and not customs[anchor]:
            others[:] = [
                (weight, other)
                for weight, other in others
                if other.meaning != "dx" or customs[other] or Reading(other.row, "Lx") not in customs
            ]


def _table_around(anchor: Reading, links: list[tuple[float, Reading]], custom: float, taken: set[int]) -> _Table | None:
    """The best column for each meaning, among those that agree with the anchor."""
    if anchor.row in taken:
        return None
    readings, weights, unsure = {anchor.row: anchor}, {anchor.row: custom}, set()
    meanings = {anchor.meaning}
    # Of two columns that fit equally, the nearer is more likely to be of the same table.
    for weight, other in sorted(links, key=lambda link: (-round(link[0]), abs(link[1].row - anchor.row))):
        if other.row in taken or other.meaning in meanings:
            continue
        if other.row not in readings:
            readings[other.row], weights[other.row] = other, weight
            meanings.add(other.meaning)
        elif weight > weights[other.row] - _MARGIN:
            unsure.add(other.row)
    return _Table(sum(weights.values()), anchor, readings, unsure) if len(readings) > 1 else None


def _undisputed(best: _Table, tables: list[_Table]) -> list[Reading]:
    """The readings of the best table that no table with about as much evidence contradicts."""
    rivals = [table for table in tables if table.evidence > best.evidence - _MARGIN]
    return [
        reading
        for row, reading in best.readings.items()
        if row not in best.unsure and all(rival.readings.get(row, reading) == reading for rival in rivals)
    ]


def _with_rates_told_from_chances(numbers: Columns, table: list[Reading], hinted: list[str]) -> list[Reading]:
    """From one class to the next, dx fits mx nearly as well as it fits qx. The deaths still to come tell which."""
    by_meaning = {each.meaning: each for each in table}
    if set(by_meaning) != {"qx", "dx"} or hinted[by_meaning["qx"].row] == "qx":
        return table
    doubted, deaths = by_meaning["qx"], numbers.scaled([by_meaning["dx"]]).value
    qx, values = (deaths / sums_from(deaths))[0, :-1], numbers.scaled([doubted]).value[0, :-1]
    telling = (qx > 0.05) & (qx < 0.4)
    as_chances, as_rates = (np.abs(values - each)[telling].sum() for each in (qx, -np.log1p(-qx) / numbers.widths))
    return [doubted._replace(meaning="death_rate"), by_meaning["dx"]] if as_rates < as_chances / 2 else table


def _ax_among(numbers: Columns, table: list[Reading], taken: set[int]) -> list[Reading]:
    """The column, if any, that holds the ax which the table's other columns imply, in time or as a share."""
    values, widths = numbers.printed.value[:, :-1], numbers.widths
    within = ~((values < 0) | (values > np.maximum(widths, 1))).any(axis=1)
    rows = [row for row in np.flatnonzero(within).tolist() if row not in taken]
    by_meaning = {each.meaning: each for each in table}
    witness = next((by_meaning[name] for name in ("qx", "lx", "px") if name in by_meaning), None)
    if not rows or witness is None:
        return []
    printed = {_symbol(each): numbers.scaled([each]) for each in table}
    implied = ax_estimates(*numbers.chances([witness]), widths, printed)
    if not implied:
        return []
    expected = Measured(*(np.vstack(each) for each in zip(*implied, strict=True)))
    value, error = numbers.printed.at(rows, slice(-1))
    # A column of halves is exact, though it has one digit.
    error = np.minimum(error, 0.06)
    either = Measured(np.vstack([value, value * widths]), np.vstack([error, error * widths]))
    evidence = weigh(expected, either, np.broadcast_to(widths, expected.value.shape)).max(axis=0)
    return [Reading(rows[int(evidence.argmax()) % len(rows)], "ax")] if evidence.max() >= _ENOUGH else []


def _symbol(reading: Reading) -> str:
    return _SYMBOLS.get(reading.meaning, reading.meaning)


def _described(reading: Reading, table: _Table) -> Identified:
    others = [_symbol(each) for each in table.readings.values() if each != reading]
    why = f"agrees as {_symbol(reading)} with the table's {', '.join(others)}"
    return Identified(reading.meaning, None if reading.scale == 1 else reading.scale, why)
