"""Back-off language models in ARPA format."""

import gzip
import math
import re
import zlib
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.files import write_file
from espemg.core.text_files import check_kind
from espemg.formats.text import read_lines, split_words

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
NEVER = -99.0
MAX_NGRAMS = 100_000_000

_SPECIAL = {word.upper(): word for word in (START, END, UNKNOWN)}
_READ_WHOLE_BYTES = 32 << 20


class Level(NamedTuple):
    """The n-grams of one length. Weights are logarithms to base 10."""

    grams: np.ndarray  # [count, length]: word numbers
    probabilities: np.ndarray
    backoffs: np.ndarray


class Ngrams(NamedTuple):
    words: list[str]
    levels: list[Level]  # unigrams first


def is_arpa(path: Path) -> bool:
    """Rather than plain text. Some tools write a few lines of their own before the model."""
    head = (line for (_, line), _ in zip(text_lines(path), range(200), strict=False))
    return any(line == "\\data\\" or re.fullmatch(r"\\1-grams:", line) for line in head)


def read_arpa(path: Path) -> Ngrams:
    """A plain or gzipped file. Words are put in capitals, so an n-gram may come twice."""
    numbers = _WordNumbers()
    columns: list[tuple[array[int], array[float], array[float]]] = []
    order = promised = 0
    for number, line in text_lines(path):
        if line == "\\end\\" and any(scores for _, scores, _ in columns):
            levels = [
                Level(np.asarray(grams).reshape(-1, n), np.maximum(scores, NEVER), np.maximum(backoffs, NEVER))
                for n, (grams, scores, backoffs) in enumerate(columns, 1)
            ]
            return Ngrams(list(numbers.words), levels)
        if line[0] == "\\" and (section := re.fullmatch(r"\\([1-9]\d?)-grams:", line)):
            order = int(section[1])
            columns += [(array("i"), array("f"), array("f")) for _ in range(len(columns), order)]
            grams, scores, backoffs = columns[order - 1]
        elif order:
            fields = line.split()
            try:
                score = float(fields[0].replace(",", "."))
                backoff = float(fields.pop().replace(",", ".")) if len(fields) == order + 2 else 0.0
                if len(fields) != order + 1 or not score + backoff < math.inf:
                    raise ValueError
            except ValueError:
                raise EspemgError(
                    f"{path}, line {number}: '{line[:200]}' is not a {order}-gram entry. "
                    "Write 'log10-probability words [back-off]'."
                ) from None
            grams.extend(map(numbers.__getitem__, fields[1:]))
            scores.append(score)
            backoffs.append(backoff)
        elif (count := re.fullmatch(r"ngram \d+ *= *(\d{1,18})", line)) and (
            promised := promised + int(count[1])
        ) > MAX_NGRAMS:
            raise EspemgError(f"{path}: has more n-grams than the limit of {MAX_NGRAMS:,}. Prune it.")
    raise EspemgError(f"{path}: truncated, or not an ARPA file: no n-grams followed by '\\end\\'. Make it again.")


def write_arpa(path: Path, ngrams: Ngrams) -> None:
    lines = ["\\data\\", *(f"ngram {n}={len(level.grams)}" for n, level in enumerate(ngrams.levels, 1))]
    for order, level in enumerate(ngrams.levels, 1):
        lines += ["", f"\\{order}-grams:"]
        for gram, probability, backoff in zip(*(column.tolist() for column in level), strict=True):
            words = " ".join(ngrams.words[word] for word in gram)
            lines.append(f"{probability:.6f}\t{words}" + (f"\t{backoff:.6f}" if backoff else ""))
    write_file(path, "\n".join([*lines, "", "\\end\\", ""]))


def text_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Read lines as `read_lines` does. A gzipped or large file is not held whole, and must be UTF-8."""
    is_zipped = path.suffix.lower() == ".gz"
    if not is_zipped and not (path.is_file() and path.stat().st_size > _READ_WHOLE_BYTES):
        yield from read_lines(path, western=True)
        return
    if not is_zipped:
        check_kind(path)
    try:
        with (gzip.open if is_zipped else open)(path, "rt", encoding="utf-8-sig") as handle:
            yield from ((number, stripped) for number, line in enumerate(handle, 1) if (stripped := line.strip()))
    except (OSError, EOFError, UnicodeDecodeError, zlib.error) as error:
        kind = "gzipped UTF-8" if is_zipped else "UTF-8"
        raise EspemgError(f"{path}: not {kind} text ({error}). Check the path, or save it as that.") from None


class _WordNumbers(dict[str, int]):
    """The number of each word, by its spelling in the file."""

    def __init__(self) -> None:
        self.words: dict[str, int] = {}

    def __missing__(self, spelling: str) -> int:
        word = "".join(split_words(spelling))
        self[spelling] = self.words.setdefault(_SPECIAL.get(word, word), len(self.words))
        return self[spelling]
