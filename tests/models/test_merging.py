import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from tests.support import close, stage_parts


@given(stage_parts(), st.data())
def test_merging_keeps_growth_and_the_stable_structure(parts, data):
    model = mp.MatrixModel.from_parts(parts[0], parts[1] + 0.01)
    owners = np.array(data.draw(st.lists(st.integers(0, 2), min_size=len(model.stages), max_size=len(model.stages))))
    groups = [np.flatnonzero(owners == owner).tolist() for owner in dict.fromkeys(owners)]
    merged = mp.merge_stages(model, groups)
    close(merged.lambda_, model.lambda_, 1e-10)
    close(merged.stable_structure, [model.stable_structure[group].sum() for group in groups], 1e-9)
    close(merged.U + merged.F, merged.A)


def test_merging_keeps_the_open_class():
    merged = mp.merge_stages(mp.leslie_from_rates([0.5, 0.5, 0.5], [0, 2, 2]), {"adult": [1, 2]})
    assert merged.stages == ("0", "adult")
    close(merged.A, [[0, 2], [0.5, 0.5]])


def test_groups_that_cannot_be_merged():
    with pytest.raises(mp.InputError, match="'seed 2' is in two groups"):
        mp.merge_stages(mp.datasets.teasel(), [[0, 1], [1, 2]])
    with pytest.raises(mp.InputError, match="share the largest"):
        mp.merge_stages(mp.MatrixModel(np.eye(2)), [[0, 1]])
    with pytest.raises(mp.InputError, match="would change λ"):
        mp.merge_stages(mp.MatrixModel([[1, 0, 0], [0, 0, 9], [0, 0, 0]]), [[1, 2]])


def test_the_mean_model_keeps_the_parts_and_the_structure():
    years = [mp.leslie_from_rates([0.2, 0.4], [0, 1], step=2), mp.leslie_from_rates([0.6, 0.8], [0, 3], step=2)]
    mean = mp.mean_model(years, [1, 3])
    close(mean.A, [[0, 2.5], [0.5, 0.7]])
    assert (mean.classified_by, mean.step, mean.is_stack) == ("age", 2, False)
    mixed = mp.mean_model([years[0], mp.MatrixModel.from_parts(years[1].U, years[1].F, step=2)])
    close(mixed.F, [[0, 2], [0, 0]])
