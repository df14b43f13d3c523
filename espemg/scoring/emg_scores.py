"""The concordance of predicted EMG with the recorded."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from espemg.data.datadir import Utterance
from espemg.features.emg import CROSSINGS, SPLIT_FEATURES
from espemg.formats.arrays import read_arrays
from espemg.scoring.metrics import Measures, concordance
from espemg.scoring.results import MAIN_SET, Record, write_records


def score_emg(system: str, set_name: str, predictions: Path, utterances: Sequence[Utterance], folder: Path) -> None:
    records = []
    for u in utterances:
        pairs = read_arrays(predictions / f"{u.id}.safetensors")[1]
        concordances = {metric: concordance(*pair) for metric, pair in pairs.items()}
        measures = _means(concordances)
        for (channel, feature), value in np.ndenumerate(concordances.get("ccc", np.zeros((0, 0)))):
            measures[f"ccc/{channel + 1}/{SPLIT_FEATURES[feature]}"] = (float(value), 1)
        records.append(Record(system, set_name, u.id, u.session, u.mode, measures))
        if set_name == MAIN_SET:
            # Any constant scores the same, so the utterance's own mean stands in for the training mean.
            flat = {metric: concordance(0 * true + true.mean(axis=0), true) for metric, (_, true) in pairs.items()}
            records.append(Record("mean_predictor", set_name, u.id, u.session, u.mode, _means(flat)))
    write_records(folder, records)


def _means(concordances: dict[str, np.ndarray]) -> Measures:
    if "ccc" in concordances:
        concordances = concordances | {"ccc_without_zcr": np.delete(concordances["ccc"], CROSSINGS, axis=1)}
    return {metric: (float(values.mean()), 1) for metric, values in concordances.items()}
