"""Mixes the trigram of a user's text with a general one, as a single back-off model (Stolcke, 2002)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from espemg.formats.arpa import END, START, Level, Ngrams
from espemg.language.estimation import distinct_rows, train_ngrams
from espemg.language.ngram_table import NgramTable

Sentences = Sequence[Sequence[str]]

_HELD_BACK_EVERY, _MOST_HELD_BACK = 10, 2000
# A short text predicts its held-back sentences badly, yet the user means to say the ones that it has.
_TEXT_SHARES = np.linspace(0.3, 0.95, 14)
_USUAL_TEXT_SHARE = 0.5
_LEAST_MASS = 1e-9


def mixed_with(general: NgramTable, sentences: Sentences) -> NgramTable:
    """The trigram of `sentences` over the words of `general`, mixed with it in the share that suits the text."""
    return interpolated(_trigram(sentences, general), general, text_share(sentences, general))


def text_share(sentences: Sentences, general: NgramTable) -> float:
    """The share of the text's trigram under which every tenth sentence, held back from it, is likeliest."""
    held_back = set(range(_HELD_BACK_EVERY - 1, len(sentences), _HELD_BACK_EVERY)[:_MOST_HELD_BACK])
    if not held_back:
        return _USUAL_TEXT_SHARE
    text_table = _trigram([words for n, words in enumerate(sentences) if n not in held_back], general)
    trigrams = _trigrams_in([sentences[n] for n in sorted(held_back)], general.words)
    by_text, by_general = np.exp(text_table.scores_of(trigrams)), np.exp(general.scores_of(trigrams))
    likelihoods = [np.log(share * by_text + (1 - share) * by_general).sum() for share in _TEXT_SHARES]
    return float(_TEXT_SHARES[np.argmax(likelihoods)])


def interpolated(first: NgramTable, second: NgramTable, first_share: float) -> NgramTable:
    """Of two normalised models over the same words and of the same order.

    Every n-gram that either lists gets the mixture's exact probability. The back-off weights share out what is left.
    """
    levels = []
    for in_first, in_second in zip(first.ngrams().levels, second.ngrams().levels, strict=True):
        grams = distinct_rows(np.concatenate([in_first.grams, in_second.grams]))[0]
        scores = np.logaddexp(
            math.log(first_share) + first.scores_of(grams), math.log1p(-first_share) + second.scores_of(grams)
        )
        levels.append(Level(grams, scores / math.log(10), np.zeros(len(grams))))
    table = NgramTable.build(Ngrams([*first.words, END, START], levels), first.words)
    for level in table.ngrams().levels[1:]:
        table = _with_backoffs(table, level.grams)
    return table


def _with_backoffs(table: NgramTable, grams: np.ndarray) -> NgramTable:
    """With the back-off weights that normalise the histories of `grams`, which are all its n-grams of one length.

    Those of the shorter n-grams must be set already.
    """
    length = grams.shape[1]
    entries = slice(table.bounds[length - 1], table.bounds[length])
    histories, endings = table.histories[entries], grams[:, 1:]
    listed = np.bincount(histories, np.exp(table.scores[entries].astype(np.float64)), len(table.scores))
    replaced = np.bincount(histories, np.exp(table.scores_of(endings)), len(table.scores))
    backoffs = np.log(np.maximum(1 - listed, _LEAST_MASS) / np.maximum(1 - replaced, _LEAST_MASS))
    return replace(table, backoffs=table.backoffs + backoffs.astype(np.float32))


def _trigram(sentences: Sentences, general: NgramTable) -> NgramTable:
    ngrams = train_ngrams(sentences, general.words, 3, np.exp(general.unigram_scores()))
    return NgramTable.build(ngrams, general.words)


def _trigrams_in(sentences: Sentences, words: Sequence[str]) -> np.ndarray:
    """[count, 3]: each known word and each end, after the two words before it. -1 is none, or an unknown one."""
    index = {word: number for number, word in enumerate([*words, END, START])}
    trigrams = []
    for sentence in sentences:
        numbers = [-1, *(index.get(word, -1) for word in (START, *sentence, END))]
        trigrams += [numbers[end - 3 : end] for end in range(3, len(numbers) + 1) if numbers[end - 1] >= 0]
    return np.array(trigrams, np.int32)
