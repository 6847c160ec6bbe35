"""The unit of time. It names what ages, steps and rates are in; nothing is ever converted."""

from matpop.errors import InputError

#: What a schedule or a model is in, unless it says otherwise.
USUAL_UNIT = "year"
#: The unit of a model whose step is not known.
STEP = "step"
_WORDS = ("second", "minute", "hour", "day", "week", "fortnight", "month", "season", "year", "decade", STEP)


def checked_unit(unit: object) -> str | None:
    """A common unit in the singular, and any other text as it is."""
    if unit is None:
        return None
    if not isinstance(unit, str) or not unit.strip():
        raise InputError(f"time_unit is {unit!r}; give a word, such as 'day' or 'year'.")
    word = unit.strip().lower().removesuffix("s")
    return word if word in _WORDS else unit.strip()


def plural(unit: str) -> str:
    return unit + "s" if unit in _WORDS else unit


def shared_unit(named: dict[str, str | None]) -> str | None:
    """The one unit among those that are stated. The keys name the inputs in the message."""
    stated = {unit: name for name, unit in reversed(named.items()) if unit is not None}
    if len(stated) > 1:
        found = [f"the {name} is in {plural(unit)}" for unit, name in reversed(stated.items())]
        raise InputError(f"The units of time differ: {' and '.join(found)}. matpop does not convert them.")
    return next(iter(stated), None)
