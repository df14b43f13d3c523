"""What a corpus holds, and the few configurations that suit it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import mean
from typing import Any, NamedTuple, Self

from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE
from espemg.core.settings import merge
from espemg.data.datadir import Utterance
from espemg.data.operations import is_closed_set
from espemg.features.band_powers import band_edges
from espemg.inference.trained_phrases import MAX_PHRASES

Values = dict[str, Any]  # a configuration, as a file holds it

_SAMPLED_TAKES = 200
_HIGHEST_RATE = 1000.0
_NETWORK_TAKES = 5  # of each phrase; with fewer, a network has nothing to add to the HMMs
_REPEATED_TAKES = 3
_NETWORK_MINUTES = 5  # of sentences
_NETWORK_FRAMES = 600_000  # that the network on whole words sees in all
_FEWEST_EPOCHS, _FEWEST_EPOCHS_FOR_SPEECH, _MOST_EPOCHS = 5, 30, 100
_NETWORK_WEIGHT, _BDPF_WEIGHT = 3.0, 0.55
_KNOWN_WORDS = 0.8  # the share of development words that whole-word HMMs must have been trained on


@dataclass(frozen=True)
class Survey:
    """Of the test it knows only whether its texts are those of training."""

    takes: int
    minutes: float
    sessions: int
    rates: tuple[float, ...]
    texts: int
    is_closed_set: bool
    has_audio: bool
    has_lexicon: bool
    known_words: float  # the share of the development data's words that training has

    @classmethod
    def of(cls, splits: Mapping[str, Sequence[Utterance]], has_lexicon: bool) -> Self:
        train, dev = splits["train"], splits["dev"]
        learnt = [*train, *dev]
        seconds, rates = [], set()
        for u in [*learnt[:: len(learnt) // _SAMPLED_TAKES + 1], *{u.session: u for u in learnt}.values()]:
            with suppress(EspemgError):  # stage 1 reports what cannot be read
                emg = u.load_emg()
                seconds.append(emg.seconds)
                rates.add(emg.rate)
        rates |= {u.rate for u in splits["test"] if u.rate}
        texts, has_audio = {u.words for u in learnt}, any(u.has_speech for u in train)
        # A voice is better learnt from phones than from whole words, unless those are repeated.
        suits_whole_words = not has_audio or len(learnt) >= _REPEATED_TAKES * len(texts)
        is_closed = is_closed_set([u.text for u in learnt], [u.text for u in splits["test"]])
        trained_words = {word for u in train for word in u.words}
        return cls(
            takes=len(learnt),
            minutes=len(learnt) * mean(seconds or [0]) / 60,
            sessions=len({u.session for u in learnt}),
            rates=tuple(sorted(rates or [_HIGHEST_RATE])),
            texts=len(texts),
            is_closed_set=is_closed and len(texts) <= MAX_PHRASES and suits_whole_words,
            has_audio=has_audio,
            has_lexicon=has_lexicon,
            known_words=mean([word in trained_words for u in dev for word in u.words] or [0]),
        )

    def __str__(self) -> str:
        texts = f"{self.texts} words or phrases that the test repeats" if self.is_closed_set else f"{self.texts} texts"
        rates = " and ".join(f"{rate:g}" for rate in self.rates)
        return (
            f"{self.takes} takes ({self.minutes:.1f} min) of {texts}, in {self.sessions} session(s) at {rates} Hz, "
            f"with {'audio' if self.has_audio else 'no audio'} and {'a' if self.has_lexicon else 'no'} lexicon"
        )


class Candidate(NamedTuple):
    name: str
    values: Values


def quick_candidates(survey: Survey, joint: Values) -> list[Candidate]:
    """Whole-word HMMs, which train in seconds. `joint` is the recipe's own configuration of the joint model.

    Here and below, the one that is preferred where they do alike comes first.
    """
    if survey.has_audio or not (survey.is_closed_set or survey.known_words >= _KNOWN_WORDS):
        return []
    return [
        Candidate("whole_word", _whole_word(survey, joint, slow_wave=True)),
        Candidate("whole_word_no_slow_wave", _whole_word(survey, joint, slow_wave=False)),
    ]


def further_candidates(survey: Survey, joint: Values, best_quick: Candidate | None) -> list[Candidate]:
    """The candidates to try after the quick ones. If the corpus has audio, all of them make speech."""
    if not survey.is_closed_set:
        return _for_sentences(survey, joint, has_other=best_quick is not None)
    hmm = best_quick.values if best_quick else _whole_word(survey, joint, slow_wave=True)
    if best_quick and survey.takes < _NETWORK_TAKES * survey.texts:
        return []
    network = _small_network(survey, joint, hmm)
    if survey.has_audio:
        both = _with_partner(network, hmm, 1 / _NETWORK_WEIGHT)
    else:
        both = _with_partner(hmm, network, _NETWORK_WEIGHT)
    return [Candidate("whole_word_and_joint", both), Candidate("joint", network)]


def _for_sentences(survey: Survey, joint: Values, has_other: bool) -> list[Candidate]:
    network = merge(joint, {"emg": _rate(survey)})
    if not survey.has_lexicon:
        return [] if has_other and survey.minutes < _NETWORK_MINUTES else [Candidate("joint", network)]
    bdpf = _bdpf(survey, joint)
    candidates = [Candidate("joint_and_bdpf", _with_partner(network, bdpf, _BDPF_WEIGHT)), Candidate("joint", network)]
    if survey.has_audio:
        return candidates
    return [*candidates, Candidate("bdpf", bdpf)] if survey.minutes >= _NETWORK_MINUTES else [Candidate("bdpf", bdpf)]


def _whole_word(survey: Survey, joint: Values, slow_wave: bool) -> Values:
    is_of_phrases = survey.is_closed_set and not survey.has_audio
    changes = {
        "description": f"An HMM for each whole {'word or phrase' if is_of_phrases else 'word'}.",
        "system": "whole_word",
        "emg": {"features": "raw", **_rate(survey), **({} if survey.has_audio else {"delay_ms": 0})},
        "protocol": {"refit": True},
        "model": {"unit": "phrase" if is_of_phrases else "word", "slow_wave": slow_wave},
        "language": {"use_lexicon": False, "closed_set": survey.is_closed_set},
    }
    return merge(_without_model(joint), changes)


def _small_network(survey: Survey, joint: Values, hmm: Values) -> Values:
    """The settings of a small network that learns the HMMs' states.

    With audio it keeps the recipe's size, which its speech needs.
    """
    epochs = round(_NETWORK_FRAMES / max(1.0, survey.minutes * 60 * FRAME_RATE))
    epochs = min(_MOST_EPOCHS, max(_FEWEST_EPOCHS_FOR_SPEECH if survey.has_audio else _FEWEST_EPOCHS, epochs))
    model: Values = {"whole_words": hmm["model"], "context_weight": 0, "realign_from": 1, "batch_frames": 800}
    model["trainer"] = {"epochs": epochs, "keep": "last"}
    description = "The joint model, trained on the states of an HMM for each whole word or phrase."
    if survey.has_audio:
        return merge(merge(joint, hmm | {"model": model}), {"system": "joint", "description": description})
    model |= {"filters": 48, "width": 64, "blocks": 3, "speech_blocks": 1, "sequence_weight": 1}
    return hmm | {"system": "joint", "description": description, "model": model}


def _bdpf(survey: Survey, joint: Values) -> Values:
    edges = [10, *(round(edge) for edge in band_edges(min(*survey.rates, _HIGHEST_RATE), 4)[1:])]
    changes = {
        "description": "HMMs of bundled phonetic features.",
        "system": "bdpf",
        "emg": {"features": "log_td0", "frame_ms": 27, "band_edges_hz": edges, **_rate(survey)},
        "model": {"lda_dimensions": 32, "lda_ridge": 0.3, "mixtures": {"variance_prior": 200}},
        "decoder": {"lm_weight": 16, "beam": 145, "word_beam": 87, "lattice_beam": 72},
    }
    return merge(_without_model(joint), changes)


def _with_partner(first: Values, partner: Values, weight: float) -> Values:
    """The partner has the seed that it has alone, so that one training serves both."""
    section = {"system": partner["system"], "weight": round(weight, 2), "seed": first.get("seed", 0)}
    section |= {"emg": partner["emg"], "model": partner["model"]}
    description = f"{first.get('description', '')} Its scores are averaged with those of '{partner['system']}'."
    return first | {"description": description.strip(), "partners": {partner["system"]: section}}


def _rate(survey: Survey) -> Values:
    """Sessions of several rates are brought to the lowest. A higher rate than 1 kHz adds only work."""
    if len(survey.rates) == 1 and survey.rates[0] <= _HIGHEST_RATE:
        return {}
    return {"rate": FRAME_RATE * round(min(*survey.rates, _HIGHEST_RATE) / FRAME_RATE)}


def _without_model(values: Values) -> Values:
    return {key: value for key, value in values.items() if key not in ("model", "partners", "synthesiser", "vocoder")}
