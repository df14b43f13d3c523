"""Stages 4 and 5, speech: acoustic features are predicted, then vocoded. So are the floors and ceilings."""

from collections.abc import Callable
from dataclasses import dataclass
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
from espemg.recipe.steps.features import archives, has_speech, shards, sources
from espemg.recipe.steps.language import decoding_lexicon
from espemg.recipe.steps.screen import seconds, usable
from espemg.recipe.steps.training import Models, load_model, models
from espemg.recipe.tasks import Task
from espemg.systems.base import GuidedSystem, Recording, SpeechSystem
from espemg.vocoders.synthesis import VocoderSettings, vocode

BASELINES = {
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
            planned_outputs += _plan(exp, name, m, tag, name, _direct)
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
    vocoder = VocoderSettings(config.vocoder.name) if is_baseline else config.vocoder
    plans = []
    for shard, utterances in shards([u for u in m.fold.test if has_speech(u) or not needs_audio]).items():
        emg, acoustic = sources(exp, config, utterances + (m.fold.train if make is _mean else []))
        inputs: dict[str, object] = {
            "output": [own_set, make.__name__],
            "model": None if is_baseline else [m.final.key, config.model],
            "text": choice_task(exp, name).key if make is _guided else None,
            "features": digest([task.key for task in emg + (acoustic if needs_audio else [])]),
            "utterances": digest([u.id for u in utterances + (m.fold.train if make is _mean else [])]),
        }
        folder = exp.work / (system if is_baseline else own_set) / f"{m.fold.name}.{shard}"
        cost = seconds(exp, utterances)
        work = partial(_predict, partial(make, exp, name, m), utterances)
        features = Task(f"features of {shard} in {own_set}", folder / "features", inputs, work, cost)
        files = [wav / f"{u.id}.wav" for u in utterances]
        inputs = {"features": features.key, "vocoder": vocoder}
        work = partial(_synthesise, config, vocoder, features, files)
        audio = Task(f"audio of {shard} in {own_set}", folder / "audio", inputs, work, cost, files)
        plans.append(Speech(system, own_set, config, utterances, features, audio, wav))
    return plans


def _predict(make: Callable[[], Predictor], utterances: list[Utterance], folder: Path) -> None:
    predict = make()
    write_archive(folder, ((u.id, predict(u)) for u in progress.tracked(utterances)))


def _synthesise(config: Config, vocoder: VocoderSettings, features: Task, files: list[Path], folder: Path) -> None:
    predicted = archives([features])
    for path in progress.tracked(files):
        write_audio(path, vocode(predicted[path.stem], config.acoustic, vocoder))


def _recordings(exp: Experiment, name: str, m: Models) -> Callable[[Utterance], Recording]:
    emg = archives(sources(exp, exp.sets[name], m.fold.test)[0])
    return lambda u: Recording(emg[u.id], u.session, u.mode)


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
    acoustic = archives(sources(exp, exp.sets[name], m.fold.test)[1])
    return lambda u: acoustic[u.id]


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
