"""Whether alignments agree with their transcripts and the lexicon, and with each other."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from rapidfuzz.distance import Levenshtein

from espemg.core.frames import count_frames
from espemg.data.datadir import Utterance, group_by
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon, phones_of

# Sound alignments differ from a lexicon by a few percent, through pronunciations that it does not list.
MAX_UTTERANCE_ERROR, MAX_GROUP_ERROR = 0.3, 0.15

_MAX_OVERRUN_FRAMES = 5


def find_faults(
    utterances: Sequence[Utterance], alignments: Mapping[str, Alignment], lexicon: Lexicon
) -> dict[str, str]:
    """Why each alignment that must not be trained on is unfit.

    If the phones of a session's mode are wrong on the whole, the few that look right are refused too.
    """
    known = set(phones_of(lexicon))
    faults = {}
    for group in group_by(utterances, lambda u: (u.session, u.mode)).values():
        counts = {}
        for u in group:
            if fault := _structural_fault(u, alignments.get(u.id), known):
                faults[u.id] = fault
            else:
                counts[u.id] = phone_errors(alignments[u.id], lexicon)
        overall = sum(errors for errors, _ in counts.values()) / max(1, sum(n for _, n in counts.values()))
        for key, (errors, total) in counts.items():
            if overall > MAX_GROUP_ERROR:
                faults[key] = f"scrambled: {overall:.0%} phone error against the lexicon in this session and mode"
            elif errors > MAX_UTTERANCE_ERROR * total:
                faults[key] = f"wrong phones: {errors / total:.0%} phone error against the lexicon"
    return faults


def phone_errors(alignment: Alignment, lexicon: Lexicon) -> tuple[int, int]:
    """Edits from each word's phones to its nearest pronunciation, and the length of those pronunciations."""
    errors, total, outside = 0, 0, len(alignment.phones)
    for start, end, word in alignment.words:
        phones = [span.label for span in alignment.phones if 2 * start <= span.start + span.end < 2 * end]
        edits, length = min((Levenshtein.distance(phones, entry), len(entry)) for entry in lexicon[word])
        errors, total, outside = errors + edits, total + length, outside - len(phones)
    return errors + outside, total


def boundary_agreement(pairs: Iterable[tuple[Alignment, Alignment]], tolerance: int = 5) -> tuple[int, int]:
    """How many word starts and ends lie within `tolerance` frames of each other, and how many there are."""
    gaps = [
        abs(gap)
        for first, second in pairs
        if [span.label for span in first.words] == [span.label for span in second.words]
        for a, b in zip(first.words, second.words, strict=True)
        for gap in (a.start - b.start, a.end - b.end)
    ]
    return sum(gap <= tolerance for gap in gaps), len(gaps)


def _structural_fault(utterance: Utterance, alignment: Alignment | None, known: set[str]) -> str | None:
    if alignment is None or not alignment.phones or not alignment.words:
        return "missing: no words or no phones"
    if tuple(span.label for span in alignment.words) != utterance.words:
        return "wrong words: they differ from the transcript"
    if unknown := {span.label for span in alignment.phones} - known:
        return f"unknown phones: {min(unknown)} is not in the lexicon"
    if any(a.end > b.start + 1 for a, b in pairwise(alignment.phones)):
        return "bad times: phones overlap"
    emg = utterance.load_emg()
    if alignment.phones[-1].end > count_frames(len(emg.samples), emg.rate) + _MAX_OVERRUN_FRAMES:
        return "bad times: longer than the recording"
    return None
