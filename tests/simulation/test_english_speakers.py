import numpy as np
from scipy.signal import welch

from espemg.data.datadir import read_data_dir
from espemg.formats.labels import Span
from espemg.simulation.muscles import Electrodes, record


def test_activity_leads_the_sound():
    rng = np.random.default_rng(0)
    electrodes = Electrodes(np.ones((8, 1)), np.zeros(1), np.full(8, 0.0018))
    power = np.mean([record([Span(50, 70, "P")], 1.2, electrodes, 1000, rng)[:, 0] ** 2 for _ in range(200)], axis=0)
    excess = (power - np.median(power))[300:900]
    assert abs(300 + excess @ np.arange(600) / excess.sum() - 550) < 10


def test_silent_repeats_are_weaker_and_differently_timed_and_all_hum(corpus):
    rows = {u.id: u for u in read_data_dir(corpus / "train")}
    pairs = [(u.load_emg(), rows[u.parallel].load_emg()) for u in rows.values() if u.mode == "silent"]
    assert len(pairs) == len(rows) / 2
    assert 0.5 < np.mean([silent.samples.std() / audible.samples.std() for silent, audible in pairs]) < 0.9
    assert np.std([silent.seconds / audible.seconds for silent, audible in pairs]) > 0.03
    hz, density = welch(np.concatenate([a.samples for _, a in pairs]), 600, nperseg=600, axis=0)
    assert density[hz == 50].sum() > 3 * density[hz == 60].sum()
