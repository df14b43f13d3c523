import pytest
from helpers import espemg

from espemg.core.errors import EspemgError
from espemg.data.pinyin import syllable_lexicon
from espemg.decoding.speaking import words_and_pauses
from espemg.formats.arpa import read_arpa
from espemg.language import english
from espemg.language.building import build_own_language
from espemg.language.choice import Language, phrase_language, word_language
from espemg.language.pronunciation import Pronouncer
from espemg.language.settings import LanguageSettings


@pytest.fixture(scope="module")
def pronouncer():
    return Pronouncer(english.pronunciations([*sorted(english.cmudict())[::300], "TO", "THE", "ER", "GO"]))


def typed_for(language, words):
    return language.phrases.as_typed(tuple(words.upper().split()))


def test_every_way_gives_the_phrase_and_the_usual_way_goes_first(pronouncer, tmp_path):
    phrase_language(["$3.20", "3:20", "{Call|Text} 911 now"], pronouncer).save(tmp_path / "language")
    language = Language.load(tmp_path / "language")
    assert typed_for(language, "three dollars twenty") == "$3.20"
    assert typed_for(language, "three twenty") == "3:20"
    assert typed_for(language, "call nine one one now") == typed_for(language, "call nine eleven now") == "Call 911 now"
    assert not any("alike" in note for note in language.notes)


@pytest.mark.parametrize(
    ("text", "phones"),
    [("go to the ER", "IY AA R"), ("my ALS", "EY EH L EH S"), ("MY IV", "AY V IY"), ("didnt", "D IH D AH N T")],
)
def test_initials_are_spelled_out(pronouncer, text, phones):
    words = pronouncer.words_in(text)
    lexicon = pronouncer.pronounce(words, "text").lexicon
    assert " ".join(phone for word in words for phone in lexicon[word][0]).endswith(phones)


def test_a_bad_word_costs_only_its_line(pronouncer):
    language = phrase_language(["Call Jørgen", "Call Иван", "🙂", "Go ← there"], pronouncer)
    assert [line[0][0][0] for line in language.phrases.lines] == ["Call Jørgen", "Go ← there"]
    assert set(language.lexicon) == {"CALL", "JORGEN", "GO", "THERE"}
    notes = " ".join(language.notes)
    assert "2 line(s) cannot be pronounced, and are left out: line 2 (ИВАН); line 3 (no word to say)" in notes
    assert "← in line 4" in notes
    with pytest.raises(EspemgError, match="none of its lines can be pronounced: line 1"):
        phrase_language(["Иван"], pronouncer)


def test_a_word_list_loses_bad_words_counts_and_symbols(pronouncer):
    language = word_language(["<eps> 0", "yes 1", "да 2", "no 3"], pronouncer)
    assert list(language.lexicon) == ["NO", "YES"]
    assert "left out: ДА" in language.notes[0]


@pytest.mark.parametrize(
    ("lines", "are_alike"),
    [
        (["Turn right", "Turn write"], True),
        (["I read it", "I red it"], True),
        (["Good night", "Goodnight"], True),
        (["{4|for} me"], True),
        (["Done?", "Done."], True),
        (["Thank you!", "thank you"], False),
        (["I am cold", "I am old"], False),
    ],
)
def test_lines_that_are_mouthed_alike_are_pointed_out(pronouncer, lines, are_alike):
    assert any("mouthed alike" in note for note in phrase_language(lines, pronouncer).notes) == are_alike


def test_a_mandarin_list():
    pronouncer = Pronouncer(syllable_lexicon(["ni3", "hao3", "ta1", "shi4"]))
    language = phrase_language(["做CT", "他好", "她好", "我的iPhone", "在哪儿"], pronouncer)
    assert typed_for(language, "zuo4 xi1 ti4") == "做CT"
    assert typed_for(language, "zai4 na3") == typed_for(language, "zai4 na3 er5") == "在哪儿"
    assert "'他好' (line 2) and '她好' (line 3)" in language.notes[0]
    assert "line 4 (IPHONE). Write each as it sounds, in hanzi" in language.notes[1]


def spelling(words):
    return Pronouncer({word: [] for word in words.split()})


def test_a_model_that_learnt_digits_as_words_still_says_them():
    language = phrase_language(["My fever is 38.5"], spelling("MY FEVER IS HIGH TODAY 38 5"))
    for words in ("my fever is 38 5", "my fever is thirty eight point five"):
        assert typed_for(language, words) == "My fever is 38.5"
    assert phrase_language(["1", "lights_on"], spelling("UP DOWN LEFT 1 LIGHTS_ON")).phrases.words == ["1", "LIGHTS_ON"]


@pytest.mark.parametrize(
    ("known", "text", "words"),
    [
        ("ICH HABE FIEBER 37,5", "Ich habe 38,2 Grad!", "ICH HABE 38,2 GRAD"),
        ("ICH HABE FIEBER 37 5", "Ich habe 37,5 Grad!", "ICH HABE 37 5 GRAD"),
        ("我 要 个", "我要2个。", "我 要 两 个"),
        ("水 時 来 に", "3時に来", "3 時 に 来"),
    ],
)
def test_a_model_that_spells_another_language_gets_its_own_words(known, text, words):
    assert " ".join(spelling(known).words_in(text)) == words


def test_say_pauses_at_punctuation_but_not_inside_a_time(pronouncer):
    assert words_and_pauses("Dr. Li, 9 a.m. sharp", pronouncer) == [
        "DOCTOR",
        "LI",
        None,
        "NINE",
        "A.",
        "M",
        "SHARP",
        None,
    ]


def test_the_text_of_a_recipes_language_model_is_normalised(tmp_path):
    (tmp_path / "text").write_text("Take 2 pills.\nTake 3 pills!\n")
    settings, held_out = LanguageSettings(text=str(tmp_path / "text")), [("TAKE", "THREE", "PILLS")]
    build_own_language(settings, False, ["PILLS", "TAKE", "THREE", "TWO"], [], held_out, tmp_path)
    ngrams = read_arpa(tmp_path / "lm.arpa")
    trigrams = {" ".join(ngrams.words[word] for word in gram) for gram in ngrams.levels[2].grams}
    assert "TAKE TWO PILLS" in trigrams
    assert "TAKE THREE PILLS" not in trigrams


def test_the_command_shows_what_to_mouth(tmp_path):
    assert espemg("pronounce", "-2°", "a.m.").startswith("MINUS TWO DEGREES A M\nMINUS\tM AY N AH S\nTWO\tT UW\n")
    assert espemg("pronounce", "3个").startswith("san1 ge4\nsan1\ts a1 n\nge4\tg e4\n")
    assert espemg("pronounce", "--language", "mandarin", "3").startswith("san1\n")
    (tmp_path / "list.txt").write_text("1. Turn {on|off} the AC\n2. $2 *\n")
    said = espemg("pronounce", "--phrases", tmp_path / "list.txt")
    assert said.startswith("TURN {ON|OFF} THE A C\tTurn {on|off} the AC\nTWO DOLLARS\t$2 *\tTWO DOLLAR\n\nA\tEY\n")
    assert "* in line 2" in said
    assert "Give either a text" in espemg("pronounce", fails=True)
