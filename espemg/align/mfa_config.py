"""The configuration files of the Montreal Forced Aligner: espemg's defaults, and the user's keys over them."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml

from espemg.align.mfa_phones import base_phone
from espemg.core.errors import EspemgError
from espemg.core.files import write_file
from espemg.data.datadir import group_by

# MFA's own schedule trains its first stage on this many utterances, and the later ones on more.
SMALL_CORPUS_UTTERANCES = 10_000

_ALWAYS: dict[str, Any] = {
    # Our transcripts are already the lexicon's words. With its own markers, MFA would split `u.s.` and `at&t`.
    "punctuation": [],
    "word_break_markers": [],
    "clitic_markers": [],
    "compound_markers": [],
    "quote_markers": [],
    # MFA's are 10 and 40, and an utterance that falls outside both is lost.
    "beam": 40,
    "retry_beam": 400,
}
# Every pass of MFA over a corpus ends in a second's wait, so the number of passes sets the time on a small one.
_SMALL_CORPUS: dict[str, Any] = {
    "boost_silence": 1.0,
    "training": [
        {
            "monophone": {
                "subset": SMALL_CORPUS_UTTERANCES,
                "num_iterations": 32,
                "max_gaussians": 1000,
                "initial_beam": 40,
            }
        }
    ],
}
_TRAINING_ONLY = ("training", "features", "phone_groups_path", "topology_path", "rules_path")
_STAGES = ("monophone", "triphone", "lda", "sat", "pronunciation_probabilities")


def training_config(
    users_keys: Mapping[str, Any], utterances: int, phones: Collection[str], folder: Path
) -> dict[str, Any]:
    """For `mfa train`. The files that it names are written in `folder`."""
    config = dict(_ALWAYS)
    if utterances <= SMALL_CORPUS_UTTERANCES:
        config |= _SMALL_CORPUS
        # The tones or stresses of a vowel share one model, since a small corpus has few examples of each.
        groups = list(group_by(sorted(phones), base_phone).values())
        config["phone_groups_path"] = str(write_config(folder / "phone_groups.yaml", groups))
        # MFA lets a phone shrink to one frame, and a flat start on little speech then leaves some phones no frames.
        topology = {phone: {"min_states": 3, "max_states": 3} for phone in sorted(phones)}
        config["topology_path"] = str(write_config(folder / "topology.yaml", topology))
    config = _with_users_keys(config, users_keys)
    if "training" in config:
        config["training"] = _checked_schedule(config["training"])
    return config


def alignment_config(users_keys: Mapping[str, Any]) -> dict[str, Any]:
    """For `mfa align`."""
    return {key: value for key, value in _with_users_keys(_ALWAYS, users_keys).items() if key not in _TRAINING_ONLY}


def write_config(path: Path, content: object) -> Path:
    write_file(path, yaml.safe_dump(content, allow_unicode=True, sort_keys=False))
    return path


def skipped_keys(line: str, users_keys: Collection[str]) -> list[str]:
    """Those of the user's keys that this line of MFA's output says it does not know. It would go on without them."""
    _, _, listed = line.partition("Skipped the following configuration keys:")
    return [key for key in re.split(r",\s*(?:and )?| and ", listed.strip()) if key in users_keys]


def _with_users_keys(defaults: Mapping[str, Any], users_keys: Mapping[str, Any]) -> dict[str, Any]:
    """A key that the user sets to null is left out, and so has MFA's own default."""
    for key, value in users_keys.items():
        if str(key).endswith("_path") and value is not None and not Path(str(value)).is_file():
            raise EspemgError(f"'align.mfa_config.{key}' names {value}, which is no file. Correct the path.")
    return {key: _with_numbers(value) for key, value in {**defaults, **users_keys}.items() if value is not None}


def _with_numbers(value: Any) -> Any:
    """YAML 1.1 reads 1e-4 as text, and people put numbers in quotes. MFA would take either as it is, and fail."""
    if isinstance(value, dict):
        return {key: _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"-?\d+", value):
        return int(value)
    if isinstance(value, str) and re.fullmatch(r"-?\d*\.?\d+([eE][-+]?\d+)?", value):
        return float(value)
    return value


def _checked_schedule(schedule: object) -> list[dict[str, Any]]:
    """With a section for each stage, which MFA needs even if it is empty."""
    malformed = EspemgError(
        "'align.mfa_config.training' must list stages, as in [{monophone: {num_iterations: 40}}, triphone]. "
        f"The first is monophone, and the others are among {', '.join(_STAGES)}."
    )
    if not isinstance(schedule, list):
        raise malformed
    stages = []
    for entry in schedule:
        sections = entry if isinstance(entry, dict) else {str(entry): None}
        for name, options in sections.items():
            if name not in _STAGES or not isinstance(options, dict | None):
                raise malformed
            if not isinstance((options or {}).get("num_iterations", 0), int):
                raise malformed
            stages.append({name: options or {}})
    if stages and "monophone" not in stages[0]:
        raise malformed
    return stages
