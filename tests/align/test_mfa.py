"""What espemg asks of the Montreal Forced Aligner, seen through a stand-in. test_real_mfa.py runs MFA itself."""

import json
import sys
import zipfile
from dataclasses import replace

import pytest
import yaml
from helpers import TINY_DNN, recipe, write_conf

from espemg.align import mfa, mfa_program
from espemg.align.base import AlignJob, AlignSettings
from espemg.align.mfa_config import SMALL_CORPUS_UTTERANCES, alignment_config, training_config
from espemg.align.mfa_phones import Respelling, model_phones
from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.data.datadir import read_data_dir
from espemg.formats.labels import Alignment, Span, read_alignments, write_textgrid
from espemg.formats.lexicon import read_lexicon
from espemg.jobs.meter import Meter
from espemg.recipe.config import load_config
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.stage2_alignments import reference_task

# It notes its call, and answers with the TextGrids that lie beside it.
STAND_IN = """
import json, pathlib, shutil, sys
here, (task, corpus, dictionary, model, *rest) = pathlib.Path(__file__).parent, sys.argv[1:]
sent = sorted(pathlib.Path(corpus).glob("*/*.wav"))
with (here / "calls").open("a") as calls:
    jobs = int(rest[rest.index("--num_jobs") + 1])
    print(json.dumps({"task": task, "model": model, "jobs": jobs, "sent": [wav.stem for wav in sent]}), file=calls)
output = pathlib.Path(rest[task == "train"])
output.mkdir()
for wav in sent:
    if (here / f"{wav.stem}.TextGrid").exists():
        shutil.copy(here / f"{wav.stem}.TextGrid", output)
if task == "train":
    pathlib.Path(model).write_text("a model")
"""


@pytest.fixture
def truth(corpus):
    return read_alignments(corpus / "labels")


@pytest.fixture
def stand_in(truth, tmp_path):
    for key, alignment in truth.items():
        write_textgrid(tmp_path / "bin" / f"{key}.TextGrid", alignment, 0)
    program = tmp_path / "bin/mfa"
    program.write_text(f"#!{sys.executable}\n{STAND_IN}")
    program.chmod(0o755)
    return program


@pytest.fixture
def job(corpus, stand_in, tmp_path):
    spoken = [u for u in read_data_dir(corpus / "train") if u.audio]
    lexicon, settings = read_lexicon(corpus / "lang" / "lexicon.txt"), AlignSettings(mfa_command=str(stand_in))
    return AlignJob(spoken[:6], spoken, lexicon, settings, tmp_path / "job")


def calls(stand_in):
    return [json.loads(line) for line in stand_in.with_name("calls").read_text().splitlines()]


def test_what_mfa_leaves_out_stays_unaligned(job, stand_in, truth):
    stand_in.with_name(f"{job.wanted[0].id}.TextGrid").unlink()
    settings = replace(job.settings, mfa_model="english_us_arpa")
    assert mfa.align(replace(job, settings=settings)) == {u.id: truth[u.id] for u in job.wanted[1:]}
    assert [call["task"] for call in calls(stand_in)] == ["align"]


def test_audio_outside_the_pool_is_never_trained_on(job, stand_in):
    assert mfa.align(replace(job, pool=job.pool[3:])).keys() == {u.id for u in job.wanted}
    assert [(call["task"], set(call["sent"])) for call in calls(stand_in)] == [
        ("train", {u.id for u in job.pool[3:]}),
        ("align", {u.id for u in job.pool[:3]}),
    ]


def test_one_speaker_in_one_session_fills_two_cores(job, stand_in):
    pool = [replace(u, speaker="s", session="s") for u in job.pool]
    mfa.align(replace(job, wanted=pool, pool=pool, threads=2))
    assert calls(stand_in)[0]["jobs"] == 2


def test_a_recipe_keeps_the_model_and_aligns_test_audio_with_it(corpus, stand_in, tmp_path):
    conf = write_conf(
        tmp_path / "c.yaml", {"system": "bdpf"}, align={"method": "mfa", "given": None, "mfa_command": "bin/mfa"}
    )
    said = recipe("demo", "--corpus", corpus, "--conf", conf, "--work-dir", tmp_path / "w", "--stop-stage", 2)
    assert "made from audio (mfa)" in said
    assert (tmp_path / "w/exp/c/ali/mfa_model.zip").read_text() == "a model"
    takes = [u for u in read_data_dir(tmp_path / "w/data/test") if u.audio]
    task = reference_task(Experiment.open(tmp_path / "w/exp/c"), takes)
    task.execute()
    assert read_alignments(task.folder).keys() == {u.id for u in takes}
    assert [call["task"] for call in calls(stand_in)] == ["train", "align"]
    assert calls(stand_in)[1]["model"] == str(next((tmp_path / "w/dump/align").glob("*/mfa/model.zip")))


def test_paths_start_at_the_configuration_and_names_stay_names(tmp_path):
    def loaded(**align):
        return load_config(write_conf(tmp_path / "c.yaml", TINY_DNN, align=align)).align

    assert loaded(mfa_model="models/my.zip").mfa_model == str(tmp_path / "models/my.zip")
    assert loaded(mfa_model="mandarin_mfa").mfa_model == "mandarin_mfa"
    assert loaded(mfa_command=["conda", "run", "mfa"]).mfa_command == ("conda", "run", "mfa")
    assert loaded(mfa_config={"rules_path": "r.yaml"}).mfa_config == {"rules_path": str(tmp_path / "r.yaml")}


def test_the_installers_copy_is_found_unless_path_has_one(stand_in, tmp_path, monkeypatch):
    monkeypatch.setattr(mfa_program, "INSTALLED_PROGRAMS", stand_in.parent)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert mfa_program.find_program(("mfa",)) == [str(stand_in)]
    (tmp_path / "mfa").symlink_to(stand_in)
    assert mfa_program.find_program(("mfa",)) == [str(tmp_path / "mfa")]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("no-such-mfa", "install_mfa.sh"),
        ("false", "failed with code 1"),
        ("true", r"no TextGrids.*mfa\.log"),
        (("sh", "-c", "echo ThirdpartyError: fstcompile; exit 1"), "fstcompile\nThis MFA lacks Kaldi or OpenFst"),
    ],
)
def test_failures_are_explained(job, command, message):
    with pytest.raises(EspemgError, match=message) as raised:
        mfa.align(replace(job, settings=AlignSettings(mfa_command=command, mfa_model="english_us_arpa")))
    assert "download" not in str(raised.value)


@pytest.mark.parametrize("settings", [{"mfa_model": "/no/such.zip"}, {"mfa_config": {"rules_path": "/no/such.yaml"}}])
def test_a_missing_file_is_named(job, settings):
    with pytest.raises(EspemgError, match="names /no/such"):
        mfa.align(replace(job, settings=replace(job.settings, **settings)))


def test_the_log_is_written_while_mfa_runs_and_a_cancelled_job_ends_it(job):
    script = "echo 'monophone - Iteration 1 of 20'; exec sleep 600"
    seen = []

    def cancel(fraction):
        seen.extend([progress.current_activity(), (job.folder / "mfa/mfa.log").read_text().splitlines()[-1]])
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), progress.listening(cancel):
        mfa.align(replace(job, settings=AlignSettings(mfa_command=("sh", "-c", script))))
    assert seen == ["MFA: monophone, iteration 1 of 20", "monophone - Iteration 1 of 20"]


def test_the_meter_names_the_stage(monkeypatch, capsys):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    Meter("Aligning audio").show(0.1, "MFA: features")
    assert "Aligning audio: 10% (MFA: features)" in capsys.readouterr().out


def test_the_users_keys_go_over_ours(tmp_path):
    keys = {"beam": 7, "topology_path": None, "training": [{"monophone": {"num_iterations": 12}}, "triphone"]}
    config = training_config(keys, 100, {"a1", "a2", "m"}, tmp_path)
    assert config["training"] == [{"monophone": {"num_iterations": 12}}, {"triphone": {}}]
    assert (config["beam"], config["punctuation"], "topology_path" in config) == (7, [], False)
    assert yaml.safe_load((tmp_path / "phone_groups.yaml").read_text()) == [["a1", "a2"], ["m"]]
    assert (alignment_config(keys)["beam"], "training" in alignment_config(keys)) == (7, False)


def test_numbers_that_yaml_reads_as_text_reach_mfa_as_numbers(tmp_path):
    keys = yaml.safe_load("{dither: 1e-4, beam: '100', training: [{monophone: {num_iterations: '12'}}]}")
    config = training_config(keys, 100, {"a"}, tmp_path)
    assert (config["dither"], config["beam"], config["training"]) == (
        1e-4,
        100,
        [{"monophone": {"num_iterations": 12}}],
    )


def test_a_large_corpus_gets_mfas_own_schedule(tmp_path):
    assert "training" in training_config({}, SMALL_CORPUS_UTTERANCES, {"a"}, tmp_path)
    assert "training" not in training_config({}, SMALL_CORPUS_UTTERANCES + 1, {"a"}, tmp_path)


@pytest.mark.parametrize(
    "schedule", ["monophone", ["mono"], ["triphone"], [{"monophone": 20}], [{"monophone": {"num_iterations": "x"}}]]
)
def test_a_bad_schedule_is_refused(schedule, tmp_path):
    with pytest.raises(EspemgError, match=r"align\.mfa_config\.training"):
        training_config({"training": schedule}, 100, {"a"}, tmp_path)


def test_mfa_gets_stress_digits_and_its_phones_come_back_without(tmp_path):
    lexicon = {"BOTTLE": [("B", "AA", "T", "XL")], "UP": [("AH", "P")]}
    spelling = Respelling(lexicon, model_phones("english_us_arpa"), "english_us_arpa")
    assert spelling.lexicon == {"BOTTLE": [("B", "AA1", "T", "AH0", "L")], "UP": [("AH1", "P"), ("AH0", "P")]}
    theirs = tuple(Span(n, n + 1, phone) for n, phone in enumerate(spelling.lexicon["BOTTLE"][0]))
    assert spelling.undo(Alignment((Span(0, 5, "BOTTLE"),), theirs)).phones[1:] == (
        (1, 2, "AA"),
        (2, 3, "T"),
        (3, 5, "XL"),
    )
    with zipfile.ZipFile(tmp_path / "m.zip", "w") as archive:
        archive.writestr("m/meta.json", json.dumps({"phones": ["B", "T", "P", "ɑ"]}))
    with pytest.raises(EspemgError, match="lacks the lexicon's phones AA, AH, XL"):
        Respelling(lexicon, model_phones(str(tmp_path / "m.zip")), "m")


def test_a_tone_that_the_model_lacks_borrows_another():
    assert Respelling({"MA5": [("m", "a5")]}, {"m", "a1", "a3", "ai5"}, "m").lexicon == {"MA5": [("m", "a1")]}
