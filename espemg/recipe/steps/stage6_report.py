"""Stage 6 ends with results.json, RESULTS.md and report.html."""

import platform
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

from espemg.core.errors import list_briefly
from espemg.core.files import digest, read_json, write_file, write_json
from espemg.core.provenance import Code, running_code
from espemg.core.settings import to_plain_data
from espemg.data.corpus import WRITTEN_TEXT
from espemg.formats.lexicon import Lexicon
from espemg.formats.table import write_table
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps import stage2_alignments
from espemg.recipe.steps.stage1_features import folders
from espemg.recipe.steps.stage1_signal_checks import all_problems, audible_takes, usable
from espemg.recipe.steps.stage3_models import models
from espemg.recipe.steps.stage3_training import user_system_code
from espemg.recipe.steps.stage4_emg import emg_prediction_tasks
from espemg.recipe.steps.stage4_language_models import is_closed_set, known_words, stored_language, text_sets
from espemg.recipe.steps.stage4_text import chosen_weights, text_tasks
from espemg.recipe.steps.stage5_waveforms import decoded_wavs, waveforms
from espemg.recipe.steps.stage6_cautions import cautions
from espemg.recipe.steps.stage6_scores import records, references, score_tasks, text_records
from espemg.recipe.steps.stage6_takes_needed import takes_needed
from espemg.recipe.steps.stage6_warp_scores import warp_tasks
from espemg.reports import experiment as report
from espemg.reports.findings import Findings, FoldModel, SweptSets, TakesPoint, TestSet
from espemg.reports.tables import Published, read_published
from espemg.scoring.results import MAIN_SET, Row, pool, read_results, write_results
from espemg.systems.store import MODEL

FILES = ("results.json", "RESULTS.md", "report.html")

_LIBRARIES = ("numpy", "scipy", "numba", "torch")


def report_tasks(exp: Experiment, code_used: Callable[[], dict[Code, list[int]]]) -> list[Task]:
    """`code_used` tells which stages each version of the code has a part in."""
    data = [exp.signature(part) for part in exp.listed.values()]
    inputs = {
        "tag": exp.options.tag,
        "config": digest(to_plain_data(exp.config)),
        "scores": digest([task.key for task in score_tasks(exp) + text_tasks(exp)]),
        "data": exp.identities.of(digest([part.content for part in data]), lambda: digest([p.by_time() for p in data])),
        "published": exp.identify(published_path(exp)),
    }
    if any(config.score.reference == "written" for config in exp.sets.values()):
        inputs["written"] = exp.checksum(exp.data_dir / WRITTEN_TEXT)
    files = [exp.folder / name for name in FILES]
    return [Task("report", exp.work / "report", inputs, partial(_write, exp, code_used), elsewhere=files)]


def summary(exp: Experiment) -> str:
    lines = [(exp.work / "report" / "summary.txt").read_text("utf-8")]
    lines += [f"Audio:  {exp.folder / 'decode' / MAIN_SET / 'wav'}"] if waveforms(exp) else []
    lines += [f"Text:   {exp.folder / 'decode' / MAIN_SET / 'text'}"] if text_sets(exp) else []
    lines += [f"EMG:    {folder}"] if (folder := exp.folder / "decode" / MAIN_SET / "emg").exists() else []
    return "\n".join([*lines, f"Report: {exp.folder / 'report.html'}"])


def cautions_of(exp: Experiment) -> list[str]:
    """From results.json or, before stage 6 has written that, from the recognised text alone."""
    if (exp.folder / "results.json").exists():
        return cautions(exp, read_results(exp.folder / "results.json"))
    return cautions(exp, pool(text_records(exp), exp.corpus.simulated, {}))


def list_skipped(exp: Experiment, with_alignment: bool) -> list[str]:
    """Write the list of training utterances that are left out, and say how many there are."""
    write_table(exp.folder / "skipped", _skipped(exp, with_alignment))
    return _skipped_notes(exp, with_alignment)


def published_path(exp: Experiment) -> Path:
    return exp.options.recipe / "local" / "published.yaml"


def name_stages(numbers: Sequence[int]) -> str:
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"Stages {numbers[0]} to {numbers[-1]}"
    return f"{'Stages' if len(numbers) > 1 else 'Stage'} {', '.join(map(str, numbers))}"


def findings(exp: Experiment, notes: Sequence[str] = ()) -> Findings:
    """Of an experiment whose results.json is written."""
    rows, main = read_results(exp.folder / "results.json"), references(exp, MAIN_SET)
    run = read_json(exp.work / "report" / "run.json")
    published, source = _published_figures(exp, rows)
    return Findings(
        tag=exp.options.tag,
        system=exp.config.system,
        corpus=exp.corpus,
        emg=exp.config.emg,
        judge=exp.config.score.judge_name,
        vocoder=exp.config.vocoder.name_for(exp.config.acoustic),
        sets={name: _test_set(exp, name) for name in exp.sets},
        sweeps=[
            SweptSets(
                s.name,
                s.keys,
                s.metric,
                {f"{MAIN_SET}_{name}": values for name, values in s.points.items()},
                s.by_session,
            )
            for s in exp.config.parsed_sweeps()
        ],
        claims=exp.config.claims(),
        records=records(exp),
        rows=rows,
        published=published,
        published_source=source,
        tested=main,
        load_lexicon=partial(_main_lexicon, exp),
        audible_takes=audible_takes(exp, main),
        wavs=decoded_wavs(exp),
        warp_scores=folders(warp_tasks(exp).get(MAIN_SET, [])),
        predicted_emg=next(iter(folders(emg_prediction_tasks(exp))), None),
        facts=run["facts"],
        notes=[*_notes(exp), *notes],
        cautions=cautions(exp, rows),
        takes_needed=[TakesPoint(*point) for point in run.get("takes_needed", ())],
    )


def _write(exp: Experiment, code_used: Callable[[], dict[Code, list[int]]], folder: Path) -> None:
    made_by: dict[str, str] = {}
    for code, stages in code_used().items():
        made_by[name_stages(stages)] = " and ".join(filter(None, [made_by.get(name_stages(stages)), str(code)]))
    if checksum := user_system_code(exp):
        made_by["System"] = f"{Path(exp.config.system).name} (source {checksum.content[:8]})"
    write_json(folder / "run.json", {"facts": _facts(exp, made_by), "takes_needed": takes_needed(exp)})
    about = {name: chosen_weights(exp, name)["about"] for name in text_sets(exp)}
    write_results(exp.folder / "results.json", pool(records(exp), exp.corpus.simulated, about), made_by)
    all_findings = findings(exp)
    for name, content in zip(("RESULTS.md", "report.html"), report.render(all_findings), strict=True):
        write_file(exp.folder / name, content)
    write_file(folder / "summary.txt", report.summary(all_findings))


def _main_lexicon(exp: Experiment) -> Lexicon:
    if MAIN_SET not in text_sets(exp):
        return {}
    language = stored_language(exp, MAIN_SET, exp.config.protocol.evaluate)
    return known_words(exp, MAIN_SET) | (language.lexicon or language.load().lexicon)


def _test_set(exp: Experiment, name: str) -> TestSet:
    config = exp.sets[name]
    trained = [
        FoldModel(
            fold_models.fold.name,
            fold_models.trained.folder / MODEL,
            fold_models.fold.test[0].speaker,
            fold_models.fold.spare,
        )
        for fold_models in models(exp).get(name, [])
    ]
    weights = chosen_weights(exp, name) if name in text_sets(exp) and not config.language.closed_set else None
    return TestSet(config.description, config.protocol.evaluate == "dev", trained, weights)


def _notes(exp: Experiment) -> list[str]:
    data = usable(exp)
    notes = stage2_alignments.outcome(exp)["notes"] + _skipped_notes(exp, with_alignment=True) + exp.corpus.notes
    notes += exp.options.notes
    shared = {u.words for u in data["test"]} & {u.words for u in data["train"] + data["dev"]}
    if shared and not is_closed_set(exp):
        notes.append(f"{len(shared)} test sentence(s) also occur in the training data, which flatters the scores.")
    return notes


def _skipped(exp: Experiment, with_alignment: bool) -> dict[str, str]:
    """The training utterances that are left out, with the reasons."""
    skipped = {problem.utterance: " ".join(problem.reason.split()) for problem in all_problems(exp)}
    unaligned = stage2_alignments.outcome(exp)["unaligned"] if with_alignment else ()
    return skipped | dict.fromkeys(unaligned, "could not be aligned")


def _skipped_notes(exp: Experiment, with_alignment: bool) -> list[str]:
    skipped = _skipped(exp, with_alignment)
    note = f"{len(skipped)} training utterance(s) skipped: {list_briefly(skipped)}. Reasons: {exp.folder / 'skipped'}"
    return [note] if skipped else []


def _published_figures(exp: Experiment, rows: Sequence[Row]) -> tuple[Published, str]:
    path, is_comparable = exp.readable(published_path(exp)), exp.config.protocol.evaluate == "test"
    if not exp.config.published or exp.corpus.simulated or not is_comparable or (exp.record and not path.exists()):
        return {}, ""
    return read_published(path, exp.config.published, rows)


def _facts(exp: Experiment, made_by: Mapping[str, str]) -> list[tuple[str, str]]:
    libraries = [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in _LIBRARIES)]
    return [
        ("Command", exp.options.command),
        ("Utterances", ", ".join(f"{len(part)} {split}" for split, part in usable(exp).items())),
        *made_by.items(),
        ("This report", f"{running_code()}, with {', '.join(libraries)}"),
    ]
