"""The stages in order, and the loop that runs them."""

import fcntl
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import FORMAT_VERSION, locked, read_json, write_file, write_json
from espemg.core.settings import to_plain_data
from espemg.formats.yaml_file import format_yaml
from espemg.jobs.dispatch import Dispatcher, Resources, thread_budget
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps import (
    stage0_data,
    stage1_features,
    stage1_signal_checks,
    stage2_alignments,
    stage2_judge,
    stage3_models,
    stage3_synthetic_emg,
    stage3_vocoder,
    stage4_emg,
    stage4_language_models,
    stage4_speech,
    stage4_text,
    stage5_tuned_vocoders,
    stage5_waveforms,
    stage6_report,
    stage6_scores,
    stage6_warp_scores,
)

STAGES = ("data preparation", "features", "alignment", "training", "prediction", "waveforms", "scoring")


@dataclass(frozen=True)
class Step:
    stage: int
    title: str
    plan: Callable[[Experiment], Sequence[Task]]
    local: bool = False  # too brief to be worth a job
    heavy: bool = False  # gets spare cores and the GPU


STEPS = {
    "prepare": Step(0, "Preparing the corpus", stage0_data.prepare_tasks),
    "screen": Step(1, "Checking signals", stage1_signal_checks.signal_check_tasks),
    "features": Step(1, "Extracting features", stage1_features.feature_tasks),
    "align": Step(2, "Aligning audio", stage2_alignments.audio_tasks),
    "label": Step(2, "Labelling across modes", stage2_alignments.cross_mode_tasks),
    "export": Step(2, "Exporting alignments", stage2_alignments.export_tasks, local=True),
    "judge": Step(2, "Training the judge", stage2_judge.judge_tasks),
    "vocoder": Step(3, "Training the vocoder", stage3_vocoder.vocoder_tasks, heavy=True),
    "augment": Step(3, "Making synthetic EMG", stage3_synthetic_emg.synthetic_tasks),
    "train": Step(3, "Training", stage3_models.training_tasks, heavy=True),
    "adapt": Step(3, "Adapting", stage3_models.adaptation_tasks),
    "language": Step(4, "Making language models", stage4_language_models.language_tasks),
    "decode": Step(4, "Decoding", stage4_text.decoding_tasks),
    "choose": Step(4, "Choosing decoder weights", stage4_text.text_tasks, local=True),
    "predict": Step(4, "Predicting speech", stage4_speech.prediction_tasks),
    "articulate": Step(4, "Predicting EMG", stage4_emg.emg_prediction_tasks),
    "finetune": Step(5, "Tuning the vocoder", stage5_tuned_vocoders.tuning_tasks, heavy=True),
    "synthesise": Step(5, "Vocoding", stage5_waveforms.waveform_tasks),
    "reference": Step(6, "Aligning the references", stage6_warp_scores.reference_tasks),
    "measure": Step(6, "Measuring", stage6_scores.score_tasks),
    "report": Step(6, "Writing the report", stage6_report.report_tasks),
}


def run(exp: Experiment, first: int, last: int) -> None:
    if not 0 <= first < len(STAGES) or last < first:
        raise EspemgError(f"--stage must be 0 to {len(STAGES) - 1}, and --stop-stage no less than --stage.")
    last = min(last, len(STAGES) - 1)
    if first == 0:
        stage0_data.prepare_tasks(exp)  # refuses a missing corpus before anything is written
    busy = f"{exp.folder}: another run is using it. Wait for that, or choose another --tag."
    with locked(exp.folder / ".lock", busy), _data_lock(exp, first) as share_data:
        require_done(exp, first)
        _record(exp)
        for stage in range(first, last + 1):
            print(f"Stage {stage}: {STAGES[stage]}", flush=True)
            worked = [_run_step(exp, name, step) for name, step in STEPS.items() if step.stage == stage]
            share_data()
            if not any(worked):
                print("  nothing to do")
            for note in _close(exp, stage):
                print(f"  {note}", flush=True)
    print(f"\n{stage6_report.summary(exp)}" if last == len(STAGES) - 1 else f"Stopped after stage {last}: {exp.folder}")


@contextmanager
def _data_lock(exp: Experiment, first: int) -> Iterator[Callable[[], None]]:
    """Runs in one work dir share its data, and one that must prepare it anew needs it alone.

    Yields the way to let others in once the data is prepared.
    """

    def must_prepare() -> bool:
        return first == 0 and not all(task.is_done() for task in stage0_data.prepare_tasks(exp))

    with (exp.options.work_dir / ".runs.lock").open("a+") as handle:
        share = partial(fcntl.flock, handle, fcntl.LOCK_SH)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            share()
            if must_prepare():
                raise EspemgError(
                    f"{exp.data_dir}: another run is using other data there. Wait for it, or choose another --work-dir."
                ) from None
        if not must_prepare():
            share()
        yield share


def require_done(exp: Experiment, stage: int) -> None:
    """Refuse to build on an earlier stage whose output is missing, or was made from other settings or data."""
    for step in STEPS.values():
        if step.stage < stage and (step.stage or not stage0_data.made_by_hand(exp)):
            missing = not exp.data_dir.exists()
            if missing or not all(task.is_done() for task in step.plan(exp)):
                raise EspemgError(
                    f"Stage {step.stage} ({STAGES[step.stage]}) has not been run in {exp.options.work_dir} with these "
                    f"settings, sessions and data. Run with --stage {step.stage}; unchanged work is skipped."
                )


def _run_step(exp: Experiment, name: str, step: Step) -> bool:
    tasks = list({task.key: task for task in step.plan(exp)}.values())
    pending = [task for task in tasks if not task.is_done()]
    if pending:
        _remove_stale_results(exp, outputs=step.stage < 4)
    if step.local:
        for task in pending:
            task.execute()
    elif pending:
        options = exp.options
        context = {"options": to_plain_data(options), "config": to_plain_data(exp.config)}
        dispatcher = Dispatcher(options.cmd, options.nj, options.recipe, exp.folder / "log", context)
        dispatcher.run(name, step.title, pending, _resources(exp, name, step, len(tasks)))
    return bool(pending)


def _resources(exp: Experiment, name: str, step: Step, tasks: int) -> Resources:
    """Only our own trainer spreads over several devices."""
    if not step.heavy:
        return Resources()
    threads, options = thread_budget(tasks), exp.options
    if name != "train":
        return Resources(threads, min(1, options.ngpu))
    return Resources(threads, options.ngpu, options.nodes) if exp.config.kind.neural else Resources(threads)


def _record(exp: Experiment) -> None:
    path = exp.work / "run.json"
    config, sessions = to_plain_data(exp.config), list(exp.options.sessions)
    before = read_json(path) if path.exists() else None
    if before and (before["config"], before["options"]["sessions"]) != (config, sessions):
        _remove_stale_results(exp, outputs=False)
    write_json(path, {"options": to_plain_data(exp.options), "config": config})
    resolved = format_yaml(to_plain_data(exp.config, whole=True))
    write_file(exp.folder / "config.yaml", f"# format version {FORMAT_VERSION}\n{resolved}")


def _remove_stale_results(exp: Experiment, outputs: bool) -> None:
    """Remove what no longer follows from the settings and data, so that nobody reads it as current."""
    for name in stage6_report.FILES:
        (exp.folder / name).unlink(missing_ok=True)
    if outputs:
        shutil.rmtree(exp.folder / "decode", ignore_errors=True)


def _close(exp: Experiment, stage: int) -> list[str]:
    """Finish a stage, and say what the user should know about it."""
    if stage == 0:
        stage1_signal_checks.refuse(exp, stage1_signal_checks.preparation_problems(exp))
        counts = ", ".join(f"{len(part)} {split}" for split, part in exp.listed.items())
        return [f"{counts} utterances", *exp.corpus.notes]
    if stage == 1:
        stage1_features.write_indexes(exp)
    if stage == 4:
        _remove_strays(exp)
    if stage in (1, 2):
        notes = stage2_alignments.outcome(exp)["notes"] if stage == 2 else []
        return notes + stage6_report.list_skipped(exp, with_alignment=stage == 2)
    return []


def _remove_strays(exp: Experiment) -> None:
    """Outputs that are out of date, or of sets and utterances that the experiment no longer has."""
    tasks = stage5_waveforms.waveform_tasks(exp) + stage4_text.text_tasks(exp) + stage4_emg.emg_prediction_tasks(exp)
    current: set[Path] = {path for task in tasks if task.is_done() for path in task.elsewhere}
    for pattern in ("decode/*/text", "decode/*/wav/*", "decode/*/emg/*", "baselines/*/wav/*"):
        for path in set(exp.folder.glob(pattern)) - current:
            path.unlink()
    for folder in [*exp.folder.glob("decode/*/*"), *exp.folder.glob("decode/*")]:
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
