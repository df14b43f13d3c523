"""`espemg compare`: several experiments in one table, with paired tests, and their audio side by side."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import combinations

from espemg.core.errors import EspemgError
from espemg.data.datadir import group_by
from espemg.formats.signals import read_audio
from espemg.reports import export
from espemg.reports.document import Block, Heading, Sample, Table, Text, markdown, page
from espemg.reports.experiment import SIMULATED, definitions, provenance, result_blocks
from espemg.reports.findings import Findings, main_records
from espemg.reports.media import sound
from espemg.reports.tables import Published, results_table, tables_with_floors_apart
from espemg.scoring.metrics import LOWER_IS_BETTER, METRICS, aligned_words
from espemg.scoring.results import (
    ALL,
    FROM_FEATURES,
    GUIDED,
    MAIN_SET,
    Record,
    Row,
    from_waveform,
    holm,
    paired_difference,
)

FORMATS = (".md", ".html", ".csv", ".tex")

_SETS = (MAIN_SET, MAIN_SET + GUIDED)
_HEADLINES = (
    "wer",
    "per",
    "accuracy",
    "mcd",
    "stoi",
    "judged_wer",
    "judged_cer",
    "dnsmos",
    "tone_accuracy",
    "ccc",
    "signal_ccc",
)
_TESTED = ("wer", "mcd", "judged_wer", "judged_cer", "ccc")
_MAX_SAMPLES = 40
_BEST = " Bold marks the best of the figures that were measured alike; the paired tests say whether its lead is chance."
_UNLIKE_FLOORS = "A vocoder adds distortion of its own, so such figures have different floors."


class Comparison:
    def __init__(self, experiments: Mapping[str, Findings], details: bool = False) -> None:
        """`experiments` are by the names that the tables give them, and all of one corpus."""
        self._experiments, self._details = experiments, details
        self._corpus = next(iter(experiments.values())).corpus
        if len({findings.sets[MAIN_SET].on_dev for findings in experiments.values()}) > 1:
            raise EspemgError(
                "Some of the experiments are scored on development data, and some on test data. Name one kind."
            )

    def render(self, suffix: str) -> str:
        title = f"Results on {self._corpus.title}"
        if suffix == ".csv":
            return export.csv_rows(self._overview[0])
        if suffix == ".tex":
            return export.latex(title, results_table(*self._overview, best=self._best))
        return markdown(title, self._blocks) if suffix == ".md" else page(title, self._blocks + self._samples())

    @cached_property
    def _overview(self) -> tuple[list[Row], Published]:
        """Totals and, where an experiment has one session alone, that session's rows of the others."""
        sessions = {
            name: {row.session for row in findings.rows} - {ALL} for name, findings in self._experiments.items()
        }
        lone = {session for session_names in sessions.values() if len(session_names) == 1 for session in session_names}
        shown, published = [], Published()
        for name, findings in self._experiments.items():
            rows, tag = findings.rows, findings.tag
            wanted = lone | {ALL} if len(sessions[name]) > 1 else lone
            for row in rows:
                if row.set in _SETS and row.session in wanted and row.mode != ALL and row.metric in _HEADLINES:
                    shown.append(replace(row, system=name if row.system == tag else f"{row.system} ({name})"))
            published |= {(name, *key[1:]): value for key, value in findings.published.items()}
        names, kept, seen = list(self._experiments), [], set[tuple[object, ...]]()
        for (system, _, session, mode), line in group_by(shown, lambda r: (r.system, r.set, r.session, r.mode)).items():
            # A floor or ceiling that only repeats another experiment's is left out.
            figures = {(system.split()[0], session, mode, row.metric, round(row.value, 1)) for row in line}
            if system in names or not figures <= seen:
                kept += line
                seen |= figures
        return sorted(kept, key=lambda row: (row.session, row.mode, row.system not in names)), published

    @cached_property
    def _best(self) -> list[Row]:
        """Of each group of the systems' figures that were measured alike."""

        def conditions(row: Row) -> tuple[object, ...]:
            judge = self._experiments[row.system].judge if row.metric.startswith("judged") else None
            basis = self._mcd_basis(row.system, row.mode) if row.metric == "mcd" else None
            return row.set, row.session, row.mode, row.metric, row.n, row.about.get("vocabulary"), judge, basis

        best = []
        for rivals in group_by((r for r in self._overview[0] if r.system in self._experiments), conditions).values():
            value = (min if rivals[0].metric in LOWER_IS_BETTER else max)(row.value for row in rivals)
            best += [row for row in rivals if row.value == value and len(rivals) > 1]
        return best

    @cached_property
    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Text(SIMULATED)] if self._corpus.simulated else []
        rows, published = self._overview
        legend = "Made by espemg compare. Brackets hold 95% intervals."
        if self._best:
            legend += _BEST
        blocks += [Text(legend), *tables_with_floors_apart(rows, self._experiments, published, self._best)]
        blocks += self.paired_tests()
        terms: dict[str, str] = {}
        for name, findings in self._experiments.items():
            shared, sets = definitions(findings)
            terms |= {f"{term} ({name})" if term == "Judge" else term: text for term, text in shared.items()}
            section = result_blocks(findings) if self._details else []
            if section:
                section.append(Heading("Run"))
            section += provenance(findings)
            if sets and self._details:
                section.append(Table(["Set", "Meaning"], list(sets.items()), 2))
            blocks.append(Heading(name))
            blocks += [
                replace(block, level=3) if isinstance(block, Heading) else block
                for block in section
                if not (isinstance(block, Table) and block.folded)
            ]
        return [*blocks, Heading("Definitions"), Table(["Term", "Meaning"], list(terms.items()), 2)]

    def _main_records(self, name: str) -> list[Record]:
        return main_records(self._experiments[name])

    def paired_tests(self) -> list[Block]:
        lines, chances, refusals = [], [], []
        for first, second in combinations(self._experiments, 2):
            same_judge = self._experiments[first].judge == self._experiments[second].judge
            for mode, first_records in group_by(self._main_records(first), lambda record: record.mode).items():
                for metric in (name for name in _TESTED if same_judge or not name.startswith("judged")):
                    bases = [self._mcd_basis(name, mode) for name in (first, second)]
                    if metric == "mcd" and all(bases) and bases[0] != bases[1]:
                        refusals.append(f"MCD is not compared between {first} ({bases[0]}) and {second} ({bases[1]}).")
                    elif test := paired_difference(first_records, self._main_records(second), metric):
                        count, change, low, high, chance = test
                        title, digits = METRICS[metric][:2]
                        difference = f"{change:+.{digits}f} [{low:+.{digits}f}, {high:+.{digits}f}]"
                        lines.append([first, second, mode, title, difference, str(count), f"{chance:.4f}"])
                        chances.append(chance)
        header = ["First", "Second", "Mode", "Metric", "Difference", "Utterances", "p", "p, Holm"]
        rows = [[*line, f"{chance:.4f}"] for line, chance in zip(lines, holm(chances), strict=True)]
        method = (
            "The difference is the second's figure less the first's, on the utterances that both were tested on. "
            "The interval is a paired bootstrap's, and p a two-sided permutation test's, both over "
            "sentences; Holm's correction is for all rows."
        )
        blocks: list[Block] = [Text(method), Table(header, rows, 4)] if rows else []
        blocks += [Text(" ".join([*dict.fromkeys(refusals), _UNLIKE_FLOORS]))] if refusals else []
        return [Heading("Paired tests"), *blocks] if blocks else []

    def _mcd_basis(self, name: str, mode: str) -> str | None:
        """Results that do not say were of the waveform, unless cepstra were predicted for audible EMG."""
        vocoder = self._experiments[name].vocoder
        usual = FROM_FEATURES if mode == "audible" and vocoder in ("mlsa", "world") else from_waveform(vocoder)
        return next(
            (r.mcd_of or usual for r in self._main_records(name) if r.mode == mode and "mcd" in r.measures), None
        )

    def _samples(self) -> list[Block]:
        """Samples of some of the utterances that the most experiments were tested on."""
        tested = [(u, findings) for findings in self._experiments.values() for u in findings.tested]
        places = group_by(tested, lambda pair: pair[0].id)
        most = max(map(len, places.values()))
        shared = [pairs[0] for pairs in places.values() if len(pairs) == most]
        wavs = {(name, s): findings.wavs.get(s, {}) for name, findings in self._experiments.items() for s in _SETS}
        texts = {(name, r.utterance): r.recognised for name in self._experiments for r in self._main_records(name)}
        blocks: list[Block] = [Heading("Utterances")]
        for u, findings in shared[:: -(-len(shared) // _MAX_SAMPLES)]:
            take = findings.audible_takes.get(u.id)
            sample = Sample(f"{u.id} ({u.mode}{', simulated' if self._corpus.simulated else ''})", u.text, folds=False)
            for (name, set_name), files in wavs.items():
                if u.id in files:
                    label = name if set_name == MAIN_SET else f"{name}, guided"
                    sample.sounds.append(sound(label, read_audio(files[u.id])))
                if set_name == MAIN_SET and (text := texts.get((name, u.id))) is not None:
                    sample.words[name] = aligned_words(u.words, text.split())
            if take and sample.sounds:
                sample.sounds.insert(0, sound("Reference", take.load_audio()))
            blocks.append(sample)
        return blocks
