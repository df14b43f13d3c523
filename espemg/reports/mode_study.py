"""The report's section on speaking modes. It appears when a recogniser has the variants named in `_SETS`."""

from collections.abc import Sequence

import numpy as np

from espemg.asr.hmm import HmmModel
from espemg.asr.trees import MODE
from espemg.features.conditioning import condition
from espemg.features.emg import EmgSettings
from espemg.features.spectral_mapping import power_density, psd_ratio
from espemg.reports import mode_figures
from espemg.reports.document import Block, Heading, Table, Text
from espemg.reports.findings import Findings, FoldModel
from espemg.scoring.results import ALL
from espemg.systems.store import load_system

_SETS = {"Aud": "test_audible", "Sil": "test_silent", "MM": "test_multi"}
_QUESTIONS = "test_questions"
_MAPPED = "_mapped"
_MODES = {"Aud": "audible", "Sil": "silent"}


def mode_study(findings: Findings) -> list[Block]:
    rows = findings.rows
    wer = {(r.set, r.mode, r.session): r.value for r in rows if (r.system, r.metric) == (findings.tag, "wer")}
    wanted = [name + suffix for name in (*_SETS.values(), _QUESTIONS) for suffix in ("", _MAPPED)]
    sessions = [
        session
        for session in sorted({row.session for row in rows} - {ALL})
        if all((name, mode, session) in wer for name in wanted for mode in _MODES.values())
    ]
    if not sessions or findings.system != "bdpf":
        return []

    def scores(trained: Sequence[str], suffix: str = "") -> mode_figures.Scores:
        return {
            f"{train} → {test}": {session: wer[_SETS[train] + suffix, mode, session] for session in sessions}
            for train in trained
            for test, mode in _MODES.items()
        }

    everything = scores(list(_SETS))
    plain, mapped = (
        {model.name: model for model in findings.sets[_QUESTIONS + suffix].models} for suffix in ("", _MAPPED)
    )
    session_discrepancies = [
        _discrepancy(findings.emg, plain[s], everything["MM → Sil"][s] - everything["MM → Aud"][s]) for s in sessions
    ]
    table = Table(
        [
            "Session",
            "WER difference",
            "PSD ratio",
            "Maximum entropy gain",
            "The same, mapped",
            "Mode-dependent leaves (%)",
        ],
        [
            [
                d.session,
                f"{d.wer_difference:.1f}",
                f"{d.psd_ratio:.2f}",
                f"{d.max_entropy_gain:.0f}",
                f"{_tree_measures(mapped[d.session])[1]:.0f}",
                f"{100 * d.mode_dependent:.0f}",
            ]
            for d in session_discrepancies
        ],
    )
    same_mode = {label: everything[label] for label in ("Aud → Aud", "MM → Aud", "Sil → Sil", "MM → Sil")}
    return [
        Heading("Speaking modes"),
        Text(
            "The measures and figures of Wand, Janke and Schultz (2014), section VI, from this run. A → B is trained "
            "on mode A and tested on mode B. The WER difference is the multi-mode system's, silent minus audible."
        ),
        table,
        mode_figures.by_speaker(scores(list(_MODES)), {s: plain[s].speaker for s in sessions}),
        mode_figures.single_and_multi(same_mode),
        *mode_figures.discrepancy_figures(session_discrepancies),
        mode_figures.with_mapping(everything, scores(list(_SETS), _MAPPED)),
    ]


def _discrepancy(emg: EmgSettings, model: FoldModel, wer_difference: float) -> mode_figures.Discrepancy:
    densities, rate = {}, 0.0
    for mode in _MODES.values():
        signals = [condition(u.load_emg(), emg, u.id) for u in model.session_data if u.mode == mode]
        densities[mode], rate = (
            np.mean([power_density(signal) for signal in signals], axis=0),
            signals[0].rate,
        )
    ratio = psd_ratio(densities["audible"], densities["silent"])
    return mode_figures.Discrepancy(model.name, wer_difference, ratio, rate, densities, *_tree_measures(model))


def _tree_measures(model: FoldModel) -> tuple[np.ndarray, float, float]:
    """Cumulative gains by kind of question, the largest gain of a mode question, and the mode-dependent share."""
    system = load_system(model.path)
    trees = [s.tree for s in HmmModel.restore(system.header, system.arrays).streams if s.name != "phone"]
    asked = min(len(tree.splits) for tree in trees)
    gains = [
        [
            [split.gain if (split.question.column == MODE) == about_mode else 0.0 for split in tree.splits[:asked]]
            for tree in trees
        ]
        for about_mode in (False, True)
    ]
    largest = max((s.gain for tree in trees for s in tree.splits if s.question.column == MODE), default=0.0)
    return (
        np.mean(gains, axis=1).cumsum(axis=1),
        largest,
        float(np.mean([t.mode_dependent_share() for t in trees])),
    )
