"""Pools utterances into the rows of results.json, with bootstrap intervals and paired tests."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.files import FORMAT_VERSION, check_version, read_json, write_file, write_json
from espemg.data.datadir import MODES, Mode, group_by
from espemg.scoring.metrics import METRICS, SHARES, Measures

ALL = "all"
MAIN_SET = "test"
GUIDED = "_guided"  # ends the name of a set whose speech follows the recognised words
STREAMED = "_streamed"  # ends the name of a set whose takes went through a stream
FROM_FEATURES = "the predicted cepstra"

_RESAMPLES, _ENUMERATED = 1000, 16
_BY_MODE_ONLY = ("mcd", "stoi")  # how they are measured depends on the mode


@dataclass(frozen=True)
class Record:
    """What was measured on one utterance."""

    system: str
    set: str
    utterance: str
    session: str
    mode: str
    measures: Measures
    heard: str | None = None  # by the judge
    recognised: str | None = None
    sentence: str | None = None  # takes of one sentence are not independent, so they are resampled together
    mcd_of: str | None = None  # what its MCD was computed from; only like can be compared with like


def from_waveform(vocoder: str) -> str:
    return f"the waveform of {vocoder}"


@dataclass(frozen=True)
class Row:
    system: str
    set: str
    session: str
    mode: str
    metric: str
    value: float
    low: float
    high: float
    n: int  # utterances
    simulated: bool = False
    about: dict[str, float] = field(default_factory=dict)  # for a WER, the vocabulary and the perplexity
    sentences: int = 0  # the different ones among the utterances; 0 for commands, and where it was not recorded


@dataclass(frozen=True)
class Claim:
    """That the set `better` has fewer word errors than the set `baseline`."""

    claim: str = ""
    baseline: str = MAIN_SET
    better: str = MAIN_SET
    mode: Mode = "audible"


def merge_records(records: Iterable[Record]) -> list[Record]:
    """One record for all that was measured on one output."""
    merged: dict[tuple[str, str, str], Record] = {}
    for record in records:
        key = record.system, record.set, record.utterance
        earlier = merged.setdefault(key, record)
        recognised = earlier.recognised if record.recognised is None else record.recognised
        merged[key] = replace(earlier, measures=earlier.measures | record.measures, recognised=recognised)
    return list(merged.values())


def write_records(folder: Path, records: Iterable[Record]) -> None:
    write_json(folder / "scores.json", {"records": list(map(asdict, records))})


def read_records(folder: Path) -> list[Record]:
    return [Record(**row) for row in read_json(folder / "scores.json")["records"]]


def pool(records: Iterable[Record], simulated: bool, about: dict[str, dict[str, float]]) -> list[Row]:
    """Rows for each session and mode, for each mode over all sessions, and over all modes if there are several.

    `about` describes the language model of each set that was decoded.
    """
    rows = []
    for (system, name), set_records in group_by(records, lambda r: (r.system, r.set)).items():
        modes = [mode for mode in MODES if any(r.mode == mode for r in set_records)]
        for session in [*sorted({r.session for r in set_records}), ALL]:
            for mode in [*modes, ALL] if session == ALL and len(modes) > 1 else modes:
                group = [r for r in set_records if session in (ALL, r.session) and mode in (ALL, r.mode)]
                details = sorted({name for r in group for name in r.measures} - METRICS.keys())
                for metric in [*METRICS, *details]:
                    source = "wer" if metric == "mean_wer" and session == ALL and mode != ALL else metric
                    measured = [r for r in group if source in r.measures]
                    if measured and not (mode == ALL and metric in _BY_MODE_ONLY):
                        strata = group_by(measured, lambda r: r.session).values() if source != metric else [measured]
                        figures = _estimate(
                            _by_sentence([[(r, r.measures[source]) for r in stratum] for stratum in strata])
                        )
                        if metric in SHARES and figures[0] in (0, 100):
                            figures = _with_exact_interval(figures[0], len(_by_sentence([[(r, ()) for r in measured]])))
                        extra = about.get(name, {}) if source == "wer" else {}
                        sentences = len({r.sentence for r in measured} - {None})
                        labels = system, name, session, mode, metric
                        rows.append(Row(*labels, *figures, len(measured), simulated, extra, sentences))
    return rows


def paired_tests(first: Sequence[Record], second: Sequence[Record], metric: str) -> dict[str, float] | None:
    """Whether `second` scores lower than `first`, on the utterances that both have.

    The sessions are compared by a one-sided paired t-test, as in Wand et al. (2014); the sentences by a
    one-sided paired bootstrap.
    """
    from scipy.stats import ttest_rel

    others = {r.utterance: r for r in second}
    pairs = [(r, others[r.utterance]) for r in first if r.utterance in others]
    if not pairs:
        return None
    strata = group_by(pairs, lambda pair: pair[0].session).values()
    sums = _by_sentence([[(a, (*a.measures[metric], *b.measures[metric])) for a, b in stratum] for stratum in strata])
    before, after = (sums[..., ::2].sum(axis=0) / sums[..., 1::2].sum(axis=0)).T
    gains = _resample(np.stack([sums[..., 0] - sums[..., 2], sums[..., 1]], axis=2))
    varied = len(strata) > 1 and np.ptp(before - after) > 1e-9
    return {
        "sessions": len(strata),
        "before": float(before.mean()),
        "after": float(after.mean()),
        "p_sessions": float(ttest_rel(before, after, alternative="greater").pvalue) if varied else np.nan,
        "p_sentences": float((1 + (gains <= 1e-9).sum()) / (1 + len(gains))),
    }


def paired_difference(first: Sequence[Record], second: Sequence[Record], metric: str) -> tuple[float, ...] | None:
    """Over the utterances that both have: their number, second less first with its 95% interval, and a two-sided p.

    The p is of a permutation test that swaps the two systems for all takes of a sentence at once.
    """
    others = {r.utterance: r.measures[metric] for r in second if metric in r.measures}
    pairs = [(r, others[r.utterance]) for r in first if metric in r.measures and r.utterance in others]
    if not pairs:
        return None
    changes = [(r, (b[0] - r.measures[metric][0], (r.measures[metric][1] + b[1]) / 2)) for r, b in pairs]
    sums = _by_sentence([changes])
    return len(pairs), *_estimate(sums), sign_flip_test(sums[:, 0, 0])


def sign_flip_test(differences: np.ndarray, rounds: int = 10) -> float:
    """The two-sided p that paired differences centre on zero. For a few it is exact, and otherwise drawn."""
    differences = differences[differences != 0]
    rng, observed = np.random.default_rng(0), abs(differences.sum()) * (1 - 1e-9)
    if len(differences) <= _ENUMERATED:
        signs = np.arange(1 << len(differences))[:, None] >> np.arange(len(differences)) & 1
        return float((np.abs((2 * signs - 1) @ differences) >= observed).mean())
    flips = (rng.integers(0, 2, (_RESAMPLES, len(differences)), np.int8) * 2 - 1 for _ in range(rounds))
    return (1 + sum(int((np.abs(drawn_signs @ differences) >= observed).sum()) for drawn_signs in flips)) / (
        1 + rounds * _RESAMPLES
    )


def holm(chances: Sequence[float]) -> list[float]:
    """p-values corrected for their number by Holm's method."""
    order, corrected = np.argsort(chances), np.zeros(len(chances))
    corrected[order] = np.maximum.accumulate(np.sort(chances) * np.arange(len(chances), 0, -1))
    return np.minimum(corrected, 1).tolist()


def write_results(path: Path, rows: Iterable[Row], made_by: Mapping[str, str] | None = None) -> None:
    """A plain list, one row on each line. Every row names its code and the format version, as a list has no header."""
    shared = {"made_by": made_by or {}, "format_version": FORMAT_VERSION}
    lines = (json.dumps(asdict(row) | shared, ensure_ascii=False) for row in rows)
    write_file(path, "[\n" + ",\n".join(lines) + "\n]\n")


def read_results(path: Path) -> list[Row]:
    try:
        rows = [check_version(row, path) for row in json.loads(path.read_bytes())]
        return [Row(**{key.name: row[key.name] for key in fields(Row) if key.name in row}) for row in rows]
    except OSError:
        raise EspemgError(f"{path}: no such file. Run the recipe through stage 6.") from None
    except (ValueError, TypeError, KeyError):
        raise EspemgError(f"{path}: damaged. Run stage 6 again.") from None


def _by_sentence(strata: Sequence[Sequence[tuple[Record, Sequence[float]]]]) -> np.ndarray:
    """[sentences, strata, values]: the sums of each record's values. The takes of a lone sentence count one by one."""
    records = [record for stratum in strata for record, _ in stratum]
    are_known = len({record.sentence for record in records}) > 1
    numbers: dict[str | None, int] = {}
    rows = [
        numbers.setdefault(r.sentence if are_known else f"{r.session} {r.utterance}", len(numbers)) for r in records
    ]
    values = np.array([counts for stratum in strata for _, counts in stratum], np.float64)
    sums = np.zeros((len(numbers), len(strata), values.shape[1]))
    np.add.at(sums, (np.array(rows), np.repeat(np.arange(len(strata)), list(map(len, strata)))), values)
    return sums


def _estimate(sums: np.ndarray) -> tuple[float, float, float]:
    """Of [sentences, strata, sum and count]: the mean over strata of sum over count, and its 95% interval."""
    value = float(_mean_ratio(sums.sum(axis=0)))
    low, high = np.percentile(_resample(sums), [2.5, 97.5])
    return round(value, 4), round(min(float(low), value), 4), round(max(float(high), value), 4)


def _with_exact_interval(share: float, draws: int) -> tuple[float, float, float]:
    """Every resample of a share of 0 or 100% is the same, so it gets the 95% interval of Clopper and Pearson."""
    reach = round(100 * (1 - 0.025 ** (1 / draws)), 4)
    return (share, share - reach, share) if share else (share, share, reach)


def _resample(sums: np.ndarray) -> np.ndarray:
    draws = np.random.default_rng(0).multinomial(len(sums), np.full(len(sums), 1 / len(sums)), _RESAMPLES)
    return _mean_ratio(np.tensordot(draws, sums, 1))


def _mean_ratio(totals: np.ndarray) -> np.ndarray:
    """Over the strata that have any count."""
    counts = totals[..., 1]
    return (totals[..., 0] / np.maximum(counts, 1)).sum(axis=-1) / np.maximum((counts > 0).sum(axis=-1), 1)
