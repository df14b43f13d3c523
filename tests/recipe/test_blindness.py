"""No system's output may depend on the test data's text, or on the signal that it is to predict."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import TINY_DNN, snapshot, write_conf
from lab import Lab, small_corpus

from espemg.core.settings import merge
from espemg.data.datadir import read_data_dir, write_data_dir
from espemg.formats.signals import Signal, write_audio
from espemg.systems.registry import SHIPPED
from espemg.systems.store import MODEL

BRIEF = {"trainer": {"epochs": 1}}
RAW = {"emg": {"features": "raw"}}
MELS = {"emg": {"hop_ms": 16}, "acoustic": {"features": "mel"}}
SIZES = dict.fromkeys(("width", "hidden", "postnet_width", "duration_width"), 8)
SYSTEMS = {
    "dnn": {"model": {"context": 1, "layers": [8], **BRIEF}},
    "gmm": {"model": {"context": 1, "lda_dimensions": 4, "mixtures": 2}},
    "unit_selection": {"model": {"context": 1, "lda_dimensions": 4}},
    "bdpf": {"model": {"context": 1, "lda_dimensions": 4, "streams": [], "iterations": 1}},
    "joint": RAW | {"model": {"filters": 8, "width": 8, "blocks": 1, **BRIEF}, "synthesiser": {"width": 8, **BRIEF}},
    "whole_word": RAW | {"language": {"use_lexicon": False}},
    "ssrnet": MELS | {"model": SIZES | {"encoder_layers": 1, "decoder_layers": 1, **BRIEF}},
    "blstm": MELS | {"model": {"width": 8, "layers": 1, **BRIEF}},
    "speech_to_emg": RAW
    | {"model": {"features": {"layers": [8], **BRIEF}, "signal": {"convolutions": [4], "width": 4, **BRIEF}}},
}


@pytest.fixture(scope="module")
def labs(tmp_path_factory):
    """The second has other test text and audio, and the third other test text and EMG."""
    corpus, labs = small_corpus(tmp_path_factory.mktemp("corpus"), 0), {}
    for changed in ("nothing", "audio", "emg"):
        folder = tmp_path_factory.mktemp(changed)
        labs[changed] = lab = Lab.make(folder)
        lab.corpus = shutil.copytree(corpus, folder / "corpus")
        takes = read_data_dir(corpus / "test")
        for n, u in enumerate(takes if changed != "nothing" else ()):
            takes[n] = u = replace(u, text=re.sub(r"^\w+", "MARY PETER", u.text))
            if changed == "emg":
                np.save(folder / f"{n}.npy", u.load_emg().samples[::-1])
                takes[n] = replace(u, emg=str(folder / f"{n}.npy"))
            elif u.audio:
                write_audio(folder / f"{n}.wav", Signal(u.load_audio().samples[::-1], 16000))
                takes[n] = replace(u, audio=str(folder / f"{n}.wav"))
        write_data_dir(lab.corpus / "test", takes)
    return labs


def outputs(lab, system):
    base = TINY_DNN | {"model": {}, "protocol": {}, "system": system, "language": {"model": "general"}}
    conf = write_conf(lab.recipe / f"conf/{system}.yaml", base, **SYSTEMS[system])
    lab.run_here("--conf", conf, "--corpus", lab.corpus, "--stop-stage", 5)
    return snapshot(lab.work / "exp" / system / "decode")


@pytest.mark.parametrize("system", SHIPPED)
def test_prediction_reads_nothing_but_its_input(labs, system):
    made = outputs(labs["nothing"], system)
    assert made
    assert outputs(labs["emg" if system == "speech_to_emg" else "audio"], system) == made


def test_partners_the_refit_and_adaptation_learn_nothing_from_the_test(labs):
    changes = {
        "partners": {"gmm": {"system": "bdpf", "emg": {"features": "log_td0"}, **SYSTEMS["bdpf"]}, "second": {}},
        "protocol": {"refit": True, "adapt_utterances": 2, "speech": False},
        "decoder": {"lm_weights": [10, 11], "word_penalties": [0, 5], "partner_scales": [0.5, 2]},
        "model": {"adaptation": {"epochs": 1}},
    }
    base = TINY_DNN | {"model": {}, "protocol": {}, "system": "joint", "language": {"model": "general"}}
    learnt = {}
    for changed in ("nothing", "emg"):
        lab = labs[changed]
        conf = write_conf(lab.recipe / "conf/all.yaml", merge(base, SYSTEMS["joint"]), **changes)
        lab.run_here("--conf", conf, "--corpus", lab.corpus, "--stop-stage", 4)
        files = snapshot(lab.work / "exp/all/models")
        choice = json.loads((lab.work / "exp/all/work/test/choice/choice.json").read_text())
        learnt[changed] = {name: content for name, content in files.items() if name.endswith(MODEL)}
        learnt[changed] |= {
            name: choice.get(name) for name in ("lm_weight", "word_penalty", "partner_scale", "dev_wer")
        }
    assert all(any(kind in name for name in learnt["emg"]) for kind in (".partner.", ".tuning", ".adapted"))
    assert learnt["emg"] == learnt["nothing"]
    assert None not in learnt["emg"].values()


def test_the_changes_would_show(labs):
    assert outputs(labs["emg"], "gmm") != outputs(labs["nothing"], "gmm")
    assert outputs(labs["audio"], "speech_to_emg") != outputs(labs["nothing"], "speech_to_emg")
