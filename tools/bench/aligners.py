"""Usage: OMP_NUM_THREADS=1 python tools/bench/aligners.py CORPUS [METHOD...]

Times aligners (hmm, pocketsphinx, mfa) on real speech, and compares their word edges with the corpus's reference.
CORPUS is a finished experiment on a corpus that came with alignments, or a folder of AISHELL speech (CONTRIBUTING.md).
"""

import importlib
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from espemg.align.base import AlignJob, AlignSettings
from espemg.align.checks import boundary_agreement
from espemg.data.datadir import Utterance
from espemg.data.pinyin import syllable_lexicon, toned_syllables
from espemg.formats.labels import Alignment, Span, read_alignments, read_ctm
from espemg.formats.table import read_rows
from espemg.jobs.dispatch import thread_budget
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.stage1_signal_checks import usable
from espemg.recipe.steps.stage2_pronunciations import training_lexicon

MODULES = {"hmm": "flat_start", "pocketsphinx": "sphinx", "mfa": "mfa"}


def experiment_job(exp: Experiment) -> tuple[AlignJob, dict[str, Alignment]]:
    """Every fourth audible training or development utterance, and the corpus's own alignments."""
    pool = [u for u in usable(exp)["train"] + usable(exp)["dev"] if u.audio]
    wanted = [u for u in pool if u.has_speech][::4]
    job = AlignJob(wanted, pool, training_lexicon(exp, exp.config), exp.config.align, exp.work)
    return job, read_alignments(exp.data_dir / "labels")


def aishell_job(folder: Path) -> tuple[AlignJob, dict[str, Alignment]]:
    """Every sentence, and the syllables of those whose reference has them all.

    The reference has initials and toned finals, and silence for the words that its lexicon lacked.
    """
    speech = []
    for key, text in read_rows(folder / "text"):
        syllables = " ".join(toned_syllables(text, key))
        speech.append(Utterance(key, "s", "s", "audible", syllables, "", audio=str(folder / "wav" / f"{key}.wav")))
    reference_phones, reference = read_ctm(folder / "phones.ctm"), {}
    for u in speech:
        spoken = [span for span in reference_phones.get(u.id, []) if span.label != "SIL"]
        starts = [span.start for n, span in enumerate(spoken) if not n or spoken[n - 1].label[-1].isdigit()]
        ends = [span.end for span in spoken if span.label[-1].isdigit()]
        if len(ends) == len(u.words):
            reference[u.id] = Alignment(tuple(map(Span, starts, ends, u.words)), ())
    lexicon = syllable_lexicon(word for u in speech for word in u.words)
    return AlignJob(speech, speech, lexicon, AlignSettings(), folder), reference


def measure(method: str, job: AlignJob, reference: dict[str, Alignment]) -> dict[str, Alignment]:
    """Training and start-up count. The edges of an utterance that the aligner left out count as missed."""
    aligner = importlib.import_module(f"espemg.align.{MODULES[method]}")
    with tempfile.TemporaryDirectory() as folder:
        started, processor_started = time.monotonic(), sum(os.times()[:4])
        alignments = aligner.align(replace(job, folder=Path(folder), threads=thread_budget(1)))
        seconds, processor_seconds = time.monotonic() - started, sum(os.times()[:4]) - processor_started
    scored = [u for u in job.wanted if u.id in reference and u.words == tuple(w.label for w in reference[u.id].words)]
    pairs = [(alignments[u.id], reference[u.id]) for u in scored if u.id in alignments]
    edges = 2 * sum(len(u.words) for u in scored)
    within_50, within_20 = (boundary_agreement(pairs, frames)[0] / edges for frames in (5, 2))
    print(
        f"{method}: {len(alignments)} of {len(job.wanted)} aligned, with {len(job.pool)} to train on, "
        f"in {seconds:.0f} s ({processor_seconds:.0f} s of processor time); "
        f"of {edges} edges in {len(scored)} utterances, {within_50:.1%} within 50 ms and {within_20:.1%} within 20 ms",
        flush=True,
    )
    return alignments


def compare_aligners(corpus: Path, methods: list[str]) -> None:
    if (corpus / "phones.ctm").exists():
        job, reference = aishell_job(corpus)
        methods = methods or ["hmm", "mfa"]
    else:
        job, reference = experiment_job(Experiment.open(corpus))
    for method in methods or MODULES:
        measure(method, job, reference)


if __name__ == "__main__":
    if len(sys.argv) < 2 or not MODULES.keys() >= set(sys.argv[2:]):
        sys.exit(__doc__)
    compare_aligners(Path(sys.argv[1]), sys.argv[2:])
