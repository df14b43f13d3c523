"""Results that other code made are never passed off as this code's."""

import json

import pytest
from lab import Lab, small_corpus

from espemg.core import provenance


@pytest.fixture
def upgrade(monkeypatch):
    def upgrade():
        monkeypatch.setattr("espemg.__version__", "9.0")
        monkeypatch.setattr(provenance, "_source_checksum", lambda: "abcdef12")
        provenance.running_code.cache_clear()

    yield upgrade
    provenance.running_code.cache_clear()


def test_older_results_say_so_until_force_redoes_them(tmp_path, upgrade):
    lab, old = Lab.make(tmp_path), str(provenance.running_code())
    assert "older than" not in lab.run("--corpus", small_corpus(tmp_path / "corpus", 0))
    upgrade()
    said = lab.run("--override", "description=Only the report changes.")
    assert "older than this code, espemg 9.0" in said
    assert "here, --force --stage 1." in said
    assert f"| Stages 1, 3, 4, 5, 6 | {old} |" in (lab.exp / "RESULTS.md").read_text()
    assert "older than this code" in lab.espemg("compare", lab.exp)
    said = lab.run("--stage", 1, "--force", "true")
    assert "ridge trains" in said
    assert "older than" not in said
    made_by = json.loads((lab.exp / "results.json").read_text())[0]["made_by"]
    assert made_by["Stages 1, 3, 4, 5, 6"].startswith("espemg 9.0")
    assert made_by["System"].startswith("ridge.py")
