"""How one packed model becomes the partner of another, and how partners follow an adaptation."""

from collections.abc import Sequence
from dataclasses import replace

from espemg.core.errors import EspemgError
from espemg.formats.lexicon import Lexicon
from espemg.inference.model_file import ModelParts
from espemg.inference.setup import Setup
from espemg.systems.base import AdaptiveSystem, Example, TextSystem
from espemg.systems.combination import Partner


def require_same_recordings(first: Setup, other: Setup) -> None:
    if (first.channels, first.rate, first.emg.hop_ms) != (other.channels, other.rate, other.emg.hop_ms):
        raise EspemgError(
            f"The partner takes {other.channels} channels at {other.rate:g} Hz, but the first model "
            f"{first.channels} at {first.rate:g} Hz. Combine models of one corpus."
        )
    if not set(first.sessions) & set(other.sessions):
        raise EspemgError("The partner has no session in common with the first model. Combine models of one corpus.")


def as_partners(other: ModelParts, weight: float, first: Setup) -> list[Partner]:
    """Turn the `other` model, and the partners that it has itself, into partners of the `first` model.

    If `other` lacks some of the first model's sessions, they count only in the sessions that it knows.
    """
    assert isinstance(other.system, TextSystem)
    sessions = () if set(first.sessions) <= set(other.setup.sessions) else other.setup.sessions
    members = [Partner(other.system, 1.0, other.setup.emg, (), other.mappings), *other.partners]
    return [replace(member, weight=weight * member.weight, sessions=member.sessions or sessions) for member in members]


def adapted_partners(
    model: ModelParts, session: str, examples: Sequence[Example], lexicon: Lexicon
) -> tuple[Partner, ...]:
    """Adapt each partner that can learn from these examples. The others are kept out of the new session."""
    partners = []
    for partner in model.partners:
        if isinstance(partner.system, AdaptiveSystem) and partner.emg == model.setup.emg and not partner.sessions:
            partners.append(replace(partner, system=partner.system.adapt(examples, lexicon)))
        else:
            partners.append(partner.limited_to(set(partner.sessions or model.setup.sessions) - {session}))
    return tuple(partners)
