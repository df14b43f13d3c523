"""Each device's layout, on known signals."""

import io
import json
import struct
import time
import zipfile
from types import SimpleNamespace
from unittest.mock import patch

import bioread
import edfio
import h5py
import numpy as np
import pybv
import pytest
import scipy.io
import soundfile

from espemg.core.errors import EspemgError
from espemg.formats.emg_files import ReadOptions, read_emg_file
from espemg.inference.setup import Setup

EMG = np.random.default_rng(0).normal(0, 20, (600, 8)).round(2)
COUNT = np.arange(len(EMG))
CLOCK = [
    f"23:59:{59 + n // 250:02d}.{4 * n % 1000:03d}" if n < 250 else f"00:00:0{n // 250 - 1}.{4 * n % 1000:03d}"
    for n in COUNT
]
GRAVITY = np.random.default_rng(1).normal([0.01, 0.93, 0.32], 0.004, (len(EMG), 3)).round(3)


def rows(*columns, delimiter=",", end="\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in zip(*columns, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=".txt", **flags):
        path = tmp_path / f"take{suffix}"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_emg_file(path, ReadOptions.parse(flags))

    return read


def check(recording, rate, channels, expected=EMG, faults=0):
    assert recording.rate == pytest.approx(rate)
    np.testing.assert_allclose(recording.samples, expected[:, :channels], atol=0.02)
    assert (len(recording.faults), recording.dropped) == (faults, 0), recording.faults


def test_opensignals(read):
    def device(position, sensors):
        analog = [f"A{n + 1}" for n in range(len(sensors))]
        return {"position": position, "sensor": sensors, "column": ["nSeq", "I1", "O1", *analog], "sampling rate": 1000}

    header = {"b": device(1, ["EMGBITREV"]), "a": device(0, ["EMG", "ECG"])}
    pins = [COUNT % 16, 0 * COUNT + 1, 0 * COUNT]
    body = rows(*pins, EMG[:, 0], EMG[:, 5], *pins, EMG[:, 1], delimiter="\t", end="\t\r\n")
    recording = read(f"# OpenSignals Text File Format. Version 1\n# {json.dumps(header)}\n# EndOfHeader\n{body}")
    check(recording, 1000, 2)
    assert "Left out: device 1: A2 (the header calls it ECG)." in recording.column_notes()


@pytest.mark.parametrize("generation", ["first", "third", "fourth", "fourth with commas", "sixth"])
def test_openbci(read, generation):
    preamble = "%OpenBCI Raw EEG Data\n" + "%Number of channels = 8\n" * (
        generation[0] in "fs" and generation != "first"
    )
    preamble += "%Sample Rate = 250.0 Hz\n%Other Columns = EEG data in microvolts followed by Accel Data (in G)\n"
    columns = [COUNT % 256, *EMG.T, *(GRAVITY.T * (COUNT % 10 == 0))]
    columns += {"first": [], "third": [CLOCK]}.get(generation, [CLOCK, 1554674098948 + 4 * COUNT])
    body = rows(*columns, delimiter=", ")
    if generation == "sixth":
        names = [*(f"EXG Channel {n}" for n in range(8)), *(f"Accel Channel {n}" for n in range(3))]
        preamble += ", ".join(["Sample Index", *names, "Timestamp (Formatted)", "Timestamp"]) + "\n"
    check(read(preamble + (body.replace(".", ",") if "commas" in generation else body)), 250, 8)


def test_lost_packets_show_in_a_counter_that_starts_again(read):
    kept = np.r_[0:250, 270:400, 410:600]
    recording = read(
        "# fs = 250\nSample Index,EXG 0,Timestamp\n" + rows(kept % 256, EMG[kept, 0], 1.7e9 + kept // 10 / 25)
    )
    assert (recording.dropped, recording.faults) == (30, [])


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("stated", [600, 900])
def test_biopac_text(read, timed, stated):
    header = "take.acq\n2 msec/sample\n3 channels\nCorrugator - EMG100C\nmV\nLip - EMG100C\nmV\nRSP\nVolts\n"
    header += "min\t" * timed + "CH1\tCH2\tCH16\t\n" + "\t" * timed + f"{stated}\t" * 3 + "\n"
    recording = read(header + rows(*[COUNT / 30000] * timed, *EMG.T[:3], delimiter="\t", end="\t\n"))
    check(recording, 500, 2, faults=stated > 600)
    assert read(None, channels="CH2").names == ["CH2: Lip - EMG100C"]


def test_biopac_acq(read):
    """The layout of BIOPAC's application note 156, at file version 38."""
    graph = bytearray(2000)
    struct.pack_into("<hiih", graph, 0, 0, 38, len(graph), 3)
    struct.pack_into("<d", graph, 16, 0.5)
    headers = [bytearray(260) for _ in range(3)]
    for number, (header, name) in enumerate(zip(headers, ("EMG jaw", "EMG lip", "Trigger"), strict=True)):
        struct.pack_into("<ih40s", header, 0, len(header), number, name.encode())
        struct.pack_into("<idd", header, 88, len(EMG), 0.01, 0.0)
        struct.pack_into("<h", header, 250, 1)
    data = b"".join([graph, *headers, struct.pack("<hh", 4, 0), struct.pack("<hh", 2, 2) * 3])
    data += (
        (EMG[:, :3] * 100).round().astype("<i2").tobytes()
        + struct.pack("<ii", 0, 0)
        + bytes([0x44, 0x33, 0x22, 0x11])
        + bytes(100)
    )
    check(read(data, ".acq"), 2000, 2)
    with pytest.raises(EspemgError, match="truncated"):
        read(data[:-2000], ".acq")
    appended = [SimpleNamespace(sample_index=sample, type_code="apnd") for sample in (0, 400)]
    header = bioread.read_headers(io.BytesIO(data))
    header.event_markers = appended
    with patch.object(bioread, "read_headers", return_value=header):
        assert "a new segment starts at 0.2 s." in read(data, ".acq").faults[0].problem


def test_labchart_text(read):
    header = "Interval=\t0,001 s\nExcelDateTime=\t4,3e+04\t01.01.2020 10:00:00\n"
    header += "ChannelTitle=\tJaw\tLip\nRange=\t5 µV\t5 µV\n"
    body = rows(COUNT / 1000, *EMG.T[:2], ["#* start"] + [""] * 599, delimiter="\t").replace(".", ",")
    check(recording := read((header + body).encode("cp1252")), 1000, 2)
    assert recording.names == ["Jaw", "Lip"]
    with pytest.raises(EspemgError, match="2 blocks"):
        read(2 * (header + body))


def test_labchart_mat(read, tmp_path):
    starts = np.array([[1, 1201], [601, -1]])
    stored = {"data": EMG.T[:3].ravel(), "datastart": starts, "dataend": starts + 599, "titles": ["jaw", "lip"]}
    scipy.io.savemat(tmp_path / "take.mat", stored | {"samplerate": np.full((2, 2), 2000.0)})
    with pytest.raises(EspemgError, match="2 blocks"):
        read(None, ".mat")
    check(read(None, ".mat", variable="block1"), 2000, 2)
    check(read(None, ".mat", variable="block2"), 2000, 1, EMG[:, 2:])


def test_trigno_discover(read):
    header = [
        "Application:, Trigno Discover (2.1.0.7)\nDate/Time:, 1/1/2024 10:00:00 AM\nCollection Length (seconds):, 0.6",
        "Avanti Sensor 7 (1), , , , Avanti Sensor 2 (2)\nsensor mode: 40, , , , sensor mode: 40",
        "ACC X Time Series (s), ACC X (G), EMG 1 Time Series (s), EMG 1 (mV), EMG 1 Time Series (s), EMG 1 (mV)",
        ", 100 Hz, , 1000 Hz, , 1000 Hz\n, 0.01 s, , 0.001 s, , 0.001 s, , Type, Name, Label, Time (s), , Pair\n",
    ]
    slow = [[*column[:60], *[""] * 540] for column in (COUNT / 100, GRAVITY[:, 0])]
    events = [", Event, start, a, 0.2"] + [""] * 599
    recording = read(
        "\n".join(header) + rows(*slow, COUNT / 1000, EMG[:, 0], COUNT / 1000, EMG[:, 1], events, delimiter=", ")
    )
    check(recording, 1000, 2)
    assert recording.names == ["Avanti Sensor 7 (1): EMG 1 (mV)", "Avanti Sensor 2 (2): EMG 1 (mV)"]


@pytest.mark.parametrize("label_rate", [None, 100])
@pytest.mark.parametrize("lip_rate", [1000, 500])
def test_labels_keep_their_times_beside_channels_of_other_rates(read, label_rate, lip_rate):
    rates = {"jaw EMG": 1000, "lip EMG": lip_rate, "word": label_rate}
    header = "".join(f"Label: {name} Sampling frequency: {rate}\n" for name, rate in rates.items() if rate)
    lip = [*EMG[: 600 * lip_rate // 1000, 1], *[""] * 600][:600]
    third = (label_rate or 1000) // 5
    labels = [*["yes"] * third, *["no"] * 2 * third, *[""] * 600][:600]
    recording = read(header + ",".join(rates) + "\n" + rows(EMG[:, 0], lip, labels))
    assert (recording.rate, recording.label_runs) == (1000, [(0, 200, "yes"), (200, 600, "no")])


@pytest.mark.parametrize(("promised", "is_cut"), [(600, False), (900, True)])
def test_a_file_of_mixed_rates_that_is_cut_short(read, promised, is_cut):
    header = (
        f"Label: lip EMG Sampling frequency: 500 Number of points: {promised // 2}\n"
        f"Label: jaw EMG Sampling frequency: 1000 Number of points: {promised}\nlip EMG,jaw EMG\n"
    )
    recording = read(header + rows([*EMG[:300, 1], *[""] * 300], EMG[:, 0]))
    assert [f"states {promised} samples" in fault.problem for fault in recording.faults] == [True] * is_cut


@pytest.mark.parametrize("form", ["{0} -> {1},{2}", "{0} -> {1} {2}", "jaw:{1},lip:{2}", "{0} -> jaw: {1}\tlip: {2}"])
def test_arduino(read, form):
    lines = [form.format(*row) for row in zip(CLOCK, *EMG.T[:2], strict=True)]
    recording = read("\r\n".join(["Starting up...", lines[0][-3:], *lines, ""]), ".log", rate="250")
    check(recording, 250, 2)
    assert recording.names == (["jaw", "lip"] if "jaw" in form else ["1", "2"])


@pytest.mark.parametrize("kind", ["binary_int16", "binary_float32"])
def test_brainvision_as_pybv_writes_it(read, tmp_path, kind):
    names = ["jaw, left", "lip", "ECG"]
    pybv.write_brainvision(
        data=EMG.T[:3] * 1e-6,
        sfreq=500,
        ch_names=names,
        fname_base="take",
        folder_out=tmp_path,
        fmt=kind,
        resolution=0.01,
    )
    check(recording := read(None, ".vhdr"), 500, 2)
    assert recording.names == names[:2]
    (tmp_path / "take.eeg").write_bytes((tmp_path / "take.eeg").read_bytes() + b"\0")
    assert "cut short" in read(None, ".vhdr").faults[0].problem


def test_hdf5(read, tmp_path):
    with h5py.File(tmp_path / "take.h5", "w") as stored:
        stored["device/raw/channel_1"], stored["device/raw/channel_2"] = EMG[:, :1], EMG[:, 1:2]
        stored["device/raw/nSeq"], stored["device/support/level_10/channel_1/sd"] = COUNT % 16, EMG[:60, 0]
        stored["device"].attrs["sampling rate"] = 1000
    check(read(None, ".h5"), 1000, 2)
    table = np.zeros(len(EMG), [("time", "f8"), ("emg", "f4", 8)])
    table["time"], table["emg"] = 1.6e9 + COUNT / 2000, EMG
    with h5py.File(tmp_path / "take.hdf5", "w") as stored:
        stored["session/timeseries"] = table
    assert read(None, ".hdf5").rate == pytest.approx(2000, rel=1e-3)


def test_edf_with_decimal_commas_without_a_range_or_cut_short(read, tmp_path):
    signal = edfio.EdfSignal(np.resize(EMG[:, 0], 1200), 600, label="EMG", physical_range=(-500.5, 500.5))
    data = edfio.Edf([signal]).to_bytes()
    recording = read(data.replace(b"500.5", b"500,5"), ".edf")
    assert (recording.samples.std(), recording.faults) == (pytest.approx(EMG[:, 0].std(), rel=0.01), [])
    assert "Uncalibrated" in read(data.replace(b"500.5", b"?????"), ".edf").faults[0].problem
    assert "cut short" in read(data[:-100], ".edf").faults[0].problem
    soundfile.write(tmp_path / "take.wav", EMG / 128, 1000)
    assert "cut short" in read((tmp_path / "take.wav").read_bytes()[:-160], ".wav").faults[0].problem


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time,masseter_L,temp_L,temp_R,Temp\n", [COUNT / 1000, *EMG.T[:4]]),
        ("min,a,b,c,Microphone\n", [COUNT / 60000, *EMG.T[:4]]),
        ("when,a,b,c\n", [[f"2024-01-01T10:00:00.{n:03d}Z" for n in COUNT], *EMG.T[:3]]),
        ("Time,a,b,c\n", [45000.5 + COUNT / 86400e3, *EMG.T[:3]]),
        ("Sampling interval: 1 ms\nT1,T2,X\n", EMG.T[:3]),
        ("1000 samples/s\n0,1,2,label\n", [*EMG.T[:3], ["yes"] * 600]),
        ("time,1,2,3\n", [COUNT / 1000, *EMG.T[:3]]),
        ("fs,a,b,c,note,marker\n", [0 * COUNT + 1000, *EMG.T[:3]]),
        ("Rate (kHz): 1\na,b,c,cue\n600,600,600,\n", [*EMG.T[:3], ["" if n % 200 else 7 for n in COUNT]]),
        ("# dt = 0.001\n", [COUNT % 8, *EMG.T[:3], *GRAVITY.T, COUNT // 7 % 2]),
        ("2,3.5\n", [COUNT / 1000, *EMG.T[:3]]),
    ],
    ids=[
        "temporalis",
        "minutes",
        "dates",
        "days",
        "no times",
        "numbered",
        "numbered from 1",
        "rate column",
        "counts",
        "nameless",
        "cut",
    ],
)
def test_what_each_column_is(read, header, columns):
    recording = read(header + rows(*columns))
    assert (round(recording.rate), recording.faults) == (1000, [])
    np.testing.assert_allclose(recording.samples, EMG[:, :3], atol=0.01)
    notes = " ".join(recording.column_notes())
    assert all(column.name in notes for column in recording.columns)
    assert len(recording.columns) >= len(columns)


def test_a_header_that_its_times_contradict(read):
    recording = read("# Sample Rate = 1000\ntime,emg\n" + rows(COUNT / 500, EMG[:, 0]))
    assert recording.faults[0].problem == "The timestamps give 500 Hz, but the header states 1000 Hz."
    check(read(None, rate="500"), 500, 1)
    with pytest.raises(EspemgError, match="states 1000 Hz, but 700"):
        read(None, rate="700")


def test_a_sidecar_states_the_rate(read, tmp_path):
    (tmp_path / "take.json").write_text('{"SamplingFrequency": 512}')
    check(read(rows(*EMG.T)), 512, 8)


def test_a_model_of_the_first_release_takes_the_columns_that_it_was_trained_on(tmp_path):
    (tmp_path / "a.csv").write_text("time,jaw,temp_L,Microphone\n" + rows(COUNT / 1000, *EMG.T[:3]))
    old = Setup(channels=2, read_flags={".csv": {}}, channel_names=("jaw", "Microphone"))
    np.testing.assert_allclose(old.read(tmp_path / "a.csv", {}).samples, EMG[:, [0, 2]], atol=1e-4)
    new = Setup(channels=2, read_flags={".csv": {}}, reader_version=2)
    np.testing.assert_allclose(new.read(tmp_path / "a.csv", {}).samples, EMG[:, :2], atol=1e-4)


def test_files_that_would_take_long_are_refused_from_their_sizes(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "take.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("emg.npy", bytes(80 << 20))
    (tmp_path / "take.csv").write_bytes(b"1.5," * (10 << 20))
    started = time.process_time()
    for suffix in (".npz", ".csv"):
        with pytest.raises(EspemgError, match="past the limit"):
            read(None, suffix, rate="1000")
    assert time.process_time() - started < 0.5


@pytest.mark.parametrize("spoiled", ["NaN", "nan", "NA", "inf", "#DIV/0!", "#N/A", "6.29*"])
@pytest.mark.parametrize("form", ["{0},{0},{0},yes", "{0},{0},-6.61,yes", ",{0},7,yes"])
@pytest.mark.parametrize("sound_rows", [0, 1])
def test_a_spoiled_first_sample_is_no_row_of_headings(read, spoiled, form, sound_rows):
    lines = rows(*EMG.T[:2], EMG[:, 0] / 2, ["yes"] * len(EMG)).splitlines()
    lines.insert(sound_rows, form.format(spoiled))
    with pytest.raises(EspemgError, match=f"line {2 + sound_rows}"):
        read("\n".join(["jaw,lip,chin,label", *lines]))


@pytest.mark.parametrize("times", [COUNT / 250, CLOCK])
def test_decimals_in_padded_title_rows_are_no_samples(read, times):
    titles = "".join(f"Gain {n},1.5,,,\n" for n in range(1, 5))
    recording = read(titles + "time,jaw,lip,chin,neck\n" + rows(times, *EMG.T[:4]))
    np.testing.assert_allclose(recording.samples, EMG[:, :4], atol=1e-5)
