"""Signs that a recording is not what a model can work on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from espemg.core.errors import list_briefly
from espemg.decoding.recognition import Recognition
from espemg.formats.signals import Signal
from espemg.inference.setup import Setup
from espemg.systems.base import Recording, System

_NO_ACTIVITY = (
    "shows no muscle activity: its power is as steady as noise. Check the electrodes, and that it holds speech."
)

_FAR = 3.0  # times the model's level, or a third of it; takes of the training sessions lie within 0.7 and 1.5
_WINDOW_SECONDS, _MAX_FREEDOM = 0.1, 60


def doubts(system: System, emg: Signal, recording_at_gain: Callable[[float], Recording]) -> list[str]:
    """List what is doubtful about a recording. Each doubt continues a sentence that begins with its name.

    `recording_at_gain` gives the recording's features after its signal is multiplied by a gain.
    """
    raised = []
    if _is_steady(emg):
        raised.append(_NO_ACTIVITY)
    if level_doubt := _level_doubt(system, recording_at_gain):
        raised.append(level_doubt)
    return raised


def with_doubts(recognition: Recognition, doubts: Sequence[str], source: str, has_phrases: bool) -> Recognition:
    """Attach the doubts as warnings. With a phrase list, a recording that shows no activity is also declined."""
    declined = recognition.declined or (has_phrases and _NO_ACTIVITY in doubts)
    return replace(recognition, declined=declined, warnings=tuple(f"{source}: {doubt}" for doubt in doubts))


def without_doubt_of_activity(doubts: Sequence[str]) -> list[str]:
    """Drop that doubt, for a take that fits a phrase well: weak EMG may show a word in its slow wave alone."""
    return [doubt for doubt in doubts if doubt != _NO_ACTIVITY]


def _level_doubt(system: System, recording_at_gain: Callable[[float], Recording]) -> str | None:
    """Find the gain at which the recording fits the training data best, and report it if it is far from 1.

    The search first finds the direction, then the power of ten, and then a finer value.
    """

    def best_gain(gains: np.ndarray) -> float:
        return float(min(gains, key=lambda gain: system.level_misfit(recording_at_gain(gain))))

    if (rough := best_gain(np.array([1, _FAR**-2, _FAR**2]))) == 1:
        return None
    exponent = math.copysign(1, math.log(rough))
    rough = best_gain(10 ** (exponent * np.arange(1.0, 10)))
    gain = best_gain(rough * 10 ** np.linspace(-0.5, 0.5, 11))
    size = f"{float(f'{gain**exponent:.1g}'):,.0f} times {'weaker' if gain > 1 else 'stronger'}"
    return f"is about {size} than the model's training data. Check its units and gain, or adapt the model."


def _is_steady(emg: Signal) -> bool:
    """Whether its power varies from one tenth of a second to the next no more than that of white noise does."""
    size, changes = round(_WINDOW_SECONDS * emg.rate), np.diff(emg.samples.astype(np.float64), axis=0)
    count, channels = len(changes) // size, changes.shape[1]
    if count < 4:
        return False
    powers = np.log(np.square(changes[: count * size]).reshape(count, size, channels).mean(axis=1) + 1e-300)
    noise_variance = 3 / min(size, _MAX_FREEDOM)
    return bool(
        powers.var(axis=0, ddof=1).mean() < noise_variance * (1.3 + 4 * math.sqrt(2 / ((count - 1) * channels)))
    )


def about_leads(leads: Sequence[int], setup: Setup) -> list[str]:
    """Tell the user which leads adaptation has corrected, by the channel numbers of the recording."""
    numbers = [n for n in range(1, setup.channels + 1) if n not in setup.emg.exclude_channels]
    corrections = {
        "Reversed leads, now corrected, in channel": sorted(numbers[-lead - 1] for lead in leads if lead < 0),
        "Swapped channels, now corrected:": [numbers[n] for n, lead in enumerate(leads) if abs(lead) != n + 1],
    }
    return [f"{words} {list_briefly(channels)}." for words, channels in corrections.items() if channels]
