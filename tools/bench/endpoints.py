"""Usage: python tools/bench/endpoints.py CORPUS EXP [SPLIT...]

Replays each session's silent takes as one stream, and five minutes of its rest, through the live page's endpointing.
CORPUS is EMG-UKA, and EXP its joint model, which tells where each take's words lie. The splits are train, dev and test.
"""

import sys
from pathlib import Path

import numpy as np
from replay import RATE, joined, rests_of, timed_take

from espemg.data.datadir import group_by, read_data_dir
from espemg.formats.signals import Signal
from espemg.recipe.packing import pack
from espemg.streaming.endpointing import WINDOW_SECONDS, finished_phrase

_STEP, _REST_BETWEEN, _REST_ALONE = RATE // 10, 3, 300


def stretches_in(samples: np.ndarray) -> list[tuple[int, int, int]]:
    """The start and end of each phrase, and the sample at which it was found."""
    stretches, listened = [], 0
    for now in range(_STEP, len(samples), _STEP):
        first = max(0, now - WINDOW_SECONDS * RATE)
        if span := finished_phrase(Signal(samples[first:now], RATE), listened - first):
            stretches.append((first + span[0], first + span[1], now))
            listened = now
    return stretches


def main(corpus: Path, exp: Path, splits: list[str]) -> None:
    model, data = pack(exp, "test", None), exp.resolve().parents[1] / "data"
    silent = [u for split in splits for u in read_data_dir(data / split) if u.mode == "silent"]
    for session, utterances in group_by(silent, lambda u: u.session).items():
        rests = rests_of(corpus, utterances)
        samples, phrases = joined([timed_take(model, u) for u in utterances], rests, _REST_BETWEEN)
        stretches = stretches_in(samples)
        waits = [now - p.end for p in phrases for start, end, now in stretches if start <= p.start and p.end <= end]
        alone = [
            p
            for p in phrases
            for start, end, _ in stretches
            if start <= p.start and p.end <= end and sum(start < q.end and q.start < end for q in phrases) == 1
        ]
        print(
            f"{session}: {len(alone)} of {len(phrases)} takes whole, found {np.median(waits) / RATE:.2f} s after their "
            f"last word (median); {len(stretches_in(joined([], rests, _REST_ALONE)[0]))} false starts in five minutes",
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or ["train", "dev", "test"])
