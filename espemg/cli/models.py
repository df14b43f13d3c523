"""Commands that pack a model and use it."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import espemg
from espemg.cli import stream
from espemg.cli.inspect import add_read_flags, read_flags
from espemg.cli.language import (
    add_language_options,
    add_n_best_option,
    chooses_language,
    language_files,
    with_chosen_language,
)
from espemg.cli.paths import check_output_folder
from espemg.core.errors import EspemgError, EspemgWarning, list_briefly
from espemg.core.files import protect_inputs
from espemg.core.outputs import user_output
from espemg.data.datadir import MODES, Utterance
from espemg.decoding.recognition import FORMATS

if TYPE_CHECKING:
    from espemg.inference.inputs import Input
    from espemg.inference.model import Model

_DOUBTFUL_RATE_RATIO = 1.2
_EMG_HELP = "EMG files of any kind that inspect reads, folders of them, or data directories"


def register(commands: Any) -> None:
    pack = commands.add_parser("pack", help="put an experiment's model in one self-contained file")
    pack.add_argument("experiment", type=Path, metavar="EXP")
    pack.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL")
    pack.add_argument("--model", metavar="NAME", help="which one, where there is one for each session")
    pack.add_argument("--set", default="test", help="the variant whose model is packed (default: test)")
    add_language_options(pack, rescoring=False)
    pack.set_defaults(handler=_pack)

    info = commands.add_parser("info", help="say what a model is, and check that it is whole")
    info.add_argument("model", type=Path, metavar="MODEL", help="a packed model, or a model.safetensors of stage 3")
    info.set_defaults(handler=_info)

    combine = commands.add_parser("combine", help="join packed recognisers of one corpus into one, which errs less")
    combine.add_argument("model", type=Path, metavar="MODEL", help="its language and its speech are kept")
    combine.add_argument("partners", type=Path, nargs="+", metavar="PARTNER", help="further packed models")
    combine.add_argument("-o", "--output", type=Path, required=True, metavar="NEW_MODEL")
    combine.add_argument("--weights", type=float, nargs="+", metavar="W", help="one for each partner; MODEL has 1")
    combine.add_argument("--system", metavar="CODE", help="the .py file or module of MODEL, if it is your own system")
    combine.set_defaults(handler=_combine)

    say = commands.add_parser("say", help="speak typed text in a joint model's voice, or in one of Piper's")
    say.add_argument("model", type=Path, metavar="MODEL")
    say.add_argument("text", nargs="+", metavar="TEXT")
    say.add_argument("-o", "--output", type=Path, default=Path("say.wav"), metavar="WAV", help="(default: say.wav)")
    say.add_argument("--session", help="whose voice speaks (default: the adapted session's, or the largest one's)")
    add_voice_option(say)
    say.set_defaults(handler=_say, system=None)

    def add_model_command(name: str, summary: str, handler: Any, files: bool = True) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
        parser.add_argument("model", type=Path, metavar="MODEL")
        if files:
            parser.add_argument("emg", type=Path, nargs="+", metavar="EMG", help=_EMG_HELP)
            add_read_flags(parser)
        parser.add_argument("--system", metavar="CODE", help="the .py file or module of a system of your own")
        parser.add_argument("--session", help="the recording session")
        parser.add_argument("--mode", choices=MODES, type=str.lower, help="the speaking mode")
        parser.set_defaults(handler=handler)
        return parser

    convert = add_model_command(
        "convert", "turn EMG into speech or, with a speech-to-EMG model, sound files into EMG", _convert
    )
    convert.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="a folder, or one .wav file (.npy for EMG)"
    )
    convert.add_argument("--guided", action="store_true", help="condition the speech on the recognised words")
    add_voice_option(convert)
    add_language_options(convert)
    transcribe = add_model_command("transcribe", "turn EMG into text", _transcribe)
    transcribe.add_argument(
        "--format", choices=FORMATS, default="text", type=str.lower, help="json and ctm add word times and confidences"
    )
    add_n_best_option(transcribe)
    add_language_options(transcribe)
    adapt = add_model_command("adapt", "fit a packed model to a new session", _adapt)
    adapt.add_argument("-o", "--output", type=Path, required=True, metavar="NEW_MODEL")
    texts = adapt.add_mutually_exclusive_group()
    texts.add_argument("--text", type=Path, metavar="FILE", help="lines of '<file name without suffix> <words>'")
    texts.add_argument("--statistics-only", action="store_true", help="ignore a data directory's transcripts")
    add_voice_option(adapt)
    stream.add_options(add_model_command("stream", "turn live EMG into speech and text", stream.run, files=False))


def add_voice_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--voice",
        help="a training session (see `espemg info`), a Piper voice such as en_US-john-medium, or espeak's language",
    )


def load_with_voice(arguments: argparse.Namespace) -> "Model":
    model = espemg.load(arguments.model, arguments.system)
    return model.with_voice(arguments.voice) if arguments.voice else model


def _combine(arguments: argparse.Namespace) -> None:
    weights = arguments.weights or [1.0] * len(arguments.partners)
    if len(weights) != len(arguments.partners):
        raise EspemgError(f"--weights takes one number for each of the {len(arguments.partners)} partner(s).")
    protect_inputs([arguments.output], [arguments.model, *arguments.partners])
    model = espemg.load(arguments.model, arguments.system).with_language()
    for path, weight in zip(arguments.partners, weights, strict=True):
        partner = espemg.load(path)
        try:
            model = model.with_partner(partner, weight)
        except EspemgError as error:
            raise EspemgError(f"{path}: {error}") from None
    model.save(arguments.output)
    print(f"Wrote {arguments.output}")


def _say(arguments: argparse.Namespace) -> None:
    from espemg.formats.signals import write_audio

    if arguments.output.suffix.lower() != ".wav":
        raise EspemgError(f"{arguments.output}: speech is saved as .wav. Change the suffix.")
    protect_inputs([arguments.output], [arguments.model])
    speech = load_with_voice(arguments).say(" ".join(arguments.text), arguments.session)
    with user_output(arguments.output) as temporary:
        write_audio(temporary, speech)
    print(arguments.output)


def _pack(arguments: argparse.Namespace) -> None:
    from espemg.recipe.packing import pack, protect_work_dir

    protect_work_dir(arguments.experiment, arguments.output)
    protect_inputs([arguments.output], language_files(arguments))
    with_chosen_language(pack(arguments.experiment, arguments.set, arguments.model), arguments).save(arguments.output)
    print(f"Wrote {arguments.output}")


def _info(arguments: argparse.Namespace) -> None:
    from espemg.inference.description import describe_file

    facts = describe_file(arguments.model)
    for name, value in facts.items():
        print(f"{name + ':':{max(map(len, facts)) + 2}}{value}")


def _convert(arguments: argparse.Namespace) -> None:
    from espemg.formats.signals import is_blank, read_audio, write_array, write_audio
    from espemg.inference.inputs import gather

    model = load_with_voice(arguments)
    if arguments.voice and model.setup.vocoder.piper_voice and not (arguments.guided or model.speaks_with_espeak):
        raise EspemgError("A Piper voice speaks words, and direct speech has none. Add --guided.")
    if chooses_language(arguments) and not (arguments.guided or model.speaks_with_espeak):
        raise EspemgError("Direct speech has no words, so it takes no language. Add --guided.")
    model, output = with_chosen_language(model, arguments), arguments.output
    inputs = gather(arguments.emg, model, arguments.session, arguments.mode)
    suffix = ".npy" if model.makes_emg else ".wav"
    single = output.suffix.lower() in (".wav", ".npy") and not output.is_dir()
    if single and output.suffix.lower() != suffix:
        raise EspemgError(f"{output}: this model's output is saved as {suffix}. Change the suffix.")
    if single and len(inputs) != 1:
        raise EspemgError(f"{output}: one file cannot hold {len(inputs)} recordings. Give -o a folder.")
    if not single:
        check_output_folder(output, suffix)
    targets = {item.name: output if single else output / f"{item.name}{suffix}" for item in inputs}
    protect_inputs(targets.values(), [arguments.model, *(path for item in inputs for path in item.files)])

    def convert(item: "Input") -> None:
        if model.makes_emg:
            speech = read_audio(item.source) if isinstance(item.source, Path) else item.source.load_audio()
            if is_blank(speech):
                warnings.warn(
                    f"{item.name}: its audio is blank (all zeros, or one value).", EspemgWarning, stacklevel=1
                )
            emg = model.articulate(speech, item.session)
            with user_output(targets[item.name]) as temporary:
                write_array(temporary, emg.samples)
            print(f"{targets[item.name]}: {emg.samples.shape[1]} channels at {emg.rate:g} Hz", flush=True)
            return
        emg = item.load(model, read_flags(arguments))
        with user_output(targets[item.name]) as temporary:
            write_audio(temporary, model.convert(emg, None, item.session, item.mode, arguments.guided))
        print(targets[item.name], flush=True)

    _for_each_input(inputs, convert)
    _warn_of_another_rate(arguments, model)


def _transcribe(arguments: argparse.Namespace) -> None:
    from espemg.inference.inputs import gather

    model = with_chosen_language(espemg.load(arguments.model, arguments.system), arguments)

    def transcribe(item: "Input") -> None:
        recognition = model.recognise(
            item.load(model, read_flags(arguments)), None, item.session, item.mode, arguments.n_best
        )
        for warning in recognition.warnings:
            warnings.warn(warning, EspemgWarning, stacklevel=1)
        is_ranked = arguments.format == "text" and arguments.n_best > 1
        for line in (
            recognition.ranked_lines(item.name) if is_ranked else recognition.lines(item.name, arguments.format)
        ):
            print(line, flush=True)

    _for_each_input(gather(arguments.emg, model, arguments.session, arguments.mode), transcribe)
    _warn_of_another_rate(arguments, model)


def _adapt(arguments: argparse.Namespace) -> None:
    from espemg.formats.table import read_rows
    from espemg.inference.enrolment import MIN_TAKES, enrol
    from espemg.inference.inputs import gather

    model = load_with_voice(arguments)
    inputs = gather(arguments.emg, model, None, arguments.mode)
    input_files = [arguments.model, *filter(None, [arguments.text]), *(path for item in inputs for path in item.files)]
    protect_inputs([arguments.output], input_files)
    utterances = [item.source for item in inputs if isinstance(item.source, Utterance)]
    sessions = {arguments.session} if arguments.session else {u.session for u in utterances} or {"adapted"}
    if len(sessions) > 1:
        raise EspemgError(
            f"The recordings are from several sessions ({list_briefly(sorted(sessions))}). Give those of one."
        )
    texts = {} if arguments.statistics_only else {u.id: u.text for u in utterances}
    texts |= dict(read_rows(arguments.text)) if arguments.text else {}
    if (arguments.text or texts) and (missing := [item.name for item in inputs if not texts.get(item.name)]):
        raise EspemgError(
            f"{arguments.text or '--text'}: has no transcript for {list_briefly(missing)}. Add a line for each."
        )
    transcripts = [texts[item.name] for item in inputs] if texts else None
    modes, (session,) = [item.mode or "silent" for item in inputs], sessions
    signals = [item.load(model, read_flags(arguments)) for item in inputs]
    _warn_of_another_rate(arguments, model)
    if transcripts and len(signals) >= MIN_TAKES and session not in model.setup.sessions:
        model, failed, verdict = enrol(model, signals, transcripts, session, modes=modes)
        print(verdict, file=sys.stderr if failed else sys.stdout)
    else:
        model = model.adapt(signals, transcripts, None, session, modes)
    model.save(arguments.output)
    basis = "transcribed recording(s)" if texts else "recording(s), statistics only"
    print(f"Wrote {arguments.output}, fitted to the session '{session}' on {len(inputs)} {basis}.")


def _warn_of_another_rate(arguments: argparse.Namespace, model: "Model") -> None:
    """A rate that is wrong by a small factor does not show in the signal, but it spoils every result."""
    from espemg.formats.emg_files import ReadOptions

    given, trained = ReadOptions.parse(read_flags(arguments)).rate, model.setup.rate
    if given and max(given / trained, trained / given) >= _DOUBTFUL_RATE_RATIO:
        message = (
            f"--rate is {given:g} Hz, but the model was trained at {trained:g} Hz, so the recordings were resampled. "
            "If that is not their true rate, the results mean nothing."
        )
        warnings.warn(message, EspemgWarning, stacklevel=1)


def _for_each_input(inputs: Iterable["Input"], work: Callable[["Input"], None]) -> None:
    """Do the work for each input. A bad recording does not stop the others; all failures are raised at the end."""
    failures = []
    for item in inputs:
        with warnings.catch_warnings(record=True) as caught:
            try:
                work(item)
            except EspemgError as error:
                failures.append(str(error).replace("The recording:", f"{item.name}:"))
        for warning in caught:
            warnings.warn(
                str(warning.message).replace("The recording:", f"{item.name}:"), warning.category, stacklevel=1
            )
    sys.stdout.flush()
    if failures:
        raise EspemgError(f"{len(failures)} recording(s) failed:\n  " + "\n  ".join(dict.fromkeys(failures)))
