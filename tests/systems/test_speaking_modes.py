"""What carries the BDPF recogniser from one speaking mode to another must change its scores for the better."""

from dataclasses import replace

import numpy as np
import pytest

from espemg.asr.graph import sentence
from espemg.asr.viterbi import best_path, path_score
from espemg.data.datadir import read_data_dir
from espemg.features.emg import EmgSettings
from espemg.features.front_end import FrontEnd
from espemg.formats.labels import read_alignments
from espemg.formats.lexicon import read_lexicon
from espemg.systems.base import Example, Training
from espemg.systems.bdpf import Bdpf, BdpfSettings

FEATURES = EmgSettings(features="log_td0", mains_hz=50)


@pytest.fixture(scope="module")
def takes(corpus, tmp_path_factory):
    """Audible takes, each with a "silent" twin that is weak and muffled."""
    folder, with_twins = tmp_path_factory.mktemp("muffled"), []
    for u in (u for u in read_data_dir(corpus / "train") if (u.session, u.mode) == ("sim-001", "audible")):
        samples = u.load_emg().samples
        np.save(folder / f"{u.id}.npy", 0.3 * samples + 0.2 * np.roll(samples, 1, axis=0))
        with_twins += [u, replace(u, id=f"{u.id}/twin", mode="silent", emg=str(folder / f"{u.id}.npy"), parallel=u.id)]
    return with_twins


def shortfall(corpus, takes, mllr=None, spectral_mapping=False):
    """The score of held-out twins' words less that of the best model, for each frame."""
    front_end = FrontEnd.fit(replace(FEATURES, spectral_mapping=spectral_mapping), {u.id: u for u in takes})
    aligned, lexicon = read_alignments(corpus / "labels"), read_lexicon(corpus / "lang/lexicon.txt")
    examples = [
        Example(
            u.id, u.session, u.mode, u.words, front_end(u.load_emg(), u.mode, u.id), None, aligned[u.id.split("/")[0]]
        )
        for u in takes
    ]
    train = [e for e in examples[:-8] if mllr or e.mode == "audible"]
    settings = BdpfSettings(context=2, lda_dimensions=8, streams=(), iterations=0, mllr=mllr)
    system, fits = Bdpf.train(settings, Training(train, (), FEATURES, lexicon)), []
    for e in examples[-8:]:
        scores, graph = system.scores(e.recording), sentence(e.words, lexicon, system.topology(e.mode))
        scores -= scores.max(axis=1, keepdims=True)
        fits.append(path_score(graph, best_path(graph, scores), scores) / len(scores))
    return np.mean(fits[1::2])


@pytest.mark.parametrize("remedy", [{"mllr": "model"}, {"mllr": "feature"}, {"spectral_mapping": True}])
def test_each_remedy_brings_silent_takes_closer_to_their_words(corpus, takes, remedy):
    assert 0.5 * shortfall(corpus, takes) < shortfall(corpus, takes, **remedy) < 0
