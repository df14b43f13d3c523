"""The general English trigram that comes with pocketsphinx: 72,547 words and 3.7 million n-grams."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.arpa import END, START, UNKNOWN, Level, Ngrams
from espemg.language.ngram_table import NgramTable
from espemg.text.dictionary import TRIGRAM_HEADER, sphinx_file

_TO_LOG10 = math.log10(1.0001)
_UNKNOWN_LOG10 = -7.0
_WEIGHT_BITS = 16


def general_table(words: Sequence[str], unigram_power: float) -> NgramTable:
    """The trigram, divided by each word's unigram to `unigram_power` and renormalised over `words`.

    A small closed vocabulary makes its rare words much likelier than they are in general; the division
    accounts for that.
    """
    table = NgramTable.build(general_ngrams(), words)
    unigrams = table.unigram_scores()
    boosts = -unigram_power * unigrams
    # The end of a sentence is no rarer among few words than among many: it keeps its share.
    boosts[-1] = math.log(np.exp(unigrams + boosts)[:-1].sum() / -math.expm1(unigrams[-1]))
    return table.rescaled(boosts)


def usual_unigram_power(words: int) -> float:
    """For a vocabulary of that size. The first two points are those of the EMG-UKA recipe."""
    return float(np.interp(math.log(words), np.log([83, 1706, 20000]), [0.9, 0.5, 0.0]))


@cache
def general_ngrams() -> Ngrams:
    return read_sphinx_trigram(sphinx_file("en-us.lm.bin"))


def read_sphinx_trigram(path: Path) -> Ngrams:
    """pocketsphinx's binary trie, in which a word leads to the words before it. Its lm_trie.c gives the layout."""
    data = path.read_bytes()
    if not data.startswith(TRIGRAM_HEADER):
        raise EspemgError(f"{path}: is not a trigram as pocketsphinx 5 stores it. Install that package again.")
    counts = np.frombuffer(data, "<u4", 3, len(TRIGRAM_HEADER)).tolist()
    offset = len(TRIGRAM_HEADER) + 16
    weights = np.frombuffer(data, "<f4", 3 << _WEIGHT_BITS, offset).reshape(3, -1) * np.float32(_TO_LOG10)
    offset += weights.nbytes
    unigrams = np.frombuffer(data, "<f4,<f4,<u4", counts[0] + 1, offset)
    offset += unigrams.nbytes
    word_bits, link_bits = counts[0].bit_length(), counts[2].bit_length()
    (second, backoffs, scores, links), offset = _bit_fields(
        data, offset, counts[1], word_bits, _WEIGHT_BITS, _WEIGHT_BITS, link_bits
    )
    (first, last_scores), offset = _bit_fields(data, offset, counts[2], word_bits, _WEIGHT_BITS)
    spellings = data[offset + 4 :].decode().split("\0")[: counts[0]]
    words = [word if word in (START, END) else word.upper() for word in spellings]
    last = np.repeat(np.arange(counts[0], dtype=np.int32), np.diff(unigrams["f2"]))
    bigrams = np.column_stack([second[: len(last)], last])
    endings = np.repeat(bigrams, np.diff(links[: len(last) + 1]), axis=0)
    unigram_weights = [
        np.append(unigrams[name][:-1] * _TO_LOG10, extra) for name, extra in (("f0", _UNKNOWN_LOG10), ("f1", 0))
    ]
    levels = [
        Level(np.arange(counts[0] + 1, dtype=np.int32)[:, None], *unigram_weights),
        Level(bigrams, weights[0, scores[: len(last)]], weights[1, backoffs[: len(last)]]),
        Level(
            np.column_stack([first[: len(endings)], endings]),
            weights[2, last_scores[: len(endings)]],
            np.zeros(len(endings), np.float32),
        ),
    ]
    return Ngrams([*words, UNKNOWN], levels)


def _bit_fields(data: bytes, offset: int, count: int, *widths: int) -> tuple[list[np.ndarray], int]:
    """The columns of `count` + 1 rows that are packed without gaps, and the offset after them."""
    size = ((count + 1) * sum(widths) + 7) // 8 + 8
    at_each_byte = np.ndarray((size - 7,), "<u8", data, offset, (1,))
    columns, bits = [], np.arange(count + 1, dtype=np.uint64) * np.uint64(sum(widths))
    for width in widths:
        columns.append((at_each_byte[(bits >> 3).astype(np.intp)] >> (bits & 7) & (1 << width) - 1).astype(np.int32))
        bits += np.uint64(width)
    return columns, offset + size
