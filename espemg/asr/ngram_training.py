"""Makes trigram models: from text, or by fitting pocketsphinx's general English one to a vocabulary."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.arpa import END, NEVER, START, Ngrams

MAX_GENERAL_VOCABULARY = 5000

_DISCOUNT = 0.75
_SPHINX_TO_LOG10 = math.log10(1.0001)
_UNKNOWN_LOG10 = -7.0
_ROUNDING = 3 * _SPHINX_TO_LOG10
_MAX_HISTORIES = 30000
_PROBES = ("aardvark", "zeppelin", "quagmire")


def without_sentences(text: Iterable[Sequence[str]], held_out: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """The lines that are not held-out sentences, whatever their punctuation."""

    def letters(words: Sequence[str]) -> str:
        return "".join(filter(str.isalnum, "".join(words)))

    barred = set(map(letters, held_out))
    return [words for words in text if letters(words) not in barred]


def train_ngrams(sentences: Iterable[Sequence[str]], words: Sequence[str], order: int = 3) -> Ngrams:
    """Interpolated Kneser-Ney smoothing. N-grams with a word outside `words` are not counted."""
    known = {*words, START, END}
    counts: list[Counter[tuple[str, ...]]] = [Counter() for _ in range(order + 1)]
    for sentence in sentences:
        padded = (START, *sentence, END)
        for end in range(1, len(padded)):
            gram = padded[max(0, end - order + 1) : end + 1]
            while not known.issuperset(gram):
                gram = gram[1:]
            counts[len(gram)][gram] += 1
    for n in range(order, 1, -1):
        counts[n - 1].update(gram[1:] for gram in counts[n])
    total = counts[1].total() + len(words) + 1
    probabilities: dict[tuple[str, ...], float] = {(w,): (counts[1][w,] + 1) / total for w in (*words, END)}
    backoffs: dict[tuple[str, ...], float] = {}
    for level in counts[2:]:
        followers: defaultdict[tuple[str, ...], list[tuple[str, ...]]] = defaultdict(list)
        for gram in level:
            followers[gram[:-1]].append(gram)
        for history, grams in followers.items():
            total = sum(level[gram] for gram in grams)
            backoffs[history] = _DISCOUNT * len(grams) / total
            for gram in grams:
                probabilities[gram] = (level[gram] - _DISCOUNT) / total + backoffs[history] * probabilities[gram[1:]]
    probabilities[START,] = 10**NEVER
    return {gram: (math.log10(p), math.log10(backoffs.get(gram, 1))) for gram, p in probabilities.items()}


def command_ngrams(words: Sequence[str]) -> Ngrams:
    """Exactly one word, any as likely as another."""
    ngrams: Ngrams = {(word,): (NEVER, 0.0) for word in (*words, START, END)}
    for word in words:
        ngrams[START, word], ngrams[word, END] = (-math.log10(len(words)), 0.0), (0.0, 0.0)
    return ngrams


def general_ngrams(words: Sequence[str], unigram_power: float) -> Ngrams:
    """The general trigram, divided by each word's unigram to `unigram_power` and renormalised over `words`.

    A small closed vocabulary makes its rare words much likelier than they are in general; the division
    accounts for that. Only the likeliest two-word histories keep their trigrams.
    """
    import pocketsphinx

    if len(words) > MAX_GENERAL_VOCABULARY:
        raise EspemgError(
            f"The general trigram takes up to {MAX_GENERAL_VOCABULARY} words, and the lexicon has {len(words)}. "
            "Name a smaller one in 'language.test_lexicon', or set 'language.model' to arpa or text."
        )
    sphinx = pocketsphinx.NGramModel.readfile(pocketsphinx.get_model_path("en-us/en-us.lm.bin"))
    targets, histories = [*words, END], [*words, START]
    spelled = [word.lower() for word in targets]

    def query(candidates: Iterable[str], *history: str) -> np.ndarray:
        past = [word.lower() for word in reversed(history)]
        return np.array([sphinx.prob([word, *past]) for word in candidates]) * _SPHINX_TO_LOG10

    def backoff(*history: str) -> float:
        """Read off rare words, which no history predicts."""
        return float(np.median(query(_PROBES, *history) - query(_PROBES, *history[1:])))

    unigrams = query(spelled)
    known = unigrams > NEVER
    unigrams[~known] = _UNKNOWN_LOG10
    boost = np.append(-unigram_power * unigrams[:-1], 0)
    # The end of a sentence is no rarer among few words than among many: it keeps its share.
    boost[-1] = math.log10((10 ** (unigrams + boost))[:-1].sum() / (1 - 10 ** unigrams[-1]))
    ngrams: Ngrams = {(START,): (NEVER, 0.0)}

    def store(history: tuple[str, ...], row: np.ndarray, listed: np.ndarray, scale: float) -> float:
        """Enter one renormalised row, and return its normaliser."""
        norm = math.log10((10 ** (row + boost)).sum())
        for n in listed.tolist():
            ngrams[*history, targets[n]] = (row[n] + boost[n] - norm, 0.0)
        if history:
            ngrams[history] = (ngrams[history][0], scale - norm)
        return norm

    unigram_norm = store((), unigrams, np.arange(len(targets)), 0.0)
    bigrams: dict[str, tuple[np.ndarray, np.ndarray, float]] = {}
    for word, is_known in zip(histories, known, strict=True):
        weight = backoff(word) if is_known else 0.0
        row = np.where(known & is_known, query(spelled, word), unigrams + weight)
        listed = np.flatnonzero(np.abs(row - unigrams - weight) > _ROUNDING)
        bigrams[word] = row, listed, store((word,), row, listed, weight + unigram_norm)
    pairs = [
        (unigrams[n] + bigrams[first][0][m], first, targets[m])
        for n, first in enumerate(histories)
        for m in bigrams[first][1].tolist()
        if targets[m] != END
    ]
    for _, first, second in sorted(pairs, reverse=True)[:_MAX_HISTORIES]:
        shorter, candidates, shorter_norm = bigrams[second]
        weight = backoff(first, second)
        row = shorter + weight
        row[candidates] = query((spelled[n] for n in candidates.tolist()), first, second)
        listed = np.flatnonzero(np.abs(row - shorter - weight) > _ROUNDING)
        if len(listed):
            store((first, second), row, listed, weight + shorter_norm)
    return ngrams
