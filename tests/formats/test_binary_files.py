import kaldiio
import numpy as np
import pytest

from espemg.core.errors import EspemgError
from espemg.formats.ark import Archives, read_matrix, write_archive
from espemg.formats.arrays import read_arrays, write_arrays
from espemg.formats.signals import Signal, read_audio, write_audio
from espemg.formats.table import write_table


def test_kaldiio_opens_our_archives_under_any_path(tmp_path):
    folder = tmp_path / "a b 語"
    matrices = {"ü1": np.arange(6, dtype=np.float32).reshape(2, 3), "u2": np.ones((1, 4), np.float32)}
    write_archive(folder, matrices.items())
    write_table(folder / "feats.scp", Archives([folder]).scp())
    for key, matrix in matrices.items():
        np.testing.assert_array_equal(kaldiio.load_scp(str(folder / "feats.scp"))[key], matrix)
        np.testing.assert_array_equal(Archives([folder])[key], matrix)


def test_pickled_and_truncated_archives_are_refused(tmp_path):
    kaldiio.save_ark(str(tmp_path / "p.ark"), {"u": np.ones((2, 2))}, write_function="pickle")
    write_archive(tmp_path, [("u", np.ones((9, 9)))])
    (tmp_path / "t.ark").write_bytes((tmp_path / "feats.ark").read_bytes()[:-8])
    for name in ("p.ark", "t.ark"):
        with pytest.raises(EspemgError, match="no whole matrix"):
            read_matrix(tmp_path / name, 2)


def test_audio_from_a_file_and_from_a_pipe(tmp_path):
    samples = np.array([0, 0.5, -1, 2.0])
    write_audio(tmp_path / "a.wav", Signal(samples, 16000))
    for entry in (tmp_path / "a.wav", f"cat '{tmp_path}/a.wav' |"):
        np.testing.assert_allclose(read_audio(entry).samples, [0, 0.5, -1, 1], atol=1e-4)
    with pytest.raises(EspemgError, match="failed with code 1"):
        read_audio("false |")


def test_arrays_round_trip_and_truncation(tmp_path):
    matrix = np.arange(6.0).reshape(2, 3).T
    write_arrays(tmp_path / "m", {"name": "語"}, {"matrix": matrix})
    header, arrays = read_arrays(tmp_path / "m")
    assert header == {"name": "語"}
    np.testing.assert_array_equal(arrays["matrix"], matrix)
    (tmp_path / "m").write_bytes((tmp_path / "m").read_bytes()[:-4])
    with pytest.raises(EspemgError, match="truncated"):
        read_arrays(tmp_path / "m")
