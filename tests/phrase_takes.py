"""Simulated takes of a few words or phrases, as a lab without a microphone records them."""

import csv
from functools import cache

import numpy as np

from espemg.data import espeak
from espemg.data.espeak import speak_phones
from espemg.data.muscles import Electrodes, record
from espemg.formats.signals import Signal

RATE = 500
WORDS = ["water", "help", "morning", "please"]
MONTAGE = Electrodes.place(4, np.random.default_rng(0))


@cache
def _spoken(text, speed):
    return speak_phones(tuple(text.upper().split()), speed, 50, margin=0.3)


def start_afresh():
    """espeak's timing depends a little on what it has said before, and so on which tests ran earlier."""
    _spoken.cache_clear()
    espeak._library.cache_clear()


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
