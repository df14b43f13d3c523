import re
from pathlib import Path

import edfio
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.data.corpus import CorpusWriter
from espemg.data.datadir import read_data_dir
from espemg.data.own.entries import Entry
from espemg.data.own.importing import import_recordings
from espemg.data.own.name_pattern import NamePattern
from espemg.inference.setup import Setup

RATE = 250
EMG = np.random.default_rng(0).normal(0, 50, (2500, 2)).round(2)


def imported(source, **flags):
    out = CorpusWriter(source.parent / "data")
    import_recordings(source, out, flags)
    assert not out.info.problems
    out.finish()
    return {name: read_data_dir(out.folder / name) for name in ("train", "dev", "test")}, out.info


def all_takes(splits):
    return sorted((take for part in splits.values() for take in part), key=lambda take: take.id)


def fields(pattern, name):
    entry = NamePattern(pattern).fill_in(Entry(name, name, Path(name)), Path(name))
    names = ("text", "session", "speaker", "mode", "split", "take")
    return {name: getattr(entry, name) for name in names if getattr(entry, name) is not None}


@pytest.mark.parametrize(
    ("pattern", "name", "expected"),
    [
        ("s{session}_{text}_{take}.wav", "S3_turn_it_on_012.WAV", {"session": "3", "text": "turn it on", "take": 12}),
        ("{text}{take}", "day/yes12.csv", {"text": "yes", "take": 12}),
        ("{text}_{speaker}.csv", "no_thanks_ana.csv", {"text": "no thanks", "speaker": "ana"}),
        (
            "{subject}\\{mode}\\* ({take:02d}).edf",
            "李/Mouthed/x (07).edf",
            {"speaker": "李", "mode": "silent", "take": 7},
        ),
        ("{split}/**/{text}/{}.npy", "Testing/a/b/喝水/1.npy", {"split": "test", "text": "喝水"}),
        ("{text}/{text}-{take}.csv", "go-on/go-on-2.csv", {"text": "go on", "take": 2}),
    ],
)
def test_fields_of_a_name(pattern, name, expected):
    assert fields(pattern, name) == expected


@given(st.lists(st.text("abé水'", min_size=1, max_size=5), min_size=1, max_size=4), st.integers(0, 9999))
def test_a_name_gives_back_what_it_was_made_from(words, take):
    name = f"day.1_{'_'.join(words)}_{take}.csv"
    assert fields("{session}_{text}_{take}.csv", name) == {"session": "day.1", "text": " ".join(words), "take": take}


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{sesion}_{text}.wav", "Did you mean 'session'"),
        ("{text.wav", "brace without its partner"),
        ("{text}-{take}.wav", r"no recording matches .* named like a_yes_1.wav"),
        ("{mode}_{text}_{take}.wav", r"a_yes_1.wav: by --pattern .* no mode 'a'"),
        ("", r"has no text.*--pattern"),
    ],
)
def test_a_wrong_pattern_is_explained(tmp_path, pattern, message):
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "in/a_yes_1.wav", EMG / 1000, 1000)
    with pytest.raises(EspemgError, match=message):
        imported(tmp_path / "in", pattern=pattern)


@pytest.mark.parametrize("with_table", [False, True])
def test_the_highest_take_numbers_are_the_test(tmp_path, with_table):
    (root := tmp_path / "in").mkdir()
    names = sorted(f"s1_{word}_{take}.wav" for word in ("yes", "no") for take in range(2, 12))
    for name in names:
        soundfile.write(root / name, EMG[:300] / 1000, 1000)
    if with_table:
        (root / "list.csv").write_text("emg,speaker\n" + "".join(f"{name},ana\n" for name in names))
    splits, info = imported(root, pattern="s{session}_{text}_{take}.wav")
    assert sorted(take.id.split("_", 1)[1] for take in splits["test"]) == ["no_10", "no_11", "yes_10", "yes_11"]
    assert {(take.text, take.mode, take.audio) for take in all_takes(splits)} == {
        ("YES", "silent", None),
        ("NO", "silent", None),
    }
    assert any("2 text(s): no, yes" in note for note in info.notes)


def test_a_pattern_keeps_the_audio_and_the_sessions_of_folders(tmp_path):
    for day in ("day1", "day2"):
        for word in ("yes", "no"):
            (folder := tmp_path / "in" / day / word).mkdir(parents=True)
            for take in range(5):
                np.save(folder / f"{take}.npy", EMG[:250])
                soundfile.write(folder / f"{take}.wav", np.resize(EMG / 1000, 8000), 8000)
    takes = all_takes(imported(tmp_path / "in", pattern="{text}/{take}.npy", rate="250", time_axis="rows")[0])
    assert len(takes) == 20 and all(take.audio for take in takes)
    assert {take.session for take in takes} == {"day1", "day2"}


def save_marked(path, markers, idle="0.00", heading=""):
    path.parent.mkdir(exist_ok=True)
    rows = (f"{a},{b},{markers.get(n, idle)}\n" for n, (a, b) in enumerate(EMG))
    path.write_text(heading + "".join(rows))


def stretches(splits):
    """The first sample and the end of each take, which must hold just those samples of the EMG."""
    result = []
    for take in all_takes(splits):
        start, samples = int(take.id[-9:]) * RATE // 1000, take.load_emg().samples
        np.testing.assert_allclose(samples, EMG[start : start + len(samples)], atol=0.02)
        result.append((start, start + len(samples)))
    return result


FOUR = [(100, 200), (500, 700), (1000, 1100), (1500, 1800)]
PAIRS = {sample: f"{value}.00" for take in FOUR for sample, value in zip(take, (1, 2), strict=True)}
WORDS = {sample: {"1.00": "Go", "2.00": "STOP"}[value] for sample, value in PAIRS.items()}
PULSES = dict.fromkeys((100, 101, 102, 500, 1000, 1500, 1800), "5")


@pytest.mark.parametrize(
    ("flag", "markers", "idle", "heading", "expected"),
    [
        ("3:1-2", PAIRS, "0.00", "", FOUR),
        ("3:1-2", PAIRS | {600: "3.00"}, "0.00", "", FOUR),
        ("3:1-2", PAIRS, "", "", FOUR),
        ("3:go-stop", WORDS, "-", "", FOUR),
        ("label:go-stop", WORDS, "", "jaw,lip,label\n", FOUR),
        ("Key:1-0", {n: "1" for take in FOUR for n in range(*take)}, "0", "jaw,lip,key\n", FOUR),
        ("3", PULSES, "0", "", [(100, 500), (500, 1000), (1000, 1500), (1500, 1800)]),
        ("3", PULSES, "255", "", [(100, 500), (500, 1000), (1000, 1500), (1500, 1800)]),
        ("3:1-2,5-5", PULSES, "0", "", [(100, 500), (500, 1000), (1000, 1500), (1500, 1800)]),
        ("3:1+0.4s", PAIRS | {2450: "1"}, "0", "", [(start, start + 100) for start, _ in FOUR]),
    ],
)
def test_takes_between_markers(tmp_path, flag, markers, idle, heading, expected):
    save_marked(tmp_path / "in/yes.csv", markers, idle, heading)
    splits, info = imported(tmp_path / "in", pattern="{text}.csv", markers=flag, rate="250")
    assert stretches(splits) == expected
    setup = Setup(2, RATE, read_flags=info.read_flags, reader_version=info.reader_version)
    np.savetxt(tmp_path / "unmarked.csv", EMG, delimiter=",")
    for path in (tmp_path / "in/yes.csv", tmp_path / "unmarked.csv"):
        np.testing.assert_allclose(setup.read(path, {}).samples, EMG, atol=1e-4)


@pytest.mark.parametrize("suffix", [".npy", ".edf"])
def test_markers_in_binary_files_of_a_table(tmp_path, suffix):
    column = np.array([float(PAIRS.get(n, 0)) for n in range(len(EMG))])
    (root := tmp_path / "in").mkdir()
    if suffix == ".npy":
        np.save(root / "a.npy", np.column_stack([EMG, column]))
    else:
        signals = [edfio.EdfSignal(EMG[:, n], RATE, label=name) for n, name in enumerate(("jaw", "lip"))]
        edfio.Edf([*signals, edfio.EdfSignal(column, RATE, label="box", physical_range=(-32768, 32767))]).write(
            root / "a.edf"
        )
    (root / "t.csv").write_text(f"emg,text\na{suffix},yes\n")
    assert stretches(imported(root / "t.csv", markers="3:1-2", rate="250")[0]) == FOUR


def test_what_the_markers_leave_out_is_listed(tmp_path):
    save_marked(tmp_path / "in/yes.csv", PAIRS | {50: "1", 1900: "2", 2000: "1"})
    save_marked(tmp_path / "in/calibration.csv", {})
    splits, info = imported(tmp_path / "in", pattern="{text}.csv", markers="3:1-2", rate="250")
    assert stretches(splits) == FOUR
    notes = " ".join(info.notes)
    assert "'1' at 0.20 s of yes.csv, '2' at 7.60 s of yes.csv, '1' at 8.00 s of yes.csv" in notes
    assert re.search(r"1 file\(s\) are not used.*calibration.csv has no marker", notes)


def test_a_label_column_names_the_takes_between_markers(tmp_path):
    cells = {n: f"{PAIRS.get(n, 0)},{'yes' if n < 900 else 'no'}" for n in range(len(EMG))}
    save_marked(tmp_path / "in/all.csv", cells, heading="jaw,lip,marker,label\n")
    splits, _ = imported(tmp_path / "in", markers="marker:1-2", rate="250")
    assert [take.text for take in all_takes(splits)] == ["YES", "YES", "NO", "NO"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"markers": "3:7-8"}, r"finds no take: .*yes.csv has the markers '1' 4 time"),
        ({"markers": "3:1"}, "does not say where a take starts and ends"),
        ({"markers": "4:1-2", "channels": "1-2"}, "has 3 columns, and none is the '4' of --markers"),
        ({"markers": "2:1-2", "channels": "1"}, "changes at nearly every sample"),
        ({"markers": "3:1-2", "channels": "1-3"}, "--channels includes the column of --markers"),
    ],
)
def test_wrong_markers_are_explained(tmp_path, flags, message):
    save_marked(tmp_path / "in/yes.csv", PAIRS)
    with pytest.raises(EspemgError, match=message):
        imported(tmp_path / "in", pattern="{text}.csv", rate="250", **flags)
