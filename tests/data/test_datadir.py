from dataclasses import replace

import numpy as np
import pytest
from helpers import call, espemg
from hypothesis import given
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance, read_data_dir, write_data_dir
from espemg.data.operations import carve_dev, pair_parallel


def utterance(key, text="A B", session="s1", mode="audible"):
    return Utterance(f"x-{key}", "x", session, mode, text, f"/data/{key} one.npy", 600.0)


@pytest.fixture
def folder(tmp_path):
    rows = [utterance(1), utterance(2, mode="silent"), utterance(3, "C", "s2"), utterance(4, "D", "s2")]
    write_data_dir(tmp_path / "all", pair_parallel(rows))
    return tmp_path / "all"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("table", "old", "new", "message", "kept"),
    [
        ("text", "x-1 A B\n", "", "no transcript for x-1", 3),
        ("text", "x-3 C\nx-4 D\n", "x-4 D\nx-3 C\n", "not sorted", 4),
        ("text", "x-3 C\n", "x-3 C\nx-3 E\n", "x-3 appears 2 times", 3),
        ("utt2mode", "silent", "silnet", "Did you mean 'silent'", 3),
        ("utt2spk", "x-4 x", "x-4 y", "does not start with its speaker", 3),
        ("utt2rate", "x-4 600", "x-4 1,000", "write the rate in Hz", 3),
        ("utt2session", "x-4 s2", "x-4 ../up", "not a valid id", 3),
        ("spk2utt", " x-4", "", "not the inverse", 4),
        ("utt2parallel", "x-1", "x-3", "another transcript", 4),
    ],
)
def test_validate_names_the_fault_and_fix_mends_it(folder, table, old, new, message, kept):
    edit(folder / table, old, new)
    broken = (folder / table).read_bytes()
    assert message in espemg("data", "validate", folder, fails=True)
    espemg("data", "fix", folder)
    assert len(read_data_dir(folder)) == kept
    assert (folder / ".backup" / "1" / table).read_bytes() == broken


def test_split_and_combine_give_back_the_whole(folder, tmp_path):
    espemg("data", "split", folder, tmp_path / "parts", 2)
    espemg("data", "combine", tmp_path / "again", tmp_path / "parts" / "2", tmp_path / "parts" / "1")
    assert read_data_dir(tmp_path / "again") == read_data_dir(folder)
    assert "never overwritten" in espemg("data", "combine", folder, tmp_path / "again", fails=True)
    edit(tmp_path / "again" / "text", "x-4 D", "x-4 E")
    assert "x-4 differs" in espemg("data", "combine", tmp_path / "new", folder, tmp_path / "again", fails=True)


def test_subset(folder, tmp_path):
    espemg("data", "subset", folder, tmp_path / "s", "--sessions", "s1", "--modes", "silent")
    assert read_data_dir(tmp_path / "s") == [utterance(2, mode="silent")]
    assert "no session s3" in espemg("data", "subset", folder, tmp_path / "t", "--sessions", "s3", fails=True)


def test_segments_cut_a_long_recording(tmp_path):
    np.save(tmp_path / "long.npy", np.sin(np.arange(1200.0))[:, None])
    whole = replace(utterance(1), emg=str(tmp_path / "long.npy"))
    rows = [replace(whole, segment=("rec", 0.5, 1.0)), replace(whole, id="x-2", segment=("rec", 1.0, 3.0))]
    write_data_dir(tmp_path / "d", rows)
    first, second = read_data_dir(tmp_path / "d")
    np.testing.assert_allclose(first.load_emg().samples[:, 0], np.sin(np.arange(300, 600)), atol=1e-6)
    with pytest.raises(EspemgError, match=r"ends at 3\.0 s"):
        second.load_emg()


@given(st.lists(st.tuples(st.integers(0, 30), st.sampled_from("abc")), min_size=1, max_size=80))
def test_no_sentence_crosses_the_development_split(takes):
    rows = [utterance(n, f"S{sentence}", session) for n, (sentence, session) in enumerate(takes)]
    train, dev = carve_dev(rows)
    assert len(train) + len(dev) == len(rows)
    assert not {u.text for u in train} & {u.text for u in dev}
    for session in {u.session for u in rows}:
        if len({u.text for u in rows if u.session == session}) > 1:
            assert any(u.session == session for u in dev)


def test_data_commands_import_no_numerical_library(folder):
    code = "import sys; from espemg.cli.main import main; main(sys.argv[1:]); print('numpy' in sys.modules)"
    assert call(["python", "-c", code, "data", "validate", folder]).endswith("False\n")
