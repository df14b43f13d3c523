"""Every name that a released recipe imports, or that a released docs/api.md lists, is still where it was.

Each line of imported_names.txt holds a module and its names. Add to it at a release, and never remove from it.
"""

from pathlib import Path

import pytest

from espemg.inference.model import Model

LINES = [line.split() for line in Path(__file__).with_name("imported_names.txt").read_text().splitlines()]


@pytest.mark.parametrize(("module", "names"), [(line[0], line[1:]) for line in LINES], ids=[line[0] for line in LINES])
def test_released_names_can_be_imported(module, names):
    exec(f"from {module} import {', '.join(names)}", {})


def test_a_model_has_its_released_members():
    members = "transcribe recognise convert say articulate adapt stream load save makes_emg voices"
    for name in [*members.split(), "with_language", "with_voice", "with_partner"]:
        assert hasattr(Model, name)
