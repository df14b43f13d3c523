"""Usage: python tools/bench/voicing.py EXP

Sets the voicing of our F0 tracker beside two others, on every twelfth training utterance of an experiment with ARPAbet
alignments. Only frames at least 20 ms inside a phone count for its class.
"""

import sys
from pathlib import Path

import numpy as np
import pyworld
from signal_cases import sptk

from espemg.features.acoustic import AcousticSettings
from espemg.features.pitch import track_f0
from espemg.formats.labels import read_alignments
from espemg.formats.lexicon import SILENCE
from espemg.formats.signals import Signal
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.stage1_signal_checks import usable

CLASSES = {
    "Vowels": "AA AE AH AO AW AX AXR AY EH ER EY IH IX IY OW OY UH UW",
    "Voiceless consonants": "P T K F TH S SH CH",
    "Silence": SILENCE,
}


def voiced_frames(audio: Signal) -> dict[str, np.ndarray]:
    low, high, rate = AcousticSettings().f0_min, AcousticSettings().f0_max, round(audio.rate)
    tracks = {
        "ours": track_f0(audio, low, high),
        "SPTK's RAPT": sptk().rapt(32767 * audio.samples, rate, rate // 100, low, high),
        "WORLD's Harvest": pyworld.harvest(audio.samples.astype(np.float64), rate, low, high, 10)[0],
    }
    return {name: track[: min(map(len, tracks.values()))] > 0 for name, track in tracks.items()}


def main(exp: Experiment) -> None:
    alignments, takes = read_alignments(exp.folder / "ali"), [u for u in usable(exp)["train"] if u.has_speech][::12]
    decisions = [voiced_frames(u.load_audio()) for u in takes]
    voiced = {name: np.concatenate([of_take[name] for of_take in decisions]) for name in decisions[0]}
    labels = (
        alignments[u.id].phones_at(np.arange(len(of_take["ours"])) + 0.5)
        for u, of_take in zip(takes, decisions, strict=True)
    )
    phones = np.concatenate(list(labels))
    is_inside = (phones == np.roll(phones, 2)) & (phones == np.roll(phones, -2))
    print(f"{len(takes)} utterances. Voiced: {', '.join(CLASSES)}. Last, all frames that agree with ours.")
    for name, is_voiced in voiced.items():
        shares = [is_voiced[is_inside & np.isin(phones, members.split())].mean() for members in CLASSES.values()]
        print(f"{name}:", *(f"{share:.0%}" for share in (*shares, (is_voiced == voiced["ours"]).mean())))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Experiment.open(Path(sys.argv[1])))
