"""Makes n-gram models from text."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from espemg.formats.arpa import END, NEVER, START, Level, Ngrams

_DISCOUNT = 0.75


def without_sentences(text: Iterable[Sequence[str]], held_out: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """The lines that are not held-out sentences, whatever their punctuation."""

    def letters(words: Sequence[str]) -> str:
        return "".join(filter(str.isalnum, "".join(words)))

    barred = set(map(letters, held_out))
    return [words for words in text if letters(words) not in barred]


def train_ngrams(
    sentences: Iterable[Sequence[str]], words: Sequence[str], order: int = 3, prior: np.ndarray | None = None
) -> Ngrams:
    """Interpolated Kneser-Ney smoothing. N-grams with a word outside `words` are not counted.

    Each word and the end get one more count or, given their `prior` probabilities, their shares of as many counts as
    the text has different words.
    """
    index = {word: number for number, word in enumerate([*words, END, START])}
    padded = chain.from_iterable((START, *sentence, END) for sentence in sentences)
    text = np.fromiter((index.get(word, -1) for word in padded), np.int32)
    places = np.arange(len(text))
    first_usable = np.maximum.accumulate(np.where(text == index[START], places, np.where(text < 0, places + 1, 0)))
    lengths = np.where(text == index[START], 0, np.minimum(places + 1 - first_usable, order))
    # From the longest down: an n-gram counts where it is the longest at a place, and once for each word before it.
    counted: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # the n-grams, their counts, the longer ones' endings
    longer = np.zeros((0, order + 1), np.int32)
    for length in range(order, 0, -1):
        of_length = text[places[lengths == length, None] + np.arange(1 - length, 1)]
        everything = np.arange(len(index), dtype=np.int32)[:, None] if length == 1 else of_length[:0]
        grams, rows = distinct_rows(np.concatenate([longer[:, 1:], of_length, everything]))
        counted.insert(0, (grams, np.bincount(rows, minlength=len(grams)) - (length == 1), rows[: len(longer)]))
        longer = grams
    seen = counted[0][1][:-1]
    extra = np.ones(len(seen)) if prior is None else prior * max(1, np.count_nonzero(seen))
    probabilities = [np.append((seen + extra) / (seen + extra).sum(), 10**NEVER)]
    backoffs = [np.ones(len(grams)) for grams, _, _ in counted]
    for n, (grams, counts, _) in enumerate(counted[1:]):
        shorter, _, endings = counted[n]
        histories = distinct_rows(np.concatenate([shorter, grams[:, :-1]]))[1][len(shorter) :]
        totals = np.bincount(histories, counts)[histories]
        backoffs[n][histories] = _DISCOUNT * np.bincount(histories)[histories] / totals
        probabilities.append((counts - _DISCOUNT) / totals + backoffs[n][histories] * probabilities[n][endings])
    levels = zip(counted, probabilities, backoffs, strict=True)
    return Ngrams(list(index), [Level(of_length[0], np.log10(p), np.log10(b)) for of_length, p, b in levels])


def command_ngrams(words: Sequence[str]) -> Ngrams:
    """Exactly one word, any as likely as another."""
    count = len(words)
    pairs = np.array([(count + 1, n) for n in range(count)] + [(n, count) for n in range(count)], np.int32)
    unigrams = Level(np.arange(count + 2, dtype=np.int32)[:, None], np.full(count + 2, NEVER), np.zeros(count + 2))
    bigrams = Level(pairs, np.repeat([-math.log10(count), 0], count), np.zeros(2 * count))
    return Ngrams([*words, END, START], [unigrams, bigrams])


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in order, and which of them each row is."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.diff(rows[order], axis=0, prepend=-1).any(axis=1)
    which = np.empty(len(rows), np.int64)
    which[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], which
