"""A system's configuration: read, merged with what it includes, and checked before any work starts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from espemg.align.base import AlignSettings, with_absolute_paths
from espemg.asr.settings import SearchSettings
from espemg.core.errors import EspemgError, suggest
from espemg.core.settings import added, bounded, build, derived, merge, to_plain_data
from espemg.data.datadir import MODES, Mode
from espemg.decoding.trial_settings import GENERAL, TrialSettings
from espemg.features.acoustic import AcousticSettings
from espemg.features.emg import EmgSettings
from espemg.formats.pretrained import is_hub_id
from espemg.formats.yaml_file import parse_setting, read_yaml
from espemg.language.rescoring import local_path
from espemg.language.settings import LanguageSettings
from espemg.recipe.partners import PartnerSettings
from espemg.recipe.sweeps import Sweep
from espemg.scoring.judge import ScoreSettings, require_judge
from espemg.scoring.results import MAIN_SET, Claim
from espemg.systems.base import ConcatenatingSystem, GuidedSystem, ParallelSystem, StreamingSystem, System, TextSystem
from espemg.systems.registry import build_settings, find_system, name_of
from espemg.systems.synthesiser.model import Synthesiser
from espemg.systems.synthesiser.settings import SynthesiserSettings
from espemg.systems.whole_word import WholeWordSettings
from espemg.vocoders import piper
from espemg.vocoders.synthesis import VocoderSettings
from espemg.vocoders.wavegan import checkpoints, package, training

_PATH_KEYS = {
    "language": ("lexicon", "test_lexicon", "arpa", "text", "phone_classes", "phrases", "words", "rescorer"),
    "trials": ("distractors",),
    "align": ("given",),
    "vocoder": ("checkpoint", "train", "piper_voice"),
    "model": ("init_from", "distil_from"),
    "score": ("whisper_folder",),
}
_NOT_PATHS = ("corpus", *(path.stem for path in package.PRESETS.glob("*.yaml")))
_NAMED_SECTIONS = ("variants", "sweeps", "comparisons")
_VARIABLE = (
    "description",
    "seed",
    "emg",
    "protocol",
    "model",
    "partners",
    "synthesiser",
    "language",
    "decoder",
    "vocoder",
    "score",
    "trials",
)
_RESERVED_VARIANTS = ("guided", "reference_f0", "reference_text")


@dataclass(frozen=True)
class DataSettings:
    skip_bad: bool = False
    split: Literal["corpus", "sentences"] = added("corpus")  # 'sentences' holds out a fifth of the training sentences
    modes: tuple[Mode, ...] = added(MODES)  # recordings in other modes are not read at all


@dataclass(frozen=True)
class Protocol:
    """Which models are trained, on what, and what each is tested on."""

    models: Literal["session", "session_mode", "pooled", "leave_session_out", "leave_speaker_out", "hold_out"] = (
        "session"
    )
    held_out: tuple[str, ...] = ()  # for hold_out: the sessions or speakers that its one model is not trained on
    speakers: tuple[str, ...] = ()
    sessions: tuple[str, ...] = ()
    session_modes: tuple[Mode, ...] = ()  # only sessions that have all of these take part
    train_modes: tuple[Mode, ...] = MODES
    test_modes: tuple[Mode, ...] = MODES
    refit: bool = False  # once the decoder's weights are chosen, train again with the development data
    adapt_utterances: int = bounded(0, at_least=0)  # of each mode of the test session's training data
    adapt_transcripts: bool = True
    speech: bool = True  # false leaves a system that makes both with text alone
    reference_f0: bool = False  # add the oracle that takes F0 and voicing from the reference audio
    reference_text: bool = added(False)  # add the oracle whose guided speech follows the true words
    mapped_labels: bool = added(True)  # cross-mode labelling uses spectral mapping
    source: Literal["emg", "audio"] = "emg"  # audio is the oracle that maps the reference's own cepstra
    synthetic_from: str | None = None  # the tag of a speech-to-EMG experiment, whose output joins the training data
    select: Literal["loss", "judge"] = "loss"  # what picks the epoch, on development data
    evaluate: Literal["test", "dev"] = "test"


@dataclass(frozen=True)
class Config:
    system: str = ""
    description: str = ""
    seed: int = bounded(0, at_least=0)
    data: DataSettings = DataSettings()
    emg: EmgSettings = EmgSettings()
    acoustic: AcousticSettings = AcousticSettings()
    align: AlignSettings = AlignSettings()
    protocol: Protocol = Protocol()
    model: Any = None  # the system's own settings
    partners: dict[str, Any] | None = added(None)
    synthesiser: SynthesiserSettings | None = added(None)  # speaks the recognised words, in place of the system
    language: LanguageSettings = LanguageSettings()
    decoder: SearchSettings = SearchSettings()
    vocoder: VocoderSettings = VocoderSettings()
    score: ScoreSettings = ScoreSettings()
    trials: TrialSettings = added(TrialSettings())
    published: str | None = None  # which figures of the recipe's local/published.yaml stand beside ours
    variants: dict[str, Any] = field(default_factory=dict)
    sweeps: dict[str, Any] = field(default_factory=dict)
    comparisons: dict[str, Any] = field(default_factory=dict)
    kind: type[System] = derived(System)  # the class that `system` names

    @property
    def init_from(self) -> str | None:
        return to_plain_data(self.model).get("init_from")

    @property
    def distil_from(self) -> str | None:
        return to_plain_data(self.model).get("distil_from")

    @property
    def chooses_weights(self) -> bool:
        """Whether development data is decoded. After a refit it could tell nothing of weights that are given."""
        has_choice = len(self.decoder.grid) > 1 or len(self.partner_scales) > 1
        return has_choice or not self.protocol.refit or self.language.closed_set

    @property
    def partner_scales(self) -> tuple[float, ...]:
        """The scales of the partners' weights among which the development data chooses."""
        has_partners = any(section is not None for section in (self.partners or {}).values())
        return (has_partners and self.decoder.partner_scales) or (self.decoder.partner_scale,)

    @property
    def whole_words(self) -> WholeWordSettings | None:
        """Their settings, if the system's units are whole words or phrases."""
        return self.model if isinstance(self.model, WholeWordSettings) else getattr(self.model, "whole_words", None)

    def sets(self) -> dict[str, "Config"]:
        """The configuration of each test set: this one, then each variant's and each point's of a sweep."""
        base, sets = self._plain_alone(), {MAIN_SET: self}
        swept = [variant for sweep in self.parsed_sweeps() for variant in sweep.variants().items()]
        for name, changes in [*self.variants.items(), *swept]:
            is_taken = f"{MAIN_SET}_{name}" in sets or str(name).endswith(_RESERVED_VARIANTS)
            if is_taken or not re.fullmatch(r"\w[\w.-]*", str(name)):
                raise EspemgError(f"the variant name '{name}' is taken, or is not letters and digits. Rename it.")
            if not isinstance(changes, dict) or not set(changes) <= set(_VARIABLE):
                raise EspemgError(f"'variants.{name}' must be a section with keys among: {', '.join(_VARIABLE)}.")
            try:
                sets[f"{MAIN_SET}_{name}"] = parse_config(merge(base, {"description": "", **changes}), self.kind)
            except EspemgError as error:
                raise EspemgError(f"in the variant '{name}': {error}") from None
        return sets

    def parsed_partners(self) -> dict[str, tuple[PartnerSettings, "Config"]]:
        """Each partner by its name, with the configuration that it is trained under."""
        parsed: dict[str, tuple[PartnerSettings, Config]] = {}
        for name, section in (self.partners or {}).items():
            if section is None:
                continue
            partner = PartnerSettings.parse(name, section)
            try:
                parsed[name] = partner, parse_config(*partner.applied(self._plain_alone(), len(parsed) + 1))
            except EspemgError as error:
                raise EspemgError(f"in the partner '{name}': {error}") from None
        return parsed

    def for_synthesiser(self) -> "Config":
        return replace(self, system="synthesiser", kind=Synthesiser, model=self.synthesiser, partners=None)

    def _plain_alone(self) -> dict[str, Any]:
        return to_plain_data(replace(self, variants={}, sweeps={}, comparisons={}))

    def parsed_sweeps(self) -> list[Sweep]:
        return [Sweep.parse(name, section) for name, section in self.sweeps.items()]

    def claims(self) -> list[Claim]:
        claims = [replace(build(Claim, v, f"comparisons.{k}"), claim=k) for k, v in self.comparisons.items()]
        known = [MAIN_SET, *(f"{MAIN_SET}_{name}" for name in self.variants)]
        for claim in claims:
            for name in {claim.baseline, claim.better}.difference(known):
                raise EspemgError(f"the comparison '{claim.claim}' names no set: '{name}'. {suggest(name, known)}")
        return claims


def parse_config(values: dict[str, Any], kind: type[System] | None = None) -> Config:
    """Without `kind`, the system is found by its name, which runs the code of a user's own."""
    # Null takes back an included file's variants, sweeps or comparisons, all or one.
    emptied = {
        key: {name: entry for name, entry in (values[key] or {}).items() if entry is not None}
        for key in _NAMED_SECTIONS
        if isinstance(values.get(key, ""), dict | None)
    }
    config = build(Config, {key: value for key, value in (values | emptied).items() if key != "model"})
    kind, model = kind or find_system(config.system), values.get("model")
    if (
        isinstance(model, dict)
        and "init_from" in model
        and not hasattr(kind.Settings, "init_from")
        and kind.Settings is not dict
    ):
        raise EspemgError(f"the system '{config.system}' cannot start from another model. Remove 'model.init_from'.")
    name = config.system if name_of(kind)[1] else config.system.lower()
    return replace(config, system=name, kind=kind, model=build_settings(kind, model))


def load_config(path: Path, fallback: Path | None = None, overrides: Sequence[str] = ()) -> Config:
    """`fallback` is searched for included files that are not beside the including one, or share its name.

    Each of `overrides` is KEY=VALUE, where a path starts at the current folder.
    """
    return checked_config(read_values(path, fallback, overrides), f"{path}, with --override" if overrides else path)


def read_values(path: Path, fallback: Path | None = None, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """What `load_config` reads, before it is checked."""
    values = _read_with_includes(path, fallback, ())
    for override in overrides:
        values = merge(values, _anchored(parse_setting(override), Path.cwd()))
    return values


def checked_config(values: dict[str, Any], source: object) -> Config:
    try:
        config = parse_config(values)
        config.claims()
        for variant in config.sets().values():
            _require_files(variant)
            _require_agreement(variant)
            _require_members(variant)
            require_judge(variant.score)
    except EspemgError as error:
        raise EspemgError(f"{source}: {error}") from None
    return config


def _read_with_includes(path: Path, fallback: Path | None, trail: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in trail:
        raise EspemgError(f"{path}: includes itself. Remove that 'include'.")
    values = _anchored(read_yaml(path), path.absolute().parent)
    if "include" not in values:
        return values
    name = str(values.pop("include"))
    included = path.parent / name
    if fallback and (fallback / name).is_file() and (name == path.name or not included.exists()):
        included = fallback / name
    if not included.is_file():
        raise EspemgError(f"{path}: includes '{name}', which is not beside it. Correct 'include'.")
    return merge(_read_with_includes(included, fallback, (*trail, path.resolve())), values)


def _anchored(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Make the paths absolute. Those in a configuration file are relative to that file's `folder`."""
    if isinstance(values.get("system"), str) and values["system"].endswith(".py"):
        values["system"] = str(folder / Path(values["system"]).expanduser())
    variants = values.get("variants")
    for section in [values, *(variants.values() if isinstance(variants, dict) else ())]:
        _anchor_paths(section, folder)
    if isinstance(values.get("align"), dict):
        values["align"] = with_absolute_paths(values["align"], folder)
    return values


def _anchor_paths(values: object, folder: Path) -> None:
    for name, keys in _PATH_KEYS.items():
        section = values.get(name) if isinstance(values, dict) else None
        if not isinstance(section, dict):
            continue
        for key in keys:
            if not isinstance(section.get(key), str) or section[key] in _NOT_PATHS:
                continue
            if not _is_no_file(key, section[key], folder):
                section[key] = str(folder / Path(section[key]).expanduser())


def _is_no_file(key: str, value: str, folder: Path = Path()) -> bool:
    """Whether the value is a name, for the keys that take a name or a path. A file of that name takes precedence."""
    if key == "piper_voice":
        return not value.lower().endswith(".onnx") and not (folder / value).is_file()
    if key == "distractors":
        return value == GENERAL and not (folder / value).exists()
    return key == "rescorer" and is_hub_id(value, folder)


def _require_files(config: Config) -> None:
    for name, keys in _PATH_KEYS.items():
        for key in keys:
            value = getattr(getattr(config, name), key, None)
            if value and _is_no_file(key, value):
                continue
            if value and value not in _NOT_PATHS and not Path(value).exists():
                raise EspemgError(f"'{name}.{key}' names {value}, which does not exist. Correct the path.")


def _require_members(config: Config) -> None:
    if config.synthesiser and not issubclass(config.kind, GuidedSystem):
        raise EspemgError(f"the system '{config.system}' has no guided speech. Set 'synthesiser: null'.")
    for name, (_, partner) in config.parsed_partners().items():
        if not issubclass(config.kind, TextSystem):
            raise EspemgError(f"the system '{config.system}' makes no text to combine. Set 'partners: null'.")
        if partner.system == "bdpf" and not config.language.use_lexicon:
            raise EspemgError(f"the partner '{name}' needs a lexicon. Set 'partners: null', or use one.")
        if partner.init_from not in (None, config.init_from):
            raise EspemgError(f"the partner '{name}' cannot start from a model of its own. Remove its 'init_from'.")
        _require_agreement(replace(partner, vocoder=VocoderSettings(), trials=TrialSettings()))


def _require_agreement(config: Config) -> None:
    """Refuse settings of different sections that contradict each other, or a vocoder's files."""
    kind, emg, acoustic, vocoder = config.kind, config.emg, config.acoustic, config.vocoder
    if acoustic.features not in kind.acoustic_features:
        raise EspemgError(f"the system '{config.system}' needs 'acoustic.features: {kind.acoustic_features[0]}'.")
    if abs(emg.hop_ms - acoustic.hop_ms) > 1e-3:
        raise EspemgError(
            f"'emg.hop_ms' is {emg.hop_ms:g}, but the audio's hop is {acoustic.hop_ms:g} ms. Make them equal."
        )
    if emg.hop_ms != EmgSettings.hop_ms and (not kind.any_hop or emg.features == "raw"):
        raise EspemgError(
            f"'{config.system}' on {emg.features} features needs a hop of 10 ms. Set it in 'acoustic.mel'."
        )
    if acoustic.features == "mel" and (config.protocol.reference_f0 or config.protocol.source == "audio"):
        raise EspemgError("the oracles 'protocol.reference_f0' and 'protocol.source' need cepstra. Remove them.")
    if vocoder.name_for(acoustic) == "concatenate" and not issubclass(kind, ConcatenatingSystem):
        raise EspemgError("the vocoder 'concatenate' is unit selection's own. Choose another.")
    if config.protocol.select == "judge" and not (config.score.has_judge and issubclass(kind, ParallelSystem)):
        raise EspemgError("'protocol.select: judge' needs a judge in 'score.judge', and the system ssrnet or blstm.")
    if config.language.closed_set and not config.whole_words:
        raise EspemgError("'language.closed_set' needs the system whole_word, or joint with 'model.whole_words'.")
    if config.whole_words and config.whole_words.unit == "phrase" and not config.language.closed_set:
        raise EspemgError("a model of whole phrases can say nothing else. Set 'language.closed_set: true'.")
    if config.whole_words and config.init_from:
        raise EspemgError("a model of whole words has units of its own. Remove 'model.init_from'.")
    if config.trials.stream and not (issubclass(kind, StreamingSystem) and emg.causal):
        raise EspemgError("'trials.stream' needs a causal model, such as that of conf/joint_streaming.yaml. Remove it.")
    if config.language.rescorer:
        local_path(Path(config.language.rescorer))
    if vocoder.piper_voice:
        if not issubclass(kind, GuidedSystem):
            raise EspemgError(f"the system '{config.system}' has no guided speech. Remove 'vocoder.piper_voice'.")
        piper.voice_file(vocoder.piper_voice)
    if vocoder.train or vocoder.checkpoint:
        package.require_package()
    if vocoder.train:
        training.training_config(vocoder.train, acoustic)
    if vocoder.checkpoint:
        checkpoints.checkpoint_input(Path(vocoder.checkpoint))
        checkpoints.checkpoint_statistics(Path(vocoder.checkpoint))
