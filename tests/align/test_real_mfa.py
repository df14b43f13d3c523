"""The Montreal Forced Aligner itself: one `mfa train` on simulated speech, and `mfa align` with its model."""

import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import pytest

from espemg.align import mfa
from espemg.align.base import AlignJob, AlignSettings
from espemg.align.checks import boundary_agreement, find_faults
from espemg.align.mfa_config import training_config
from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.data.datadir import read_data_dir
from espemg.formats.labels import read_alignments
from espemg.formats.lexicon import read_lexicon

pytestmark = pytest.mark.long

# MFA's own rules would split or change each of these.
ODD_WORDS = ("U.S.", "AT&T", "ROCK'N'ROLL", "'TIS", "X-RAY", "你好", "İZ")


@pytest.fixture(scope="module")
def speech(corpus):
    """The corpus's audible utterances, in which some words are spelled as `ODD_WORDS`."""
    lexicon = read_lexicon(corpus / "lang" / "lexicon.txt")
    train, test = ([u for u in read_data_dir(corpus / name) if u.audio] for name in ("train", "test"))
    spellings = dict(zip(dict.fromkeys(word for u in train for word in u.words), ODD_WORDS, strict=False))

    def respelled(utterances):
        return [replace(u, text=" ".join(spellings.get(word, word) for word in u.words)) for u in utterances]

    truth = {
        key: replace(alignment, words=tuple(w._replace(label=spellings.get(w.label, w.label)) for w in alignment.words))
        for key, alignment in read_alignments(corpus / "labels").items()
    }
    lexicon = {spellings.get(word, word): entries for word, entries in lexicon.items()}
    return SimpleNamespace(train=respelled(train), test=respelled(test), lexicon=lexicon, truth=truth)


@pytest.fixture(scope="module")
def trained(mfa_programs, speech, tmp_path_factory):
    """With half the iterations of the default schedule, for time."""
    folder = tmp_path_factory.mktemp("mfa") / "my work, 语音"
    (stage,) = training_config({}, len(speech.train), (), folder)["training"]
    settings = AlignSettings(mfa_config={"training": [{"monophone": stage["monophone"] | {"num_iterations": 16}}]})
    job = AlignJob(speech.train, speech.train, speech.lexicon, settings, folder, threads=2)
    reports = []
    with progress.listening(lambda fraction: reports.append((fraction, progress.current_activity()))):
        alignments = mfa.align(job)
    return SimpleNamespace(job=job, alignments=alignments, reports=reports)


def assert_near_the_truth(job, alignments, truth):
    assert find_faults(job.wanted, alignments, job.lexicon) == {}
    close, total = boundary_agreement((alignments[u.id], truth[u.id]) for u in job.wanted)
    assert total == 2 * sum(len(u.words) for u in job.wanted)
    assert close >= 0.6 * total


def test_training_aligns_every_word_whole(trained, speech):
    assert_near_the_truth(trained.job, trained.alignments, speech.truth)


def test_training_reports_its_stages(trained):
    fractions, activities = zip(*trained.reports, strict=True)
    assert list(fractions) == sorted(fractions)
    assert len(set(fractions)) > 15
    assert 0.8 < fractions[-1] <= 1
    assert {"MFA: features", "MFA: monophone, iteration 1 of 16", "MFA: aligning"} <= set(activities)
    log = (trained.job.folder / "mfa/mfa.log").read_text()
    assert "Done!" in log
    assert "Skipped the following" not in log


def test_two_jobs_align_at_once_with_that_model(trained, speech, mfa_programs, tmp_path, monkeypatch):
    """One takes it from the earlier job, and meets a new phone. The other finds it by name, as a model of Chinese."""
    downloads = tmp_path / "MFA/pretrained_models/acoustic"
    downloads.mkdir(parents=True)
    with (
        zipfile.ZipFile(mfa.trained_model(trained.job.folder)) as source,
        zipfile.ZipFile(downloads / "model.zip", "w") as copy,
    ):
        for name in source.namelist():
            content = source.read(name)
            if name.endswith("meta.json"):
                content = json.dumps(json.loads(content) | {"language": "chinese"})
            copy.writestr(name, content)
    monkeypatch.setenv("MFA_ROOT_DIR", str(tmp_path / "MFA"))
    word = speech.test[0].words[2]
    first, _, *rest = speech.lexicon[word][0]
    later = replace(
        trained.job,
        wanted=speech.test,
        lexicon=speech.lexicon | {word: [(first, "NEW", *rest)]},
        folder=tmp_path / "later",
        earlier_folder=trained.job.folder,
    )
    (tmp_path / "link").symlink_to(mfa_programs / "mfa")
    settings = AlignSettings(mfa_command=str(tmp_path / "link"), mfa_model="model", mfa_config={"beam": 100})
    named = replace(trained.job, wanted=speech.test, settings=settings, folder=tmp_path / "MFA-work")
    with ThreadPoolExecutor(2) as pool:
        for job, alignments in zip((later, named), pool.map(mfa.align, (later, named)), strict=True):
            assert_near_the_truth(job, alignments, speech.truth)
            assert "Iteration" not in (job.folder / "mfa/mfa.log").read_text()
    assert [path.name for path in (tmp_path / "MFA").iterdir()] == ["pretrained_models"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (AlignSettings(mfa_model="no_such_model"), "model download acoustic"),
        (AlignSettings(mfa_config={"baem": 20, "beam": 20, "retri": 90}), "does not know the keys baem, retri"),
    ],
)
def test_a_missing_model_and_unknown_keys_are_explained(mfa_programs, speech, tmp_path, settings, message):
    with pytest.raises(EspemgError, match=message) as raised:
        mfa.align(AlignJob(speech.test, speech.test, speech.lexicon, settings, tmp_path))
    assert "Traceback" not in str(raised.value)
