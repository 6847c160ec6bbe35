"""Choosing among the rows of a database, and showing whose they are."""

from typing import Any

import numpy as np
import pandas as pd

from matpop import Collection, InputError, MatrixModel
from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.io.tables.numerals import cell_text
from matpop.models.description import MISSING
from matpop.models.matrix_model import noted


def rows_of(collection: Collection, rows: list[int] | None, where: dict[str, Any]) -> Collection:
    """Those that ``--row`` and ``--where`` choose."""
    is_numbered = pd.api.types.is_integer_dtype(collection.labels)
    chosen = collection if not rows else collection.loc[rows] if is_numbered else collection[rows]
    for key, wanted in where.items():
        labels = chosen.labels.to_frame().set_axis([name or "member" for name in chosen.labels.names], axis=1)
        columns = {str(name).lower(): column for table in (labels, chosen.metadata) for name, column in table.items()}
        if key.lower() not in columns:
            raise InputError(f"The metadata have no column {key!r}.{suggestion(key, list(chosen.metadata.columns))}")
        texts = columns[key.lower()].map(cell_text)
        matches = texts.str.lower().isin([each.lower() for each in (wanted if isinstance(wanted, list) else [wanted])])
        if not matches.any():
            raise InputError(f"No matrix has the {key} {wanted!r}.{suggestion(wanted, texts.unique().tolist())}")
        chosen = chosen[matches]
    return chosen


def only_row(collection: Collection) -> MatrixModel:
    """The one matrix that was chosen from a database."""
    if len(collection) != 1:
        rows = listing(collection.labels, 4)
        raise InputError(
            f"This takes one matrix, and there are {len(collection):,} (rows {rows}). Choose one with --row."
        )
    model = collection[0]
    species = "".join(f" ({name})" for name in collection.metadata.get("SpeciesAccepted", []))
    if MISSING in model.flaws:
        raise InputError(f"Nothing can be computed for row {collection.labels[0]}: {MISSING}.")
    return noted(model, [*collection.notes, f"Row {collection.labels[0]}{species}.", *model.notes])


def with_species(frame: pd.DataFrame, collection: Collection) -> pd.DataFrame:
    """A collection's table, with the species in front where the database names it."""
    species = collection.metadata.filter(["SpeciesAccepted"]).rename(columns={"SpeciesAccepted": "species"})
    repeated = species.iloc[np.arange(len(species)).repeat(len(frame) // len(species))]
    return pd.concat([repeated.set_axis(frame.index), frame], axis=1)
