"""Gathers the speech of finished experiments for a listening test."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError, suggest
from espemg.formats.signals import read_audio
from espemg.recipe.finished import open_finished
from espemg.recipe.steps.stage1_signal_checks import audible_take
from espemg.recipe.steps.stage3_models import tested
from espemg.recipe.steps.stage5_waveforms import decoded_wavs
from espemg.reports.listening.building import Item
from espemg.scoring.results import MAIN_SET

_WAVEFORM_STAGE = 5


def gather(names: Sequence[str], mode: str | None) -> tuple[list[Item], dict[str, Any]]:
    """Each name is an experiment's folder, or `folder:set`. Only utterances that all of them speak can be used."""
    parts = [(name, "", MAIN_SET) if Path(name).exists() or ":" not in name else name.rpartition(":") for name in names]
    opened = open_finished([Path(folder) for folder, _, _ in parts], _WAVEFORM_STAGE)
    by_folder = {exp.folder: (name, decoded_wavs(exp)) for name, exp in opened.items()}
    voices = {}
    for folder, _, set_name in parts:
        name, spoken = by_folder[Path(folder).resolve()]
        if set_name not in spoken:
            advice = suggest(set_name, sorted(spoken)) if spoken else "Name an experiment that makes speech."
            raise EspemgError(f"{folder}: has no speech in the set '{set_name}'. {advice}")
        voices[name if set_name == MAIN_SET else f"{name}:{set_name}"] = spoken[set_name]
    exp = next(iter(opened.values()))
    items = []
    for u in tested(exp, MAIN_SET):
        if mode not in (None, u.mode) or not all(u.id in wavs for wavs in voices.values()):
            continue
        if take := audible_take(exp, u):
            items.append(
                Item(
                    u.id,
                    u.text,
                    {name: partial(read_audio, wavs[u.id]) for name, wavs in voices.items()},
                    take.load_audio,
                )
            )
    if not items:
        raise EspemgError(
            "The experiments share no test utterance that has reference audio. Check --mode and their sessions."
        )
    return items, {"corpus": exp.corpus.title, "simulated": exp.corpus.simulated, "language": exp.config.score.language}
