"""Tests of a recogniser on sentences that it was not trained on: picking each from a list, and its phones alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from espemg.asr.settings import SearchSettings
from espemg.core import progress
from espemg.core.frames import FRAME_RATE
from espemg.data.datadir import Utterance, group_by
from espemg.decoding.batch_text import read_choice
from espemg.decoding.trial_lists import LikeLists, UnrelatedLists, Words, spoken_length
from espemg.formats.lexicon import Lexicon
from espemg.language.pronunciation import Pronouncer
from espemg.scoring.phrase_scores import Trial, phrase_records
from espemg.scoring.results import Record, write_records
from espemg.systems.base import TextSystem
from espemg.systems.examples import FeatureFolders
from espemg.systems.store import StoredRecogniser

if TYPE_CHECKING:
    from espemg.decoding.recogniser import RankedPhrases


@dataclass(frozen=True)
class TrialData:
    system_name: str
    set_name: str
    model: StoredRecogniser
    features: FeatureFolders
    known: Lexicon
    settings: SearchSettings
    choice: Path  # the folder with the weights that were chosen on development data
    utterances: Sequence[Utterance]

    def load(self) -> tuple[TextSystem, SearchSettings]:
        system, chosen = self.model.load(), read_choice(self.choice)
        return system, replace(self.settings, lm_weight=chosen["lm_weight"], word_penalty=chosen["word_penalty"])


class Take(NamedTuple):
    utterance: Utterance
    words: Words
    scores: np.ndarray


class Attempt(NamedTuple):
    """One take against one list."""

    take: Take
    phrases: Sequence[Words]
    is_listed: bool
    n_best: list[Words]
    ranked: "RankedPhrases"


def score_phones(data: TrialData, folder: Path) -> None:
    """Against the first pronunciation of each word."""
    from espemg.decoding.recogniser import PhoneLoop

    (system, settings), recording = data.load(), data.features.recordings()
    words = (word for u in data.utterances for word in u.words)
    lexicon = system.spell(Pronouncer(data.known).pronounce(words, "The test transcripts").lexicon)
    loop, records = PhoneLoop(system, data.known, settings.lm_weight), []
    for u in progress.tracked(data.utterances):
        true = tuple(phone for word in u.words for phone in lexicon[word][0])
        errors = Levenshtein.distance(true, loop(system.scores(recording(u)), u.mode).phones)
        records.append(
            Record(data.system_name, data.set_name, u.id, u.session, u.mode, {"per": (100 * errors, len(true))})
        )
    write_records(folder, records)


def score_phrase_lists(
    data: TrialData,
    lists: UnrelatedLists | LikeLists,
    first_words: int | None,
    train: Sequence[Utterance],
    seconds: Mapping[str, float],
    folder: Path,
) -> None:
    """Of whole sentences, or of their `first_words`. `train` tells the pace."""
    from espemg.decoding import confidence

    pronouncer = Pronouncer(data.known)
    trials: dict[str, Trial] = {}
    lengths = _LengthGuesser(pronouncer, train, seconds, has_margins=first_words is None)
    for take, phrases, is_listed, n_best, ranked in attempts(data, lists, first_words):
        trial = trials.setdefault(take.utterance.id, Trial(take.utterance))
        if is_listed:
            trial.is_right, trial.listed, trial.list_size = n_best[:1] == [take.words], ranked.confidence, len(phrases)
            trial.by_length = lengths.credit(take, phrases)
        else:
            trial.unlisted = ranked.confidence
    shortened = f"_first_{first_words}" if first_words else ""
    name = f"{data.set_name}{shortened}_among_{lists.name}"
    write_records(folder, phrase_records(data.system_name, name, list(trials.values()), confidence.PHRASE_THRESHOLD))


def attempts(data: TrialData, lists: UnrelatedLists | LikeLists, first_words: int | None) -> Iterator[Attempt]:
    """Each take against a list with its words, and against one without."""
    from espemg.decoding.recogniser import PhoneLoop, Recogniser, search_settings
    from espemg.language.choice import language_of_phrases
    from espemg.language.phrases import PhraseList

    (system, settings), pronouncer = data.load(), Pronouncer(data.known)
    trial_lists = lists.make(sorted({u.words[:first_words] for u in data.utterances}), first_words, pronouncer)
    if not trial_lists:
        return
    takes = group_by(_takes(data, system, pronouncer, first_words), lambda take: take.words)
    loop = PhoneLoop(system, data.known, settings.lm_weight)
    free = {take.utterance.id: loop(take.scores, take.utterance.mode) for group in takes.values() for take in group}
    for phrases, listed, unlisted in progress.tracked(trial_lists):
        language = language_of_phrases(PhraseList.of_sentences(phrases), pronouncer, "The phrase list")
        recogniser = Recogniser(system, language, search_settings(settings, language), loop)
        for is_listed, group in ((True, listed), (False, unlisted)):
            for take in (take for words in group for take in takes[words]):
                decoder = recogniser.decoder(take.utterance.mode)
                ranked = recogniser.rank_phrases(
                    decoder.decode(take.scores), take.scores, take.utterance.mode, free[take.utterance.id]
                )
                n_best = [decoder.spell(hypothesis.words) for hypothesis in ranked.hypotheses]
                yield Attempt(take, phrases, is_listed, n_best, ranked)


def _takes(data: TrialData, system: TextSystem, pronouncer: Pronouncer, first_words: int | None) -> Iterator[Take]:
    """The EMG of the first words is cut out where the model aligns the whole transcript, and then scored by itself."""
    from espemg.asr.graph import sentence
    from espemg.asr.viterbi import best_path, path_alignment

    recordings, words = data.features.recordings(), (word for u in data.utterances for word in u.words)
    lexicon = system.spell(pronouncer.pronounce(words, "The test transcripts").lexicon)
    for u in data.utterances:
        recording, topology = recordings(u), system.topology(u.mode)
        scores = system.scores(recording)
        if first_words and (path := best_path(graph := sentence(u.words, lexicon, topology), scores)) is not None:
            spans = path_alignment(graph, path, u.words, topology.phones).words[:first_words]
            scores = system.scores(recording.cut(spans[0].start, spans[-1].end))
        yield Take(u, u.words[:first_words], scores)


class _LengthGuesser:
    """Chooses the phrase whose number of phones, or letters, suits a take's length best."""

    def __init__(
        self, pronouncer: Pronouncer, train: Sequence[Utterance], seconds: Mapping[str, float], has_margins: bool
    ) -> None:
        self._pronouncer, self._sizes, self._lines = pronouncer, dict[str, int](), {}
        for mode, in_mode in [(None, list(train)), *group_by(train, lambda u: u.mode).items()]:
            phones = np.column_stack([self._count([u.words for u in in_mode]), np.ones(len(in_mode))])
            pace, margin = np.linalg.lstsq(phones, np.array([seconds[u.id] for u in in_mode]))[0]
            self._lines[mode] = pace, margin * has_margins
        self._counted: tuple[Sequence[Words], np.ndarray] = ((), np.zeros(0))

    def credit(self, take: Take, phrases: Sequence[Words]) -> float:
        """The chance of being right, as ties are drawn at random."""
        if self._counted[0] is not phrases:
            self._counted = phrases, self._count(phrases)
        pace, margin = self._lines.get(take.utterance.mode, self._lines[None])
        gaps = np.abs(self._counted[1] * pace + margin - len(take.scores) / FRAME_RATE)
        return float(gaps[phrases.index(take.words)] == gaps.min()) / int((gaps == gaps.min()).sum())

    def _count(self, phrases: Sequence[Words]) -> np.ndarray:
        new = self._pronouncer.pronounce({word for words in phrases for word in words} - self._sizes.keys(), "A list")
        self._sizes |= {word: spoken_length(word, new.lexicon) for word in new.lexicon}
        return np.array([sum(map(self._sizes.__getitem__, words)) for words in phrases])
