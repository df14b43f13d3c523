"""Stage 4 begins with language models: one for the test set, and one like it for the development set."""

from functools import partial

from espemg.asr.language_building import build_language_model
from espemg.core.files import digest
from espemg.formats.lexicon import Lexicon, require_words
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, lexicon_at, planned, training_lexicon
from espemg.recipe.steps.stage1_signal_checks import usable
from espemg.recipe.steps.stage3_models import models
from espemg.systems.base import TextSystem


def language_tasks(exp: Experiment) -> list[Task]:
    return [
        language_task(exp, name, split)
        for name in text_sets(exp)
        for split in ("dev", exp.sets[name].protocol.evaluate)
    ]


def text_sets(exp: Experiment) -> list[str]:
    return list(models(exp)) if issubclass(exp.config.kind, TextSystem) else []


@planned
def is_commands(exp: Experiment) -> bool:
    """Whether the corpus holds isolated commands: every training transcript is one word."""
    return all(len(u.words) == 1 for u in usable(exp)["train"])


@planned
def decoding_lexicon(exp: Experiment, name: str, split: str) -> Lexicon:
    """The prescribed vocabulary covers the test set; for the development set, its words are added.

    Without a lexicon the vocabulary is that of the training text, and the system spells it.
    """
    config, data = exp.sets[name], usable(exp)
    path, known = exp.lexicon_path(config, decoding=True), training_lexicon(exp, config)
    lexicon = lexicon_at(exp, path) or {word: [] for u in data["train"] + data["dev"] for word in u.words}
    extra = {word for u in data["dev"] for word in u.words} - lexicon.keys() if split == "dev" else set()
    if known and (source := exp.lexicon_path(config)):
        require_words(known, extra, source)
    return lexicon | {word: known.get(word, []) for word in sorted(extra)}


@planned
def language_task(exp: Experiment, name: str, split: str) -> Task:
    settings, data = exp.sets[name].language, usable(exp)
    words = sorted(decoding_lexicon(exp, name, split))
    inputs: dict[str, object] = {"model": settings.model, "words": digest(words)}
    held_out = sorted({u.words for part in {"test", split} for u in data[part]})
    transcripts = sorted({u.words for u in data["train"] + data["dev"]})
    commands = settings.model == "text" and not settings.text and is_commands(exp)
    if commands:
        inputs["model"] = "commands"
    elif settings.model == "general":
        inputs["unigram_power"] = settings.unigram_power
    elif settings.arpa:
        inputs["arpa"] = [settings.arpa, exp.identify(settings.arpa)]
    else:
        inputs["text"] = exp.checksum(settings.text) if settings.text else digest(transcripts)
        inputs["held_out"] = digest(held_out)
    work = partial(build_language_model, settings, commands, words, transcripts, held_out)
    return Task.shared(f"language model of {len(words)} words", exp.dump / "lm", inputs, work, len(words))
