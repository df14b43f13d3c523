"""The decoder's search space: all pronunciations as one tree of phone HMMs, in which words share their beginnings.

Words meet at junctions. A junction stands for the phones on either side of a word boundary, so a path through it has
the right models for both. Without right context a phone has one model whatever follows it, which scores the mean of
the likelihoods of all that could; the tree then does not fan out before each phone or at the end of a word.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from espemg.asr.graph import PAUSE, Links, links, phone_numbers
from espemg.asr.phone_models import ANY, PhoneModels
from espemg.asr.topology import Topology
from espemg.formats.lexicon import Lexicon


class PrefixTree(NamedTuple):
    """A node is a phone's HMM. A branch is a beginning of some pronunciations, or a whole one; 0 is the root."""

    emissions: np.ndarray  # [nodes, states]: -1 past the last state
    branch: np.ndarray  # [nodes]: whose words can still come, or 0 in a pause
    following: Links  # node to nodes, in the order of their branches
    words: Links  # node to the words that it ends, or to PAUSE
    exits: Links  # node to junctions
    entries: Links  # junction to nodes, likewise
    initial: np.ndarray  # junctions
    final: np.ndarray  # [junctions]: whether an utterance may end there
    parents: np.ndarray  # [branches]
    leaves: Links  # word to the branches of its pronunciations
    columns: np.ndarray  # [emissions, streams]: of the frame scores or, as -1 - n, the mean number n
    means: Links  # mean to columns
    shares: np.ndarray  # of those


def build_tree(words: Sequence[str], lexicon: Lexicon, topology: Topology, right_context: bool) -> PrefixTree:
    """Any sequence of `words`, with optional pauses."""
    index = {phone: number for number, phone in enumerate(topology.phones)}
    spelled = [
        (n, phone_numbers(word, phones, index)) for n, word in enumerate(words) for phones in lexicon[word] if phones
    ]
    owners = np.array([word for word, _ in spelled], int)
    parents, phones, leaves = _branches([phones for _, phones in spelled])
    contexts = phones * topology.has_context
    models = PhoneModels(
        topology, right_context and topology.has_context, contexts[parents[leaves]], phones[1:][parents[1:] == 0]
    )
    # A place is a branch's last phone after some other. A first phone has one after every last phone, as has the pause.
    inner, firsts = np.flatnonzero((parents > 0) & (phones != ANY)), np.flatnonzero(parents == 0)
    places = np.concatenate([inner, np.tile(firsts, len(models.lasts))])
    lefts = np.concatenate([contexts[parents[inner]], np.repeat(models.lasts, len(firsts))])
    place_of = np.zeros(len(parents), int)
    place_of[inner] = np.arange(len(inner))
    children = _grouped(parents[inner], inner, len(parents))
    # The root stands for the pause, and is its own leaf.
    ended = _grouped(np.append(parents[leaves], 0), np.append(owners, PAUSE), len(parents))
    leaf_of = np.zeros(len(parents), int)
    leaf_of[parents[leaves]] = leaves
    ends_words = np.diff(ended.offsets)[places] > 0
    # The choices of a right context at each place: each child, if those count, and then the ways of ending.
    below = _gathered(children, places if models.right_context else places[:0])
    at_child = np.repeat(np.arange(len(below.offsets) - 1), np.diff(below.offsets))
    ending = np.flatnonzero(ends_words | (not models.right_context))
    endings = models.endings(lefts[ending], phones[places[ending]])
    at_end = np.repeat(ending, np.diff(endings.offsets))
    at = np.concatenate([at_child, at_end])
    nodes = _grouped(at, np.arange(len(at)), len(places))
    emissions = models.before(lefts[at_child], phones[places[at_child]], phones[below.targets])
    if models.right_context:
        following = _padded(_gathered(nodes, place_of[below.targets]), 0, len(at_end))
    else:
        following = _gathered(children, places)
        following = Links(following.offsets, place_of[following.targets].astype(np.int32))
    outer = np.arange(len(inner), len(places))
    starts = _gathered(nodes, outer)
    junctions = np.repeat(models.junction(lefts[outer], phones[places[outer]]), np.diff(starts.offsets))
    return PrefixTree(
        models.table()[np.concatenate([emissions, np.array(models.ending_models)[endings.targets]])],
        np.concatenate([below.targets, leaf_of[places[at_end]] if models.right_context else places]).astype(np.int32),
        following,
        _padded(_gathered(ended, places[at_end]), len(at_child), 0),
        _padded(_gathered(links(models.ending_exits), endings.targets), len(at_child), 0),
        _grouped(junctions, starts.targets, len(models.lasts) * len(models.firsts)),
        np.arange(len(models.firsts), dtype=np.int32),
        np.tile(models.firsts <= 0, len(models.lasts)),
        parents.astype(np.int32),
        _grouped(owners, leaves, len(words)),
        *models.sources(),
    )


def _branches(pronunciations: Sequence[tuple[int, ...]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parent and the last phone of each branch, and the leaf of each pronunciation.

    The children of a branch are numbered in a row, and its leaf, whose phone is ANY, is the last.
    """
    lengths = np.array(list(map(len, pronunciations)), int)
    flat, starts = np.fromiter(chain.from_iterable(pronunciations), int), np.cumsum(lengths) - lengths
    size, reached = flat.max(initial=0) + 2, np.zeros(len(lengths), int)
    parents, phones, count = [np.zeros(1, int)], [np.zeros(1, int)], 1
    for depth in range(lengths.max(initial=0) + 1):
        rows = np.flatnonzero(lengths >= depth)
        labels = np.where(lengths[rows] > depth, flat.take(starts[rows] + depth, mode="clip"), size - 1)
        keys, which = np.unique(reached[rows] * size + labels, return_inverse=True)
        reached[rows], count = count + which, count + len(keys)
        parents.append(keys // size)
        phones.append(np.where(keys % size == size - 1, ANY, keys % size))
    return np.concatenate(parents), np.concatenate(phones), reached


def _grouped(keys: np.ndarray, values: np.ndarray, count: int) -> Links:
    offsets = np.append(0, np.cumsum(np.bincount(keys, minlength=count)))
    return Links(offsets.astype(np.int32), values[np.argsort(keys, kind="stable")].astype(np.int32))


def _gathered(source: Links, rows: np.ndarray) -> Links:
    counts = np.diff(source.offsets)[rows]
    offsets = np.append(0, np.cumsum(counts)).astype(np.int32)
    return Links(
        offsets, source.targets[np.repeat(source.offsets[rows] - offsets[:-1], counts) + np.arange(offsets[-1])]
    )


def _padded(unpadded: Links, before: int, after: int) -> Links:
    """With so many more items, which lead nowhere."""
    return Links(np.pad(unpadded.offsets, (before, after), mode="edge"), unpadded.targets)
