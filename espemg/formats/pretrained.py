"""Pretrained models, named by a folder or by their id on the Hugging Face hub."""

import re
import sys
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path

from espemg.core.errors import EspemgError

# Settings, tokenizers, and weights in a format that runs no code. Files in subfolders are other exports of the model.
_SMALL_FILES, _WEIGHTS = ("*.json", "*.txt", "*.model"), "model*.safetensors"


def is_hub_id(name: str, folder: Path = Path()) -> bool:
    """Whether it looks like openai/whisper-base, and is no path from `folder`."""
    is_gguf = name.lower().endswith(".gguf")
    return bool(re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name, re.ASCII)) and not is_gguf and not (folder / name).exists()


def hub_folder(hub_id: str, folder_option: str) -> Path:
    """The cached copy, which is fetched on first use. `folder_option` is how the user would name a folder instead."""
    import huggingface_hub as hub

    cached = hub.try_to_load_from_cache(hub_id, "config.json")
    if isinstance(cached, str) and any(Path(cached).parent.glob(_WEIGHTS)):
        return Path(cached).parent
    try:
        files = hub.HfApi().list_repo_files(hub_id)
        wanted = [f for f in files if "/" not in f and any(fnmatch(f, kind) for kind in (*_SMALL_FILES, _WEIGHTS))]
        weights = [name for name in wanted if fnmatch(name, _WEIGHTS)]
        if not weights or "config.json" not in wanted:
            raise EspemgError(f"{hub_id}: has no config.json and model.safetensors. Name a model that has both.")
        # config.json comes last, so that an interrupted download does not pass for a whole one.
        paths = _download(hub_id, sorted(wanted, key=lambda name: name == "config.json"), hub_id, weights)
    except EspemgError:
        raise
    except Exception as error:  # the package and its HTTP client raise many kinds
        raise EspemgError(
            f"{hub_id}: is not a folder here, and could not be fetched from Hugging Face ({type(error).__name__}). "
            f"Check the name and the network, or download the model elsewhere and name its folder with {folder_option}."
        ) from None
    return paths[-1].parent


def hub_files(hub_id: str, names: Sequence[str], alternative: str) -> list[Path]:
    """The cached copies of some files of a repository. `alternative` is what the user would give instead of a name."""
    import huggingface_hub as hub

    cached = [hub.try_to_load_from_cache(hub_id, name) for name in names]
    if all(isinstance(path, str) for path in cached):
        return [Path(str(path)) for path in cached]
    what = Path(names[0]).stem
    try:
        return _download(hub_id, names, what, names)
    except Exception as error:  # the package and its HTTP client raise many kinds
        raise EspemgError(
            f"{what}: could not be fetched from {hub_id} on Hugging Face ({type(error).__name__}). Check the name and "
            f"the network, or download it elsewhere and give {alternative}."
        ) from None


def _download(hub_id: str, names: Sequence[str], what: str, large_files: Sequence[str]) -> list[Path]:
    """Tell the user `what` is being fetched and the size of its `large_files`, and then fetch the files in order."""
    import huggingface_hub as hub

    size = sum(hub.get_hf_file_metadata(hub.hf_hub_url(hub_id, name)).size or 0 for name in large_files)
    print(f"espemg: fetching {what} ({size / 1e6:,.0f} MB) from Hugging Face, once.", file=sys.stderr, flush=True)
    return [Path(hub.hf_hub_download(hub_id, name)) for name in names]
