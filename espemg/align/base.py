"""What every aligner takes and gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

from espemg.core import progress
from espemg.core.settings import added
from espemg.data.datadir import Utterance
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon

OneAligner = Callable[[Utterance], Alignment | None]


@dataclass(frozen=True)
class AlignSettings:
    given: str | None = "corpus"  # 'corpus', a folder of TextGrid or CTM files, or null to align everything
    method: Literal["hmm", "pocketsphinx", "mfa"] = "hmm"
    mfa_command: str | tuple[str, ...] = ("mfa",)  # a program, or a program and its first arguments
    mfa_model: str | None = None
    mfa_config: dict[str, Any] | None = added(None)  # keys of MFA's own configuration file, over our defaults


def with_absolute_paths(section: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The `align` section of a configuration, where MFA's relative paths start at `folder`. Names stay names."""

    def absolute(path: str) -> str:
        return str(folder / Path(path).expanduser())

    section = dict(section)
    command, model, config = (section.get(key) for key in ("mfa_command", "mfa_model", "mfa_config"))
    if isinstance(command, str) and "/" in command:
        section["mfa_command"] = absolute(command)
    elif isinstance(command, list) and command and "/" in str(command[0]):
        section["mfa_command"] = [absolute(str(command[0])), *command[1:]]
    if isinstance(model, str) and ("/" in model or model.endswith(".zip")):
        section["mfa_model"] = absolute(model)
    if isinstance(config, dict):
        paths = {key: value for key, value in config.items() if str(key).endswith("_path") and isinstance(value, str)}
        section["mfa_config"] = config | {key: absolute(path) for key, path in paths.items()}
    return section


@dataclass(frozen=True)
class AlignJob:
    wanted: Sequence[Utterance]
    pool: Sequence[Utterance]  # what an aligner may train on
    lexicon: Lexicon
    settings: AlignSettings
    folder: Path
    threads: int = 1
    earlier_folder: Path | None = None  # of a job with the same pool, whose model serves again if it kept one

    def each(self, aligner: OneAligner) -> dict[str, Alignment]:
        return {u.id: alignment for u in progress.tracked(self.wanted) if (alignment := aligner(u))}


class Aligner(Protocol):
    def __call__(self, job: AlignJob) -> dict[str, Alignment]:
        """Align audio with transcripts. An utterance that cannot be aligned is left out."""
