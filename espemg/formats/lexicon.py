"""Pronunciation lexicons in Kaldi, CMUdict, MFA, HTK and Janus spelling."""

import re
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import write_file
from espemg.formats.text import read_lines, split_words

SILENCE = "SIL"

Lexicon = dict[str, list[tuple[str, ...]]]

_PAUSES = {"", "$", "SIL", "SP", "<EPS>", "<SIL>", "!SIL"}
_NUMBER = re.compile(r"(?:-?\d*[.,]\d+|\d+\.)(?:e[-+]?\d+)?|-?\d+e[-+]\d+|1", re.IGNORECASE)
_OUTPUT_SYMBOL = re.compile(r"\[[^\[\]]*\]")


def is_pause(label: str) -> bool:
    return label.upper() in _PAUSES


def plain_word(label: str) -> str:
    """A word in its standard spelling, without the `(2)` of a pronunciation variant."""
    return re.sub(r"(?<=.)\(\d+\)$", "", " ".join(split_words(label)))


def read_lexicon(path: Path) -> Lexicon:
    """Each word's pronunciations, as in {"READ": [("R", "IY", "D"), ("R", "EH", "D")]}.

    Pronunciation probabilities, HTK's output symbols, word-boundary tags and entries for silence are left out.
    An entry of several words, which a tab ends, is listed with underscores: ICE_CREAM.
    """
    lexicon: Lexicon = {}
    lines = [(number, line) for number, line in read_lines(path, western=True) if not line.startswith((";;", "# "))]
    is_tabbed = 2 * sum("\t" in line for _, line in lines) > len(lines)
    for number, line in lines:
        label, phones = _entry(line, is_tabbed)
        while len(phones) > 1 and _NUMBER.fullmatch(phones[0]):
            del phones[0]
        if not phones or re.search(r"\w[;,]\w", label):
            raise EspemgError(
                f"{path}, line {number}: '{line}' is not a word and its phones. Write 'WORD P H O N E S', "
                "separated by spaces or tabs."
            )
        if len(phones) == 1 and is_pause(phones[0]):
            continue
        pronunciations = lexicon.setdefault(plain_word(label), [])
        if tuple(phones) not in pronunciations:
            pronunciations.append(tuple(phones))
    if not lexicon:
        raise EspemgError(f"{path}: holds no words. Write one 'WORD P H O N E S' entry on each line.")
    return lexicon


def _entry(line: str, is_tabbed: bool) -> tuple[str, list[str]]:
    """The word, and the fields after it."""
    if line.startswith("{") and "}" in line:
        line, is_tabbed = re.sub(r"\bWB\s*\}|[{}]", " ", line), False
    line = re.split(r"\s#\s", line)[0]
    label, *fields = line.split() or [""]
    if is_tabbed and "\t" in line.strip():
        for word in line.strip().partition("\t")[0].split()[1:]:
            if not word[0].isalpha():  # a probability, or an output symbol
                break
            label, fields = f"{label}_{word}", fields[1:]
    if len(fields) > 1 and _OUTPUT_SYMBOL.fullmatch(fields[0]):  # HTK's, which may end a word with a short pause too
        fields = fields[1:-1] if len(fields) > 2 and fields[-1] == "sp" else fields[1:]
    return label, fields


def write_lexicon(path: Path, lexicon: Lexicon) -> None:
    lines = (f"{word}\t{' '.join(phones)}\n" for word in sorted(lexicon) for phones in lexicon[word])
    write_file(path, "".join(lines))


def phones_of(lexicon: Lexicon) -> list[str]:
    """Silence, then every other phone."""
    phones = {phone for entries in lexicon.values() for entry in entries for phone in entry}
    return [SILENCE, *sorted(phones - {SILENCE})]
