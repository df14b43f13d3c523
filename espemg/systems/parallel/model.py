"""Training and using a network on parallel takes. Subclasses give the network and its loss."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE
from espemg.core.lazy import Lazy
from espemg.features.transforms import Normaliser
from espemg.formats.arrays import Arrays, nest, unnest
from espemg.formats.lexicon import SILENCE, phones_of
from espemg.systems.base import Example, Match, Needs, ParallelSystem, Recording, System, Training, spoken
from espemg.systems.parallel.cca import fit_cca

if TYPE_CHECKING:
    from espemg.systems.parallel.objective import Pair, ParallelObjective


class ParallelModel(ParallelSystem):
    """A network has `forward` and `unwarped`, which take EMG, lengths and conditions and give acoustic features."""

    neural = True

    @abstractmethod
    def new_network(self, inputs: int, outputs: int, conditions: int) -> Any: ...

    @abstractmethod
    def objective(self) -> type["ParallelObjective"]: ...

    def label_of(self, phone: str) -> str:
        return phone

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        return Needs(acoustic=True)

    @classmethod
    def train(cls, settings: Any, job: Training) -> Self:
        import torch

        from espemg.nn.runtime import choose_device, weights_of
        from espemg.nn.trainer import fit

        statistics: dict[tuple[str, str], np.ndarray] = {}
        for e in job.train:
            statistics[e.session, e.mode] = statistics.get((e.session, e.mode), 0) + Normaliser.fit([e.emg]).statistics
        header: dict[str, Any] = {"conditions": list(map(list, statistics)), "hop_ms": job.emg.hop_ms}
        arrays = {
            "condition_cmvn": np.stack(list(statistics.values())),
            "acoustic_cmvn": Normaliser.fit(Lazy(lambda e: e.acoustic, spoken(job.train, "training"))).statistics,
        }
        system = cls(settings, header, arrays)
        header["labels"] = list(dict.fromkeys([SILENCE, *map(system.label_of, phones_of(job.lexicon))]))
        train, dev = system._pairs(job.train, settings.audible_inputs), system._pairs(job.dev, False)
        if not train:
            raise EspemgError(
                "No silent training utterance has an audible take of the same sentence with audio. Record both, "
                "check 'protocol.train_modes', or set 'model.audible_inputs' to learn from audible EMG alone."
            )
        if settings.cca_dimensions and (silent := system._pairs(job.train, False)):
            arrays["cca"] = fit_cca(map(_warped_emg, silent), settings.cca_dimensions)

        def judge(weights: Arrays) -> float:
            assert job.judge
            return job.judge(cls(settings, header, arrays | nest("network", weights)))

        torch.manual_seed(job.seed)
        network, device = system._untrained(), choose_device(job.gpus)
        if job.start:
            system._start_from(network, job.start)
        objective = system.objective()(train, dev or system._pairs(job.dev, True), settings, arrays.get("cca"))
        curves = fit(
            network, objective, settings.trainer, job.seed, job.checkpoint, device, judge if job.judge else None
        )
        return cls(settings, header | {"curves": curves}, arrays | nest("network", weights_of(network)))

    def speak(self, recording: Recording) -> np.ndarray:
        return self._predict(self.network, recording)

    def predict_unwarped(self, audible: Example) -> np.ndarray:
        return self._predict(self.network.unwarped, audible.recording)

    def match(self, silent: Example, audible: Example) -> Match:
        from espemg.systems.parallel.objective import find_path

        pair = self.pair(silent, audible)
        return Match(find_path(pair, self.network, self.settings.align_weight, self.arrays.get("cca")))

    def pair(self, source: Example, audible: Example) -> "Pair":
        from espemg.systems.parallel.objective import Pair

        assert audible.acoustic is not None
        labels = np.full(len(audible.emg), -1)
        if audible.alignment:
            index = {label: n for n, label in enumerate(self.header["labels"])}
            names = audible.alignment.phones_at(
                (np.arange(len(labels)) + 0.5) * self.header["hop_ms"] * FRAME_RATE / 1000
            )
            labels = np.array([index.get(self.label_of(name), -1) for name in names])
        target = self._normalised(audible.recording)[0], self._acoustic(audible.acoustic), labels
        return Pair(*self._normalised(source.recording), *target, source.id == audible.id)

    @cached_property
    def network(self) -> Any:
        from espemg.nn.runtime import ready

        return ready(self._untrained(), unnest("network", self.arrays))

    @cached_property
    def _acoustic(self) -> Normaliser:
        return Normaliser(self.arrays["acoustic_cmvn"])

    @cached_property
    def _conditions(self) -> list[Normaliser]:
        return [Normaliser(statistics) for statistics in self.arrays["condition_cmvn"]]

    def _untrained(self) -> Any:
        return self.new_network(len(self._conditions[0].mean), len(self._acoustic.mean), len(self._conditions))

    def _start_from(self, network: Any, start: System) -> None:
        """Sessions, modes and labels are matched by name, as the data may be new."""
        from espemg.nn.runtime import rows_by_name, start_from

        weights = unnest("network", start.arrays)
        for name in weights:
            if (table := name.split(".")[0]) in ("conditions", "labels"):
                weights[name] = rows_by_name(weights[name], start.header[table], self.header[table])
        start_from(network, weights)

    def _predict(self, method: Any, recording: Recording) -> np.ndarray:
        from espemg.systems.parallel.objective import predict

        return self._acoustic.undo(predict(method, self.network, *self._normalised(recording)))

    def _normalised(self, recording: Recording) -> tuple[np.ndarray, int]:
        """Normalise the features by the statistics of the recording's session and mode.

        A recording without a mode counts as silent. The nearest session stands in for one that is not known.
        """
        mean = recording.emg.mean(axis=0)

        def misfit(n: int) -> tuple[bool, bool, float]:
            session, mode = self.header["conditions"][n]
            gap = float(np.abs(self._conditions[n](mean)).mean())
            return session != recording.session, mode != (recording.mode or "silent"), gap

        condition = min(range(len(self._conditions)), key=misfit)
        return self._conditions[condition](recording.emg), condition

    def _pairs(self, examples: Sequence[Example], audible_inputs: bool) -> Sequence["Pair"]:
        rows = [(e.id, e.parallel, e.acoustic is not None) for e in examples]
        takes = {key: n for n, (key, _, has_audio) in enumerate(rows) if has_audio}
        members = [(n, takes[parallel]) for n, (_, parallel, _) in enumerate(rows) if parallel in takes]
        members += [(n, n) for n in takes.values()] if audible_inputs else []
        return Lazy(lambda both: self.pair(examples[both[0]], examples[both[1]]), members)


def _warped_emg(pair: "Pair") -> tuple[np.ndarray, np.ndarray]:
    from espemg.systems.parallel.objective import find_path

    path = find_path(pair, None, 0, None)
    return pair.emg[path[:, 0]], pair.audible_emg[path[:, 1]]
