"""An example of a package that adds a measure to matpop."""

from matpop import measures


@measures.register(of="life_table", kind="pace", unit="time", citation="Wilmoth & Horiuchi 1999")
def interquartile_range(table):
    """The span of ages in which the middle half of deaths fall."""
    return measures.age_at_death_quantile(table, 0.75) - measures.age_at_death_quantile(table, 0.25)
