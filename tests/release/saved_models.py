"""The models that version 0.1.0 saved in ``files/``, each as CSV and as JSON."""

import io
from pathlib import Path

import pandas as pd

import matpop as mp
from tests.io import r_files

FILES = Path(__file__).with_name("files")
SUFFIXES = (".csv", ".json")

AWKWARD_STAGES = ("10", "2", 'seed "A" <5 cm', "$x_1", "=1+1", "größe, 'b'")
AWKWARD_U = [
    [0.1, 0, 0, 0, 0, 0],
    [1 / 3, 0.2, 0, 0, 0, 0],
    [0, 0.4, 0.3, 0.05, 0, 0],
    [0, 0, 0.5, 0.4, 0, 0],
    [0, 0, 0, 0.3, 0.5, 0],
    [0, 0, 0, 0, 0.25, 0.75],
]
AWKWARD_F = [[0, 0, 0, 1e-7, 2.5, 12], *[[0] * 6] * 5]
AWKWARD_C = [[0] * 6, [0, 0, 0, 0, 0.125, 0.2], *[[0] * 6] * 4]


def published():
    """A model whose A is not U + F + C."""
    row = r_files.row([[0, 0], [0.5, 0.5]], [[0, 2], [0, 0]], whole=[[0, 3], [0.5, 0.5]])
    content = r_files.database([row], [("young", "adult")], ProjectionInterval=("1",))
    return mp.read_compadre(io.BytesIO(content))[0]


def models():
    table = mp.LifeTable.from_lx([1, 0.5, 0.4, 0.2])
    pulse = mp.Fertility([0, 1, 2, 3], births="pulse")
    wide_table = mp.LifeTable.from_lx([1, 0.9, 0.8, 0.4], [0, 5, 10, 15], ax=[2.5] * 4)
    flow = mp.Fertility([0, 0.2, 0.1, 0], [0, 5, 10, 15])
    matrices = [[[0, 2], [0.5, 0.5]], [[0, 1], [0.5, 0.5]]]
    survival, births = [[[0, 0], [0.5, 0.5]]] * 2, [[[0, 2], [0, 0]], [[0, 1], [0, 0]]]
    sites = pd.MultiIndex.from_tuples([("north", 1990), ("south", 2000)], names=["site", "year"])
    return {
        "dense": mp.MatrixModel(matrices[0]),
        "clones": mp.MatrixModel.from_parts(AWKWARD_U, AWKWARD_F, AWKWARD_C, stages=AWKWARD_STAGES, step=0.5),
        "leslie_post": mp.leslie(table, pulse, census="post"),
        "leslie_pre": mp.leslie(table, pulse, census="pre"),
        "leslie_flow": mp.leslie(wide_table, flow),
        "years_left": mp.years_left_dual(mp.leslie_from_rates([0.5], [1, 4], step=2)),
        "stack_labelled": mp.MatrixModel.from_parts(survival, births, labels=pd.Index([1990, 2000], name="Year")),
        "stack_named": mp.MatrixModel(matrices, stages=["young", "adult"], labels=["wet", "=dry"]),
        "stack_unlabelled": mp.MatrixModel(matrices),
        "stack_multiindex": mp.MatrixModel.from_parts(survival, births, labels=sites, step=5),
        "published": published(),
    }


def write():
    for name, model in models().items():
        for suffix in SUFFIXES:
            mp.write_matrix(model, FILES / f"{name}{suffix}")
