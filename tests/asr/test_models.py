from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import entropy, multivariate_normal
from sklearn.mixture import GaussianMixture

from espemg.asr import mllr, trees
from espemg.asr.class_scores import ClassScorer, WithClasses
from espemg.asr.full_covariance import FullMixture
from espemg.asr.hmm import HmmModel, Stream, Take, TiedStates, phone_stream
from espemg.asr.mixtures import Bank, MixtureSettings, train_bank
from espemg.asr.topology import frame_states
from espemg.asr.trees import Question, Split, Tree
from espemg.data.phones import phone_classes
from espemg.formats.labels import Alignment, Span
from espemg.systems.joint.units import PhoneStates

PHONES = ["SIL", "AA", "M", "S"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_bank_scores_equal_scipys(rng):
    mixtures = [(rng.dirichlet(np.ones(n)), rng.normal(size=(n, 3)), rng.uniform(0.5, 2, (n, 3))) for n in (1, 3, 2, 3)]
    frames = rng.normal(size=(7, 3))
    expected = [
        logsumexp(
            [np.log(w) + multivariate_normal(m, np.diag(v)).logpdf(frames) for w, m, v in zip(*mixture, strict=True)],
            axis=0,
        )
        for mixture in mixtures
    ]
    np.testing.assert_allclose(Bank.of(mixtures).scores(frames), np.transpose(expected), atol=1e-4)


def test_merge_and_split_gives_gaussians_to_the_models_with_data(rng):
    frames = rng.normal(size=(460, 2))
    frames[:200, 0] += 12
    bank = train_bank(frames, np.repeat([0, 1], [400, 60]), 3, MixtureSettings(2, 50, 1.0))
    assert np.diff(bank.offsets).tolist() == [2, 1, 1]
    assert np.ptp(bank[0][1][:, 0]) > 8
    assert len(train_bank(frames[:230], np.zeros(230, int), 1, MixtureSettings(8, 100, 1.0)).weights) <= 2


def test_states_of_an_alignment():
    states = frame_states(Alignment((), (Span(1, 4, "M"), Span(4, 7, "AA"))), 8, PHONES)
    assert states.tolist() == [[0] * 4, *([0, 2, 1, n] for n in range(3)), *([2, 1, 0, n] for n in range(3)), [0] * 4]


@pytest.mark.parametrize(("column", "value", "share"), [(2, 2, 0), (trees.MODE, 2, 2 / 8)])
def test_the_tree_asks_about_what_changes_the_data(rng, column, value, share):
    contexts = np.array([[left, 1, right, 0, mode] for left in (2, 3) for right in (2, 3) for mode in (0, 2)])
    which = np.repeat(np.arange(8), 50)
    shifted = contexts[:, column] == value
    frames = rng.normal(0, 0.1, (400, 1)) + 10 * shifted[which, None]
    codebooks = Bank.of([(np.full(2, 0.5), np.array([[0.0], [10.0]]), np.ones((2, 1)))] * 7)
    classes = phone_classes(PHONES)
    start = trees.Tree.of_feature(PHONES, classes["vowel"])
    tree = trees.bundle(start, codebooks, frames, contexts, which, trees.questions(PHONES, classes, True), 8, 10)
    models = tree.classify(contexts)
    assert tree.splits[0].question.column == column
    assert tree.splits[0].gain == pytest.approx(400 * entropy([1, 1]), rel=1e-3)
    assert len(set(models[shifted])) == len(set(models[~shifted])) == 1
    assert len(set(models)) == 2
    assert tree.mode_dependent_share() == share


def test_mllr_recovers_a_known_transform(rng):
    means = rng.normal(0, 4, (10, 2))
    bank = Bank.of([(np.ones(1), mean[None], np.ones((1, 2))) for mean in means])
    model = HmmModel(PHONES, [phone_stream(PHONES)], [bank])
    states = np.column_stack(
        [np.zeros(9000), rng.integers(1, 4, 9000), np.zeros(9000), rng.integers(0, 3, 9000)]
    ).astype(int)
    clean = means[3 * states[:, 1] - 2 + states[:, 3]] + rng.normal(size=(9000, 2))
    transform = np.array([[0.6, 0.2, 1.0], [-0.1, 1.3, -2.0]])
    takes = [Take(mllr.apply_affine(transform, clean), (), states)]
    np.testing.assert_allclose(
        mllr.adapt_means(model, takes).banks[0].means, mllr.apply_affine(transform, means), atol=0.15
    )
    restored = mllr.apply_affine(mllr.feature_transform(model, takes), takes[0].frames)
    assert np.abs(restored - clean).mean() < 0.05


@pytest.mark.filterwarnings("ignore:Best performing initialization")
def test_an_em_step_equals_scikit_learns(rng):
    rows = (rng.normal(size=(600, 4)) @ rng.normal(size=(4, 4)) + 4 * rng.integers(0, 3, (600, 1))).astype(np.float32)
    start = FullMixture.seeded(rows, 3, rng)
    theirs = GaussianMixture(
        3,
        max_iter=1,
        reg_covar=1e-4,
        weights_init=start.weights,
        means_init=start.means,
        precisions_init=np.linalg.inv(start.covariances),
    ).fit(rows.astype(float))
    ours = start.improved(rows, prior=0)
    for mine, other in zip(ours, (theirs.weights_, theirs.means_, theirs.covariances_), strict=True):
        np.testing.assert_allclose(mine, other, atol=2e-3)


def test_conversion_of_a_worked_example():
    covariances = np.array([[[1, 0.5], [0.5, 1]], [[1, -0.5], [-0.5, 1]]])
    mixture = FullMixture(np.array([0.25, 0.75]), np.array([[-1.0, 0], [1, 10]]), covariances)
    # At 0 both components are as likely as their weights, and they predict 0.5 and 10.5.
    assert mixture.regress(np.zeros((1, 1), np.float32))[0, 0] == pytest.approx(0.25 * 0.5 + 0.75 * 10.5, abs=1e-4)


def test_bundled_states_give_the_same_class_scores_all_at_once_as_one_by_one():
    phones = ["SIL", *"ABCDEFG"]
    splits = [
        Split(2, Question("-1=AB", 0, [1, 2]), 1.0),
        Split(7, Question("+1=CDE", 2, [3, 4, 5]), 1.0),
        Split(2, Question("0=A", 1, [1]), 1.0),
    ]
    bundled = Tree(Tree.of_feature(phones, frozenset("ABC")).roots, splits)
    contexts = np.array([[1, 2, 3, 1, 0], [1, 2, 6, 1, 0], [4, 1, 3, 1, 0], [4, 2, 3, 1, 0], [1, 5, 3, 1, 0]])
    assert bundled.classify(contexts).tolist() == [8, 7, 9, 2, 5]
    tied = TiedStates(phones, [Stream("ABC", 0.5, bundled), phone_stream(phones, 0.5)])
    one_by_one = SimpleNamespace(phones=phones, has_context=True, hmm=tied.hmm)
    scores = np.random.default_rng(0).normal(size=(5, 10 + 22))
    np.testing.assert_array_equal(ClassScorer(tied)(scores), ClassScorer(one_by_one)(scores))


def test_a_class_scores_the_mean_likelihood_of_its_contexts():
    """Seven phones after silence give each context equally often."""
    units = PhoneStates(["SIL", *"ABCDEFG"], np.zeros(0), 1.0)
    scores = np.random.default_rng(0).normal(size=(5, sum(units.heads)))
    classes, left, right = np.split(np.exp(scores), np.cumsum(units.heads)[:2], axis=1)
    expected = classes * left.mean(axis=1, keepdims=True) * right.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(ClassScorer(units)(scores)[:, 1:], np.log(expected[:, 1:]), atol=1e-5)
    assert WithClasses(units).hmm(1, 2, 3)[0] == (4, 22 + 4, 44 + 1, 44 + 8 + 3)
