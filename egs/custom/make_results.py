"""Runs the default recipe on three labs' recordings, and writes RESULTS.md beside this file.

Usage: python egs/custom/make_results.py DATA WORK_DIR
DATA holds other_labs/ and formats/commands/, as CONTRIBUTING.md describes them. Finished runs in WORK_DIR are kept.
"""

import csv
import json
import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

import espemg
from espemg.core.files import write_file
from espemg.core.provenance import running_code
from espemg.core.settings import merge
from espemg.data.datadir import read_data_dir
from espemg.data.own.importing import read_takes
from espemg.formats.yaml_file import format_yaml, read_yaml
from espemg.inference.learning import PhraseTake, learn_phrases
from espemg.inference.model import Model
from espemg.jobs.stamps import Stamp
from espemg.recipe.packing import pack
from espemg.reports.document import Block, Heading, Table, Text, markdown
from espemg.scoring.results import ALL, Row, read_results

HERE = Path(__file__).parent
SESSIONS = (3, 4, 5, 6, 7, 8, 9, 10, 14)
DESIGN_SESSIONS = (3, 5, 7, 8, 10)
NETWORK_SESSION = 7
CYTON = ["--pattern", "{text}.csv", "--rate", "250", "--markers"]


class Take(NamedTuple):
    path: Path
    session: int
    word: str
    number: int


class Run(NamedTuple):
    experiment: Path
    seconds: float  # of the run that made it

    def row(self, metric: str, mode: str = "silent", system: str = "joint") -> Row:
        wanted = (system, "test", ALL, mode, metric)
        rows = read_results(self.experiment / "results.json")
        return next(row for row in rows if (row.system, row.set, row.session, row.mode, row.metric) == wanted)

    @property
    def system(self) -> str:
        config = read_yaml(self.experiment / "chosen.yaml")
        return " + ".join([config["system"], *(config.get("partners") or {})])

    def model(self) -> Model:
        return pack(self.experiment, "test", None)


def run_recipe(work_dir: Path, *flags: object) -> Run:
    timing = work_dir / "seconds.json"
    if not timing.exists():
        started = time.monotonic()
        subprocess.run([HERE / "run.sh", "--work-dir", work_dir, *map(str, flags)], check=True)
        write_file(timing, json.dumps(time.monotonic() - started))
    return Run(work_dir / "exp" / "joint", json.loads(timing.read_text()))


def run_words14(takes: Sequence[Take], work_dir: Path, is_test: Callable[[Take], bool], *flags: object) -> Run:
    table = work_dir.with_suffix(".csv")
    if not table.exists():
        with table.open("w", newline="") as handle:
            rows = [(t.path, t.word, f"sess{t.session}", "test" if is_test(t) else "train") for t in takes]
            csv.writer(handle).writerows([("emg", "text", "session", "split"), *rows])
    return run_recipe(work_dir, "--corpus", table, *flags)


def percent(outcomes: Iterable[bool]) -> float:
    return 100 * mean(map(float, outcomes))


def words14_takes(folder: Path) -> list[Take]:
    takes = []
    for path in folder.glob("*.wav"):
        session, word, number = path.stem.removeprefix("sess").split("_")
        takes.append(Take(path.resolve(), int(session), word, int(number)))
    return sorted(takes, key=lambda take: take[1:])


def left_out_session(takes: Sequence[Take], session: int, work_dir: Path) -> dict[str, float]:
    run = run_words14(takes, work_dir / f"without_{session}", lambda take: take.session == session)
    model, tested = run.model(), [take for take in takes if take.session == session]
    return {
        "Takes": len(tested),
        "Wrong (%)": run.row("wer").value,
        "Packed, wrong (%)": percent(model.transcribe(take.path) != take.word.upper() for take in tested),
        "Seconds": run.seconds,
    }


def two_takes(takes: Sequence[Take], session: int, work_dir: Path) -> dict[str, float]:
    alone = [take for take in takes if take.session == session]
    run = run_words14(alone, work_dir / f"two_takes_{session}", lambda take: take.number >= 2)
    return {"Two takes, right (%)": run.row("accuracy").value}


def unlisted_words(takes: Sequence[Take], session: int, unlisted: set[str], work_dir: Path) -> dict[str, float]:
    """The model has met neither the session nor the unlisted words."""
    listed = [take for take in takes if take.word not in unlisted]
    run = run_words14(listed, work_dir / f"ten_words_{session}", lambda take: take.session == session)
    model = run.model().with_language(phrases=sorted({take.word for take in listed}))
    heard = [(t.word in unlisted, model.recognise(t.path)) for t in takes if t.session == session]
    confidences = [(is_unlisted, result.n_best[0].confidence) for is_unlisted, result in heard]
    threshold = np.quantile([value for is_unlisted, value in confidences if not is_unlisted], 0.1, method="lower")
    return {
        "Listed, accepted (%)": percent(not result.declined for is_unlisted, result in heard if not is_unlisted),
        "Unlisted, declined (%)": percent(result.declined for is_unlisted, result in heard if is_unlisted),
        "Declined at 90 (%)": percent(value < threshold for is_unlisted, value in confidences if is_unlisted),
    }


def table_by_session(figures: dict[int, dict[str, float]]) -> Table:
    columns = list(next(iter(figures.values())))
    groups = {str(session): [session] for session in figures}
    groups["mean of all"] = list(figures)
    groups["mean of those that did not inform the design"] = [n for n in figures if n not in DESIGN_SESSIONS]
    rows = []
    for name, sessions in groups.items():
        values = [mean(figures[session][column] for session in sessions) for column in columns]
        cells = (
            f"{value:.1f}" if "%" in column else f"{value:.0f}" for column, value in zip(columns, values, strict=True)
        )
        rows.append([name, *cells])
    return Table(["Session", *columns], rows)


def words14_blocks(folder: Path, work_dir: Path) -> list[Block]:
    takes = words14_takes(folder)
    words, rng = sorted({take.word for take in takes}), np.random.default_rng(0)
    new_session = {n: left_out_session(takes, n, work_dir) | two_takes(takes, n, work_dir) for n in SESSIONS}
    declining = {n: unlisted_words(takes, n, set(rng.choice(words, 4, replace=False)), work_dir) for n in SESSIONS}
    return [
        Heading("Fourteen words on a new session"),
        Text(
            "783 mouthed takes in nine sessions, six channels at 1 kHz, from saikoukunt/silent-speech-kaldi. "
            "Each session in turn is the test, and the other eight are the training data; guessing gets 93% wrong. The "
            "packed model is given one file at a time. The seconds run from the raw files to the report. In the last "
            "column, the first two takes of each word of that session are all the training data, and its other takes "
            "are the test."
        ),
        table_by_session(new_session),
        Heading("Declining words that are not on the list"),
        Text(
            "For each session, four words are drawn at random and left out of training, as is that session. The "
            "packed model gets the other ten with --phrases. The first two columns are at the shipped threshold. The "
            "last is at the confidence that accepts 90% of that session's listed takes."
        ),
        table_by_session(declining),
    ]


def network_blocks(folder: Path, work_dir: Path) -> list[Block]:
    """One thing changes from each row to the next."""
    takes = words14_takes(folder)
    run = run_words14(takes, work_dir / f"without_{NETWORK_SESSION}", lambda take: take.session == NETWORK_SESSION)
    pieces = {"include": "joint.yaml", "language": {"use_lexicon": False}, "protocol": {"evaluate": "dev"}}
    small = merge(pieces, {"model": {"filters": 48, "width": 64, "blocks": 3, "batch_frames": 800}})
    last_epoch = merge(small, {"model": {"trainer": {"keep": "last", "patience": 30}}})
    whole_words = merge(last_epoch, {"model": {"whole_words": {}, "context_weight": 0, "realign_from": 1}})
    configurations = {
        "conf/joint.yaml: CTC on pieces of words, 30 epochs, and the one with the least loss": pieces,
        "a network of half the width": small,
        "the last epoch": last_epoch,
        "the states of whole-word HMMs as labels": whole_words,
        "5 epochs": merge(whole_words, {"model": {"trainer": {"epochs": 5}}}),
    }
    rows = []
    for number, (name, values) in enumerate(configurations.items()):
        tag, work = f"network_{number}", run.experiment.parents[1]
        if not (work / "exp" / tag / "results.json").exists():
            write_file(work / f"{tag}.yaml", format_yaml(values))
            subprocess.run([HERE / "run.sh", "--work-dir", work, "--conf", work / f"{tag}.yaml"], check=True)
        row = Run(work / "exp" / tag, 0).row("wer", system=tag)
        rows.append([name, f"{row.value:.1f} [{row.low:.1f}, {row.high:.1f}]"])
    return [
        Heading("What the network needs"),
        Text(
            f"The joint network alone, on the {row.n} development takes of the run without session {NETWORK_SESSION}, "
            "which are of sessions that it was not trained on. Each row changes the one above."
        ),
        Table(["Network", "Wrong (%)"], rows),
    ]


def among_all_sentences(run: Run) -> str:
    splits = {name: read_data_dir(run.experiment.parents[1] / "data" / name) for name in ("train", "dev", "test")}
    sentences = sorted({u.text for part in splits.values() for u in part})
    model = run.model().with_language(phrases=sentences, threshold=0)
    right = sum(model.transcribe(u.load_emg()) == u.text for u in splits["test"])
    tested = len(splits["test"])
    return f"Among all {len(sentences)} sentences, the packed model picks the right one for {right} of {tested} takes."


def other_blocks(data: Path, work_dir: Path) -> list[Block]:
    cyton = data / "other_labs" / "cyton34"
    runs = {
        "cyton34/words": run_recipe(work_dir / "cyton_words", "--corpus", cyton / "words", *CYTON, "9:1-2"),
        "cyton34/sentences": run_recipe(work_dir / "cyton_sentences", "--corpus", cyton / "sentences", *CYTON, "9"),
        "commands": run_recipe(work_dir / "commands", "--corpus", data / "formats" / "commands"),
    }
    rows, warned = [], []
    for name, run in runs.items():
        for mode in ("audible", "silent") if name == "commands" else ("silent",):
            row, floor = run.row("wer", mode), run.row("wer", mode, "commonest_word")
            wer = f"{row.value:.1f} [{row.low:.1f}, {row.high:.1f}]"
            rows.append([name, mode, run.system, wer, f"{floor.value:.1f}", str(row.n), f"{run.seconds:.0f}"])
        warned += [Text(f"The run on {name} warns: {caution}") for caution in run.model().setup.cautions[:1]]
    return [
        Heading("Other amplifiers"),
        Text(
            "cyton34 has eight monopolar channels of an OpenBCI Cyton at 250 Hz, from "
            "DarshanJain295/Silent-Speech-recognition-dataset: 22 words, whose latest fifth of takes is the test, "
            "and 23 sentences, of which two are. commands has six classes on two channels, overt and mouthed, from "
            "CarlKho-Minerva/Somach_sEMG-Silent-Speech (CC BY 4.0). Brackets hold 95% intervals."
        ),
        Table(["Corpus", "Mode", "Chosen", "WER (%)", "Floor", "Takes", "Seconds"], rows, 3),
        Text(
            f"The test of cyton34/sentences is of sentences that were not trained on. "
            f"{among_all_sentences(runs['cyton34/sentences'])}"
        ),
        *warned,
    ]


def learning_blocks(data: Path) -> list[Block]:
    flags = {"pattern": "{text}.csv", "rate": "250", "markers": "9"}
    read = read_takes(data / "other_labs" / "cyton34" / "sentences", flags)[0]
    texts = sorted({str(entry.text) for entry, _ in read})[:20]
    takes = []
    for text in texts:
        takes += [PhraseTake(entry.name, text, emg, "1") for entry, emg in read if entry.text == text][:3]
    started = time.monotonic()
    learnt = learn_phrases(takes)
    seconds, right = time.monotonic() - started, sum(take.said == take.recognised for take in learnt.held_back)
    return [
        Heading("Learning phrases"),
        Text(
            f"The live page and espemg learn took {seconds:.1f} s to learn {len(texts)} of the Cyton sentences from "
            f"{len(takes)} takes ({sum(take.emg.seconds for take in takes):.0f} s of EMG), with the rounds that hold "
            f"takes back. Of those takes, {right} of {len(learnt.held_back)} were right. These sentences are "
            "mouthed fast, and many differ in one word."
        ),
    ]


def main(data: Path, work_dir: Path) -> None:
    work_dir.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", espemg.EspemgWarning)
    others = other_blocks(data, work_dir)
    code = Stamp.read(work_dir / "commands" / "data").made_by  # type: ignore[union-attr]
    blocks = [
        Text(
            f"Made by make_results.py on {os.cpu_count()} cores ({platform.machine()}). The models were trained by "
            f"{code}, with one seed, and packed by {running_code()}. All but those of the table on the network come "
            "from run.sh with no --conf."
        ),
        Text(
            "The design was settled by trials on a part of these recordings: the sessions "
            f"{', '.join(map(str, DESIGN_SESSIONS))} of the fourteen words, the Cyton words without their last four "
            "takes, the first three takes of each Cyton sentence, and the commands without their test. Figures of "
            "those five sessions may therefore be optimistic. The threshold for declining was set on the same five, "
            "after a looser one had been run on all nine."
        ),
        *words14_blocks(data / "other_labs" / "words14", work_dir),
        *others,
        *network_blocks(data / "other_labs" / "words14", work_dir),
        *learning_blocks(data),
    ]
    write_file(HERE / "RESULTS.md", markdown("Results on other labs' recordings", blocks))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
