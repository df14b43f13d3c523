"""Finished experiments, opened side by side."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from espemg.core.errors import EspemgError, some
from espemg.recipe.experiment import Experiment
from espemg.recipe.stages import require_done
from espemg.recipe.steps.speech import outputs


@dataclass(frozen=True)
class Finished:
    name: str  # its tag, after its work dir's name if another has the same tag
    exp: Experiment

    def wavs(self, set_name: str) -> dict[str, Path]:
        """The system's own speech in a set."""
        own = (s for s in outputs(self.exp) if s.set == set_name and s.wav.is_relative_to(self.exp.folder / "decode"))
        return {u.id: speech.wav / f"{u.id}.wav" for speech in own for u in speech.utterances}


def open_finished(folders: Sequence[Path], stage: int) -> list[Finished]:
    """Each must be up to date through `stage`, and all of one corpus."""
    experiments = [Experiment.open(folder) for folder in dict.fromkeys(folder.resolve() for folder in folders)]
    for exp in experiments:
        try:
            require_done(exp, stage + 1)
        except EspemgError as error:
            raise EspemgError(f"{exp.folder}: {error}") from None
    if len(corpora := {exp.corpus.title for exp in experiments}) > 1:
        raise EspemgError(f"The experiments are on different corpora ({some(sorted(corpora))}). Name those of one.")
    tags = Counter(exp.options.tag for exp in experiments)
    names = [f"{e.options.work_dir.name}/" * (tags[e.options.tag] > 1) + e.options.tag for e in experiments]
    names = [name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]
    return [Finished(name, exp) for name, exp in zip(names, experiments, strict=True)]
