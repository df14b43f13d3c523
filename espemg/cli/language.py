"""The options that choose what a model can say, and how its text is printed."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from espemg.core.errors import EspemgError

if TYPE_CHECKING:
    from espemg.inference.model import Model

_NAMES = ("phrases", "words", "open", "vocabulary_size", "lm", "rescorer", "threshold")


def add_language_options(parser: argparse.ArgumentParser, rescoring: bool = True) -> None:
    group = parser.add_argument_group("what can be said (default: what the model was packed with)")
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--phrases", type=Path, metavar="FILE", help="exactly one of its lines, or none; {on|off} is a slot"
    )
    choice.add_argument("--words", type=Path, metavar="FILE", help="any sequence of these words")
    choice.add_argument("--open", action="store_true", default=None, help="general English")
    group.add_argument("--vocabulary-size", metavar="N", help="with --open: a number of words, or all (default: 20000)")
    group.add_argument("--lm", type=Path, metavar="FILE", help="with --words or --open: an ARPA file, or plain text")
    if rescoring:
        meaning = "a causal language model, as a Hugging Face id or folder or a GGUF file, that rescores the 100 best"
        group.add_argument("--rescorer", type=Path, metavar="PATH", help=meaning)
    meaning = "with phrases: decline below this confidence; 0 takes the nearest phrase"
    group.add_argument("--threshold", type=float, metavar="P", help=meaning)


def add_n_best_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--n-best", type=int, default=1, metavar="N", help="give so many hypotheses (default: 1)")


def chooses_language(arguments: argparse.Namespace) -> bool:
    return any(getattr(arguments, name, None) is not None for name in _NAMES)


def with_chosen_language(model: "Model", arguments: argparse.Namespace) -> "Model":
    from espemg.language.settings import MAX_WORDS

    if not chooses_language(arguments):
        return model
    size = arguments.vocabulary_size
    if size is not None and not (arguments.open and (size.lower() == "all" or (size.isdecimal() and int(size)))):
        raise EspemgError(f"--vocabulary-size goes with --open, and is a whole number or all, not '{size}'.")
    vocabulary = bool(arguments.open) if size is None else int(size) if size.isdecimal() else MAX_WORDS
    rescorer = getattr(arguments, "rescorer", None)
    return model.with_language(
        arguments.phrases, arguments.words, vocabulary, arguments.lm, rescorer, arguments.threshold
    )


def language_files(arguments: argparse.Namespace) -> list[Path]:
    return [path for name in _NAMES if isinstance(path := getattr(arguments, name, None), Path)]
