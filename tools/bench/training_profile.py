"""Usage: OMP_NUM_THREADS=1 python tools/bench/training_profile.py DATA

Where an epoch of the joint model spends its time, and what each of three remedies saves. torch.compile needs a C++
compiler.
"""

import copy
import re
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import torch
from model_cases import joint_job, largest_session, untrained_parts

from espemg.nn import trainer
from espemg.nn.layers import ConvolutionBlock
from espemg.systems.joint.model import Joint

KINDS = {"matrix products": "aten::(mm|addmm|bmm|baddbmm)$", "depthwise convolutions": "aten::.*conv"}


class CachedFrontEnd(torch.nn.Module):
    """The most that a cache could save: each shape of input is filtered once, and the filters do not learn."""

    def __init__(self, filterbank: Any) -> None:
        super().__init__()
        self.samples, self._filter, self._made = filterbank.samples, filterbank.forward, dict[torch.Size, Any]()

    def forward(self, emg: torch.Tensor) -> torch.Tensor:
        if emg.shape not in self._made:
            self._made[emg.shape] = self._filter(emg).detach()
        return self._made[emg.shape]


def main(data: Path) -> None:
    settings, job = joint_job(data, largest_session(data)[:80])
    untrained, objective = untrained_parts(Joint, settings, job)

    def epoch(network: torch.nn.Module) -> float:
        started = time.process_time()
        trainer.fit(network, objective, settings.trainer, 0)
        return time.process_time() - started

    def time_it(what: str, network: torch.nn.Module) -> None:
        first, *later = (epoch(network) for _ in range(3))
        print(f"{what}: {min(later):.2f} s an epoch, and {first:.0f} s for the first", flush=True)

    time_it("as it is", copy.deepcopy(untrained))
    with torch.profiler.profile() as profile:
        epoch(copy.deepcopy(untrained))
    times = Counter[str]()
    for event in profile.key_averages():
        kind = next((kind for kind, pattern in KINDS.items() if re.match(pattern, event.key)), "the rest")
        times[kind] += event.self_cpu_time_total
    print(", ".join(f"{kind} {share / times.total():.0%}" for kind, share in times.most_common()))
    cached = copy.deepcopy(untrained)
    cached.filterbank = CachedFrontEnd(cached.filterbank)
    time_it("with the front end cached", cached)
    compiled = copy.deepcopy(untrained)
    for block in (module for module in compiled.modules() if isinstance(module, ConvolutionBlock)):
        block.compile(dynamic=True)
    time_it("with each block compiled, which fuses what follows its convolution", compiled)


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
