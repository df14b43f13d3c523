import re
from dataclasses import replace

import kaldiio
import numpy as np
import pytest
from helpers import espemg

from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance, read_data_dir, write_data_dir
from espemg.formats.emg_files import read_entry
from espemg.formats.signals import read_audio
from espemg.formats.table import read_rows

EMG = np.random.default_rng(0).normal(size=(1200, 3)).astype(np.float32)


def stored(folder, value, **options):
    kaldiio.save_ark(str(folder / "a.ark"), {"first": value, "u": value}, scp=str(folder / "a.scp"), **options)
    return dict(read_rows(folder / "a.scp"))["u"]


@pytest.mark.parametrize("text", [False, True])
def test_ranges_in_binary_and_text_archives(tmp_path, text):
    entry = stored(tmp_path, EMG, text=text)
    for ranges in ("", "[0:599]", "[5:9,1:2]"):
        np.testing.assert_allclose(read_entry(entry + ranges, 600).samples, kaldiio.load_mat(entry + ranges), atol=1e-6)
    np.testing.assert_allclose(read_entry(entry + "[,1:1]", 600).samples, EMG[:, 1:2], atol=1e-6)
    np.testing.assert_allclose(read_entry(entry + "[600:1202]", 600).samples, EMG[600:], atol=1e-6)
    for ranges in ("[0:1203]", "[1200:1201]", "[0:9,0:3]", "[9:5]", "[0:9,0:1,0:1]"):
        with pytest.raises(EspemgError, match="no range " + re.escape(ranges)):
            read_entry(entry + ranges, 600)


def test_sound_in_an_archive(tmp_path):
    entry = stored(tmp_path, (8000, (EMG * 1000).astype(np.int16)))
    np.testing.assert_allclose(read_audio(entry).samples * 32768, EMG[:, 0] * 1000, atol=1)
    assert (read_entry(entry, None).rate, read_entry(entry, None).samples.shape) == (8000, EMG.shape)


def test_a_segment_that_ends_at_minus_one_runs_to_the_end(tmp_path):
    u = Utterance("s-1", "s", "s", "silent", "YES", stored(tmp_path, EMG), 600, segment=("rec", 0.5, -1))
    write_data_dir(tmp_path / "d", [u])
    np.testing.assert_array_equal(read_data_dir(tmp_path / "d")[0].load_emg().samples, EMG[300:])


def test_a_segment_may_overshoot_by_half_a_second(tmp_path):
    u = Utterance("s-1", "s", "s", "silent", "YES", stored(tmp_path, EMG), 600, segment=("rec", 0.5, 2.5))
    np.testing.assert_array_equal(u.load_emg().samples, EMG[300:])
    for start, end, message in ((0.5, 2.51, "ends at 2.51 s"), (2.1, 2.3, "starts at 2.1 s")):
        with pytest.raises(EspemgError, match=message):
            replace(u, segment=("rec", start, end)).load_emg()


def test_the_export_has_every_utterance_in_every_table(corpus, tmp_path):
    """That is the rule by which Kaldi's validate_data_dir.sh refuses a directory, and fix_data_dir.sh deletes."""
    espemg("data", "export", corpus / "test", tmp_path / "k")
    utterances = read_data_dir(corpus / "test")
    for name, table, kept in (
        ("emg", "feats.scp", utterances),
        ("audio", "wav.scp", [u for u in utterances if u.audio]),
    ):
        for file_name in (table, "text", "utt2spk"):
            assert [key for key, _ in read_rows(tmp_path / "k" / name / file_name)] == [u.id for u in kept]
    silent = next(u for u in utterances if u.mode == "silent")
    np.testing.assert_array_equal(
        kaldiio.load_scp(str(tmp_path / "k/emg/feats.scp"))[silent.id], silent.load_emg().samples
    )
