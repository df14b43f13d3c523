"""`espemg stream`: wires a source of live EMG to a model, and its output to a file or pipe."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, cast

import espemg
from espemg.cli.language import add_language_options, add_n_best_option, language_files, with_chosen_language
from espemg.cli.sources import (
    add_amplifier_options,
    add_file_options,
    channel_count,
    names_amplifier,
    open_amplifier,
    read_replayed_file,
)
from espemg.core.errors import EspemgError, EspemgWarning, is_interrupt
from espemg.core.files import protect_inputs
from espemg.core.outputs import user_output
from espemg.decoding.recognition import FORMATS, Recognition

if TYPE_CHECKING:
    import numpy as np

    from espemg.inference.model import Model
    from espemg.streaming.stream import Update

_SAMPLE_TYPES = ("float32", "int16")


def add_options(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--file", type=Path, help="replay a recording in real time (default: read standard input)")
    add_amplifier_options(parser, source)
    add_file_options(parser)
    parser.add_argument("--rate", type=float, metavar="HZ", help="of input that states none (default: the model's)")
    parser.add_argument(
        "--format",
        choices=(*_SAMPLE_TYPES, *FORMATS),
        action="append",
        default=[],
        type=str.lower,
        help="of standard input's samples (default: float32), or of the output (default: text); may be given for each",
    )
    parser.add_argument("--chunk-ms", type=float, default=20, metavar="MS", help="of a replayed file (default: 20)")
    parser.add_argument("--fast", action="store_true", help="replay without waiting")
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="a WAV file, or - for raw 16-bit audio on standard output"
    )
    add_n_best_option(parser)
    add_language_options(parser)


def run(arguments: argparse.Namespace) -> None:
    # Steps are too small for threads to help.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    model = with_chosen_language(espemg.load(arguments.model, arguments.system), arguments)
    model.stream(None, arguments.session, arguments.mode).close()  # refuses, or compiles, before the clock starts
    chunks, rate = _source(arguments, model)
    stream = model.stream(rate, arguments.session, arguments.mode, arguments.n_best)
    form, warned = _last_format(arguments.format, FORMATS), set[str]()
    print(f"Listening at {rate:g} Hz, with a delay of {1000 * stream.delay:.0f} ms.", file=sys.stderr, flush=True)
    text, shown, failure = sys.stderr if arguments.output == "-" else sys.stdout, "", None
    with ExitStack() as stack:
        play = _sink(arguments, stream.audio_rate, stack)

        def show(update: "Update") -> None:
            nonlocal shown
            play(update.audio)
            for recognition in update.recognitions:
                for warning in recognition.warnings:
                    if warning not in warned:
                        warned.add(warning)
                        warnings.warn(warning, EspemgWarning, stacklevel=1)
                for line in _lines(recognition, form):
                    print(line, file=text, flush=True)
            if form == "text" and update.partial and update.partial != shown:
                print("partial:", update.partial, file=text, flush=True)
            shown = update.partial

        # However the input ends, what came before it is kept.
        try:
            for chunk in chunks:
                show(stream.feed(chunk))
        except (KeyboardInterrupt, SystemError) as error:
            if not is_interrupt(error):
                raise
        except EspemgError as error:
            failure = error
        show(stream.close())
    if failure:
        raise failure


def _last_format(given: list[str], choices: tuple[str, ...]) -> str:
    """The last value of --format that is among `choices`, or else the first choice."""
    return next((name for name in reversed(given) if name in choices), choices[0])


def _lines(recognition: Recognition, form: str) -> list[str]:
    if not (recognition.text or recognition.declined):
        return []
    if form != "text":
        return recognition.lines("stream", form)
    if recognition.declined:
        return ["declined"]
    return [f"final: {recognition.text}", *(f"or: {hypothesis.text}" for hypothesis in recognition.n_best[1:])]


def _source(arguments: argparse.Namespace, model: "Model") -> tuple[Iterator["np.ndarray"], float]:
    from espemg.streaming import sources

    if names_amplifier(arguments):
        return open_amplifier(arguments, is_sought_again=False)
    if arguments.file:
        emg = read_replayed_file(arguments, model.setup)
        return sources.from_recording(emg, arguments.chunk_ms, not arguments.fast), emg.rate
    setup, channels = model.setup, channel_count(arguments.channels)
    if channels not in (None, setup.channels, setup.raw_channels):
        raise EspemgError(f"--channels is {channels}, but the model takes {setup.channels}. Send those alone.")
    chunks = sources.from_pipe(
        cast(io.BufferedIOBase, sys.stdin.buffer),
        channels or setup.channels,
        _last_format(arguments.format, _SAMPLE_TYPES),
    )
    return (chunk[:, : setup.channels] for chunk in chunks), arguments.rate or setup.rate


def _sink(arguments: argparse.Namespace, rate: int, stack: ExitStack) -> Callable[["np.ndarray"], None]:
    import soundfile

    from espemg.formats.signals import to_int16

    def to_pipe(audio: "np.ndarray") -> None:
        sys.stdout.buffer.write(to_int16(audio).tobytes())
        sys.stdout.buffer.flush()

    if arguments.output in (None, "-"):
        return to_pipe if arguments.output else lambda audio: None
    protect_inputs(
        [Path(arguments.output)], filter(None, [arguments.model, arguments.file, *language_files(arguments)])
    )
    handle = stack.enter_context(stack.enter_context(user_output(Path(arguments.output))).open("wb"))
    wav = stack.enter_context(soundfile.SoundFile(handle, "w", rate, 1, "PCM_16", format="WAV"))
    return lambda audio: wav.write(to_int16(audio))
