"""Back-off language models in ARPA format."""

import gzip
import math
import re
from collections.abc import Container, Iterator
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import write_file
from espemg.formats.text import read_lines, split_words

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
NEVER = -99.0

# Each n-gram's log10 probability and log10 back-off weight.
Ngrams = dict[tuple[str, ...], tuple[float, float]]

_SPECIAL = {word.upper(): word for word in (START, END, UNKNOWN)}


def read_arpa(path: Path, vocabulary: Container[str] | None = None) -> Ngrams:
    """The n-grams of a plain or gzipped file whose words are all in `vocabulary`."""
    ngrams: Ngrams = {}
    order = 0
    for number, line in _lines(path):
        if line == "\\end\\" and ngrams:
            return ngrams
        if section := re.fullmatch(r"\\(\d+)-grams:", line):
            order = int(section[1])
        elif order:
            fields = line.split()
            try:
                numbers = [float(field.replace(",", ".")) for field in fields[:1] + fields[order + 1 :]]
                if len(fields) <= order or len(numbers) > 2 or not all(x < math.inf for x in numbers):
                    raise ValueError
            except ValueError:
                raise EspemgError(
                    f"{path}, line {number}: '{line}' is not a {order}-gram entry. "
                    "Write 'log10-probability words [back-off]'."
                ) from None
            words = tuple(_SPECIAL.get(word, word) for word in split_words(" ".join(fields[1 : order + 1])))
            if vocabulary is None or all(word in vocabulary or word.upper() in _SPECIAL for word in words):
                entry = (max(numbers[0], NEVER), max(numbers[1], NEVER) if len(numbers) > 1 else 0.0)
                ngrams[words] = max(entry, ngrams.get(words, entry))
    raise EspemgError(f"{path}: truncated, or not an ARPA file: no n-grams followed by '\\end\\'. Make it again.")


def write_arpa(path: Path, ngrams: Ngrams) -> None:
    orders = range(1, max(map(len, ngrams)) + 1)
    sections = [sorted(words for words in ngrams if len(words) == order) for order in orders]
    lines = ["\\data\\", *(f"ngram {n}={len(section)}" for n, section in enumerate(sections, 1))]
    for order, section in enumerate(sections, 1):
        lines += ["", f"\\{order}-grams:"]
        for words in section:
            probability, backoff = ngrams[words]
            lines.append(f"{probability:.6f}\t{' '.join(words)}" + (f"\t{backoff:.6f}" if backoff else ""))
    write_file(path, "\n".join([*lines, "", "\\end\\", ""]))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    if path.suffix.lower() != ".gz":
        yield from read_lines(path)
        return
    try:
        with gzip.open(path, "rt", encoding="utf-8-sig") as handle:
            yield from ((number, line.strip()) for number, line in enumerate(handle, 1) if line.strip())
    except (OSError, EOFError, UnicodeDecodeError) as error:
        raise EspemgError(f"{path}: not gzipped UTF-8 text ({error}). Unpack it, or make it again.") from None
