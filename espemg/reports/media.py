"""The pictures and sounds of a report."""

import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import soundfile

from espemg.features.acoustic import periodograms
from espemg.formats.signals import Signal
from espemg.reports.document import Figure, Sound

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_RATE = 16000
_DECIBELS = (-75, 5)
_TRACE_COLUMNS, _TRACE_ROWS, _MOST_TRACES = 600, 37, 16


def panels(count: int, columns: int = 3, size: tuple[float, float] = (3.8, 2.8)) -> tuple["Canvas", list[Any]]:
    from matplotlib.figure import Figure as Canvas

    columns = min(columns, count)
    rows = -(-count // columns)
    canvas = Canvas(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = [canvas.add_subplot(rows, columns, n + 1) for n in range(count)]
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    return canvas, axes


def finished(canvas: "Canvas", caption: str) -> Figure:
    from matplotlib.text import Text

    for text in canvas.findobj(Text):
        text.set_parse_math(False)  # names of sessions are text, whatever they hold
    buffer = io.BytesIO()
    canvas.savefig(buffer, format="png", dpi=96, bbox_inches="tight")
    return Figure(caption, buffer.getvalue())


def training_curves(curves: Mapping[str, Sequence[Mapping[str, float]]]) -> Figure:
    canvas, axes = panels(len(curves))
    for axis, (name, epochs) in zip(axes, curves.items(), strict=True):
        for key, label in (("train", "training"), ("dev", "development")):
            if key in epochs[0]:
                axis.plot([row["epoch"] for row in epochs], [row[key] for row in epochs], marker=".", label=label)
        axis.set(title=name, xlabel="epoch", ylabel="loss")
        axis.xaxis.get_major_locator().set_params(integer=True)
    axes[0].legend(frameon=False)
    return finished(canvas, "Loss after each epoch.")


def emg_traces(emg: Signal) -> bytes:
    """A small PNG with a line for each channel, up to 16. It is drawn by hand, as a page may hold hundreds."""
    from PIL import Image

    samples = emg.samples[:, :_MOST_TRACES] - emg.samples[:, :_MOST_TRACES].mean(axis=0)
    rows = ((1 - samples / (np.abs(samples).max(axis=0) + 1e-30)) * (_TRACE_ROWS // 2)).round()
    starts = np.linspace(0, len(rows) - 1, _TRACE_COLUMNS, endpoint=False).astype(int)
    tops = np.minimum.reduceat(np.minimum(rows[:-1], rows[1:]), starts).T[:, None]  # [channels, 1, columns]
    bottoms = np.maximum.reduceat(np.maximum(rows[:-1], rows[1:]), starts).T[:, None]
    heights = np.arange(_TRACE_ROWS)[:, None]
    png = io.BytesIO()
    Image.fromarray(np.concatenate((heights < tops) | (heights > bottoms))).save(png, format="png")
    return png.getvalue()


def sound(label: str, audio: Signal, note: str = "") -> Sound:
    """Compressed, to keep the page small enough to send. All spectrograms share one scale."""
    from matplotlib.image import imsave

    audio = audio.resampled(_RATE)
    mp3, jpeg = io.BytesIO(), io.BytesIO()
    soundfile.write(mp3, audio.samples, _RATE, format="MP3", compression_level=0.75, bitrate_mode="VARIABLE")
    levels = 10 * np.log10(periodograms(audio, frame_ms=16)).T[::-1]
    imsave(jpeg, levels, vmin=_DECIBELS[0], vmax=_DECIBELS[1], cmap="magma", format="jpeg")
    return Sound(label, mp3.getvalue(), jpeg.getvalue(), note)
