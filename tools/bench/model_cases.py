"""Mixtures, alignment and network training beside scikit-learn, pocketsphinx and plain PyTorch."""

import copy
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
from measure import Case
from torch.utils.flop_counter import FlopCounterMode

from espemg.align import flat_start, sphinx
from espemg.align.base import AlignJob, AlignSettings
from espemg.align.checks import boundary_agreement
from espemg.asr.full_covariance import FullMixture
from espemg.core.frames import fit_length
from espemg.data.datadir import Utterance, group_by, read_data_dir
from espemg.features.acoustic import AcousticSettings, acoustic_features
from espemg.features.emg import EmgSettings
from espemg.features.front_end import FrontEnd
from espemg.formats.labels import read_alignments
from espemg.formats.lexicon import read_lexicon
from espemg.nn import trainer
from espemg.nn.runtime import has_bfloat16, mixed_precision
from espemg.nn.settings import TrainerSettings
from espemg.systems.base import Example, System, Training, speech_pairs
from espemg.systems.dnn import Dnn, DnnSettings
from espemg.systems.gmm import Gmm, GmmSettings
from espemg.systems.joint.model import Joint
from espemg.systems.joint.network import JointNetwork
from espemg.systems.joint.settings import JointSettings

_MIXED_TARGET, _FLOAT32_TARGET = 2, 1.25


def largest_session(data: Path) -> list[Utterance]:
    """Its audible training utterances."""
    spoken = (u for u in read_data_dir(data / "train") if u.has_speech)
    return max(group_by(spoken, lambda u: u.session).values(), key=len)


def training_job(data: Path, utterances: Sequence[Utterance], emg: EmgSettings) -> Training:
    front_end, aligned, examples = FrontEnd(emg, {}), read_alignments(data / "labels"), []
    for u in utterances:
        features = front_end(u.load_emg(), u.mode, u.id)
        acoustic = fit_length(acoustic_features(u.load_audio(), AcousticSettings()), len(features))
        examples.append(Example(u.id, u.session, u.mode, u.words, features, acoustic, aligned[u.id]))
    return Training(examples[1:], examples[:1], emg, read_lexicon(data / "lang" / "lexicon.txt"))


def mixtures(data: Path, utterances: Sequence[Utterance]) -> Case:
    from sklearn.mixture import GaussianMixture

    job = training_job(data, utterances[:100], EmgSettings(features="log_td0"))
    projection, acoustic = Gmm.fit_transforms(GmmSettings(), job)
    rows = np.concatenate([np.hstack([projection(x), acoustic(y)]) for x, y in speech_pairs(job.train, "training")])
    start = FullMixture.seeded(rows, 64, np.random.default_rng(0)).improved(rows, 50)
    theirs = GaussianMixture(64, reg_covar=1e-4)
    factors = np.linalg.inv(np.linalg.cholesky(start.covariances)).swapaxes(1, 2)

    def one_step() -> np.ndarray:
        # `fit` would add an initialisation and a last E-step to the iteration.
        theirs.weights_, theirs.means_, theirs.precisions_cholesky_ = (
            part.astype("f") for part in (*start[:2], factors)
        )
        theirs._m_step(rows, theirs._e_step(rows)[1])
        return theirs.means_

    return Case(
        "full-covariance GMM, one EM iteration",
        3,
        lambda: start.improved(rows, 1e-6).means,
        {"scikit-learn, float32": one_step},
        lambda a, b: (f"means within {(gap := np.abs(a - b).max()):.0e}", gap < 0.01),
        len(rows),
        "frames a second",
    )


def alignment(data: Path, utterances: Sequence[Utterance]) -> Case:
    """From sound files to phone times. Ours is trained on them first, and pocketsphinx loads its own model."""
    lexicon, wanted = read_lexicon(data / "lang" / "lexicon.txt"), utterances[:200]
    job = AlignJob(wanted, wanted, lexicon, AlignSettings(), data)

    def agree(first: list[Any], second: list[Any]) -> tuple[str, bool]:
        close, total = boundary_agreement(pair for pair in zip(first, second, strict=True) if all(pair))
        return f"{close / total:.0%} of word edges within 50 ms", close > 0.85 * total

    def ours() -> list[Any]:
        return list(map(flat_start.train(job), wanted))

    peers = {"pocketsphinx, pretrained": lambda: list(map(sphinx.aligner(job), wanted))}
    seconds = sum(u.load_audio().seconds for u in wanted)
    return Case("forced alignment, with our training", 5, ours, peers, agree, seconds)


def dnn(data: Path, utterances: Sequence[Utterance]) -> Case:
    settings = DnnSettings(dropout=0.2, input_dropout=0.1, trainer=TrainerSettings(epochs=1, warmup=0.0))
    job = training_job(data, utterances[:80], EmgSettings(features="log_td0"))
    return _training("DNN training", _MIXED_TARGET if has_bfloat16("cpu") else 1, Dnn, settings, job)


def joint(data: Path, utterances: Sequence[Utterance]) -> Case:
    return _training("joint training with bfloat16", _MIXED_TARGET, Joint, *joint_job(data, utterances))


def joint_float32(data: Path, utterances: Sequence[Utterance]) -> Case:
    settings, job = joint_job(data, utterances)
    settings = replace(settings, trainer=replace(settings.trainer, precision="float32"))
    return _training("joint training without bfloat16", _FLOAT32_TARGET, Joint, settings, job)


def joint_job(data: Path, utterances: Sequence[Utterance]) -> tuple[JointSettings, Training]:
    settings = JointSettings()
    settings = replace(settings, trainer=replace(settings.trainer, epochs=1, warmup=0.0))
    return settings, training_job(data, utterances[:160], EmgSettings(600, features="raw"))


def untrained_parts(kind: type[System], settings: Any, job: Training) -> tuple[Any, Any]:
    """The network and the objective that the system gives the trainer."""
    with patch.object(trainer, "fit", return_value=[]) as fit:
        kind.train(settings, job)
    return fit.call_args.args[:2]


def _plain_blocks(blocks: torch.nn.ModuleList, hidden: torch.Tensor, steps: torch.Tensor | None) -> torch.Tensor:
    """As such blocks are usually run: the padding is computed too."""
    return torch.nn.Sequential(*blocks)(hidden)


def _training(work: str, target: float, kind: type[System], settings: Any, job: Training) -> Case:
    """One epoch of the system's own network and objective, in our trainer and in a plain float32 loop."""
    (untrained, objective), s = untrained_parts(kind, settings, job), settings.trainer
    is_mixed = s.precision == "auto" and has_bfloat16("cpu")

    # PyTorch's Muon computes in bfloat16 even where that is emulated, which would flatter us.
    @patch.object(torch.Tensor, "bfloat16", torch.Tensor.bfloat16 if is_mixed else torch.Tensor.clone)
    @patch.object(JointNetwork, "through_blocks", staticmethod(_plain_blocks))
    def plain() -> float:
        network, rng, losses = copy.deepcopy(untrained).train(), np.random.default_rng(0), []
        matrices = [m.weight for m in network.modules() if isinstance(m, torch.nn.Linear) and s.optimiser == "muon"]
        rest = [p for p in network.parameters() if not any(p is matrix for matrix in matrices)]
        optimisers: list[Any] = [torch.optim.AdamW(rest, betas=(0.9, 0.98))]
        optimisers += [torch.optim.Muon(matrices, ns_steps=4, adjust_lr_fn="match_rms_adamw")] if matrices else []
        batches = objective.batches(0.0, rng)
        for number, batch in enumerate(batches):
            loss, size = objective.loss(network, batch, rng)
            network.zero_grad()
            loss.backward()
            if s.max_gradient_norm:
                torch.nn.utils.clip_grad_norm_(network.parameters(), s.max_gradient_norm)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = s.rate_at(number + 1, (number + 0.5) / len(batches))
                optimiser.step()
            losses.append((loss.item() * size, size))
        return float(np.divide(*np.sum(losses, axis=0)))

    rng = np.random.default_rng(0)
    with FlopCounterMode(display=False) as counter, warnings.catch_warnings(action="ignore"):
        frames = objective.loss(untrained.train(), objective.batches(0.0, rng)[0], rng)[1]
    # The backward pass takes twice the products of the forward one.
    operations, peak = 3 * counter.get_total_flops() / frames, _peak(is_mixed)
    return Case(
        work,
        target,
        lambda: trainer.fit(copy.deepcopy(untrained), objective, s, 0)[0]["train"],
        {"plain float32 loop": plain},
        lambda a, b: (f"losses {a:.2f} and {b:.2f}", abs(a / b - 1) < 0.05),
        sum(len(example.emg) for example in job.train),
        "frames a second",
        lambda speed: f"{speed * operations / peak:.0%} of the {peak / 1e9:.0f} GFLOP/s peak",
    )


def _peak(mixed: bool) -> float:
    """Operations a second in a large matrix product, in the trainer's precision or in float32."""
    with mixed_precision("cpu", mixed):
        matrix = torch.randn(2048, 2048) @ torch.eye(2048)
    return 2 * 2048**3 / min(_seconds(lambda: matrix @ matrix) for _ in range(6))


def _seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started
