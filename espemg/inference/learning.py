"""From a few takes of each phrase to a packed model, in seconds, with no pretrained model and no recipe."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.frames import FRAME_RATE
from espemg.core.provenance import running_code
from espemg.data.corpus import check_durations
from espemg.data.datadir import group_by
from espemg.decoding.calibration import HeldBackTake, calibrate
from espemg.decoding.closed_set import ClosedSet, Words
from espemg.features.emg import EmgSettings
from espemg.features.front_end import FrontEnd
from espemg.formats.signals import Signal
from espemg.inference.model import Model
from espemg.inference.setup import Setup
from espemg.inference.trained_phrases import MAX_PHRASES, phrase_book, words_of_phrase
from espemg.reports.findings import TakesPoint
from espemg.scoring.chance import is_close_to_guessing
from espemg.systems.base import Example, Training
from espemg.systems.whole_word import WholeWord, WholeWordSettings

_SETTINGS = WholeWordSettings(unit="phrase")
_HIGHEST_RATE = 1000.0
_ROUNDS = 3  # how often the model is trained with some takes of each phrase held back
_MOST_TESTED, _MOST_TAKES_OF_A_PHRASE = 300, 64  # limits on the work of `accuracy_by_takes`
_NAMED_CONFUSIONS = 5


class PhraseTake(NamedTuple):
    name: str  # for messages
    text: str  # as it is to be shown and spoken
    emg: Signal
    session: str


@dataclass(frozen=True)
class Learnt:
    model: Model
    held_back: Sequence[HeldBackTake]
    texts: dict[Words, str]
    notes: Sequence[str]

    @property
    def confusions(self) -> list[str]:
        """A sentence for each pair of phrases that were confused in held-back takes, the commonest first."""
        pairs = Counter((take.said, take.recognised) for take in self.held_back if take.recognised != take.said)
        return [
            f"'{self.texts[said]}' was taken for '{self.texts.get(recognised, 'nothing')}' {count} time(s)"
            for (said, recognised), count in pairs.most_common()
        ]

    @property
    def verdict(self) -> str:
        sentences = [f"Learnt {len(self.texts)} phrases."]
        if self.held_back:
            right = sum(take.recognised == take.said for take in self.held_back)
            share = 100 * right / len(self.held_back)
            sentences.append(f"{right} of {len(self.held_back)} takes that were held back were right ({share:.0f}%).")
        if self.confusions:
            sentences.append(f"{list_briefly(self.confusions, _NAMED_CONFUSIONS, '; ')}.")
            sentences.append("Record those again, or reword one of each pair.")
        return " ".join([*sentences, *self.notes])


def learn_phrases(takes: Sequence[PhraseTake], setup: Setup | None = None) -> Learnt:
    """The takes are in the order of their recording. `setup` says how files are read, and what is doubtful of them.

    In a few rounds, the latest takes of each phrase are held back in turn. They tell how well the model does, and
    calibrate its confidence. The model that is returned has learnt from every take.
    """
    texts: dict[Words, str] = {}
    for take in takes:
        texts.setdefault(words_of_phrase(take.text), take.text)
    if not 2 <= len(texts) <= MAX_PHRASES:
        raise EspemgError(f"There are takes of {len(texts)} phrase(s). Record from 2 to {MAX_PHRASES} different ones.")
    channels, rate = _shared_layout(takes)
    emg, notes = _front_end_settings(takes, rate)
    examples = [
        Example(
            take.name, take.session, "silent", words_of_phrase(take.text), FrontEnd(emg, {})(take.emg, "", take.name)
        )
        for take in takes
    ]
    held_back = [result for held in _rounds(examples) for result in _held_back(examples, held, emg, _SETTINGS)]
    counts = Counter(example.words for example in examples)
    if once := [f"'{texts[words]}'" for words, count in counts.items() if count == 1]:
        notes.append(f"These have one take, so none could be held back: {list_briefly(once, 5)}. Record them again.")
    calibration, right = calibrate(held_back), sum(take.recognised == take.said for take in held_back)
    cautions = [] if calibration else ["The model declines nothing, as too few takes could be held back."]
    if held_back and is_close_to_guessing(right, len(held_back), len(texts)):
        cautions.append(
            f"The model is close to chance: {right} of {len(held_back)} held-back takes were right among {len(texts)} "
            "phrases. Check the electrodes, mouth more clearly, and record more takes."
        )
    setup = setup or Setup()
    setup = replace(
        setup,
        channels=channels,
        rate=rate,
        sessions=tuple(sorted({take.session for take in takes})),
        emg=emg,
        trained_by=str(running_code()),
        cautions=(*setup.cautions, *cautions),
        trained_phrases=tuple(" ".join(words) for words in texts),
        calibration=calibration,
    )
    language = phrase_book(texts)
    model = Model(setup, _train(examples, emg, _SETTINGS), known_words=language.lexicon, language=language)
    return Learnt(model, held_back, texts, [*notes, *setup.cautions])


def accuracy_by_takes(
    train: Sequence[Example], test: Sequence[Example], emg: EmgSettings, settings: WholeWordSettings
) -> list[TakesPoint]:
    """Measure the accuracy with 1, 2, 4 and more takes of each phrase, drawn from the sessions in turn."""
    in_turn = []
    for takes in group_by(train, lambda example: example.words).values():
        sessions = group_by(takes, lambda example: (example.session, example.mode)).values()
        in_turn.append([example for example in chain.from_iterable(zip_longest(*sessions)) if example])
    most = min(_MOST_TAKES_OF_A_PHRASE, int(np.median([len(takes) for takes in in_turn])))
    sizes = [2**power for power in range(most.bit_length()) if 1.5 * 2**power <= most] + [most]
    tested, points = test[:: len(test) // _MOST_TESTED + 1], []
    for size in sizes:
        chosen = [example for takes in in_turn for example in takes[:size]]
        closed_set = _closed_set(chosen, emg, settings)
        right = sum(closed_set.best(closed_set.system.scores(e.recording)) == e.words for e in tested)
        points.append(TakesPoint(size, 100 * right / len(tested), len(tested)))
    return points


def _shared_layout(takes: Sequence[PhraseTake]) -> tuple[int, float]:
    """Return the number of channels, which all takes must share, and the lowest of their rates."""
    channels = takes[0].emg.samples.shape[1]
    for take in takes:
        check_durations(take.name, take.emg, None)
        if take.emg.samples.shape[1] != channels:
            raise EspemgError(
                f"{take.name}: has {take.emg.samples.shape[1]} channels, but {takes[0].name} has {channels}. Give "
                "takes of the same electrodes."
            )
    return channels, min(take.emg.rate for take in takes)


def _front_end_settings(takes: Sequence[PhraseTake], rate: float) -> tuple[EmgSettings, list[str]]:
    """Return the settings, and notes for the user. A channel that is dead in any take is left out."""
    is_dead = np.array([np.ptp(take.emg.samples, axis=0) == 0 for take in takes])
    if is_dead.any(axis=0).all():
        name = takes[int(is_dead.sum(axis=1).argmax())].name
        raise EspemgError(f"{name}: its channels are dead (their values never change). Record it again.")
    dead = tuple(int(n) + 1 for n in np.flatnonzero(is_dead.any(axis=0)))
    whole_rate = FRAME_RATE * float(np.ceil(min(rate, _HIGHEST_RATE) / FRAME_RATE))
    settings = EmgSettings(rate=whole_rate, exclude_channels=dead, track_mains=True, features="raw", delay_ms=0.0)
    return settings, [f"Channel {list_briefly(dead)} is dead in some takes, and is not used."] if dead else []


def _rounds(examples: Sequence[Example]) -> list[set[int]]:
    """The positions that each round holds back: a tenth of each phrase's takes, or one, the latest first."""
    rounds: list[set[int]] = [set() for _ in range(_ROUNDS)]
    for positions in group_by(range(len(examples)), lambda n: examples[n].words).values():
        size, latest_first = max(1, len(positions) // 10), positions[::-1]
        if len(positions) == 1:
            continue  # a phrase's only take is needed for training
        for number, held in enumerate(rounds):
            held.update(latest_first[number * size : (number + 1) * size])
    return [held for held in rounds if held]


def _held_back(
    examples: Sequence[Example], held: set[int], emg: EmgSettings, settings: WholeWordSettings
) -> list[HeldBackTake]:
    """Train without the examples at the positions `held`, and test on those."""
    closed_set = _closed_set([example for n, example in enumerate(examples) if n not in held], emg, settings)
    tested = (examples[n] for n in sorted(held))
    return [closed_set.held_back(closed_set.system.scores(example.recording), example.words) for example in tested]


def _closed_set(examples: Sequence[Example], emg: EmgSettings, settings: WholeWordSettings) -> ClosedSet:
    return ClosedSet(_train(examples, emg, settings), {}, sorted({example.words for example in examples}))


def _train(examples: Sequence[Example], emg: EmgSettings, settings: WholeWordSettings) -> WholeWord:
    return WholeWord.train(settings, Training(examples, (), emg, {}))
