"""Runs the stages. An experiment's outputs stay as they were until the run has finished models to replace them with."""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO

from espemg.core.errors import EspemgError
from espemg.core.files import locked
from espemg.core.settings import to_plain_data
from espemg.data import prepared
from espemg.jobs.dispatch import Dispatcher, JobCrash, Resources, find_launcher, thread_budget
from espemg.jobs.tasks import Task
from espemg.recipe import publishing, released
from espemg.recipe.experiment import Experiment, versions
from espemg.recipe.folds import make_folds
from espemg.recipe.judge_choice import with_settled_judges
from espemg.recipe.stages import LAST_STAGE, STAGES, STEPS, older_code_notes, require_done
from espemg.recipe.steps import (
    stage0_data,
    stage1_signal_checks,
    stage2_alignments,
    stage2_pronunciations,
    stage3_earlier_models,
    stage3_models,
    stage4_language_models,
    stage6_report,
)

_ACCEPTED = ".accepted"  # the folder below data/ that holds a preparation while it is being moved into place
# The steps before this one write only to folders of their own keys.
_FIRST_OVERWRITING = list(STEPS).index("choose")


def run(exp: Experiment, first: int, last: int) -> None:
    _require_stages(first, last)
    last = min(last, LAST_STAGE)
    run_stages(exp, first, last)
    print(f"\n{stage6_report.summary(exp)}" if last == LAST_STAGE else f"Stopped after stage {last}: {exp.folder}")
    for note in older_code_notes(exp, last):
        print(f"\n{note}")
    if last == LAST_STAGE and (cautions := stage6_report.cautions_of(exp)):
        print("", *(f"Warning: {caution}" for caution in cautions), sep="\n")


def prepare_data(exp: Experiment, first: int, last: int) -> None:
    """Run stage 0 alone or, if `first` is a later stage, check that it has been run. No configuration is recorded."""
    _require_stages(first, last)
    with _locked(exp) as data_lock:
        _ready_data(exp, min(first, 1), data_lock)
        exp.identities.save()


def run_stages(exp: Experiment, first: int, last: int) -> None:
    with _locked(exp) as data_lock:
        _ready_data(exp, first, data_lock)
        publication = publishing.Publication(exp)
        for stage in range(max(first, 1), last + 1):
            _run_stage(exp, stage, publication)
        publication.publish(last)
        exp.identities.save()


def busy_message(exp: Experiment) -> str:
    return f"{exp.folder}: another run is using it. Wait for that, or choose another --tag."


def _require_stages(first: int, last: int) -> None:
    if not 0 <= first <= LAST_STAGE or last < first:
        raise EspemgError(f"--stage must be 0 to {LAST_STAGE}, and --stop-stage no less than --stage.")


@contextmanager
def _locked(exp: Experiment) -> Iterator[IO[str]]:
    """Holds the experiment's lock, and gives the open lock file of the data."""
    find_launcher(exp.options.cmd)
    with (
        _leaving_no_empty_folders(exp),
        locked(exp.folder / ".lock", busy_message(exp)),
        (exp.options.work_dir / ".runs.lock").open("a+") as data_lock,
    ):
        yield data_lock


def _ready_data(exp: Experiment, first: int, lock: IO[str]) -> None:
    """Run stage 0 if it is due, and raise every error that can be told from the data's tables alone.

    Runs in one work dir share its data, so a run may prepare the data anew only while no other is using it.
    """
    is_alone = _lock_alone_or_shared(lock)
    if is_alone and (exp.data_dir / _ACCEPTED).exists():
        prepared.install(exp.data_dir / _ACCEPTED, exp.data_dir)
    plan = stage0_data.preparation(exp) if first == 0 else stage0_data.Preparation()
    if plan.task and not is_alone:
        raise EspemgError(
            f"{exp.data_dir}: another run is using other data there. Wait for it, or choose another --work-dir."
        )
    takeover = None if plan.is_repair else released.take_over(exp)
    if first == 0:
        print(f"Stage 0: {STAGES[0]}", flush=True)
    if plan.task:
        _prepare(exp, plan.task, takeover)
        if plan.is_repair:
            takeover = released.take_over(exp, trust=True)
        _settle_judges(exp)
    else:
        require_done(exp, min(first, 1))
        _settle_judges(exp)
        require_done(exp, first)
        _require_usable(exp)
    if takeover:
        takeover.save(exp)
    prepared.rewrite_paths(exp.data_dir)
    stage0_data.refresh_stamp(exp)
    fcntl.flock(lock, fcntl.LOCK_SH)
    notes = [*exp.options.notes, released.COPIED if takeover and takeover.unchecked else None]
    if first == 0:
        counts = ", ".join(f"{len(part)} {split}" for split, part in exp.listed.items())
        notes = [*exp.corpus.notes, *exp.corpus.cautions, *notes]
        notes = [None if plan.task else "nothing to do", plan.note, f"{counts} utterances", *notes]
    _say([note for note in notes if note])


def _lock_alone_or_shared(lock: IO[str]) -> bool:
    """Take the lock exclusively if no other run holds it, and otherwise share it. Return whether it is exclusive."""
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        fcntl.flock(lock, fcntl.LOCK_SH)
        return False
    return True


def _settle_judges(exp: Experiment) -> None:
    has_audio = any(u.has_speech for u in exp.listed["train"])
    config, notes = with_settled_judges(exp.config, exp.corpus, has_audio)
    exp.reconfigure(config, notes)


def _prepare(exp: Experiment, task: Task, takeover: released.Takeover | None) -> None:
    """Prepare the corpus in a hidden folder, check that it can be used, and only then move it into data/."""
    staging = exp.data_dir / stage0_data.STAGING
    shutil.rmtree(staging, ignore_errors=True)
    try:
        dispatcher = replace(_dispatcher(exp), log_folder=staging / "log", logs_stay=False)
        dispatcher.run("prepare", STEPS["prepare"].title, [task], Resources())
        trial = Experiment(exp.options, exp.config)
        trial.data_dir = task.folder
        _require_usable(trial)
    except BaseException as error:
        # After a crash the log is kept, because the message points to it.
        shutil.rmtree(task.folder if isinstance(error, JobCrash) else staging, ignore_errors=True)
        raise
    if takeover:
        takeover.save(exp)
    (exp.folder / "log").mkdir(exist_ok=True)
    for log in (staging / "log").glob("*.log"):
        shutil.move(log, exp.folder / "log" / log.name)
    task.folder.rename(exp.data_dir / _ACCEPTED)
    prepared.install(exp.data_dir / _ACCEPTED, exp.data_dir)
    shutil.rmtree(staging)
    exp.plan_again(new_data=True)


def _require_usable(exp: Experiment) -> None:
    stage1_signal_checks.refuse(exp, stage1_signal_checks.preparation_problems(exp))
    if not make_folds(exp.listed, exp.config.protocol):
        raise EspemgError(stage3_models.NOTHING_TO_DO)


def _run_stage(exp: Experiment, stage: int, publication: publishing.Publication) -> None:
    """Run the unfinished tasks of each of the stage's steps."""
    if not exp.options.candidate:
        print(f"Stage {stage}: {STAGES[stage]}", flush=True)
    worked = False
    for number, (name, step) in enumerate(STEPS.items()):
        if step.stage != stage:
            continue
        overwrites_outputs = number >= _FIRST_OVERWRITING
        if overwrites_outputs or (stage > 3 and exp.options.forced_at):
            publication.publish(3)  # the new models replace the old ones before any output of the old ones is lost
        tasks, pending = step.tasks(exp), []
        for task in tasks:
            if task.is_done():
                task.refresh()
            else:
                pending.append(task)
        if pending:
            worked = True
            publication.expect_changes(now=overwrites_outputs)
            if name == "train":
                stage3_models.require_training_data(exp)
                _say(stage3_earlier_models.continuation_notes(exp, pending))
            _run_step(exp, name, pending, len(tasks))
        if (step.decides and pending) or (step.publishes and versions(exp).publish(step.tasks(exp), step.publishes)):
            exp.plan_again()
    if stage == 4:
        publishing.remove_stray_outputs(exp)
    notes = _notes_on_stage(exp, stage)
    if not exp.options.candidate:
        _say(notes if worked else ["nothing to do", *notes])


def _notes_on_stage(exp: Experiment, stage: int) -> list[str]:
    """What the user should know of a finished stage. Stages 1 and 2 also write their lists of skipped utterances."""
    notes: list[str] = []
    if stage == 2:
        notes += stage2_pronunciations.pronunciation_notes(exp)
        notes += stage2_alignments.outcome(exp)["notes"]
    if stage in (1, 2):
        notes += stage6_report.list_skipped(exp, with_alignment=stage == 2)
    if stage == 4:
        notes += stage4_language_models.language_notes(exp)
    return notes


def _run_step(exp: Experiment, name: str, pending: list[Task], total: int) -> None:
    """Run the `pending` tasks, here or in jobs. The step has `total` tasks, counting those that are done."""
    step, options = STEPS[name], exp.options
    if step.local:
        for task in pending:
            task.execute()
        return
    resources = Resources(thread_budget(total), min(1, options.ngpu)) if step.heavy else Resources()
    if name in ("align", "reference"):
        resources = Resources(stage2_alignments.aligner_threads(exp))
    if name == "train":  # only our own trainer spreads over several devices
        resources = Resources(resources.threads)
        if exp.config.kind.neural:
            resources = Resources(resources.threads, options.ngpu, options.nodes)
    exp.identities.save()
    _dispatcher(exp).run(name, step.title, pending, resources)


def _dispatcher(exp: Experiment) -> Dispatcher:
    options = exp.options
    context = {"options": to_plain_data(options), "config": to_plain_data(exp.config)}
    return Dispatcher(options.cmd, options.nj, options.recipe, exp.folder / "log", context)


def _say(notes: list[str]) -> None:
    for note in notes:
        print(f"  {note}", flush=True)


@contextmanager
def _leaving_no_empty_folders(exp: Experiment) -> Iterator[None]:
    """A refused run takes away the folders that it made only to hold its locks."""
    work_dir = exp.options.work_dir
    new = [path for path in (exp.folder, exp.folder.parent, exp.data_dir, work_dir) if not path.exists()]
    try:
        yield
    except EspemgError:
        for folder in new:
            with suppress(OSError):
                if all(path.name in (".lock", ".runs.lock") for path in folder.iterdir()):
                    shutil.rmtree(folder)
        raise
