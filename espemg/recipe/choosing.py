"""The default run of a recipe that names no system: candidates are compared on development data, and the best is run.

Each candidate is an experiment of its own, below the chosen one's `candidates/`, that stops after stage 4 and never
decodes the test. Models that are trained alike are trained once.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from espemg.core.errors import EspemgError
from espemg.core.files import locked, read_json, write_file
from espemg.core.settings import merge, to_plain_data
from espemg.formats.yaml_file import format_yaml
from espemg.recipe.candidates import Candidate, Survey, Values, further_candidates, quick_candidates
from espemg.recipe.config import checked_config, read_values
from espemg.recipe.experiment import CANDIDATES, RECORD, Experiment, Options
from espemg.recipe.run import busy_message, prepare_data, run, run_stages
from espemg.recipe.steps.stage3_models import tested
from espemg.recipe.steps.stage4_text import recognised
from espemg.reports.document import Table, plain_text
from espemg.scoring.metrics import word_errors
from espemg.scoring.results import MAIN_SET

CHOSEN = "chosen.yaml"

_TRAINING, _DECODING = 3, 4  # stages
_SYSTEM_KEYS = ("system", "model", "partners", "synthesiser", "variants", "sweeps", "emg.features", "emg.causal")
_ON_DEVELOPMENT_DATA = {"protocol": {"evaluate": "dev", "speech": False}, "synthesiser": None}


class Outcome(NamedTuple):
    candidate: Candidate
    errors: dict[str, float]  # the word errors in each development take
    words: int

    @property
    def wer(self) -> float:
        return 100 * sum(self.errors.values()) / self.words


def reason_not_to_choose(options: Options, conf: Path, overrides: Sequence[str]) -> str | None:
    """Why a run without --conf takes the recipe's `conf` after all, if it does."""
    keys = [override.partition("=")[0].strip() for override in overrides]
    if any(f"{key}.".startswith(f"{fixed}.") for key in keys for fixed in _SYSTEM_KEYS):
        return f"--override changes the system of conf/{conf.name}, so no other is tried."
    record = options.work_dir / "exp" / options.tag / RECORD
    if record.exists() and not read_json(record)["options"].get("chooses_system"):
        return (
            f"exp/{options.tag} was made from a configuration file, so this run uses conf/{conf.name}. To have the "
            "system chosen by the data, give a new --tag or --work-dir."
        )
    return None


def choose_and_run(options: Options, conf: Path, overrides: Sequence[str], first: int, last: int) -> None:
    """`conf` is the recipe's configuration of the joint model, from which the candidates start."""
    joint = read_values(conf, options.recipe / "conf", overrides)
    surveyed = Experiment(options, checked_config(joint, conf))
    prepare_data(surveyed, first, last)
    if last == 0:
        print(f"Stopped after stage 0: {surveyed.data_dir}")
        return
    survey = Survey.of(surveyed.listed, surveyed.lexicon_path(surveyed.config) is not None)
    print(f"Choosing a system for {survey}", flush=True)
    trials = _Trials(options, conf, max(first, 1), last)
    with locked(surveyed.folder / ".lock", busy_message(surveyed)):
        quick = trials.run(quick_candidates(survey, joint))
        best_quick = choose(quick).candidate if quick else None
        is_faultless = any(outcome.wer == 0 for outcome in quick)
        further = [] if is_faultless else further_candidates(survey, joint, best_quick)
        outcomes = trials.run(further, may_fail=bool(quick)) + quick
    if last < _TRAINING:
        print(f"Stopped after stage {last}: {surveyed.folder / CANDIDATES}")
        return
    best = choose(outcomes)
    config = checked_config(best.candidate.values, conf)
    print(_comparison(outcomes, best), flush=True)
    print(f"  {_write_chosen(best.candidate.values, surveyed)}", flush=True)
    figures = ", ".join(f"{outcome.candidate.name} {outcome.wer:.1f}%" for outcome in outcomes)
    notes = [f"Chose {best.candidate.name} by the WER of {len(best.errors)} development takes: {figures}."]
    chosen = Experiment(replace(options, notes=(*options.notes, *notes, *trials.failures)), config)
    run(chosen, first if first > _TRAINING else 1, last)


def choose(outcomes: Sequence[Outcome]) -> Outcome:
    """The first whose errors exceed the fewest by no more than one standard error of the paired difference.

    A few dozen takes often put the worse system ahead by luck, so a near tie goes to the one that usually does better.
    """
    fewest = min(outcomes, key=lambda outcome: outcome.wer)
    for outcome in outcomes:
        differences = [errors - fewest.errors[key] for key, errors in outcome.errors.items() if key in fewest.errors]
        bias = sum(differences) ** 2 / max(1, len(differences))
        if sum(differences) <= math.sqrt(max(0, sum(difference**2 for difference in differences) - bias)):
            return outcome
    return fewest


class _Trials:
    """Runs candidates from the stage `first`. Before stage 3 they have no outcome yet."""

    def __init__(self, options: Options, conf: Path, first: int, last: int) -> None:
        self._options, self._conf = options, conf
        self._first, self._last = min(first, _DECODING + 1), last if last < _TRAINING else _DECODING
        self.failures: list[str] = []

    def run(self, candidates: Sequence[Candidate], may_fail: bool = False) -> list[Outcome]:
        """A candidate that cannot be trained on this corpus is passed over, so long as another can."""
        outcomes, errors = [], []
        for candidate in candidates:
            print(f"  Trying {candidate.name}", flush=True)
            config = checked_config(merge(candidate.values, _ON_DEVELOPMENT_DATA), self._conf)
            exp = Experiment(replace(self._options, candidate=candidate.name), config)
            try:
                run_stages(exp, min(self._first, 1) if self._first <= _TRAINING else self._first, self._last)
            except EspemgError as error:
                errors.append(error)
                self.failures.append(f"The candidate {candidate.name} failed, and was passed over: {error}")
                continue
            if self._last == _DECODING:
                outcomes.append(_outcome(candidate, exp))
        if errors and len(errors) == len(candidates) and not may_fail:
            raise errors[0]
        return outcomes


def _outcome(candidate: Candidate, exp: Experiment) -> Outcome:
    text, takes = recognised(exp, MAIN_SET), tested(exp, MAIN_SET)
    errors = {u.id: word_errors(u.words, text.get(u.id, "").split())[0] / 100 for u in takes}
    return Outcome(candidate, errors, sum(len(u.words) for u in takes))


def _comparison(outcomes: Sequence[Outcome], best: Outcome) -> str:
    rows = [
        [outcome.candidate.name, f"{outcome.wer:.1f}", str(len(outcome.errors)), "chosen" if outcome is best else ""]
        for outcome in outcomes
    ]
    table = plain_text(Table(["Candidate", "Development WER (%)", "Takes", ""], rows))
    return "\n".join(f"  {line}" for line in table.splitlines())


def _write_chosen(values: Values, exp: Experiment) -> str:
    """Returns a sentence for the user. A file that they have edited is left as it is."""
    path, written = exp.folder / CHOSEN, exp.folder / CANDIDATES / CHOSEN
    values = to_plain_data(values)  # a copy, in which no two sections are one object that YAML would write as an alias
    content = f"# Chosen on development data. Edit it, and give it to run.sh with --conf.\n{format_yaml(values)}"
    is_edited = path.exists() and not (written.exists() and path.read_bytes() == written.read_bytes())
    write_file(written, content)
    if is_edited:
        return f"{path} holds your edits, which this run does not use; give it with --conf. This run uses {written}."
    write_file(path, content)
    return f"Its configuration is {path}. To change it, edit that file and give it with --conf."
