import numpy as np
import pytest
from helpers import ROOT, write_conf

from espemg.asr.settings import SearchSettings
from espemg.core.errors import EspemgError
from espemg.core.settings import to_plain_data
from espemg.data.corpus import SPLITS
from espemg.data.datadir import Utterance
from espemg.decoding.batch_text import best_point
from espemg.jobs.tasks import Task
from espemg.recipe.config import Protocol, load_config, parse_config
from espemg.recipe.folds import make_folds

SHIPPED = [path for path in sorted(ROOT.glob("egs/*/conf/*.yaml")) if path.stem not in ("corpus", "parallel")]


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_shipped_configurations_load_and_resolve_to_themselves(path):
    needs_checkpoint = path.stem == "joint_vocoders"
    config = load_config(path, overrides=["vocoder.adapt_steps=0"] if needs_checkpoint else [])
    assert config.description
    assert parse_config(to_plain_data(config)) == config


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system": "dmm"}, "Did you mean '[dg][nm][nm]'"),
        ({"model": {"trainer": {"epoch": 3}}}, "unknown key 'model.trainer.epoch'. Did you mean 'epochs'"),
        ({"variants": {"v": {"emg": {"frames_ms": 3}}}}, "variant 'v': unknown key 'emg.frames_ms'"),
        ({"variants": {"v": {"acoustic": {}}}}, "'variants.v' must be a section with keys among"),
        ({"comparisons": {"c": {"better": "test_x"}}}, "names no set"),
        ({"language": {"lexicon": "absent.txt"}}, "absent.txt, which does not exist"),
        ({"include": "c.yaml"}, "includes itself"),
    ],
)
def test_mistakes_name_the_file_and_the_key(tmp_path, changes, message):
    with pytest.raises(EspemgError, match=f"c.yaml.*{message}"):
        load_config(write_conf(tmp_path / "c.yaml", {"system": "dnn"}, **changes))


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [
        (Protocol("session"), {"a1": "a1", "a2": "a2", "b1": "b1"}),
        (Protocol("pooled"), {"pooled": "a1 a2 b1"}),
        (Protocol("leave_session_out"), {"a1": "a2", "a2": "a1"}),
        (Protocol("leave_speaker_out"), {"a": "b1", "b": "a1 a2"}),
        (Protocol("hold_out", held_out=("a2", "b1")), {"a2_audible": "a1", "b1_audible": "a1"}),
        (Protocol("session", session_modes=("silent",)), {"a1": "a1"}),
        (Protocol("session_mode", test_modes=("silent",)), {"a1_silent": "a1"}),
    ],
)
def test_folds(protocol, expected):
    takes = [("a1", "audible"), ("a1", "silent"), ("a2", "audible"), ("b1", "audible")]
    data = {s: [Utterance(s, name[0], name, mode, "T", "") for name, mode in takes] for s in ("train", "dev", "test")}
    folds = make_folds(data, protocol)
    assert {fold.name: " ".join(sorted({u.session for u in fold.train + fold.dev})) for fold in folds} == expected
    assert {u.id for fold in folds for u in fold.train + fold.dev + fold.tune + fold.spare} == {"train", "dev"}


def test_a_task_is_redone_when_inputs_or_outputs_change_and_resumes_only_the_same_work(tmp_path):
    planned = []

    def work(folder):
        planned.append((folder / "checkpoint").exists())
        (folder / "checkpoint").touch()
        if len(planned) in (1, 2):
            raise KeyboardInterrupt
        (folder / "out").write_text("result")

    def task(setting):
        return Task("t", tmp_path / "t", {"setting": setting}, work)

    for setting in (1, 2):
        with pytest.raises(KeyboardInterrupt):
            task(setting).execute()
    assert not task(2).is_done()
    task(2).execute()
    task(2).execute()
    assert planned == [False, False, True]
    assert task(2).is_done()
    assert not task(3).is_done()
    (tmp_path / "t" / "out").write_text("tampered")
    assert not task(2).is_done()


def test_weights_come_from_a_good_region_or_stay_at_their_defaults():
    settings = SearchSettings(lm_weight=3, lm_weights=(1, 2, 3, 4, 5, 6, 7), word_penalties=(0,))
    assert best_point(np.array([30.0, 9, 30, 12, 10, 12, 20]), settings) == 4
    assert best_point(np.zeros(7), settings) == 2


def test_a_left_out_session_is_tuned_on_and_a_speaker_can_be_held_out():
    data = {s: [Utterance(s, name[0], name, "silent", "T", "") for name in ("a1", "a2", "b1")] for s in SPLITS}
    for protocol in (Protocol("leave_session_out"), Protocol("hold_out", held_out=("a",))):
        folds = make_folds(data, protocol)
        assert [[(u.id, u.session) for u in fold.tune] for fold in folds] == [[("dev", "a1")], [("dev", "a2")]]
    assert {u.session for u in folds[0].train + folds[0].dev} == {"b1"}


def test_a_weight_at_the_edge_or_far_off_is_searched_again():
    settings = SearchSettings()
    assert [weight for weight in settings.lm_weights if settings.suits(weight)] == [9, 11, 13]
    moved = settings.moved_to(22, -10)
    assert (moved.lm_weight, moved.beam, moved.word_penalties[0]) == (22, 2 * settings.beam, -25)
    assert min(moved.lm_weights) < 22 < max(moved.lm_weights)


def test_a_piper_voices_file_is_found_from_its_configuration_and_a_name_stays(tmp_path, monkeypatch):
    monkeypatch.setattr("espemg.vocoders.piper.voice_file", lambda voice: None)
    (tmp_path / "mine.onnx").touch()
    for given, meant in (("mine.onnx", str(tmp_path / "mine.onnx")), ("en_US-john-medium", "en_US-john-medium")):
        values = {"system": "joint", "vocoder": {"piper_voice": given}, "score": {"judge": "none"}}
        assert load_config(write_conf(tmp_path / "c.yaml", values)).vocoder.piper_voice == meant
