"""All the edges from one patch to another, as one move."""

from itertools import permutations

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop.graph.edges import Edges
from matpop.graph.layouts.frames import Move
from matpop.models.record import ModelRecord

__all__ = ["moves_of", "suits_frames"]

_MOST_PATCHES, _MOST_STAGES, _MOST_LINES = 6, 12, 5


def suits_frames(model: ModelRecord) -> bool:
    """Whether the model has patches, and few enough to draw each as a row."""
    sizes = list(map(len, model.description.patch_positions.values()))
    return 0 < len(sizes) <= _MOST_PATCHES and max(sizes) <= _MOST_STAGES


@quiet
def moves_of(model: ModelRecord, edges: Edges, values: FloatArray, as_shares: bool, with_numbers: bool) -> list[Move]:
    """A move for each pair of patches, with the share of each stage that makes it, or else the sum of ``values``."""
    patches, names = list(model.description.patch_positions.values()), model.description.plain_stages
    moves = []
    for source, target in permutations(range(len(patches)), 2):
        chosen = np.isin(edges.sources, patches[source]) & np.isin(edges.targets, patches[target])
        if not chosen.any():
            continue
        arriving = np.unique(edges.targets[chosen])
        if as_shares:
            numbers = np.array([_share(model, patches, source, target, stage) for stage in arriving])
            value = float(np.nan_to_num(numbers).max())
        else:
            numbers = np.bincount(edges.targets[chosen], values[chosen])[arriving]
            value = float(numbers.sum())
        texts = [f"{number:.3g}" if with_numbers and np.isfinite(number) else "" for number in numbers]
        lines = [f"{names[stage]} {text}".strip() for stage, text in zip(arriving, texts, strict=True)]
        if len(arriving) == len(patches[target]) > 1 and (len(set(texts)) == 1 or not as_shares):
            total = texts[0] if as_shares or not with_numbers else f"{value:.3g}"
            lines = [f"all stages {total}".strip()]
        elif len(lines) > _MOST_LINES:
            lines = [f"{len(lines)} stages"]
        moves.append(Move(source, target, "\n".join(lines), value))
    return moves


def _share(model: ModelRecord, patches: list[IntArray], source: int, target: int, stage: int) -> float:
    """Of those from one patch who end the step alive in a stage, the share in another; NaN if there is no one share."""
    if len(set(map(len, patches))) > 1:
        return np.nan
    namesakes = np.array(patches)[:, patches[target].tolist().index(stage)]
    flows = model.operator.matrix()[0][np.ix_(namesakes, patches[source])]
    flows = flows[:, flows.any(axis=0)]
    shares = flows[target] / flows.sum(axis=0)
    return float(shares[0]) if len(shares) and np.ptp(shares) < 1e-9 else np.nan
