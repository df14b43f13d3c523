"""Usage: OMP_NUM_THREADS=1 python tools/bench/languages.py {phrases,open,flashlight,loading} EXP

Measures the decoder and its languages on the silent test takes of a finished experiment of the joint model, in
processor time. The development takes would be too easy, as the final model is trained on them. `flashlight` needs the
package flashlight-text.
"""

import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein
from timed import timed

from espemg.asr.decoder import Decoder
from espemg.asr.settings import SearchSettings
from espemg.asr.topology import STATES, class_count, subphone_class
from espemg.formats.arpa import write_arpa
from espemg.inference.model import Model
from espemg.language.choice import general_words
from espemg.language.general import general_ngrams
from espemg.language.ngram_table import NgramTable
from espemg.language.sampling import general_sentences
from espemg.recipe.experiment import Experiment
from espemg.recipe.packing import pack
from espemg.recipe.steps.stage1_signal_checks import seconds
from espemg.recipe.steps.stage3_models import models
from espemg.systems.joint.units import PhoneStates

NGRAMS = (50_000, 3_000_000, 7_000_000)


class Bench:
    def __init__(self, exp: Experiment) -> None:
        self.takes = [u for u in models(exp)["test"][0].fold.test if u.mode == "silent"]
        self.model, self.seconds = pack(exp.folder, "test", None), seconds(exp, self.takes)
        self.signals = [u.load_emg() for u in self.takes]

    def scores(self) -> list[np.ndarray]:
        system, pairs = self.model.recogniser.system, zip(self.takes, self.signals, strict=True)
        return [system.scores(self.model.recording_of(emg, None, u.session, u.mode)) for u, emg in pairs]

    def report(self, name: str, decode: Callable[[int], Sequence[str]]) -> None:
        decode(0)
        started = time.process_time()
        heard = [decode(n) for n in range(len(self.takes))]
        taken = time.process_time() - started
        errors = sum(Levenshtein.distance(u.words, words) for u, words in zip(self.takes, heard, strict=True))
        print(
            f"{name}: {taken / len(heard):.3f} s an utterance, {self.seconds / taken:.0f} times real time, "
            f"WER {100 * errors / sum(len(u.words) for u in self.takes):.1f}",
            flush=True,
        )

    def report_model(self, name: str, model: Model) -> None:
        def decode(n: int) -> list[str]:
            recognition = model.recognise(self.signals[n], session=self.takes[n].session, mode=self.takes[n].mode)
            return [word.word for word in recognition.words]

        self.report(f"{name}, from samples to text", decode)

    def report_decoder(self, name: str, decoder: Decoder, settings: SearchSettings, scores: list[np.ndarray]) -> None:
        weights = settings.lm_weight, settings.word_penalty
        self.report(name, lambda n: decoder.spell(decoder.decode(scores[n], settings).best(*weights).words))


def phrases(bench: Bench) -> None:
    others, said = list(map(" ".join, general_sentences(10_000))), sorted({u.text for u in bench.takes})
    bench.report_model("Among 10,000 phrases", bench.model.with_language(phrases=said + others[len(said) : 10_000]))
    bench.report_model("Among 1,000", bench.model.with_language(phrases=said + others[len(said) : 1000]))
    bench.report_model("Not among 1,000", bench.model.with_language(phrases=others[:1000]))


def open_vocabulary(bench: Bench) -> None:
    model = bench.model.with_language(open_vocabulary=True)
    bench.report_model("20,000 words", model)
    decoder, scores = model.recogniser.decoder(None), bench.scores()
    bench.report_decoder("The search alone", decoder, decoder.settings, scores)
    wide = replace(decoder.settings, beam=1.3 * decoder.settings.beam, word_beam=1.4 * decoder.settings.word_beam)
    bench.report_decoder("A wide search", decoder, replace(wide, max_active=2 * wide.max_active), scores)


def flashlight(bench: Bench) -> None:
    """It has no phone contexts, so both decoders get the scores of the sub-phone classes alone."""
    from flashlight.lib.text import decoder as peer
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    bench.model = replace(bench.model, partners=())
    recogniser = bench.model.with_language(open_vocabulary=True).recogniser
    units, lexicon, settings = recogniser.system.topology(None), recogniser.lexicon, recogniser.settings
    assert isinstance(units, PhoneStates)
    scores, classes, words = bench.scores(), class_count(units.phones), list(lexicon)
    for frames in scores:
        frames[:, classes:] = 0
    ours = Decoder(replace(units, context_weight=0.0), lexicon, recogniser.language.automaton, settings)
    for share in (0.7, 0.85, 1.0):
        narrowed = replace(settings, beam=share * settings.beam, word_beam=share * settings.word_beam)
        bench.report_decoder(
            f"Ours, beam {narrowed.beam:.0f}, {settings.max_active} hypotheses", ours, narrowed, scores
        )
    with tempfile.TemporaryDirectory() as folder:
        write_arpa(Path(folder, "lm.arpa"), NgramTable.build(general_ngrams(), words).ngrams())
        trigram = KenLM(f"{folder}/lm.arpa", Dictionary([*words, "<unk>"]))
    trie = peer.Trie(classes, 0)
    for number, word in enumerate(words):
        for phones in lexicon[word]:
            numbers = np.array([units.phones.index(phone) for phone in phones])
            states = subphone_class(numbers[:, None], np.arange(STATES)).ravel().tolist()
            for spelling in (states, states + states[-1:]):  # a word's last token lasts one frame there
                trie.insert(spelling, number, trigram.score(trigram.start(True), number)[1])
    trie.smear(peer.SmearingMode.MAX)
    emissions = [np.ascontiguousarray(frames[:, :classes], np.float32) for frames in scores]
    for size in (100, 300, 1000):
        weights = settings.lm_weight * math.log(10), -settings.word_penalty, -math.inf, 0.0
        options = peer.LexiconDecoderOptions(size, classes, settings.beam, *weights, False, peer.CriterionType.ASG)
        search = peer.LexiconDecoder(options, trie, trigram, 0, -1, len(words), [0.0] * classes**2, False)

        def decode(n: int, search: peer.LexiconDecoder = search) -> list[str]:
            best = search.decode(emissions[n].ctypes.data, *emissions[n].shape)[0]
            return [words[number] for number in best.words if number >= 0]

        bench.report(f"flashlight-text, {size} hypotheses", decode)


def loading(bench: Bench) -> None:
    """From a loaded model to a decoder that is ready, in a new process whose imports and compiled code are warm."""
    program = (
        "import sys, time, espemg\n"
        "model = espemg.load(sys.argv[1]); model.with_language(words=['a'], lm=sys.argv[2]).transcribe(sys.argv[3])\n"
        "started = time.process_time()\n"
        "model.with_language(open_vocabulary=True, lm=sys.argv[4] or None).recogniser.decoder(None)\n"
        "print(f'ready in {time.process_time() - started:.1f} s', end='; ')"
    )
    with tempfile.TemporaryDirectory() as name:
        model, text, take, arpa = (Path(name, file) for file in ("model", "a.txt", "take.npy", "lm.arpa"))
        bench.model.save(model)
        text.write_text("a")
        np.save(take, bench.signals[0].samples)
        write_random_arpa(arpa)
        os.environ["XDG_CACHE_HOME"] = name
        for title, lm in (("General English at first", ""), ("and again", ""), ("10 million n-grams", arpa)):
            print(title, end=": ", flush=True)
            whole = timed([sys.executable, "-W", "ignore", "-c", program, model, text, take, lm], quiet=False)
            print("the whole process {:.1f} s and {:.2f} GB".format(*whole), flush=True)


def write_random_arpa(path: Path) -> None:
    """Common words begin and end more n-grams, as in text."""
    rng, words = np.random.default_rng(0), np.array(["<s>", "</s>", *general_words()[: NGRAMS[0] - 2]], object)
    levels = [np.arange(len(words))[:, None]]
    for count in NGRAMS[1:]:
        before, last = ((size * rng.random(2 * count) ** 2).astype(int) for size in (len(levels[-1]), len(words) - 1))
        keys = np.sort(rng.permutation(np.unique(before * len(words) + last + 1))[:count])
        levels.append(np.column_stack([levels[-1][keys // len(words)], keys % len(words)]))
    with path.open("w") as file:
        file.writelines(["\\data\\\n", *(f"ngram {n}={len(level)}\n" for n, level in enumerate(levels, 1))])
        for n, level in enumerate(levels, 1):
            file.write(f"\n\\{n}-grams:\n")
            file.writelines(f"-{6 - n}.25\t{' '.join(gram)}" + "\t-0.5" * (n < 3) + "\n" for gram in words[level])
        file.write("\n\\end\\\n")


BENCHMARKS = {"phrases": phrases, "open": open_vocabulary, "flashlight": flashlight, "loading": loading}

if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in BENCHMARKS:
        sys.exit(__doc__)
    BENCHMARKS[sys.argv[1]](Bench(Experiment.open(Path(sys.argv[2]))))
