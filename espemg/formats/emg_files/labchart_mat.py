"""LabChart's export for MATLAB. All channels and blocks lie end to end in `data`, from `datastart` to `dataend`."""

from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import EmgFile, ReadOptions
from espemg.formats.emg_files.blocks import choose_block
from espemg.formats.emg_files.column_names import choose_columns
from espemg.formats.emg_files.column_values import from_signals
from espemg.formats.emg_files.variables import Variables
from espemg.formats.signals import Signal

VARIABLES = frozenset({"data", "datastart", "dataend", "samplerate"})


def unpack(path: Path, variables: Variables, options: ReadOptions) -> EmgFile:
    count = variables["titles"].size if "titles" in variables else len(np.atleast_1d(variables["datastart"]))
    names = [str(title).strip() for title in variables.get("titles", np.arange(1, count + 1)).ravel()]
    data = variables["data"].ravel()
    try:
        starts, ends, rates = (variables[name].reshape(count, -1) for name in ("datastart", "dataend", "samplerate"))
        block = choose_block(path, [int(length) + 1 for length in (ends - starts).max(axis=0)], options.variable)
        used = np.flatnonzero(starts[:, block] > 0)  # a channel that was off has -1
        channels = [data[int(starts[n, block]) - 1 : int(ends[n, block])] for n in used]
        selection = choose_columns(path, [names[n] for n in used], options, sort=False, values_of=channels.__getitem__)
        signals = []
        for n in used[selection.order]:
            if not (starts[n, block] < ends[n, block] <= len(data) and rates[n, block] > 0):
                raise ValueError
            samples = data[int(starts[n, block]) - 1 : int(ends[n, block])].astype(np.float64)
            if "scaleunits" in variables:  # of a 16-bit export
                offset, scale = (variables[name].reshape(count, -1)[n, block] for name in ("scaleoffset", "scaleunits"))
                samples = (samples + offset) * scale
            signals.append(Signal(samples, float(rates[n, block])))
    except (ValueError, OverflowError, KeyError, IndexError, TypeError):
        raise EspemgError(
            f"{path}: its datastart and dataend do not fit its data. Export it from LabChart again."
        ) from None
    return from_signals(path, signals, selection)
