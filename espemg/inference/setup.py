"""What a packed model expects of its input, and how it makes its output."""

from dataclasses import dataclass

from espemg.asr.settings import SearchSettings
from espemg.core.errors import EspemgError
from espemg.features.acoustic import AcousticSettings
from espemg.features.emg import EmgSettings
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

    def check(self, emg: Signal, source: object) -> None:
        check_emg(emg.samples, source)
        if emg.samples.shape[1] != self.channels:
            raise EspemgError(
                f"{source}: has {emg.samples.shape[1]} channels, but the model takes {self.channels}. Give the "
                "channels that it was trained on, in the same order, without marker or time columns."
            )
        if not 100 <= emg.rate <= 100000:
            raise EspemgError(f"{source}: {emg.rate:g} is no sampling rate of EMG. Give it in Hz, from 100 to 100000.")
