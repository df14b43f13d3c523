"""Trains the two steps apart, as the paper does, and chains them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from espemg.core.errors import EspemgError, suggest
from espemg.core.frames import FRAME_RATE
from espemg.core.lazy import Lazy, lazy_filter
from espemg.core.progress import part
from espemg.features.acoustic import CEPSTRUM
from espemg.features.emg import CROSSINGS, SPLIT_FEATURES, samples_of, split_bands, split_features
from espemg.features.transforms import Normaliser, stack
from espemg.formats.arrays import Arrays, nest, unnest
from espemg.formats.signals import Signal
from espemg.systems.base import EmgSystem, Example, Needs, Training, spoken
from espemg.systems.speech_to_emg.settings import SpeechToEmgSettings

if TYPE_CHECKING:
    from torch import nn

    from espemg.nn.trainer import Objective

_LOW_POWER, _HIGH_POWER = SPLIT_FEATURES.index("low_power"), SPLIT_FEATURES.index("high_power")
_FEATURE_EXCERPT = 128  # frames


class SpeechToEmg(EmgSystem):
    Settings = SpeechToEmgSettings
    prediction_settings = ("restore_power",)
    neural = True
    settings: SpeechToEmgSettings

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        return Needs(acoustic=True)

    @classmethod
    def train(cls, settings: SpeechToEmgSettings, job: Training) -> Self:
        import torch

        from espemg.nn.runtime import choose_device, start_from, weights_of
        from espemg.nn.trainer import fit

        if job.emg.features != "raw" or not job.emg.rate:
            raise EspemgError("Speech-to-EMG takes its features from the signal itself. Set 'emg.features' to raw.")
        train, dev = spoken(job.train, "training"), spoken(job.dev, "development")
        sessions = Counter(e.session for e in train)
        if settings.features.per_session and "features" in settings.steps and len(sessions) > 1:
            return cls._train_sessions(settings, job, sessions)
        channels = train[0].emg.shape[1] * FRAME_RATE // int(job.emg.rate)
        header: dict[str, Any] = {"channels": channels, "rate": job.emg.rate, "delay_ms": job.emg.delay_ms}
        system = cls(settings, header, {})
        header["acoustic"] = job.acoustic.signature
        system.arrays["acoustic_cmvn"] = Normaliser.fit(system._speech(_acoustic(e)) for e in train).statistics
        features = (system._measure(system._signal(e)).reshape(len(e.emg), -1) for e in train)
        system.arrays["emg_cmvn"] = Normaliser.fit(features).statistics
        for n, name in enumerate(settings.steps):
            torch.manual_seed(job.seed)
            network, objective = system._untrained(name), system._objective(name, train, dev)
            if job.start:
                start_from(network, unnest(name, cast(SpeechToEmg, job.start)._nearest(train[0].session).arrays))
            checkpoint = job.checkpoint and job.checkpoint.with_suffix(f".{name}.safetensors")
            with part(n / len(settings.steps), (n + 1) / len(settings.steps)):
                trainer = getattr(settings, name).trainer
                header[f"curves of the {name} step"] = fit(
                    network, objective, trainer, job.seed, checkpoint, choose_device(job.gpus)
                )
            system.arrays |= nest(name, weights_of(network))
        return system

    @classmethod
    def _train_sessions(cls, settings: SpeechToEmgSettings, job: Training, sessions: Counter[str]) -> Self:
        """Step two on all sessions, and step one on each. The largest comes first, and so is the default."""
        names, sizes = zip(*sessions.most_common(), strict=True)
        ends = np.cumsum([0, *sizes]) / sum(sizes) / len(settings.steps)  # of each one's share of the progress
        header: dict[str, Any] = {"sessions": list(names)}
        arrays: Arrays = {}
        for n, session in enumerate(names):
            train, dev = (lazy_filter(examples, partial(_is_of, session)) for examples in (job.train, job.dev))
            checkpoint = job.checkpoint and job.checkpoint.with_name(f"checkpoint.session{n}.safetensors")
            session_job = replace(job, train=train, dev=dev, checkpoint=checkpoint)
            with part(ends[n], ends[n + 1]):
                session_model = cls.train(replace(settings, steps=("features",)), session_job)
            header, arrays = session_model.header | header, arrays | nest(f"session{n}", session_model.arrays)
        if "signal" in settings.steps:
            with part(ends[-1], 1):
                shared = cls.train(replace(settings, steps=("signal",)), job)
            header, arrays = shared.header | header, arrays | shared.arrays
        return cls(settings, header, arrays)

    def of_session(self, session: str | None) -> Self:
        if not (sessions := self.header.get("sessions")):
            return self
        if session not in (None, *sessions):
            raise EspemgError(f"The model has no first step for the session '{session}'. {suggest(session, sessions)}")
        session_arrays = unnest(f"session{sessions.index(session) if session else 0}", self.arrays)
        return type(self)(self.settings, self.header | {"sessions": None}, self.arrays | session_arrays)

    def _nearest(self, session: str) -> Self:
        return self.of_session(session if session in (self.header.get("sessions") or ()) else None)

    def articulate(self, acoustic: np.ndarray) -> Signal:
        if len(self._networks) < 2:
            raise EspemgError("This model has only one of the two steps. Train it with both in 'model.steps'.")
        samples, rate = self._chain(self._features(acoustic)).samples, self.header["rate"]
        # Muscles lead the sound. The frames were delayed to match it, so the signal moves back.
        shifted = np.arange(len(samples)) + round(self.header["delay_ms"] * rate / 1000)
        return Signal(samples.take(shifted, axis=0, mode="clip"), rate)

    def predictions(self, example: Example) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        signal = self._signal(example)
        true, pairs = self._measure(signal), {}
        if "signal" in self._networks:
            pairs["signal_ccc"] = self._samples(true)[..., None], signal.samples[..., None]
        if "features" in self._networks:
            pairs["ccc"] = self._features(_acoustic(example)), true
        if len(self._networks) == 2:
            chained = self._chain(pairs["ccc"][0])
            pairs["chain_ccc"] = self._measure(chained), true
            pairs["chain_signal_ccc"] = chained.samples[..., None], signal.samples[..., None]
        return pairs

    def _measure(self, signal: Signal) -> np.ndarray:
        return split_features(signal, self.settings.split, self.settings.frame_weights)

    def _speech(self, acoustic: np.ndarray) -> np.ndarray:
        return acoustic if self.settings.features.recurrent_width else acoustic[:, CEPSTRUM]

    def _features(self, acoustic: np.ndarray) -> np.ndarray:
        speech, s = Normaliser(self.arrays["acoustic_cmvn"])(self._speech(acoustic)), self.settings.features
        outputs = self._run("features", speech[None] if s.recurrent_width else stack(speech, s.context))
        features = self._emg.undo(outputs).reshape(len(speech), -1, len(SPLIT_FEATURES))
        features[..., 1:] = np.maximum(features[..., 1:], 0)
        return features

    def _samples(self, features: np.ndarray) -> np.ndarray:
        inputs, levels = self._signal_inputs(features)
        return self._run("signal", inputs).reshape(len(inputs), -1).T * levels

    def _chain(self, features: np.ndarray) -> Signal:
        """Predicted features are smooth and tell no phase, so the second step leaves much of their power out."""
        signal = Signal(self._samples(features), self.header["rate"])
        if not self.settings.restore_power:
            return signal
        missing, samples = np.sqrt(np.maximum(features - self._measure(signal), 0)), signal.samples
        white = np.random.default_rng(len(features)).standard_normal((len(samples) + 1, samples.shape[1]))
        # Differenced, so that the noise leaves the low band's mean alone.
        bands = split_bands(Signal(np.diff(white, axis=0), signal.rate), self.settings.split)
        for power, noise in zip((_LOW_POWER, _HIGH_POWER), bands, strict=True):
            samples = samples + np.repeat(missing[..., power], len(noise) // len(missing), axis=0) * noise / noise.std()
        return Signal(samples.astype(np.float32), signal.rate)

    def _signal_inputs(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[channels, frames, inputs], and the levels that they were divided by, so that one network fits all."""
        levels = np.sqrt(features[..., [_LOW_POWER, _HIGH_POWER]].sum(axis=2).mean(axis=0)) + 1e-20
        inputs = features / levels[:, None] ** np.array([1, 2, 2, 0, 1])
        inputs[..., [_LOW_POWER, _HIGH_POWER]] **= 0.5
        inputs = inputs if self.settings.signal.crossings else np.delete(inputs, CROSSINGS, axis=2)
        return inputs.swapaxes(0, 1).astype(np.float32), levels

    def _objective(self, name: str, train: Sequence[Example], dev: Sequence[Example]) -> "Objective[Any]":
        from espemg.nn.frame_regression import FrameRegression
        from espemg.systems.speech_to_emg.networks import ExcerptObjective, concordance_loss

        acoustic, s = Normaliser(self.arrays["acoustic_cmvn"]), self.settings

        def pair(e: Example) -> tuple[np.ndarray, np.ndarray]:
            features = self._measure(self._signal(e))
            if name == "features":
                speech, targets = acoustic(self._speech(_acoustic(e))), self._emg(features.reshape(len(features), -1))
                return (speech[None], targets[None]) if s.features.recurrent_width else (speech, targets)
            inputs, levels = self._signal_inputs(features)
            return inputs, e.emg.reshape(len(e.emg), len(levels), -1).swapaxes(0, 1) / levels[:, None, None]

        pairs = Lazy(pair, train), Lazy(pair, dev)
        if name == "signal":
            return ExcerptObjective(*pairs, s.signal.batch_size, s.signal.excerpt_frames, lambda x: x.flatten(1).T)
        if s.features.recurrent_width:
            return ExcerptObjective(*pairs, s.features.batch_size, _FEATURE_EXCERPT, lambda x: x.flatten(0, 1))
        return FrameRegression(*pairs, s.features.context, s.features.batch_size, concordance_loss)

    def _untrained(self, name: str) -> "nn.Module":
        from espemg.nn.frame_regression import feed_forward
        from espemg.systems.speech_to_emg.networks import recurrent_feature_network, signal_network

        if name == "signal":
            inputs = len(SPLIT_FEATURES) - (not self.settings.signal.crossings)
            return signal_network(self.settings.signal, inputs, int(self.header["rate"]) // FRAME_RATE)
        s, cepstra = self.settings.features, len(Normaliser(self.arrays["acoustic_cmvn"]).mean)
        if s.recurrent_width:
            return recurrent_feature_network(s, cepstra, len(self._emg.mean))
        sizes = [cepstra * (2 * s.context + 1), *s.layers, len(self._emg.mean)]
        return feed_forward(sizes, s.dropout, s.input_dropout, batch_norm=True)

    @cached_property
    def _networks(self) -> dict[str, "nn.Module"]:
        from espemg.nn.runtime import ready

        return {name: ready(self._untrained(name), unnest(name, self.arrays)) for name in self.settings.steps}

    @cached_property
    def _emg(self) -> Normaliser:
        return Normaliser(self.arrays["emg_cmvn"])

    def _run(self, name: str, inputs: np.ndarray) -> np.ndarray:
        import torch

        with torch.no_grad():
            return self._networks[name](torch.from_numpy(inputs)).numpy()

    def _signal(self, example: Example) -> Signal:
        return Signal(samples_of(example.emg, self.header["channels"]), self.header["rate"])


def _acoustic(example: Example) -> np.ndarray:
    assert example.acoustic is not None
    return example.acoustic


def _is_of(session: str, example: Example) -> bool:
    return example.session == session
