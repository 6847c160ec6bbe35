"""A life table and fertility that can make a model together, and the exposures behind them."""

from matpop import Fertility, InputError, LifeTable, Population, Schedules
from matpop.models.counts import scale_of


def both(found: Schedules) -> tuple[LifeTable, Fertility]:
    """The life table and the fertility, or a message that says which is lacking."""
    if found.life_table is None or found.fertility is None:
        lacking = [
            name for name, each in (("mortality", found.life_table), ("fertility", found.fertility)) if each is None
        ]
        raise InputError(
            f"The files give no {' and no '.join(lacking)}, and a model needs both. Add a file that has it, or say "
            f"what a column holds with --column. {' '.join(found.notes)}"
        )
    require_same_keys(found)
    return found.life_table, found.fertility


def require_same_keys(found: Schedules) -> None:
    """Refuse, say, one country's mortality beside the fertility of many, and name the option that mends it."""
    pair = {"mortality": found.life_table, "fertility": found.fertility}
    labels = {name: each.labels for name, each in pair.items() if each is not None and each.labels is not None}
    if len({index.nlevels for index in labels.values()}) > 1:
        fewer, more = sorted(labels, key=lambda name: labels[name].nlevels)
        extra = next(str(level) for level in labels[more].names if level not in labels[fewer].names)
        values = labels[more].get_level_values(extra).unique()
        raise InputError(
            f"The {more} is given for {len(values)} values of {extra}, and the {fewer} is not. Choose one, such as "
            f"--where {extra}={values[0]}."
        )


def at_risk(found: Schedules, kind: str) -> Population:
    """The time at risk, from the table of exposures or of population."""
    counts = found.tables[kind].fillna(0)
    scale = 1 if kind == "exposures" else scale_of(found.population)
    return Population(counts.iloc[0] if counts.index.names == [None] else counts, scale=scale)
