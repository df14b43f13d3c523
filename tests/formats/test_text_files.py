import gzip

import pytest
from helpers import ngram_dict, ngrams_from
from hypothesis import given
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.formats.arpa import read_arpa, write_arpa
from espemg.formats.labels import Alignment, Span, read_alignments, read_ctm, read_textgrid, write_ctms, write_textgrid
from espemg.formats.lexicon import read_lexicon, write_lexicon
from espemg.formats.table import read_rows, write_table
from espemg.formats.text import read_text
from espemg.formats.yaml_file import read_yaml

names = st.text("ABCÄ中文'", min_size=1, max_size=5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(folder, encoding, end):
    (folder / "t").write_bytes(f"u1 你好 世界{end}u2 b{end}".encode(encoding))
    assert read_rows(folder / "t") == [("u1", "你好 世界"), ("u2", "b")]


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("café noir", "cp1252"),
        ("Mädchen", "cp1252"),
        ("informação", "cp1252"),
        ("Привет всем", "cp1251"),
        ("안녕하세요 여러분", "cp949"),
    ],
)
def test_another_code_page_is_refused_not_read_as_chinese(folder, word, encoding):
    (folder / "t").write_bytes(f"u1 a\nu2 {word}\n".encode(encoding))
    with pytest.raises(EspemgError, match=r"line 2.*UTF-8"):
        read_text(folder / "t")


@given(st.dictionaries(names, st.lists(names).map(" ".join)))
def test_tables_round_trip_in_byte_order(folder, rows):
    write_table(folder / "t", rows)
    assert read_rows(folder / "t") == sorted(rows.items(), key=lambda row: row[0].encode())


@given(st.dictionaries(names, st.lists(st.lists(names, min_size=1).map(tuple), min_size=1, unique=True), min_size=1))
def test_lexicons_round_trip(folder, lexicon):
    write_lexicon(folder / "l", lexicon)
    assert read_lexicon(folder / "l") == lexicon


def test_lexicon_dialects(folder):
    (folder / "l").write_text(
        ";;; comment\n{$} { { SIL WB}}\n{A(2)} { { EY WB}}\n{AND}   {{AE WB} N {D WB}}\nand(2) AE N # short\n"
        "the\t0.99\t0.1\t1.0\t1.0\tDH AX\n"
    )
    expected = {"A": [("EY",)], "AND": [("AE", "N", "D"), ("AE", "N")], "THE": [("DH", "AX")]}
    assert read_lexicon(folder / "l") == expected


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 300), names), min_size=1, max_size=8))
def test_alignments_round_trip(folder, parts):
    spans, time = [], 0
    for gap, length, label in parts:
        spans.append(Span(time + gap, time := time + gap + length, label))
    alignment = Alignment(tuple(spans), tuple(spans))
    write_textgrid(folder / "u.TextGrid", alignment, time / 100 + 0.3)
    write_ctms(folder / "ctm", {"u": alignment})
    assert read_textgrid(folder / "u.TextGrid") == alignment
    assert read_alignments(folder / "ctm") == {"u": alignment}


def test_real_mfa_textgrids(real_data):
    folder = real_data / "mandarin" / "mfa"
    alignments, lexicon = read_alignments(folder), read_lexicon(folder / "mandarin_pinyin.dict")
    assert len(alignments) == 5
    assert alignments["SSB00050001"].words[0].start > 0
    for key, alignment in alignments.items():
        assert [span.label for span in alignment.words] == (folder / f"{key}.lab").read_text().upper().split()
        for start, end, word in alignment.words:
            assert tuple(span.label for span in alignment.phones if start <= span.start < end) in lexicon[word]


@given(
    st.dictionaries(
        st.lists(names, min_size=1, max_size=3).map(tuple), st.tuples(*[st.integers(-64, 0)] * 2), min_size=1
    )
)
def test_arpa_round_trip(folder, entries):
    ngrams = {words: (p / 8, b / 8) for words, (p, b) in entries.items()}
    write_arpa(folder / "lm", ngrams_from(ngrams))
    (folder / "lm.gz").write_bytes(gzip.compress((folder / "lm").read_bytes()))
    assert ngram_dict(read_arpa(folder / "lm")) == ngram_dict(read_arpa(folder / "lm.gz")) == ngrams


def test_a_truncated_arpa_file_is_refused(folder):
    (folder / "lm").write_text("\\data\\\nngram 1=2\n\\1-grams:\n-1 a\n")
    with pytest.raises(EspemgError, match="truncated"):
        read_arpa(folder / "lm")


def test_a_yaml_key_set_twice_is_refused(folder):
    (folder / "c").write_text("a: 1\nb: 2\na: 3\n")
    with pytest.raises(EspemgError, match="line 3: 'a' is set twice"):
        read_yaml(folder / "c")


@pytest.mark.parametrize("reader", [read_rows, read_lexicon, read_ctm, read_textgrid, read_arpa, read_yaml])
@given(st.binary(max_size=60) | st.text('ab1 .,-:{}[]"\\\n\t', max_size=60).map(str.encode))
def test_any_bytes_are_read_or_refused_by_name(folder, reader, data):
    (folder / "junk").write_bytes(data)
    try:
        assert reader(folder / "junk") is not None
    except EspemgError as error:
        assert "junk" in str(error)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("hot dog\tHH AA T D AO G\nhot\tHH AA T\n", {"HOT_DOG": ["HH AA T D AO G"], "HOT": ["HH AA T"]}),
        ("ON [ON] 0.5 aa n sp\nSENT-END [] sil\n", {"ON": ["aa n"]}),
        ("on [on]\taa n\nup 0.5\tah p\n", {"ON": ["aa n"], "UP": ["ah p"]}),
        ("on\t2E-07\t.5\tAA N\n", {"ON": ["AA N"]}),
        (";;; Latin-1\nCRÈME  K R EH1 M\n", {"CRÈME": ["K R EH1 M"]}),
    ],
)
def test_lexicon_layouts(folder, content, expected):
    (folder / "l").write_bytes(content.encode("latin-1"))
    assert {word: list(map(" ".join, entries)) for word, entries in read_lexicon(folder / "l").items()} == expected
