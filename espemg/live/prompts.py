"""The sentences that a speaker is asked for."""

from collections import Counter
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.text_files import read_lines
from espemg.language import english

MAX_PROMPTS, MAX_CHARACTERS = 10_000, 300


def read_prompts(path: Path | None) -> list[str]:
    """The lines of a file in their order, each once; without a file, the built-in English ones."""
    lines = [(n, " ".join(line.split())) for n, line in read_lines(path or Path(__file__).with_name("prompts.txt"))]
    for number, line in lines:
        if len(line) > MAX_CHARACTERS:
            raise EspemgError(f"{path}, line {number}: is past the limit of {MAX_CHARACTERS} characters. Split it.")
    prompts = list(dict.fromkeys(line for _, line in lines if any(map(str.isalnum, line))))
    if not 0 < len(prompts) <= MAX_PROMPTS:
        raise EspemgError(f"{path}: holds {len(prompts):,} prompts. Write from 1 to {MAX_PROMPTS:,}, one on each line.")
    return prompts if path else by_coverage(prompts)


def by_coverage(prompts: list[str]) -> list[str]:
    """Order the prompts so that each has, for its length, the most phones that have been rare before it."""
    left, heard, ordered = {prompt: phones_of(prompt) for prompt in prompts}, Counter[str](), []

    def gain(prompt: str) -> float:
        return sum(1 / (1 + heard[phone]) ** 2 for phone in sorted(set(left[prompt]))) / len(left[prompt]) ** 0.5

    while left:
        ordered.append(max(left, key=gain))
        heard.update(left.pop(ordered[-1]))
    return ordered


def phones_of(prompt: str) -> list[str]:
    return [phone for word in english.read_aloud(prompt) for phone in english.cmu_pronunciations(word)[0]]
