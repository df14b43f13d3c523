"""Utterances as the examples that systems see, read from the archives when they are asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from espemg.align.corpus import read_outcome
from espemg.core.frames import fit_length
from espemg.core.lazy import Lazy
from espemg.data.datadir import Utterance
from espemg.features.acoustic import CEPSTRUM
from espemg.formats.ark import Archives
from espemg.formats.labels import read_alignments
from espemg.systems.base import Example, Recording


@dataclass(frozen=True)
class FeatureFolders:
    """Where the features and alignments of some utterances lie."""

    emg: Sequence[Path]
    acoustic: Sequence[Path]
    alignments: Path | None = None
    with_audio: bool = False  # examples carry the waveforms too
    audio_oracle: bool = False  # the reference's cepstra stand in for EMG
    other_emg: Mapping[str, Sequence[Path]] = field(default_factory=dict)  # the features of a recogniser's partners
    soft_labels: Sequence[Path] = ()

    def recordings(self) -> Callable[[Utterance], Recording]:
        """All that prediction sees of an utterance."""
        if self.audio_oracle:
            acoustic = Archives(self.acoustic)
            return lambda u: Recording(acoustic[u.id][:, CEPSTRUM].copy(), u.session, u.mode)
        emg, others = Archives(self.emg), {name: Archives(folders) for name, folders in self.other_emg.items()}
        return lambda u: Recording(emg[u.id], u.session, u.mode, None, {key: own[u.id] for key, own in others.items()})

    def examples(self, utterances: Sequence[Utterance]) -> Sequence[Example]:
        recording, acoustic, taught = self.recordings(), Archives(self.acoustic), Archives(self.soft_labels)
        aligned = read_alignments(self.alignments) if self.alignments else {}

        def load(u: Utterance) -> Example:
            features = recording(u).emg
            speech = fit_length(acoustic[u.id], len(features)) if u.id in acoustic else None
            audio = u.load_audio() if self.with_audio and u.has_speech else None
            soft = fit_length(taught[u.id], len(features)) if u.id in taught else None
            return Example(
                u.id, u.session, u.mode, u.words, features, speech, aligned.get(u.id), u.parallel, audio, soft
            )

        return Lazy(load, utterances)

    def without_unaligned(self, utterances: Sequence[Utterance]) -> list[Utterance]:
        unaligned = set(read_outcome(self.alignments)["unaligned"]) if self.alignments else set()
        return [u for u in utterances if u.id not in unaligned]


def with_synthetic(real: Sequence[Example], folders: Sequence[Path]) -> Sequence[Example]:
    """Add copies with the EMG in `folders`. They count as a session of their own, so a model can tell them apart."""
    made = Archives(folders)

    def load(n: int) -> Example:
        if n >= 0:
            return real[n]
        e = real[~n]
        return replace(
            e, id=f"{e.id}/synthetic", session=f"{e.session}/synthetic", emg=fit_length(made[e.id], len(e.emg))
        )

    return Lazy(load, [*range(len(real)), *(~n for n, e in enumerate(real) if e.id in made)]) if made else real
