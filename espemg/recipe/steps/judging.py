"""The judge of a set. The syllable recogniser is trained at the end of stage 2, on natural training audio."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import fingerprint
from espemg.core.settings import plain
from espemg.formats.signals import Signal
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps import alignment
from espemg.recipe.steps.features import has_speech
from espemg.recipe.steps.screen import usable
from espemg.recipe.tasks import Task
from espemg.scoring.judge import ScoreSettings, hear

_FILE = "judge.safetensors"
_MAX_UTTERANCES = 2000


@planned
def judge_tasks(exp: Experiment) -> list[Task]:
    if not any(config.score.judge == "syllables" for config in exp.sets.values()):
        return []
    inputs = {
        "alignments": [task.key for task in alignment.audio_tasks(exp)],
        "data": exp.signature(usable(exp)["train"]),
    }
    return [Task.shared("syllable recogniser", exp.dump / "judge", inputs, partial(_train, exp))]


def judge_inputs(exp: Experiment, settings: ScoreSettings) -> object:
    """What its verdicts depend on."""
    trained = judge_tasks(exp)[0].key if settings.judge == "syllables" else None
    return [plain(settings), trained, settings.whisper_folder and fingerprint(settings.whisper_folder)]


def listener(exp: Experiment, settings: ScoreSettings) -> Callable[[Sequence[Signal]], list[str]]:
    if settings.judge != "syllables":
        return partial(hear, settings=settings)
    from espemg.scoring.syllable_judge import SyllableJudge

    judge = SyllableJudge.load(judge_tasks(exp)[0].folder / _FILE)
    return lambda recordings: list(map(judge, recordings))


def _train(exp: Experiment, folder: Path) -> None:
    from espemg.scoring.syllable_judge import SyllableJudge

    aligned = alignment.alignments(exp)
    natural = [u for u in usable(exp)["train"] if has_speech(u) and u.id in aligned]
    if not natural:
        raise EspemgError("The judge 'syllables' has no aligned training audio to learn from. Choose another judge.")
    chosen = natural[:: -(-len(natural) // _MAX_UTTERANCES)]
    SyllableJudge.train((u.load_audio(), aligned[u.id]) for u in chosen).save(folder / _FILE)
