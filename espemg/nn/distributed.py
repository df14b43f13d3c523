"""Data-parallel training among the processes that torchrun started. Alone, a process is rank 0 of 1."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import TypeVar

import torch
from torch import distributed, nn

from espemg.nn.runtime import choose_device

T = TypeVar("T")


@contextmanager
def process_group() -> Iterator[None]:
    on_gpu = choose_device(1) == "cuda"
    if on_gpu:
        torch.cuda.set_device(int(os.environ["LOCAL_RANK"]))
    distributed.init_process_group("nccl" if on_gpu else "gloo", timeout=timedelta(hours=2))
    try:
        yield
        distributed.barrier()
    finally:
        distributed.destroy_process_group()


def rank() -> int:
    return distributed.get_rank() if distributed.is_initialized() else 0


def own_share(batches: Sequence[T]) -> Sequence[T]:
    """Every process must take as many steps, so the first batches may be used twice."""
    if not distributed.is_initialized():
        return batches
    world = distributed.get_world_size()
    return [batches[n % len(batches)] for n in range(rank(), -(-len(batches) // world) * world, world)]


def synchronised(module: nn.Module) -> nn.Module:
    """Gradients are averaged over the processes. A batch may leave parts of a network unused."""
    if not distributed.is_initialized():
        return module
    return nn.parallel.DistributedDataParallel(module, find_unused_parameters=True)


def agreed(value: T) -> T:
    """Rank 0's value, so that all processes decide alike."""
    box = [value]
    if distributed.is_initialized():
        distributed.broadcast_object_list(box)
    return box[0]
