import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from espemg.align.emg_flat_start import align_emg
from espemg.asr.mllr import apply_affine
from espemg.asr.shared_gaussians import LabelledTake, SharedGaussians, learnt_similarity, phonetic_similarity
from espemg.asr.topology import class_count
from espemg.systems.joint.session_models import fit_session_model, with_session_model

PHONES = ["SIL", "AA", "M", "N"]
SIMILARITY = phonetic_similarity(tuple(PHONES))


def take(seed, classes, size=20_000):
    rng, means = np.random.default_rng(seed), np.random.default_rng(0).normal(size=(class_count(PHONES), 3))
    labels = np.sort(rng.choice(classes, size))
    means[7:] = means[4:7]  # N looks like M
    return (means[labels] + rng.normal(0, 2, (size, 3))).astype("f"), labels


def test_with_much_data_it_is_linear_discriminant_analysis():
    frames, labels = take(1, 7, 100_000)
    ours = apply_affine(
        SharedGaussians([LabelledTake.of(frames, labels, 10, 0.1)], SIMILARITY, 0.2).affine(), frames[:50]
    )
    theirs = LinearDiscriminantAnalysis(priors=np.full(7, 1 / 7)).fit(frames, labels).decision_function(frames[:50])
    np.testing.assert_allclose(np.diff(ours[:, :7]), np.diff(theirs), rtol=0.2, atol=0.15)


def test_an_unseen_phone_borrows_from_its_like_and_a_take_can_be_left_out():
    seen, other = (LabelledTake.of(*take(seed, classes), 10, 0.1) for seed, classes in ((1, 7), (2, [1])))
    vowel, m, n = SharedGaussians([seen], SIMILARITY, 0.2).affine()[1:, :3].reshape(3, 3, 3).mean(axis=1)
    assert np.linalg.norm(n - m) < np.linalg.norm(n - vowel)
    shifted = other._replace(sums=other.sums + other.counts[:, None], frames=other.frames + 1)
    both = SharedGaussians([seen, shifted], SIMILARITY, 0.2)
    assert both.affine(without=shifted)[1, :3].sum() < both.affine()[1, :3].sum() - 0.3


@pytest.mark.parametrize(("takes", "works"), [(3, False), (10, True)])
def test_a_session_model_tells_what_the_network_cannot(takes, works):
    rng, phones = np.random.default_rng(0), np.repeat([0, 1, 2, 1], 30)
    states = np.column_stack([0 * phones, phones, 0 * phones, 0 * phones])
    made = [rng.normal(size=(120, 12)).astype("f") * 4.0 ** phones[:, None] for _ in range(takes + 1)]
    model = fit_session_model([(frames, states) for frames in made[1:]], 2, SIMILARITY)
    assert bool(model) == works
    if works:
        scores = with_session_model(np.zeros((120, 18), "f"), made[0], 2, model)
        assert (scores[:, [0, 1, 4]].argmax(axis=1) == phones).mean() > 0.9


def test_a_take_too_short_for_its_words_is_left_unaligned():
    rng, lexicon = np.random.default_rng(0), {"MA": [("M", "AA")], "NA": [("N", "AA")]}
    frames = [rng.normal(size=(n, 10)).astype("f") * [[1] * 5 + [0] * 5] for n in (40, 50, 3)]
    alignments = align_emg(frames, [("MA", "NA")] * 3, lexicon, PHONES)
    assert [alignment and [span[2] for span in alignment.words] for alignment in alignments] == [
        ["MA", "NA"],
        ["MA", "NA"],
        None,
    ]


def test_classes_are_as_alike_as_the_network_finds_them():
    embeddings = np.random.default_rng(0).normal(size=(10, 200))
    embeddings[7:] = embeddings[1:4]  # to this network, N looks like the vowel
    seen = LabelledTake.of(*take(1, 7), 10, 0.1)
    model = SharedGaussians([seen], learnt_similarity(tuple(PHONES), embeddings), 0.2)
    vowel, m, n = model.affine()[1:, :3].reshape(3, 9)
    assert np.linalg.norm(n - vowel) < np.linalg.norm(n - m)


def test_a_session_model_scores_the_neighbouring_phones_too():
    rng, phones = np.random.default_rng(0), np.repeat([1, 2, 1, 3] * 5, 8)
    states = np.column_stack([np.roll(phones, 8), phones, np.roll(phones, -8), 0 * phones])
    made = [rng.normal(size=(160, 12)).astype("f") * 4.0 ** phones[:, None] for _ in range(11)]
    model = fit_session_model([(frames, states) for frames in made[1:]], 2, SIMILARITY)
    scores = with_session_model(np.zeros((160, 18), "f"), made[0], 2, model)
    assert (scores[:, 11:14].argmax(axis=1) + 1 == states[:, 0]).mean() > 0.8
    assert (scores[:, 15:18].argmax(axis=1) + 1 == states[:, 2]).mean() > 0.8


def test_a_session_model_in_the_layout_of_0_2_0_scores_as_it_did():
    features = 2 * 9  # each channel's five time-domain features and four bands
    affine = np.zeros((10, 7 * features + 1), "f")
    affine[:, -1] = np.arange(10)
    stored = {
        "cmvn": np.array([[0] * features + [1], [1] * features + [0]]),
        "affine": affine,
        "trust": np.ones(1, "f"),
    }
    scores = with_session_model(np.ones((20, 18), "f"), np.random.default_rng(0).normal(size=(20, 12)), 2, stored)
    np.testing.assert_allclose(scores[5], 0.55 + 0.8 * np.r_[np.arange(10), np.zeros(8)], rtol=1e-6)


def test_a_flat_start_gives_no_phone_much_less_than_the_usual_length_unless_the_take_is_hurried():
    rng, lexicon = np.random.default_rng(0), {"MA": [("M", "AA")], "NA": [("N", "AA")]}
    frames = [rng.normal(size=(n, 10)).astype("f") for n in (96, 96, 96, 96, 26)]
    *usual, hurried = align_emg(frames, [("MA", "NA", "MA", "NA")] * 5, lexicon, PHONES)
    assert min(end - start for alignment in usual for start, end, _ in alignment.phones) >= 6
    assert len(hurried.phones) == 8
