"""HMMs of whole words, against a worked example and SciPy."""

import numpy as np
from scipy.stats import multivariate_normal

from espemg.asr.graph import sentence
from espemg.asr.whole_words import StateGaussians, UnitTake, train_units

SHAPES = {"AB": [1, 2], "BA": [2, 1], "C": [3]}  # the feature that is raised in each part of a word


def take(units, rng):
    """With the number of the word in each frame, or -1."""
    raised, words = [0] * rng.integers(20, 60), []
    words += [-1] * len(raised)
    for number, unit in enumerate(units):
        for feature in SHAPES[unit]:
            length = rng.integers(20, 35)
            raised += [feature] * length
            words += [number] * length
    raised, words = np.array(raised + [0] * 30), np.array(words + [-1] * 30)
    frames = 3 * np.eye(4)[raised][:, 1:] + rng.normal(size=(len(raised), 3))
    return UnitTake(frames.astype(np.float32), frames.sum(axis=1), units), words


def test_words_are_found_in_sentences_from_a_flat_start():
    rng = np.random.default_rng(0)
    sentences = [("AB", "C"), ("C", "BA"), ("BA", "C", "AB"), ("AB",), ("C", "AB")]
    topology, gaussians = train_units([take(units, rng)[0] for units in sentences * 6], 70, np.zeros((3, 3)))
    new, truth = take(("C", "BA", "C"), rng)
    graph = sentence(new.units, topology.lexicon, topology)
    words = graph.word[gaussians.align(new.frames, graph)]
    # The stacked context reaches 20 frames, and so an edge may be that far off.
    for number in range(3):
        edges = [np.flatnonzero(labels == number)[[0, -1]] for labels in (words, truth)]
        assert np.abs(edges[0] - edges[1]).max() <= 20
    assert topology.spell({"NEVER HEARD": []}) == {"NEVER HEARD": [()]}


def test_the_scores_are_gaussian_log_likelihoods():
    rng = np.random.default_rng(0)
    frames = rng.normal(size=(5, 2))
    present_frame = np.zeros((2, 14))
    present_frame[:, 6:8] = np.eye(2)
    gaussians = StateGaussians(present_frame, rng.normal(size=(3, 2)), rng.uniform(0.5, 2, (3, 2)))
    expected = [
        multivariate_normal(*pair).logpdf(frames) for pair in zip(gaussians.means, gaussians.variances, strict=True)
    ]
    np.testing.assert_allclose(gaussians.scores(frames) - np.log(2 * np.pi), np.transpose(expected))
