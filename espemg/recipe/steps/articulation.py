"""Speech to EMG: stage 4 predicts, and stage 6 measures the concordance and draws the paper's figures."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from espemg.core import progress
from espemg.data.datadir import Utterance
from espemg.features.emg import CROSSINGS, SPLIT_FEATURES
from espemg.formats.arrays import read_arrays, write_arrays
from espemg.formats.signals import write_array
from espemg.recipe.config import MAIN_SET
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.examples import examples
from espemg.recipe.steps.features import has_speech
from espemg.recipe.steps.screen import seconds
from espemg.recipe.steps.training import Models, load_model, models
from espemg.recipe.tasks import Task
from espemg.scoring import emg_figures
from espemg.scoring.document import Block, Heading
from espemg.scoring.metrics import Measures, concordance
from espemg.scoring.results import Record, Row, write_records
from espemg.systems.base import EmgSystem


def articulation_tasks(exp: Experiment) -> list[Task]:
    return [predicting for predicting, _ in _plans(exp)]


def concordance_tasks(exp: Experiment) -> list[Task]:
    return [measuring for _, measuring in _plans(exp)]


def articulation_blocks(exp: Experiment, rows: Sequence[Row]) -> list[Block]:
    if not _plans(exp):
        return []
    first = read_arrays(min(_plans(exp)[0][0].folder.glob("*.safetensors")))[1]
    figures = [emg_figures.bars([row for row in rows if row.system == exp.options.tag]), *emg_figures.traces(first)]
    return [Heading("Features and signals"), *filter(None, figures)]


@planned
def _plans(exp: Experiment) -> list[tuple[Task, Task]]:
    plans = []
    for name, folds in models(exp).items() if issubclass(exp.config.kind, EmgSystem) else ():
        for m in folds:
            if own := list(filter(has_speech, m.fold.test)):
                folder, cost = exp.work / name / m.fold.name, seconds(exp, own)
                whole = len(set(exp.sets[name].model.steps)) == 2
                files = [exp.folder / "decode" / name / "emg" / f"{u.id}.npy" for u in own if whole]
                inputs = {"set": name, "model": [m.final.key, exp.sets[name].model], "data": exp.signature(own)}
                work = partial(_predict, exp, name, m, own, files)
                predicting = Task(f"EMG of {m.fold.name} in {name}", folder / "emg", inputs, work, cost, files)
                inputs = {"predictions": predicting.key, "tag": exp.options.tag}
                work = partial(_measure, exp, name, predicting, own)
                plans.append((predicting, Task(f"scores of {m.fold.name} in {name}", folder / "scores", inputs, work)))
    return plans


def _predict(exp: Experiment, name: str, m: Models, own: list[Utterance], files: list[Path], folder: Path) -> None:
    system = load_model(m.final, exp.sets[name])
    assert isinstance(system, EmgSystem)
    for n, example in enumerate(progress.tracked(examples(exp, exp.sets[name], own))):
        pairs = {metric: np.array(pair, np.float32) for metric, pair in system.predictions(example).items()}
        write_arrays(folder / f"{example.id}.safetensors", {}, pairs)
        if files and example.acoustic is not None:
            write_array(files[n], system.articulate(example.acoustic).samples)


def _measure(exp: Experiment, name: str, predictions: Task, own: list[Utterance], folder: Path) -> None:
    records = []
    for u in own:
        pairs = read_arrays(predictions.folder / f"{u.id}.safetensors")[1]
        found = {metric: concordance(*pair) for metric, pair in pairs.items()}
        measures = _means(found)
        for (channel, feature), value in np.ndenumerate(found.get("ccc", np.zeros((0, 0)))):
            measures[f"ccc/{channel + 1}/{SPLIT_FEATURES[feature]}"] = (float(value), 1)
        records.append(Record(exp.options.tag, name, u.id, u.session, u.mode, measures))
        if name == MAIN_SET:
            # Any constant scores the same, so the utterance's own mean stands in for the training mean.
            flat = {metric: concordance(0 * true + true.mean(axis=0), true) for metric, (_, true) in pairs.items()}
            records.append(Record("mean_predictor", name, u.id, u.session, u.mode, _means(flat)))
    write_records(folder, records)


def _means(found: dict[str, np.ndarray]) -> Measures:
    if "ccc" in found:
        found = found | {"ccc_without_zcr": np.delete(found["ccc"], CROSSINGS, axis=1)}
    return {metric: (float(values.mean()), 1) for metric, values in found.items()}
