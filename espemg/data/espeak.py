"""Speech from the espeak-ng library; for English and Mandarin, with phone times."""

import ctypes
import re
import tempfile
import threading
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.frames import count_frames, to_frames
from espemg.formats.labels import Alignment, Span
from espemg.formats.signals import Signal

_WORD_EVENT, _PHONE_EVENT = 1, 7
_RATE, _PITCH = 1, 3
_ONE_AT_A_TIME = threading.Lock()  # the library has one voice and one callback
_ARPABET = dict(
    pair.split("=")
    for pair in """i:=IY i=IY I=IH I#=IH I2=IH E=EH e@=EH a=AE a#=AX @=AX V=AH u:=UW U=UH O:=AO O2=AO o@=AO
    0=AA A:=AA eI=EY aI=AY OI=OY aU=AW oU=OW 3:=ER 3=AXR @L=XL l=L r=R j=Y w=W m=M n=N N=NG tS=CH dZ=JH D=DH
    b=B d=D g=G p=P t=T t#=T t2=T k=K z=Z Z=ZH v=V f=F T=TH s=S S=SH h=HH""".split()  # noqa: SIM905
)
_VOICES_OF_SCRIPTS = (
    ("\u3040-\u30ff", "ja"),
    ("\uac00-\ud7af", "ko"),
    ("\u3400-\u9fff", "cmn"),
    ("\u0400-\u04ff", "ru"),
    ("\u0370-\u03ff", "el"),
    ("\u0590-\u05ff", "he"),
    ("\u0600-\u06ff", "ar"),
    ("\u0900-\u097f", "hi"),
    ("\u0e00-\u0e7f", "th"),
)


class _Event(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("message", ctypes.c_uint),
        ("text_position", ctypes.c_int),
        ("length", ctypes.c_int),
        ("milliseconds", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(_Event))


@lru_cache(1)
def _library(voice: str) -> tuple[ctypes.CDLL, int]:
    import espeakng_loader

    library = ctypes.CDLL(espeakng_loader.get_library_path())
    rate = library.espeak_Initialize(2, 0, _data_link().name.encode(), 1)  # synchronous, with phone events
    if rate <= 0:
        raise EspemgError("espeak-ng did not start. Reinstall the package espeakng-loader.")
    if not re.fullmatch(r"[\w+-]{1,39}", voice) or library.espeak_SetVoiceByName(voice.encode()):
        _library.cache_clear()  # the library has lost its earlier voice
        raise EspemgError(f"espeak has no voice '{voice}'. Give a language's code, such as en-us, de or cmn.")
    library.espeak_ng_SetRandSeed(ctypes.c_long(1))
    return library, rate


@cache
def _data_link() -> "tempfile.TemporaryDirectory[str]":
    """espeak-ng cuts long paths short, so it reads its data through a short link, which lasts as long as the process.

    It reads more of that data whenever a text holds a word of another language.
    """
    import espeakng_loader

    folder = tempfile.TemporaryDirectory(prefix="espeak")
    Path(folder.name, "espeak-ng-data").symlink_to(espeakng_loader.get_data_path())
    return folder


def speak(words: tuple[str, ...], words_per_minute: int, pitch: int, margin: float) -> tuple[Signal, Alignment]:
    """The sentence between two silences of `margin` seconds, and its alignment in ARPAbet."""
    audio, events = _synthesise(" ".join(words).lower(), "en-us", words_per_minute, pitch, margin)
    return audio, _alignment(words, events, count_frames(len(audio.samples), audio.rate))


def speak_phones(words: tuple[str, ...], words_per_minute: int, pitch: int, margin: float) -> tuple[Signal, list[Span]]:
    """As `speak`, with the times of the phones alone, since espeak runs some words, such as ON THE, together."""
    audio, events = _synthesise(" ".join(words).lower(), "en-us", words_per_minute, pitch, margin)
    return audio, [span for _, span in _phone_spans(events, count_frames(len(audio.samples), audio.rate))]


def speak_text(text: str, voice: str | None = None) -> Signal:
    """Text as it is typed. Without a `voice`, which is a language's code, its script chooses one."""
    voice = voice or next((name for script, name in _VOICES_OF_SCRIPTS if re.search(f"[{script}]", text)), "en-us")
    # espeak spells out words in capitals, as all of a transcript's are.
    return _synthesise((text.lower() if text.isupper() else text).replace("_", " "), voice, 160, 50, 0.1)[0]


def guess_phones(word: str) -> list[str]:
    """Guess a word's phones, in ARPAbet. A word with no English sound in it gets a schwa."""
    names = (name for _, _, name in _synthesise(word.lower(), "en-us", 175, 50, 0.0)[1])
    return [phone for name in names if (phone := _ARPABET.get(name) or _ARPABET.get(name[:1]))] or ["AX"]


def speak_syllable(pinyin: str) -> tuple[Signal, list[int]]:
    """The sound, and the frame at which each of espeak's phones starts."""
    audio, events = _synthesise(pinyin, "cmn-latn-pinyin", 150, 50, 0.0)
    return audio, [frame for _, frame, name in events if name and not name.startswith("_")]


def _synthesise(
    text: str, voice: str, words_per_minute: int, pitch: int, margin: float
) -> tuple[Signal, list[tuple[int, int, str]]]:
    chunks: list[np.ndarray] = []
    events: list[tuple[int, int, str]] = []

    def receive(samples: Any, count: int, received: Any) -> int:
        if count > 0:
            chunks.append(np.ctypeslib.as_array(samples, (count,)) / 32768)
        index = 0
        while (event := received[index]).type:
            name = event.name.decode().lstrip("',") if event.type == _PHONE_EVENT else ""
            events.append((event.type, to_frames(event.milliseconds / 1000 + margin), name))
            index += 1
        return 0

    callback = _Callback(receive)
    with _ONE_AT_A_TIME:
        library, rate = _library(voice)
        library.espeak_SetSynthCallback(callback)
        library.espeak_SetParameter(_RATE, words_per_minute, 0)
        library.espeak_SetParameter(_PITCH, pitch, 0)
        library.espeak_Synth(text.encode(), ctypes.c_size_t(len(text.encode()) + 1), 0, 0, 0, 1, None, None)
    samples = np.pad(np.concatenate(chunks or [np.zeros(1)]), round(margin * rate)).astype(np.float32)
    return Signal(samples, rate), events


def _phone_spans(events: list[tuple[int, int, str]], frames: int) -> list[tuple[int, Span]]:
    """The span of each phone, with the number of its word as espeak counts them."""
    starts: list[tuple[int, str, int]] = []
    word = -1
    for kind, frame, name in events:
        word += kind == _WORD_EVENT
        if name in _ARPABET or name.startswith("_"):
            starts.append((frame, _ARPABET.get(name, ""), word))
    ends = [start for start, _, _ in starts[1:]] + [frames]
    spans = ((index, Span(start, end, label)) for (start, label, index), end in zip(starts, ends, strict=True))
    return [(index, span) for index, span in spans if span.label and span.end > span.start]


def _alignment(words: tuple[str, ...], events: list[tuple[int, int, str]], frames: int) -> Alignment:
    phones: list[list[Span]] = [[] for _ in words]
    for index, span in _phone_spans(events, frames):
        phones[index].append(span)
    spans = [
        Span(word_phones[0].start, word_phones[-1].end, word) for word, word_phones in zip(words, phones, strict=True)
    ]
    return Alignment(tuple(spans), tuple(span for word_phones in phones for span in word_phones))
