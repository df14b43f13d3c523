import numpy as np

from espemg.formats.labels import Alignment, Span
from espemg.systems.base import Example
from espemg.systems.joint.sequences import PhoneSequences, train_sequences
from espemg.systems.joint.units import PhoneStates

PHONES = ["SIL", "a", "b", "c"]


def test_a_doubtful_phone_becomes_the_one_that_can_follow():
    spans = tuple(Span(n, n + 1, label) for n, label in enumerate("ab" * 6))
    examples = [Example("", "", "", (str(n),), np.zeros(0), alignment=Alignment((), spans)) for n in range(5)]
    units = PhoneStates(PHONES, np.zeros(18), 0.0)
    # Silence, a clear 'a', and then 'b' and 'c' alike; long enough to be worked on in stretches.
    outputs = np.full((1000, 18), -30.0, np.float32)
    outputs[:790, 0] = outputs[830:, 0] = outputs[790:810, 1:4] = outputs[810:830, 4:10] = 0
    posteriors = PhoneSequences(units, train_sequences(examples, PHONES)).posteriors(outputs)
    for head in np.split(posteriors, [10, 14], axis=1):
        np.testing.assert_allclose(head.sum(axis=1), 1, atol=1e-5)
    assert posteriors[800, 1:4].sum() > 0.99
    assert posteriors[813, 4:7].sum() > 0.7
    assert posteriors[813, 10 + PHONES.index("a")] > 0.7
