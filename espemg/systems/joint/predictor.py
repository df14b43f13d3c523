"""A joint model's stored parts at work: EMG to frame scores, to alignments and to acoustic features."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from espemg.asr.graph import sentence
from espemg.asr.topology import frame_states
from espemg.asr.whole_words import UnitStates
from espemg.core.errors import EspemgError
from espemg.core.frames import fit_length
from espemg.features.transforms import Normaliser
from espemg.formats.arrays import Arrays, unnest
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import Example, Recording
from espemg.systems.joint import numpy_encoder
from espemg.systems.joint.items import Item
from espemg.systems.joint.profiles import Profile, average, choose
from espemg.systems.joint.settings import JointSettings
from espemg.systems.joint.shape import STEP
from espemg.systems.joint.units import PhoneStates, Pieces, Units

if TYPE_CHECKING:
    from espemg.systems.joint.network import JointNetwork
    from espemg.systems.joint.sequences import PhoneSequences

# How sure the speech blocks are told that their units are.
_GUESSED, _WEIGHED_BY_SEQUENCES, _KNOWN = 0.0, 0.5, 1.0


@dataclass(frozen=True)
class Predictor:
    """Training and adaptation build one of these, and the system `Joint` predicts through it."""

    settings: JointSettings
    header: dict[str, Any]
    arrays: Arrays

    @cached_property
    def units(self) -> Units:
        if "pieces" in self.arrays:
            return Pieces(self.header["phones"], self.arrays["pieces"])
        log_priors = self.settings.prior_weight * self.arrays["log_priors"]
        return PhoneStates(self.header["phones"], log_priors, self.settings.context_weight)

    @cached_property
    def profiles(self) -> list[Profile]:
        return [Profile(*profile) for profile in self.header["profiles"]]

    @cached_property
    def class_similarity(self) -> np.ndarray:
        """[classes, classes]: how alike the network's outputs for two sub-phone classes are."""
        from espemg.asr.shared_gaussians import learnt_similarity

        by_frame_of_step = self.arrays["network.units.weight"].reshape(STEP, sum(self.units.heads), -1)
        return learnt_similarity(tuple(self.units.phones), by_frame_of_step.mean(axis=0)[: self.units.heads[0]])

    @property
    def makes_speech(self) -> bool:
        return "acoustic_cmvn" in self.arrays

    @cached_property
    def acoustic_normaliser(self) -> Normaliser:
        """A model without audio has a single acoustic feature, which nothing reads."""
        return Normaliser(self.arrays.get("acoustic_cmvn", np.array([[0.0, 1], [1, 0]])))

    @property
    def borrowed_voices(self) -> dict[str, str]:
        """For each session that was added by adaptation, the training session whose voice it has."""
        return self.header.get("borrowed_voices", {})

    @property
    def training_sessions(self) -> list[str]:
        return [session for session in self.header["sessions"] if session not in self.borrowed_voices]

    @property
    def tuned_sessions(self) -> list[str]:
        """Those for which adaptation has tuned weights."""
        return [session for session in self.header["sessions"] if unnest(self.tuned_weights_name(session), self.arrays)]

    def spell(self, lexicon: Lexicon) -> Lexicon:
        """The lexicon in the network's own units."""
        if self.settings.whole_words:
            return UnitStates(self.header["unit_lengths"]).spell(lexicon)
        return self.units.spell(lexicon)

    def session_number(self, session: str) -> int:
        """Its row in the network's session tables. Row 0 stands for any session that the model does not know."""
        return self.header["sessions"].index(session) + 1 if session in self.header["sessions"] else 0

    def weights(self, session: str | None) -> Arrays:
        """The network's, with those that adaptation has tuned to this session in their places."""
        tuned = unnest(self.tuned_weights_name(session), self.arrays) if session else {}
        return unnest("network", self.arrays) | tuned

    def tuned_weights_name(self, session: str) -> str:
        """The prefix of the arrays that hold the weights which were tuned to this session."""
        return f"tuned{self.session_number(session)}"

    def session_model_name(self, profile: Profile) -> str:
        """The prefix of the arrays that hold the session model of this session and mode."""
        return f"session{self.session_number(profile.session)}_{profile.mode}"

    def profile_of(self, recording: Recording) -> Profile:
        """A single word is too short to be scaled by its own levels: they tell more of the word than of the session."""
        if self.settings.whole_words and recording.session not in (None, *self.header["sessions"]):
            return average(self.profiles, recording)
        return choose(self.profiles, recording)

    def voice_of(self, recording: Recording) -> str:
        """The voice that the recording asks for, or else that of its session, or of the session most like it."""
        is_known = recording.session in self.header["sessions"]
        session = recording.voice or self.profile_of(recording if is_known else Recording(recording.emg)).session
        return self.borrowed_voices.get(session, session)

    def untrained_network(self) -> "JointNetwork":
        from espemg.systems.joint.network import JointNetwork

        return JointNetwork(
            self.settings,
            channels=self.header["channels"],
            samples=self.header["samples"],
            sessions=len(self.header["sessions"]),
            heads=self.units.heads,
            acoustic=len(self.acoustic_normaliser.mean),
        )

    def trained_network(self, session: str | None = None) -> "JointNetwork":
        """A new copy on each call, so that the caller may train it further."""
        from espemg.nn.runtime import ready

        return ready(self.untrained_network(), self.weights(session))

    def training_item(self, example: Example) -> Item:
        frames, alignment = len(example.emg), example.alignment
        return Item(
            emg=self.profile_of(example.recording).normalise(example.emg),
            frames=frames,
            session=self.session_number(example.session),
            words=example.words,
            states=frame_states(alignment, frames, self.units.phones) if alignment else None,
            trusted=alignment is not None and example.mode != "silent",
            acoustic=None if example.acoustic is None else self.acoustic_normaliser(example.acoustic),
            soft_labels=example.soft_labels,
        )

    def scores(self, recording: Recording) -> np.ndarray:
        """[frames, columns]: the network's, joined with those of the session model if enrolment has made one."""
        profile = self.profile_of(recording)
        scores = self.network_scores(recording.emg, profile)
        session_model = unnest(self.session_model_name(profile), self.arrays)
        if not session_model:
            return scores
        from espemg.systems.joint.session_models import with_session_model

        return with_session_model(scores, recording.emg, self.header["channels"], session_model)

    def network_scores(self, raw_frames: np.ndarray, profile: Profile) -> np.ndarray:
        _, log_probabilities = self._encode(raw_frames, profile)
        return self.units.scores(log_probabilities[: len(raw_frames)])

    def align(self, recording: Recording, words: Sequence[str], lexicon: Lexicon) -> np.ndarray | None:
        """The states of the words, [frames, 4]. None if the recording is too short for them."""
        from espemg.asr.viterbi import best_path, path_states

        graph = sentence(words, lexicon, self.units)
        path = best_path(graph, self.scores(recording))
        return None if path is None else path_states(graph, path)

    def synthesise(self, recording: Recording, states: np.ndarray | None) -> np.ndarray:
        """Acoustic features for each frame: of the aligned `states` or, without them, of the network's guesses."""
        import torch

        if not self.makes_speech:
            raise EspemgError("This model was trained without audio, so it makes no speech. Train it with some.")
        hidden, log_probabilities = self._encode(recording.emg, self.profile_of(recording))
        if states is not None:
            units, certainty = np.zeros_like(log_probabilities), _KNOWN
            np.put_along_axis(units, fit_length(self.units.targets(states), len(units)), 1.0, axis=1)
        elif self._phone_sequences:
            units, certainty = self._phone_sequences.posteriors(log_probabilities), _WEIGHED_BY_SEQUENCES
        else:
            units, certainty = np.exp(log_probabilities), _GUESSED
        voice = self.session_number(self.voice_of(recording))
        with torch.no_grad():
            batch_of_one = (torch.as_tensor(value)[None] for value in (hidden, units, certainty, voice))
            speech = self._speaking_network.decode(*batch_of_one)[0].numpy()
        return self.acoustic_normaliser.undo(speech[: len(recording.emg)])

    def _encode(self, raw_frames: np.ndarray, profile: Profile) -> tuple[np.ndarray, np.ndarray]:
        whole_steps = fit_length(raw_frames, -(-len(raw_frames) // STEP) * STEP)
        return numpy_encoder.encode(
            self.weights(profile.session),
            profile.normalise(whole_steps),
            self.header["samples"],
            self.units.heads,
            self.session_number(profile.session),
            self.settings.causal,
        )

    @cached_property
    def _speaking_network(self) -> "JointNetwork":
        return self.trained_network()

    @cached_property
    def _phone_sequences(self) -> "PhoneSequences | None":
        """A causal model goes without, so that it says the same from a file as from a stream."""
        if self.settings.causal or not self.settings.phone_sequences or not isinstance(self.units, PhoneStates):
            return None
        from espemg.systems.joint.sequences import PhoneSequences

        return PhoneSequences(self.units, unnest("sequences", self.arrays))
