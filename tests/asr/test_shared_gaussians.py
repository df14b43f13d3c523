import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from espemg.align.emg_flat_start import align_emg
from espemg.asr.mllr import apply_affine
from espemg.asr.shared_gaussians import LabelledTake, SharedGaussians
from espemg.asr.topology import class_count
from espemg.systems.joint.session_models import fit_session_model, with_session_model

PHONES = ["SIL", "AA", "M", "N"]


def take(seed, classes, size=20_000):
    rng, means = np.random.default_rng(seed), np.random.default_rng(0).normal(size=(class_count(PHONES), 3))
    labels = np.sort(rng.choice(classes, size))
    means[7:] = means[4:7]  # N looks like M
    return (means[labels] + rng.normal(0, 2, (size, 3))).astype("f"), labels


def test_with_much_data_it_is_linear_discriminant_analysis():
    frames, labels = take(1, 7, 100_000)
    ours = apply_affine(SharedGaussians([LabelledTake.of(frames, labels, PHONES, 0.1)], PHONES).affine(), frames[:50])
    theirs = LinearDiscriminantAnalysis(priors=np.full(7, 1 / 7)).fit(frames, labels).decision_function(frames[:50])
    np.testing.assert_allclose(np.diff(ours[:, :7]), np.diff(theirs), rtol=0.2, atol=0.15)


def test_an_unseen_phone_borrows_from_its_like_and_a_take_can_be_left_out():
    seen, other = (LabelledTake.of(*take(seed, classes), PHONES, 0.1) for seed, classes in ((1, 7), (2, [1])))
    vowel, m, n = SharedGaussians([seen], PHONES).affine()[1:, :3].reshape(3, 3, 3).mean(axis=1)
    assert np.linalg.norm(n - m) < np.linalg.norm(n - vowel)
    shifted = other._replace(sums=other.sums + other.counts[:, None], frames=other.frames + 1)
    both = SharedGaussians([seen, shifted], PHONES)
    assert both.affine(without=shifted)[1, :3].sum() < both.affine()[1, :3].sum() - 0.3


@pytest.mark.parametrize(("takes", "works"), [(3, False), (10, True)])
def test_a_session_model_tells_what_the_network_cannot(takes, works):
    rng, phones = np.random.default_rng(0), np.repeat([0, 1, 2, 1], 30)
    states = np.column_stack([0 * phones, phones, 0 * phones, 0 * phones])
    made = [rng.normal(size=(120, 12)).astype("f") * 4.0 ** phones[:, None] for _ in range(takes + 1)]
    model = fit_session_model([(frames, states) for frames in made[1:]], 2, PHONES)
    assert bool(model) == works
    if works:
        scores = with_session_model(np.zeros((120, 18), "f"), made[0], 2, model)
        assert (scores[:, [0, 1, 4]].argmax(axis=1) == phones).mean() > 0.9


def test_a_take_too_short_for_its_words_is_left_unaligned():
    rng, lexicon = np.random.default_rng(0), {"MA": [("M", "AA")], "NA": [("N", "AA")]}
    frames = [rng.normal(size=(n, 10)).astype("f") * [[1] * 5 + [0] * 5] for n in (40, 50, 3)]
    found = align_emg(frames, [("MA", "NA")] * 3, lexicon, PHONES)
    assert [own and [span[2] for span in own.words] for own in found] == [["MA", "NA"], ["MA", "NA"], None]
