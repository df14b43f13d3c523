"""The stages and their steps, in order, and what is known of an experiment's progress through them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.provenance import Code, running_code
from espemg.jobs.stamps import Stamp
from espemg.jobs.tasks import Task, was_begun
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps import (
    stage0_data,
    stage1_features,
    stage1_signal_checks,
    stage2_alignments,
    stage2_judge,
    stage2_pronunciations,
    stage3_models,
    stage3_soft_labels,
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
LAST_STAGE = len(STAGES) - 1


@dataclass(frozen=True)
class Step:
    """A part of a stage. `plan` lists its tasks, and does none of their work."""

    stage: int
    title: str
    plan: Callable[[Experiment], Sequence[Task]]
    local: bool = False  # it is too brief to be worth a job, and runs in the main process
    heavy: bool = False  # it gets the spare cores and the GPU
    decides: bool = False  # its outcome changes the plans of later steps
    publishes: str | None = None  # the kind of model that it makes, if that replaces the earlier one at once

    def tasks(self, exp: Experiment) -> list[Task]:
        """The step's tasks, each listed once. Under --force, results from before this run do not count as done."""
        distinct = {task.key: task for task in self.plan(exp)}.values()
        since = exp.options.not_before(self.stage)
        return [replace(task, not_before=since) if since else task for task in distinct]


def _report_tasks(exp: Experiment) -> list[Task]:
    return stage6_report.report_tasks(exp, partial(code_used, exp, LAST_STAGE))


STEPS = {
    "prepare": Step(0, "Preparing the corpus", stage0_data.prepare_tasks),
    "screen": Step(1, "Checking signals", stage1_signal_checks.signal_check_tasks),
    "features": Step(1, "Extracting features", stage1_features.feature_tasks),
    "pronounce": Step(2, "Pronouncing new words", stage2_pronunciations.pronunciation_tasks, local=True),
    "align": Step(2, "Aligning audio", stage2_alignments.audio_tasks),
    "label": Step(2, "Labelling across modes", stage2_alignments.labelling_tasks),
    "export": Step(2, "Exporting alignments", stage2_alignments.all_export_tasks, local=True),
    "judge": Step(2, "Training the judge", stage2_judge.judge_tasks),
    "vocoder": Step(3, "Training the vocoder", stage3_vocoder.vocoder_tasks, heavy=True),
    "augment": Step(3, "Making synthetic EMG", stage3_synthetic_emg.synthetic_tasks),
    "teach": Step(3, "Making soft labels", stage3_soft_labels.soft_label_tasks),
    "train": Step(3, "Training", stage3_models.training_tasks, heavy=True),
    "adapt": Step(3, "Adapting", stage3_models.adaptation_tasks),
    "language": Step(4, "Making language models", stage4_language_models.language_tasks),
    "search": Step(4, "Decoding development data", stage4_text.first_search_tasks, decides=True),
    "decode": Step(4, "Decoding", stage4_text.decoding_tasks),
    "choose": Step(4, "Choosing decoder weights", stage4_text.text_tasks, local=True),
    "predict": Step(4, "Predicting speech", stage4_speech.prediction_tasks),
    "articulate": Step(4, "Predicting EMG", stage4_emg.emg_prediction_tasks),
    "finetune": Step(5, "Tuning the vocoder", stage5_tuned_vocoders.tuning_tasks, heavy=True, publishes="vocoder"),
    "synthesise": Step(5, "Vocoding", stage5_waveforms.waveform_tasks),
    "reference": Step(6, "Aligning the references", stage6_warp_scores.reference_tasks),
    "measure": Step(6, "Measuring", stage6_scores.score_tasks),
    "report": Step(6, "Writing the report", _report_tasks),
}


def require_done(exp: Experiment, stage: int) -> None:
    """Refuse to build on a stage before `stage` whose output is missing, or was made from other settings or data."""
    if stage and was_begun(exp.data_dir) and (damaged := stage0_data.damaged_files(exp)):
        raise EspemgError(
            f"{list_briefly(damaged, 3)}: damaged or missing. Run the recipe with --stage 0, which makes the data "
            "again and keeps all that was trained on it."
        )
    for step in STEPS.values():
        if step.stage < stage and not _is_done(exp, step):
            raise EspemgError(
                f"Stage {step.stage} ({STAGES[step.stage]}) has not been run in {exp.options.work_dir} with these "
                f"settings, sessions and data. Run with --stage {step.stage}; unchanged work is skipped."
            )


def _is_done(exp: Experiment, step: Step) -> bool:
    if step.stage > 0:
        return all(task.is_done() for task in step.tasks(exp))
    if not (exp.data_dir / "train").exists():
        return False
    # An experiment that is only opened, and data that was made by hand, are not checked against a corpus.
    return bool(exp.record or stage0_data.made_by_hand(exp) or not step.plan(exp))


def code_used(exp: Experiment, last: int) -> dict[Code, list[int]]:
    """For each version of the code, the stages from 1 to `last` in which it made some result."""
    stages: dict[Code, set[int]] = {}
    code_by_source: dict[str | None, Code] = {}  # commits with the same source count as one version
    for name, step in STEPS.items():
        if not 0 < step.stage <= last or name == "report":
            continue
        for task in step.plan(exp):
            if stamp := Stamp.read(task.folder):
                code = code_by_source.setdefault(stamp.made_by.source, stamp.made_by)
                stages.setdefault(code, set()).add(step.stage)
    return {code: sorted(numbers) for code, numbers in stages.items()}


def older_code_notes(exp: Experiment, last: int) -> list[str]:
    """A note for the user if some results were made by other code than that which is running."""
    older = {code: stages for code, stages in code_used(exp, last).items() if not code.is_running()}
    if not older:
        return []
    made = "; ".join(f"{stage6_report.name_stages(stages).lower()} by {code}" for code, stages in older.items())
    return [
        f"These results are older than this code, {running_code()}: {made}. "
        f"--force redoes the stages from --stage; here, --force --stage {min(map(min, older.values()))}."
    ]
