"""A packed model: everything between recorded EMG and speech or text, in one file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.core.outputs import user_output
from espemg.core.settings import build, to_plain_data
from espemg.data.corpus import check_durations
from espemg.data.datadir import MODES
from espemg.features.acoustic import acoustic_features
from espemg.features.front_end import FrontEnd
from espemg.formats.arrays import Arrays, encode_arrays, nest, read_arrays, unnest
from espemg.formats.lexicon import Lexicon
from espemg.formats.signals import Signal, read_audio
from espemg.formats.text import split_words
from espemg.inference.setup import Setup
from espemg.systems import store
from espemg.systems.base import (
    AdaptiveSystem,
    ConcatenatingSystem,
    EmgSystem,
    Example,
    GuidedSystem,
    Recording,
    SpeechSystem,
    System,
    TextSystem,
)
from espemg.systems.registry import find_system
from espemg.vocoders.synthesis import vocode
from espemg.vocoders.wavegan.generator import Generator

if TYPE_CHECKING:
    from espemg.asr.decoder import Decoder
    from espemg.inference.stream import Stream

Emg = np.ndarray | Signal | str | PathLike[str]


@dataclass(frozen=True)
class Model:
    """EMG is an array of samples by channels, or a file. A rate that is not given is the model's own.

    `session` and `mode` choose among the statistics that the model holds; without them it picks the closest.
    """

    setup: Setup
    _system: System
    _mappings: Arrays  # spectral mappings, named '<session>.<mode>'
    _lexicons: dict[str, Lexicon]  # 'decoding' and 'training'
    _language: Arrays
    _vocoder: Arrays  # of a neural vocoder

    def transcribe(
        self, emg: Emg, rate: float | None = None, session: str | None = None, mode: str | None = None
    ) -> str:
        return " ".join(self._recognise(self._recording(emg, rate, self._known(session), mode)))

    def convert(
        self,
        emg: Emg,
        rate: float | None = None,
        session: str | None = None,
        mode: str | None = None,
        guided: bool = False,
    ) -> Signal:
        """Speech, with `samples` and `rate`: direct or, if `guided`, conditioned on the recognised words."""
        system = self._system
        if not isinstance(system, SpeechSystem):
            made, way = ("EMG", "`articulate`") if self.makes_emg else ("text", "`espemg transcribe`")
            raise EspemgError(f"This model makes {made}, not speech. Use {way}.")
        recording = self._recording(emg, rate, self._known(session), mode)
        if self.setup.vocoder.name == "concatenate" and isinstance(system, ConcatenatingSystem) and not guided:
            return system.splice(recording)
        if not guided:
            features = system.speak(recording)
        elif isinstance(system, GuidedSystem):
            features = system.speak_words(recording, self._recognise(recording), self._decoder(mode).lexicon)
        else:
            raise EspemgError("Guided speech needs a model that also makes text, such as joint. Leave out --guided.")
        return vocode(features, self.setup.acoustic, self.setup.vocoder, self._generator)

    @property
    def makes_emg(self) -> bool:
        return isinstance(self._system, EmgSystem)

    def articulate(self, audio: Signal | str | PathLike[str]) -> Signal:
        """EMG, as samples by channels, from speech or a sound file."""
        if not isinstance(self._system, EmgSystem):
            raise EspemgError("This model takes EMG, not speech. Train conf/speech_to_emg.yaml.")
        speech = audio if isinstance(audio, Signal) else read_audio(Path(audio))
        check_durations("The recording" if speech is audio else str(audio), speech, None)
        return self._system.articulate(acoustic_features(speech, self.setup.acoustic))

    def adapt(
        self,
        emg: Sequence[Emg],
        transcripts: Sequence[str] | None = None,
        rate: float | None = None,
        session: str = "adapted",
        mode: str | Sequence[str] = "silent",
    ) -> "Model":
        """A copy fitted to a new session, which becomes its default. Without transcripts, only its statistics."""
        if not isinstance(self._system, AdaptiveSystem):
            raise EspemgError("Only the joint model adapts. Train this system on the new session instead.")
        texts = [""] * len(emg) if transcripts is None else transcripts
        modes = [mode] * len(emg) if isinstance(mode, str) else mode
        if not len(emg) or not len(emg) == len(texts) == len(modes):
            raise EspemgError("Adaptation needs at least one recording, and a transcript and mode for each.")
        examples = [
            Example("", session, own, split_words(text), self._recording(signal, rate, session, own).emg)
            for signal, text, own in zip(emg, texts, modes, strict=True)
        ]
        words = {word for example in examples for word in example.words}
        lexicon = self._lexicons["training"] or {word: [] for word in words}
        if missing := sorted(words - lexicon.keys()):
            raise EspemgError(
                f"The model's lexicon lacks {list_briefly(missing, 50)}. Adapt on sentences without these words, or "
                "add them to the lexicon and pack the model again."
            )
        setup = replace(self.setup, sessions=tuple(sorted({*self.setup.sessions, session})), default_session=session)
        return replace(self, setup=setup, _system=self._system.adapt(examples, lexicon))

    def stream(self, rate: float | None = None, session: str | None = None, mode: str | None = None) -> "Stream":
        from espemg.inference.stream import Stream

        return Stream(self._system, self.setup, self._decoder, rate or self.setup.rate, self._known(session), mode)

    def save(self, path: str | PathLike[str]) -> None:
        """Another file of that name is moved aside, to `<name>.1.bak` and so on."""
        header = {
            "packed": store.describe(self._system),
            "setup": to_plain_data(self.setup),
            "lexicons": self._lexicons,
        }
        arrays = (
            nest("system", self._system.arrays) | nest("mapping", self._mappings) | nest("language", self._language)
        )
        with user_output(Path(path), precious=True) as temporary:
            temporary.write_bytes(encode_arrays(header, arrays | nest("vocoder", self._vocoder)))

    @classmethod
    def load(cls, path: str | PathLike[str], own_system: str | PathLike[str] | None = None) -> "Model":
        header, arrays = read_arrays(Path(path))
        if "packed" not in header:
            raise EspemgError(f"{path}: is not a packed model. Make one with `espemg pack exp/<tag> -o FILE`.")
        lexicons = {
            name: {word: [tuple(phones) for phones in entries] for word, entries in lexicon.items()}
            for name, lexicon in header["lexicons"].items()
        }
        kind = find_system(str(own_system)) if own_system else None
        system = store.restore(header["packed"], unnest("system", arrays), Path(path), kind)
        mappings, language, vocoder = (unnest(name, arrays) for name in ("mapping", "language", "vocoder"))
        return cls(build(Setup, header["setup"]), system, mappings, lexicons, language, vocoder)

    def _known(self, session: str | None) -> str | None:
        if session and session not in self.setup.sessions:
            raise EspemgError(
                f"The model does not know the session '{session}'; `espemg adapt` adds one. "
                + suggest(session, self.setup.sessions)
            )
        return session or self.setup.default_session

    def _recording(self, emg: Emg, rate: float | None, session: str | None, mode: str | None) -> Recording:
        if mode not in (None, *MODES):
            raise EspemgError(f"There is no speaking mode '{mode}'. {suggest(mode, MODES)}")
        source = "The recording" if isinstance(emg, np.ndarray | Signal) else str(emg)
        if isinstance(emg, np.ndarray):
            emg = Signal(emg, rate or self.setup.rate)
        elif not isinstance(emg, Signal):
            emg = self.setup.read(Path(emg), {"rate": f"{rate:.12g}" if rate else None})
        self.setup.check(emg, source)
        check_durations(source, emg, None)
        front_end = FrontEnd(
            self.setup.emg.at(self.setup.rate),
            unnest(str(session), self._mappings),
        )
        return Recording(front_end(emg, str(mode), source), session, mode)

    def _recognise(self, recording: Recording) -> tuple[str, ...]:
        decoder = self._decoder(recording.mode)
        assert isinstance(self._system, TextSystem)
        return decoder.words_of(decoder.decode(self._system.scores(recording)))

    def _decoder(self, mode: str | None) -> "Decoder":
        if not isinstance(self._system, TextSystem):
            raise EspemgError(
                f"This model makes {'EMG' if self.makes_emg else 'speech'}, not text. Use `espemg convert`."
            )
        from espemg.asr.decoder import Decoder
        from espemg.asr.language_model import Automaton

        topology = self._system.topology(mode)
        if id(topology) not in self._decoders:
            lexicon, language = self._system.spell(self._lexicons["decoding"]), Automaton.from_arrays(self._language)
            self._decoders[id(topology)] = Decoder(topology, lexicon, language, self.setup.decoder)
        return self._decoders[id(topology)]

    @cached_property
    def _generator(self) -> Generator | None:
        return Generator(self._vocoder) if self._vocoder else None

    @cached_property
    def _decoders(self) -> dict[int, "Decoder"]:
        return {}
