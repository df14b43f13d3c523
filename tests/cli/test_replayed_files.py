"""What --channels means beside --file, for `stream`, `record` and `live`."""

from argparse import Namespace

import numpy as np
import pytest

from espemg.cli.sources import channel_numbers, read_replayed_file
from espemg.core.errors import EspemgError
from espemg.inference.setup import Setup

SAMPLES = np.random.default_rng(0).integers(-999, 999, (1200, 7)).astype("<i2")
MODEL = Setup(channels=6, rate=600, raw_channels=7)


def read(file, channels, setup, raw=None):
    arguments = Namespace(file=file, channels=channels, rate=600, raw=raw, variable=None, time_axis=None)
    return read_replayed_file(arguments, setup).samples


@pytest.mark.parametrize("setup", [MODEL, None], ids=["with a model", "without"])
def test_a_count_does_not_take_the_time_column_for_emg(tmp_path, setup):
    rows = np.column_stack([np.arange(len(SAMPLES)) / 600, SAMPLES[:, :6]])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time,a,b,c,d,e,f", comments="")
    np.testing.assert_array_equal(read(tmp_path / "a.csv", "6", setup), SAMPLES[:, :6])


def test_the_column_count_of_the_corpus_files_is_accepted(tmp_path):
    SAMPLES.tofile(tmp_path / "a.adc")
    np.testing.assert_array_equal(read(tmp_path / "a.adc", "7", MODEL), SAMPLES[:, :6])


@pytest.mark.parametrize("setup", [MODEL, None], ids=["with a model", "without"])
def test_a_count_or_a_list_picks_from_a_wider_file(tmp_path, setup):
    SAMPLES.tofile(tmp_path / "a.adc")
    np.testing.assert_array_equal(read(tmp_path / "a.adc", "6", setup, "int16x7"), SAMPLES[:, :6])
    np.testing.assert_array_equal(read(tmp_path / "a.adc", "2-7", setup, "int16x7"), SAMPLES[:, 1:])


def test_a_boards_channels_are_counted_or_listed():
    assert (channel_numbers("3"), channel_numbers("1-2, 6;4")) == ([1, 2, 3], [1, 2, 6, 4])
    for wrong in ("0", "0-2", "3-1", "1,,2", "jaw"):
        with pytest.raises(EspemgError, match="Give how many"):
            channel_numbers(wrong)
