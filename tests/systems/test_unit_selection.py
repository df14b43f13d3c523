import itertools

import numpy as np
import pytest

from espemg.core.frames import overlap_add
from espemg.systems.base import Recording
from espemg.systems.unit_selection.joining import sharing, smooth, smoothing_weights
from espemg.systems.unit_selection.model import UnitSelection, UnitSettings
from espemg.systems.unit_selection.search import Database, Search, select_units


def database(lengths, rng):
    frames = sum(lengths)
    room = np.concatenate([np.arange(n, 0, -1, dtype=np.int32) for n in lengths])
    return Database(rng.normal(size=(frames, 3)).astype("f"), rng.normal(size=(frames, 2)).astype("f"), room)


def mean_distance(a, b):
    return np.linalg.norm(a - b, axis=1).mean() if len(a) else 0


@pytest.mark.parametrize(
    ("seed", "width", "shift", "weight"), [(0, 3, 1, 1.0), (1, 3, 2, 4.0), (2, 4, 4, 1.0), (3, 2, 1, 0.3)]
)
def test_with_the_beam_off_it_equals_brute_force(seed, width, shift, weight):
    rng = np.random.default_rng(seed)
    db, inputs = database([6, 2, 7], rng), rng.normal(size=(width + 3 * shift, 3)).astype("f")
    units = [n for start, end in ((0, 6), (6, 8), (8, 15)) for n in range(start, end - width + 1)]
    target = {
        (t, u): mean_distance(inputs[t * shift :][:width], db.sources[u : u + width]) for t in range(4) for u in units
    }
    join = {
        (a, b): mean_distance(db.targets[a + shift : a + width], db.targets[b : b + width - shift])
        for a in units
        for b in units
    }
    costs = {
        path: sum(target[step] for step in enumerate(path)) + weight * sum(map(join.get, itertools.pairwise(path)))
        for path in itertools.product(units, repeat=4)
    }
    chosen, cost = select_units(inputs, db, Search(width, shift, weight, 15, 15))
    assert tuple(chosen[:, 0]) == min(costs, key=costs.get)
    assert cost == pytest.approx(min(costs.values()), rel=1e-5)


def test_the_candidates_are_the_nearest_units_across_blocks():
    rng = np.random.default_rng(0)
    db, inputs = database([700] * 5, rng), rng.normal(size=(205, 3)).astype("f")
    chosen = select_units(inputs, db, Search(5, 2, 0.0, 4, 4))[0]
    windows = np.lib.stride_tricks.sliding_window_view(db.sources, 5, axis=0)
    for segment in (0, 95, 96, 100):
        costs = np.linalg.norm(windows - inputs[2 * segment :][:5].T, axis=1).mean(axis=1)
        assert chosen[segment].tolist() == np.argsort(np.where(db.room[:-4] >= 5, costs, np.inf))[:4].tolist()


def test_the_smoothing_of_equations_3_and_4():
    for steps in ([1], [1, 1], [2, 1, 2], [2, 1, 1, 2], [3, 2, 1, 2, 3]):
        weights = np.exp(-0.2 * np.array(steps))
        np.testing.assert_allclose(smoothing_weights(len(steps)), weights / weights.sum())
    shared = sharing(np.array([[10], [40]]), width=3, shift=2, frames=5)
    assert smooth(np.arange(50.0)[:, None], shared).ravel().tolist() == [10, 11, 26, 41, 42]


def test_consecutive_frames_are_spliced_without_a_trace():
    samples = np.random.default_rng(0).normal(size=2000)
    np.testing.assert_allclose(overlap_add(samples, np.arange(3, 9), 100)[50:-50], samples[350:850], atol=1e-6)


@pytest.mark.parametrize(("cost", "chosen"), [("euclidean", 0), ("cosine", 1)])
def test_the_cosine_cost_goes_by_the_angle_alone(cost, chosen):
    arrays = {
        "sources": np.array([[1, 0], [9, 9]], "f"),
        "acoustic": np.arange(2, dtype="f")[:, None] * np.ones(4, "f"),
    }
    settings = UnitSettings(lda_dimensions=None, unit_width=1, unit_shift=1, target_cost=cost)
    system = UnitSelection(settings, {}, arrays | {"room": np.ones(2, np.int32)})
    assert system.speak(Recording(np.ones((1, 2), "f")))[0, 0] == chosen
