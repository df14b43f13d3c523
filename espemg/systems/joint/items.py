"""One utterance, as the joint network learns from it."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Item:
    emg: np.ndarray  # normalised, [samples, channels]
    frames: int
    session: int  # its row in the network's session tables
    words: tuple[str, ...]
    states: np.ndarray | None  # [frames, 4]; without them the network aligns the words itself
    trusted: bool  # whether the states are kept when the network starts to align the others afresh
    acoustic: np.ndarray | None  # normalised, [frames, features]
    soft_labels: np.ndarray | None = None  # [frames, classes]
