"""Whether a recording's spectrum fits its rate. Read at too high a rate, EMG lies where no muscle has power."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from espemg.formats.signals import Signal

HIGHEST_HZ = 500  # surface EMG has a few percent of its power above this
DOUBTFUL_SHARE, IMPOSSIBLE_SHARE = 0.25, 0.5

_LOWEST_HZ = 100  # below lie movement and hum
_JUDGED_SAMPLES, _JUDGED_CHANNELS, _FEWEST_FRAMES = 200_000, 16, 8
_LEAST_CONTRAST, _DEVIATIONS = 1.6, 4.5


def share_too_high(emg: Signal) -> float:
    """The share of the activity's power that lies above HIGHEST_HZ; 0 if no activity stands out.

    The activity is what the loudest quarter of the frames has more than the quietest, so steady noise does not count.
    """
    size = 32 if emg.rate < 3200 else 64
    samples = emg.samples[:_JUDGED_SAMPLES, :_JUDGED_CHANNELS].astype(np.float64)
    if emg.rate <= 2 * HIGHEST_HZ or len(samples) < (_FEWEST_FRAMES + 1) * size // 2:
        return 0.0
    frames = sliding_window_view(samples, size, axis=0)[:: size // 2]  # [frames, channels, size]
    spectra = np.fft.rfft((frames - frames.mean(axis=2, keepdims=True)) * np.hanning(size))
    hz = np.fft.rfftfreq(size, 1 / emg.rate)
    power, hz = np.abs(spectra[:, :, hz >= _LOWEST_HZ]) ** 2, hz[hz >= _LOWEST_HZ]
    power = (power / (power.mean(axis=(0, 2), keepdims=True) + 1e-300)).sum(axis=1)  # [frames, frequencies]
    ranked, quarter = power[np.argsort(power.sum(axis=1))], len(power) // 4
    quiet, loud = np.median(ranked[:quarter], axis=0), np.median(ranked[-quarter:], axis=0)
    # In noise the two quarters differ too. The window ties neighbouring frequencies, so only half are independent.
    log_spread_of_noise = (len(hz) * samples.shape[1] / 2) ** -0.5
    if loud.sum() <= max(_LEAST_CONTRAST, np.exp(_DEVIATIONS * log_spread_of_noise)) * quiet.sum():
        return 0.0
    activity = np.maximum(loud - quiet, 0)
    return float(activity[hz > HIGHEST_HZ].sum() / activity.sum())


def describe_share(share: float, rate: float) -> str:
    return f"At {rate:g} Hz, {share:.0%} of its activity would lie above {HIGHEST_HZ} Hz, where EMG has almost none."
