"""Stage 4, speech: the acoustic features that the system predicts, and those of its floor, ceiling and oracles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, cast

from espemg.core.files import digest
from espemg.data.datadir import Utterance
from espemg.decoding import batch_speech
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import feature_folders, feature_sources, shards
from espemg.recipe.steps.stage1_signal_checks import audible_take, audible_takes, seconds, usable
from espemg.recipe.steps.stage3_models import FoldModels, models, stored_model, stored_synthesiser
from espemg.recipe.steps.stage4_language_models import known_words, stored_language
from espemg.recipe.steps.stage4_text import text_task
from espemg.scoring.results import GUIDED, MAIN_SET
from espemg.systems.base import GuidedSystem, SpeechSystem
from espemg.vocoders.synthesis import VocoderSettings

Method = Literal["direct", "guided", "with_reference_f0", "with_reference_text", "mean", "reference"]

_BASELINES = ("mean", "reference")  # these need no model
_FROM_WORDS = ("guided", "with_reference_text")


@dataclass(frozen=True)
class SpeechKind:
    """One kind of output of one fold."""

    system: str
    set: str  # the name under which it appears in the results
    variant: str  # the set whose configuration it follows
    models: FoldModels
    method: Method

    @property
    def is_baseline(self) -> bool:
        return self.method in _BASELINES

    @property
    def follows_words(self) -> bool:
        return self.method in _FROM_WORDS

    @property
    def is_synthesised(self) -> bool:
        """Whether the speech is made from words alone, and so does not keep the timing of the EMG."""
        return self.follows_words and self.models.synthesiser is not None

    @property
    def folder_name(self) -> str:
        if not self.is_baseline:
            return self.set
        return self.system if self.set == MAIN_SET else f"{self.system}.{self.set}"


@dataclass(frozen=True)
class Prediction:
    """One shard of the utterances of one kind of output."""

    kind: SpeechKind
    shard: str
    utterances: list[Utterance]
    task: Task


def prediction_tasks(exp: Experiment) -> list[Task]:
    """Piper speaks from the words alone, so no features are predicted for it. Stage 5 uses only that task's key."""
    tasks = []
    for prediction in predictions(exp):
        kind = prediction.kind
        if not (kind.follows_words and exp.sets[kind.variant].vocoder.piper_voice):
            tasks.append(prediction.task)
    return tasks


@planned
def predictions(exp: Experiment) -> list[Prediction]:
    return [prediction for kind in _kinds(exp) for prediction in _plan(exp, kind)]


def _kinds(exp: Experiment) -> list[SpeechKind]:
    system, tag = exp.config.kind, exp.options.tag
    if not issubclass(system, SpeechSystem) or not any(u.has_speech for u in usable(exp)["train"]):
        return []
    kinds, copying_sets = [], dict[VocoderSettings, str]()
    for name, folds in models(exp).items():
        protocol = exp.sets[name].protocol
        if not protocol.speech:
            continue
        for fold_models in folds:
            kinds.append(
                SpeechKind("audio_oracle" if protocol.source == "audio" else tag, name, name, fold_models, "direct")
            )
            if issubclass(system, GuidedSystem):
                kinds.append(SpeechKind(tag, name + GUIDED, name, fold_models, "guided"))
                if protocol.reference_text:
                    kinds.append(
                        SpeechKind("reference_text", f"{name}_reference_text", name, fold_models, "with_reference_text")
                    )
            if protocol.reference_f0:
                kinds.append(SpeechKind("reference_f0", f"{name}_reference_f0", name, fold_models, "with_reference_f0"))
            if name == MAIN_SET:
                kinds.append(SpeechKind("mean_predictor", name, name, fold_models, "mean"))
            if copying_sets.setdefault(_copying_vocoder(exp.sets[name]), name) == name:
                kinds.append(SpeechKind("copy_synthesis", name, name, fold_models, "reference"))
    return kinds


def _copying_vocoder(config: Config) -> VocoderSettings:
    """The vocoder's settings, less those that make no difference to copy synthesis."""
    name = config.vocoder.name_for(config.acoustic).replace("concatenate", "mlsa")
    return replace(config.vocoder, name=cast(Any, name), postfilter=0.0, finetune_steps=0, piper_voice=None)


def _plan(exp: Experiment, kind: SpeechKind) -> list[Prediction]:
    config, fold, method = exp.sets[kind.variant], kind.models.fold, kind.method
    needs_audio = method not in ("direct", *_FROM_WORDS)
    tested = [u for u in fold.test if audible_take(exp, u) or not needs_audio]
    # A ceiling for the other modes would only repeat the audible one.
    if method == "with_reference_f0" or (method == "reference" and any(u.has_speech for u in tested)):
        tested = [u for u in tested if u.has_speech]
    plans = []
    for shard, utterances in shards(tested).items():
        averaged = fold.train if method == "mean" else []
        read = utterances + averaged + (list(audible_takes(exp, utterances).values()) if needs_audio else [])
        emg, acoustic = feature_sources(exp, config, read)
        sources = emg + (acoustic if needs_audio or kind.system == "audio_oracle" else [])
        inputs: dict[str, object] = {
            "output": [kind.set, f"_{method}"],
            "model": None if kind.is_baseline else [kind.models.final.key, config.model],
            "text": text_task(exp, kind.variant).key if method == "guided" else None,
            "features": digest([task.key for task in sources]),
            "utterances": digest([u.id for u in utterances + averaged]),
        }
        if kind.is_synthesised and kind.models.synthesiser:
            inputs["synthesiser"] = [kind.models.synthesiser.key, config.synthesiser]
        if method == "with_reference_text":
            inputs["text"] = digest([u.words for u in utterances])
        folder = exp.work / kind.folder_name / f"{fold.name}.{shard}" / "features"
        work = partial(_predictor(exp, kind, utterances), feature_folders(exp, config, read), utterances)
        task = Task(f"features of {shard} in {kind.set}", folder, inputs, work, seconds(exp, utterances))
        plans.append(Prediction(kind, shard, utterances, task))
    return plans


def _predictor(exp: Experiment, kind: SpeechKind, utterances: list[Utterance]) -> Callable[..., None]:
    config = exp.sets[kind.variant]
    model, synthesiser = stored_model(kind.models.final, config), stored_synthesiser(kind.models, config)
    if kind.method == "with_reference_text":
        return partial(batch_speech.predict_with_reference_text, model, synthesiser, known_words(exp, kind.variant))
    if kind.method == "guided":
        text: Path = text_task(exp, kind.variant).elsewhere[0]
        language = stored_language(exp, kind.variant, config.protocol.evaluate)
        return partial(batch_speech.predict_guided, model, synthesiser, text, language)
    if kind.method == "mean":
        return partial(batch_speech.predict_mean, kind.models.fold.train)
    if kind.method == "reference":
        return partial(batch_speech.predict_reference, audible_takes(exp, utterances))
    return partial(
        batch_speech.predict_direct if kind.method == "direct" else batch_speech.predict_with_reference_f0, model
    )
