"""Gathers the speech of finished experiments for a listening test."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError, suggest
from espemg.formats.signals import read_audio
from espemg.recipe.config import MAIN_SET
from espemg.recipe.finished import open_finished
from espemg.recipe.steps.decoding import tested
from espemg.recipe.steps.examples import audible_take
from espemg.recipe.steps.speech import outputs
from espemg.scoring.listening.building import Item

_WAVEFORM_STAGE = 5


def gather(names: Sequence[str], mode: str | None) -> tuple[list[Item], dict[str, Any]]:
    """Each name is an experiment's folder, or `folder:set`. Only utterances that all of them speak can be used."""
    parts = [(name, "", MAIN_SET) if Path(name).exists() or ":" not in name else name.rpartition(":") for name in names]
    runs = {run.exp.folder: run for run in open_finished([Path(folder) for folder, _, _ in parts], _WAVEFORM_STAGE)}
    voices = {}
    for folder, _, set_name in parts:
        run = runs[Path(folder).resolve()]
        if not (wavs := run.wavs(set_name)):
            spoken = sorted({speech.set for speech in outputs(run.exp)})
            advice = suggest(set_name, spoken) if spoken else "Name an experiment that makes speech."
            raise EspemgError(f"{folder}: has no speech in the set '{set_name}'. {advice}")
        voices[run.name if set_name == MAIN_SET else f"{run.name}:{set_name}"] = wavs
    exp = next(iter(runs.values())).exp
    items = [
        Item(u.id, u.text, {name: partial(read_audio, wavs[u.id]) for name, wavs in voices.items()}, take.load_audio)
        for u in tested(exp, MAIN_SET)
        if mode in (None, u.mode) and all(u.id in wavs for wavs in voices.values()) and (take := audible_take(exp, u))
    ]
    if not items:
        raise EspemgError(
            "The experiments share no test utterance that has reference audio. Check --mode and their sessions."
        )
    return items, {"corpus": exp.corpus.title, "simulated": exp.corpus.simulated, "language": exp.config.score.language}
