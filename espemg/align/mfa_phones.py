"""A lexicon in the phones of a pretrained model of the Montreal Forced Aligner, and its alignments back in ours.

The ARPAbet models mark the stress of every vowel, and MFA drops a pronunciation with a phone that it does not know.
"""

import os
import re
import zipfile
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import yaml

from espemg.core.errors import EspemgError, list_briefly
from espemg.data.phones import cmu_phones, without_stress
from espemg.formats.labels import Alignment, Span
from espemg.formats.lexicon import Lexicon

Phones = tuple[str, ...]

_VOWELS = ["AA", "AE", "AH", "AO", "AW", "AY", "EH", "ER", "EY", "IH", "IY", "OW", "OY", "UH", "UW"]
_CONSONANTS = "B CH D DH F G HH JH K L M N NG P R S SH T TH V W Y Z ZH"
_STRESSED_ARPABET = {*(vowel + stress for vowel in _VOWELS for stress in "012"), *_CONSONANTS.split()}
_OFTEN_UNSTRESSED = ("AH", "IH", "ER")
_UNKNOWN_SOUND = "spn"


def base_phone(phone: str) -> str:
    """Without the digit of its tone or stress."""
    return re.sub(r"(?<=\D)\d$", "", phone)


def model_archive(model: str) -> Path | None:
    """The model at that path, or of that name among those that MFA has downloaded."""
    root = Path(os.environ.get("MFA_ROOT_DIR", "~/Documents/MFA")).expanduser()
    if Path(model).expanduser().exists():
        return Path(model).expanduser().absolute()
    downloaded = root / "pretrained_models" / "acoustic" / f"{model}.zip"
    return downloaded.absolute() if downloaded.exists() else None


def model_phones(model: str) -> set[str] | None:
    """Those that the model's archive lists. None if they cannot be told."""
    if path := model_archive(model):
        with (
            suppress(OSError, zipfile.BadZipFile, StopIteration, LookupError, TypeError, yaml.YAMLError),
            zipfile.ZipFile(path) as archive,
        ):
            name = next(name for name in archive.namelist() if name.endswith(("meta.json", "meta.yaml")))
            return set(map(str, yaml.safe_load(archive.read(name))["phones"]))
    return _STRESSED_ARPABET if Path(model).stem.endswith("_arpa") else None


class Respelling:
    def __init__(
        self, lexicon: Lexicon, known: Collection[str] | None, model: str | None, lenient: bool = False
    ) -> None:
        """Without `known` phones, the lexicon is taken as it is.

        A phone that the model lacks is refused or, if `lenient`, aligned as MFA's unknown sound.
        """
        self._ours: dict[str, dict[Phones, tuple[Phones, list[Phones]]]] = {}
        for word, entries in lexicon.items():
            for phones, stress in ((phones, stress) for phones in entries for stress in "10"):
                parts = [_their_phones(phone, known, stress) for phone in phones]
                if lenient and known is not None:
                    parts = [part if part[0] in known else (_UNKNOWN_SOUND,) for part in parts]
                self._ours.setdefault(word, {}).setdefault(sum(parts, ()), (phones, parts))
        used = {phone for entries in self._ours.values() for phones in entries for phone in phones}
        if known is not None and not lenient and (unknown := sorted(used.difference(known))):
            raise EspemgError(
                f"The MFA model {model} lacks the lexicon's phones {list_briefly(unknown)}, and would drop every word "
                "that has one. Use a model of the lexicon's phones, or leave 'align.mfa_model' out to train one."
            )

    @property
    def lexicon(self) -> Lexicon:
        return {word: list(entries) for word, entries in self._ours.items()}

    def undo(self, alignment: Alignment) -> Alignment:
        phones: list[Span] = []
        for start, end, word in alignment.words:
            spans = [span for span in alignment.phones if start <= span.start < end]
            ours, parts = self._ours.get(word, {}).get(tuple(span.label for span in spans), ((), []))
            edges = list(accumulate(map(len, parts), initial=0))
            merged = [Span(spans[edges[n]].start, spans[edges[n + 1] - 1].end, phone) for n, phone in enumerate(ours)]
            phones += merged or spans
        return replace(alignment, phones=tuple(phones))


def _their_phones(phone: str, known: Collection[str] | None, stress: str) -> Phones:
    if known is None or phone in known:
        return (phone,)
    first, *rest = cmu_phones(phone)
    is_reduced = first != without_stress(phone)
    guess = (first + "0", *rest) if is_reduced else (phone + (stress if phone in _OFTEN_UNSTRESSED else "1"),)
    if all(part in known for part in guess):
        return guess
    other_tones = [other for other in known if base_phone(other) == base_phone(phone)]
    return (min(other_tones, default=phone),)
