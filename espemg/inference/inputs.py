"""The recordings that a command line names: files, folders of them, and data directories."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from espemg.core.errors import EspemgError, EspemgWarning, list_briefly
from espemg.data.corpus import check_durations
from espemg.data.datadir import Utterance, read_data_dir
from espemg.data.own.folder import recordings_in, shared_name
from espemg.data.own.unused_files import describe_unused, unused_below
from espemg.formats.signals import Signal, file_of
from espemg.inference.model import Model


@dataclass(frozen=True)
class Input:
    name: str
    source: Path | Utterance
    session: str | None
    mode: str | None

    def load(self, model: Model, flags: Mapping[str, str | None]) -> Signal:
        """`flags` say how to read a file; a data directory says that itself."""
        emg = model.setup.read(self.source, flags) if isinstance(self.source, Path) else self.source.load_emg()
        name = str(self.source) if isinstance(self.source, Path) else self.name
        model.setup.check(emg, name)
        check_durations(name, emg, None)
        return emg

    @property
    def files(self) -> list[Path]:
        if isinstance(self.source, Path):
            return [self.source]
        paths = [file_of(entry) for entry in (self.source.emg, self.source.audio) if entry]
        return [path for path in paths if path]


def gather(paths: Sequence[Path], model: Model, session: str | None, mode: str | None) -> list[Input]:
    """List the recordings that the paths name.

    `session` and `mode` apply to all of them. Where they are None, an utterance of a data directory keeps its mode, and
    keeps its session if the model knows that.
    """
    inputs = []
    for path in paths:
        if not path.is_dir():
            inputs.append(Input("_".join(path.stem.split()), path, session, mode))
        elif any((path / name).exists() for name in ("emg.scp", "utt2spk")):
            for u in read_data_dir(path):
                known = u.session if u.session in model.setup.sessions else None
                inputs.append(Input(u.id, u, session or known, mode or u.mode))
        else:
            recordings = recordings_in(path, sounds=model.makes_emg)
            _warn_of_unread_files(path, recordings)
            for file in recordings:
                name = "-".join(file.relative_to(path).with_suffix("").parts)
                inputs.append(Input("_".join(name.split()), file, session, mode))
    if repeated := [name for name, count in Counter(item.name for item in inputs).items() if count > 1]:
        raise EspemgError(
            f"Several inputs are named {list_briefly(repeated)}. Rename them, or give them in separate calls."
        )
    return inputs


def _warn_of_unread_files(folder: Path, recordings: Sequence[Path]) -> None:
    """A sound or a transcript that is named like a recording is expected to go unused."""
    names = {shared_name(path).casefold() for path in recordings}
    if unread := [path for path in unused_below(folder, recordings) if shared_name(path).casefold() not in names]:
        warnings.warn(f"{folder}: {describe_unused(folder, unread)}", EspemgWarning, stacklevel=3)
