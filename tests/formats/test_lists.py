import json
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.formats.arpa import is_arpa
from espemg.formats.lists import list_of, read_list

PHRASES = ["Open the window", "Yes, please", "2 more pillows"]


def entries(path, **options):
    return [text for _, text in read_list(path, **options).lines]


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("a.txt", "1. {}\n2) {}\n(3) {}"),
        ("a.txt", "4. {}\n9. {}\n12.\t{}"),
        ("a.txt", "a. {}\nb. {}\nc. {}"),
        ("a.txt", "1、{}\n二、{}\n③ {}"),
        ("a.txt", "Needs:\n  • {}\n  - [ ] {}\n\n-----\n# More\n\t* <b>{}</b>"),
        ("a.txt", "{}\u2028{}\v{}\f"),
        ("a.txt", "1\t{}\n2\t{}\n3\t{}"),
        ("a.txt", "Topic\tPhrase\nRoom\t{}\nTalk\t{}\nBed\t{}"),
        ("a.md", "| Category | Phrase |\n|---|---|\n| Room | {} |\n| Talk | {} |\n| Bed | {} |"),
        ("a.csv", "{}\n{}\n{}"),
        ("a.csv", 'Phrases\n{}\n"{}"\n{}'),
        ("a.csv", 'My book,,\n\nid,Phrase (English),Notes\n1,{},said often at night\n2,"{}",\n3,{},'),
        ("a.csv", "sep=;\nKategorie;Text\nRaum;{}\nReden;{}\nBett;{}"),
        ("a.csv", 'category,what I say\nRoom,{}\nTalk,"{}"\nBed,{}'),
        ("a.csv", "category,phrase\nRoom,{}\nTalk,{}\nBed,{}"),
        ("a.CSV", 'Room,{}\nTalk,"{}"\nBed,{}'),
    ],
)
def test_only_the_phrases_are_read(tmp_path, name, layout):
    (tmp_path / name).write_text(layout.format(*PHRASES), "utf-8")
    assert entries(tmp_path / name) == PHRASES


@pytest.mark.parametrize(
    "lines",
    [
        ["1 pill", "2 pills", "3 pills"],
        ["1 Aspirin", "2 Aspirin", "3 Aspirin"],
        ["1.5 ml", "2.5 ml", "-5 degrees", "#1 fan"],
        ["7. That is my pain.", "Thank you", "Good night"],
        ["1 - 2 hours", "2 - 3 hours"],
        ["Text, please", "No, thanks"],
        ["Message", "Turn {on|off} it", "{Yes|No}"],
    ],
)
def test_what_only_looks_like_layout_is_kept(tmp_path, lines):
    (tmp_path / "a.txt").write_text("\n".join(lines))
    assert entries(tmp_path / "a.txt") == lines


def test_commas_in_a_sheet(tmp_path):
    (tmp_path / "a.csv").write_text("Text, please\nThank you\nGood night\n")
    assert entries(tmp_path / "a.csv") == ["Text, please", "Thank you", "Good night"]
    (tmp_path / "a.csv").write_text("phrase,category\nYes, please,Talk\n")
    with pytest.raises(EspemgError, match="line 2: has more cells than the header"):
        read_list(tmp_path / "a.csv")


def test_guesses_are_noted():
    listed = list_of(["1 Open it", "2 Shut it", "3 Thank you"])
    assert listed.lines == [(1, "Open it"), (2, "Shut it"), (3, "Thank you")]
    assert "numbering" in listed.notes[0]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Phrase book"], [], ["Group", "Sentence"], ["Room", "Open\nthe window"], [None, 911]]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_list(tmp_path / "a.xlsx").lines == [(4, "Open the window"), (5, "911")]


def test_columns_that_cannot_be_told_apart_are_refused_unless_they_hold_words(tmp_path):
    (tmp_path / "a.csv").write_text("up,down\nleft,right\n")
    assert entries(tmp_path / "a.csv", of_words=True) == ["up", "down", "left", "right"]
    with pytest.raises(EspemgError, match="2 columns of text, and none is headed 'phrase'"):
        read_list(tmp_path / "a.csv")


def test_boards(tmp_path):
    buttons = [{"label": "tea", "vocalization": "Some tea"}, {"label": "Stop"}, {"label": "Clear", "action": ":clear"}]
    (tmp_path / "a.obf").write_text(json.dumps({"buttons": buttons}))
    with zipfile.ZipFile(tmp_path / "a.obz", "w") as archive:
        archive.write(tmp_path / "a.obf", "boards/a.obf")
        archive.writestr("b.obf", json.dumps({"buttons": [{"label": "More", "load_board": {"id": 1}}, buttons[1]]}))
    assert entries(tmp_path / "a.obf") == entries(tmp_path / "a.obz") == ["Some tea", "Stop"]
    (tmp_path / "a.obf").write_text('{"buttons": [1')
    with pytest.raises(EspemgError, match="not a whole board"):
        read_list(tmp_path / "a.obf")


def test_windows_1252_is_read(tmp_path):
    lines = ["It\u2019s 20°C", "Crème brûlée, £5", "Größe", "informação"]
    (tmp_path / "a.txt").write_bytes("\r\n".join(lines).encode("cp1252"))
    assert entries(tmp_path / "a.txt") == lines


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Мне холодно", "cp1251"), ("Było zimno", "cp1250"), ("ありがとう", "cp932"), ("I\u2019m cold", "mac_roman")],
)
def test_other_code_pages_are_not_taken_for_it(tmp_path, text, encoding):
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    with pytest.raises(EspemgError, match="Save the file as UTF-8"):
        read_list(tmp_path / "a.txt")


@pytest.mark.parametrize(
    ("name", "start", "kind"),
    [
        ("a.docx", b"PK\x03\x04", "a Word document"),
        ("a.txt", b"{\\rtf1\\ansi Hello}", "an RTF document"),
        ("a.pdf", b"%PDF-1.7", "a PDF document"),
        ("a.bin", b"mmap lm http://kheafield.com/code format version 5\n\0", "a binary language model of KenLM"),
        ("a.arpa", b"\n\\data\\\nngram 1=2\n", "an ARPA language model"),
        ("a.json", b'["Yes", "No"]', "a JSON file"),
        ("a.html", b"<!DOCTYPE html>", "an HTML"),
    ],
)
def test_another_kind_of_file_is_named(tmp_path, name, start, kind):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(EspemgError, match=f"{name}: is {kind}"):
        read_list(tmp_path / name)


def test_a_large_binary_language_model_is_named_too(tmp_path):
    with (tmp_path / "lm.bin").open("wb") as file:
        file.write(b"Trie Language Model\x03")
        file.truncate(40 << 20)
    for read in (is_arpa, read_list):
        with pytest.raises(EspemgError, match="is a binary language model of Sphinx"):
            read(tmp_path / "lm.bin")


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'12a.)-•#:,;|\t"\n\n\n ', "phrase", "id", "go on"]), max_size=14), st.booleans())
def test_any_list_is_read_or_refused(tmp_path_factory, pieces, is_sheet):
    path = tmp_path_factory.getbasetemp() / ("any.csv" if is_sheet else "any.txt")
    path.write_text("".join(pieces), "utf-8")
    try:
        assert all(text and text == text.strip() for text in entries(path))
    except EspemgError as error:
        assert path.name in str(error)
