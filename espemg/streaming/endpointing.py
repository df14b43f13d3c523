"""Finds where a phrase begins and ends, by how far the EMG's spectra rise above those of rest.

Every frequency is compared with its own level at rest, so hum, however loud, hides only the few that it fills.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from espemg.formats.signals import Signal

WINDOW_SECONDS = 20  # how much EMG is looked at: the longest phrase, and enough rest beside it

_HOP_SECONDS = 0.05  # a frame is twice as long
_HIGHEST_HZ = 450
_REST_SHARE = 0.15  # this share of the frames, the quietest, is taken to be rest
# In natural logarithms of power above rest. A phrase must be lively somewhere, and lasts while it is active.
_ACTIVE, _LIVELY = 0.5, 1.3
_ACTIVE_SHARE = 0.75  # a strong phrase stays active only above this share of its rise over _LIVELY
# The activity of a weak and of a strong phrase, and the pause that ends each. Between them it is interpolated.
_WEAK_AND_STRONG, _PAUSE_FRAMES = (2.0, 3.0), (20, 9)
_LIVELY_FRAMES = 3  # a phrase has at least this many
_FRAMES_BEFORE, _FRAMES_AFTER = 12, 9  # the margins that are kept around a phrase


def finished_phrase(emg: Signal, after: int) -> tuple[int, int] | None:
    """Find the first stretch of activity that begins at or after the sample `after`, and that a pause follows.

    Return its first sample and the one after its last, or None if no phrase has ended yet.
    """
    hop = round(_HOP_SECONDS * emg.rate)
    if len(emg.samples) < (_LIVELY_FRAMES + max(_PAUSE_FRAMES)) * hop:
        return None
    first = max(0, after // hop)
    if not (frames := _first_run(_activity(emg, hop)[first:])):
        return None
    start, end = (first + frame + 1 for frame in frames)  # a frame's middle lies one hop after its start
    return max(0, (start - _FRAMES_BEFORE) * hop), (end + _FRAMES_AFTER) * hop


def _first_run(activity: np.ndarray) -> tuple[int, int] | None:
    """Return the first and last frame of the first finished phrase. One that is under way at frame 0 does not count.

    Muscles relax slowly, so a strong phrase has ended long before they are at rest. A weak one often sinks to the
    level of rest, so it has ended only after a longer pause.
    """
    if not (activity > _LIVELY).any():
        return None
    strength = np.percentile(activity[activity > _LIVELY], 75)
    pause = round(np.interp(strength, _WEAK_AND_STRONG, _PAUSE_FRAMES))
    active = np.flatnonzero(activity > max(_ACTIVE, _ACTIVE_SHARE * (strength - _LIVELY)))
    for run in np.split(active, np.flatnonzero(np.diff(active) > pause) + 1):
        lively = run[activity[run] > _LIVELY]
        if len(lively) >= _LIVELY_FRAMES and lively[0] > 0 and run[-1] + pause < len(activity):
            return int(run[0]), int(run[-1])
    return None


def _activity(emg: Signal, hop: int) -> np.ndarray:
    """How far each frame rises above rest, [frames]: the mean over all frequencies and the livelier channels."""
    changes = np.diff(emg.samples.astype(np.float32), axis=0)
    frames = np.lib.stride_tricks.sliding_window_view(changes, 2 * hop, axis=0)[::hop]  # [frames, channels, samples]
    spectra = np.fft.rfft(frames * np.hanning(2 * hop).astype(np.float32))
    power = np.square(np.abs(spectra[..., 1 : round(2 * _HOP_SECONDS * _HIGHEST_HZ)]), dtype=np.float64)
    levels = np.log(np.maximum(uniform_filter1d(power, 3, axis=0), 1e-300))
    quiet = np.argsort(levels.mean(axis=(1, 2)))[: max(3, round(_REST_SHARE * len(levels)))]
    rises = np.sort((levels - levels[quiet].mean(axis=0)).mean(axis=2), axis=1)
    activity = rises[:, rises.shape[1] // 2 :].mean(axis=1)
    return activity - np.median(activity[quiet])
