"""`espemg compare`: several experiments in one table, with paired tests, and their audio side by side."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.data.datadir import group_by
from espemg.formats.signals import read_audio
from espemg.recipe.config import MAIN_SET
from espemg.recipe.finished import Finished, open_finished
from espemg.recipe.stages import STAGES
from espemg.recipe.steps.decoding import tested
from espemg.recipe.steps.examples import audible_take
from espemg.recipe.steps.measuring import records
from espemg.recipe.steps.reporting import SIMULATED, definitions, provenance, published_figures, result_blocks
from espemg.scoring import export
from espemg.scoring.document import Block, Heading, Sample, Table, Text, markdown, page
from espemg.scoring.media import sound
from espemg.scoring.metrics import METRICS, aligned_words
from espemg.scoring.results import ALL, Record, Row, holm, paired_difference, read_results
from espemg.scoring.tables import Published, results_table

FORMATS = (".md", ".html", ".csv", ".tex")

_SETS = (MAIN_SET, f"{MAIN_SET}_guided")
_HEADLINES = ("wer", "accuracy", "mcd", "stoi", "judged_wer", "judged_cer", "tone_accuracy", "ccc", "signal_ccc")
_TESTED = ("wer", "mcd", "judged_wer", "judged_cer", "ccc")
_MAX_SAMPLES = 40


class Comparison:
    def __init__(self, folders: Sequence[Path], details: bool = False) -> None:
        self._runs, self._details = open_finished(folders, len(STAGES) - 1), details
        self._corpus = self._runs[0].exp.corpus
        self._rows = {run.name: read_results(run.exp.folder / "results.json") for run in self._runs}
        self._records = {run.name: records(run.exp) for run in self._runs}
        if len({run.exp.config.protocol.evaluate for run in self._runs}) > 1:
            raise EspemgError(
                "Some of the experiments are scored on development data, and some on test data. Name one kind."
            )

    def render(self, suffix: str) -> str:
        title = f"Results on {self._corpus.title}"
        if suffix == ".csv":
            return export.csv_rows(self._overview[0])
        if suffix == ".tex":
            return export.latex(title, results_table(*self._overview))
        return markdown(title, self._blocks) if suffix == ".md" else page(title, self._blocks + self._samples())

    @cached_property
    def _overview(self) -> tuple[list[Row], Published]:
        """Totals and, where an experiment has one session alone, that session's rows of the others."""
        sessions = {name: {row.session for row in rows} - {ALL} for name, rows in self._rows.items()}
        lone = {session for own in sessions.values() if len(own) == 1 for session in own}
        shown, published = [], Published()
        for run in self._runs:
            rows, tag = self._rows[run.name], run.exp.options.tag
            wanted = lone | {ALL} if len(sessions[run.name]) > 1 else lone
            for row in rows:
                if row.set in _SETS and row.session in wanted and row.mode != ALL and row.metric in _HEADLINES:
                    shown.append(replace(row, system=run.name if row.system == tag else f"{row.system} ({run.name})"))
            published |= {(run.name, *key[1:]): value for key, value in published_figures(run.exp, rows)[0].items()}
        names, kept, seen = [run.name for run in self._runs], [], set[tuple[object, ...]]()
        for (system, _, session, mode), line in group_by(shown, lambda r: (r.system, r.set, r.session, r.mode)).items():
            # A floor or ceiling that only repeats another experiment's is left out.
            figures = {(system.split()[0], session, mode, row.metric, round(row.value, 1)) for row in line}
            if system in names or not figures <= seen:
                kept += line
                seen |= figures
        return sorted(kept, key=lambda row: (row.session, row.mode, row.system not in names)), published

    @cached_property
    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Text(SIMULATED)] if self._corpus.simulated else []
        blocks += [Text("Made by espemg compare. Brackets hold 95% intervals."), results_table(*self._overview)]
        blocks += self._tests()
        terms: dict[str, str] = {}
        for run in self._runs:
            rows = self._rows[run.name]
            shared, sets = definitions(run.exp, rows)
            terms |= {f"{name} ({run.name})" if name == "Judge" else name: text for name, text in shared.items()}
            own = result_blocks(run.exp, self._records[run.name], rows) if self._details else []
            own += provenance(run.exp) if not own else [Heading("Run"), *provenance(run.exp)]
            own += [Table(["Set", "Meaning"], list(sets.items()), 2)] if sets and self._details else []
            blocks.append(Heading(run.name))
            blocks += [
                replace(block, level=3) if isinstance(block, Heading) else block
                for block in own
                if not (isinstance(block, Table) and block.folded)
            ]
        return [*blocks, Heading("Definitions"), Table(["Term", "Meaning"], list(terms.items()), 2)]

    def _own(self, run: Finished) -> list[Record]:
        return [r for r in self._records[run.name] if (r.system, r.set) == (run.exp.options.tag, MAIN_SET)]

    def _tests(self) -> list[Block]:
        lines, chances = [], []
        for first, second in combinations(self._runs, 2):
            same_judge = first.exp.config.score.judge_name == second.exp.config.score.judge_name
            for mode, own in group_by(self._own(first), lambda record: record.mode).items():
                for metric in (name for name in _TESTED if same_judge or not name.startswith("judged")):
                    if found := paired_difference(own, self._own(second), metric):
                        count, change, low, high, chance = found
                        title, digits = METRICS[metric][:2]
                        difference = f"{change:+.{digits}f} [{low:+.{digits}f}, {high:+.{digits}f}]"
                        lines.append([first.name, second.name, mode, title, difference, str(count), f"{chance:.4f}"])
                        chances.append(chance)
        header = ["First", "Second", "Mode", "Metric", "Second less first", "Utterances", "p", "p, Holm"]
        rows = [[*line, f"{chance:.4f}"] for line, chance in zip(lines, holm(chances), strict=True)]
        method = (
            "On the utterances that both were tested on. The interval is a paired bootstrap's, and p a two-sided "
            "permutation test's; Holm's correction is for all rows. Takes of one sentence count as independent."
        )
        return [Heading("Paired tests"), Text(method), Table(header, rows, 4)] if rows else []

    def _samples(self) -> list[Block]:
        """Of the utterances that the most experiments have."""
        places = group_by(((u, run) for run in self._runs for u in tested(run.exp, MAIN_SET)), lambda pair: pair[0].id)
        most = max(map(len, places.values()))
        shared = [own for own in places.values() if len(own) == most]
        wavs = {(run.name, name): run.wavs(name) for run in self._runs for name in _SETS}
        texts = {(run.name, r.utterance): r.recognised for run in self._runs for r in self._own(run)}
        blocks: list[Block] = [Heading("Utterances")]
        for own in shared[:: -(-len(shared) // _MAX_SAMPLES)]:
            u, take = own[0][0], audible_take(own[0][1].exp, own[0][0])
            sample = Sample(f"{u.id} ({u.mode}{', simulated' * self._corpus.simulated})", u.text, folds=False)
            for (name, set_name), files in wavs.items():
                if u.id in files:
                    sample.sounds.append(sound(name + ", guided" * (set_name != MAIN_SET), read_audio(files[u.id])))
                if set_name == MAIN_SET and (text := texts.get((name, u.id))) is not None:
                    sample.words[name] = aligned_words(u.words, text.split())
            if take and sample.sounds:
                sample.sounds.insert(0, sound("Reference", take.load_audio()))
            blocks.append(sample)
        return blocks
