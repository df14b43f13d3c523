"""Pauses, footers, padding and cut ends, as recorders leave them."""

import struct
from unittest.mock import patch

import edfio
import numpy as np
import pybv
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.formats.emg_files import ReadOptions, read_emg_file
from espemg.formats.emg_files.text import body, source

EMG = np.random.default_rng(0).normal(0, 20, (1000, 4)).round(2)
TIMES = np.arange(len(EMG)) / 1000


def rows(*columns, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def read(path, content=None, version=None, **flags):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_emg_file(path, ReadOptions(version=version) if version else ReadOptions.parse(flags))


def check(recording, expected, rate=1000):
    np.testing.assert_allclose(recording.samples, expected, atol=0.02)
    assert (recording.rate, recording.faults, recording.dropped) == (rate, [], 0)


def events_of(recording):
    return [(run.start, run.label) for run in recording.marker_runs if run.label]


def edf(names, columns=EMG.T, annotations=None):
    signals = [edfio.EdfSignal(column, 1000, label=name) for name, column in zip(names, columns, strict=False)]
    return edfio.Edf(signals, annotations=annotations).to_bytes()


def brainvision(folder, names=("jaw", "lip"), markers=""):
    data = EMG.T[: len(names)] * 1e-6
    pybv.write_brainvision(data=data, sfreq=1000, ch_names=list(names), fname_base="take", folder_out=folder)
    (folder / "take.vmrk").write_text(f"Brain Vision Data Exchange Marker File\r\n[Marker Infos]\r\n{markers}")
    return folder / "take.vhdr"


def xdf(with_footer=True):
    """Ten chunks of EMG, and a marker stream whose clock is 50 s ahead."""

    def chunk(tag, content, stream=None):
        content = content if stream is None else struct.pack("<I", stream) + content
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def header(kind, channels, rate, form):
        fields = {"name": kind, "type": kind, "channel_count": channels, "nominal_srate": rate, "channel_format": form}
        return f"<info>{''.join(f'<{key}>{value}</{key}>' for key, value in fields.items())}</info>".encode()

    chunks = [b"XDF:", chunk(1, b"<info/>"), chunk(2, header("EMG", 4, 1000, "float32"), 1)]
    chunks += [chunk(2, header("Markers", 1, 0, "string"), 2), chunk(4, struct.pack("<dd", 50, -50), 2)]
    for time, text in ((50.0995, b"go"), (50.2995, b"stop")):
        chunks.append(chunk(3, struct.pack("<BBBdBB", 1, 1, 8, time, 1, len(text)) + text, 2))
    for start in range(0, len(EMG), 100):
        samples = (struct.pack("<Bd4f", 8, TIMES[n], *EMG[n]) for n in range(start, start + 100))
        chunks.append(chunk(3, struct.pack("<BB", 1, 100) + b"".join(samples), 1))
        chunks.append(chunk(5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")))
    return b"".join(chunks) + (chunk(6, b"<info><sample_count>1000</sample_count></info>", 1) if with_footer else b"")


SEGMENTS = (
    "Mk1=New Segment,,1,1,0,20250301093000000000\nMk2=Stimulus,S  1,101,1,0\nMk3=Stimulus,S  2,301,1,0\n"
    "Mk4=New Segment,,401,1,0,20250301093010400000\nMk5=Stimulus,S  1,501,1,0\nMk6=New Segment,,701,1,0\n"
)


def test_the_pauses_of_brainvision_are_reported_and_a_segment_can_be_chosen(tmp_path):
    path = brainvision(tmp_path, markers=SEGMENTS)
    (fault,) = read(path).faults
    assert "paused: a new segment starts at 0.4 s (after a gap of 10 s), 0.7 s." in fault.problem
    check(read(path, variable="block2"), EMG[400:700, :2])
    with pytest.raises(EspemgError, match=r"3 blocks: block1 \(400 samples\)"):
        read(path, variable="block4")
    (tmp_path / "take.vmrk").write_text(SEGMENTS.partition("Mk4")[0])
    check(read(path), EMG[:, :2])
    (tmp_path / "take.vmrk").unlink()
    assert "take.vmrk is missing" in read(path).notes[0]


def test_the_events_of_a_format_serve_as_markers(tmp_path):
    path = brainvision(tmp_path, markers=SEGMENTS)
    assert events_of(read(path, markers="events")) == [(100, "S  1"), (300, "S  2"), (500, "S  1")]
    assert events_of(read(path, markers="events", variable="block2")) == [(100, "S  1")]
    notes = [edfio.EdfAnnotation(0.1, None, "go"), edfio.EdfAnnotation(0.3, None, "stop")]
    for name, content in (("take.edf", edf(["jaw"], annotations=notes)), ("take.xdf", xdf())):
        assert events_of(read(tmp_path / name, content, markers="events:go-stop")) == [(100, "go"), (300, "stop")]


def test_a_clock_that_starts_again_is_reported_unless_it_overflows(tmp_path):
    (fault,) = read(tmp_path / "a.csv", "time,jaw\n" + rows([*TIMES[:600], *TIMES[:400]], EMG[:, 0])).faults
    assert "starts again at 0.6 s" in fault.problem
    overflowing = (65000 + np.arange(len(EMG))) % 65536
    assert not read(tmp_path / "a.csv", "millis,jaw\n" + rows(overflowing, EMG[:, 0]), rate="1000").faults


@pytest.mark.parametrize("names", [["M1", "M2", "T1", "T2"], ["T3-A2", "X1", "MS", "N1"], ["T1 EMG", "EMG counts"]])
def test_electrodes_that_are_named_like_clocks(tmp_path, names):
    expected = EMG[:, : len(names)]
    check(read(tmp_path / "a.edf", edf(["t", *names], [TIMES, *EMG.T])), expected)
    check(read(tmp_path / "a.csv", ",".join(["t", *names]) + "\n" + rows(TIMES, *expected.T)), expected)
    check(read(brainvision(tmp_path, names)), expected)
    scipy.io.savemat(tmp_path / "a.mat", {"data": expected, "labels": names, "fs": 1000})
    check(read(tmp_path / "a.mat"), expected)


def test_a_dead_electrode_keeps_its_place_and_an_older_model_its_channels(tmp_path):
    assert read(tmp_path / "a.edf", edf(["M1", "T1"], [EMG[:, 0], 0 * TIMES])).names == ["M1", "T1"]
    assert read(tmp_path / "a.edf", edf(["M1", "T1"]), version=2).names == ["M1"]


@pytest.mark.parametrize("padded", [slice(8, 1024), slice(256, 1024), slice(236, 256)])
def test_an_edf_header_that_is_padded_with_nul(tmp_path, padded):
    data = bytearray(edf(["jaw left", "lip"], annotations=[]))
    data[padded] = data[padded].replace(b" ", b"\0")
    check(recording := read(tmp_path / "a.edf", bytes(data)), EMG[:, :2])
    assert recording.names == ["jaw left", "lip"]


def test_an_edf_file_is_called_cut_short_only_if_it_is(tmp_path):
    data = edf(["jaw", "lip"])
    check(recording := read(tmp_path / "a.edf", data + bytes(96)), EMG[:, :2])
    assert "96 bytes larger" in recording.notes[0]
    check(read(tmp_path / "a.edf", data[:236] + b"-1      " + data[244:]), EMG[:, :2])
    assert "4000 bytes smaller" in read(tmp_path / "a.edf", data[:236] + b"2       " + data[244:]).faults[0].problem
    with pytest.raises(EspemgError, match="truncated inside its header"):
        read(tmp_path / "a.edf", data[:500])


@given(st.integers(4, len(xdf()) - 1))
def test_an_xdf_file_that_is_cut_anywhere_says_so(tmp_path_factory, size):
    try:
        recording = read(tmp_path_factory.mktemp("xdf") / "a.xdf", xdf()[:size])
    except EspemgError as error:
        assert size < 3500, error
        return
    assert "cut short" in str(recording.faults + recording.notes)
    assert len(recording.samples) % 100 == 0
    np.testing.assert_allclose(recording.samples, EMG[: len(recording.samples)], atol=1e-4)


def test_an_xdf_file_that_is_whole_unclosed_or_damaged(tmp_path):
    check(whole := read(tmp_path / "a.xdf", xdf()), EMG)
    assert not whole.notes
    assert "no footer" in read(tmp_path / "a.xdf", xdf(with_footer=False)).notes[0]
    assert "cut short" in read(tmp_path / "a.xdf", xdf(with_footer=False) + bytes(500)).faults[0].problem
    damaged = bytearray(xdf())
    damaged[damaged.index(b"\x83\xcb\xe4") + 3] = 0  # the start of the second chunk of samples
    recording = read(tmp_path / "a.xdf", bytes(damaged))
    assert "damaged at byte" in recording.faults[0].problem
    assert len(recording.samples) == 900


FOOTERS = [
    "\n<end of exported RAW data>\n",
    "End of recording",
    "-----\nTotal samples:,1000\nStopped at 10:31, by the user\n\n",
    "Mean,0.12,-0.3\nSD,20.1,19.8\n",
    "记录结束\n# saved\n",
]
CLOCK = [f"10:00:00.{n:03d}" for n in range(len(EMG))]


@pytest.mark.parametrize("footer", FOOTERS)
@pytest.mark.parametrize("times", [TIMES, CLOCK])
@pytest.mark.parametrize("block_bytes", [source.BLOCK_BYTES, 3001])
def test_a_footer_is_left_out(tmp_path, footer, times, block_bytes):
    with patch.object(source, "BLOCK_BYTES", block_bytes), patch.object(body, "SMALLEST_COMPILED", block_bytes):
        recording = read(tmp_path / "a.csv", "time,jaw,lip\n" + rows(times, *EMG.T[:2]) + footer)
    check(recording, EMG[:, :2])
    assert footer.split()[0] in recording.notes[0]


def test_words_among_the_samples_are_no_footer(tmp_path):
    lines = rows(TIMES, *EMG.T[:2]).splitlines()
    with pytest.raises(EspemgError, match="line 1000: 'paused' is not a number"):
        read(tmp_path / "a.csv", "\n".join(["time,jaw,lip", *lines[:998], "paused", *lines[998:]]))
    labelled = read(tmp_path / "a.csv", "label,time,jaw\n" + rows(["yes"] * 999 + ["no"], TIMES, EMG[:, 0]))
    check(labelled, EMG[:, :1])


@pytest.mark.parametrize(
    "words",
    [
        ("RAW Data export file (tab separated)", "Output rate", "sec", "TIME", "Events", "<end of exported RAW data>"),
        ("Unbearbeiteter Daten-Export", "Ausgabegeschwindigkeit", "sek", "ZEIT", "Ereignisse", "<Daten exportiert>"),
    ],
)
@pytest.mark.parametrize("times", [range(len(EMG)), [f"00:00:0{n // 256}" for n in range(len(EMG))]])
def test_biotrace(tmp_path, words, times):
    title, rate, second, time, events, end = words
    header = f"{title}\n\n\nClient:\tA B\nSession:\tfirst\nDate:\t01-03-2025\nTime:\t09:30:00\nDuration:\t4\tSeconds.\n"
    header += f"{rate}:\t256\tSamples/{second}.\n\n\t2048 SPS\t2048 SPS\t32 SPS\n"
    header += f"{time}\tSensor-A:EMG\tSensor-B:EMG\tSensor-E:SC/GSR\t{events}\tSegments\t\n\n\n"
    samples = rows(times, *EMG.T[:3], [""] * len(EMG), delimiter="\t")
    check(read(tmp_path / "a.txt", f"{header}{samples}\n{end}\n".replace("\n", "\r\n")), EMG[:, :2], 256)


def labchart_block(interval, *channels):
    header = (
        f'Interval=\t{interval * 1000:g} ms\nTimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t"jaw"\t"lip"\n'
    )
    comments = ["#* yes"] + [""] * (len(channels[0]) - 1)
    return header + rows((interval * np.arange(len(comments))).round(6), *channels, comments, delimiter="\t")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("block_bytes", [source.BLOCK_BYTES, 1001])
@pytest.mark.parametrize("off", ["", "NaN"])
def test_the_blocks_of_a_labchart_export(tmp_path, encoding, block_bytes, off):
    text = labchart_block(0.001, *EMG[:300, :2].T) + labchart_block(0.0005, *EMG[300:800, :2].T) + "\n"
    text += labchart_block(0.001, EMG[800:, 0], [off] * 200)
    (path := tmp_path / "a.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    with patch.object(source, "BLOCK_BYTES", block_bytes):
        with pytest.raises(EspemgError, match=r"block1 \(300 samples\), block2 \(500 samples\), block3 \(200 samples"):
            read(path)
        check(read(path, variable="block1"), EMG[:300, :2])
        check(read(path, variable="Block2"), EMG[300:800, :2], 2000)
        check(read(path, variable="block3"), EMG[800:, :1])


@pytest.mark.parametrize(
    "first", ["about 6.29,about 5.1,about 3", "6.29 uV,5.1 uV,3.2 uV", "6.29 or so,error,3.5", "n.a.,n.a.,n.a."]
)
def test_a_first_sample_with_words_is_no_row_of_headings(tmp_path, first):
    with pytest.raises(EspemgError, match=r"line 2: .* is not a number"):
        read(tmp_path / "a.csv", f"jaw,lip,chin\n{first}\n" + rows(*EMG.T[:3]), rate="1000")
    with pytest.raises(EspemgError, match=r"line 2: 'about 6.29' is not a number"):
        read(tmp_path / "a.csv", "jaw\nabout 6.29\n" + rows(EMG[:, 0]), rate="1000")


@pytest.mark.parametrize("header", ["left,left,right\nEMG 1.1,EMG 1.2,EMG 2.1\n", "Jaw 1.1,Jaw 1.2,Lip 2.1\n"])
def test_headings_may_hold_decimals(tmp_path, header):
    check(read(tmp_path / "a.csv", header + rows(*EMG.T[:3]), rate="1000"), EMG[:, :3])


@pytest.mark.parametrize(
    ("line", "encoding"),
    [
        ("Sample\xa0rate:\xa01000\xa0Hz", "utf-8"),
        ("Sample\xa0rate: 1000", "cp1252"),
        ("Sampling  rate = 1\u202f000 Hz", "utf-8"),
        ("采样率\uff1a1000", "gbk"),
    ],
)
def test_any_space_in_the_line_of_the_rate(tmp_path, line, encoding):
    check(read(tmp_path / "a.csv", f"{line}\njaw,lip\n{rows(*EMG.T[:2])}".encode(encoding)), EMG[:, :2])
