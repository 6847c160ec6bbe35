"""A simulated census."""

from __future__ import annotations

from importlib import resources

from matpop.io.census.assembly import Options
from matpop.io.census.reader import census_in
from matpop.io.tables import Document
from matpop.models import Census

__all__ = ["simulated_records"]


def simulated_records() -> Document:
    text = (resources.files("matpop.datasets") / "data" / "simulated_census.csv").read_text(encoding="utf-8")
    return Document("simulated_census.csv", text, notes=["These records are simulated, and describe no real plant."])


def simulated_census() -> Census:
    """An imaginary plant at two sites, counted each year from 2018 to 2022. **The records are simulated.**

    Each row has a plant's site, year, stage and fruits. They were drawn from one matrix, whose λ is 0.987.

    Examples
    --------
    >>> mp.datasets.simulated_census().stages
    ('seedling', 'juvenile', 'adult')
    """
    return census_in([simulated_records()], Options(), None, None, {})
