"""The English words that come with pocketsphinx: the CMU dictionary, and how common each word is."""

from functools import cache
from pathlib import Path

import numpy as np

TRIGRAM_HEADER = b"Trie Language Model\x03"

_COMMON_WORDS = 12_000
_UNIGRAM_OFFSET = len(TRIGRAM_HEADER) + 16 + 3 * 4 * 2**16  # after the counts and three tables of weights
_MAX_SPELLING_BYTES = 1 << 20


@cache
def cmudict() -> dict[str, list[str]]:
    """The CMU dictionary without its stress marks. Each pronunciation is one string."""
    entries: dict[str, list[str]] = {}
    for line in sphinx_file("cmudict-en-us.dict").read_text("utf-8").upper().splitlines():
        word, _, phones = line.partition(" ")
        if word[-1] == ")":  # a further way, such as READ(2)
            entries.setdefault(word.partition("(")[0], []).append(phones)
        else:
            entries[word] = [phones]
    return entries


@cache
def common_words() -> frozenset[str]:
    """By the unigrams of the general trigram, whose file ends in their spellings.

    The dictionary itself tells little about a word, as it is full of abbreviations and foreign names.
    """
    data = np.memmap(sphinx_file("en-us.lm.bin"), np.uint8, "r")
    count = int(np.frombuffer(data, "<u4", 1, len(TRIGRAM_HEADER))[0])
    scores = np.frombuffer(data, "<f4,<f4,<u4", count, _UNIGRAM_OFFSET)["f0"]
    spellings = data[-_MAX_SPELLING_BYTES:].tobytes().split(b"\0")[-count - 1 : -1]
    commonest = np.argsort(-scores, kind="stable")[:_COMMON_WORDS]
    return frozenset(spellings[number].decode("latin-1").upper() for number in commonest)


def sphinx_file(name: str) -> Path:
    import pocketsphinx

    return Path(pocketsphinx.get_model_path(f"en-us/{name}"))
