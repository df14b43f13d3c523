"""What a model makes of one recording, and the forms in which it is printed."""

import json
from dataclasses import asdict, dataclass

FORMATS = ("text", "json", "ctm")


@dataclass(frozen=True)
class Word:
    word: str
    start: float  # in seconds
    end: float
    confidence: float  # the chance that it is right


@dataclass(frozen=True)
class Hypothesis:
    """The `confidence` of a phrase is the chance that it was said; of other text, the mean of its words'."""

    text: str
    confidence: float
    words: tuple[Word, ...]


@dataclass(frozen=True)
class Recognition:
    """The best hypothesis, or none if the recording is `declined`. `n_best` holds the likeliest in either case."""

    n_best: tuple[Hypothesis, ...]
    declined: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return self._best.text

    @property
    def confidence(self) -> float:
        return self._best.confidence

    @property
    def words(self) -> tuple[Word, ...]:
        return self._best.words

    def lines(self, name: str, form: str) -> list[str]:
        """The lines to print for the recording `name`. `form` is one of FORMATS."""
        if form == "json":
            content = {"name": name, **asdict(self._best), "declined": self.declined, "warnings": self.warnings}
            return [json.dumps(content | {"n_best": list(map(asdict, self.n_best))}, ensure_ascii=False)]
        if form == "ctm":
            return [f"{name} 1 {w.start:.2f} {w.end - w.start:.2f} {w.word} {w.confidence:.3f}" for w in self.words]
        return [name] if self.declined else [f"{name} {self.text}"]

    def ranked_lines(self, name: str) -> list[str]:
        """A line of text for each hypothesis. They are named `<name>-1`, `<name>-2` and so on, as in Kaldi."""
        return (
            [name]
            if self.declined
            else [f"{name}-{n} {hypothesis.text}" for n, hypothesis in enumerate(self.n_best, 1)]
        )

    @property
    def _best(self) -> Hypothesis:
        return Hypothesis("", 0.0, ()) if self.declined or not self.n_best else self.n_best[0]
