import pytest

from espemg.core.errors import EspemgError
from espemg.core.files import atomic, fingerprint, locked, read_json, write_file


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_file(tmp_path / "a", "old")
    with pytest.raises(RuntimeError), atomic(tmp_path / "a") as temporary:
        temporary.write_text("half")
        raise RuntimeError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_only_new_content_changes_a_fingerprint(tmp_path):
    write_file(tmp_path / "in" / "a", "one")
    before = fingerprint(tmp_path)
    write_file(tmp_path / "in" / "a", "one")
    assert fingerprint(tmp_path) == before
    write_file(tmp_path / "in" / "a", "three")
    assert fingerprint(tmp_path) != before


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format_version": 99}')
    with pytest.raises(EspemgError, match="Upgrade espemg"):
        read_json(tmp_path / "a.json")


def test_a_held_lock_is_refused(tmp_path):
    with locked(tmp_path / "lock"), pytest.raises(EspemgError, match="busy"), locked(tmp_path / "lock", "busy"):
        pass
