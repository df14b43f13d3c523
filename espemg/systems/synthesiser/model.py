"""Trains the synthesiser on aligned audio, and has it speak."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from rapidfuzz.distance import Prefix

from espemg.core.errors import EspemgError
from espemg.core.lazy import Lazy, lazy_filter
from espemg.features.acoustic import LOG_F0, VOICING
from espemg.features.transforms import Normaliser
from espemg.formats.arrays import nest, unnest
from espemg.formats.lexicon import Lexicon, phones_of
from espemg.systems.base import Example, Needs, System, Training
from espemg.systems.synthesiser.script import MARGIN, script_of, timed_script
from espemg.systems.synthesiser.settings import SynthesiserSettings

if TYPE_CHECKING:
    from espemg.systems.synthesiser.network import SynthesiserNetwork
    from espemg.systems.synthesiser.objective import Item

_PAUSE_FRAMES, _SHORTEST = 20, 3
_MEASURED_UTTERANCES, _MOST_GAIN = 300, 2.0


class Synthesiser(System):
    Settings = SynthesiserSettings
    prediction_settings = ("slowing", "variance")
    neural = True
    settings: SynthesiserSettings

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        return Needs(acoustic=True, alignments=True)

    @classmethod
    def train(cls, settings: SynthesiserSettings, job: Training) -> Self:
        import torch

        from espemg.nn.runtime import choose_device, weights_of
        from espemg.nn.trainer import fit
        from espemg.systems.synthesiser.objective import SynthesiserObjective

        train, dev = (lazy_filter(part, _is_aligned_speech) for part in (job.train, job.dev))
        if not train:
            raise EspemgError("The synthesiser has no aligned audio to learn from. Set 'synthesiser: null'.")
        voices = [session for session, _ in Counter(e.session for e in train).most_common()]
        header = {"phones": phones_of(job.lexicon), "voices": voices, "said": _usual_pronunciations(train)}
        arrays = {"acoustic_cmvn": Normaliser.fit(e.acoustic for e in train if e.acoustic is not None).statistics}
        torch.manual_seed(job.seed)
        system = cls(settings, header, arrays)
        network = system._new_network()
        items, dev_items = (
            Lazy(system._item, examples) for examples in (train, lazy_filter(dev, lambda e: e.session in voices))
        )
        objective = SynthesiserObjective(items, dev_items, settings.batch_frames, system._acoustic.deviation)
        curves = fit(network, objective, settings.trainer, job.seed, job.checkpoint, choose_device(job.gpus))
        system = cls(settings, header | {"curves": curves}, arrays | nest("network", weights_of(network)))
        system.arrays["gains"] = system._lost_variance(items)
        return system

    @property
    def voices(self) -> list[str]:
        """The sessions that had audio, the largest first."""
        return self.header["voices"]

    def say(self, words: Sequence[str | None], lexicon: Lexicon, voice: str | None) -> np.ndarray:
        """Acoustic features, [frames, features], at the voice's natural pace. None among `words` is a pause.

        A session without audio borrows a voice: 002-003 takes that of 002-001, the longest common prefix.
        """
        voice = max(self.voices, key=lambda name: (name == voice, Prefix.similarity(name, voice or "")))
        phones, said = self.header["phones"], self.header["said"]
        spelled = [() if word is None else said.get(word) or lexicon[word][0] for word in words]
        script = script_of([list(map(phones.index, word)) for word in spelled])
        speech, inside = self._predict(script, self.voices.index(voice))
        centre = speech[inside].mean(axis=0) if inside.any() else 0
        gains = 1 + self.settings.variance * (self.arrays["gains"] - 1)
        gains[LOG_F0] = self.arrays["gains"][LOG_F0]
        return self._acoustic.undo(centre + gains * (speech - centre)).astype(np.float32)

    def _predict(
        self, script: np.ndarray, voice: int, durations: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Normalised features, and which frames are no pause."""
        import torch

        with torch.no_grad():
            hidden, log_durations = self._network.encode([script], torch.tensor([voice]))
            if durations is None:
                frames = np.maximum(self.settings.slowing * log_durations[0, : len(script)].exp().numpy(), _SHORTEST)
                frames[script[:, 0] == 0], frames[[0, -1]] = _PAUSE_FRAMES, MARGIN
                durations = np.diff(np.cumsum(frames).round(), prepend=0).astype(int)
            speech = self._network.decode(hidden, [script], [durations], torch.tensor([voice]))
        return speech[0, : durations.sum()].numpy(), np.repeat(script[:, 0] > 0, durations)

    def _lost_variance(self, items: Sequence["Item"]) -> np.ndarray:
        """How much more each natural feature varies within an utterance than its prediction (Toda and Tokuda, 2007)."""
        sums = np.zeros((2, len(self._acoustic.mean)))
        for item in items[:: len(items) // _MEASURED_UTTERANCES + 1]:
            speech, inside = self._predict(item.script, item.voice, item.durations)
            sums += [features[inside].var(axis=0) for features in (item.acoustic, speech)]
        gains = np.sqrt(sums[0] / (sums[1] + 1e-12)).clip(1, _MOST_GAIN)
        gains[[0, VOICING]] = 1
        return gains.astype(np.float32)

    def _item(self, example: Example) -> "Item":
        from espemg.systems.synthesiser.objective import Item

        assert example.alignment and example.acoustic is not None
        script, edges = timed_script(example.alignment, len(example.acoustic), self.header["phones"])
        acoustic = self._acoustic(example.acoustic[edges[0] : edges[-1]])
        return Item(script, np.diff(edges), self.voices.index(example.session), acoustic)

    def _new_network(self) -> "SynthesiserNetwork":
        from espemg.systems.synthesiser.network import SynthesiserNetwork

        return SynthesiserNetwork(self.settings, len(self.header["phones"]), len(self.voices), len(self._acoustic.mean))

    @cached_property
    def _network(self) -> "SynthesiserNetwork":
        from espemg.nn.runtime import ready

        return ready(self._new_network(), unnest("network", self.arrays))

    @cached_property
    def _acoustic(self) -> Normaliser:
        return Normaliser(self.arrays["acoustic_cmvn"])


def _is_aligned_speech(example: Example) -> bool:
    return example.acoustic is not None and bool(example.alignment and example.alignment.phones)


def _usual_pronunciations(examples: Sequence[Example]) -> dict[str, list[str]]:
    """The phones with which each word was aligned most often."""
    counts: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    for alignment in filter(None, (example.alignment for example in examples)):
        for start, end, word in alignment.words:
            counts[word][tuple(span.label for span in alignment.phones if start <= span.start < end)] += 1
    return {word: list(word_counts.most_common(1)[0][0]) for word, word_counts in sorted(counts.items())}
