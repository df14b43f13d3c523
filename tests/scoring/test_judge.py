import importlib.util
import json
import sys

import numpy as np
import pytest
from helpers import ROOT

from espemg.data.corpus import CorpusInfo
from espemg.formats.signals import Signal
from espemg.recipe.config import load_config
from espemg.recipe.judge_choice import with_settled_judges
from espemg.scoring import moonshine
from espemg.scoring.judge import Judge, ScoreSettings, hear, judge_missing, moonshine_folder

MISSING = judge_missing(ScoreSettings("moonshine"))
needs_moonshine = pytest.mark.skipif(bool(MISSING), reason=str(MISSING))


def shipped_decoder(model, samples):
    """Greedy search with the package's own network, one token at a time."""
    import onnxruntime

    session = onnxruntime.InferenceSession(moonshine_folder() / "decoder_model_merged.ort")
    empty = {
        tensor.name: np.zeros((1, 8, 1, 52), np.float32) for tensor in session.get_inputs() if "past" in tensor.name
    }
    fixed = empty | {"encoder_hidden_states": model.encode(samples)[None], "use_cache_branch": np.array([False])}
    tokens = [1]
    while tokens[-1] != 2 and len(tokens) <= moonshine.token_limit(len(samples)):
        tokens.append(int(session.run(["logits"], fixed | {"input_ids": np.array([tokens])})[0][0, -1].argmax()))
    return model.spell(tokens)


@needs_moonshine
def test_a_verdict_is_that_of_the_shipped_decoder_in_any_batch(speech):
    model, samples = moonshine.load(moonshine_folder()), speech.samples
    sounds = [samples, samples[::-1].copy(), *(samples[: 1500 * n] for n in range(1, 19))]
    together = model.transcribe(sounds)
    assert "windows" in together[0].lower()
    assert together[:2] == [shipped_decoder(model, sound) for sound in sounds[:2]]
    assert together[-4:] == [model.transcribe([sound])[0] for sound in sounds[-4:]]


def test_verdicts_are_remembered_by_content_until_the_judge_changes(tmp_path):
    script, calls = tmp_path / "judge.py", tmp_path / "calls"
    script.write_text(f"open({str(calls)!r}, 'a').write('x'); print('first')")
    judge = Judge(ScoreSettings("command", (sys.executable, str(script), "{wav}")), memory=tmp_path / "memory")
    sounds = [Signal(np.full(800, level, np.float32), 16000) for level in (0.1, 0.2, 0.1)]
    assert judge.hear(sounds) == judge.hear(sounds[::-1]) == ["first"] * 3
    assert calls.read_text() == "xx"
    script.write_text("print('second')")
    assert judge.hear(sounds[:1]) == ["second"]


def test_without_the_package_all_else_is_measured(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "moonshine_cpp" else find(name))
    variants = "variants={again: {score: {judge: moonshine}}}"
    given = load_config(ROOT / "egs/demo/conf/joint.yaml", overrides=[variants])
    config, notes = with_settled_judges(given, CorpusInfo(simulated=True), has_audio=True)
    assert len(notes) == 1
    assert "The judge is missing" in notes[0]
    assert {variant.score.judge_name for variant in config.sets().values()} == {None}


@pytest.mark.parametrize(
    ("conf", "corpus", "judge", "fetches"),
    [
        ("emg_uka/conf/joint.yaml", CorpusInfo(), "whisper", True),
        ("emg_uka/conf/bdpf.yaml", CorpusInfo(), "whisper", False),
        ("mandarin/conf/ssrnet_small.yaml", CorpusInfo(), "whisper", True),
        ("mandarin/conf/ssrnet_small.yaml", CorpusInfo(simulated=True, simulated_from_speech=True), "whisper", True),
        ("mandarin/conf/ssrnet_small.yaml", CorpusInfo(simulated=True), "syllables", False),
        pytest.param("demo/conf/joint.yaml", CorpusInfo(simulated=True), "moonshine", False, marks=needs_moonshine),
    ],
)
def test_whisper_judges_real_speech_and_is_fetched_only_for_that(monkeypatch, conf, corpus, judge, fetches):
    fetched = []
    monkeypatch.setattr("espemg.scoring.judge.hub_folder", lambda name, option: fetched.append(name))
    config, _ = with_settled_judges(load_config(ROOT / "egs" / conf), corpus, has_audio=True)
    assert {variant.score.judge for variant in config.sets().values()} == {judge}
    assert set(fetched) == ({"openai/whisper-small"} if fetches else set())


WHISPER_SIZES = {"layers": 1, "attention_heads": 1, "ffn_dim": 8}


def test_whisper_takes_weights_in_half_precision(tmp_path, speech):
    import transformers

    names = [*"ab", "<|endoftext|>", "<|startoftranscript|>", "<|notimestamps|>"]
    (tmp_path / "vocab.json").write_text(json.dumps({name: n for n, name in enumerate(names)}))
    (tmp_path / "merges.txt").write_text("#version: 0.2\n")
    tokenizer = transformers.WhisperTokenizer.from_pretrained(tmp_path)
    transformers.WhisperProcessor(transformers.WhisperFeatureExtractor(), tokenizer).save_pretrained(tmp_path)
    sizes = {f"{side}_{name}": size for side in ("encoder", "decoder") for name, size in WHISPER_SIZES.items()}
    tokens = {"pad_token_id": 2, "bos_token_id": 2, "eos_token_id": 2, "decoder_start_token_id": 3}
    config = transformers.WhisperConfig(vocab_size=len(names), d_model=8, **sizes, **tokens)
    model = transformers.WhisperForConditionalGeneration(config).half()
    model.generation_config.update(begin_suppress_tokens=None, suppress_tokens=[1, 2, 3, 4], max_new_tokens=3)
    model.generation_config._from_model_config = False
    model.save_pretrained(tmp_path)
    assert hear([speech], ScoreSettings("whisper", whisper_folder=str(tmp_path))) == ["aaa"]
