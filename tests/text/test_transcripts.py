import csv

import numpy as np
import pytest
from helpers import recipe

from espemg.formats.lexicon import read_lexicon
from espemg.formats.table import read_rows
from espemg.formats.text import transcript_of
from espemg.text.transcripts import transcripts_of


@pytest.mark.parametrize(
    ("written", "transcript"),
    [
        ("Don't paint the 2 windows.", "DON'T PAINT THE TWO WINDOWS"),
        ("A well-known café has lights_on", "A WELL-KNOWN CAFÉ HAS LIGHTS_ON"),
        ("Bread & butter", "BREAD AND BUTTER"),
        ("The AED is here", "THE A E D IS HERE"),
        ("我要2个。", "我要两个"),
        ("Ich habe 37,5 Grad, -2 % mehr.", "ICH HABE 37,5 GRAD -2 % MEHR"),
        ("Das war 1990 in Berlin", "DAS WAR 1990 IN BERLIN"),
        ("Son las 5.", "SON LAS 5"),
        ("Мне 5 лет!", "МНЕ 5 ЛЕТ"),
        ("3時に来てください。", "3時に来てください"),
        ("मुझे 2 चाहिए।", "मुझे 2 चाहिए"),
        ("7", "7"),
        ("-.5", "-.5"),
    ],
)
def test_a_sentence_is_spelled_out_only_in_its_own_language(written, transcript):
    assert transcript_of(written) == transcript == transcript_of(transcript)


def test_a_corpus_tells_the_language_of_its_short_sentences():
    assert transcripts_of(["Bed 4", "Please close the door"]).words["Bed 4"] == "BED FOUR"
    german = transcripts_of(["Hotel Nummer 4", "Bitte schließ die Tür"])
    assert german.words["Hotel Nummer 4"] == "HOTEL NUMMER 4"
    assert "1 transcript(s) keep their digits" in german.notes[0]


def test_a_lexicon_keeps_the_words_that_it_has():
    assert transcripts_of(["Call AT&T on 42, or 43"], "english", {"AT&T", "42"}).words.popitem()[1] == (
        "CALL AT&T ON 42 OR FORTY THREE"
    )
    german = transcripts_of(["Nur 50% davon"], None, {"NUR", "50", "DAVON"})
    assert german.words == {"Nur 50% davon": "NUR 50 DAVON"}
    assert "% in 'Nur 50% davon'" in german.notes[0]


def prepared(folder, texts):
    """What stage 0 says, and its transcripts."""
    with (folder / "takes.csv").open("w", encoding="utf-8", newline="") as table:
        csv.writer(table).writerows([("emg", "text"), *((f"{n}.npy", text) for n, text in enumerate(texts))])
    for n in range(len(texts)):
        np.save(folder / f"{n}.npy", np.random.default_rng(n).normal(0, 1, (400, 2)))
    flags = "--rate", 500, "--lexicon", "english", "--stop-stage", 0, "--work-dir", folder / "work"
    said = recipe("custom", "--corpus", folder / "takes.csv", *flags)
    return said, {text for path in folder.glob("work/data/*/text") for _, text in read_rows(path)}


def test_stage_0_spells_out_sentences_and_reports_dropped_signs(tmp_path):
    plain = [f"SAY {word} AGAIN" for word in ("THIS", "THAT", "YES", "NO", "MORE", "LESS", "WHEN")]
    said, texts = prepared(tmp_path, ["It weighs 2,000 tons", "Only 12.5% left", "Go → home", *plain])
    assert texts == {"IT WEIGHS TWO THOUSAND TONS", "ONLY TWELVE POINT FIVE PERCENT LEFT", "GO HOME", *plain}
    assert "→ in 'Go → home'" in said


def test_labels_stay_one_word_each_and_get_pronunciations(tmp_path):
    said, texts = prepared(tmp_path, ["0", "21", "lights_on"] * 6)
    assert texts == {"0", "21", "LIGHTS_ON"}
    assert "Isolated commands" in said
    assert read_lexicon(tmp_path / "work/data/lang/lexicon.txt")["LIGHTS_ON"] == [("L", "AY", "T", "S", "AA", "N")]
