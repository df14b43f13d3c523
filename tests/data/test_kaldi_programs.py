"""Kaldi's own programs read what espemg writes, and agree with it on ranges, segments and word errors."""

import io
import math
import shlex
import subprocess

import kaldiio
import numpy as np
import pytest
import soundfile
from helpers import espemg

from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance, read_data_dir, write_data_dir
from espemg.features.transforms import Normaliser
from espemg.formats.ark import Archives, append_matrix, write_archive
from espemg.formats.arpa import write_arpa
from espemg.formats.emg_files import read_entry
from espemg.formats.table import read_rows, write_table
from espemg.language.automaton import perplexity
from espemg.language.estimation import train_ngrams
from espemg.language.ngram_table import NgramTable
from espemg.scoring.metrics import aligned_words, kaldi_wer_line

FRAMES = np.random.default_rng(0).normal(3, 2, (1200, 3)).astype(np.float32)
TONE = 0.5 * np.sin(np.arange(16000) / 10)


@pytest.fixture
def kaldi(mfa_programs, tmp_path):
    """Runs a shell command in the test's folder, and returns its standard output."""

    def run(command):
        script = f"set -o pipefail; PATH={shlex.quote(str(mfa_programs))}:$PATH; {command}"
        result = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True)
        if result.returncode:
            raise RuntimeError(result.stderr.decode())
        return result.stdout

    return run


@pytest.fixture
def features(tmp_path):
    """The scp entry of `FRAMES`, which feats.scp lists too."""
    write_archive(tmp_path, [("first", FRAMES[:5]), ("语音", FRAMES)])
    entries = Archives([tmp_path]).scp()
    write_table(tmp_path / "feats.scp", entries)
    return entries["语音"]


def entries_of(archive):
    return dict(kaldiio.load_ark(io.BytesIO(archive)))


@pytest.mark.parametrize("source", ["scp:feats.scp", "ark:feats.ark"])
def test_kaldi_reads_our_archives(kaldi, features, source):
    np.testing.assert_array_equal(entries_of(kaldi(f"copy-feats {source} ark:-"))["语音"], FRAMES)


@pytest.mark.parametrize(("options", "tolerance"), [("ark,scp", 0), ("ark,t,scp", 1e-5), ("--compress ark,scp", 0.1)])
def test_we_read_kaldis_archives(kaldi, features, tmp_path, options, tolerance):
    *flags, kind = options.split()
    kaldi(f'copy-feats {" ".join(flags)} scp:feats.scp "{kind}:$PWD/k.ark,k.scp"')
    entry = dict(read_rows(tmp_path / "k.scp"))["语音"]
    np.testing.assert_allclose(read_entry(entry, 600).samples, FRAMES, atol=tolerance)


def test_kaldi_normalises_with_our_statistics_as_we_do(kaldi, features, tmp_path):
    normaliser = Normaliser.fit([FRAMES[:5], FRAMES])
    with (tmp_path / "transforms.ark").open("wb") as handle:
        offset = append_matrix(handle, "emg_cmvn", normaliser.statistics)
    normalised = entries_of(kaldi(f"apply-cmvn --norm-vars transforms.ark:{offset} scp:feats.scp ark:-"))
    np.testing.assert_allclose(normalised["语音"], normaliser(FRAMES), atol=1e-4)


def test_kaldi_scores_a_sentence_with_our_arpa_file_as_we_do(kaldi, tmp_path):
    words = ["A", "CAT", "DOG", "RAN", "SAT", "THE"]
    text = [["THE", "CAT", "SAT"], ["THE", "DOG", "SAT"], ["A", "DOG", "RAN"], ["THE", "CAT", "SAT"]]
    table = NgramTable.build(train_ngrams(text, words), words)
    write_arpa(tmp_path / "lm.arpa", table.ngrams())
    kaldi("arpa2fst --write-symbol-table=words.txt lm.arpa | fstarcsort > G.fst")
    for sentence in (["THE", "CAT", "SAT"], ["A", "CAT", "RAN"]):
        arcs = [f"{n} {n + 1} {word}\n" for n, word in enumerate(["<s>", *sentence, "</s>"])]
        (tmp_path / "sentence.txt").write_text("".join(arcs) + f"{len(arcs)}\n")
        costs = kaldi(
            "fstcompile --acceptor --isymbols=words.txt sentence.txt | fstcompose - G.fst "
            "| fstshortestdistance --reverse"
        )
        ours = (len(sentence) + 1) * math.log(perplexity(table.automaton(), words, [sentence]))
        assert float(costs.split()[1]) == pytest.approx(ours, abs=1e-3)


@pytest.mark.parametrize("ranges", ["5:9,1:2", "0:1199", "600:1202", "600:1203", "0:9,0:3"])
def test_a_range_is_taken_or_refused_as_by_kaldi(kaldi, features, tmp_path, ranges):
    write_table(tmp_path / "cut.scp", {"u": f"{features}[{ranges}]"})
    try:
        theirs = entries_of(kaldi("copy-feats scp:cut.scp ark:-"))["u"]
    except RuntimeError:
        with pytest.raises(EspemgError, match="has no range"):
            read_entry(f"{features}[{ranges}]", 600)
    else:
        np.testing.assert_array_equal(read_entry(f"{features}[{ranges}]", 600).samples, theirs)


def test_kaldi_reads_every_kind_of_audio_that_is_exported(kaldi, features, tmp_path):
    kinds = {
        "plain.wav": (TONE, "PCM_16"),
        "packed.flac": (TONE, "PCM_16"),
        "deep.wav": (TONE, "PCM_24"),
        "float.wav": (TONE, "FLOAT"),
        "loud.wav": (TONE * 40, "FLOAT"),
        "stereo.wav": (np.stack([TONE, -TONE], 1), "PCM_16"),
    }
    for name, (samples, subtype) in kinds.items():
        soundfile.write(tmp_path / name, samples, 16000, subtype)
    sources = {name: str(tmp_path / name) for name in kinds}
    sources["pipe"] = f"cat {shlex.quote(sources['packed.flac'])} |"
    utterances = [Utterance(f"s-{name}", "s", "s", "audible", "A", features, 600, sources[name]) for name in sources]
    write_data_dir(tmp_path / "data", utterances)
    espemg("data", "export", tmp_path / "data", tmp_path / "for kaldi")
    sounds = entries_of(kaldi("wav-copy 'scp:for kaldi/audio/wav.scp' ark:-"))
    assert sounds.keys() == {u.id for u in utterances}
    for key, (rate, samples) in sounds.items():
        assert rate == 16000
        np.testing.assert_allclose(samples / 32768, 2 * TONE if "loud" in key else TONE, atol=1e-4)
    assert dict(read_rows(tmp_path / "for kaldi/audio/wav.scp"))["s-plain.wav"] == sources["plain.wav"]
    np.testing.assert_array_equal(entries_of(kaldi("copy-feats 'scp:for kaldi/emg/feats.scp' ark:-"))["s-pipe"], FRAMES)


def test_kaldi_cuts_the_same_segments(kaldi, features, tmp_path):
    soundfile.write(tmp_path / "long.flac", TONE, 8000)
    times = {"s-inside": (0.25, 1.5), "s-open": (0.5, -1), "s-over": (1.0, 2.49)}
    audio = str(tmp_path / "long.flac")
    write_data_dir(
        tmp_path / "data",
        [Utterance(key, "s", "s", "audible", "A", features, 600, audio, None, ("day/1", *times[key])) for key in times],
    )
    espemg("data", "export", tmp_path / "data", tmp_path / "k")
    for segments in ("data/segments", "k/audio/segments"):
        sounds = entries_of(kaldi(f"extract-segments scp:k/audio/wav.scp {segments} ark:-"))
        for u in read_data_dir(tmp_path / "data"):
            np.testing.assert_array_equal(sounds[u.id][1] / 32768, u.load_audio().samples)


def test_compute_wer_prints_our_line(kaldi, tmp_path):
    """With three words, many sentences can be corrected in several ways at the same cost."""
    rng = np.random.default_rng(0)
    said, heard = ([list(rng.choice(["A", "B", "C"], rng.integers(least, 9))) for _ in range(500)] for least in (1, 0))
    for name, sentences in (("said", said), ("heard", heard)):
        write_table(tmp_path / name, {f"u{n}": " ".join(words) for n, words in enumerate(sentences)})
    pairs = [pair for both in zip(said, heard, strict=True) for pair in aligned_words(*both)]
    assert kaldi("compute-wer --text ark:said ark:heard").decode().splitlines()[0] == kaldi_wer_line(pairs)
