"""The manual's links lead somewhere, and the messages that it explains are espemg's."""

import re
import tomllib

import pytest
from helpers import ROOT, broken_links

from espemg.recipe.layout import lay_out

RECIPES = sorted(path.parent.name for path in ROOT.glob("egs/*/run.sh"))
PAGES = [page for pattern in ("*.md", "docs/*.md", "egs/*/*.md") for page in ROOT.glob(pattern)]


def test_every_link_leads_to_a_file_and_a_heading():
    assert {page: links for page in PAGES if (links := broken_links(page))} == {}


@pytest.mark.parametrize("name", RECIPES)
def test_so_do_those_of_a_new_recipe(name, tmp_path):
    lay_out(tmp_path / "my (new) recipe", name)
    before, after = (
        (folder / "README.md").read_text() for folder in (ROOT / "egs" / name, tmp_path / "my (new) recipe")
    )
    assert before.count("](") == after.count("](")
    assert not broken_links(tmp_path / "my (new) recipe/README.md")


def test_the_listed_messages_are_in_the_source():
    files = [*ROOT.glob("espemg/**/*.py"), *ROOT.glob("egs/*/local/*.py"), *ROOT.glob("egs/TEMPLATE/*.sh")]
    source = re.sub(r'"\s*\n\s*f?"', "", "".join(path.read_text() for path in files))
    messages = re.findall(r"(?m)^\| `(.+?)` \|", (ROOT / "docs/troubleshooting.md").read_text())
    assert len(messages) > 15
    assert [text for text in messages if not all(part.strip() in source for part in text.split("…"))] == []


@pytest.mark.parametrize("index", ["README.md", "docs/README.md"])
def test_each_index_lists_every_page(index):
    linked = set(re.findall(r"\]\((?:docs/)?([\w-]+\.md)", (ROOT / index).read_text()))
    assert {page.name for page in ROOT.glob("docs/*.md")} - linked <= {"README.md"}


def test_the_install_commands_can_work():
    """espemg is on no package index, and the installer knows only the extras of pyproject.toml."""
    manual = "\n".join(page.read_text() for page in PAGES)
    assert not re.findall(r"pip install ['\"]?espemg.*", manual)
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    named = " ".join(re.findall(r"tools/install\.sh((?: [a-z]+)+)", manual)).split()
    assert named and set(named) <= set(extras)
