"""What a packed model is made of, and how those parts are written to one file and read back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from espemg.core.errors import EspemgError
from espemg.core.outputs import user_output
from espemg.core.settings import build, to_plain_data
from espemg.features.emg import EmgSettings
from espemg.formats.arrays import Arrays, encode_arrays, nest, read_arrays, unnest
from espemg.formats.lexicon import Lexicon
from espemg.inference.setup import Setup
from espemg.systems import store
from espemg.systems.base import System, TextSystem
from espemg.systems.combination import Partner
from espemg.systems.registry import find_system
from espemg.systems.synthesiser.model import Synthesiser

if TYPE_CHECKING:
    from espemg.language.choice import Language


@dataclass(frozen=True)
class ModelParts:
    """Everything that a packed model's file holds. These fields are internal, and may change in any release."""

    setup: Setup
    system: System
    mappings: Arrays = field(default_factory=dict)  # spectral mappings, named '<session>.<mode>'
    known_words: Lexicon = field(default_factory=dict)  # the training words; they have no phones if the model spells
    language: "Language | None" = None  # what the model can say; None if it makes no text
    vocoder_arrays: Arrays = field(default_factory=dict)  # the weights of a neural vocoder, if there is one
    partners: tuple[Partner, ...] = ()
    synthesiser: Synthesiser | None = None


def write_parts(parts: ModelParts, path: Path) -> None:
    """Write a packed model. A different file that has this name is kept as a backup."""
    header: dict[str, Any] = {"packed": store.describe(parts.system), "setup": to_plain_data(parts.setup)}
    arrays = nest("system", parts.system.arrays) | nest("mapping", parts.mappings)
    arrays |= nest("vocoder", parts.vocoder_arrays)
    header["lexicons"] = {}
    if parts.language:
        header["lexicons"] = {"decoding": parts.language.lexicon, "training": parts.known_words}
        header["language"] = parts.language.header()
        arrays |= nest("language", parts.language.automaton.arrays())
    if parts.partners:
        header["partners"], partner_arrays = _store_partners(parts.partners)
        arrays |= partner_arrays
    if parts.synthesiser:
        header["synthesiser"] = store.describe(parts.synthesiser)
        arrays |= nest("synthesiser", parts.synthesiser.arrays)
    with user_output(path, precious=True) as temporary:
        temporary.write_bytes(encode_arrays(header, arrays))


def read_parts(path: Path, system_code: str | None = None) -> ModelParts:
    """Read a packed model. `system_code` names the file or module of a system that is not part of espemg."""
    header, arrays = read_arrays(path)
    if "packed" not in header:
        raise EspemgError(f"{path}: is not a packed model. Make one with `espemg pack exp/<tag> -o FILE`.")
    kind = find_system(system_code) if system_code else None
    system = store.restore(header["packed"], unnest("system", arrays), path, kind)
    language, known_words = _restore_language(header, arrays)
    return ModelParts(
        setup=build(Setup, header["setup"]),
        system=system,
        mappings=unnest("mapping", arrays),
        known_words=known_words,
        language=language,
        vocoder_arrays=unnest("vocoder", arrays),
        partners=_restore_partners(header.get("partners", ()), arrays, path),
        synthesiser=_restore_synthesiser(header.get("synthesiser"), arrays),
    )


def _restore_language(header: dict[str, Any], arrays: Arrays) -> tuple["Language | None", Lexicon]:
    """Return what the model can say, and the words that it was trained with."""
    lexicons = header["lexicons"]
    if not lexicons:
        return None, {}
    from espemg.language.choice import Language

    language = Language.restore(header.get("language", {}), lexicons["decoding"], unnest("language", arrays))
    known_words: Lexicon = {word: list(map(tuple, entries)) for word, entries in lexicons["training"].items()}
    return language, known_words or {word: [] for word in language.lexicon}


def _restore_synthesiser(description: dict[str, Any] | None, arrays: Arrays) -> Synthesiser | None:
    if not description:
        return None
    settings = build(Synthesiser.Settings, description["settings"])
    return Synthesiser(settings, description["header"], unnest("synthesiser", arrays))


def _store_partners(partners: Sequence[Partner]) -> tuple[list[dict[str, Any]], Arrays]:
    descriptions, arrays = [], Arrays()
    for n, partner in enumerate(partners):
        description = store.describe(partner.system) | to_plain_data({"weight": partner.weight, "emg": partner.emg})
        descriptions.append(description | {"sessions": list(partner.sessions)})
        arrays |= nest(f"partner{n}.system", partner.system.arrays) | nest(f"partner{n}.mapping", partner.mappings)
    return descriptions, arrays


def _restore_partners(descriptions: Sequence[dict[str, Any]], arrays: Arrays, path: Path) -> tuple[Partner, ...]:
    partners = []
    for n, description in enumerate(descriptions):
        system = store.restore(description, unnest(f"partner{n}.system", arrays), path)
        assert isinstance(system, TextSystem)
        emg, mappings = build(EmgSettings, description["emg"]), unnest(f"partner{n}.mapping", arrays)
        partners.append(Partner(system, description["weight"], emg, tuple(description["sessions"]), mappings))
    return tuple(partners)
