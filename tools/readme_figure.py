"""Usage: python tools/readme_figure.py EXP

Draws docs/silent-speech.png from a finished joint experiment: its first silent test utterance, whatever the outcome.
"""

import sys
from pathlib import Path

import numpy as np

from espemg.core.files import write_file
from espemg.features.acoustic import periodograms
from espemg.formats.signals import read_audio
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.stage3_models import tested
from espemg.recipe.steps.stage4_text import recognised
from espemg.reports.media import finished, panels


def draw(exp: Experiment) -> bytes:
    u = next(u for u in tested(exp, "test") if u.mode == "silent")
    emg, speech = u.load_emg(), read_audio(exp.folder / "decode" / "test_guided" / "wav" / f"{u.id}.wav")
    canvas, (above, below) = panels(2, columns=1, size=(9, 1.6))
    traces = (emg.samples - emg.samples.mean(axis=0)) / np.ptp(emg.samples, axis=0) - np.arange(emg.samples.shape[1])
    above.plot(np.arange(len(traces)) / emg.rate, traces, linewidth=0.4, color="#1f56b3")
    above.set(xlim=(0, emg.seconds), xticks=[], yticks=[], ylabel="EMG")
    above.set_title(f"Mouthed without sound: {u.text.lower()}", loc="left", fontsize=10)
    levels, extent = 10 * np.log10(periodograms(speech, 16)).T, (0, speech.seconds, 0, speech.rate / 2000)
    below.imshow(levels, origin="lower", aspect="auto", cmap="magma", vmin=-75, vmax=5, extent=extent)
    below.set(xlabel="seconds", ylabel="kHz")
    below.set_title(f"Recognised and spoken: {recognised(exp, 'test')[u.id].lower()}", loc="left", fontsize=10)
    return finished(canvas, "").png


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_file(Path(__file__).parents[1] / "docs" / "silent-speech.png", draw(Experiment.open(Path(sys.argv[1]))))
