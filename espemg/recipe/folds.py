"""Turns a protocol into folds: the data that each model is trained and tested on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from espemg.data.datadir import Utterance, group_by
from espemg.recipe.config import Protocol


@dataclass(frozen=True)
class Fold:
    name: str
    train: list[Utterance]
    dev: list[Utterance]  # held out of `train`: stops training
    test: list[Utterance]
    tune: list[Utterance]  # development data like `test`, from a left-out session too: chooses the decoder's weights
    spare: list[Utterance]  # the training data of the tested sessions and modes, for adaptation
    seen_dev: list[Utterance]  # the development data of the training sessions, in the tested modes

    def of_session(self, session: str) -> "Fold":
        parts = (self.train, self.dev, self.test, self.tune, self.spare, self.seen_dev)
        return Fold(session, *([u for u in part if u.session == session] for part in parts))


def make_folds(data: Mapping[str, Sequence[Utterance]], protocol: Protocol) -> list[Fold]:
    """A fold with nothing to test is left out. So is a left-out session or speaker that has no peer."""
    modes = {s: {u.mode for u in takes} for s, takes in group_by(data["train"], lambda u: u.session).items()}

    def takes_part(u: Utterance) -> bool:
        has_modes = modes.get(u.session, set()).issuperset(protocol.session_modes)
        is_named = u.speaker in (protocol.speakers or [u.speaker]) and u.session in (protocol.sessions or [u.session])
        return has_modes and is_named and (protocol.source == "emg" or (u.mode == "audible" and bool(u.audio)))

    train, dev, test = ([u for u in data[split] if takes_part(u)] for split in ("train", "dev", protocol.evaluate))
    name_of, learns = _rules(protocol)
    folds, leaves_out = [], protocol.models.startswith(("leave", "hold"))
    for name, tested in group_by((u for u in test if u.mode in protocol.test_modes), name_of).items():
        fold_train, fold_dev = ([u for u in part if learns(u, tested[0])] for part in (train, dev))
        kinds = {(u.session, u.mode) for u in tested}
        seen_dev = [u for u in fold_dev if u.mode in protocol.test_modes]
        fold = Fold(
            name,
            [u for u in fold_train if u.mode in protocol.train_modes],
            [u for u in fold_dev if u.mode in protocol.train_modes],
            tested,
            [u for u in dev if (u.session, u.mode) in kinds] if leaves_out else seen_dev,
            [u for u in train if (u.session, u.mode) in kinds],
            seen_dev,
        )
        if name and (fold.train or not leaves_out):
            folds.append(fold)
    return sorted(folds, key=lambda fold: fold.name)


def _rules(protocol: Protocol) -> tuple[Callable[[Utterance], str], Callable[[Utterance, Utterance], bool]]:
    """The fold of a test utterance, and whether a model for the second utterance may learn from the first."""

    def is_held_out(u: Utterance) -> bool:
        return u.session in protocol.held_out or u.speaker in protocol.held_out

    rules: dict[str, tuple[Callable[[Utterance], str], Callable[[Utterance, Utterance], bool]]] = {
        "session": (lambda t: t.session, lambda u, t: u.session == t.session),
        "session_mode": (
            lambda t: f"{t.session}_{t.mode}",
            lambda u, t: (u.session, u.mode) == (t.session, t.mode),
        ),
        "pooled": (lambda t: "pooled", lambda u, t: True),
        "leave_session_out": (
            lambda t: t.session,
            lambda u, t: u.speaker == t.speaker and u.session != t.session,
        ),
        "leave_speaker_out": (lambda t: t.speaker, lambda u, t: u.speaker != t.speaker),
        "hold_out": (
            lambda t: f"{t.session}_{t.mode}" if is_held_out(t) else "",
            lambda u, t: not is_held_out(u),
        ),
    }
    return rules[protocol.models]
