"""Muon (Jordan et al., 2024), equal to torch.optim.Muon but with matrices of one shape treated together.

Our matrices are small, so one by one they would take a fifth of a training step. Without bfloat16, torch.optim.Muon
emulates that type, which is many times slower than float32.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import torch

from espemg.nn.runtime import has_bfloat16

_MOMENTUM, _STEPS = 0.95, 4
_LINEAR, _CUBIC, _QUINTIC = 3.4445, -4.7750, 2.0315
_OBLONG = 1.5  # the ratio of the sides, from which the iteration on the Gram matrix takes fewer operations
_ADAM_RMS = 0.2  # steps are scaled to AdamW's usual size, so that one learning rate serves both


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[torch.Tensor], weight_decay: float, may_use_bfloat16: bool = True) -> None:
        super().__init__(matrices, {"lr": 1e-3, "weight_decay": weight_decay})
        self._may_use_bfloat16 = may_use_bfloat16

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        alike = defaultdict(list)
        for matrix in (matrix for matrix in group["params"] if matrix.grad is not None):
            alike[matrix.shape].append(matrix)
        for shape, matrices in alike.items():
            updates = matrices[0].new_empty((len(matrices), *shape))
            for matrix, update in zip(matrices, updates, strict=True):
                if not self.state[matrix]:
                    self.state[matrix]["momentum"] = torch.zeros_like(matrix)
                momentum = self.state[matrix]["momentum"].lerp_(matrix.grad, 1 - _MOMENTUM)
                torch.lerp(matrix.grad, momentum, _MOMENTUM, out=update)
                update.div_(update.norm().clamp(min=1e-7))
            if self._may_use_bfloat16 and has_bfloat16(updates.device.type):
                updates = updates.bfloat16()
            for matrix, update in zip(matrices, orthogonalised(updates), strict=True):
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(update, alpha=group["lr"] * _ADAM_RMS * max(shape) ** 0.5)


def orthogonalised(updates: torch.Tensor) -> torch.Tensor:
    """Newton and Schulz's iteration on `updates`, [count, rows, columns], whose norms are 1.

    Each step multiplies an update by a polynomial of its smaller Gram matrix. For an oblong update it is quicker to
    follow the Gram matrix alone, and to apply the product of the polynomials once. bfloat16 is too coarse for that.
    """
    is_tall, (short_side, long_side) = updates.shape[1] > updates.shape[2], sorted(updates.shape[1:])

    def gram_of(matrices: torch.Tensor) -> torch.Tensor:
        return matrices.mT @ matrices if is_tall else matrices @ matrices.mT

    def multiplied(matrices: torch.Tensor, factor: torch.Tensor) -> torch.Tensor:
        return matrices @ factor if is_tall else factor @ matrices

    if updates.dtype == torch.bfloat16 or long_side < _OBLONG * short_side:
        for _ in range(_STEPS):
            updates = multiplied(updates, _polynomial(gram_of(updates)))
        return updates
    gram = gram_of(updates)
    product = factor = _polynomial(gram)
    for _ in range(_STEPS - 1):
        gram = factor @ gram @ factor
        factor = _polynomial(gram)
        product = factor @ product
    return multiplied(updates, product)


def _polynomial(gram: torch.Tensor) -> torch.Tensor:
    factor = torch.baddbmm(gram, gram, gram, beta=_CUBIC, alpha=_QUINTIC)
    factor.diagonal(dim1=1, dim2=2).add_(_LINEAR)
    return factor
