"""Stage 5: every prediction of speech goes through the vocoder."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from espemg.decoding.batch_speech import splice_waveforms, write_copies, write_piper_speech, write_waveforms
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import feature_folders
from espemg.recipe.steps.stage1_signal_checks import audible_takes
from espemg.recipe.steps.stage3_models import stored_model
from espemg.recipe.steps.stage3_vocoder import untuned_vocoder
from espemg.recipe.steps.stage4_speech import Prediction, predictions
from espemg.recipe.steps.stage4_text import text_task
from espemg.recipe.steps.stage5_tuned_vocoders import final_vocoder
from espemg.scoring.speech_scores import SpeechOutput
from espemg.systems.base import ParallelSystem
from espemg.vocoders.synthesis import TAKE_MELS


class Waveforms(NamedTuple):
    output: SpeechOutput
    config: Config
    task: Task


def waveform_tasks(exp: Experiment) -> list[Task]:
    return [shard.task for shard in waveforms(exp)]


@planned
def waveforms(exp: Experiment) -> list[Waveforms]:
    return [_plan(exp, prediction) for prediction in predictions(exp)]


def decoded_wavs(exp: Experiment) -> dict[str, dict[str, Path]]:
    """The files below decode/, by set and utterance."""
    files: dict[str, dict[str, Path]] = {}
    for output, _, _ in waveforms(exp):
        if output.wav.is_relative_to(exp.folder / "decode"):
            files.setdefault(output.set, {}).update(output.files)
    return files


def _plan(exp: Experiment, prediction: Prediction) -> Waveforms:
    kind, utterances, features = prediction.kind, prediction.utterances, prediction.task
    config = exp.sets[kind.variant]
    vocoder, identity = untuned_vocoder(exp, config) if kind.is_baseline else final_vocoder(exp, config, kind.models)
    settings = config.vocoder.unsharpened() if kind.is_baseline or kind.is_synthesised else config.vocoder
    if settings.name == "concatenate" and kind.method != "direct":
        settings = replace(settings, name="mlsa")
    if not kind.follows_words:
        settings = replace(settings, piper_voice=None)
    vocoder = replace(vocoder, settings=settings)
    wav = exp.folder / ("baselines" if kind.is_baseline else "decode") / kind.folder_name / "wav"
    keeps_timing = not (issubclass(config.kind, ParallelSystem) or kind.is_synthesised or settings.piper_voice)
    output = SpeechOutput(
        kind.system, kind.set, utterances, features.folder, wav, vocoder, keeps_timing, kind.follows_words
    )
    files = list(output.files.values())
    work = partial(write_waveforms, vocoder, features.folder, files)
    if settings.name == "concatenate":
        model = stored_model(kind.models.final, config)
        work = partial(splice_waveforms, model, feature_folders(exp, config, utterances), utterances, files)
    if kind.method == "reference" and vocoder.name in TAKE_MELS:
        takes = audible_takes(exp, utterances)
        work = partial(write_copies, vocoder, [takes[u.id] for u in utterances], files)
    if settings.piper_voice:
        text = text_task(exp, kind.variant).elsewhere[0] if kind.method == "guided" else None
        work = partial(write_piper_speech, settings.piper_voice, text, utterances, files)
        identity = exp.identify(settings.piper_voice) if Path(settings.piper_voice).is_absolute() else None
    inputs = {"features": features.key, "vocoder": [settings, identity]}
    title, folder = f"audio of {prediction.shard} in {kind.set}", features.folder.with_name("audio")
    return Waveforms(output, config, Task(title, folder, inputs, work, features.cost, files))
