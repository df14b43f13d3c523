"""Models that are named by their id on the Hugging Face hub."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import call, write_conf

from espemg.core.errors import EspemgError
from espemg.formats.pretrained import hub_folder, is_hub_id
from espemg.formats.signals import Signal
from espemg.language.rescoring import Rescorer
from espemg.recipe.config import load_config
from espemg.scoring.judge import ScoreSettings, hear


def fetched(hub_id):
    try:
        hub_folder(hub_id, "a folder")
    except EspemgError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(f"needs the network: {error}")
    return hub_id


def test_a_path_is_no_hub_id(tmp_path):
    (tmp_path / "models/mine").mkdir(parents=True)
    names = ["openai/whisper-base", "models/mine", "models/small.gguf", "a/b/c", "/a/b", "./a", "whisper"]
    assert [name for name in names if is_hub_id(name, tmp_path)] == ["openai/whisper-base"]


@pytest.mark.long
def test_whisper_is_fetched_by_name_and_hears_speech(speech):
    (heard,) = hear([speech], ScoreSettings("whisper", whisper_model=fetched("openai/whisper-tiny")))
    assert "susan painted" in heard.lower()


@pytest.mark.long
def test_whisper_smalls_window_grows_with_the_speech_and_shrinks_again(speech):
    settings = ScoreSettings("whisper")
    fetched(settings.whisper_model)
    late = Signal(np.pad(speech.samples, (16 * 16000, 0)), 16000)
    first, long, again = (text.lower() for text in hear([speech, late, speech], settings))
    assert first == again
    assert "susan painted" in first
    assert "susan painted" in long


@pytest.mark.long
def test_a_rescorer_is_fetched_by_name_and_prefers_english(tmp_path):
    name = fetched("HuggingFaceTB/SmolLM2-135M")
    config = load_config(write_conf(tmp_path / "c.yaml", {"system": "bdpf", "language": {"rescorer": name}}))
    good, bad = Rescorer(Path(config.language.rescorer))([("I", "AM", "VERY", "TIRED"), ("TIRED", "AM", "VERY", "I")])
    assert good > bad + 5


def test_with_no_network_and_no_copy_the_rest_is_scored_and_the_folder_option_is_named(tmp_path):
    conf = write_conf(tmp_path / "c.yaml", {"system": "dnn"})
    script = (
        "import sys, pathlib; from espemg.recipe.config import *; from espemg.recipe.judge_choice import *; "
        "config, notes = with_settled_judges(load_config(pathlib.Path(sys.argv[1])), CorpusInfo(), True); "
        "print(config.score.judge, *notes)"
    )
    said = call(
        [sys.executable, "-c", script, conf], env=os.environ | {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path)}
    )
    assert said.startswith("none The judge is missing")
    assert "'score.whisper_folder'" in said
