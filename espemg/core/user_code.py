"""Python that the user has named: importing it, and telling when it changes."""

import ast
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from espemg.core.errors import EspemgError
from espemg.core.files import content_digest, digest


def import_file(path: Path) -> ModuleType:
    """Import a Python file. The file can import those beside it by their names."""
    name = f"_espemg_user_{digest([str(path), content_digest(path)])}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # last, so that a sibling cannot stand in for a library
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            with _importing(path):
                exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def import_module(name: str) -> ModuleType:
    with _importing(name):
        return importlib.import_module(name)


def find_module(name: str) -> Path | None:
    """Find a module's file without importing anything, not even the packages above it."""
    first, *rest = name.split(".")
    try:
        spec = importlib.util.find_spec(first) if first.isidentifier() else None
    except ValueError:
        return None
    for part in rest:
        folders = spec and spec.submodule_search_locations
        spec = PathFinder.find_spec(part, list(folders)) if folders else None
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def source_checksum(path: Path, module: str | None = None) -> str:
    """A checksum of a file and of all that it imports from beside it.

    If the file is the named `module`, its imports from that module's package count instead.
    """
    depth = module.count(".") + (path.name == "__init__.py") if module else 0
    root, package = path.parents[depth], module.split(".")[0] if module else None
    checksums, waiting = {}, [path]
    while waiting:
        file = waiting.pop()
        if file not in checksums:
            checksums[file] = content_digest(file)
            waiting += _imported_files(file, root, package)
    main_checksum = checksums.pop(path)
    return (
        digest([main_checksum, {str(file.relative_to(root)): value for file, value in checksums.items()}])
        if checksums
        else main_checksum
    )


def _imported_files(file: Path, root: Path, package: str | None) -> Iterator[Path]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return
    here = file.parent.relative_to(root).parts
    for node in ast.walk(tree):
        names: list[list[str]] = []
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = [*here[: len(here) + 1 - node.level]] if node.level else []
            names = [[*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names]
        for parts in (parts for parts in names if package in (None, parts[0])):
            for place in (root.joinpath(*parts[:end]) for end in range(1, len(parts) + 1)):
                yield from filter(Path.is_file, (place.with_name(f"{place.name}.py"), place / "__init__.py"))


@contextmanager
def _importing(source: object) -> Iterator[None]:
    """Without bytecode files, which miss an edit that is made within a second."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    except EspemgError:
        raise
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else source
        raise EspemgError(f"{place}: does not load ({type(error).__name__}: {error}). Correct that code.") from None
    finally:
        sys.dont_write_bytecode = before
