"""A packed model: everything between recorded EMG and speech or text. model_file.py stores and loads it."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from espemg.core.errors import EspemgError, EspemgWarning, suggest
from espemg.data.corpus import check_durations
from espemg.data.datadir import MODES
from espemg.decoding.calibration import THRESHOLD, Calibration
from espemg.decoding.recognition import Recognition
from espemg.decoding.speaking import Speaker, require_brief, say_with_espeak, words_and_pauses
from espemg.features.acoustic import acoustic_features
from espemg.features.emg import emg_features
from espemg.features.front_end import FrontEnd
from espemg.formats.arrays import unnest
from espemg.formats.lexicon import Lexicon
from espemg.formats.signals import Signal, read_audio
from espemg.inference import input_checks
from espemg.inference.model_file import ModelParts, read_parts, write_parts
from espemg.inference.partners import adapted_partners, as_partners, require_same_recordings
from espemg.language.pronunciation import ESPEAK, Pronouncer
from espemg.language.settings import OPEN_WORDS
from espemg.systems.base import (
    AdaptiveSystem,
    ConcatenatingSystem,
    EmgSystem,
    Example,
    GuidedSystem,
    Recording,
    SpeechSystem,
    TextSystem,
)
from espemg.systems.combination import combine, features_name
from espemg.systems.registry import name_of
from espemg.vocoders import piper
from espemg.vocoders.synthesis import vocode
from espemg.vocoders.wavegan.generator import Generator

if TYPE_CHECKING:
    from espemg.decoding.closed_set import ClosedSet
    from espemg.decoding.recogniser import Recogniser
    from espemg.language.phrases import PhraseList
    from espemg.language.rescoring import Rescorer
    from espemg.streaming.stream import Stream

File = str | PathLike[str]
Emg = np.ndarray | Signal | File

MAX_N_BEST = 1000

_DECLINED = "is none of the phrases, so its speech is silence."


class _CheckedInput(NamedTuple):
    """A recording that has passed the input checks, and is ready for the system."""

    recording: Recording
    doubts: list[str]  # each continues a sentence that begins with the name
    name: str  # how messages refer to the recording


@dataclass(frozen=True)
class Model(ModelParts):
    """What `espemg.load` returns. Its methods share these arguments:

        emg: an array, [samples, channels], in the training data's units and of 0.1 to 120 s; or a file.
        rate: of an array, or of a file that states none, in Hz. By default it is the model's own.
        session: one that the model was trained on or adapted to. By default it picks the closest.
        mode: audible, whispered or silent; likewise.

    Bad input raises EspemgError; what is merely doubtful, such as a recording's level, warns with EspemgWarning.
    Only the members that docs/api.md lists are promised to stay. The others serve the rest of espemg.
    """

    rescorer: "Rescorer | None" = None  # it is not saved with the model

    def with_language(
        self,
        phrases: File | Iterable[str] | None = None,
        words: File | Iterable[str] | None = None,
        open_vocabulary: bool | int = False,
        lm: File | None = None,
        rescorer: File | None = None,
        threshold: float | None = None,
    ) -> "Model":
        """A copy that says something else. Nothing is trained. Give at most one of the first three.

        `phrases` and `words` are files, or lists of their lines: the copy says exactly one phrase, or any sequence of
        the words. `open_vocabulary` is true for 20,000 words of general English, or their number. For those two, `lm`
        is an ARPA file or plain text, and `rescorer` a causal language model's hub id, folder or GGUF file,
        which is not saved.
        `threshold`, from 0 to 1, is the least confidence at which the copy gives a phrase of its list.

            model.with_language(phrases=["Thank you!", "Turn {on|off} the light."]).transcribe("take.npy")
        """
        from espemg.decoding.recogniser import search_settings
        from espemg.inference.trained_phrases import limited_to_training
        from espemg.language.choice import choose_language
        from espemg.language.rescoring import Rescorer

        language, setup = self.recogniser.language, self.setup
        size = OPEN_WORDS if open_vocabulary is True else int(open_vocabulary)
        chosen = choose_language(self.pronouncer, phrases, words, size, Path(lm) if lm else None)
        if chosen:
            language = limited_to_training(chosen, self.recogniser.system, setup.trained_phrases)
        if language.phrases and rescorer:
            raise EspemgError("A phrase list is not rescored. Leave out --rescorer, or choose --words or --open.")
        if threshold is not None and not (language.phrases and 0 <= threshold <= 1):
            raise EspemgError("--threshold is a chance from 0 to 1, and goes with a phrase list. Correct or remove it.")
        if chosen:
            _warn(language.notes)
            setup = replace(setup, decoder=search_settings(setup.decoder, language))
        if threshold is not None:
            setup = replace(setup, threshold=threshold)
        return replace(self, setup=setup, language=language, rescorer=Rescorer(Path(rescorer)) if rescorer else None)

    @property
    def voices(self) -> list[str]:
        """The training sessions whose voices can speak; none unless the model has guided speech."""
        return self._speaker.voices if self._speaks_words else []

    @property
    def phrase_lines(self) -> list[str]:
        """The lines of the phrase list that the model was packed with; empty if it has no such list."""
        phrases = self.language.phrases if self.language else None
        return phrases.typed_lines() if phrases else []

    @property
    def speaks_with_espeak(self) -> bool:
        """Whether it is a model of whole words that was trained without audio."""
        return isinstance(self.system, TextSystem) and self.system.has_fixed_vocabulary and not self._speaks_words

    @property
    def voice(self) -> str | None:
        """The voice that `with_voice` has given the model, if any."""
        return self.setup.vocoder.piper_voice or self.setup.voice

    def with_voice(self, voice: str | None) -> "Model":
        """A copy that always speaks in one of its `voices`, whichever session the EMG is from. None takes that back.

        Any model that makes text can speak it with a Piper voice: a name such as "en_US-john-medium", or an .onnx file.
        A model of whole words that has no voices speaks with espeak; its `voice` is a language's code, such as "de".
        """
        piper_voice = None
        if voice and piper.is_piper_voice(voice):
            piper_voice = piper.anchored(voice)
            piper.voice_file(piper_voice)  # refuses a wrong name, and fetches a voice that is not here yet
            voice = None
        elif voice and self.speaks_with_espeak:
            say_with_espeak("", voice)  # refuses a language that espeak does not know
        elif voice and voice not in self._speaker.voices:
            raise EspemgError(f"The model has no voice '{voice}'. {suggest(voice, self.voices)}")
        vocoder = replace(self.setup.vocoder, piper_voice=piper_voice)
        return replace(self, setup=replace(self.setup, voice=voice, vocoder=vocoder))

    def confusable_phrases(self) -> list[tuple[str, str]]:
        """The pairs on its phrase list that differ in only a sound or two, the closest first."""
        from espemg.language.sound_alikes import easily_confused

        language = self.language
        return easily_confused(language.phrases.lines, language.lexicon) if language and language.phrases else []

    def with_partner(self, other: "Model", weight: float = 1.0) -> "Model":
        """A copy that averages its frame scores with those of another recogniser, which counts `weight` times as much.

        The language and the speech stay this model's. In sessions that the other does not know, it has no say.
        """
        first_system, other_system = self.recogniser.system, other.system
        if not isinstance(other_system, TextSystem) or name_of(type(other_system))[1]:
            raise EspemgError("The partner is not one of espemg's systems that make text. Only those can be partners.")
        if not 0 < weight < math.inf:
            raise EspemgError(f"The partner cannot have the weight {weight}. Give a number above 0.")
        require_same_recordings(self.setup, other.setup)
        if self.pronouncer.spells and first_system.spell(self.known_words) != other_system.spell(self.known_words):
            raise EspemgError(
                "The partner has other units than the first model. Train both with one lexicon, or on one text."
            )
        combined = replace(self, partners=(*self.partners, *as_partners(other, weight, self.setup)))
        combined.recogniser.system.topology(None)  # refuses now, and not at first use, if their units differ
        return combined

    def say(self, text: str, session: str | None = None) -> Signal:
        """Typed text as speech, with `samples` and `rate`, in the voice of a session; by default, of the largest.

        model.say("Good morning, Dr. Lee.", session="002-101")
        """
        if self.setup.vocoder.piper_voice:
            require_brief(text)
            return piper.say(text, self.setup.vocoder.piper_voice)
        if self.speaks_with_espeak:
            return say_with_espeak(text, self.setup.voice)
        speaker, words = self._speaker, words_and_pauses(text, self.pronouncer)
        pronounced = self.pronouncer.pronounce(filter(None, words), "The text")
        _warn(note for note in pronounced.notes() if ESPEAK in note)
        _warn(self.pronouncer.notes_on([text]))
        voice = self.setup.voice or self._known_session(session)
        voice = voice and speaker.system.voice_of(Recording(np.zeros(0), voice=voice))
        return self._vocode(speaker.typed(words, pronounced.lexicon, voice), from_words=True)

    def transcribe(
        self, emg: Emg, rate: float | None = None, session: str | None = None, mode: str | None = None
    ) -> str:
        """The text; empty if a model with a phrase list declines the recording.

        model.transcribe(np.load("take.npy"), rate=1000, mode="silent")  # "TURN ON THE LIGHT"
        """
        recognition = self.recognise(emg, rate, session, mode)
        _warn(recognition.warnings)
        return recognition.text

    def recognise(
        self, emg: Emg, rate: float | None = None, session: str | None = None, mode: str | None = None, n_best: int = 1
    ) -> Recognition:
        """The `text` with its `confidence`, its `words` with their times, and the `n_best` likeliest texts.

        Warnings are not raised, but listed in the result.
        """
        if not 1 <= n_best <= MAX_N_BEST:
            raise EspemgError(f"--n-best must be from 1 to {MAX_N_BEST}, not {n_best}.")
        return self._recognise(self._checked(emg, rate, session, mode), n_best)

    def convert(
        self,
        emg: Emg,
        rate: float | None = None,
        session: str | None = None,
        mode: str | None = None,
        guided: bool = False,
    ) -> Signal:
        """Speech: direct or, if `guided`, conditioned on the recognised words; then silence if it is declined.

        The result has `samples`, [samples], from -1 to 1, and their `rate` in Hz.

            speech = model.convert("take.npy", guided=True)
            soundfile.write("take.wav", speech.samples, speech.rate)
        """
        system = self.system
        if self.speaks_with_espeak or (guided and self.setup.vocoder.piper_voice):
            checked = self._checked(emg, rate, session, mode)
            recognition = self._recognise(checked)
            _warn(recognition.warnings)
            if recognition.declined:
                _warn([f"{checked.name}: {_DECLINED}"])
            return self.say(recognition.text)
        if not isinstance(system, SpeechSystem):
            output, remedy = ("EMG", "`articulate`") if self.makes_emg else ("text", "`espemg transcribe`")
            raise EspemgError(f"This model makes {output}, not speech. Use {remedy}.")
        if guided and not isinstance(system, GuidedSystem):
            raise EspemgError("Guided speech needs a model that also makes text, such as joint. Leave out --guided.")
        checked = self._checked(emg, rate, session, mode)
        recording = checked.recording
        _warn(f"{checked.name}: {doubt}" for doubt in checked.doubts)
        if self.setup.vocoder.name == "concatenate" and isinstance(system, ConcatenatingSystem):
            return system.splice(recording)
        if not guided:
            return self._vocode(system.speak(recording))
        recognition = self._recognise(checked)
        if recognition.declined:
            _warn([f"{checked.name}: {_DECLINED}"])
        words, lexicon = [word.word for word in recognition.words], self.recogniser.language.lexicon
        speech = self._vocode(self._speaker.guided(recording, words, lexicon), from_words=True)
        return Signal(0 * speech.samples, speech.rate) if recognition.declined else speech

    @property
    def makes_emg(self) -> bool:
        return isinstance(self.system, EmgSystem)

    def articulate(self, audio: Signal | File, session: str | None = None) -> Signal:
        """EMG, as samples by channels, from speech or a sound file; by default, like that of the largest session."""
        if not isinstance(self.system, EmgSystem):
            raise EspemgError("This model takes EMG, not speech. Train conf/speech_to_emg.yaml.")
        speech = audio if isinstance(audio, Signal) else read_audio(Path(audio))
        check_durations("The recording" if speech is audio else str(audio), speech, None)
        return self.system.of_session(session).articulate(acoustic_features(speech, self.setup.acoustic))

    def adapt(
        self,
        emg: Sequence[Emg],
        transcripts: Sequence[str] | None = None,
        rate: float | None = None,
        session: str = "adapted",
        mode: str | Sequence[str] = "silent",
    ) -> "Model":
        """A copy fitted to a new session, which becomes its default. Without transcripts, only its statistics.

        `transcripts` has one for each recording in `emg`, and so may `mode`. With them it finds reversed and swapped
        leads, corrects them, and warns of them.

            model.adapt(["1.npy", "2.npy"], ["Thank you!", "Good night."], session="today").save("today.model")
        """
        if not isinstance(self.system, AdaptiveSystem):
            raise EspemgError("Only the joint model adapts. Train this system on the new session instead.")
        texts = [""] * len(emg) if transcripts is None else transcripts
        modes = [mode] * len(emg) if isinstance(mode, str) else mode
        if not len(emg) or not len(emg) == len(texts) == len(modes):
            raise EspemgError("Adaptation needs at least one recording, and a transcript and mode for each.")
        examples = []
        for take, text, take_mode in zip(emg, texts, modes, strict=True):
            words = self.pronouncer.words_in(text)
            features = self.recording_of(take, rate, session, take_mode).emg
            examples.append(Example("", session, take_mode, words, features))
        pronounced = self.pronouncer.pronounce((word for e in examples for word in e.words), "The transcripts")
        _warn([*pronounced.notes(), *self.pronouncer.notes_on(texts)])
        setup = replace(self.setup, sessions=tuple(sorted({*self.setup.sessions, session})), default_session=session)
        partners = adapted_partners(self, session, examples, pronounced.lexicon)
        system = self.system.adapt(examples, pronounced.lexicon)
        if system.leads(session) != self.system.leads(session):
            _warn(input_checks.about_leads(system.leads(session), setup))
        return replace(self, setup=setup, system=system, partners=partners)

    def stream(
        self, rate: float | None = None, session: str | None = None, mode: str | None = None, n_best: int = 1
    ) -> "Stream":
        """Live conversion by a causal model: `feed` it samples as they come, and `close` it at the end.

        for chunk in amplifier:
            update = stream.feed(chunk)  # its `audio`, `partial` text and finished `sentences`
        """
        # streaming/ builds on this folder. This is the one import in the other direction, and pyproject.toml allows it.
        from espemg.streaming.stream import Stream

        rate, session = rate or self.setup.rate, self._known_session(session)
        return Stream(self.system, self.partners, self.setup, lambda: self.recogniser, rate, session, mode, n_best)

    def save(self, path: File) -> None:
        """Write the model to one file. Another file of that name is moved aside, to `<name>.1.bak` and so on."""
        write_parts(self, Path(path))

    @classmethod
    def load(cls, path: File, own_system: File | None = None) -> "Model":
        """Open a packed model, as `espemg.load` does, and warn of the cautions that were stored with it."""
        parts = read_parts(Path(path), str(own_system) if own_system else None)
        _warn(f"{path}: {caution}" for caution in parts.setup.cautions)
        return cls(**vars(parts))

    def recording_of(self, emg: Emg, rate: float | None, session: str | None, mode: str | None) -> Recording:
        """The features that the system and its partners take. The session may be new, and no doubts are raised."""
        signal, name = self._read_signal(emg, rate)
        recording_at_gain = self._features_at_any_gain(signal, name, session, mode)
        return self._with_partner_features(recording_at_gain(1.0), signal, name)

    @cached_property
    def recogniser(self) -> "Recogniser":
        """The decoder over the frame scores of the system and its partners. A model that makes no text refuses."""
        if not (isinstance(self.system, TextSystem) and self.language):
            raise EspemgError(
                f"This model makes {'EMG' if self.makes_emg else 'speech'}, not text. Use `espemg convert`."
            )
        from espemg.decoding.recogniser import PhoneLoop, Recogniser

        setup, system = self.setup, combine(self.system, self.partners)
        loop = PhoneLoop(system, self.known_words, setup.decoder.lm_weight)
        return Recogniser(system, self.language, setup.decoder, loop, self.rescorer, setup.threshold)

    @cached_property
    def pronouncer(self) -> Pronouncer:
        """Turns typed text into words and into the model's phones.

        It knows the training words, and also those of the corpus's test lexicon if the model still decodes with that.
        """
        test_words: Lexicon = {}
        if self.language and self.language.kind == "own" and any(self.known_words.values()):
            test_words = self.language.lexicon
        return Pronouncer(test_words | self.known_words)

    def _vocode(self, features: np.ndarray, from_words: bool = False) -> Signal:
        settings = self.setup.vocoder.unsharpened() if from_words and self.synthesiser else self.setup.vocoder
        return vocode(features, self.setup.acoustic, settings, self._generator)

    def _known_session(self, session: str | None) -> str | None:
        """Refuse a session that the model does not know. Without one, return the model's default, if any."""
        if session and session not in self.setup.sessions:
            raise EspemgError(
                f"The model does not know the session '{session}'; `espemg adapt` adds one. "
                + suggest(session, self.setup.sessions)
            )
        return session or self.setup.default_session

    def _with_partner_features(self, recording: Recording, emg: Signal, name: str) -> Recording:
        """Add the features of those partners whose front end differs from the model's, and the chosen voice."""
        features: dict[str, np.ndarray] = {}
        session = self.system.session_of(recording) if self.partners else None
        for partner in self.partners:
            if partner.emg == self.setup.emg or not partner.takes_part(session):
                continue
            key = features_name(partner.emg)
            if key not in features:
                front_end = FrontEnd(partner.emg.at(self.setup.rate), unnest(str(session), partner.mappings))
                features[key] = front_end(emg, str(recording.mode), name)
        return replace(recording, voice=self.setup.voice, other_features=features)

    def _checked(self, emg: Emg, rate: float | None, session: str | None, mode: str | None) -> _CheckedInput:
        """Read the EMG, make its features, and note what is doubtful about it."""
        signal, name = self._read_signal(emg, rate)
        recording_at_gain = self._features_at_any_gain(signal, name, self._known_session(session), mode)
        recording = self._with_partner_features(recording_at_gain(1.0), signal, name)
        return _CheckedInput(recording, input_checks.doubts(self.system, signal, recording_at_gain), name)

    def _read_signal(self, emg: Emg, rate: float | None) -> tuple[Signal, str]:
        """Return the EMG as a signal that suits the model, and the name by which messages refer to it."""
        name = "The recording" if isinstance(emg, np.ndarray | Signal) else str(emg)
        if isinstance(emg, np.ndarray):
            emg = Signal(emg, rate or self.setup.rate)
        elif not isinstance(emg, Signal):
            emg = self.setup.read(Path(emg), {"rate": f"{rate:.12g}" if rate else None})
        self.setup.check(emg, name)
        check_durations(name, emg, None)
        return emg, name

    def _features_at_any_gain(
        self, emg: Signal, name: str, session: str | None, mode: str | None
    ) -> Callable[[float], Recording]:
        """Clean the signal once, and return a function that gives its features after it is multiplied by a gain.

        Prediction uses the gain 1. The check of the recording's level tries others, to see if they fit better.
        """
        if mode not in (None, *MODES):
            raise EspemgError(f"There is no speaking mode '{mode}'. {suggest(mode, MODES)}")
        front_end = FrontEnd(self.setup.emg.at(self.setup.rate), unnest(str(session), self.mappings))
        clean = front_end.conditioned(emg, str(mode), name)

        @cache
        def recording_at_gain(gain: float) -> Recording:
            features = emg_features(Signal(gain * clean.samples, clean.rate), front_end.settings)
            return Recording(features, session, mode)

        return recording_at_gain

    def _recognise(self, checked: _CheckedInput, n_best: int = 1) -> Recognition:
        """Score the frames, search for the likeliest texts, and attach the doubts about the input as warnings."""
        recording, doubts, name = checked
        scores, language = self.recogniser.system.scores(recording), self.recogniser.language
        is_users_list = language.kind == "phrases"
        if language.phrases and self.setup.trained_phrases:
            recognition = self._pick_trained_phrase(scores, language.phrases, is_users_list, n_best)
            if self.setup.calibration and recognition.confidence >= THRESHOLD:
                doubts = input_checks.without_doubt_of_activity(doubts)
        else:
            recognition = self.recogniser.recognise(scores, recording.mode, n_best)
        return input_checks.with_doubts(recognition, doubts, name, is_users_list)

    def _pick_trained_phrase(
        self, scores: np.ndarray, phrases: "PhraseList", is_users_list: bool, n_best: int
    ) -> Recognition:
        """A model that knows only the phrases it was trained on aligns each of them, and needs no search."""
        from espemg.inference.trained_phrases import texts_of

        threshold = self.setup.threshold
        if threshold is None:
            # A corpus's commands always include what was said, so by default none of its takes is declined.
            threshold = THRESHOLD if is_users_list else 0.0
        calibration = self.setup.calibration or Calibration()
        return self._closed_set.recognise(scores, texts_of(phrases), calibration, threshold, n_best)

    @cached_property
    def _closed_set(self) -> "ClosedSet":
        from espemg.decoding.closed_set import ClosedSet

        phrases = [tuple(phrase.split()) for phrase in self.setup.trained_phrases]
        return ClosedSet(self.recogniser.system, self.known_words, phrases)

    @property
    def _speaks_words(self) -> bool:
        return isinstance(self.system, GuidedSystem) and "acoustic_cmvn" in self.system.arrays

    @cached_property
    def _speaker(self) -> Speaker:
        if not (isinstance(self.system, GuidedSystem) and self._speaks_words):
            raise EspemgError("This model cannot speak words. Use a joint model that was trained with audio.")
        return Speaker(self.system, self.synthesiser)

    @cached_property
    def _generator(self) -> Generator | None:
        return Generator(self.vocoder_arrays) if self.vocoder_arrays else None


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, EspemgWarning, stacklevel=3)
