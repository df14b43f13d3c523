"""Paths that were given in the wrong place. They are told from each other before any work starts."""

import argparse
import shlex
from pathlib import Path

from espemg.core.errors import EspemgError

_OTHER_SOUND_SUFFIXES = (".mp3", ".flac", ".ogg", ".m4a", ".aac", ".opus", ".aiff")


def check_paths(arguments: argparse.Namespace) -> None:
    """For any command that has the arguments `model`, `emg` or `output`."""
    model, output = getattr(arguments, "model", None), getattr(arguments, "output", None)
    recordings = getattr(arguments, "emg", None) or []
    if isinstance(model, Path) and not is_model(model):
        _explain_other_than_model(model, recordings or [Path(word) for word in _typed_words(arguments)])
    for path in filter(is_model, recordings):
        raise EspemgError(f"{path}: is a model, not a recording. Give one model first, and then the recordings.")
    outputs = output if isinstance(output, list) else [output]  # `compare` takes several
    for target in filter(None, outputs):
        for folder in Path(target).parents:
            if folder.is_file():
                raise EspemgError(f"{folder}: is {_kind(folder)}, not a folder, so it cannot hold {target}. Change -o.")


def check_output_folder(output: Path, suffix: str) -> None:
    """`output` is to hold files that end in `suffix`."""
    advice = f"Give -o a folder, or the name of one {suffix} file."
    if output.exists() and not output.is_dir():
        raise EspemgError(f"{output}: is {_kind(output)}, but -o says where the results go. {advice}")
    if not output.exists() and output.suffix.lower() in _OTHER_SOUND_SUFFIXES:
        raise EspemgError(f"{output}: results are not saved as {output.suffix}. {advice}")


def is_model(path: Path) -> bool:
    """By its start: the length of a safetensors header, and that header's first key."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as handle:
            return b'{"__metadata__":{"espemg"' in handle.read(64)
    except (OSError, ValueError):
        return False


def _typed_words(arguments: argparse.Namespace) -> list[str]:
    """Those that `say` is to speak."""
    text = getattr(arguments, "text", None)
    return text if isinstance(text, list) else []


def _explain_other_than_model(path: Path, later: list[Path]) -> None:
    """What is not explained here, such as a damaged model, is left to the loader."""
    from espemg.formats.emg_files import RAW_SUFFIXES, is_emg_file

    for model in filter(is_model, later):
        right_order = shlex.join(map(str, [model, path, *(other for other in later if other != model)][:3]))
        raise EspemgError(
            f"{path}: is not a model, but {model} is: they are in the wrong order. The model comes first, as in "
            f"{right_order}"
        )
    advice = "Give a packed model first; `espemg pack exp/<tag> -o FILE` makes one."
    if path.is_dir():
        raise EspemgError(f"{path}: is a folder, not a model. {advice}")
    if path.is_file() and is_emg_file(path) and path.suffix.lower() not in RAW_SUFFIXES:  # model.bin may be damaged
        raise EspemgError(f"{path}: is a recording, not an espemg model. {advice}")


def _kind(path: Path) -> str:
    return "a model" if is_model(path) else "a file"
