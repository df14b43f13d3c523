"""Stage 4 begins with language models: one for the test set, and one like it for the development set."""

from functools import partial
from typing import Any

from espemg.core.files import digest
from espemg.formats.lexicon import Lexicon
from espemg.jobs.tasks import Task
from espemg.language.building import (
    StoredLanguage,
    build_chosen_language,
    build_closed_language,
    build_own_language,
    read_notes,
)
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_signal_checks import usable
from espemg.recipe.steps.stage2_pronunciations import completed_lexicon, training_lexicon
from espemg.recipe.steps.stage3_models import models
from espemg.systems.base import TextSystem


def language_tasks(exp: Experiment) -> list[Task]:
    return [
        language_task(exp, name, split)
        for name in text_sets(exp)
        for split in ("dev", exp.sets[name].protocol.evaluate)
    ]


def language_notes(exp: Experiment) -> list[str]:
    return list(dict.fromkeys(note for task in language_tasks(exp) for note in read_notes(task.folder)))


def text_sets(exp: Experiment) -> list[str]:
    return list(models(exp)) if issubclass(exp.config.kind, TextSystem) else []


def stored_language(exp: Experiment, name: str, split: str) -> StoredLanguage:
    lexicon = None if exp.sets[name].language.is_chosen else _corpus_lexicon(exp, name, split)
    return StoredLanguage(language_task(exp, name, split).folder, lexicon)


@planned
def is_commands(exp: Experiment) -> bool:
    """Whether the corpus holds isolated commands: every training transcript is one word."""
    return all(len(u.words) == 1 for u in usable(exp)["train"])


def is_closed_set(exp: Experiment) -> bool:
    """Whether each take is one of a fixed set of words or phrases, so that it is right or wrong as a whole."""
    return exp.config.language.closed_set or is_commands(exp)


@planned
def known_words(exp: Experiment, name: str) -> Lexicon:
    """The model's lexicon. Without one it spells, and knows the words of the training text."""
    data = usable(exp)
    return training_lexicon(exp, exp.sets[name]) or {word: [] for u in data["train"] + data["dev"] for word in u.words}


@planned
def language_task(exp: Experiment, name: str, split: str) -> Task:
    settings, data = exp.sets[name].language, usable(exp)
    held_out = sorted({u.words for part in {"test", split} for u in data[part]})
    transcripts = sorted({u.words for u in data["train"] + data["dev"]})
    if settings.closed_set:
        known = known_words(exp, name)
        closed = {"closed_set": digest(transcripts), "known": digest(known)}
        return Task.shared(
            "the closed set", exp.dump / "lm", closed, partial(build_closed_language, known, transcripts)
        )
    commands = settings.model == "text" and not (settings.text or settings.is_chosen) and is_commands(exp)
    inputs: dict[str, Any] = {"model": "commands" if commands else settings.model}
    if settings.model == "general":
        inputs["unigram_power"] = None if settings.is_chosen else settings.unigram_power
    elif settings.arpa:
        inputs["arpa"] = [settings.arpa, exp.identify(settings.arpa)]
    elif not (commands or settings.phrases):
        inputs["text"] = exp.checksum(settings.text) if settings.text else digest(transcripts)
        inputs["held_out"] = digest(held_out)
    if not settings.is_chosen:
        words = sorted(_corpus_lexicon(exp, name, split))
        work = partial(build_own_language, settings, commands, words, transcripts, held_out)
        inputs["words"] = digest(words)
        return Task.shared(f"language model of {len(words)} words", exp.dump / "lm", inputs, work, len(words))
    known, extra = known_words(exp, name), sorted(_dev_words(exp, split)) if settings.words else []
    lists = [path and exp.checksum(path) for path in (settings.phrases, settings.words)]
    inputs |= {"known": digest(known), "chosen": [*lists, settings.open_words, digest(extra)]}
    work = partial(build_chosen_language, settings, known, extra, transcripts, held_out)
    return Task.shared(f"language of {name}", exp.dump / "lm", inputs, work, settings.open_words)


@planned
def _corpus_lexicon(exp: Experiment, name: str, split: str) -> Lexicon:
    """The prescribed vocabulary covers the test set; for the development set, its words are added."""
    known = known_words(exp, name)
    lexicon = completed_lexicon(exp, exp.lexicon_path(exp.sets[name], decoding=True)) or known
    return lexicon | {word: known[word] for word in sorted(_dev_words(exp, split) & known.keys() - lexicon.keys())}


def _dev_words(exp: Experiment, split: str) -> set[str]:
    return {word for u in usable(exp)["dev"] for word in u.words} if split == "dev" else set()
