"""Errors of recognised text, and its floors."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from espemg.data.datadir import Utterance
from espemg.language.english import without_accents
from espemg.scoring.metrics import word_errors
from espemg.scoring.results import MAIN_SET, Record

TEXT_FLOOR, CHANCE = "commonest_word", "chance"


def without_punctuation(text: str) -> str:
    """For scoring against written text: accents and punctuation vanish, even inside words, and digits stay."""
    return "".join(c for c in without_accents(text) if not unicodedata.category(c).startswith("P"))


def score_text(
    system: str, set_name: str, utterances: Sequence[Utterance], text: Mapping[str, str], commands: bool
) -> list[Record]:
    """Isolated `commands` get an accuracy too."""
    records = []
    for u in utterances:
        words = tuple(text.get(u.id, "").split())
        measures = {"wer": word_errors(u.words, words)}
        if commands:
            measures["accuracy"] = (100 if words == u.words else 0, 1)
        records.append(Record(system, set_name, u.id, u.session, u.mode, measures, recognised=" ".join(words)))
    return records


def score_text_floors(
    train: Sequence[Utterance], tested: Sequence[Utterance], seconds: Mapping[str, float], commands: bool
) -> list[Record]:
    """The commonest training word, as often as words come in that much time; or the commonest command, and chance."""
    counts = Counter(word for u in train for word in u.words)
    pace, word = counts.total() / sum(seconds[u.id] for u in train), counts.most_common(1)[0][0]
    if commands:
        text = dict.fromkeys((u.id for u in tested), Counter(" ".join(u.words) for u in train).most_common(1)[0][0])
    else:
        text = {u.id: " ".join([word] * round(pace * seconds[u.id])) for u in tested}
    records = score_text(TEXT_FLOOR, MAIN_SET, tested, text, commands)
    chance = 100 / len({u.words for u in train})
    return records + [
        Record(CHANCE, MAIN_SET, u.id, u.session, u.mode, {"accuracy": (chance, 1)}) for u in tested if commands
    ]
