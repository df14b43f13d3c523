import importlib.util
import os
import socket
import string
import subprocess
import sys
import tempfile
import types
from pathlib import Path

import pytest
import warm
from helpers import espemg
from hypothesis import settings

os.environ["ESPEMG_CORES"] = "1"  # the tests already run side by side
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("long") and not os.environ.get("ESPEMG_LONG_TESTS"):
            item.add_marker(pytest.mark.skip(reason="takes long: set ESPEMG_LONG_TESTS=1 (CONTRIBUTING.md)"))


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def warm_libraries():
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        os.environ[warm.ADDRESS] = f"{folder}/socket"
        listener.bind(os.environ[warm.ADDRESS])
        listener.listen()
        command = [sys.executable, "-P", warm.__file__, "--serve", str(listener.fileno())]
        server = subprocess.Popen(command, pass_fds=[listener.fileno()], env=os.environ | {"OMP_NUM_THREADS": "1"})
        yield
        server.kill()
        server.wait()


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("ESPEMG_TEST_DATA"):
        pytest.skip("needs real recordings: set ESPEMG_TEST_DATA (CONTRIBUTING.md)")
    return Path(os.environ["ESPEMG_TEST_DATA"])


@pytest.fixture(scope="session")
def mfa_programs():
    """The folder of MFA's program, where Kaldi's lie too."""
    from espemg.align.mfa_program import find_program
    from espemg.core.errors import EspemgError

    try:
        folder = Path(find_program("mfa")[0]).resolve().parent
    except EspemgError:
        folder = None
    if folder is None or not (folder / "compute-wer").exists():
        pytest.skip("needs the Montreal Forced Aligner and Kaldi: run tools/install_mfa.sh")
    return folder


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """A small simulated corpus of two sessions, in data directories."""
    folder = tmp_path_factory.mktemp("simulated") / "corpus"
    espemg("simulate", folder, "--sentences", 30)
    return folder


@pytest.fixture(scope="session")
def pysptk():
    # pysptk imports pkg_resources, which setuptools no longer ships, only to find its example files.
    if importlib.util.find_spec("pkg_resources") is None:
        sys.modules["pkg_resources"] = types.ModuleType("pkg_resources")
    return importlib.import_module("pysptk")


@pytest.fixture(scope="session")
def speech():
    import numpy as np

    from espemg.data.espeak import speak
    from espemg.formats.signals import Signal

    audio = speak(("SUSAN", "PAINTED", "SEVEN", "WINDOWS"), 150, 50, 0.2)[0].resampled(16000)
    return Signal(0.5 * audio.samples + np.random.default_rng(0).normal(0, 3e-4, len(audio.samples)), 16000)


@pytest.fixture(scope="session")
def wavegan():
    if importlib.util.find_spec("parallel_wavegan") is None:
        pytest.skip("needs the package parallel-wavegan: run tools/install_parallel_wavegan.sh")
    return importlib.import_module("espemg.vocoders.wavegan.package")


@pytest.fixture(scope="session")
def causal_model(tmp_path_factory):
    """A Hugging Face folder with a tiny, random language model of letters."""
    import tokenizers
    import torch
    import transformers

    folder, letters = tmp_path_factory.mktemp("causal"), ["<s>", *string.ascii_letters, *" .'"]
    tokenizer = tokenizers.Tokenizer(tokenizers.models.BPE({letter: n for n, letter in enumerate(letters)}, []))
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer, bos_token="<s>").save_pretrained(folder)
    torch.manual_seed(0)
    sizes = {"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2}
    config = transformers.LlamaConfig(vocab_size=len(letters), initializer_range=0.5, **sizes)
    transformers.LlamaForCausalLM(config).save_pretrained(folder)
    return folder
