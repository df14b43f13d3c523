"""Lays out a recipe folder anywhere, from the recipes that come with the package."""

import os
import re
import shlex
import sysconfig
from pathlib import Path
from urllib.parse import quote

import espemg
from espemg.core.errors import EspemgError, suggest
from espemg.core.files import require_new_folder, write_file

_COPIED = ("*.sh", "conf/*", "local/*.*")


def shipped_root() -> Path:
    """The folder that holds egs/ and utils/: in the wheel, or the checkout."""
    package = Path(espemg.__file__).parent
    return package / "_bundled" if (package / "_bundled").exists() else package.parent


def lay_out(target: Path, name: str) -> None:
    root = shipped_root()
    names = sorted(path.parent.name for path in root.glob("egs/*/run.sh"))
    if name not in names:
        raise EspemgError(f"There is no recipe '{name}'. {suggest(name, names)}")
    require_new_folder(target)
    source = root / "egs" / name
    for path in (path for pattern in _COPIED for path in source.glob(pattern)):
        if path.name != "stages.sh":  # the one staged script is shared, not copied
            write_file(target / path.relative_to(source), path.read_bytes())
    (target / "run.sh").chmod(0o755)
    is_in_checkout = target.resolve().parent == (root / "egs").resolve()
    write_file(target / "README.md", _readme(source, target, is_in_checkout))
    if is_in_checkout:
        return
    write_file(
        target / "path.sh",
        "# shellcheck shell=bash\n# Where espemg is installed.\n"
        f"export ESPEMG_ROOT={shlex.quote(str(root))}\n"
        f'export PATH={shlex.quote(sysconfig.get_path("scripts"))}:"$PATH"\n',
    )


def _readme(source: Path, target: Path, is_in_checkout: bool) -> str:
    """The recipe's README, with its links to what was not copied leading to the originals."""

    def relinked(link: re.Match[str]) -> str:
        original = (source / link[0]).resolve()
        if original.is_relative_to(source.resolve()) and (target / link[0]).exists():
            return link[0]
        return quote(os.path.relpath(original, target.resolve()) if is_in_checkout else str(original))

    return re.sub(r"(?<=\]\()[^)#:]+(?=[)#])", relinked, (source / "README.md").read_text("utf-8"))
