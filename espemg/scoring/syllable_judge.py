"""A recogniser of toned Mandarin syllables: monophone HMMs on MFCCs and pitch, with no knowledge of word order."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from espemg.asr.decoder import Decoder
from espemg.asr.hmm import HmmModel, Take, phone_stream, train_hmm
from espemg.asr.mixtures import MixtureSettings
from espemg.asr.settings import SearchSettings
from espemg.asr.topology import frame_states
from espemg.data.pinyin import every_syllable, syllable_lexicon
from espemg.features.acoustic import AcousticSettings, pitch_features
from espemg.features.mfcc import mfcc
from espemg.features.transforms import Normaliser, with_deltas
from espemg.formats.arrays import read_arrays, write_arrays
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import SILENCE
from espemg.formats.signals import Signal
from espemg.language.estimation import train_ngrams
from espemg.language.ngram_table import compile_ngrams

_SEARCH = SearchSettings(lm_weight=8.0, beam=150.0, word_beam=60.0, lattice_beam=0.0, max_active=3000)
_MIXTURES = MixtureSettings(max_gaussians=4, variance_prior=100)


@dataclass(frozen=True)
class SyllableJudge:
    model: HmmModel
    normaliser: Normaliser
    syllables: list[str]  # those of the training text, with their repeats

    @classmethod
    def train(cls, recordings: Iterable[tuple[Signal, Alignment]]) -> Self:
        data = [(_features(audio), alignment) for audio, alignment in recordings]
        normaliser = Normaliser.fit(frames for frames, _ in data)
        phones = [SILENCE, *sorted({span.label for _, alignment in data for span in alignment.phones})]
        takes = [
            Take(normaliser(frames), (), frame_states(alignment, len(frames), phones)) for frames, alignment in data
        ]
        model = train_hmm(takes, phones, [phone_stream(phones)], {}, _MIXTURES, 0)
        return cls(model, normaliser, [span.label for _, alignment in data for span in alignment.words])

    def __call__(self, audio: Signal) -> str:
        scores = self.model.scores(self.normaliser(_features(audio)))
        return " ".join(self._decoder.words_of(self._decoder.decode(scores))).lower()

    def save(self, path: Path) -> None:
        header, arrays = self.model.state()
        write_arrays(path, header | {"syllables": self.syllables}, arrays | {"cmvn": self.normaliser.statistics})

    @classmethod
    def load(cls, path: Path) -> Self:
        header, arrays = read_arrays(path)
        return cls(HmmModel.restore(header, arrays), Normaliser(arrays["cmvn"]), header["syllables"])

    @cached_property
    def _decoder(self) -> Decoder:
        """Every syllable of the language whose tonemes were trained, weighted by its count."""
        phones = set(self.model.phones)
        lexicon = {
            word: pronunciations
            for word, pronunciations in syllable_lexicon(every_syllable()).items()
            if phones.issuperset(pronunciations[0])
        }
        words = sorted(lexicon)
        unigrams = compile_ngrams(train_ngrams([self.syllables], words, order=1), words)
        return Decoder(self.model.topology(), lexicon, unigrams, _SEARCH)


def _features(audio: Signal) -> np.ndarray:
    """Level and channel are taken out with the mean of the louder half of the frames."""
    cepstra = mfcc(audio)
    cepstra -= cepstra[cepstra[:, 0] >= np.median(cepstra[:, 0])].mean(axis=0)
    log_f0 = pitch_features(audio, AcousticSettings(f0_max=500.0))[: len(cepstra), :1]
    return with_deltas(np.hstack([cepstra[: len(log_f0)], log_f0]))
