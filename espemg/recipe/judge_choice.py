"""Settles which judge and which estimate of naturalness a run uses, once its corpus is known.

The outcome is written into the configuration, so that jobs and reports need neither decide again nor reach the network.
"""

from collections.abc import Callable
from typing import Any

from espemg.core.errors import EspemgError
from espemg.core.settings import to_plain_data
from espemg.data.corpus import CorpusInfo
from espemg.recipe.config import Config, parse_config
from espemg.scoring.judge import judge_missing
from espemg.scoring.naturalness import naturalness_missing
from espemg.systems.base import SpeechSystem


def with_settled_judges(config: Config, corpus: CorpusInfo, has_audio: bool) -> tuple[Config, list[str]]:
    """Return the configuration with its judges decided, and notes for the user.

    What cannot be had on this machine is switched off, and everything else is still measured.
    """
    notes: list[str] = []
    is_heard = has_audio and issubclass(config.kind, SpeechSystem)

    def settle(set_config: Config) -> dict[str, Any]:
        """The keys of its 'score' that change."""
        score, changes = set_config.score, dict[str, Any]()
        if score.judge == "auto":
            score = score.with_usual_judge(corpus.has_real_speech)
            changes["judge"] = score.judge
        if is_heard and set_config.protocol.speech and (reason := judge_missing(score)):
            if set_config.protocol.select == "judge":
                raise EspemgError(f"'protocol.select: judge' needs the judge, but {reason}")
            changes["judge"] = "none"
            notes.append(f"The judge is missing, so intelligibility is not measured: {reason}")
        if is_heard and score.naturalness and (reason := naturalness_missing()):
            changes["naturalness"] = False
            notes.append(f"Naturalness is not estimated: {reason}")
        return changes

    return _with_score_changes(config, settle), list(dict.fromkeys(notes))


def _with_score_changes(config: Config, changes_for: Callable[[Config], dict[str, Any]]) -> Config:
    """A variant or a sweep gets a key only where it would not inherit the right value from the main set."""
    values, (main, *variants) = to_plain_data(config), config.sets().values()
    values["score"] |= changes_for(main)
    sections = list(values["variants"].values())
    for sweep in config.parsed_sweeps():
        sections += [values["sweeps"][sweep.name]] * len(sweep.points)
    for section, variant in zip(sections, variants, strict=True):
        for key, value in changes_for(variant).items():
            declared = section.get("score") or {}
            if declared.get(key, values["score"].get(key, False)) != value:
                section["score"] = declared | {key: value}
    return parse_config(values, config.kind)
