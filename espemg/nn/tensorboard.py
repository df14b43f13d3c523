"""Training curves for TensorBoard."""

import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

Figures = Mapping[str, float]  # of one epoch, with its number as 'epoch'

_TAGS = {"train": "loss/train", "dev": "loss/dev", "judged": "judged_error", "learning_rate": "learning_rate"}


@contextmanager
def curve_writer(checkpoint: Path | None, earlier: Sequence[Figures]) -> Iterator[Callable[[Figures], None]]:
    """Writes below `tensorboard/` beside the checkpoint, if any. A resumed run repeats its `earlier` epochs."""
    if checkpoint is None:
        yield lambda figures: None
        return
    from tensorboardX import SummaryWriter

    folder = checkpoint.parent / "tensorboard" / checkpoint.stem.removeprefix("checkpoint").lstrip(".")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    with SummaryWriter(str(folder), flush_secs=1) as writer:

        def write(figures: Figures) -> None:
            for name in figures.keys() & _TAGS.keys():
                writer.add_scalar(_TAGS[name], figures[name], int(figures["epoch"]))
            writer.flush()

        for figures in earlier:
            write(figures)
        yield write
