"""Muon (Jordan et al., 2024), equal to torch.optim.Muon but with matrices of one shape treated together.

Our matrices are small, so one by one they would take a fifth of a training step.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import torch

from espemg.nn.runtime import has_bfloat16

_MOMENTUM, _STEPS = 0.95, 4
_LINEAR, _CUBIC, _QUINTIC = 3.4445, -4.7750, 2.0315
_ADAM_RMS = 0.2  # steps are scaled to AdamW's usual size, so that one learning rate serves both


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[torch.Tensor], weight_decay: float) -> None:
        super().__init__(matrices, {"lr": 1e-3, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        alike = defaultdict(list)
        for matrix in (matrix for matrix in group["params"] if matrix.grad is not None):
            alike[tuple(sorted(matrix.shape))].append(matrix)
        for shape, matrices in alike.items():
            kind = torch.bfloat16 if has_bfloat16(matrices[0].device.type) else torch.float32
            updates = matrices[0].new_empty((len(matrices), *shape), dtype=kind)
            for matrix, update in zip(matrices, updates, strict=True):
                if not self.state[matrix]:
                    self.state[matrix]["momentum"] = torch.zeros_like(matrix)
                ahead = matrix.grad.lerp(self.state[matrix]["momentum"].lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM)
                (update if matrix.shape == shape else update.T).copy_(ahead.div_(ahead.norm().clamp(min=1e-7)))
            for _ in range(_STEPS):
                gram = updates @ updates.mT
                factor = torch.baddbmm(gram, gram, gram, beta=_CUBIC, alpha=_QUINTIC)
                factor.diagonal(dim1=1, dim2=2).add_(_LINEAR)
                updates = factor @ updates
            for matrix, update in zip(matrices, updates.float(), strict=True):
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(
                    update if matrix.shape == shape else update.T, alpha=group["lr"] * _ADAM_RMS * shape[1] ** 0.5
                )
