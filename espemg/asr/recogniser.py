"""Training of the myoelectric model: LDA, then phone or bundled phonetic feature HMMs (Wand et al., 2014, V)."""

from collections.abc import Sequence
from dataclasses import replace

from espemg.asr import trees
from espemg.asr.hmm import Frames, HmmModel, Stream, Take, phone_stream, train_hmm
from espemg.asr.settings import RecogniserSettings
from espemg.asr.topology import class_count, frame_classes
from espemg.core import progress
from espemg.core.errors import EspemgError, suggest
from espemg.data.phones import PhoneClasses
from espemg.features.transforms import Normaliser, Projection
from espemg.formats.lexicon import Lexicon, phones_of


def train_recogniser(
    takes: Sequence[Take], lexicon: Lexicon, classes: PhoneClasses, settings: RecogniserSettings
) -> tuple[Projection, HmmModel]:
    """`takes` hold unstacked features, and are left unchanged."""
    phones = phones_of(lexicon)
    projection = Projection(Normaliser.fit(take.frames for take in takes), settings.context).with_lda(
        ((take.frames, frame_classes(take.states)) for take in takes),
        class_count(phones),
        settings.lda_dimensions,
        settings.lda_ridge,
    )
    takes = [replace(take, frames=projection(take.frames)) for take in takes]

    def train(streams: list[Stream], start: float, end: float) -> HmmModel:
        with progress.part(start, end):
            return train_hmm(takes, phones, streams, lexicon, settings.mixtures, settings.iterations)

    if not settings.streams:
        return projection, train([phone_stream(phones)], 0, 1)
    for name in settings.streams:
        if name not in classes:
            raise EspemgError(f"'model.streams' names '{name}', which is no phone class. {suggest(name, classes)}")
    weights = settings.stream_weights or [(1 - settings.phone_weight) / len(settings.streams)] * len(settings.streams)
    streams = [
        Stream(name, weight, trees.Tree.of_feature(phones, classes[name]))
        for name, weight in zip(settings.streams, weights, strict=True)
    ]
    # Features alone cannot tell all phones apart, so phone models carry the first alignments.
    unbundled = train([*(replace(s, weight=s.weight / 2) for s in streams), phone_stream(phones, 0.5)], 0, 0.4)
    data, asked = Frames(takes), trees.questions(phones, classes, settings.mode_questions)
    bundled = [
        replace(
            stream,
            tree=trees.bundle(
                stream.tree,
                bank,
                data.frames,
                data.contexts,
                data.which,
                asked,
                settings.leaves,
                settings.leaf_frames,
            ),
        )
        for stream, bank in zip(streams, unbundled.banks, strict=False)
    ]
    if settings.phone_weight:
        bundled.append(phone_stream(phones, settings.phone_weight))
    return projection, train(bundled, 0.5, 1)
