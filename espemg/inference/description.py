"""What `espemg info` says of a stored model. It reads the file alone, and runs no system's code."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.arrays import has_checksum, read_arrays, unnest
from espemg.jobs.stamps import Stamp


def describe_file(path: Path) -> dict[str, str]:
    if path.is_dir():
        raise EspemgError(f"{path}: is a folder. Name a packed model, or a model.safetensors below its models/.")
    header, arrays = read_arrays(path)
    model, setup = header.get("packed", header), header.get("setup")
    if "system" not in model:
        raise EspemgError(f"{path}: is not a trained model. Name a packed model, or a model.safetensors of stage 3.")
    stamp = None if setup else Stamp.read(path.parent)
    facts = {"System": model["system"]}
    if "external" in model:
        facts["System"] += " (not part of espemg; name its code with --system)"
    facts["Trained by"] = (setup or {}).get("trained_by") or str(stamp.made_by if stamp else "not recorded")
    if setup:
        names = f" ({', '.join(setup['channel_names'])})" if setup["channel_names"] else ""
        facts["EMG"] = f"{setup['channels']} channels{names} at {setup['rate']:g} Hz"
        facts["Sessions"] = list_briefly(setup["sessions"], 20)
        if setup.get("cautions"):
            facts["Warning"] = " ".join(setup["cautions"])
        facts["Streams"] = "yes" if model["settings"].get("causal") and setup["emg"]["causal"] else "no"
        if words := header["lexicons"].get("decoding"):
            language = header.get("language", {})
            kinds = {
                "phrases": f"one of {len(language.get('phrases') or ())} phrase line(s)",
                "words": "any sequence of its words",
                "open": "open vocabulary",
            }
            facts["Says"] = kinds.get(language.get("kind"), "the words of its corpus")
            facts["Vocabulary"] = f"{len(words):,} words: {list_briefly(sorted(words), 8)}"
    if partners := header.get("partners"):
        counts = Counter(f"{partner['system']} (weight {partner['weight']:g})" for partner in partners)
        facts["Partners"] = ", ".join(f"{count} x {name}" for name, count in counts.items())
    if "synthesiser" in header:
        facts["Voices"] = list_briefly(header["synthesiser"]["header"]["voices"], 20)
    stored = unnest("system", arrays) if setup else arrays
    facts["Size"] = f"{sum(array.size for array in stored.values()):,} numbers; {path.stat().st_size / 1e6:.1f} MB"
    for name, curves in model["header"].items():
        if name.startswith("curves") and curves:
            least = min((epoch for epoch in curves if "dev" in epoch), key=lambda epoch: epoch["dev"], default=None)
            best = f"; the least development loss, {least['dev']:.3f}, in epoch {least['epoch']}" if least else ""
            facts[name.replace("curves", "Training")] = f"{len(curves)} epoch(s){best}"
    facts["Checksum"] = "correct" if has_checksum(path) else "none: espemg 0.1.0 stored none"
    return facts | dict(_flattened("model", model["settings"]))


def _flattened(key: str, value: Any) -> Iterator[tuple[str, str]]:
    """Yield each setting as a dotted key and a value, in the form that --override takes."""
    if not isinstance(value, dict):
        yield key, value if isinstance(value, str) else json.dumps(value)
        return
    for name, item in value.items():
        yield from _flattened(f"{key}.{name}", item)
