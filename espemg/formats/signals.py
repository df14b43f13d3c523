"""Signals, and sound files."""

import io
import subprocess
import warnings
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import soundfile

from espemg.core.errors import EspemgError, EspemgWarning
from espemg.core.files import write_file
from espemg.formats.scp import ArchiveEntry
from espemg.formats.text import read_bytes

MAX_SIGNAL_BYTES = 2 << 30
MAX_CHANNELS = 512

_SMALL_BYTES, _MAX_COMPRESSION = 64 << 20, 100
_FAINTEST_SPEECH, _SPEECH_OVER_HISS, _FAR_LOUDER, _LOUD_FRAMES = 2e-4, 3, 10, 5


@dataclass(frozen=True)
class Signal:
    samples: np.ndarray  # [samples, channels] for EMG, [samples] for audio
    rate: float

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    def resampled(self, rate: float) -> "Signal":
        if rate == self.rate:
            return self
        from scipy.signal import resample_poly

        ratio = Fraction(rate / self.rate).limit_denominator(2000)
        samples = resample_poly(self.samples, ratio.numerator, ratio.denominator, axis=0, padtype="mean")
        return Signal(samples.astype(np.float32), rate)


def file_of(entry: str) -> Path | None:
    """The file that an scp entry reads; None for a pipe."""
    if entry.endswith("|"):
        return None
    return place.path if (place := ArchiveEntry.parse(entry)) else Path(entry)


def check_unpacked_size(source: object, size: int, packed: int) -> None:
    """Noise does not compress, so a file that grows a hundredfold holds no recording."""
    if size > MAX_SIGNAL_BYTES:
        raise EspemgError(f"{source}: unpacks past the limit of {MAX_SIGNAL_BYTES >> 20} MB. Use a smaller file.")
    if size > max(_SMALL_BYTES, _MAX_COMPRESSION * packed):
        raise EspemgError(
            f"{source}: unpacks to {size >> 20} MB, past the limit of {_MAX_COMPRESSION} times its size. Save the "
            "recording alone, without constant arrays."
        )


def read_audio(entry: Path | str, channel: int | None = None) -> Signal:
    """One channel of a file, of a sound in an archive, or of what a `command |` entry of wav.scp prints.

    `channel` counts from 0. By default it is the first or, with a warning, another where the first holds no sound.
    The result's `samples`, [samples], run from -1 to 1, and its `rate` is the file's, in Hz.
    """
    sound = read_all_channels(entry)
    if channel is None:
        channel = microphone_channel(sound)
        if channel:
            message = f"{entry}: its first channel holds no sound, so channel {channel + 1} is taken as the microphone."
            warnings.warn(message, EspemgWarning, stacklevel=2)
    return one_channel(sound, channel, entry)


def read_all_channels(entry: Path | str) -> Signal:
    """The result's `samples` are [samples, channels]."""
    if isinstance(entry, str) and entry.endswith("|"):
        result = subprocess.run(["bash", "-o", "pipefail", "-c", entry[:-1]], capture_output=True)
        if result.returncode:
            reason = result.stderr.decode(errors="replace").strip()[-300:]
            raise EspemgError(f"'{entry}' failed with code {result.returncode} ({reason}). Correct wav.scp.")
        data = result.stdout
    elif isinstance(entry, str) and (place := ArchiveEntry.parse(entry)) and not Path(entry).exists():
        if place.ranges or not (data := place.sound() or b""):
            raise EspemgError(f"{entry}: is no whole WAV file in an archive. Correct wav.scp; 'segments' can cut one.")
    else:
        data = read_bytes(Path(entry), MAX_SIGNAL_BYTES)
    signal = decode_sound(data, entry)
    _check_samples(signal.samples, entry)
    return signal


def one_channel(sound: Signal, channel: int, source: object) -> Signal:
    if not 0 <= channel < sound.samples.shape[1]:
        raise EspemgError(f"{source}: has no channel {channel + 1}. Check the number of the marker's channel.")
    return Signal(sound.samples[:, channel], sound.rate)


def microphone_channel(sound: Signal, marker: int | None = None) -> int:
    """The first channel that is not the `marker`, unless that holds only silence or hiss and another is far louder."""
    channels = [channel for channel in range(sound.samples.shape[1]) if channel != marker] or [0]
    if len(channels) == 1:
        return channels[0]
    quiet, loud = _quiet_and_loud_level(sound.samples[:, channels[0]], sound.rate)
    if loud > max(_FAINTEST_SPEECH, _SPEECH_OVER_HISS * quiet):
        return channels[0]
    levels = {channel: _quiet_and_loud_level(sound.samples[:, channel], sound.rate)[1] for channel in channels[1:]}
    loudest = max(levels, key=levels.__getitem__)
    return loudest if levels[loudest] > _FAR_LOUDER * loud else channels[0]


def _quiet_and_loud_level(samples: np.ndarray, rate: float) -> tuple[float, float]:
    """Of frames of 20 ms, by the median deviation in each: an offset, a click or a marker's pulse adds nothing."""
    size = min(len(samples), max(1, round(0.02 * rate)))
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    levels = np.sort(np.median(np.abs(frames - np.median(frames, axis=1, keepdims=True)), axis=1))
    return float(levels[len(levels) // 10]), float(levels[-min(_LOUD_FRAMES, len(levels))])


def is_blank(audio: Signal) -> bool:
    """Whether its value never changes, as when the recorder had no input."""
    return not np.ptp(audio.samples)


def check_speech(audio: Signal, source: object) -> None:
    if is_blank(audio):
        raise EspemgError(
            f"{source}: is spoken aloud, but its audio is blank (all zeros, or one value). Check the microphone and "
            "its channel, or list the recording without audio."
        )


def write_audio(path: Path, audio: Signal) -> None:
    """Mono, 16-bit WAV."""
    buffer = io.BytesIO()
    soundfile.write(buffer, to_int16(audio.samples), round(audio.rate), "PCM_16", format="WAV")
    write_file(path, buffer.getvalue())


def write_array(path: Path, samples: np.ndarray) -> None:
    buffer = io.BytesIO()
    np.save(buffer, samples.astype(np.float32))
    write_file(path, buffer.getvalue())


def to_int16(samples: np.ndarray) -> np.ndarray:
    return np.clip(np.round(samples * 32768), -32768, 32767).astype("<i2")


def check_emg(samples: np.ndarray, source: object) -> None:
    if samples.ndim != 2 or not 0 < samples.shape[1] <= MAX_CHANNELS:
        raise EspemgError(
            f"{source}: EMG must be samples by channels, with at most {MAX_CHANNELS} channels, but has the "
            f"shape {samples.shape}. Transpose or reshape it."
        )
    _check_samples(samples, source)


def _check_samples(samples: np.ndarray, source: object) -> None:
    if not len(samples):
        raise EspemgError(f"{source}: holds no samples. Export the recording again.")
    if not np.isfinite(samples).all():
        bad = np.argwhere(~np.isfinite(samples))
        raise EspemgError(
            f"{source}: {len(bad)} NaN or infinite samples, first at sample {bad[0, 0]} of channel "
            f"{bad[0, 1] + 1}. Export the recording again, or interpolate over the gap."
        )


def decode_sound(data: bytes, source: object) -> Signal:
    try:
        about = soundfile.info(io.BytesIO(data))
        check_unpacked_size(source, 2 * about.frames * about.channels, len(data))
        samples, rate = soundfile.read(io.BytesIO(data), dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise EspemgError(f"{source}: not a sound file ({error.error_string}) Save it as WAV or FLAC.") from None
    return Signal(samples, rate)
