import librosa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from espemg.align import dtw


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 7), (9, 1), (40, 55)])
def test_paths_equal_librosas(rows, columns):
    rng = np.random.default_rng(rows)
    a, b = rng.normal(1000, 1, (rows, 12)), rng.normal(1000, 1, (columns, 12))
    np.testing.assert_allclose(dtw.distances(a, b), cdist(a, b), atol=1e-3)
    path = dtw.warp(dtw.distances(a, b))
    assert path.tolist() == librosa.sequence.dtw(C=cdist(a, b))[1][::-1].tolist()
    assert (len(dtw.durations(path)), dtw.durations(path).sum()) == (rows, columns)


def test_the_length_regulator_of_the_papers_figure():
    path = np.array([(0, 0), (1, 1), (1, 2), (2, 3), (3, 3), (3, 4)])
    assert dtw.durations(path).tolist() == [1, 2, 1, 1]
    assert dtw.partners(path, 0).tolist() == [0, 1, 3, 3]


@given(st.lists(st.floats(-0.5, 2.5), min_size=1, max_size=300))
def test_rounding_the_running_sum_never_drifts(predicted):
    whole = dtw.whole_durations(np.array(predicted))
    assert whole.min() >= 0
    assert whole.sum() >= 1
    assert np.abs(whole.cumsum() - np.maximum(predicted, 0).cumsum()).max() <= 1
