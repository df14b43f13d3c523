import shutil

import numpy as np
import pytest
from helpers import TINY_DNN, recipe, results, write_conf

from espemg.data.datadir import read_data_dir
from espemg.formats.labels import read_alignments
from espemg.formats.lexicon import read_lexicon
from espemg.formats.signals import Signal, write_audio

SENTENCES = ["A", "AN", "A AN", "AN A"]
QUICK = {"protocol": {"refit": False}, "model": {"streams": ["voiced", "nasal", "front"]}}


@pytest.fixture
def miniature(tmp_path):
    """The corpus's layout with noise for signals: utterances 0-3 are audible, 4-7 silent, and 3 and 7 test."""
    root, rng = tmp_path / "download" / "EMG-UKA-Trial-Corpus", np.random.default_rng(0)
    files = {
        "Supplementary/dictionary.full": "{A}   {{AX WB}}\n{AN}   {{AE WB} {N WB}}\n",
        "Supplementary/dictionary.test": "{$} { { SIL WB}}\n{A} { { AX WB}}\n{A(2)} { { EY WB}}\n",
        "Subsets/train.whispered": "emg_001-002: \n",
    }
    for name, numbers in {
        "train.audible": "012",
        "test.audible": "3",
        "train.silent": "456",
        "test.silent": "7",
    }.items():
        files[f"Subsets/{name}"] = "emg_001-002: " + " ".join(f"emg_001-002-000{n}" for n in numbers) + "\n"
    for n in range(8):
        files[f"Transcripts/001/002/transcript_001_002_000{n}.txt"] = SENTENCES[n % 4] + "\n"
        files[f"offset/001/002/offset_001_002_000{n}.txt"] = "3200 19200\n150 750\n"
        files[f"emg/001/002/e07_001_002_000{n}.adc"] = rng.integers(-999, 999, (760, 7)).astype("<i2").tobytes()
        write_audio(root / f"audio/001/002/a_001_002_000{n}.wav", Signal(rng.normal(0, 0.1, 20000), 16000))
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return root


@pytest.mark.parametrize("form", ["folder", "parent", "zip", "gztar"])
def test_preparation(miniature, tmp_path, form):
    source = {"folder": miniature, "parent": miniature.parent}.get(form)
    source = source or shutil.make_archive(tmp_path / "corpus", form, miniature.parent)
    recipe("emg_uka", "--corpus", source, "--work-dir", tmp_path / "w", "--stop-stage", 0)
    audible, silent = read_data_dir(tmp_path / "w/data/test")
    assert (audible.id, audible.speaker, audible.session, audible.text) == ("001-002-0003", "001", "001-002", "AN A")
    assert (silent.mode, silent.audio, silent.parallel) == ("silent", None, audible.id)
    raw = np.fromfile(miniature / "emg/001/002/e07_001_002_0003.adc", "<i2").reshape(-1, 7)
    np.testing.assert_array_equal(audible.load_emg().samples, raw[150:750, :6])
    assert audible.load_audio().seconds == 1
    assert len(read_data_dir(tmp_path / "w/data/dev")) == 2
    assert read_lexicon(tmp_path / "w/data/lang/test_lexicon.txt") == {"A": [("AX",), ("EY",)]}
    assert not (tmp_path / "w/data/.unpacked").exists()


def test_damage_is_reported_all_at_once(miniature, tmp_path):
    for number, size in ((0, 7001), (1, 7000)):
        adc = miniature / f"emg/001/002/e07_001_002_000{number}.adc"
        adc.write_bytes(adc.read_bytes()[:size])
    (miniature / "Transcripts/001/002/transcript_001_002_0007.txt").unlink()
    said = recipe("emg_uka", "--corpus", miniature, "--work-dir", tmp_path / "w", fails=True)
    assert "e07_001_002_0000.adc: truncated" in said
    assert "e07_001_002_0001.adc: truncated" in said
    assert "transcript_001_002_0007.txt: the transcript is missing" in said
    assert "never skipped" in said


def test_missing_words_are_pronounced_or_listed(miniature, tmp_path):
    (miniature / "Transcripts/001/002/transcript_001_002_0000.txt").write_text("a zebra")
    options = ["--corpus", miniature, "--work-dir", tmp_path / "w", "--conf", "conf/gmm.yaml", "--stop-stage", 2]
    assert "1 word(s) are pronounced from the CMU dictionary: ZEBRA" in recipe("emg_uka", *options)
    assert read_lexicon(next(tmp_path.glob("w/dump/lexicon/*/lexicon.txt"))).keys() == {"ZEBRA"}
    (miniature / "Transcripts/001/002/transcript_001_002_0000.txt").write_text("a 斑马")
    said = recipe("emg_uka", *options, fails=True)
    assert "are not English: 斑马" in said
    assert "language.lexicon" in said


def test_without_a_corpus_it_says_where_to_get_one(tmp_path):
    assert "Cognitive Systems Lab" in recipe("emg_uka", "--work-dir", tmp_path / "w", fails=True)
    (tmp_path / "cut.zip").write_bytes(b"PK\3\4 and no more")
    said = recipe("emg_uka", "--work-dir", tmp_path / "w", "--corpus", tmp_path / "cut.zip", fails=True)
    assert "not a whole zip or tar archive" in said


@pytest.fixture(scope="module")
def real_run(real_data, tmp_path_factory):
    work = tmp_path_factory.mktemp("emg_uka")
    return work, ["--corpus", real_data / "EMG-UKA-Trial-Corpus", "--work-dir", work]


def test_real_emg_to_speech(real_run):
    work, options = real_run
    conf = write_conf(work / "tiny.yaml", TINY_DNN, model={"context": 10, "layers": [256]})
    recipe("emg_uka", *options, "--conf", conf, "--sessions", "008-001")
    scores = results(work / "exp/tiny")
    assert (
        scores["tiny", "test", "008-001", "audible", "mcd"]
        < 0.9 * scores["mean_predictor", "test", "all", "audible", "mcd"]
    )
    train, dev, test = ({u.words for u in read_data_dir(work / "data" / name)} for name in ("train", "dev", "test"))
    assert not train & dev
    assert not (train | dev) & test


def test_real_scrambled_alignments_are_mended_and_every_mode_is_recognised(real_run):
    work, options = real_run
    conf = write_conf(work / "main.yaml", {"include": "bdpf.yaml", "variants": None, "comparisons": None}, **QUICK)
    said = recipe("emg_uka", *options, "--conf", conf, "--sessions", "002-001 008-001")
    assert "002-001 refused and made again: 120 scrambled" in said
    assert "008-001 refused" not in said
    given, used = (read_alignments(work / folder) for folder in ("data/labels", "exp/main/ali"))
    assert all((used[key] == given[key]) == key.startswith("008") for key in used)
    assert len(used) == 160
    scores = results(work / "exp/main")
    assert all(scores["main", "test", "002-001", mode, "wer"] < 50 for mode in ("audible", "whispered", "silent"))
