import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypinyin.contrib.tone_convert import to_tone

from espemg.align import flat_start
from espemg.align.base import AlignJob, AlignSettings
from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance
from espemg.data.pinyin import every_syllable, syllable_lexicon, toned_syllables, tonemes
from espemg.formats.labels import read_ctm
from espemg.formats.lexicon import read_lexicon
from espemg.formats.table import read_rows
from espemg.scoring.judge import judged_errors


@pytest.mark.parametrize(
    "text", ["你好，绿的！", "ni3 hao3 lv4 de5", "NI3HAO3 lu:4 de0", "Nǐhǎo, lǜ de.", "ｎｉ３ 好 lü4 的"]
)
def test_every_spelling_gives_the_same_syllables(text):
    assert toned_syllables(text, "text") == ["ni3", "hao3", "lv4", "de5"]


@given(st.lists(st.sampled_from([s for s in every_syllable() if s[:-1] not in ("r", "lue", "nue")]), max_size=6))
def test_numbers_and_marks_round_trip(syllables):
    syllables = ["ma1", *syllables]
    assert toned_syllables("".join(syllables), "text") == syllables
    assert toned_syllables(" ".join(to_tone(s.removesuffix("5")) for s in syllables), "text") == syllables


@pytest.mark.parametrize(("text", "culprit"), [("有3个", "3"), ("我的 OK", "ok"), ("ni hao", "ni"), ("xyz3", "xyz3")])
def test_what_has_no_reading_is_refused(text, culprit):
    with pytest.raises(EspemgError, match=f"text: '{culprit}' is neither"):
        toned_syllables(text, "text")


def test_homophones_are_no_errors_but_tones_are():
    assert judged_errors("TA1 MAI3 MA3", "她卖马。", "mandarin") == {"judged_cer": (100, 3)}


def test_tonemes_agree_with_mfas_dictionary(real_data):
    assert tonemes("teng2") == ("t", "e2", "ng")
    lexicon = read_lexicon(real_data / "mandarin/mfa/mandarin_pinyin.dict")
    del lexicon["<UNK>"]
    assert len(lexicon) > 2000
    assert syllable_lexicon(lexicon) == lexicon


def test_the_embedded_aligner_finds_real_syllables(real_data, tmp_path):
    root = real_data / "mandarin/aishell"
    speech = [
        Utterance(
            key, "s", "s", "audible", " ".join(toned_syllables(text, key)), "", audio=str(root / f"wav/{key}.wav")
        )
        for key, text in read_rows(root / "text")
    ]
    lexicon = syllable_lexicon(word for u in speech for word in u.words)
    alignments = flat_start.align(AlignJob(speech, speech, lexicon, AlignSettings(), tmp_path))
    gaps = []
    for key, phones in read_ctm(root / "phones.ctm").items():
        spoken = [span for span in phones if span.label != "SIL"]
        starts = [span.start for n, span in enumerate(spoken) if not n or spoken[n - 1].label[-1].isdigit()]
        ends = [span.end for span in spoken if span.label[-1].isdigit()]
        if len(ends) == len(
            alignments[key].words
        ):  # elsewhere the reference has silence for words that its lexicon lacked
            for word, start, end in zip(alignments[key].words, starts, ends, strict=True):
                gaps += [abs(word.start - start), abs(word.end - end)]
    assert len(gaps) > 3000
    share = sum(gap <= 5 for gap in gaps) / len(gaps)
    print(f"{share:.1%} of {len(gaps)} syllable edges within 50 ms")
    assert share >= 0.75
