"""What a packed model expects of its input, and how it makes its output."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from espemg.asr.settings import SearchSettings
from espemg.core.errors import EspemgError, EspemgWarning
from espemg.core.settings import added
from espemg.decoding.calibration import Calibration
from espemg.features.acoustic import AcousticSettings
from espemg.features.emg import EmgSettings
from espemg.formats.emg_files import RAW_SUFFIXES, ReadOptions, read_emg_file, read_entry
from espemg.formats.emg_files.bandwidth import IMPOSSIBLE_SHARE, describe_share, share_too_high
from espemg.formats.emg_files.base import READER_VERSION
from espemg.formats.scp import ArchiveEntry
from espemg.formats.signals import Signal, check_emg
from espemg.vocoders.synthesis import VocoderSettings


@dataclass(frozen=True)
class Setup:
    channels: int = 1
    rate: float = 1000.0
    raw_channels: int | None = None
    sessions: tuple[str, ...] = ()
    default_session: str | None = None
    emg: EmgSettings = EmgSettings()
    acoustic: AcousticSettings = AcousticSettings()
    vocoder: VocoderSettings = VocoderSettings()
    decoder: SearchSettings = SearchSettings()
    read_flags: dict[str, dict[str, str]] = field(default_factory=dict)  # how the corpus was read, by file suffix
    channel_names: tuple[str, ...] = ()
    reader_version: int = added(1)  # the version of the file readers that read the corpus
    trained_by: str | None = added(None)  # the version of the code that trained the model
    threshold: float | None = added(None)  # the confidence that a phrase needs; None for the default
    voice: str | None = added(None)  # the training session whose voice speaks, if not that of the EMG
    cautions: tuple[str, ...] = added(())  # why its results should not be trusted
    trained_phrases: tuple[str, ...] = added(())  # set only if the model can say nothing but these
    calibration: Calibration | None = added(None)  # turns the scores of the trained phrases into chances

    def read(self, path: Path, flags: Mapping[str, str | None]) -> Signal:
        """Read a recording as the corpus's files of that suffix were read, except where `flags` say otherwise."""
        if ArchiveEntry.parse(str(path)):
            return read_entry(str(path), ReadOptions.parse(flags).rate or self.rate)
        corpus_flags = self.read_flags.get(path.suffix.lower(), {})
        if not corpus_flags and not flags.get("raw") and path.suffix.lower() in RAW_SUFFIXES:
            corpus_flags = {"raw": f"int16x{self.raw_channels or self.channels}", "channels": f"1-{self.channels}"}
        options = ReadOptions.parse(corpus_flags | {name: value for name, value in flags.items() if value})
        version = self.reader_version if path.suffix.lower() in self.read_flags else READER_VERSION
        emg_file = read_emg_file(path, replace(options, default_rate=self.rate, version=version))
        emg = (emg_file if flags.get("channels") else emg_file.in_order(self.channel_names)).signal
        self.check(emg, path)
        for fault in emg_file.faults:
            warnings.warn(f"{path}: {fault.problem} {fault.remedy}", EspemgWarning, stacklevel=2)
        return emg

    def check(self, emg: Signal, source: object) -> None:
        """Refuse a signal whose channels or rate do not suit the model. `source` names it in the message."""
        check_emg(emg.samples, source)
        if emg.samples.shape[1] != self.channels:
            raise EspemgError(
                f"{source}: has {emg.samples.shape[1]} channels, but the model takes {self.channels}. Give the "
                "channels that it was trained on, in the same order; --channels picks them from a file."
            )
        if not 100 <= emg.rate <= 100000:
            raise EspemgError(f"{source}: {emg.rate:g} is no sampling rate of EMG. Give it in Hz, from 100 to 100000.")
        if emg.rate > 2 * self.rate and (share := share_too_high(emg)) > IMPOSSIBLE_SHARE:
            raise EspemgError(
                f"{source}: its rate cannot be right. {describe_share(share, emg.rate)} Check --rate; the model was "
                f"trained at {self.rate:g} Hz."
            )
