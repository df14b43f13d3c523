"""Bundles the recipes and the manual into the wheel; everything else is declared in pyproject.toml."""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

BUNDLED = (
    "egs/*/*.sh",
    "egs/*/*.md",
    "egs/emg_uka/*.csv",
    "egs/mandarin/*.csv",
    "egs/emg_uka/*.png",
    "egs/*/conf/*",
    "egs/*/local/*.*",
    "utils/*.sh",
    "docs/*.*",
    "*.md",
)


class BuildWithRecipes(build_py):
    def run(self) -> None:
        super().run()
        for pattern in BUNDLED:
            for source in Path().glob(pattern):
                target = Path(self.build_lib, "espemg", "_bundled", source)
                self.mkpath(str(target.parent))
                self.copy_file(str(source), str(target))


setup(cmdclass={"build_py": BuildWithRecipes})
