"""Stage 6 ends with results.json, RESULTS.md and report.html."""

import math
import platform
import subprocess
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

from espemg import __version__
from espemg.core.errors import some
from espemg.core.files import digest, fingerprint, read_json, write_file, write_json
from espemg.core.settings import plain
from espemg.data.datadir import group_by
from espemg.formats.table import write_table
from espemg.recipe.config import MAIN_SET
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps import alignment, decoding
from espemg.recipe.steps.articulation import articulation_blocks
from espemg.recipe.steps.language import is_commands, text_sets
from espemg.recipe.steps.matching import FLOOR, matching_blocks
from espemg.recipe.steps.measuring import CHANCE, TEXT_FLOOR, measuring_tasks, records
from espemg.recipe.steps.mode_study import mode_study
from espemg.recipe.steps.samples import samples
from espemg.recipe.steps.screen import all_problems, usable
from espemg.recipe.steps.speech import BASELINES, outputs
from espemg.recipe.steps.sweep_plots import sweep_blocks, swept_sets
from espemg.recipe.steps.training import load_model, models
from espemg.recipe.tasks import Task
from espemg.scoring.document import Block, Heading, Table, Text, markdown, page, plain_text
from espemg.scoring.media import training_curves
from espemg.scoring.metrics import METRICS, aligned_words, kaldi_wer_line
from espemg.scoring.results import ALL, Record, Row, paired_tests, pool, write_results
from espemg.scoring.tables import Published, read_published, results_table

FILES = ("results.json", "RESULTS.md", "report.html")
SIMULATED = "The EMG is simulated. These figures say nothing about real EMG."

_OTHER_SYSTEMS = BASELINES | {
    TEXT_FLOOR: "floor: the commonest training word, at the mean speaking rate",
    CHANCE: "floor: a command drawn at random",
    FLOOR: "floor: an even stretch, and the commonest training label",
}
_LIBRARIES = ("numpy", "scipy", "numba", "torch")
_MAX_CURVES = 12


def report_tasks(exp: Experiment) -> list[Task]:
    inputs = {
        "tag": exp.options.tag,
        "config": digest(plain(exp.config)),
        "scores": digest([task.key for task in measuring_tasks(exp) + decoding.choice_tasks(exp)]),
        "data": digest([exp.signature(part) for part in exp.listed.values()]),
        "published": fingerprint(_published_path(exp)),
    }
    files = [exp.folder / name for name in FILES]
    return [Task("report", exp.work / "report", inputs, partial(_write, exp), elsewhere=files)]


def summary(exp: Experiment) -> str:
    lines = [(exp.work / "report" / "summary.txt").read_text("utf-8")]
    lines += [f"Audio:  {exp.folder / 'decode' / MAIN_SET / 'wav'}"] if outputs(exp) else []
    lines += [f"Text:   {exp.folder / 'decode' / MAIN_SET / 'text'}"] if text_sets(exp) else []
    lines += [f"EMG:    {folder}"] if (folder := exp.folder / "decode" / MAIN_SET / "emg").exists() else []
    return "\n".join([*lines, f"Report: {exp.folder / 'report.html'}"])


def list_skipped(exp: Experiment, with_alignment: bool) -> list[str]:
    """Write the list of training utterances that are left out, and say how many there are."""
    skipped = {problem.utterance: " ".join(problem.reason.split()) for problem in all_problems(exp)}
    skipped |= dict.fromkeys(alignment.outcome(exp)["unaligned"] if with_alignment else (), "could not be aligned")
    write_table(exp.folder / "skipped", skipped)
    return (
        [f"{len(skipped)} training utterance(s) skipped: {some(skipped)}. Reasons: {exp.folder / 'skipped'}"]
        if skipped
        else []
    )


def published_figures(exp: Experiment, rows: Sequence[Row]) -> tuple[Published, str]:
    if not exp.config.published or exp.corpus.simulated or exp.config.protocol.evaluate != "test":
        return {}, ""
    return read_published(_published_path(exp), exp.config.published, rows)


def _published_path(exp: Experiment) -> Path:
    return exp.options.recipe / "local" / "published.yaml"


def _write(exp: Experiment, folder: Path) -> None:
    write_json(folder / "run.json", {"facts": _facts(exp)})
    measured = records(exp)
    rows = pool(measured, exp.corpus.simulated, {name: decoding.choice(exp, name)["about"] for name in text_sets(exp)})
    title = f"{exp.options.tag} on {exp.corpus.title}"
    results = result_blocks(exp, measured, rows)
    terms = Table(["Term", "Meaning"], [term for part in definitions(exp, rows) for term in part.items()], 2)
    details: list[Block] = [Heading("Definitions"), terms, Heading("Run"), *provenance(exp)]
    drawn = {
        m.fold.name + key.removeprefix("curves").replace(" of the", ":"): epochs
        for m in models(exp)[MAIN_SET][:_MAX_CURVES]
        for key, epochs in load_model(m.trained).header.items()
        if key.startswith("curves")
    }
    training = matching_blocks(exp) + articulation_blocks(exp, rows)
    training += [Heading("Training"), training_curves(drawn)] if drawn else []
    write_file(exp.folder / "report.html", page(title, results + training + details + samples(exp, measured)))
    write_file(exp.folder / "RESULTS.md", markdown(title, results + details))
    write_results(exp.folder / "results.json", rows)
    main = [
        row for row in rows if row.session == ALL and row.mode != ALL and row.set in (MAIN_SET, f"{MAIN_SET}_guided")
    ]
    main = [row for row in main if row.metric in METRICS and METRICS[row.metric].section != "Voicing"]
    lines = [title, plain_text(results_table(main, published_figures(exp, rows)[0], intervals=False)), ""]
    words = {u.id: u.words for u in decoding.tested(exp, MAIN_SET)}
    own = (r for r in measured if (r.system, r.set) == (exp.options.tag, MAIN_SET) and r.recognised is not None)
    for mode, group in group_by(own, lambda record: record.mode).items():
        pairs = [pair for r in group for pair in aligned_words(words[r.utterance], str(r.recognised).split())]
        lines.append(f"{kaldi_wer_line(pairs)} {mode}" + ", simulated" * exp.corpus.simulated)
    write_file(folder / "summary.txt", "\n".join(lines))


def result_blocks(exp: Experiment, measured: Sequence[Record], rows: Sequence[Row]) -> list[Block]:
    published, source = published_figures(exp, rows)
    blocks: list[Block] = [Text(text) for text in (exp.config.description, SIMULATED * exp.corpus.simulated) if text]
    swept = swept_sets(exp)
    shown = [row for row in rows if row.mode != ALL and row.set.removesuffix("_guided") not in swept]
    for title, metrics in group_by(METRICS, lambda name: METRICS[name].section).items():
        own = [row for row in shown if row.metric in metrics]
        if not own:
            continue
        sessions = sorted({row.session for row in own} - {ALL})
        blocks += [Heading(title), Text(f"Sessions: {some(sessions, 20)}. Brackets hold 95% intervals.")]
        blocks.append(results_table((row for row in own if row.session == ALL), published))
        if len(sessions) > 1 and title != "Voicing":
            each = [row for row in own if row.session != ALL]
            is_main = [row.system == exp.options.tag and row.set in (MAIN_SET, f"{MAIN_SET}_guided") for row in each]
            main, rest = (
                [row for row, flag in zip(each, is_main, strict=True) if flag == side] for side in (True, False)
            )
            blocks.append(results_table(main, published))
            blocks += [replace(results_table(rest, published), folded="The other rows, by session")] if rest else []
    if source:
        blocks.append(Text(f"Published figures: {source}"))
    return blocks + _comparisons(exp, measured) + mode_study(exp, rows) + sweep_blocks(exp, rows)


def _comparisons(exp: Experiment, measured: Sequence[Record]) -> list[Block]:
    own = group_by(
        (r for r in measured if r.system == exp.options.tag and "wer" in r.measures),
        lambda r: (r.set, r.mode),
    )
    lines = []
    for c in exp.config.claims():
        if test := paired_tests(own.get((c.baseline, c.mode), []), own.get((c.better, c.mode), []), "wer"):
            change = f"{100 * (test['after'] / test['before'] - 1):+.0f}" if test["before"] else ""
            tests = ["" if math.isnan(p) else f"{p:.3f}" for p in (test["p_sessions"], test["p_utterances"])]
            means = f"{test['before']:.1f}", f"{test['after']:.1f}"
            lines.append([c.claim, f"{c.baseline} → {c.better}", c.mode, str(test["sessions"]), *means, change, *tests])
    header = [
        "Claim",
        "Sets",
        "Mode",
        "Sessions",
        "Mean WER before",
        "After",
        "Change (%)",
        "p, sessions",
        "p, utterances",
    ]
    method = (
        "Both tests are paired and one-sided, and neither is corrected for the number of claims: a t-test over "
        "sessions, and a bootstrap over utterances within sessions."
    )
    return [Heading("Comparisons"), Table(header, lines, 3), Text(method)] if lines else []


def definitions(exp: Experiment, rows: Sequence[Row]) -> tuple[dict[str, str], dict[str, str]]:
    """What the metrics and baselines are, and what this experiment's sets are."""
    metrics, systems, sets = ({getattr(row, key) for row in rows} for key in ("metric", "system", "set"))
    terms = [(metric.title, metric.definition) for name, metric in METRICS.items() if name in metrics]
    terms += (
        [("Judge", judge)] if metrics & {"judged_wer", "judged_cer"} and (judge := exp.config.score.judge_name) else []
    )
    terms += [("Interval", "The middle 95% of 1,000 bootstrap resamples of the utterances.")]
    terms += [(name, meaning) for name, meaning in _OTHER_SYSTEMS.items() if name in systems]
    if f"{MAIN_SET}_guided" in sets:
        terms.append(
            (
                "Sets ending in _guided",
                "Speech conditioned on the recognised words; other speech is direct, with no vocabulary.",
            )
        )
    described, swept = {}, swept_sets(exp)
    for name, config in ((name, config) for name, config in exp.sets.items() if name not in swept):
        parts = [config.description] if name != MAIN_SET and config.description else []
        parts += ["Scored on development data."] if config.protocol.evaluate == "dev" else []
        if name in text_sets(exp):
            chosen = decoding.choice(exp, name)
            basis = "unchosen" if chosen["dev_wer"] is None else f"chosen at {chosen['dev_wer']:.1f}% development WER"
            parts.append(f"LM weight {chosen['lm_weight']:g} and word penalty {chosen['word_penalty']:g}, {basis}.")
        if parts:
            described[name] = " ".join(parts) if name in sets else "Not run: no chosen session fits it."
    return dict(terms), described


def provenance(exp: Experiment) -> list[Block]:
    data = usable(exp)
    notes = alignment.outcome(exp)["notes"] + list_skipped(exp, with_alignment=True)
    notes += exp.corpus.notes
    shared = {u.words for u in data["test"]} & {u.words for u in data["train"] + data["dev"]}
    if shared and not is_commands(exp):
        notes.append(f"{len(shared)} test sentence(s) also occur in the training data, which flatters the scores.")
    facts = read_json(exp.work / "report" / "run.json")["facts"]
    return [Table(["Item", "Value"], facts, 2), *map(Text, notes)]


def _facts(exp: Experiment) -> list[tuple[str, str]]:
    return [
        ("Command", exp.options.command),
        ("Utterances", ", ".join(f"{len(part)} {split}" for split, part in usable(exp).items())),
        ("espemg", f"{__version__}, commit {_commit()}"),
        (
            "Libraries",
            ", ".join([f"Python {platform.python_version()}", *(f"{n} {version(n)}" for n in _LIBRARIES)]),
        ),
    ]


def _commit() -> str:
    root = Path(__file__).parents[3]
    try:
        command = ["git", "-C", str(root), "describe", "--always", "--dirty"]
        described = subprocess.run(command, capture_output=True, text=True).stdout if (root / ".git").exists() else ""
    except OSError:
        described = ""
    return described.strip() or "unknown (not run from a checkout)"
