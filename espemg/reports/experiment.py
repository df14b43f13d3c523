"""One experiment's RESULTS.md and report.html, and its summary for the terminal."""

import math
from dataclasses import replace
from itertools import takewhile

from espemg.core.errors import list_briefly
from espemg.data.datadir import group_by
from espemg.formats.arrays import read_arrays
from espemg.reports import emg_figures, toneme_figures
from espemg.reports.commands import command_blocks
from espemg.reports.document import Block, Heading, Table, Text, markdown, page, plain_text
from espemg.reports.findings import Findings, main_texts
from espemg.reports.media import training_curves
from espemg.reports.mode_study import mode_study
from espemg.reports.samples import best_middling_and_worst, confusions, samples
from espemg.reports.sweeps import sweep_blocks
from espemg.reports.tables import results_table, tables_with_floors_apart
from espemg.scoring.metrics import METRICS, aligned_words, kaldi_wer_line
from espemg.scoring.phrase_scores import LENGTH_FLOOR
from espemg.scoring.results import ALL, GUIDED, MAIN_SET, STREAMED, Row, paired_tests
from espemg.scoring.text_scores import CHANCE, TEXT_FLOOR
from espemg.scoring.warp_scores import WARP_FLOOR, read_warps

SIMULATED = "The EMG is simulated. These figures say nothing about real EMG."

_OTHER_SYSTEMS = {
    "audio_oracle": "oracle: the same method, given the reference audio's cepstra in place of EMG",
    "reference_f0": "oracle: the system's cepstra with F0 and voicing from the reference audio",
    "reference_text": "oracle: guided speech that follows the true words",
    "mean_predictor": "floor: the mean training frame, throughout; it is not judged, and counts as no words",
    "copy_synthesis": "ceiling: the reference audio's own features through the vocoder",
    "natural_speech": "ceiling: the reference audio itself",
    TEXT_FLOOR: "floor: the commonest training word, at the mean speaking rate; or the commonest command",
    CHANCE: "floor: a command or phrase drawn at random",
    LENGTH_FLOOR: "floor: the phrase whose number of phones suits the take's length best",
    WARP_FLOOR: "floor: an even stretch, and the commonest training label",
}
_PHRASE_LISTS = (
    "Each take against a list of N phrases that has its sentence, and against one that does not. With first_K, the "
    "phrases are the first K words, and the EMG is cut to them where the model aligns the transcript. In sets with "
    "_among_like, each rival has a common word of like length in place of one word of the phrase."
)
_STREAMS = (
    "The takes of each session and mode as one stream, with 1.2 s of their own rest between them. The stream finds the "
    "ends of the sentences itself."
)
_INTERVAL = (
    "The middle 95% of 1,000 bootstrap resamples of the sentences, each with all its takes. For a share of 0 or 100%, "
    "the exact binomial interval."
)
_MAIN_SETS = (MAIN_SET, MAIN_SET + GUIDED, MAIN_SET + STREAMED)
_HEADLINES = ("wer", "accuracy", "mcd", "judged_wer", "judged_cer", "ccc", "signal_ccc")
_MAX_CURVES = 12


def render(findings: Findings) -> tuple[str, str]:
    """The Markdown, and the page, which adds figures and single utterances."""
    results = result_blocks(findings)
    terms = Table(["Term", "Meaning"], [term for part in definitions(findings) for term in part.items()], 2)
    details: list[Block] = [Heading("Definitions"), terms, Heading("Run"), *provenance(findings)]
    about = list(takewhile(lambda block: isinstance(block, Text), results))
    opening = [*about, _headlines(findings), *best_middling_and_worst(findings)]
    whole = opening + results[len(about) :] + confusions(findings) + _figures(findings) + details + samples(findings)
    return markdown(findings.title, results + details), page(findings.title, whole)


def _headlines(findings: Findings) -> Table:
    overall = (row for row in findings.rows if (row.system, row.session) == (findings.tag, ALL) and row.mode != ALL)
    return results_table((row for row in overall if row.set in _MAIN_SETS and row.metric in _HEADLINES), {}, brief=True)


def summary(findings: Findings) -> str:
    main = [row for row in findings.rows if row.session == ALL and row.mode != ALL and row.set in _MAIN_SETS]
    main = [row for row in main if row.metric in METRICS and METRICS[row.metric].section != "Voicing"]
    lines = [findings.title, plain_text(results_table(main, findings.published, brief=True)), ""]
    swept = findings.swept_sets
    if lists := [
        row
        for row in findings.rows
        if "_among_" in row.set
        and row.set not in swept
        and (row.system, row.session) == (findings.tag, ALL)
        and row.mode != ALL
    ]:
        lines += [plain_text(results_table(lists, {}, brief=True)), ""]
    for mode, group in group_by(main_texts(findings), lambda text: text[0]).items():
        pairs = [pair for _, said, heard in group for pair in aligned_words(said, heard)]
        lines.append(f"{kaldi_wer_line(pairs)} {mode}" + (", simulated" if findings.corpus.simulated else ""))
    return "\n".join(lines)


def result_blocks(findings: Findings) -> list[Block]:
    rows, published, swept = findings.rows, findings.published, findings.swept_sets
    blocks: list[Block] = [Text(f"Warning: {caution}") for caution in findings.cautions]
    if description := findings.sets[MAIN_SET].description:
        blocks.append(Text(description))
    if findings.corpus.simulated:
        blocks.append(Text(SIMULATED))
    shown = [row for row in rows if row.mode != ALL and row.set not in swept]
    for title, metrics in group_by(METRICS, lambda name: METRICS[name].section).items():
        section_rows = [row for row in shown if row.metric in metrics]
        if not section_rows:
            continue
        sessions = sorted({row.session for row in section_rows} - {ALL})
        blocks += [Heading(title), Text(f"Sessions: {list_briefly(sessions, 20)}. Brackets hold 95% intervals.")]
        blocks += tables_with_floors_apart(
            (row for row in section_rows if row.session == ALL), [findings.tag], published
        )
        if len(sessions) > 1 and title not in ("Voicing", "Phrase lists"):
            session_rows = [row for row in section_rows if row.session != ALL]
            main: list[Row] = []
            rest: list[Row] = []
            for row in session_rows:
                if row.system == findings.tag and row.set in _MAIN_SETS:
                    main.append(row)
                else:
                    rest.append(row)
            blocks += [Heading(f"{title}, by session", 3), results_table(main, published)]
            blocks += [replace(results_table(rest, published), folded="The other rows, by session")] if rest else []
    if findings.published_source:
        blocks.append(Text(f"Published figures: {findings.published_source}"))
    return blocks + command_blocks(findings) + _claims(findings) + mode_study(findings) + sweep_blocks(findings)


def _claims(findings: Findings) -> list[Block]:
    records_by_set_and_mode = group_by(
        (r for r in findings.records if r.system == findings.tag and "wer" in r.measures),
        lambda r: (r.set, r.mode),
    )
    lines = []
    for c in findings.claims:
        if test := paired_tests(
            records_by_set_and_mode.get((c.baseline, c.mode), []),
            records_by_set_and_mode.get((c.better, c.mode), []),
            "wer",
        ):
            change = f"{100 * (test['after'] / test['before'] - 1):+.0f}" if test["before"] else ""
            tests = ["" if math.isnan(p) else f"{p:.3f}" for p in (test["p_sessions"], test["p_sentences"])]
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
        "p, sentences",
    ]
    method = (
        "Both tests are paired and one-sided, and neither is corrected for the number of claims: a t-test over "
        "sessions, and a bootstrap over sentences."
    )
    return [Heading("Comparisons"), Table(header, lines, 3), Text(method)] if lines else []


def definitions(findings: Findings) -> tuple[dict[str, str], dict[str, str]]:
    """What the metrics and baselines are, and what this experiment's sets are."""
    metrics, systems, sets = ({getattr(row, key) for row in findings.rows} for key in ("metric", "system", "set"))
    terms = [(metric.title, metric.definition) for name, metric in METRICS.items() if name in metrics]
    terms += [("Judge", findings.judge)] if metrics & {"judged_wer", "judged_cer"} and findings.judge else []
    terms += [("Interval", _INTERVAL)]
    terms += [(name, meaning) for name, meaning in _OTHER_SYSTEMS.items() if name in systems]
    if MAIN_SET + GUIDED in sets:
        terms.append(
            (
                "Sets ending in _guided",
                "Speech conditioned on the recognised words; other speech is direct, with no vocabulary.",
            )
        )
    if any("_among_" in name for name in sets):
        terms.append(("Sets with _among_N", _PHRASE_LISTS))
    if any(name.endswith(STREAMED) for name in sets):
        terms.append((f"Sets ending in {STREAMED}", _STREAMS))
    described, swept = {}, findings.swept_sets
    for name, test_set in findings.sets.items():
        if name in swept:
            continue
        parts = [test_set.description] if name != MAIN_SET and test_set.description else []
        parts += ["Scored on development data."] if test_set.on_dev else []
        if chosen := test_set.decoder_weights:
            basis = (
                "as configured" if chosen["dev_wer"] is None else f"chosen at {chosen['dev_wer']:.1f}% development WER"
            )
            parts.append(f"LM weight {chosen['lm_weight']:g} and word penalty {chosen['word_penalty']:g}, {basis}.")
            if "partner_scale" in chosen:
                parts.append(f"The partners' weights are multiplied by {chosen['partner_scale']:g}.")
        if parts:
            described[name] = " ".join(parts) if name in sets else "Not run: no chosen session fits it."
    return dict(terms), described


def provenance(findings: Findings) -> list[Block]:
    return [Table(["Item", "Value"], findings.facts, 2), *map(Text, findings.notes)]


def _figures(findings: Findings) -> list[Block]:
    blocks: list[Block] = []
    if findings.warp_scores:
        paths, tonemes = read_warps(findings.warp_scores)
        blocks += [Heading("Warps and confusions"), toneme_figures.paths(paths)]
        blocks += [toneme_figures.confusions(tonemes)] if tonemes else []
    if findings.predicted_emg:
        first = read_arrays(min(findings.predicted_emg.glob("*.safetensors")))[1]
        bars = emg_figures.bars([row for row in findings.rows if row.system == findings.tag])
        blocks += [Heading("Features and signals"), *filter(None, [bars, *emg_figures.traces(first)])]
    curves = {
        model.name + key.removeprefix("curves").replace(" of the", ":"): epochs
        for model in findings.sets[MAIN_SET].models[:_MAX_CURVES]
        for key, epochs in read_arrays(model.path)[0]["header"].items()
        if key.startswith("curves")
    }
    return blocks + ([Heading("Training"), training_curves(curves)] if curves else [])
