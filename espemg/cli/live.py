"""`espemg record` and `espemg live`: wire a source of EMG and a folder to the local page."""

import argparse
import importlib.util
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import espemg
from espemg.cli.models import add_voice_option
from espemg.cli.sources import (
    add_amplifier_options,
    add_file_options,
    channel_count,
    names_amplifier,
    open_amplifier,
    read_replayed_file,
)
from espemg.core.errors import EspemgError
from espemg.core.files import locked
from espemg.data.datadir import MODES

if TYPE_CHECKING:
    import numpy as np

    from espemg.formats.signals import Signal
    from espemg.inference.setup import Setup
    from espemg.live.prompt_queue import PromptQueue
    from espemg.live.recorder import Recorder
    from espemg.live.takes import TakeFolder
    from espemg.streaming.sources import Source

_SIMULATED_CHANNELS, _SIMULATED_RATE = 6, 600.0


def register(commands: Any) -> None:
    record = commands.add_parser("record", help="record a corpus, prompt by prompt, on a local page")
    record.add_argument(
        "folder", type=Path, metavar="FOLDER", help="for the takes and their table; resumed if it exists"
    )
    record.add_argument("--modes", nargs="+", choices=MODES, type=str.lower, default=MODES, help="a pass for each")
    record.add_argument(
        "--audio-delay-ms", type=float, default=0.0, metavar="MS", help="how much later the microphone's path is"
    )
    _add_options(record)
    record.set_defaults(handler=_record)

    live = commands.add_parser("live", help="speak by mouthing phrases, on a local page")
    meaning = "a packed model to enrol; without one, the phrases are learnt from a few takes of each"
    live.add_argument("model", type=Path, nargs="?", metavar="MODEL", help=meaning)
    live.add_argument(
        "--folder", type=Path, default=Path("live"), help="for the takes, the list and the new model (default: live)"
    )
    live.add_argument(
        "--phrases", type=Path, metavar="FILE", help="to start with; with a MODEL, in place of the folder's list"
    )
    add_voice_option(live)
    _add_options(live)
    live.set_defaults(handler=_live, modes=["silent"])


def _add_options(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--stdin", choices=("float32", "int16"), help="read interleaved samples from standard input")
    source.add_argument("--file", type=Path, help="replay a recording, over and over")
    source.add_argument("--simulate", action="store_true", help="a simulated speaker acts out the words")
    add_amplifier_options(parser, source)
    add_file_options(parser)
    parser.add_argument("--rate", type=float, metavar="HZ", help="of a source that states none")
    parser.add_argument("--prompts", type=Path, metavar="FILE", help="one on each line (default: 60 English sentences)")
    parser.add_argument("--speaker", default="speaker", help="a name for the table (default: speaker)")
    parser.add_argument("--session", default="1", help="a new one whenever the electrodes are put on (default: 1)")
    parser.add_argument(
        "--port", type=int, default=0, help="on 127.0.0.1 (default: the folder's last, or any free one)"
    )


def _record(arguments: argparse.Namespace) -> None:
    _require_page_support()
    from espemg.live.monitor import Monitor
    from espemg.live.recording import RecordingController
    from espemg.live.server import serve

    if not abs(arguments.audio_delay_ms) <= 250:
        raise EspemgError("--audio-delay-ms is from -250 to 250. Correct it.")
    with _recording_setup(arguments, None) as (recorder, queue, takes):
        controller = RecordingController(recorder, queue, takes, arguments.audio_delay_ms / 1000)
        serve(controller, Monitor(recorder.amplifier), "record", arguments.folder, arguments.port)


def _live(arguments: argparse.Namespace) -> None:
    _require_page_support()
    from espemg.live.learning import LearningController
    from espemg.live.monitor import Monitor
    from espemg.live.phrase_book import read_book
    from espemg.live.server import serve
    from espemg.live.speaking import FirstModel, SpeakingController

    model = espemg.load(arguments.model) if arguments.model else None
    phrases = read_book(arguments.phrases) if arguments.phrases else None
    if not model and arguments.prompts:
        raise EspemgError("Without a model, the phrases are the prompts. Give --phrases in place of --prompts.")
    with _recording_setup(arguments, model.setup if model else None) as (recorder, queue, takes):
        if model:
            speaking = SpeakingController(
                FirstModel(model, arguments.model), recorder, queue, takes, phrases, arguments.voice
            )
            removed_hum = (model.setup.emg.mains_hz,) if model.setup.emg.mains_hz else ()
            serve(speaking, Monitor(recorder.amplifier, removed_hum), "live", arguments.folder, arguments.port)
        else:
            learning = LearningController(recorder, takes, phrases, arguments.voice)  # it finds and removes either hum
            serve(learning, Monitor(recorder.amplifier, (50, 60)), "learn", arguments.folder, arguments.port)


def _require_page_support() -> None:
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the source and the browser need a core too
    if not importlib.util.find_spec("flask"):
        raise EspemgError("The page needs Flask. Run `pip install flask`.")


@contextmanager
def _recording_setup(
    arguments: argparse.Namespace, setup: "Setup | None"
) -> Iterator[tuple["Recorder", "PromptQueue", "TakeFolder"]]:
    """Open the source, and lock the folder of takes while the page is served."""
    from espemg.live.prompt_queue import PromptQueue
    from espemg.live.prompts import read_prompts
    from espemg.live.takes import TakeFolder

    prompts, recorder = read_prompts(arguments.prompts), _recorder(arguments, setup)
    if setup:
        _require_models_channels(arguments, recorder.amplifier.channels, setup)
        setup.check(recorder.amplifier.latest(1)[0], "The source")
    names = arguments.speaker, arguments.session
    takes = TakeFolder(
        arguments.folder, *names, recorder.amplifier.rate, recorder.amplifier.channels, arguments.simulate
    )
    with locked(arguments.folder / ".lock", f"{arguments.folder}: another espemg is recording there. End it first."):
        yield recorder, PromptQueue(prompts, list(dict.fromkeys(arguments.modes)), takes), takes


def _recorder(arguments: argparse.Namespace, setup: "Setup | None") -> "Recorder":
    from espemg.live.amplifier import Amplifier
    from espemg.live.recorder import Recorder
    from espemg.simulation.live_speaker import SimulatedSpeaker
    from espemg.streaming import sources

    rate = arguments.rate
    if rate is not None and not 100 <= rate <= 20000:
        raise EspemgError("--rate is from 100 to 20000 Hz. Correct it.")
    if names_amplifier(arguments):
        connect = partial(open_amplifier, arguments, is_sought_again=True)
        return Recorder(Amplifier(connect(), connect), None)
    if arguments.file:
        return Recorder(Amplifier(_replayed(read_replayed_file(arguments, setup))), None)
    channels = channel_count(arguments.channels)
    rate, channels = (rate or setup.rate, channels or setup.channels) if setup else (rate, channels)
    if arguments.simulate:
        simulated_speaker = SimulatedSpeaker(channels or _SIMULATED_CHANNELS, rate or _SIMULATED_RATE)
        return Recorder(Amplifier((simulated_speaker.chunks(), simulated_speaker.rate)), simulated_speaker)
    if not (rate and channels):
        raise EspemgError("Standard input states neither its rate nor its channels. Give --rate and --channels.")
    pipe = cast(io.BufferedIOBase, os.fdopen(os.dup(sys.stdin.fileno()), "rb"))  # a thread may hold it at the exit
    chunks = sources.from_pipe(pipe, channels, arguments.stdin)
    if setup and channels == setup.raw_channels:  # as in the corpus's own files, where a marker follows the EMG
        chunks = sources.with_channels(chunks, range(1, setup.channels + 1))
    return Recorder(Amplifier((chunks, rate)), None)


def _require_models_channels(arguments: argparse.Namespace, channels: int, setup: "Setup") -> None:
    if channels != setup.channels:
        can_pick = channels > setup.channels and not (arguments.stdin or arguments.simulate)
        remedy = f"Pick them, as in --channels 1-{setup.channels}." if can_pick else "Send the ones that it takes."
        raise EspemgError(f"The source has {channels} channels, but the model takes {setup.channels}. {remedy}")


def _replayed(emg: "Signal") -> "Source":
    """A source that plays the recording in real time, over and over."""
    from espemg.streaming.sources import from_recording

    def chunks() -> Iterator["np.ndarray"]:
        while True:
            yield from from_recording(emg, 20, paced=True)

    return chunks(), emg.rate
