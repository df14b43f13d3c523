"""The entry point. Commands import the library only when they run, so that help is quick."""

import atexit
import gc
import io
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from espemg import __version__
from espemg.cli import data, evaluation, inspect, learn, live, models, pronounce, recipes
from espemg.cli.parser import SuggestingParser
from espemg.cli.paths import check_paths
from espemg.core.errors import EspemgError, EspemgWarning, is_interrupt
from espemg.jobs.launchers import launch


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser = SuggestingParser("espemg", description="Turns facial EMG into speech and text.")
    parser.add_argument("--version", action="version", version=f"espemg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for group in (recipes, inspect, data, learn, models, pronounce, live, evaluation):
        group.register(commands)
    if arguments is None:
        _prepare_process()
    try:
        # The launcher's arguments follow run.pl's rules, not argparse's.
        if words[:1] == ["launch"] and words[1:] not in (["-h"], ["--help"]):
            return launch(words[1:])
        parsed = parser.parse_args(words)
        check_paths(parsed)
        with warnings.catch_warnings(action="always", category=EspemgWarning):
            warnings.showwarning = partial(_show_warning, warnings.showwarning)
            parsed.handler(parsed)
    except EspemgError as error:
        print(f"espemg: error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("espemg: error: out of memory. Use smaller files, or a machine with more.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        return 141
    except OSError as error:
        print(f"espemg: error: {_explain(error)}", file=sys.stderr)
        return 1
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        print("espemg: interrupted.", file=sys.stderr)
        return 130
    return 0


def _explain(error: OSError) -> str:
    if isinstance(error, FileExistsError | NotADirectoryError) and isinstance(error.filename, str | Path):
        for path in (Path(error.filename), *Path(error.filename).parents):
            if path.is_file():
                return f"{path}: is a file, but a folder is needed there. Choose another path."
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}. Check the path, its permissions and the free space."


def _show_warning(usual: Callable[..., None], message: Warning | str, *details: Any, **options: Any) -> None:
    if isinstance(message, EspemgWarning):
        print(f"espemg: warning: {message}", file=sys.stderr, flush=True)
    else:
        usual(message, *details, **options)


def _prepare_process() -> None:
    """Names in any script print under any locale, and a termination cleans up as Ctrl-C does."""
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(encoding="utf-8", errors="surrogateescape")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The libraries make millions of objects that are never garbage; searching them slows every start and exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
