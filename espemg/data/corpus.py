"""Stage 0's output. A recipe's `local/prepare.py` hands its recordings to a `CorpusWriter`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from espemg.core import progress
from espemg.core.errors import EspemgError, list_briefly
from espemg.core.files import read_json, write_json
from espemg.data.datadir import Utterance, check_names, read_data_dir, write_data_dir
from espemg.data.operations import carve_dev, pair_parallel
from espemg.data.place import PLACE, SIGNALS
from espemg.data.source import opened
from espemg.formats.ark import append_matrix
from espemg.formats.labels import Alignment, read_alignments, write_ctms
from espemg.formats.lexicon import Lexicon, read_lexicon, write_lexicon
from espemg.formats.signals import Signal, check_emg, check_speech, write_audio
from espemg.formats.table import write_table

Split = Literal["train", "dev", "test"]

SPLITS: tuple[Split, ...] = ("train", "dev", "test")
WRITTEN_TEXT = "lang/written_text"
MIN_SECONDS, MAX_SECONDS = 0.1, 120.0
_MAX_MISMATCH_SECONDS = 0.1


@dataclass(frozen=True)
class Problem:
    """Why an utterance cannot be used."""

    utterance: str
    session: str
    split: str
    reason: str
    mode: str | None = None  # where it is known


@dataclass
class CorpusInfo:
    name: str = "corpus"
    simulated: bool = False
    raw_channels: int | None = None  # in the corpus's headerless files, where markers may follow the EMG
    problems: list[Problem] = field(default_factory=list)
    read_flags: dict[str, dict[str, str]] = field(default_factory=dict)  # that its files needed, by their suffix
    channel_names: list[str] = field(default_factory=list)  # in order, where all its files name the same
    notes: list[str] = field(default_factory=list)  # what stage 0 decided, for the user to know
    reader_version: int = 1  # of the readers that `read_flags` were given to
    cautions: list[str] = field(default_factory=list)  # what makes any result on it doubtful
    simulated_from_speech: bool = False  # the EMG is simulated, but the audio is a person's

    @property
    def has_real_speech(self) -> bool:
        return self.simulated_from_speech or not self.simulated

    @property
    def title(self) -> str:
        if self.simulated and "simulated" not in self.name:
            return f"{self.name} (simulated)"
        return self.name

    @classmethod
    def read(cls, folder: Path) -> "CorpusInfo":
        if not (folder / "corpus.json").exists():
            return cls()
        stored = read_json(folder / "corpus.json")
        stored["problems"] = [Problem(**row) for row in stored["problems"]]
        return cls(**stored)


def check_durations(key: str, emg: Signal, audio: Signal | None) -> None:
    if not MIN_SECONDS <= emg.seconds <= MAX_SECONDS:
        raise EspemgError(
            f"{key}: lasts {emg.seconds:.2f} s, outside the limits of {MIN_SECONDS} to {MAX_SECONDS:g} s. "
            "Check the sampling rate, or cut the recording into sentences."
        )
    if audio and abs(audio.seconds - emg.seconds) > _MAX_MISMATCH_SECONDS:
        raise EspemgError(
            f"{key}: the EMG lasts {emg.seconds:.2f} s and the audio {audio.seconds:.2f} s. "
            "Check the sampling rates, and cut both to the same stretch."
        )


class CorpusWriter:
    """Copies synchronised recordings into `folder`, and makes the train, dev and test directories."""

    def __init__(self, folder: Path, place: Path | None = None) -> None:
        """`place` is where the folder will lie when it is used, if not here."""
        self.folder = folder.absolute()
        self._place = place or self.folder
        self.info = CorpusInfo()
        self.lexicon: Lexicon = {}
        self.test_lexicon: Lexicon = {}  # the vocabulary to decode with, where the corpus prescribes one
        self.written: dict[str, str] = {}  # by id: the text as the corpus writes it, for 'score.reference'
        self.dev_like_test = False  # where the splits are made for the user, dev is to be as new as the test
        self.is_english = False  # the user has said so, with --lexicon english
        self._splits: dict[Split, list[Utterance]] = {split: [] for split in SPLITS}
        self._alignments: dict[str, Alignment] = {}
        self._mode: str | None = None  # of the utterance that is being added
        self._ids: set[str] = set()
        self._archives: dict[str, Path] = {}

    def training_words(self) -> set[str]:
        """Those of the training and development utterances that were added."""
        return {word for split in ("train", "dev") for u in self._splits[split] for word in u.words}

    @contextmanager
    def attempt(self, key: str, session: str, split: Split, mode: str | None = None) -> Iterator[None]:
        """Record a bad utterance and go on, so that one run reports all of them."""
        self._mode = mode
        try:
            yield
        except EspemgError as error:
            self.info.problems.append(Problem(key, session, split, str(error), self._mode))

    def add(
        self,
        key: str,
        *,
        speaker: str,
        session: str,
        mode: str,
        split: Split,
        text: str,
        emg: Signal,
        audio: Signal | None = None,
        alignment: Alignment | None = None,
        parallel: str | None = None,
    ) -> None:
        """Add one utterance. What is wrong with it raises EspemgError, which `attempt` collects.

        Args:
            key: its id, which starts with `speaker` and has no space or slash.
            session: one placing of the electrodes.
            mode: audible, whispered or silent.
            split: train, dev or test. If no utterance is dev, a tenth of the training sentences becomes that.
            text: the words, in any case. Punctuation would count as a part of them; `transcript_of` removes it.
            emg: [samples, channels], of 0.1 to 120 s.
            audio: [samples], which start at the same moment as the EMG; any delay is applied later.
            alignment: its word and phone times, if the corpus has them.
            parallel: the id of its audible take, where that is in another session.
        """
        self._mode = mode
        check_names(key, speaker, session, mode)
        check_emg(emg.samples, key)
        if key in self._ids:
            raise EspemgError(f"{key}: is listed twice. Keep it in one split and one mode.")
        if not text.strip():
            raise EspemgError(f"{key}: the transcript is empty. Write the sentence in it.")
        check_durations(key, emg, audio)
        if audio and mode == "audible":
            check_speech(audio, key)
        archive = self.folder / SIGNALS / f"{session}.ark"
        if session not in self._archives:
            archive.parent.mkdir(parents=True, exist_ok=True)
            self._archives[session] = archive.with_suffix(".partial")
            self._archives[session].write_bytes(b"")
        with self._archives[session].open("ab") as handle:
            entry = f"{self._place / SIGNALS / archive.name}:{append_matrix(handle, key, emg.samples)}"
        utterance = Utterance(key, speaker, session, mode, " ".join(text.split()), entry, emg.rate, parallel=parallel)
        if audio:
            wav = Path(SIGNALS, session, f"{key}.wav")
            write_audio(self.folder / wav, audio)
            utterance = replace(utterance, audio=str(self._place / wav))
        if alignment:
            self._alignments[key] = alignment
        self._ids.add(key)
        self._splits[split].append(utterance)

    def add_data_dirs(self, source: Path) -> None:
        """Add a corpus that is laid out as this class writes one; `dev`, `lang` and `labels` are optional."""
        self.info = CorpusInfo.read(source)
        for name, attribute in (("lexicon.txt", "lexicon"), ("test_lexicon.txt", "test_lexicon")):
            if (source / "lang" / name).exists():
                setattr(self, attribute, read_lexicon(source / "lang" / name))
        alignments = read_alignments(source / "labels")
        splits = [split for split in SPLITS if split != "dev" or (source / split).exists()]
        for split, u in progress.tracked([(s, u) for s in splits for u in read_data_dir(source / s)]):
            with self.attempt(u.id, u.session, split, u.mode):
                self.add(
                    u.id,
                    speaker=u.speaker,
                    session=u.session,
                    mode=u.mode,
                    split=split,
                    text=u.text,
                    emg=u.load_emg(),
                    audio=u.load_audio() if u.audio else None,
                    alignment=alignments.get(u.id),
                    parallel=u.parallel,
                )

    def finish(self) -> None:
        if not self._ids:
            reasons = list_briefly((problem.reason for problem in self.info.problems), 5, "\n  ")
            raise EspemgError(f"The corpus holds no usable utterance. Check --corpus.\n  {reasons}")
        for partial in self._archives.values():
            os.replace(partial, partial.with_suffix(".ark"))
        if not self._splits["dev"]:
            self._splits["train"], self._splits["dev"] = carve_dev(self._splits["train"])
        for split, utterances in self._splits.items():
            write_data_dir(self.folder / split, pair_parallel(sorted(utterances, key=lambda u: u.id)))
        for name, lexicon in (("lexicon.txt", self.lexicon), ("test_lexicon.txt", self.test_lexicon)):
            if lexicon:
                write_lexicon(self.folder / "lang" / name, lexicon)
            else:
                (self.folder / "lang" / name).unlink(missing_ok=True)
        if self.written:
            write_table(self.folder / WRITTEN_TEXT, {key: " ".join(text.split()) for key, text in self.written.items()})
        write_ctms(self.folder / "labels", self._alignments)
        write_json(self.folder / "corpus.json", asdict(self.info))
        write_json(self.folder / PLACE, {"place": str(self._place)})


def prepare_corpus(
    prepare: Callable[[Path | None, CorpusWriter], object],
    root: Path | None,
    marker: str | None,
    place: Path,
    folder: Path,
) -> None:
    """Run a recipe's `prepare` on a corpus's folder or archive, in which `marker` finds the root."""
    out = CorpusWriter(folder, place)
    with opened(root, marker, folder / ".unpacked") if root and marker else nullcontext(root) as unpacked:
        prepare(unpacked, out)
    out.finish()
