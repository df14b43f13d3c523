import struct

import edfio
import h5py
import numpy as np
import pytest
import scipy.io
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.data.synchronise import marker_onset
from espemg.formats import sheets
from espemg.formats.emg_files import ReadOptions, read_emg, read_emg_file
from espemg.formats.signals import Signal, read_audio

EMG = np.random.default_rng(0).normal(0, 20, (500, 3)).round(2)
TIMES = np.arange(500) / 1000


def read(path, **flags):
    return read_emg_file(path, ReadOptions.parse(flags))


def check(recording, rate=1000, expected=EMG):
    assert recording.rate == rate
    np.testing.assert_allclose(recording.samples, expected, atol=0.01)


def lines(*columns, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@given(
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "gbk"]),
    title=st.sampled_from(["", "我的实验记录\n\n", "# take 3, left cheek\n"]),
    case=st.sampled_from([str.lower, str.upper, str]),
    ending=st.sampled_from(["\n", "\r\n"]),
    commas=st.booleans(),
)
def test_a_csv_as_people_save_it(tmp_path_factory, delimiter, encoding, title, case, ending, commas):
    header = delimiter.join(["Sample Index", "Time (s)", "Ch1", "Ch2", "Ch3", "AccX", "Label"])
    body = lines(range(500), TIMES, *EMG.T, EMG[:, 0], ["up"] * 500, delimiter=delimiter)
    body = body.replace(".", ",") if commas and delimiter != "," else body
    path = tmp_path_factory.mktemp("csv") / "take.CSV"
    path.write_bytes(f"{title}{case(header)}\n{body}".replace("\n", ending).encode(encoding))
    check(recording := read(path))
    assert recording.label == "up"


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (lines(*EMG.T), {"rate": "1000"}),
        (lines(range(500), *EMG.T, delimiter=" "), {"rate": "1000"}),
        (lines(TIMES, *EMG.T), {}),
        (",0,1,2\n" + lines(range(500), *EMG.T), {"rate": "1000"}),
        ("# fs = 1 kHz\na,b,c\nmV,mV,mV\n" + lines(*EMG.T), {}),
        ("Sampling rate: 1,000 Hz\na,b,c\n" + lines(*EMG.T), {}),
        ("a,b,c\n1000 Hz,1000 Hz,1000 Hz\n" + lines(*EMG.T), {}),
        ("micros,a,b,c\n" + lines(range(7, 500007, 1000), *EMG.T) + "500007,1.5", {}),
        (lines(*EMG.T, np.arange(500) // 200), {"rate": "1000", "channels": "1-3"}),
        ("t,ch3,ch1,ch2,note\n" + lines(TIMES, *EMG.T[[2, 0, 1]], [""] * 500), {}),
    ],
    ids=[
        "bare",
        "index",
        "clock",
        "pandas",
        "preamble",
        "grouped rate",
        "row of rates",
        "cut short",
        "labels",
        "order",
    ],
)
def test_other_text_layouts(tmp_path, text, flags):
    (tmp_path / "a.txt").write_text(text)
    check(read(tmp_path / "a.txt", **flags))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines(range(500), *EMG.T), "--rate"),
        (lines(TIMES, *EMG.T, np.arange(500) // 200), "column 5 looks like labels"),
        ("t,a\n" + lines(TIMES, [*EMG[:9, 0], "", *EMG[10:, 0]]), "line 11: column 2 has no value"),
        ("t,a\n" + lines(TIMES, [*EMG[:9, 0], "oops", *EMG[10:, 0]]), "line 11: 'oops' is not a number"),
        ("t,a\n" + lines(TIMES, EMG[:, 0]).replace(".", ","), "decimal marks"),
        ("t;a\n" + lines(TIMES, ["1,919", "1,913"] * 250, delimiter=";"), "decimals or thousands"),
        ("t,a\n" + lines(["#DIV/0!", *TIMES[1:]], EMG[:, 0]), "line 2: '#DIV/0!' is not a number"),
        ("hello\n", "no rows of numbers"),
    ],
    ids=range(8),
)
def test_what_is_ambiguous_or_broken_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(EspemgError, match=rf"a\.csv.*{message}"):
        read(tmp_path / "a.csv")


@given(st.text('0123456789.,;\t\n "-eEchtime%', max_size=80))
def test_no_text_crashes_the_reader(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("fuzz") / "a.csv"
    path.write_text(text)
    try:
        assert np.isfinite(read(path, rate="1000").samples).all()
    except EspemgError as error:
        assert "a.csv" in str(error)


@pytest.mark.parametrize("rate", [250, 600, 1000, 2048])
def test_a_millisecond_clock_gives_the_rate(tmp_path, rate):
    (tmp_path / "a.csv").write_text(
        "Timestamp (ms),a\n" + lines((77.3 + np.arange(500) * 1000 / rate).astype(int), EMG[:, 0])
    )
    assert read(tmp_path / "a.csv").rate == rate


def test_points_group_thousands_beside_decimal_commas(tmp_path):
    (tmp_path / "a.csv").write_text(
        "t;a\n" + lines(TIMES, ["1'919", "987"] * 250, delimiter=";").replace(".", ",").replace("'", ".")
    )
    assert read(tmp_path / "a.csv").samples[:2, 0].tolist() == [1919, 987]


def test_dropped_samples_are_counted(tmp_path):
    (tmp_path / "a.csv").write_text("time,a\n" + lines(np.delete(TIMES, range(90, 97)), EMG[7:, 0]))
    assert (read(tmp_path / "a.csv").rate, read(tmp_path / "a.csv").dropped) == (1000, 7)


def test_brainflow(tmp_path):
    rows = np.random.default_rng(0).normal(size=(24, 500))  # a Cyton: a counter, 8 channels, others, a clock, markers
    rows[0], rows[22], rows[23] = np.arange(500) % 256, 1.7e9 + np.arange(500) // 10 / 25, 0
    np.savetxt(tmp_path / "a.csv", rows.T, "%.6f", "\t")
    check(read(tmp_path / "a.csv"), 250, rows[1:9].T)


def test_arrays_and_their_orientation(tmp_path):
    np.save(tmp_path / "wide.npy", EMG.T)
    check(read(tmp_path / "wide.npy", rate="1000"))
    np.savez(tmp_path / "a.npz", emg=EMG, other=EMG, fs=1000)
    check(read(tmp_path / "a.npz"))
    np.save(tmp_path / "square.npy", square := np.resize(EMG, (128, 300)))
    check(read(tmp_path / "square.npy", rate="1000", time_axis="columns"), 1000, square.T)
    np.save(tmp_path / "nan.npy", np.where(EMG[7, 1] == EMG, np.nan, EMG))
    np.save(tmp_path / "pickle.npy", np.array([{}]))
    for name, flags, message in (
        ("wide.npy", {}, "sampling rate"),
        ("square.npy", {"rate": "1000"}, "--time-axis"),
        ("a.npz", {"rate": "600"}, "states 1000 Hz"),
        ("nan.npy", {"rate": "1000"}, "sample 7 of channel 2"),
        ("pickle.npy", {}, "not an array of numbers"),
    ):
        with pytest.raises(EspemgError, match=message):
            read(tmp_path / name, **flags)


def test_matlab(tmp_path):
    scipy.io.savemat(tmp_path / "5.mat", {"rec": {"signal": EMG, "Fs": 1000, "time": TIMES, "who": "me"}, "label": EMG})
    check(read(tmp_path / "5.mat"))
    with h5py.File(tmp_path / "73.mat", "w", userblock_size=512) as stored:
        stored["left"], stored["right"], stored["srate"] = EMG.T, -EMG.T, [[1000.0]]
    check(read(tmp_path / "73.mat", variable="left", time_axis="rows"))
    with pytest.raises(EspemgError, match=r"--variable.*left, right"):
        read(tmp_path / "73.mat")


def test_sound_and_raw_files(tmp_path):
    soundfile.write(tmp_path / "a.flac", EMG / 128, 1000, "PCM_24")
    check(read(tmp_path / "a.flac"), 1000, EMG / 128)
    EMG.astype(">f4").tofile(tmp_path / "a.bin")
    check(read(tmp_path / "a.bin", raw="float32bex3", rate="1000"))
    for flags, message in (({}, "--raw"), ({"raw": "int16x7"}, "truncated")):
        with pytest.raises(EspemgError, match=message):
            read(tmp_path / "a.bin", **flags)


def test_edf_with_bids_sidecars(tmp_path):
    path, names = tmp_path / "sub-1_emg.edf", ["jaw", "lip", "chin", "heart"]
    edfio.Edf([edfio.EdfSignal(EMG[:, n % 3], 500, label=name) for n, name in enumerate(names)]).write(path)
    (tmp_path / "sub-1_channels.tsv").write_text("name\ttype\n" + lines(names, ["EMG"] * 3 + ["ECG"], delimiter="\t"))
    check(read(path), 500)
    path.with_suffix(".json").write_text('{"SamplingFrequency": 2000}')
    with pytest.raises(EspemgError, match="says 2000"):
        read(path)


def test_xdf_chooses_the_emg_stream(tmp_path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, kind in enumerate(("Gaze", "EMG"), 1):
        fields = {"name": "x", "type": kind, "channel_count": 3, "nominal_srate": 1000, "channel_format": "float32"}
        data += chunk(
            2,
            struct.pack("<I", number)
            + f"<info>{''.join(f'<{k}>{v}</{k}>' for k, v in fields.items())}</info>".encode(),
        )
        rows = b"".join(struct.pack("<Bd3f", 8, t, *row * (number - 1)) for t, row in zip(TIMES, EMG, strict=True))
        data += chunk(3, struct.pack("<IBI", number, 4, 500) + rows)
    (tmp_path / "a.xdf").write_bytes(data)
    check(read(tmp_path / "a.xdf"))


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat", "wav", "edf", "bdf", "xdf", "csv", "docx"])
@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 9])
def test_rubbish_is_refused_by_name(tmp_path, suffix, content):
    (tmp_path / f"a.{suffix}").write_bytes(content)
    with pytest.raises(EspemgError, match=rf"a\.{suffix}"):
        read(tmp_path / f"a.{suffix}", rate="1000")


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "a.csv").open("wb") as handle:
        handle.truncate(sheets.MAX_SHEET_BYTES + 1)
    with pytest.raises(EspemgError, match="limit of"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "rate", "shape"),
    [
        ("openbci_gui.txt", 250, (1477, 8)),
        ("delsys_trigno.csv", 1259.259, (2519, 2)),
        ("bids/sub-01/emg/sub-01_task-talking_emg.edf", 2000, (2000, 6)),
        ("generator.bdf", 1000, (30000, 5)),
        ("minimal.xdf", 10, (9, 3)),
    ],
)
def test_real_files(real_data, name, rate, shape):
    recording = read(real_data / "formats" / name)
    assert (recording.rate, recording.samples.shape) == (rate, shape)


def test_real_commands(real_data):
    paths = sorted((real_data / "formats/commands").glob("*/*.csv"))
    assert len(paths) == 600
    for path in paths:
        check(recording := read(path), 250, np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2)))
        assert path.name.startswith(recording.label)


def test_markers_agree_with_the_offset_files_of_emg_uka(real_data):
    """Those files start each signal 0.2 s after its pulse."""
    root = real_data / "EMG-UKA-Trial-Corpus"
    paths = sorted(root.glob("offset/*/*/*.txt"))
    assert paths
    for path in paths:
        audio_start, _, emg_start, _ = map(int, path.read_text().split())
        place, key = path.parent.relative_to(root / "offset"), path.stem.removeprefix("offset_")
        pulse = read_emg(root / "emg" / place / f"e07_{key}.adc", ReadOptions(600, ("7",), raw="int16x7"))
        sound = read_audio(root / "audio" / place / f"a_{key}.wav", 1)
        assert marker_onset(Signal(pulse.samples[:, 0], 600), key) + 0.2 == pytest.approx(emg_start / 600, abs=1e-3)
        assert marker_onset(sound, key) + 0.2 == pytest.approx(audio_start / 16000, abs=1e-3)
