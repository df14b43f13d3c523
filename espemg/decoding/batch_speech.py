"""Predicts acoustic features from stored EMG features and vocodes them, for a system and its floors and ceilings.

Each `predict_` function fills a folder with an archive of the utterances' acoustic features.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from espemg.core import progress
from espemg.core.frames import fit_length
from espemg.data.datadir import Utterance, group_by
from espemg.decoding.speaking import Speaker
from espemg.features.acoustic import LOG_F0
from espemg.features.transforms import Normaliser
from espemg.formats.ark import Archives, write_archive
from espemg.formats.lexicon import Lexicon
from espemg.formats.signals import write_audio
from espemg.formats.table import read_rows
from espemg.language.building import StoredLanguage
from espemg.language.pronunciation import Pronouncer
from espemg.systems.base import ConcatenatingSystem, GuidedSystem, SpeechSystem
from espemg.systems.examples import FeatureFolders
from espemg.systems.store import StoredModel
from espemg.systems.synthesiser.model import Synthesiser
from espemg.vocoders import piper
from espemg.vocoders.synthesis import Vocoder, resynthesise

Utterances = Sequence[Utterance]


def predict_direct(model: StoredModel, features: FeatureFolders, utterances: Utterances, folder: Path) -> None:
    system, recording = model.load(), features.recordings()
    assert isinstance(system, SpeechSystem)
    _store(lambda u: system.speak(recording(u)), utterances, folder)


def predict_guided(
    model: StoredModel,
    synthesiser: StoredModel | None,
    text: Path,
    language: StoredLanguage,
    features: FeatureFolders,
    utterances: Utterances,
    folder: Path,
) -> None:
    """`text` holds the recognised words."""
    speaker, recording, words = _speaker(model, synthesiser), features.recordings(), dict(read_rows(text))
    lexicon = language.load().lexicon
    _store(lambda u: speaker.guided(recording(u), words[u.id].split(), lexicon), utterances, folder)


def predict_with_reference_text(
    model: StoredModel,
    synthesiser: StoredModel | None,
    known: Lexicon,
    features: FeatureFolders,
    utterances: Utterances,
    folder: Path,
) -> None:
    speaker, recording = _speaker(model, synthesiser), features.recordings()
    lexicon = Pronouncer(known).pronounce((word for u in utterances for word in u.words), "The transcripts").lexicon
    _store(lambda u: speaker.guided(recording(u), u.words, lexicon), utterances, folder)


def predict_with_reference_f0(
    model: StoredModel, features: FeatureFolders, utterances: Utterances, folder: Path
) -> None:
    system, recording, acoustic = model.load(), features.recordings(), Archives(features.acoustic)
    assert isinstance(system, SpeechSystem)

    def predict(u: Utterance) -> np.ndarray:
        speech = system.speak(recording(u))
        speech[:, LOG_F0:] = fit_length(acoustic[u.id], len(speech))[:, LOG_F0:]
        return speech

    _store(predict, utterances, folder)


def predict_reference(
    takes: Mapping[str, Utterance], features: FeatureFolders, utterances: Utterances, folder: Path
) -> None:
    """The features of each utterance's audible take."""
    acoustic = Archives(features.acoustic)
    _store(lambda u: acoustic[takes[u.id].id], utterances, folder)


def predict_mean(train: Utterances, features: FeatureFolders, utterances: Utterances, folder: Path) -> None:
    """The mean of the utterance's session's training speech or, if there is none of that, of all of it."""
    acoustic, recording = Archives(features.acoustic), features.recordings()
    spoken = [u for u in train if u.id in acoustic]
    means = {
        session: Normaliser.fit(acoustic[u.id] for u in [u for u in spoken if u.session == session] or spoken).mean
        for session in {u.session for u in utterances}
    }
    _store(lambda u: np.tile(means[u.session], (len(recording(u).emg), 1)), utterances, folder)


def write_waveforms(vocoder: Vocoder, predictions: Path, files: Sequence[Path], folder: Path) -> None:
    """Each file is named after its utterance."""
    predicted, vocode = Archives([predictions]), vocoder.load()
    for path in progress.tracked(files):
        write_audio(path, vocode(predicted[path.stem]))


def write_copies(vocoder: Vocoder, takes: Sequence[Utterance], files: Sequence[Path], folder: Path) -> None:
    """Copy synthesis by a vocoder that takes mels, which need not be the recipe's features."""
    generator = vocoder.generator()
    for take, path in zip(progress.tracked(takes), files, strict=True):
        write_audio(path, resynthesise(take.load_audio(), vocoder.acoustic, generator))


def write_piper_speech(
    voice: str, text: Path | None, utterances: Utterances, files: Sequence[Path], folder: Path
) -> None:
    """Let Piper speak the recognised words in the file `text` or, for the oracle, the true words.

    Utterances with the same words get the same sound.
    """
    words = dict(read_rows(text)) if text else {u.id: " ".join(u.words) for u in utterances}
    by_words = group_by(zip(utterances, files, strict=True), lambda pair: words[pair[0].id])
    for said, pairs in progress.tracked(list(by_words.items())):
        speech = piper.say(said, voice)
        for _, path in pairs:
            write_audio(path, speech)


def splice_waveforms(
    model: StoredModel, features: FeatureFolders, utterances: Utterances, files: Sequence[Path], folder: Path
) -> None:
    system, recording = model.load(), features.recordings()
    assert isinstance(system, ConcatenatingSystem)
    for u, path in zip(progress.tracked(utterances), files, strict=True):
        write_audio(path, system.splice(recording(u)))


def _speaker(model: StoredModel, synthesiser: StoredModel | None) -> Speaker:
    system, loaded_synthesiser = model.load(), synthesiser and synthesiser.load()
    assert isinstance(system, GuidedSystem)
    assert isinstance(loaded_synthesiser, Synthesiser | None)
    return Speaker(system, loaded_synthesiser)


def _store(predict: Callable[[Utterance], np.ndarray], utterances: Utterances, folder: Path) -> None:
    write_archive(folder, ((u.id, predict(u)) for u in progress.tracked(utterances)))
