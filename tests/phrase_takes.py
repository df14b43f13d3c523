"""Simulated takes of a few words or phrases, as a lab without a microphone records them."""

import csv
from functools import cache

import numpy as np

from espemg.data.espeak import speak_phones
from espemg.formats.signals import Signal
from espemg.simulation.muscles import Electrodes, record

RATE = 500
WORDS = ["water", "help", "morning", "please"]
MONTAGE = Electrodes.place(4, np.random.default_rng(0))


@cache
def _spoken(text, speed):
    """Its length follows its phones: espeak's own differs by a few samples with what it has said before."""
    speech, phones = speak_phones(tuple(text.upper().split()), speed, 50, margin=0.3)
    return Signal(np.resize(speech.samples, round((phones[-1].end / 100 + 0.3) * speech.rate)), speech.rate), phones


def take(text, rng, electrodes=MONTAGE, silent=True):
    """Its EMG, and its sound."""
    speech, phones = _spoken(text, int(rng.choice([130, 145, 160])))
    return Signal(record(phones, speech.seconds, electrodes, RATE, rng, silent), RATE), speech


def write_table(folder, rows):
    """`rows` are dicts of cells, with a Signal under 'emg'."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, row in enumerate(rows):
        np.save(folder / f"{number:03d}.npy", row["emg"].samples)
    cells = [row | {"emg": f"{number:03d}.npy", "rate": row["emg"].rate} for number, row in enumerate(rows)]
    with (folder / "takes.csv").open("w", newline="", encoding="utf-8") as handle:
        table = csv.DictWriter(handle, list(cells[0]))
        table.writeheader()
        table.writerows(cells)
    return folder / "takes.csv"
