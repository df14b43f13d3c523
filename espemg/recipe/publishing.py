"""Makes a run the experiment's current one: its models, its settings, and then its results.

Until then the experiment's folder describes the run before, whole. What is replaced goes to versions/.
"""

import shutil
import time
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError
from espemg.core.files import FORMAT_VERSION, link_or_copy, read_json, write_file, write_json
from espemg.core.settings import to_plain_data
from espemg.formats.yaml_file import format_yaml
from espemg.jobs.stamps import STAMP, Stamp
from espemg.jobs.versions import numbered_paths
from espemg.recipe.experiment import RECORD, VERSIONS, Experiment, versions
from espemg.recipe.stages import STEPS
from espemg.recipe.steps import stage1_features, stage2_alignments, stage3_models, stage3_training, stage6_report
from espemg.systems import registry


class Publication:
    def __init__(self, exp: Experiment) -> None:
        self._exp, self._published, self._outdated = exp, False, bool(exp.options.forced_at)
        try:
            self._before = read_json(exp.folder / RECORD)
        except (OSError, EspemgError):
            self._before = {}
        if not self._before and not (exp.folder / "models").exists():
            _write_record(exp, _record(exp, 0))

    def expect_changes(self, now: bool) -> None:
        """Note that work is about to be done. If it overwrites outputs `now`, retire the old results first."""
        if now:
            _retire_results(self._exp)
        # A record of the first release does not say what data its results are of.
        self._outdated |= "data" not in self._before

    def publish(self, done: int) -> None:
        """Publish the stages up to `done`, which have finished. Only the first call does anything."""
        if self._published:
            return
        exp, self._published = self._exp, True
        record = _record(exp, done)
        moving = {"alignments": stage2_alignments.all_export_tasks(exp) if done >= 2 else []}
        moving["model"] = STEPS["train"].tasks(exp) + STEPS["adapt"].tasks(exp) if done >= 3 else []
        moves = any(task.folder != task.home for tasks in moving.values() for task in tasks)
        before = self._before | {"sessions": self._before.get("options", {}).get("sessions")}
        differs = any(before.get(key, record[key]) != record[key] for key in ("config", "sessions", "data", "code"))
        if self._outdated or moves or differs:
            _retire_results(exp)
            if done < 3:
                shutil.rmtree(exp.folder / "decode", ignore_errors=True)
        if exp.options.forced_at:
            _forget_forced_work(exp)
        for kind, tasks in moving.items():
            versions(exp).publish(tasks, kind)
        exp.plan_again()
        _write_record(exp, record)
        if done >= 1:
            stage1_features.write_indexes(exp)
        if done >= 3:
            remove_stray_outputs(exp)


def remove_stray_outputs(exp: Experiment) -> None:
    """Delete outputs that are out of date, or that belong to sets and utterances that the experiment no longer has."""
    tasks = [task for name in ("choose", "articulate", "synthesise") for task in STEPS[name].tasks(exp)]
    current = {path for task in tasks if task.is_done() for path in task.elsewhere}
    for pattern in ("decode/*/text", "decode/*/wav/*.wav", "decode/*/emg/*.npy", "baselines/*/wav/*.wav"):
        for path in set(exp.folder.glob(pattern)) - current:
            path.unlink()
    for folder in [*exp.folder.glob("decode/*/*"), *exp.folder.glob("decode/*")]:
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def _record(exp: Experiment, done: int) -> dict[str, Any]:
    record = {
        "options": to_plain_data(exp.options),
        "config": to_plain_data(exp.config),
        "sessions": list(exp.options.sessions),
        "data": [exp.signature(part).content for part in exp.listed.values()],
        "code": None if (code := stage3_training.user_system_code(exp)) is None else code.content,
        "starts": stage3_models.starts(exp) if done >= 3 else {},
    }
    if registry.name_of(exp.config.kind)[1]:
        settings = {name: config.model for name, config in exp.sets.items()}
        outline = registry.outline(exp.config.kind, settings.values())
        record["external_system"] = outline | {"settings": to_plain_data(settings)}
    return record


def _write_record(exp: Experiment, record: dict[str, Any]) -> None:
    named = {path for c in exp.sets.values() for path in (c.language.lexicon, c.language.test_lexicon, c.vocoder.train)}
    for path in filter(None, (*named, exp.config.published and stage6_report.published_path(exp))):
        if Path(path).is_file():
            write_file(exp.copy_of(path), Path(path).read_bytes())
    exp.identities.save()
    write_json(exp.folder / RECORD, record)
    resolved = format_yaml(to_plain_data(exp.config, whole=True))
    write_file(exp.folder / "config.yaml", f"# format version {FORMAT_VERSION}\n{resolved}")


def _retire_results(exp: Experiment) -> None:
    """Move the results to versions/, with copies of the settings and outputs that they were made from."""
    results = [path for name in stage6_report.FILES if (path := exp.folder / name).exists()]
    if not results:
        return
    name = time.strftime("results-%Y-%m-%d-%H%M%S", time.localtime(results[0].stat().st_mtime))
    folder = next(path for path in numbered_paths(exp.folder / VERSIONS / name) if not path.exists())
    folder.mkdir(parents=True)
    if (exp.folder / "decode").exists():
        shutil.copytree(exp.folder / "decode", folder / "decode", copy_function=link_or_copy)
    if (exp.folder / "config.yaml").exists():
        shutil.copy2(exp.folder / "config.yaml", folder)
    for path in results:
        path.rename(folder / path.name)
    print(f"  The earlier results are now in {folder}", flush=True)


def _forget_forced_work(exp: Experiment) -> None:
    """What follows from work that --force redoes has the keys it had, and must not pass for done in a later run."""
    options = exp.options
    earlier = {
        task.folder for step in STEPS.values() if 3 < step.stage < options.forced_stage for task in step.plan(exp)
    }
    for path in exp.work.rglob(STAMP):
        if path.parent not in earlier and (stamp := Stamp.read(path.parent)) and stamp.made < options.forced_at:
            path.unlink()
