"""How well a recogniser picks phrases from a list, and declines those that are not on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espemg.data.datadir import Utterance, group_by
from espemg.scoring.results import Record
from espemg.scoring.text_scores import CHANCE

LENGTH_FLOOR = "length_alone"

_ACCEPTED_SHARE = 0.95


@dataclass
class Trial:
    """One take, against a list that has its words and against one that does not."""

    utterance: Utterance
    is_right: bool = False
    listed: float = 0.0  # the model's confidence in the best phrase of the first list
    unlisted: float = 0.0  # and of the second
    by_length: float = 0.0  # the chance that its length alone picks it
    list_size: int = 1  # of the first list


def phrase_records(system: str, set_name: str, trials: Sequence[Trial], threshold: float) -> list[Record]:
    records = []
    for in_mode in group_by(trials, lambda trial: trial.utterance.mode).values():
        strictest = np.sort([trial.listed for trial in in_mode])[int((1 - _ACCEPTED_SHARE) * len(in_mode) + 1e-9)]
        for trial in in_mode:
            outcomes = {
                system: {
                    "phrase_accuracy": trial.is_right,
                    "listed_accepted": trial.is_right and trial.listed >= threshold,
                    "listed_declined": trial.listed < threshold,
                    "wrong_spoken": not trial.is_right and trial.listed >= threshold,
                    "unlisted_spoken": trial.unlisted >= threshold,
                    "unlisted_declined": trial.unlisted < threshold,
                    "declined_at_95": trial.unlisted < strictest,
                },
                LENGTH_FLOOR: {"phrase_accuracy": trial.by_length},
                CHANCE: {"phrase_accuracy": 1 / trial.list_size},
            }
            u = trial.utterance
            for name, shares in outcomes.items():
                measures = {metric: (100 * float(share), 1.0) for metric, share in shares.items()}
                records.append(Record(name, set_name, u.id, u.session, u.mode, measures))
    return records
