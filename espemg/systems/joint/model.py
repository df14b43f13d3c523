"""One network for all sessions and modes that gives both text and speech."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from espemg.asr.graph import require_phones, sentence
from espemg.asr.topology import frame_states
from espemg.asr.whole_words import UnitStates
from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE, fit_length
from espemg.core.lazy import Lazy, lazy_filter
from espemg.features.transforms import Normaliser
from espemg.formats.arrays import nest, unnest
from espemg.formats.labels import Alignment, Span
from espemg.formats.lexicon import Lexicon, phones_of
from espemg.systems.base import (
    AdaptiveSystem,
    Example,
    GuidedSystem,
    Needs,
    Recording,
    Stepper,
    StreamingSystem,
    Training,
)
from espemg.systems.joint.leads import Leads
from espemg.systems.joint.profiles import Profile, average, choose, level_gap, measure
from espemg.systems.joint.settings import JointSettings
from espemg.systems.joint.shape import STEP
from espemg.systems.joint.units import PhoneStates, Pieces, Units
from espemg.systems.whole_word import WholeWord, WholeWordSettings

if TYPE_CHECKING:
    import torch

    from espemg.systems.joint.network import JointNetwork
    from espemg.systems.joint.objective import Item
    from espemg.systems.joint.sequences import PhoneSequences

_PHONE_FRAMES = 8


class Joint(GuidedSystem, AdaptiveSystem, StreamingSystem):
    Settings = JointSettings
    prediction_settings = ("phone_sequences", "adaptation")
    neural = True
    block_frames = STEP
    settings: JointSettings

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        return Needs(acoustic=True, alignments=has_lexicon and not settings.whole_words)

    @classmethod
    def train(cls, settings: JointSettings, job: Training) -> Self:
        import torch

        from espemg.nn.runtime import choose_device, start_from, weights_of
        from espemg.nn.trainer import fit
        from espemg.systems.joint.inheritance import inherited_weights
        from espemg.systems.joint.objective import JointObjective
        from espemg.systems.joint.sequences import train_sequences

        if job.emg.features != "raw" or not job.emg.rate:
            raise EspemgError("The joint model learns its features. Set 'emg.features' to raw.")
        samples = int(job.emg.rate) // FRAME_RATE
        channels = job.train[0].emg.shape[1] // samples
        header: dict[str, Any] = {
            "channels": channels,
            "samples": samples,
            "sessions": sorted({example.session for example in job.train}),
            "profiles": measure(job.train, channels),
        }
        if settings.whole_words:
            job, header["unit_lengths"] = _labelled_by_whole_words(job, settings.whole_words)
        spoken = Lazy(lambda e: e.acoustic, lazy_filter(job.train, lambda e: e.acoustic is not None))
        arrays = {"acoustic_cmvn": Normaliser.fit(spoken).statistics} if spoken else {}
        if job.start and ("pieces" in job.start.arrays) == bool(job.lexicon):
            raise EspemgError(
                "'model.init_from' names a model of other units: one has a lexicon's phones, and the other spells. "
                "Give this one a lexicon, or set 'language.use_lexicon: false'."
            )
        if job.lexicon:
            header["phones"] = phones_of(job.lexicon)
            arrays["log_priors"] = _log_priors(job.train, header["phones"])
            arrays |= nest("sequences", train_sequences(job.train, header["phones"]))
        elif job.start:
            header["phones"], arrays["pieces"] = job.start.header["phones"], job.start.arrays["pieces"]
        else:
            pieces = Pieces.train((example.words for example in job.train), settings.pieces)
            header["phones"], arrays["pieces"] = pieces.phones, pieces.model
        system = cls(settings, header, arrays)
        torch.manual_seed(job.seed)
        network = system._new_network()
        if job.start:
            start_from(network, inherited_weights(job.start, system, weights_of(network)))
        lexicon = system.spell(job.lexicon or {word: [] for e in chain(job.train, job.dev) for word in e.words})
        train, dev = (Lazy(system._item, part) for part in (job.train, job.dev))
        objective = JointObjective(train, dev, system.units, lexicon, settings, system._acoustic.deviation)
        curves = fit(network, objective, settings.trainer, job.seed, job.checkpoint, choose_device(job.gpus))
        return cls(settings, header | {"curves": curves}, arrays | nest("network", weights_of(network)))

    def adapt(self, examples: Sequence[Example], lexicon: Lexicon) -> Self:
        from espemg.systems.joint.adaptation import adapted

        found = adapted(self, examples, self.spell(lexicon))
        return type(self)(self.settings, found.header, found.arrays)

    def leads(self, session: str) -> Leads:
        return next((profile.leads for profile in self.profiles if profile.session == session), ())

    def session_model_name(self, profile: Profile) -> str:
        """Among the arrays."""
        return f"session{self.session_number(profile.session)}_{profile.mode}"

    def level_misfit(self, recording: Recording) -> float:
        return level_gap(self.profiles, recording)

    def session_of(self, recording: Recording) -> str:
        return self._profile(recording).session

    @property
    def voices(self) -> list[str]:
        return [session for session in self.header["sessions"] if session not in self.header.get("borrowed_voices", {})]

    def voice_of(self, recording: Recording) -> str:
        known = recording.session in self.header["sessions"]
        session = recording.voice or self.session_of(recording if known else Recording(recording.emg))
        return self.header.get("borrowed_voices", {}).get(session, session)

    @property
    def has_fixed_vocabulary(self) -> bool:
        return self.settings.whole_words is not None

    def topology(self, mode: str | None) -> Units:
        return self.units

    def spell(self, lexicon: Lexicon) -> Lexicon:
        if self.settings.whole_words:
            return UnitStates(self.header["unit_lengths"]).spell(lexicon)
        return self.units.spell(lexicon)

    def units_of(self, words: Sequence[str]) -> tuple[str, ...]:
        return self.settings.whole_words.units_of(words) if self.settings.whole_words else tuple(words)

    def scores(self, recording: Recording) -> np.ndarray:
        profile = self._profile(recording)
        scores = self._scores(recording.emg, profile)
        if not (own := unnest(self.session_model_name(profile), self.arrays)):
            return scores
        from espemg.systems.joint.session_models import with_session_model

        return with_session_model(scores, recording.emg, self.header["channels"], own)

    def speak(self, recording: Recording) -> np.ndarray:
        return self._synthesise(recording, None)

    def speak_words(self, recording: Recording, words: Sequence[str], lexicon: Lexicon) -> np.ndarray:
        return self._synthesise(recording, self._align(recording, words, lexicon))

    def say(self, words: Sequence[str | None], lexicon: Lexicon, voice: str | None) -> np.ndarray:
        """Every phone lasts equally long, and the encoder is given a flat signal."""
        spelled = self.spell({word: lexicon[word] for word in words if word})
        require_phones(spelled, spelled)
        phones = [phone for word in (None, *words) for phone in (spelled[word][0] if word else [None, None])]
        spans = (Span(n * _PHONE_FRAMES, (n + 1) * _PHONE_FRAMES, own) for n, own in enumerate(phones) if own)
        states = frame_states(Alignment((), tuple(spans)), len(phones) * _PHONE_FRAMES, self.units.phones)
        session = voice or self._largest_session
        flat = np.zeros((len(states), self.header["channels"] * self.header["samples"]), np.float32)
        return self._synthesise(Recording(flat, session), states)

    @property
    def is_causal(self) -> bool:
        return self.settings.causal

    def start(self, session: str | None, mode: str | None) -> Stepper:
        """Without a session, the largest; without a mode, silent speech if the session has any."""
        from espemg.systems.joint.stepper import NetworkStepper

        if not self.is_causal:
            raise EspemgError("This model looks ahead, so it cannot stream. Train conf/joint_streaming.yaml.")
        session = session or self._largest_session
        own = [profile for profile in self.profiles if profile.session == session]
        profile = next((profile for profile in own if profile.mode == (mode or "silent")), own[0])
        weights, number = unnest("network", self.arrays), self.session_number(session)
        network = NetworkStepper(weights, self.units.heads, number)

        def step(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
            outputs, speech = network(profile.normalise(frames))
            return self.units.scores(outputs), self._acoustic.undo(speech) if "acoustic_cmvn" in self.arrays else None

        return step

    @cached_property
    def units(self) -> Units:
        if "pieces" in self.arrays:
            return Pieces(self.header["phones"], self.arrays["pieces"])
        s = self.settings
        return PhoneStates(self.header["phones"], s.prior_weight * self.arrays["log_priors"], s.context_weight)

    @cached_property
    def profiles(self) -> list[Profile]:
        return [Profile(*profile) for profile in self.header["profiles"]]

    @cached_property
    def network(self) -> "JointNetwork":
        from espemg.nn.runtime import ready

        return ready(self._new_network(), unnest("network", self.arrays))

    def session_number(self, session: str) -> int:
        return self.header["sessions"].index(session) + 1 if session in self.header["sessions"] else 0

    @property
    def _largest_session(self) -> str:
        return max(self.profiles, key=lambda profile: profile.frames).session

    @cached_property
    def _acoustic(self) -> Normaliser:
        return Normaliser(self.arrays.get("acoustic_cmvn", np.array([[0.0, 1], [1, 0]])))

    def _new_network(self) -> "JointNetwork":
        from espemg.systems.joint.network import JointNetwork

        h = self.header
        sizes = h["channels"], h["samples"], len(h["sessions"]), self.units.heads, len(self._acoustic.mean)
        return JointNetwork(self.settings, *sizes)

    def _profile(self, recording: Recording) -> Profile:
        """A single word is too short to be scaled by its own levels: they tell more of the word than of the session."""
        if self.settings.whole_words and recording.session not in (None, *self.header["sessions"]):
            return average(self.profiles, recording)
        return choose(self.profiles, recording)

    def _item(self, example: Example) -> "Item":
        from espemg.systems.joint.objective import Item

        frames, alignment = len(example.emg), example.alignment
        return Item(
            self._profile(example.recording).normalise(example.emg),
            frames,
            self.session_number(example.session),
            example.words,
            frame_states(alignment, frames, self.units.phones) if alignment else None,
            alignment is not None and example.mode != "silent",
            None if example.acoustic is None else self._acoustic(example.acoustic),
            example.soft_labels,
        )

    def _scores(self, frames: np.ndarray, profile: Profile) -> np.ndarray:
        return self.units.scores(self._encode(frames, profile)[1][0, : len(frames)].numpy())

    def _encode(self, frames: np.ndarray, profile: Profile) -> tuple["torch.Tensor", "torch.Tensor"]:
        import torch

        emg = profile.normalise(fit_length(frames, -(-len(frames) // STEP) * STEP))
        with torch.no_grad():
            features = self.network.filterbank(torch.from_numpy(emg)[None])
            return self.network.encode(features, torch.tensor([self.session_number(profile.session)]))

    def _align(self, recording: Recording, words: Sequence[str], lexicon: Lexicon) -> np.ndarray | None:
        from espemg.asr.viterbi import best_path, path_states

        graph = sentence(words, lexicon, self.units)
        path = best_path(graph, self.scores(recording))
        return None if path is None else path_states(graph, path)

    def _synthesise(self, recording: Recording, states: np.ndarray | None) -> np.ndarray:
        import torch

        if "acoustic_cmvn" not in self.arrays:
            raise EspemgError("This model was trained without audio, so it makes no speech. Train it with some.")
        hidden, outputs = self._encode(recording.emg, self._profile(recording))
        voice = torch.tensor([self.session_number(self.voice_of(recording))])
        units, certainty = outputs.exp(), 0.0
        if states is not None:
            targets = torch.from_numpy(fit_length(self.units.targets(states), outputs.shape[1]))
            units, certainty = torch.zeros_like(outputs).scatter_(2, targets[None], 1.0), 1.0
        elif self._sequences:
            units, certainty = torch.from_numpy(self._sequences.posteriors(outputs[0].numpy()))[None], 0.5
        with torch.no_grad():
            speech = self.network.decode(hidden, units, torch.tensor([certainty]), voice)
        return self._acoustic.undo(speech[0, : len(recording.emg)].numpy())

    @cached_property
    def _sequences(self) -> "PhoneSequences | None":
        """A causal model goes without, so that it says the same from a file as from a stream."""
        if self.settings.causal or not self.settings.phone_sequences or not isinstance(self.units, PhoneStates):
            return None
        from espemg.systems.joint.sequences import PhoneSequences

        return PhoneSequences(self.units, unnest("sequences", self.arrays))


def _labelled_by_whole_words(job: Training, settings: WholeWordSettings) -> tuple[Training, dict[str, int]]:
    """The job with that recogniser's units, lexicon and alignments; and the length of each unit."""
    with progress.part(0, 0):
        teacher = WholeWord.train(settings, job)

    def labelled(examples: Sequence[Example]) -> Sequence[Example]:
        alignments = {n: alignment for n, example in enumerate(examples) if (alignment := teacher.align(example))}

        def example_at(n: int) -> Example:
            example = examples[n]
            return replace(example, words=teacher.units_of(example.words), alignment=alignments[n])

        return Lazy(example_at, list(alignments))

    states = teacher.topology(None)
    return replace(job, train=labelled(job.train), dev=labelled(job.dev), lexicon=states.lexicon), states.lengths


def _log_priors(examples: Sequence[Example], phones: Sequence[str]) -> np.ndarray:
    units = PhoneStates(phones, np.zeros(0), 0.0)
    counts = np.zeros(sum(units.heads))
    for e in examples:
        if e.alignment:
            np.add.at(counts, units.targets(frame_states(e.alignment, len(e.emg), phones)), 1)
    # Label smoothing keeps rare outputs from falling to zero, so their priors must not fall either.
    counts += 0.1 * counts.sum() / len(units.heads) / np.repeat(units.heads, units.heads)
    return np.log(counts * len(units.heads) / counts.sum()).astype(np.float32)
