"""The silent takes of the Mandarin simulation differ from the audible ones as real ones do."""

import numpy as np

from espemg.formats.labels import Alignment, Span
from espemg.simulation.mandarin import silent_timing
from espemg.simulation.muscles import Electrodes, record

WORDS = tuple(Span(start, start + 20, "MA1") for start in range(30, 230, 20))
PHONES = tuple(span for w in WORDS for span in (Span(w.start, w.start + 6, "m"), Span(w.start + 6, w.end, "a1")))


def test_silent_takes_hesitate_and_each_syllable_has_its_own_pace():
    rng = np.random.default_rng(0)
    takes = [silent_timing(Alignment(WORDS, PHONES), 2.6, rng) for _ in range(200)]
    edges = np.array([[word[:2] for word in alignment.words] for alignment, _ in takes])
    gaps, lengths = edges[:, 1:, 0] - edges[:, :-1, 1], edges[..., 1] - edges[..., 0]
    assert 0.05 < (gaps > 0).mean() < 0.11
    assert set(gaps.ravel()) <= {0, *range(10, 40)}
    assert 0.25 < np.diff(np.log(lengths)).std() < 0.35  # 0.2 for each of two neighbours
    for alignment, seconds in takes:
        assert [p.start for p in alignment.phones[::2]] == [w.start for w in alignment.words]
        assert [p.end for p in alignment.phones[1::2]] == [w.end for w in alignment.words]
        assert alignment.words[-1].end < 100 * seconds


def test_a_tone_shows_far_less_in_silence_than_aloud():
    rng = np.random.default_rng(0)
    on_the_raising_muscle = Electrodes(np.eye(10)[:, :1], np.zeros(1), np.full(10, 0.0018))

    def level(silent, pitch):
        return record([], 5, on_the_raising_muscle, 2000, rng, silent, np.full(501, pitch)).std()

    assert 1.2 < level(True, 5.0) / level(True, 1.0) < 2.5 < 4 < level(False, 5.0) / level(False, 1.0)
