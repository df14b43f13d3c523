"""Alignment of English with pocketsphinx's pretrained model."""

import pocketsphinx

from espemg.align.base import AlignJob, OneAligner
from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance
from espemg.data.phones import cmu_phones
from espemg.formats.labels import Alignment, Span
from espemg.formats.signals import to_int16

_RATE = 16000
# Its 25.6 ms windows start where our frames start, so their centres are a frame later.
_LAG = 1


def aligner(job: AlignJob) -> OneAligner:
    words = sorted({word for u in job.wanted for word in u.words})
    decoder = pocketsphinx.Decoder(
        lm=None, dict=None, bestpath=False, beam=1e-120, wbeam=1e-100, pbeam=1e-120, loglevel="FATAL"
    )
    # Numbers stand in for the words, which may hold any character.
    names = {word: f"w{number}" for number, word in enumerate(words)}
    entries = {}
    for word in words:
        for variant, phones in enumerate(job.lexicon[word], 1):
            name = names[word] + (f"({variant})" if variant > 1 else "")
            entries[name] = word, phones
            try:
                decoder.add_word(name, " ".join(part for phone in phones for part in cmu_phones(phone)), False)
            except RuntimeError:
                raise EspemgError(
                    f"pocketsphinx aligns English in ARPAbet, but the lexicon spells {word} as "
                    f"'{' '.join(phones)}'. Set 'align.method' to hmm, which takes any phones."
                ) from None
    return lambda utterance: _align_one(decoder, utterance, names, entries)


def align(job: AlignJob) -> dict[str, Alignment]:
    return job.each(aligner(job))


def _align_one(
    decoder: pocketsphinx.Decoder,
    utterance: Utterance,
    names: dict[str, str],
    entries: dict[str, tuple[str, tuple[str, ...]]],
) -> Alignment | None:
    samples = to_int16(utterance.load_audio().resampled(_RATE).samples).tobytes()

    def run() -> None:
        decoder.reinit_feat()
        decoder.start_utt()
        decoder.process_raw(samples, full_utt=True)
        decoder.end_utt()

    try:
        decoder.set_align_text(" ".join(names[word] for word in utterance.words))
        run()
        decoder.set_alignment()
        run()
    except RuntimeError:
        return None
    words, phones = [], []
    for entry in decoder.get_alignment():
        if entry.name in entries:
            word, spelling = entries[entry.name]
            edges = [part.start + _LAG for part in entry] + [entry.start + entry.duration + _LAG]
            words.append(Span(edges[0], edges[-1], word))
            for phone in spelling:
                phones.append(Span(edges[0], edges[len(cmu_phones(phone))], phone))
                edges = edges[len(cmu_phones(phone)) :]
    return Alignment(tuple(words), tuple(phones)) if len(words) == len(utterance.words) else None
