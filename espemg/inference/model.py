"""A packed model: everything between recorded EMG and speech or text, in one file."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from espemg.core.errors import EspemgError, EspemgWarning, suggest
from espemg.core.outputs import user_output
from espemg.core.settings import build, to_plain_data
from espemg.data.corpus import check_durations
from espemg.data.datadir import MODES
from espemg.decoding.calibration import Calibration
from espemg.decoding.confidence import THRESHOLD
from espemg.decoding.recognition import Recognition
from espemg.decoding.speaking import Speaker, require_brief, say_with_espeak, words_and_pauses
from espemg.features.acoustic import acoustic_features
from espemg.features.emg import emg_features
from espemg.features.front_end import FrontEnd
from espemg.formats.arrays import Arrays, encode_arrays, nest, read_arrays, unnest
from espemg.formats.lexicon import Lexicon
from espemg.formats.signals import Signal, read_audio
from espemg.inference import input_checks
from espemg.inference.partners import require_same_recordings, restore_partners, store_partners
from espemg.inference.setup import Setup
from espemg.language.pronunciation import ESPEAK, Pronouncer
from espemg.language.settings import OPEN_WORDS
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
from espemg.systems.combination import Partner, combine, features_name
from espemg.systems.registry import find_system, name_of
from espemg.systems.synthesiser.model import Synthesiser
from espemg.vocoders import piper
from espemg.vocoders.synthesis import vocode
from espemg.vocoders.wavegan.generator import Generator

if TYPE_CHECKING:
    from espemg.decoding.closed_set import ClosedSet
    from espemg.decoding.recogniser import Recogniser
    from espemg.language.choice import Language
    from espemg.language.rescoring import Rescorer
    from espemg.streaming.stream import Stream

File = str | PathLike[str]
Emg = np.ndarray | Signal | File

MAX_N_BEST = 1000

_DECLINED = "is none of the phrases, so its speech is silence."


@dataclass(frozen=True)
class Model:
    """What `espemg.load` returns. Its methods share these arguments:

        emg: an array, [samples, channels], in the training data's units and of 0.1 to 120 s; or a file.
        rate: of an array, or of a file that states none, in Hz. By default it is the model's own.
        session: one that the model was trained on or adapted to. By default it picks the closest.
        mode: audible, whispered or silent; likewise.

    Bad input raises EspemgError; what is merely doubtful, such as a recording's level, warns with EspemgWarning.
    """

    setup: Setup
    _system: System
    _mappings: Arrays  # spectral mappings, named '<session>.<mode>'
    _known: Lexicon  # the words that it was trained with; without phones if it spells
    _language: "Language | None"
    _vocoder: Arrays  # of a neural vocoder
    _rescorer: "Rescorer | None" = None
    _partners: tuple[Partner, ...] = ()
    _synthesiser: Synthesiser | None = None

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
        `threshold`, from 0 to 1, is how sure the copy must be that a phrase is on its list.

            model.with_language(phrases=["Thank you!", "Turn {on|off} the light."]).transcribe("take.npy")
        """
        from espemg.decoding.recogniser import search_settings
        from espemg.inference.trained_phrases import limited_to_training
        from espemg.language.choice import choose_language
        from espemg.language.rescoring import Rescorer

        own, decoder = self._recogniser.language, self.setup.decoder
        size = OPEN_WORDS if open_vocabulary is True else int(open_vocabulary)
        language = choose_language(self._pronouncer, phrases, words, size, Path(lm) if lm else None) or own
        if language is not own:
            language = limited_to_training(language, self._recogniser.system, self.setup.trained_phrases)
        if language.phrases and rescorer:
            raise EspemgError("A phrase list is not rescored. Leave out --rescorer, or choose --words or --open.")
        if threshold is not None and not (language.phrases and 0 <= threshold <= 1):
            raise EspemgError("--threshold is a chance from 0 to 1, and goes with a phrase list. Correct or remove it.")
        _warn(language.notes if language is not own else ())
        setup = replace(
            self.setup,
            decoder=decoder if language is own else search_settings(decoder, language),
            threshold=self.setup.threshold if threshold is None else threshold,
        )
        return replace(self, setup=setup, _language=language, _rescorer=Rescorer(Path(rescorer)) if rescorer else None)

    @property
    def voices(self) -> list[str]:
        """The training sessions whose voices can speak; none unless the model has guided speech."""
        return self._speaker.voices if self._speaks_words else []

    @property
    def phrase_lines(self) -> list[str]:
        """Those of the phrase list that it was packed with, if any."""
        phrases = self._language.phrases if self._language else None
        return phrases.typed_lines() if phrases else []

    @property
    def speaks_with_espeak(self) -> bool:
        """Whether it is a model of whole words that was trained without audio."""
        return isinstance(self._system, TextSystem) and self._system.has_fixed_vocabulary and not self._speaks_words

    @property
    def voice(self) -> str | None:
        """The one that `with_voice` has given it."""
        return self.setup.vocoder.piper_voice or self.setup.voice

    def with_voice(self, voice: str | None) -> "Model":
        """A copy that always speaks in one of its `voices`, whichever session the EMG is from. None takes that back.

        Any model that makes text can speak it with a Piper voice: a name such as "en_US-john-medium", or an .onnx file.
        A model of whole words that has no voices speaks with espeak; its `voice` is a language's code, such as "de".
        """
        piper_voice = None
        if voice and piper.is_piper_voice(voice):
            piper.voice_file(piper_voice := piper.anchored(voice))
            voice = None
        elif voice and self.speaks_with_espeak:
            say_with_espeak("", voice)
        elif voice and voice not in self._speaker.voices:
            raise EspemgError(f"The model has no voice '{voice}'. {suggest(voice, self.voices)}")
        vocoder = replace(self.setup.vocoder, piper_voice=piper_voice)
        return replace(self, setup=replace(self.setup, voice=voice, vocoder=vocoder))

    def confusable_phrases(self) -> list[tuple[str, str]]:
        """The pairs on its phrase list that differ in only a sound or two, the closest first."""
        from espemg.language.sound_alikes import easily_confused

        language = self._language
        return easily_confused(language.phrases.lines, language.lexicon) if language and language.phrases else []

    def with_partner(self, other: "Model", weight: float = 1.0) -> "Model":
        """A copy that averages its frame scores with those of another recogniser, which counts `weight` times as much.

        The language and the speech stay this model's. In sessions that the other does not know, it has no say.
        """
        own, theirs = self._recogniser.system, other._system
        if not isinstance(theirs, TextSystem) or name_of(type(theirs))[1]:
            raise EspemgError("The partner is not one of espemg's systems that make text. Only those can be partners.")
        if not 0 < weight < math.inf:
            raise EspemgError(f"The partner cannot have the weight {weight}. Give a number above 0.")
        require_same_recordings(self.setup, other.setup)
        if self._pronouncer.spells and own.spell(self._known) != theirs.spell(self._known):
            raise EspemgError(
                "The partner has other units than the first model. Train both with one lexicon, or on one text."
            )
        members = [Partner(theirs, 1.0, other.setup.emg, (), other._mappings), *other._partners]
        sessions = () if set(self.setup.sessions) <= set(other.setup.sessions) else other.setup.sessions
        added = [replace(own, weight=weight * own.weight, sessions=own.sessions or sessions) for own in members]
        combined = replace(self, _partners=(*self._partners, *added))
        combined._recogniser.system.topology(None)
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
        speaker, words = self._speaker, words_and_pauses(text, self._pronouncer)
        found = self._pronouncer.pronounce(filter(None, words), "The text")
        _warn(note for note in found.notes() if ESPEAK in note)
        _warn(self._pronouncer.notes_on([text]))
        voice = self.setup.voice or self._known_session(session)
        voice = voice and speaker.system.voice_of(Recording(np.zeros(0), voice=voice))
        return self._vocode(speaker.typed(words, found.lexicon, voice), from_words=True)

    def transcribe(
        self, emg: Emg, rate: float | None = None, session: str | None = None, mode: str | None = None
    ) -> str:
        """The text; empty if a model with a phrase list declines the recording.

        model.transcribe(np.load("take.npy"), rate=1000, mode="silent")  # "TURN ON THE LIGHT"
        """
        found = self.recognise(emg, rate, session, mode)
        _warn(found.warnings)
        return found.text

    def recognise(
        self, emg: Emg, rate: float | None = None, session: str | None = None, mode: str | None = None, n_best: int = 1
    ) -> Recognition:
        """The `text` with its `confidence`, its `words` with their times, and the `n_best` likeliest texts.

        Warnings are not raised, but listed in the result.
        """
        if not 1 <= n_best <= MAX_N_BEST:
            raise EspemgError(f"--n-best must be from 1 to {MAX_N_BEST}, not {n_best}.")
        return self._recognise(*self._checked(emg, rate, session, mode), n_best)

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
        system = self._system
        if self.speaks_with_espeak or (guided and self.setup.vocoder.piper_voice):
            recording, doubts, source = self._checked(emg, rate, session, mode)
            heard = self._recognise(recording, doubts, source, 1)
            _warn([*heard.warnings, *([f"{source}: {_DECLINED}"] if heard.declined else [])])
            return self.say(heard.text)
        if not isinstance(system, SpeechSystem):
            made, way = ("EMG", "`articulate`") if self.makes_emg else ("text", "`espemg transcribe`")
            raise EspemgError(f"This model makes {made}, not speech. Use {way}.")
        if guided and not isinstance(system, GuidedSystem):
            raise EspemgError("Guided speech needs a model that also makes text, such as joint. Leave out --guided.")
        recording, doubts, source = self._checked(emg, rate, session, mode)
        _warn(f"{source}: {doubt}" for doubt in doubts)
        if self.setup.vocoder.name == "concatenate" and isinstance(system, ConcatenatingSystem):
            return system.splice(recording)
        if not guided:
            return self._vocode(system.speak(recording))
        found = self._recognise(recording, doubts, source, 1)
        _warn([f"{source}: {_DECLINED}"] if found.declined else ())
        words, lexicon = [word.word for word in found.words], self._recogniser.language.lexicon
        speech = self._vocode(self._speaker.guided(recording, words, lexicon), from_words=True)
        return Signal(0 * speech.samples, speech.rate) if found.declined else speech

    @property
    def makes_emg(self) -> bool:
        return isinstance(self._system, EmgSystem)

    def articulate(self, audio: Signal | File, session: str | None = None) -> Signal:
        """EMG, as samples by channels, from speech or a sound file; by default, like that of the largest session."""
        if not isinstance(self._system, EmgSystem):
            raise EspemgError("This model takes EMG, not speech. Train conf/speech_to_emg.yaml.")
        speech = audio if isinstance(audio, Signal) else read_audio(Path(audio))
        check_durations("The recording" if speech is audio else str(audio), speech, None)
        return self._system.of_session(session).articulate(acoustic_features(speech, self.setup.acoustic))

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
        if not isinstance(self._system, AdaptiveSystem):
            raise EspemgError("Only the joint model adapts. Train this system on the new session instead.")
        texts = [""] * len(emg) if transcripts is None else transcripts
        modes = [mode] * len(emg) if isinstance(mode, str) else mode
        if not len(emg) or not len(emg) == len(texts) == len(modes):
            raise EspemgError("Adaptation needs at least one recording, and a transcript and mode for each.")
        examples = [
            Example("", session, own, self._pronouncer.words_in(text), self._recording(signal, rate, session, own).emg)
            for signal, text, own in zip(emg, texts, modes, strict=True)
        ]
        found = self._pronouncer.pronounce((word for e in examples for word in e.words), "The transcripts")
        _warn([*found.notes(), *self._pronouncer.notes_on(texts)])
        setup = replace(self.setup, sessions=tuple(sorted({*self.setup.sessions, session})), default_session=session)
        partners = tuple(
            replace(own, system=own.system.adapt(examples, found.lexicon))
            if isinstance(own.system, AdaptiveSystem) and own.emg == self.setup.emg and not own.sessions
            else own.limited_to(set(own.sessions or self.setup.sessions) - {session})
            for own in self._partners
        )
        system = self._system.adapt(examples, found.lexicon)
        _warn(
            input_checks.about_leads(system.leads(session), setup)
            if system.leads(session) != self._system.leads(session)
            else ()
        )
        return replace(self, setup=setup, _system=system, _partners=partners)

    def stream(
        self, rate: float | None = None, session: str | None = None, mode: str | None = None, n_best: int = 1
    ) -> "Stream":
        """Live conversion by a causal model: `feed` it samples as they come, and `close` it at the end.

        for chunk in amplifier:
            update = stream.feed(chunk)  # its `audio`, `partial` text and finished `sentences`
        """
        from espemg.streaming.stream import Stream

        rate, session = rate or self.setup.rate, self._known_session(session)
        return Stream(self._system, self._partners, self.setup, lambda: self._recogniser, rate, session, mode, n_best)

    def save(self, path: File) -> None:
        """Another file of that name is moved aside, to `<name>.1.bak` and so on."""
        header: dict[str, Any] = {"packed": store.describe(self._system), "setup": to_plain_data(self.setup)}
        arrays = nest("system", self._system.arrays) | nest("mapping", self._mappings) | nest("vocoder", self._vocoder)
        header["lexicons"] = {"decoding": self._language.lexicon, "training": self._known} if self._language else {}
        if self._language:
            header["language"] = self._language.header()
            arrays |= nest("language", self._language.automaton.arrays())
        if self._partners:
            header["partners"], own = store_partners(self._partners)
            arrays |= own
        if self._synthesiser:
            header["synthesiser"] = store.describe(self._synthesiser)
            arrays |= nest("synthesiser", self._synthesiser.arrays)
        with user_output(Path(path), precious=True) as temporary:
            temporary.write_bytes(encode_arrays(header, arrays))

    @classmethod
    def load(cls, path: File, own_system: File | None = None) -> "Model":
        header, arrays = read_arrays(Path(path))
        if "packed" not in header:
            raise EspemgError(f"{path}: is not a packed model. Make one with `espemg pack exp/<tag> -o FILE`.")
        kind = find_system(str(own_system)) if own_system else None
        system = store.restore(header["packed"], unnest("system", arrays), Path(path), kind)
        language, known = None, {}
        if lexicons := header["lexicons"]:
            from espemg.language.choice import Language

            language = Language.restore(header.get("language", {}), lexicons["decoding"], unnest("language", arrays))
            known = {word: list(map(tuple, entries)) for word, entries in lexicons["training"].items()}
            known = known or {word: [] for word in language.lexicon}
        setup = build(Setup, header["setup"])
        _warn(f"{path}: {caution}" for caution in setup.cautions)
        model = cls(setup, system, unnest("mapping", arrays), known, language, unnest("vocoder", arrays))
        if stored := header.get("synthesiser"):
            settings = build(Synthesiser.Settings, stored["settings"])
            model = replace(model, _synthesiser=Synthesiser(settings, stored["header"], unnest("synthesiser", arrays)))
        return replace(model, _partners=restore_partners(header.get("partners", ()), arrays, Path(path)))

    def _vocode(self, features: np.ndarray, from_words: bool = False) -> Signal:
        settings = self.setup.vocoder.unsharpened() if from_words and self._synthesiser else self.setup.vocoder
        return vocode(features, self.setup.acoustic, settings, self._generator)

    def _known_session(self, session: str | None) -> str | None:
        if session and session not in self.setup.sessions:
            raise EspemgError(
                f"The model does not know the session '{session}'; `espemg adapt` adds one. "
                + suggest(session, self.setup.sessions)
            )
        return session or self.setup.default_session

    def _recording(self, emg: Emg, rate: float | None, session: str | None, mode: str | None) -> Recording:
        signal, source = self._signal(emg, rate)
        return self._with_partners(self._amplifier(signal, source, session, mode)(1.0), signal, source)

    def _with_partners(self, recording: Recording, emg: Signal, source: str) -> Recording:
        """With their features, and with the voice that was chosen."""
        features: dict[str, np.ndarray] = {}
        session = self._system.session_of(recording) if self._partners else None
        for own in (own for own in self._partners if own.emg != self.setup.emg and own.takes_part(session)):
            if features_name(own.emg) not in features:
                front_end = FrontEnd(own.emg.at(self.setup.rate), unnest(str(session), own.mappings))
                features[features_name(own.emg)] = front_end(emg, str(recording.mode), source)
        return replace(recording, voice=self.setup.voice, other_features=features)

    def _checked(
        self, emg: Emg, rate: float | None, session: str | None, mode: str | None
    ) -> tuple[Recording, list[str], str]:
        """With what is doubtful about it, and its name in messages."""
        signal, source = self._signal(emg, rate)
        amplified = self._amplifier(signal, source, self._known_session(session), mode)
        return (
            self._with_partners(amplified(1.0), signal, source),
            input_checks.doubts(self._system, signal, amplified),
            source,
        )

    def _signal(self, emg: Emg, rate: float | None) -> tuple[Signal, str]:
        source = "The recording" if isinstance(emg, np.ndarray | Signal) else str(emg)
        if isinstance(emg, np.ndarray):
            emg = Signal(emg, rate or self.setup.rate)
        elif not isinstance(emg, Signal):
            emg = self.setup.read(Path(emg), {"rate": f"{rate:.12g}" if rate else None})
        self.setup.check(emg, source)
        check_durations(source, emg, None)
        return emg, source

    def _amplifier(
        self, emg: Signal, source: str, session: str | None, mode: str | None
    ) -> Callable[[float], Recording]:
        """The features of the signal at any gain."""
        if mode not in (None, *MODES):
            raise EspemgError(f"There is no speaking mode '{mode}'. {suggest(mode, MODES)}")
        front_end = FrontEnd(self.setup.emg.at(self.setup.rate), unnest(str(session), self._mappings))
        clean = front_end.conditioned(emg, str(mode), source)
        return cache(
            lambda gain: Recording(
                emg_features(Signal(gain * clean.samples, clean.rate), front_end.settings), session, mode
            )
        )

    def _recognise(self, recording: Recording, doubts: Sequence[str], source: str, count: int) -> Recognition:
        recogniser = self._recogniser
        scores, language, setup = recogniser.system.scores(recording), recogniser.language, self.setup
        is_users_list = language.kind == "phrases"
        if language.phrases and setup.trained_phrases:
            from espemg.inference.trained_phrases import texts_of

            # The commands of a corpus are declined only on request, as they always hold what was said.
            usual_threshold = THRESHOLD if is_users_list else 0.0
            threshold = usual_threshold if setup.threshold is None else setup.threshold
            calibration = setup.calibration or Calibration()
            found = self._closed_set.recognise(scores, texts_of(language.phrases), calibration, threshold, count)
            if setup.calibration and found.confidence >= THRESHOLD:
                doubts = input_checks.without_doubt_of_activity(doubts)
        else:
            found = recogniser.recognise(scores, recording.mode, count)
        return input_checks.with_doubts(found, doubts, source, is_users_list)

    @cached_property
    def _closed_set(self) -> "ClosedSet":
        from espemg.decoding.closed_set import ClosedSet

        phrases = [tuple(phrase.split()) for phrase in self.setup.trained_phrases]
        return ClosedSet(self._recogniser.system, self._known, phrases)

    @cached_property
    def _recogniser(self) -> "Recogniser":
        if not (isinstance(self._system, TextSystem) and self._language):
            raise EspemgError(
                f"This model makes {'EMG' if self.makes_emg else 'speech'}, not text. Use `espemg convert`."
            )
        from espemg.decoding.recogniser import PhoneLoop, Recogniser

        setup, system = self.setup, combine(self._system, self._partners)
        loop = PhoneLoop(system, self._known, setup.decoder.lm_weight)
        return Recogniser(system, self._language, setup.decoder, loop, self._rescorer, setup.threshold)

    @property
    def _speaks_words(self) -> bool:
        return isinstance(self._system, GuidedSystem) and "acoustic_cmvn" in self._system.arrays

    @cached_property
    def _speaker(self) -> Speaker:
        if not (isinstance(self._system, GuidedSystem) and self._speaks_words):
            raise EspemgError("This model cannot speak words. Use a joint model that was trained with audio.")
        return Speaker(self._system, self._synthesiser)

    @cached_property
    def _pronouncer(self) -> Pronouncer:
        """A test lexicon may have words and pronunciations of its own."""
        is_own = self._language and self._language.kind == "own" and any(self._known.values())
        return Pronouncer((self._language.lexicon if self._language and is_own else {}) | self._known)

    @cached_property
    def _generator(self) -> Generator | None:
        return Generator(self._vocoder) if self._vocoder else None


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, EspemgWarning, stacklevel=3)
