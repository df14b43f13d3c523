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
        """Return a function that reads all that prediction may see of an utterance."""
        if self.audio_oracle:
            acoustic = Archives(self.acoustic)
            return lambda u: Recording(acoustic[u.id][:, CEPSTRUM].copy(), u.session, u.mode)
        emg = Archives(self.emg)
        partner_archives = {name: Archives(folders) for name, folders in self.other_emg.items()}

        def load(u: Utterance) -> Recording:
            partner_features = {name: archive[u.id] for name, archive in partner_archives.items()}
            return Recording(emg[u.id], u.session, u.mode, other_features=partner_features)

        return load

    def examples(self, utterances: Sequence[Utterance]) -> Sequence[Example]:
        """An example of each utterance. Its features are read each time that it is asked for."""
        recording, acoustic, teacher_labels = self.recordings(), Archives(self.acoustic), Archives(self.soft_labels)
        alignments = read_alignments(self.alignments) if self.alignments else {}

        def load(u: Utterance) -> Example:
            features = recording(u).emg
            speech = fit_length(acoustic[u.id], len(features)) if u.id in acoustic else None
            audio = u.load_audio() if self.with_audio and u.has_speech else None
            soft_labels = fit_length(teacher_labels[u.id], len(features)) if u.id in teacher_labels else None
            return Example(
                u.id, u.session, u.mode, u.words, features, speech, alignments.get(u.id), u.parallel, audio, soft_labels
            )

        return Lazy(load, utterances)

    def without_unaligned(self, utterances: Sequence[Utterance]) -> list[Utterance]:
        unaligned = set(read_outcome(self.alignments)["unaligned"]) if self.alignments else set()
        return [u for u in utterances if u.id not in unaligned]


def with_synthetic(real: Sequence[Example], folders: Sequence[Path]) -> Sequence[Example]:
    """Append a copy of each example for which `folders` hold synthetic EMG, with that EMG in place of the real one.

    The copies count as a session of their own, so that a model can tell them apart.
    """
    synthetic_emg = Archives(folders)
    if not synthetic_emg:
        return real

    def load(entry: tuple[int, bool]) -> Example:
        index, is_synthetic = entry
        example = real[index]
        if not is_synthetic:
            return example
        emg = fit_length(synthetic_emg[example.id], len(example.emg))
        return replace(example, id=f"{example.id}/synthetic", session=f"{example.session}/synthetic", emg=emg)

    entries = [(index, False) for index in range(len(real))]
    entries += [(index, True) for index, example in enumerate(real) if example.id in synthetic_emg]
    return Lazy(load, entries)
