"""egs/custom without --conf: it compares the systems that suit the data, and says when a result means little."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml
from helpers import espemg, recipe, results, snapshot
from phrase_takes import MONTAGE, RATE, WORDS, take, write_table

import espemg as library
from espemg.data.datadir import read_data_dir
from espemg.formats.signals import Signal
from espemg.recipe.candidates import Candidate, Survey, further_candidates, quick_candidates
from espemg.recipe.choosing import Outcome, choose
from espemg.recipe.config import checked_config, read_values

JOINT = read_values(Path(__file__).parents[2] / "egs/custom/conf/joint.yaml")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Three sessions of four words. The last session is the test."""
    folder, rng, rows = tmp_path_factory.mktemp("a lab"), np.random.default_rng(0), []
    for session in ("mon", "tue", "wed"):
        electrodes, split = MONTAGE.moved(rng), "test" if session == "wed" else "train"
        rows += [{"emg": take(w, rng, electrodes)[0], "text": w, "session": session, "split": split} for w in WORDS * 3]
    return folder / "w", recipe("custom", "--corpus", write_table(folder / "takes", rows), "--work-dir", folder / "w")


def test_it_compares_on_a_new_session_and_reports_confusions_and_takes(finished):
    work, said = finished
    assert {u.session for u in read_data_dir(work / "data/dev")} == {"tue"}
    assert "WATER W AO T ER" in (work / "data/lang/lexicon.txt").read_text().replace("\t", " ")
    assert "Development WER (%)" in said
    assert "Warning" not in said
    assert results(work / "exp/joint")["joint", "test", "all", "silent", "accuracy"] == 100
    report = (work / "exp/joint/RESULTS.md").read_text()
    assert "## Confusions" in report
    assert "| Takes of each command | 1 | 2 | 4 | 6 |" in report
    for text in (work / "exp/joint/candidates").glob("*/decode/test/text"):
        assert "wed" not in text.read_text()


def test_the_packed_model_gives_the_recipes_text_and_declines_only_with_a_list(finished, tmp_path):
    work = finished[0]
    espemg("pack", work / "exp/joint", "-o", tmp_path / "model")
    assert (
        espemg("transcribe", tmp_path / "model", work / "data/test")
        == (work / "exp/joint/decode/test/text").read_text()
    )
    model, other = library.load(tmp_path / "model"), take("good night to you", np.random.default_rng(0))[0]
    assert model.transcribe(other).lower() in WORDS
    assert model.with_language(phrases=WORDS).recognise(other).declined


def test_a_second_run_has_nothing_to_do_and_an_edited_choice_is_kept_and_runs(finished, tmp_path):
    work = shutil.copytree(finished[0], tmp_path / "moved", symlinks=True)
    chosen, before = work / "exp/joint/chosen.yaml", snapshot(work / "exp/joint/models")
    chosen.write_text(chosen.read_text().replace("unit: phrase", "unit: phrase, state_ms: 50"))
    said = recipe("custom", "--work-dir", work)
    assert (said.count("nothing to do"), "done in" in said, "holds your edits" in said) == (7, False, True)
    assert snapshot(work / "exp/joint/models") == before
    recipe("custom", "--work-dir", work, "--conf", chosen, "--stop-stage", 4)
    assert yaml.safe_load((work / "exp/chosen/config.yaml").read_text())["model"]["state_ms"] == 50


def test_a_work_dir_that_a_configuration_made_goes_on_with_it(finished, tmp_path):
    options = ["--corpus", finished[0].parent / "takes/takes.csv", "--work-dir", tmp_path, "--stop-stage", 1]
    recipe("custom", *options, "--conf", "conf/joint.yaml")
    assert {u.session for u in read_data_dir(tmp_path / "data/dev")} == {"mon", "tue"}
    assert not (tmp_path / "data/lang/lexicon.txt").exists()
    said = recipe("custom", *options)
    assert (said.count("nothing to do"), "Choosing" in said) == (2, False)


def test_noise_is_called_close_to_chance_everywhere(tmp_path):
    rng = np.random.default_rng(0)
    rows = [{"emg": Signal(rng.normal(size=(250, 2)), 250), "text": text} for text in ["はい", "いいえ", "水"] * 5]
    said = recipe("custom", "--corpus", write_table(tmp_path / "takes", rows), "--work-dir", tmp_path / "w")
    assert "close to chance" in said.splitlines()[-2]
    assert "each command has only 4 training take(s); a test of 3 take(s) can show little" in said.splitlines()[-1]
    assert "close to chance" in (tmp_path / "w/exp/joint/RESULTS.md").read_text().splitlines()[2]
    espemg("pack", tmp_path / "w/exp/joint", "-o", tmp_path / "model")
    assert "close to chance" in espemg("info", tmp_path / "model")
    assert "close to chance" in espemg("transcribe", tmp_path / "model", tmp_path / "takes/000.npy")


@pytest.mark.long
def test_words_with_audio_get_the_network_on_whole_words_and_keep_their_speech(tmp_path):
    rng, rows = np.random.default_rng(0), []
    (tmp_path / "takes").mkdir()
    for number, word in enumerate(WORDS * 5):
        emg, speech = take(word, rng, silent=False)
        soundfile.write(tmp_path / f"takes/{number}.wav", speech.samples, int(speech.rate))
        rows.append({"emg": emg, "audio": f"{number}.wav", "text": word})
    espemg("new-recipe", tmp_path / "r", "--from", "custom")
    small = {
        "filters": 24,
        "width": 48,
        "blocks": 2,
        "speech_blocks": 1,
    }
    (tmp_path / "r/conf/joint.yaml").write_text(yaml.safe_dump(JOINT | {"model": small, "score": {"judge": "none"}}))
    said = recipe(tmp_path / "r", "--corpus", write_table(tmp_path / "takes", rows))
    assert [line.split()[1] for line in said.splitlines() if line.startswith("  joint ")] == ["0.0"]
    assert results(tmp_path / "r/exp/joint")["joint", "test", "all", "audible", "accuracy"] == 100
    assert len(list((tmp_path / "r/exp/joint/decode/test_guided/wav").iterdir())) == 4
    espemg("pack", tmp_path / "r/exp/joint", "-o", tmp_path / "model")
    model = library.load(tmp_path / "model")
    assert model.convert(take("help", rng, silent=False)[0], guided=True).samples.std() > 0.005
    assert model.say("Water, please.").seconds > 0.3
    with pytest.raises(library.EspemgError, match="not trained on"):
        model.say("Good night.")
    adapted = model.adapt([take(word, rng)[0] for word in WORDS], WORDS)
    assert adapted.transcribe(take("morning", rng)[0]) == "MORNING"


def test_whole_words_decode_sentences_that_were_never_recorded(tmp_path):
    rng = np.random.default_rng(0)
    sentences = [f"{a} {b} {c}" for a in WORDS for b in WORDS for c in WORDS if a != b != c]
    table = write_table(tmp_path / "takes", [{"emg": take(text, rng)[0], "text": text} for text in sentences])
    said = recipe("custom", "--corpus", table, "--work-dir", tmp_path / "w")
    assert "Chose whole_word " in said
    assert results(tmp_path / "w/exp/joint")["joint", "test", "all", "silent", "wer"] < 10


def survey(**changes):
    usual = {"takes": 400, "minutes": 20, "sessions": 1, "rates": (RATE,), "texts": 20, "known_words": 1}
    return Survey(**(usual | {"is_closed_set": False, "has_audio": False, "has_lexicon": True} | changes))


@pytest.mark.parametrize(
    ("changes", "further"),
    [
        ({"is_closed_set": True}, ["whole_word_and_joint", "joint"]),
        ({"is_closed_set": True, "takes": 60}, []),
        ({"known_words": 0.4}, ["joint_and_bdpf", "joint", "bdpf"]),
        ({"minutes": 2, "rates": (250, 2048)}, ["bdpf"]),
        ({"has_audio": True, "minutes": 2}, ["joint_and_bdpf", "joint"]),
        ({"has_lexicon": False, "known_words": 0.4, "minutes": 2}, ["joint"]),
    ],
)
def test_the_candidates_suit_the_corpus_and_are_valid(changes, further):
    corpus = survey(**changes)
    quick = quick_candidates(corpus, JOINT)
    assert bool(quick) == (corpus.known_words == 1 and not corpus.has_audio)
    candidates = further_candidates(corpus, JOINT, quick[0] if quick else None)
    assert [candidate.name for candidate in candidates] == further
    for candidate in quick + candidates:
        emg = checked_config(candidate.values, candidate.name).emg.at(max(corpus.rates))
        assert emg.rate <= 1000
        assert max(emg.band_edges_hz, default=0) < min(emg.rate, *corpus.rates) / 2


def test_a_near_tie_goes_to_the_preferred_candidate_and_a_clear_gap_does_not():
    def outcome(name, wrong):
        return Outcome(Candidate(name, {}), {str(n): float(n in wrong) for n in range(50)}, 50)

    assert choose([outcome("preferred", {1, 2, 3}), outcome("other", {4, 5})]).candidate.name == "preferred"
    assert choose([outcome("preferred", {1, 2, 3, 4, 5}), outcome("other", {4, 5})]).candidate.name == "other"


@pytest.mark.long
def test_fourteen_real_words_on_a_session_that_was_left_out(real_data, tmp_path):
    files = sorted((real_data / "other_labs/words14").glob("*.wav"))
    rows = [f"{path},{'test' if path.name.startswith('sess8_') else 'train'}\n" for path in files]
    (tmp_path / "takes.csv").write_text("emg,split\n" + "".join(rows))
    pattern = ["--pattern", "{session}_{text}_{take}.wav"]
    recipe("custom", "--corpus", tmp_path / "takes.csv", *pattern, "--work-dir", tmp_path / "w")
    assert results(tmp_path / "w/exp/joint")["joint", "test", "all", "silent", "wer"] < 8
