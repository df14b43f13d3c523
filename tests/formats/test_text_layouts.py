"""Known signals under random preambles, headings, delimiters and further columns."""

import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.formats.emg_files import ReadOptions, read_emg, read_emg_file
from espemg.formats.emg_files.column_values import from_signals
from espemg.formats.emg_files.text import body, scanner, source
from espemg.formats.sheets import parse_number
from espemg.formats.signals import Signal

ROWS = 1200
COUNT = np.arange(ROWS)
# The heading, the cells, and whether the values alone give it away.
EXTRAS = {
    "clock": ("Time (s)", COUNT / 1000, True),
    "dates": ("Timestamp", [f"2024-05-01 10:00:{n / 1000:06.3f}" for n in COUNT], True),
    "counter": ("Packet", COUNT % 64, True),
    "pin": ("D2", COUNT // 30 % 2, True),
    "label": ("Label", np.where(COUNT < 1100, "rest", "yes"), True),
    "marker": ("Event", np.where(COUNT % 500 == 7, "3", ""), False),
    "microphone": ("Mic", np.random.default_rng(1).normal(size=ROWS).round(3), False),
    "accelerometer": ("Accel X", np.random.default_rng(2).normal(size=ROWS).round(3), False),
}
PREAMBLES = ["", "My recording\n\n", "# left cheek, take 3\n# gain 24\n", "Sampling rate: 1000 Hz\n", "实验记录\n"]
HEADINGS = {"none": None, "named": "EMG {}", "channels": "ch{}", "numbers": "{}", "muscles": "temp_L{}"}


@settings(max_examples=60, phases=[Phase.generate])
@given(
    channels=st.integers(1, 4),
    extras=st.lists(st.sampled_from(list(EXTRAS)), unique=True, max_size=4),
    place=st.integers(0, 4),
    preamble=st.sampled_from(PREAMBLES),
    heading=st.sampled_from(list(HEADINGS)),
    delimiter=st.sampled_from([",", ";", "\t", ", "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "gbk"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    commas=st.booleans(),
    in_blocks=st.booleans(),
)
def test_the_reader_gives_exactly_the_emg_or_refuses(
    tmp_path_factory, channels, extras, place, preamble, heading, delimiter, encoding, ending, commas, in_blocks
):
    emg = np.random.default_rng(channels).normal(0, 50, (ROWS, channels)).round(2)
    others = [EXTRAS[name] for name in extras if HEADINGS[heading] or EXTRAS[name][2]]
    emg_columns = [((HEADINGS[heading] or "").format(n), emg[:, n], True) for n in range(channels)]
    columns = others[:place] + emg_columns + others[place:]
    assume(heading != "numbers" or len(columns) > 1)  # a lone 0 is as good a sample as a heading
    text = "".join(
        delimiter.join(map(str, row)) + "\n" for row in zip(*(cells for _, cells, _ in columns), strict=True)
    )
    text = text.replace(".", ",") if commas and "," not in delimiter else text
    text = preamble + (delimiter.join(name for name, _, _ in columns) + "\n" if HEADINGS[heading] else "") + text
    path = tmp_path_factory.mktemp("layout") / "take.csv"
    path.write_bytes(text.replace("\n", ending).encode(encoding))
    sizes = (3000, 0) if in_blocks else (source.BLOCK_BYTES, body.SMALLEST_COMPILED)
    with patch.object(source, "BLOCK_BYTES", sizes[0]), patch.object(body, "SMALLEST_COMPILED", sizes[1]):
        try:
            recording = read_emg_file(path, ReadOptions(rate=1000))
        except EspemgError as error:
            assert str(path) in str(error)
            assert heading in ("none", "numbers") or len(columns) == 1, error  # headings leave nothing open
            return
    np.testing.assert_array_equal(recording.samples, emg.astype(np.float32))
    assert (recording.faults, recording.dropped) == ([], 0)
    if "label" in extras and HEADINGS[heading]:
        assert recording.label_runs == [(0, 1100, "rest"), (1100, ROWS, "yes")]


@given(st.floats(-1e15, 1e15), st.sampled_from(["{!r}", "{:.18e}", "{:+.3f}", "{:.0f}", "{:.4E}"]))
def test_compiled_code_reads_a_number_as_python_does(value, form):
    cell, values = form.format(value), np.zeros((1, 1))
    text, spans = np.frombuffer(f"{cell}\n".encode(), np.uint8), np.zeros((1, 0, 2), int)
    if scanner.scan(text, ord(","), ord("."), np.zeros(1, int), False, values, spans) == 1:
        assert values[0, 0] == pytest.approx(float(cell), rel=5e-16, abs=0)
    else:
        assert abs(value) < 1e-18


@pytest.mark.parametrize("missing", ["", "NaN", "inf"])
@pytest.mark.parametrize("row", [0, 150])
def test_a_missing_time_hides_neither_the_rate_nor_a_sample(tmp_path, missing, row):
    emg = np.random.default_rng(0).normal(size=300).round(3)
    rows = (f"{missing if n == row else n / 250},{value},{-value}" for n, value in enumerate(emg))
    (tmp_path / "a.csv").write_text("\n".join(["time,left,right", *rows, ""]))
    signal = read_emg(tmp_path / "a.csv", ReadOptions())
    assert signal.rate == 250
    np.testing.assert_allclose(signal.samples[:, 0], emg, atol=1e-6)


@pytest.mark.parametrize("offsets", [(900, 400, 150, 700, -300), (15000, -6000, 2500, 9000, 40000)])
def test_emg_whose_offsets_add_up_to_gravity_is_no_accelerometer(tmp_path, offsets):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(offsets, 20, (2000, 5)))
    assert read_emg(tmp_path / "a.npy", ReadOptions(rate=1000)).samples.shape == (2000, 5)


def test_a_cell_of_endless_digits_is_judged_at_once():
    started = time.process_time()
    assert parse_number("1" * 100_000 + "x") is None
    assert time.process_time() - started < 1


def test_a_rate_that_would_blow_a_channel_up_is_refused():
    signals = [Signal(np.zeros(100), rate) for rate in (1e9, 1000)]
    with pytest.raises(EspemgError, match=r"a.csv: its channels' lengths do not fit their rates"):
        from_signals(Path("a.csv"), signals, None)


@pytest.mark.parametrize("title", ["", "My recording\n\n", "jaw\n", "# left cheek, take 3\nch0\n"])
@pytest.mark.parametrize("form", ["{:.1f}", "{:.2f}", "{:.6f}", "{:.4g}"])
def test_one_column_with_decimal_commas_is_not_read_as_two(tmp_path, title, form):
    values = np.random.default_rng(0).normal(0, 5, ROWS).round(3)
    (path := tmp_path / "a.csv").write_text(title + "".join(f"{form}\n".format(v).replace(".", ",") for v in values))
    with pytest.raises(EspemgError, match="decimal commas"):
        read_emg_file(path, ReadOptions(rate=1000))


@pytest.mark.parametrize("form", ["{},{}\n", "{:04},{:04}\n"])
def test_two_columns_of_counts_are_not_taken_for_decimal_commas(tmp_path, form):
    counts = np.random.default_rng(0).normal(512, 60, (ROWS, 2)).astype(int)
    (path := tmp_path / "a.csv").write_text("".join(form.format(*row) for row in counts))
    np.testing.assert_array_equal(read_emg_file(path, ReadOptions(rate=1000)).samples, counts)
