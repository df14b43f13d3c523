"""Utterances as the examples that systems see, read from the archives when they are asked for."""

from collections.abc import Callable, Sequence

from espemg.core.frames import fit_length
from espemg.core.lazy import Lazy
from espemg.data.datadir import Utterance
from espemg.features.acoustic import CEPSTRUM
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps import alignment
from espemg.recipe.steps.features import archives, has_speech, needs, sources
from espemg.recipe.steps.screen import usable
from espemg.systems.base import Example, Recording


def examples(exp: Experiment, config: Config, utterances: Sequence[Utterance]) -> Sequence[Example]:
    recording, acoustic = recordings(exp, config, utterances), archives(sources(exp, config, utterances)[1])
    wanted = needs(exp, config)
    aligned = alignment.alignments(exp) if wanted.alignments else {}

    def load(u: Utterance) -> Example:
        features = recording(u).emg
        speech = fit_length(acoustic[u.id], len(features)) if u.id in acoustic else None
        audio = u.load_audio() if wanted.audio and has_speech(u) else None
        return Example(u.id, u.session, u.mode, u.words, features, speech, aligned.get(u.id), u.parallel, audio)

    return Lazy(load, utterances)


def recordings(exp: Experiment, config: Config, utterances: Sequence[Utterance]) -> Callable[[Utterance], Recording]:
    """What prediction sees: EMG alone or, for the audio oracle, the reference's cepstra in its place."""
    emg, acoustic = map(archives, sources(exp, config, utterances))
    if config.protocol.source == "audio":
        return lambda u: Recording(acoustic[u.id][:, CEPSTRUM].copy(), u.session, u.mode)
    return lambda u: Recording(emg[u.id], u.session, u.mode)


def audible_take(exp: Experiment, utterance: Utterance) -> Utterance | None:
    """The utterance itself if it was spoken aloud with audio, or else its parallel take."""
    take = utterance if has_speech(utterance) else _by_id(exp).get(utterance.parallel or "")
    return take if take and has_speech(take) else None


@planned
def _by_id(exp: Experiment) -> dict[str, Utterance]:
    return {u.id: u for part in usable(exp).values() for u in part}
