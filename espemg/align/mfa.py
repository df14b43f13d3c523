"""The Montreal Forced Aligner, version 3, run as an external program."""

import math
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from espemg.align.base import AlignJob
from espemg.align.mfa_config import alignment_config, skipped_keys, training_config, write_config
from espemg.align.mfa_phones import Respelling, model_archive, model_phones
from espemg.align.mfa_program import StageReporter, find_program, run_mfa
from espemg.core import progress
from espemg.core.errors import EspemgError, list_briefly
from espemg.core.files import atomic, write_file
from espemg.data.datadir import Utterance, group_by
from espemg.formats.labels import Alignment, read_alignments
from espemg.formats.lexicon import Lexicon, write_lexicon
from espemg.formats.signals import write_audio

_RATE = 16000
# MFA gives each speaker to one process. This many utterances still suffice for normalisation and adaptation.
_MAX_UTTERANCES_PER_SPEAKER = 20


def trained_model(folder: Path) -> Path:
    """Where the job that worked in `folder` keeps the model that it trained, if it trained one."""
    return folder / "mfa" / "model.zip"


def align(job: AlignJob) -> dict[str, Alignment]:
    """Align with the named model, or with that of the earlier job. Without either, train one on the job's pool."""
    find_program(job.settings.mfa_command)
    shutil.rmtree(job.folder / "mfa", ignore_errors=True)
    if model := job.settings.mfa_model:
        if ("/" in model or model.endswith(".zip")) and not model_archive(model):
            raise EspemgError(f"'align.mfa_model' names {model}, which does not exist. Correct the path.")
        spelling = Respelling(_lexicon_of(job.wanted, job.lexicon), model_phones(model), model)
        return _run(job, job.wanted, spelling, model)
    if job.earlier_folder and trained_model(job.earlier_folder).exists():
        return _align_with_trained(job, job.wanted, trained_model(job.earlier_folder))
    if not job.pool:
        raise EspemgError("MFA has no training utterance with audio to learn from. Name a model in 'align.mfa_model'.")
    pooled = {u.id for u in job.pool}
    held_out = [u for u in job.wanted if u.id not in pooled]
    training_share = 0.8 if held_out else 1.0
    with progress.part(0, training_share):
        alignments = _run(job, job.pool, Respelling(_lexicon_of(job.pool, job.lexicon), None, None), None)
    if held_out:
        with progress.part(training_share, 1):
            alignments |= _align_with_trained(job, held_out, trained_model(job.folder))
    return {u.id: alignments[u.id] for u in job.wanted if u.id in alignments}


def _align_with_trained(job: AlignJob, utterances: Sequence[Utterance], model: Path) -> dict[str, Alignment]:
    """New words may hold phones that training never met."""
    spelling = Respelling(_lexicon_of(utterances, job.lexicon), model_phones(str(model)), str(model), lenient=True)
    return _run(job, utterances, spelling, str(model))


def _lexicon_of(utterances: Sequence[Utterance], lexicon: Lexicon) -> Lexicon:
    return {word: lexicon[word] for u in utterances for word in u.words if word in lexicon}


def _run(
    job: AlignJob, utterances: Sequence[Utterance], spelling: Respelling, model: str | None
) -> dict[str, Alignment]:
    """Run `mfa align` with the model or, without one, `mfa train`.

    MFA works in a temporary folder of this machine: Kaldi cannot take a path with a comma, nor SQLite a network disk.
    """
    kept, users_keys = job.folder / "mfa", job.settings.mfa_config or {}
    program = find_program(job.settings.mfa_command)
    with tempfile.TemporaryDirectory(prefix="espemg-mfa-", ignore_cleanup_errors=True) as temporary:
        scratch = Path(temporary)
        corpus, dictionary, output = scratch / "corpus", scratch / "dictionary.txt", scratch / "aligned"
        config: dict[str, Any]
        arguments: list[str | Path]
        if model:
            config = alignment_config(users_keys)
            # A model that names its language would have MFA split our words again, with a tokeniser of that language.
            arguments = ["align", corpus, dictionary, model_archive(model) or model, output, "--no_tokenization"]
        else:
            phones = {phone for entries in spelling.lexicon.values() for entry in entries for phone in entry}
            config = training_config(users_keys, len(utterances), phones, kept)
            arguments = ["train", corpus, dictionary, scratch / "model.zip", "--output_directory", output]
        speakers = _write_corpus(corpus, utterances)
        _write_dictionary(dictionary, spelling.lexicon)
        arguments += ["--config_path", write_config(kept / f"{arguments[0]}.yaml", config), "--clean"]
        arguments += ["--output_format", "long_textgrid", "--temporary_directory", scratch / "root"]
        arguments += ["--num_jobs", str(min(job.threads, speakers))]
        stages = StageReporter(None if model else config.get("training", []))

        def follow(line: str) -> None:
            stages.read(line)
            is_first_run = not model or model == job.settings.mfa_model
            if is_first_run and (unknown := skipped_keys(line, users_keys)):
                raise EspemgError(
                    f"`mfa {arguments[0]}` does not know the keys {list_briefly(unknown)} of 'align.mfa_config'. "
                    "Correct or remove them."
                )

        run_mfa(program, arguments, scratch / "root", kept / "mfa.log", follow)
        if (scratch / "model.zip").exists():
            with atomic(trained_model(job.folder)) as target:
                shutil.copyfile(scratch / "model.zip", target)
        alignments = read_alignments(output)
    _require_answers(alignments, utterances, kept / "mfa.log")
    return {u.id: spelling.undo(_respell(alignments[u.id], u.words)) for u in utterances if u.id in alignments}


def _write_corpus(folder: Path, utterances: Sequence[Utterance]) -> int:
    """Return the number of MFA's speakers: even parts of each session and mode, so that one person fills many cores.

    MFA's `--single_speaker` would do that too, but it turns speaker adaptation off.
    """
    speakers: list[Sequence[Utterance]] = []
    for alike in group_by(utterances, lambda u: (u.speaker, u.session, u.mode)).values():
        parts = math.ceil(len(alike) / _MAX_UTTERANCES_PER_SPEAKER)
        speakers += [alike[part::parts] for part in range(parts)]
    for number, spoken in enumerate(speakers, 1):
        for u in spoken:
            write_audio(folder / f"speaker{number}" / f"{u.id}.wav", u.load_audio().resampled(_RATE))
            write_file(folder / f"speaker{number}" / f"{u.id}.lab", _lower_case(" ".join(u.words)) + "\n")
    return len(speakers)


def _write_dictionary(path: Path, lexicon: Lexicon) -> None:
    lowered: Lexicon = {}
    for word, entries in lexicon.items():
        lowered.setdefault(_lower_case(word), []).extend(entries)
    write_lexicon(path, lowered)


def _lower_case(text: str) -> str:
    """MFA turns İ into a plain i in transcripts, but not in its dictionary."""
    return text.replace("İ", "i").lower()


def _require_answers(alignments: dict[str, Alignment], sent: Sequence[Utterance], log_path: Path) -> None:
    if not alignments:
        raise EspemgError(
            f"The Montreal Forced Aligner returned no TextGrids. Its output is in {log_path}; "
            "check there, and that 'align.mfa_command' runs MFA 3."
        )
    if strangers := sorted(alignments.keys() - {u.id for u in sent}):
        raise EspemgError(
            f"The Montreal Forced Aligner returned alignments of utterances that were not sent: "
            f"{list_briefly(strangers)}. Check that 'align.mfa_command' runs MFA 3."
        )


def _respell(alignment: Alignment, words: tuple[str, ...]) -> Alignment:
    """MFA changes the case and the Unicode form of words; put the transcript's spelling back."""
    if len(alignment.words) != len(words):
        return alignment
    spans = (span._replace(label=word) for span, word in zip(alignment.words, words, strict=True))
    return replace(alignment, words=tuple(spans))
