"""The command that shows what to mouth."""

import argparse
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import espemg
from espemg.core.errors import EspemgError, EspemgWarning, list_briefly

if TYPE_CHECKING:
    from espemg.formats.lexicon import Lexicon
    from espemg.language.phrases import Line
    from espemg.language.pronunciation import Pronouncer

_LIST_SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx", ".md", ".obf", ".obz", ".docx", ".rtf")
_SHOWN_WAYS = 6


def register(commands: Any) -> None:
    parser = commands.add_parser("pronounce", help="show the words and phones that a text is mouthed as")
    parser.add_argument("text", nargs="*", metavar="TEXT")
    parser.add_argument("--phrases", type=Path, metavar="FILE", help="a phrase list, in place of TEXT")
    parser.add_argument("--language", choices=("english", "mandarin"), help="(default: the model's, or the text's)")
    parser.add_argument("--model", type=Path, help="a packed model, whose lexicon and phones are used")
    parser.add_argument("--system", metavar="CODE", help="the .py file or module of MODEL, if it is your own system")
    parser._negative_number_matcher = re.compile(r"-[$£€]?\.?\d")  # or argparse takes -5°C for an option
    parser.set_defaults(handler=_pronounce)


def _pronounce(arguments: argparse.Namespace) -> None:
    text, path = " ".join(arguments.text), arguments.phrases
    if bool(arguments.text) == bool(path):
        raise EspemgError("Give either a text, as in `espemg pronounce 'Call 911'`, or a list with --phrases FILE.")
    if len(text) < 250 and text.lower().endswith(_LIST_SUFFIXES) and Path(text).is_file():
        path = Path(text)
    if path:
        _show_list(path, arguments)
    else:
        _show_text(text, _pronouncer(arguments, [text]))


def _pronouncer(arguments: argparse.Namespace, texts: Sequence[str]) -> "Pronouncer":
    from espemg.data.pinyin import is_mandarin
    from espemg.language.pronunciation import Pronouncer
    from espemg.text.transcripts import language_of

    if not arguments.model:
        is_pinyin = all(map(is_mandarin, re.findall(r"\w+", " ".join(texts)) or [""]))
        return Pronouncer({}, arguments.language or language_of(texts) or ("mandarin" if is_pinyin else "english"))
    pronouncer = espemg.load(arguments.model, arguments.system).pronouncer
    if not pronouncer.known:
        raise EspemgError(f"{arguments.model}: knows no words, as it makes no text. Leave out --model.")
    if arguments.language not in (None, pronouncer.language):
        raise EspemgError(f"{arguments.model}: its words are not {arguments.language.title()}. Leave out --language.")
    return pronouncer


def _show_text(text: str, pronouncer: "Pronouncer") -> None:
    from espemg.language.pronunciation import ESPEAK
    from espemg.text.english_capitals import with_letter_a

    usual, *others = pronouncer.read(text).ways
    if not usual:
        raise EspemgError(f"The text '{text}' holds no word to say. Give some.")
    words = usual if pronouncer.spells else with_letter_a(usual)
    pronounced = pronouncer.pronounce(words, "The text")
    print(_shown(words, pronouncer))
    _show_phones(words, pronounced.lexicon, pronouncer)
    if others:
        ways = list_briefly((_shown(way, pronouncer) for way in others), _SHOWN_WAYS, "; ")
        print(f"A phrase list also accepts: {ways}.", file=sys.stderr)
    _warn([*pronouncer.notes_on([text]), *(note for note in pronounced.notes() if ESPEAK in note)])


def _show_list(path: Path, arguments: argparse.Namespace) -> None:
    from espemg.formats.lists import read_list
    from espemg.language.pronunciation import DICTIONARY, PINYIN
    from espemg.language.typed_lists import load_phrases

    pronouncer = _pronouncer(arguments, [line for _, line in read_list(path).lines])
    phrases, lexicon, notes = load_phrases(path, pronouncer)
    for line in phrases.lines:
        print(_shown_line(line, pronouncer))
    print()
    _show_phones(sorted(lexicon), lexicon, pronouncer)
    _warn(note for note in notes if not any(f"are pronounced from {source}" in note for source in (DICTIONARY, PINYIN)))


def _shown_line(line: "Line", pronouncer: "Pronouncer") -> str:
    """The usual words, then the phrase as it is typed, then other ways to say one without slots."""
    from espemg.language.phrases import usual_choices

    def braced(choices: Sequence[str]) -> str:
        return choices[0] if len(choices) == 1 else f"{{{'|'.join(choices)}}}"

    slots = [usual_choices(slot) for slot in line]
    said = " ".join(braced([_shown(words, pronouncer) for _, words in slot]) for slot in slots)
    columns = [said, " ".join(braced([text for text, _ in slot]) for slot in slots)]
    if len(slots) == len(slots[0]) == 1 and len(line[0]) > 1:
        columns.append(list_briefly((_shown(words, pronouncer) for _, words in line[0][1:]), _SHOWN_WAYS, "; "))
    return "\t".join(columns)


def _show_phones(words: Sequence[str], lexicon: "Lexicon", pronouncer: "Pronouncer") -> None:
    if pronouncer.spells:
        print("This model spells words, and has no phones.", file=sys.stderr)
        return
    for word in words:
        print(f"{_shown([word], pronouncer)}\t{' '.join(lexicon[word][0])}")


def _shown(words: Sequence[str], pronouncer: "Pronouncer") -> str:
    from espemg.text.english_capitals import LETTER_A

    text = " ".join("A" if word == LETTER_A else word for word in words)
    return text.lower() if pronouncer.language == "mandarin" else text


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, EspemgWarning, stacklevel=2)
