"""YAML files as people type them."""

from pathlib import Path
from typing import Any

import yaml

from espemg.core.errors import EspemgError
from espemg.formats.text import read_text

MAX_YAML_BYTES = 1 << 20


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is set twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(read_text(path, MAX_YAML_BYTES).replace("\xa0", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise EspemgError(
            f"{path}, line {line}: {error.problem}. Write 'key: value' lines, each key once, and indent with spaces."
        ) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise EspemgError(f"{path}: not valid YAML ({error}). Correct it in a text editor.") from None
    if not isinstance(content, dict):
        raise EspemgError(f"{path}: holds no settings. Write 'key: value' lines, with a space after the colon.")
    return content


def parse_setting(text: str) -> dict[str, Any]:
    """'model.trainer.epochs=3' as the sections that a file would hold."""
    key, equals, value = text.partition("=")
    if not equals or not all(part.strip() for part in key.split(".")):
        raise EspemgError(f"--override: '{text}' is not KEY=VALUE. Write it as in model.trainer.epochs=20.")
    try:
        nested = yaml.load(value, _Loader)
    except (yaml.YAMLError, ValueError, RecursionError):
        raise EspemgError(f"--override: '{value}' is no YAML value. Write it as in a file, a list as [1, 2].") from None
    for part in reversed(key.split(".")):
        nested = {part.strip(): nested}
    return dict(nested)


def format_yaml(content: dict[str, Any]) -> str:
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)
