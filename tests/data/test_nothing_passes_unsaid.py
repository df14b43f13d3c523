"""A microphone on another channel, blank audio, and files that go unused."""

import numpy as np
import pybv
import pytest
import soundfile

from espemg.core.errors import EspemgWarning
from espemg.data.corpus import CorpusWriter
from espemg.data.datadir import Utterance, read_data_dir
from espemg.data.own.importing import import_recordings
from espemg.features.signal_checks import SessionSignals, check_signals
from espemg.formats.emg_files import ReadOptions
from espemg.formats.signals import read_audio
from espemg.reports.inspection import inspect_file

RANDOM = np.random.default_rng(0)
EMG, SAMPLES = RANDOM.normal(size=(500, 2)), np.arange(8000)
SPEECH = RANDOM.normal(0, 0.1, 8000) * np.where(SAMPLES % 4000 > 2000, 1, 0.01)
HISS, ZEROS = RANDOM.normal(0, 0.002, 8000), np.zeros(8000)
PULSE = 0.9 * (abs(SAMPLES - 2000) < 900)


def write_sound(path, *channels):
    soundfile.write(path, np.column_stack(channels), 8000, "FLOAT")
    return path


def write_takes(folder, *channels):
    folder.mkdir(parents=True)
    for n in range(10):
        np.savez(folder / f"{n}.npz", emg=EMG, rate=500)
        (folder / f"{n}.txt").write_text(f"sentence {'abcdefghij'[n]}")
        write_sound(folder / f"{n}.wav", *channels)
    return folder


def imported(source, work, **flags):
    out = CorpusWriter(work / "data")
    import_recordings(source, out, flags)
    return out, " ".join(out.info.notes)


@pytest.mark.parametrize("unused", [[ZEROS], [ZEROS + 0.01], [HISS], [ZEROS, HISS], [0.5 * (SAMPLES == 9)]])
def test_the_microphone_is_found_on_a_later_channel(tmp_path, unused):
    out, notes = imported(write_takes(tmp_path / "in", *unused, SPEECH), tmp_path)
    out.finish()
    assert f"The microphone is on channel {len(unused) + 1} of 10 sound file(s)" in notes
    np.testing.assert_allclose(read_data_dir(out.folder / "train")[0].load_audio().samples, SPEECH, atol=1e-4)
    with pytest.warns(EspemgWarning, match=f"channel {len(unused) + 1} is taken as the microphone"):
        np.testing.assert_allclose(read_audio(tmp_path / "in/0.wav").samples, SPEECH, atol=1e-6)
    np.testing.assert_allclose(read_audio(tmp_path / "in/0.wav", 0).samples, unused[0], atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("first", "second"), [(SPEECH / 50, SPEECH), (SPEECH / 50, PULSE), (HISS, PULSE)])
def test_a_louder_channel_or_a_marker_does_not_displace_the_microphone(tmp_path, first, second):
    np.testing.assert_allclose(read_audio(write_sound(tmp_path / "a.wav", first, second)).samples, first, atol=1e-6)


def test_blank_audio_is_refused_or_remarked_on_everywhere(tmp_path):
    write_takes(tmp_path / "in/aloud", ZEROS, ZEROS)
    write_takes(tmp_path / "in/silent", ZEROS)
    out, notes = imported(tmp_path / "in", tmp_path)
    assert [(problem.mode, "audio is blank" in problem.reason) for problem in out.info.problems] == [
        ("audible", True)
    ] * 10
    assert "20 sound file(s) are blank" in notes
    emg, sound = tmp_path / "in/aloud/0.npz", tmp_path / "in/aloud/0.wav"
    assert "Blank audio" in inspect_file(emg, ReadOptions(), sound).summary()
    check_signals([("train", Utterance("s-1", "s", "s", "audible", "A", str(emg), 500, str(sound)))], [], tmp_path)
    assert "audio is blank" in SessionSignals.read(tmp_path).problems[0].reason


def test_unused_files_of_a_folder_are_listed(tmp_path):
    day = write_takes(tmp_path / "in/day", SPEECH)
    pybv.write_brainvision(data=EMG.T, sfreq=500, ch_names=["a", "b"], fname_base="extra", folder_out=day)
    for name in ("extra.lab", "../README.md", "0.json", ".DS_Store", "Thumbs.db"):
        (day / name).write_text("one more")
    assert "not used" not in imported(tmp_path / "in", tmp_path)[1]
    for name in ("3.mp3", "notes.txt", "../lexicon.dict", "11.npz.bak"):
        (day / name).write_text("a")
    notes = imported(tmp_path / "in", tmp_path)[1]
    assert "4 file(s) beside the recordings are not used" in notes
    assert "day/notes.txt, day/11.npz.bak, day/3.mp3, lexicon.dict." in notes


def test_what_a_table_or_a_pattern_leaves_out_is_listed(tmp_path):
    day = write_takes(tmp_path / "in/day", SPEECH)
    for path in day.glob("*.txt"):
        path.unlink()
    rows = (f"day/{n}.npz,day/{n}.wav,sentence {'abcdefghij'[n]}\n" for n in range(9))
    (tmp_path / "in/list.csv").write_text("emg,audio,text\n" + "".join(rows))
    for source in (tmp_path / "in", tmp_path / "in/list.csv"):
        assert "not used (1 .npz, 1 .wav): day/9.npz, day/9.wav." in imported(source, tmp_path)[1]
    (tmp_path / "in/list.csv").unlink()
    (day / "9.npz").rename(day / "last.npz")
    notes = imported(tmp_path / "in", tmp_path, pattern="{text}/{take}.npz")[1]
    assert "not used (1 .wav, 1 .npz): day/9.wav, day/last.npz." in notes
