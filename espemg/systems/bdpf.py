"""EMG to text with bundled phonetic features (Wand, Janke and Schultz, 2014)."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from espemg.asr.settings import RecogniserSettings
from espemg.asr.topology import Topology, frame_states
from espemg.core.errors import EspemgError
from espemg.data.datadir import MODES
from espemg.data.phones import phone_classes
from espemg.features.transforms import Projection
from espemg.formats.lexicon import phones_of
from espemg.systems.base import Needs, Recording, TextSystem, Training, usual_frames

if TYPE_CHECKING:
    from espemg.asr.hmm import HmmModel


@dataclass(frozen=True)
class BdpfSettings(RecogniserSettings):
    # With MLLR the models are trained on audible EMG, and the other modes serve to adapt them.
    mllr: Literal["model", "feature"] | None = None


class Bdpf(TextSystem):
    Settings = BdpfSettings

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        return Needs(alignments=True)

    @classmethod
    def train(cls, settings: BdpfSettings, job: Training) -> Self:
        from espemg.asr import mllr
        from espemg.asr.hmm import Take
        from espemg.asr.recogniser import train_recogniser

        if not job.lexicon:
            raise EspemgError("The bdpf system needs a lexicon. Remove 'language.use_lexicon: false'.")
        phones = phones_of(job.lexicon)
        takes = [
            Take(e.emg, e.words, frame_states(e.alignment, len(e.emg), phones), _mode_number(e.mode))
            for e in job.train
            if e.alignment
        ]
        training = [take for take in takes if not (settings.mllr and take.mode)]
        others = [take for take in takes if take.mode]
        if settings.mllr and not (training and others):
            raise EspemgError("'model.mllr' needs audible EMG and another mode. Check 'protocol.train_modes'.")
        classes = phone_classes(phones, job.phone_classes) if settings.streams else {}
        projection, model = train_recogniser(training, job.lexicon, classes, settings)
        arrays = projection.arrays()
        for take in others if settings.mllr else ():
            take.frames = projection(take.frames)
        if settings.mllr == "model":
            model = mllr.adapt_means(model, others)
        elif settings.mllr == "feature":
            arrays["feature_mllr"] = mllr.feature_transform(model, others)
        header, banks = model.state()
        return cls(settings, header | {"usual_frames": usual_frames(job.train)}, arrays | banks)

    def topology(self, mode: str | None) -> Topology:
        return self._model.topology(_mode_number(mode))

    def scores(self, recording: Recording) -> np.ndarray:
        from espemg.asr.mllr import apply_affine

        frames = Projection.from_arrays(self.arrays, self.settings.context)(recording.emg)
        if "feature_mllr" in self.arrays and _mode_number(recording.mode):
            frames = apply_affine(self.arrays["feature_mllr"], frames)
        return self._model.scores(frames)

    @cached_property
    def _model(self) -> "HmmModel":
        from espemg.asr.hmm import HmmModel

        return HmmModel.restore(self.header, self.arrays)


def _mode_number(mode: str | None) -> int:
    return MODES.index(mode) if mode in MODES else 0


SYSTEM = Bdpf
