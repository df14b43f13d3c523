"""Stages 4 and 5, speech: acoustic features are predicted, then vocoded. So are the floors and ceilings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from espemg.core import progress
from espemg.core.files import digest
from espemg.core.frames import fit_length
from espemg.data.datadir import Utterance
from espemg.features.acoustic import LOG_F0
from espemg.features.transforms import Normaliser
from espemg.formats.ark import write_archive
from espemg.formats.signals import write_audio
from espemg.recipe.config import MAIN_SET, Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.decoding import choice_task, recognised
from espemg.recipe.steps.examples import audible_take, recordings
from espemg.recipe.steps.features import archives, has_speech, shards, sources
from espemg.recipe.steps.finetuning import final_checkpoint
from espemg.recipe.steps.language import decoding_lexicon
from espemg.recipe.steps.screen import seconds, usable
from espemg.recipe.steps.training import Models, load_model, models
from espemg.recipe.steps.vocoder import checkpoint, generator
from espemg.recipe.tasks import Task
from espemg.systems.base import ConcatenatingSystem, GuidedSystem, Recording, SpeechSystem
from espemg.vocoders.synthesis import VocoderSettings, vocode

BASELINES = {
    "audio_oracle": "oracle: the same method, given the reference audio's cepstra in place of EMG",
    "reference_f0": "oracle: the system's cepstra with F0 and voicing from the reference audio",
    "mean_predictor": "floor: the mean training frame, throughout",
    "copy_synthesis": "ceiling: the reference audio's own features through the vocoder",
    "natural_speech": "ceiling: the reference audio itself",
}

Predictor = Callable[[Utterance], np.ndarray]


@dataclass(frozen=True)
class Speech:
    """One shard of one kind of output."""

    system: str
    set: str
    config: Config
    vocoder: VocoderSettings
    utterances: list[Utterance]
    features: Task
    audio: Task
    wav: Path


def prediction_tasks(exp: Experiment) -> list[Task]:
    return [speech.features for speech in outputs(exp)]


def synthesis_tasks(exp: Experiment) -> list[Task]:
    return [speech.audio for speech in outputs(exp)]


@planned
def outputs(exp: Experiment) -> list[Speech]:
    kind, tag = exp.config.kind, exp.options.tag
    if not issubclass(kind, SpeechSystem) or not any(map(has_speech, usable(exp)["train"])):
        return []
    planned_outputs = []
    for name, folds in models(exp).items():
        for m in folds if exp.sets[name].protocol.speech else ():
            system = "audio_oracle" if exp.sets[name].protocol.source == "audio" else tag
            planned_outputs += _plan(exp, name, m, system, name, _direct)
            if issubclass(kind, GuidedSystem):
                planned_outputs += _plan(exp, name, m, tag, f"{name}_guided", _guided)
            if exp.sets[name].protocol.reference_f0:
                planned_outputs += _plan(exp, name, m, "reference_f0", f"{name}_reference_f0", _with_reference_f0)
            if name == MAIN_SET:
                planned_outputs += _plan(exp, name, m, "mean_predictor", name, _mean)
                planned_outputs += _plan(exp, name, m, "copy_synthesis", name, _reference)
    return planned_outputs


def _plan(
    exp: Experiment,
    name: str,
    m: Models,
    system: str,
    own_set: str,
    make: Callable[[Experiment, str, Models], Predictor],
) -> list[Speech]:
    config = exp.sets[name]
    needs_audio = make in (_with_reference_f0, _mean, _reference)
    is_baseline = make in (_mean, _reference)
    wav = (exp.folder / "baselines" / system if is_baseline else exp.folder / "decode" / own_set) / "wav"
    vocoder = replace(config.vocoder, postfilter=0.0) if is_baseline else config.vocoder
    if vocoder.name == "concatenate" and make is not _direct:
        vocoder = replace(vocoder, name="mlsa")
    neural, identity = checkpoint(exp, config) if is_baseline else final_checkpoint(exp, config, m)
    tested = [u for u in m.fold.test if audible_take(exp, u) or not needs_audio]
    # A ceiling for the other modes would only repeat the audible one.
    if make is _with_reference_f0 or (make is _reference and any(map(has_speech, tested))):
        tested = list(filter(has_speech, tested))
    plans = []
    for shard, utterances in shards(tested).items():
        takes = [take for u in utterances if needs_audio and (take := audible_take(exp, u))]
        emg, acoustic = sources(exp, config, utterances + takes + (m.fold.train if make is _mean else []))
        inputs: dict[str, object] = {
            "output": [own_set, make.__name__],
            "model": None if is_baseline else [m.final.key, config.model],
            "text": choice_task(exp, name).key if make is _guided else None,
            "features": digest(
                [task.key for task in emg + (acoustic if needs_audio or system == "audio_oracle" else [])]
            ),
            "utterances": digest([u.id for u in utterances + (m.fold.train if make is _mean else [])]),
        }
        folder = exp.work / (system if is_baseline else own_set) / f"{m.fold.name}.{shard}"
        cost = seconds(exp, utterances)
        work = partial(_predict, partial(make, exp, name, m), utterances)
        features = Task(f"features of {shard} in {own_set}", folder / "features", inputs, work, cost)
        files = [wav / f"{u.id}.wav" for u in utterances]
        inputs = {"features": features.key, "vocoder": [vocoder, identity]}
        work = partial(_synthesise, config, vocoder, neural, features, files)
        if vocoder.name == "concatenate":
            work = partial(_splice, exp, name, m, utterances, files)
        audio = Task(f"audio of {shard} in {own_set}", folder / "audio", inputs, work, cost, files)
        plans.append(Speech(system, own_set, config, vocoder, utterances, features, audio, wav))
    return plans


def _predict(make: Callable[[], Predictor], utterances: list[Utterance], folder: Path) -> None:
    predict = make()
    write_archive(folder, ((u.id, predict(u)) for u in progress.tracked(utterances)))


def _synthesise(
    config: Config, vocoder: VocoderSettings, checkpoint: Path | None, features: Task, files: list[Path], folder: Path
) -> None:
    predicted, neural = archives([features]), generator(checkpoint, config)
    for path in progress.tracked(files):
        write_audio(path, vocode(predicted[path.stem], config.acoustic, vocoder, neural))


def _splice(
    exp: Experiment, name: str, m: Models, utterances: list[Utterance], files: list[Path], folder: Path
) -> None:
    system, recording = load_model(m.final, exp.sets[name]), _recordings(exp, name, m)
    assert isinstance(system, ConcatenatingSystem)
    for u, path in zip(progress.tracked(utterances), files, strict=True):
        write_audio(path, system.splice(recording(u)))


def _recordings(exp: Experiment, name: str, m: Models) -> Callable[[Utterance], Recording]:
    return recordings(exp, exp.sets[name], m.fold.test)


def _direct(exp: Experiment, name: str, m: Models) -> Predictor:
    system, recording = load_model(m.final, exp.sets[name]), _recordings(exp, name, m)
    assert isinstance(system, SpeechSystem)
    return lambda u: system.speak(recording(u))


def _guided(exp: Experiment, name: str, m: Models) -> Predictor:
    system, recording, text = load_model(m.final, exp.sets[name]), _recordings(exp, name, m), recognised(exp, name)
    assert isinstance(system, GuidedSystem)
    lexicon = system.spell(decoding_lexicon(exp, name, exp.sets[name].protocol.evaluate))
    return lambda u: system.speak_words(recording(u), text[u.id].split(), lexicon)


def _reference(exp: Experiment, name: str, m: Models) -> Predictor:
    takes = {u.id: take for u in m.fold.test if (take := audible_take(exp, u))}
    acoustic = archives(sources(exp, exp.sets[name], takes.values())[1])
    return lambda u: acoustic[takes[u.id].id]


def _with_reference_f0(exp: Experiment, name: str, m: Models) -> Predictor:
    direct, reference = _direct(exp, name, m), _reference(exp, name, m)

    def predict(u: Utterance) -> np.ndarray:
        features = direct(u)
        features[:, LOG_F0:] = fit_length(reference(u), len(features))[:, LOG_F0:]
        return features

    return predict


def _mean(exp: Experiment, name: str, m: Models) -> Predictor:
    """The mean of the test session's training speech or, if the fold has none of that, of all of it."""
    acoustic, recording = archives(sources(exp, exp.sets[name], m.fold.train)[1]), _recordings(exp, name, m)
    spoken = [u for u in m.fold.train if u.id in acoustic]
    means: dict[str, np.ndarray] = {}

    def predict(u: Utterance) -> np.ndarray:
        if u.session not in means:
            own = [other for other in spoken if other.session == u.session] or spoken
            means[u.session] = Normaliser.fit(acoustic[other.id] for other in own).mean
        return np.tile(means[u.session], (len(recording(u).emg), 1))

    return predict
