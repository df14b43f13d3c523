"""One network for all sessions and modes that gives both text and speech.

This is the system's interface. training.py and adaptation.py make its arrays, and predictor.py applies them.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from espemg.asr.graph import require_phones
from espemg.asr.topology import frame_states
from espemg.core.errors import EspemgError
from espemg.formats.labels import Alignment, Span
from espemg.formats.lexicon import Lexicon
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
from espemg.systems.joint.predictor import Predictor
from espemg.systems.joint.profiles import level_gap
from espemg.systems.joint.settings import JointSettings
from espemg.systems.joint.shape import STEP
from espemg.systems.joint.units import Units

_PHONE_FRAMES, _PAUSE_PHONES = 8, 2  # in typed text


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
        from espemg.systems.joint.training import train

        trained = train(settings, job)
        return cls(settings, trained.header, trained.arrays)

    def adapt(self, examples: Sequence[Example], lexicon: Lexicon) -> Self:
        from espemg.systems.joint.adaptation import adapt

        adapted = adapt(self.predictor, examples, self.spell(lexicon))
        return type(self)(self.settings, adapted.header, adapted.arrays)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self.settings, self.header, self.arrays)

    @property
    def units(self) -> Units:
        return self.predictor.units

    def leads(self, session: str) -> Leads:
        return next((profile.leads for profile in self.predictor.profiles if profile.session == session), ())

    def level_misfit(self, recording: Recording) -> float:
        return level_gap(self.predictor.profiles, recording)

    def session_of(self, recording: Recording) -> str:
        return self.predictor.profile_of(recording).session

    @property
    def voices(self) -> list[str]:
        return self.predictor.training_sessions

    def voice_of(self, recording: Recording) -> str:
        return self.predictor.voice_of(recording)

    @property
    def has_fixed_vocabulary(self) -> bool:
        return self.settings.whole_words is not None

    def topology(self, mode: str | None) -> Units:
        return self.units

    def spell(self, lexicon: Lexicon) -> Lexicon:
        return self.predictor.spell(lexicon)

    def units_of(self, words: Sequence[str]) -> tuple[str, ...]:
        return self.settings.whole_words.units_of(words) if self.settings.whole_words else tuple(words)

    def scores(self, recording: Recording) -> np.ndarray:
        return self.predictor.scores(recording)

    def speak(self, recording: Recording) -> np.ndarray:
        return self.predictor.synthesise(recording, None)

    def speak_words(self, recording: Recording, words: Sequence[str], lexicon: Lexicon) -> np.ndarray:
        return self.predictor.synthesise(recording, self.predictor.align(recording, words, lexicon))

    def say(self, words: Sequence[str | None], lexicon: Lexicon, voice: str | None) -> np.ndarray:
        """Every phone lasts equally long, and the encoder is given a flat signal."""
        spelled = self.spell({word: lexicon[word] for word in words if word})
        require_phones(spelled, spelled)
        phones: list[str | None] = []
        for word in (None, *words):
            phones += spelled[word][0] if word else [None] * _PAUSE_PHONES
        spans = (Span(n * _PHONE_FRAMES, (n + 1) * _PHONE_FRAMES, phone) for n, phone in enumerate(phones) if phone)
        states = frame_states(Alignment((), tuple(spans)), len(phones) * _PHONE_FRAMES, self.units.phones)
        flat = np.zeros((len(states), self.header["channels"] * self.header["samples"]), np.float32)
        return self.predictor.synthesise(Recording(flat, voice or self._largest_session), states)

    @property
    def is_causal(self) -> bool:
        return self.settings.causal

    def start(self, session: str | None, mode: str | None) -> Stepper:
        """Without a session it takes the largest, and without a mode silent speech, if the session has any."""
        from espemg.systems.joint.stepper import NetworkStepper

        if not self.is_causal:
            raise EspemgError("This model looks ahead, so it cannot stream. Train conf/joint_streaming.yaml.")
        predictor, session = self.predictor, session or self._largest_session
        in_session = [profile for profile in predictor.profiles if profile.session == session]
        profile = next((profile for profile in in_session if profile.mode == (mode or "silent")), in_session[0])
        network = NetworkStepper(predictor.weights(session), self.units.heads, predictor.session_number(session))

        def step(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
            log_probabilities, speech = network(profile.normalise(frames))
            acoustic = predictor.acoustic_normaliser.undo(speech) if predictor.makes_speech else None
            return self.units.scores(log_probabilities), acoustic

        return step

    @property
    def _largest_session(self) -> str:
        return max(self.predictor.profiles, key=lambda profile: profile.frames).session
