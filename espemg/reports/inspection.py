"""`espemg inspect`: surveys a file or data directories, and reports with plots."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.frames import FRAME_RATE
from espemg.data.corpus import SPLITS
from espemg.data.datadir import Utterance, group_by, read_data_dir
from espemg.data.quality import MAX_LAG_FRAMES, Finding, Survey
from espemg.formats.emg_files import ReadOptions, read_emg_file
from espemg.formats.signals import Signal, read_audio
from espemg.reports.document import Block, Figure, Heading, Table, Text, page, plain_text
from espemg.reports.media import finished, panels

_MAX_PLOTTED_SESSIONS, _MAX_PLOTTED_CHANNELS, _MAX_POINTS = 24, 16, 3000


@dataclass
class Inspection:
    source: Path
    surveys: list[Survey] = field(default_factory=list)
    examples: list[tuple[str, Signal]] = field(default_factory=list)  # one for each of the first surveys
    others: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def findings(self) -> list[Finding]:
        return self.others + [finding for survey in self.surveys for finding in survey.findings()]

    def summary(self) -> str:
        lines = [plain_text(self._table()), *self.notes, ""]
        lines += [f"{f.subject}: {f.problem}\n  Remedy: {f.remedy}" for f in self.findings] or ["No problem was found."]
        return "\n".join(lines)

    def page(self) -> str:
        findings_block = (
            Table(["Where", "Finding", "Remedy"], self.findings, 3) if self.findings else Text("No problem was found.")
        )
        blocks: list[Block] = [self._table(), *map(Text, self.notes), Heading("Findings"), findings_block]
        for survey, (key, emg) in zip(self.surveys, self.examples, strict=False):
            blocks += [Heading(survey.name), _traces(survey, key, emg), _spectra(survey)]
        return page(f"Inspection of {self.source.resolve().name}", blocks)

    def _table(self) -> Table:
        header = ["Name", "Recordings", "Channels", "Rate (Hz)", "Samples", "Seconds", "EMG lead (ms)"]
        rows = [
            [
                s.name,
                *map(str, (len(s.seconds), len(s.channels), f"{s.rate:g}", round(sum(s.seconds) * s.rate))),
                f"{sum(s.seconds):.2f}",
                "" if s.lead_ms is None else f"{s.lead_ms:.0f}",
            ]
            for s in self.surveys
        ]
        shown = len(header) - (not any(row[-1] for row in rows))
        return Table(header[:shown], [row[:shown] for row in rows])


def inspect_file(path: Path, options: ReadOptions, audio: Path | None) -> Inspection:
    emg_file = read_emg_file(path, options)
    survey = Survey(path.name, emg_file.signal.rate, emg_file.names)
    survey.add(path.name, emg_file.signal, read_audio(audio) if audio else None, emg_file.dropped)
    notes = [f"Channels: {list_briefly(emg_file.names, 64)}", *emg_file.column_notes(), *emg_file.notes]
    if labels := Counter(run.label or "(none)" for run in emg_file.label_runs):
        counted = (f"{label} ({count} stretches)" if count > 1 else label for label, count in labels.items())
        notes.append(f"{'Labels' if len(labels) > 1 else 'Label'}: {list_briefly(counted)}")
    faults = [Finding(path.name, *fault) for fault in emg_file.faults]
    return Inspection(path, [survey], [(path.name, emg_file.signal)], faults, notes)


def inspect_folder(folder: Path) -> Inspection:
    """One data directory, or the folder that holds train, dev and test."""
    single = (folder / "emg.scp").exists()
    parent = folder.resolve().parent if single else folder
    splits = {name: parent / name for name in SPLITS if (parent / name / "emg.scp").exists()}
    if not single and not splits:
        raise EspemgError(
            f"{folder}: is no data directory. Name one of its files, or make one with egs/custom/run.sh --stop-stage 0."
        )
    inspection = Inspection(folder)
    utterances = [u for part in ([folder] if single else splits.values()) for u in read_data_dir(part)]
    for session, takes in sorted(group_by(utterances, lambda u: u.session).items()):
        _survey_session(inspection, session, takes)
    if {"train", "test"} <= splits.keys() and (not single or folder.resolve().name in splits):
        train, test = ({u.words for u in read_data_dir(splits[name])} for name in ("train", "test"))
        if (shared := sorted(train & test)) and any(len(words) > 1 for words in train):
            problem = f"{len(shared)} sentence(s) are shared between training and test: " + list_briefly(
                map(" ".join, shared), 3, "; "
            )
            inspection.others.append(
                Finding("splits", problem, "Keep all takes of a sentence on one side; scores are flattered.")
            )
    return inspection


def _survey_session(inspection: Inspection, session: str, utterances: list[Utterance]) -> None:
    surveys: dict[tuple[int, float], Survey] = {}
    for u in utterances:
        try:
            emg, audio = u.load_emg(), u.load_audio() if u.audio and u.mode != "silent" else None
        except EspemgError as error:
            inspection.others.append(Finding(u.id, f"Unreadable: {error}", "Mend it, or remove it from the tables."))
            continue
        if (layout := (emg.samples.shape[1], emg.rate)) not in surveys:
            surveys[layout] = Survey(session, emg.rate, [str(n + 1) for n in range(layout[0])])
            inspection.surveys.append(surveys[layout])
            inspection.examples += [(u.id, emg)] if len(inspection.examples) < _MAX_PLOTTED_SESSIONS else []
        surveys[layout].add(u.id, emg, audio)
    if len(surveys) > 1:
        inspection.others.append(
            Finding(session, "Its recordings differ in channels or rate.", "Give each kind its own session.")
        )


def _traces(survey: Survey, key: str, emg: Signal) -> Figure:
    """A long signal is drawn by its least and greatest value in each stretch, so that no spike is lost."""
    count, step = min(len(survey.channels), _MAX_PLOTTED_CHANNELS), -(-len(emg.samples) // _MAX_POINTS)
    canvas, axes = panels(count, columns=1, size=(11, 0.6 + 0.8 / count))
    starts = np.arange(0, len(emg.samples), step)
    for n, axis in enumerate(axes):
        extremes = np.column_stack([pick.reduceat(emg.samples[:, n], starts) for pick in (np.minimum, np.maximum)])
        axis.plot(np.repeat(starts / emg.rate, 2), extremes.ravel(), linewidth=0.5, color=f"C{n % 10}")
        axis.set_ylabel(survey.channels[n][-24:], rotation=0, ha="right", va="center")
        axis.margins(x=0)
        axis.tick_params(labelsize=7, labelbottom=n == count - 1)
    axes[-1].set_xlabel("seconds")
    return finished(canvas, f"{key}: {count} of {len(survey.channels)} channels, each on its own scale.")


def _spectra(survey: Survey) -> Figure:
    canvas, axes = panels(1 + bool(survey.paired), size=(5.5, 3))
    power = survey.power[1:, :_MAX_PLOTTED_CHANNELS] / len(survey.seconds)
    axes[0].plot(survey.hz[1:], 10 * np.log10(np.where(power > 0, power, np.nan)), linewidth=0.8)
    names = [name[-24:] for name in survey.channels[: power.shape[1]]]
    canvas.legend(axes[0].lines, names, loc="outside lower center", ncols=8, frameon=False, fontsize="small")
    axes[0].set(title="Mean spectrum of each channel", xlabel="Hz", ylabel="dB")
    if survey.paired:
        lags = np.arange(-MAX_LAG_FRAMES, MAX_LAG_FRAMES + 1) * 1000 / FRAME_RATE
        axes[1].plot(lags, survey.agreement / survey.paired)
        axes[1].axvline(0, color="grey", linewidth=0.5)
        axes[1].set(title="Envelopes of EMG and audio", xlabel="lead of the EMG (ms)", ylabel="correlation")
    return finished(canvas, f"Over the {len(survey.seconds)} recording(s) of {survey.name}.")
