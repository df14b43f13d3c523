import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid

from espemg.core.errors import EspemgError
from espemg.formats.labels import read_textgrid
from espemg.formats.textgrid import read_tiers

WORDS = [(0, 0.1, ""), (0.1, 0.6, "no")]
PHONES = [(0, 0.1, ""), (0.1, 0.3, "N"), (0.3, 0.6, "OW")]


def long_form(*tiers):
    """Each tier is a name and its intervals, or its points."""
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", "xmax = 0.6", "tiers? <exists>"]
    lines += [f"size = {len(tiers)}", "item []:"]
    for number, (name, entries) in enumerate(tiers, 1):
        kind = "TextTier" if entries and len(entries[0]) == 2 else "IntervalTier"
        lines += [f"item [{number}]:", f'class = "{kind}"', f'name = "{name}"', "xmin = 0", "xmax = 0.6"]
        lines.append(f"intervals: size = {len(entries)}")
        for place, (*times, label) in enumerate(entries, 1):
            lines += [f"intervals [{place}]:", *(f"x = {time} " for time in times), f'text = "{label}" ']
    return "\n".join(lines)


def starting_at(first, second):
    return [(name, [(first, second, ""), *entries[1:]]) for name, entries in (("words", WORDS), ("phones", PHONES))]


USUAL = long_form(("words", WORDS), ("phones", PHONES))
LAYOUTS = {
    "exponents": long_form(*starting_at("2.5e-07", "1E-1")),
    "a negative start": long_form(*starting_at(-0.5, 0.1)),
    "decimal commas": USUAL.replace("0.", "0,"),
    "repeated names": long_form(("x", WORDS), ("words", WORDS), ("x", []), ("phones", PHONES), ("phones", [])),
    "WebMAUS": long_form(("ORT-MAU", WORDS), ("KAN-MAU", PHONES), ("MAU", [(0, 0.1, "<p:>"), *PHONES[1:]])),
    "a speaker": long_form(("ana - words", WORDS), ("ana - phones", PHONES)),
    "similar names": long_form(("keywords", PHONES), ("Word", WORDS), ("Phonemes", PHONES), ("phones", [(0.2, "H*")])),
    "hard remarks": long_form(("x", [(0, 1, 'item [2]:\n""5"" ! 6')]), ("words", WORDS), ("phones", PHONES)),
    "chronological": '"Praat chronological TextGrid text file"\n0 0.6 ! Time domain.\n2 ! Number of tiers.\n'
    '"IntervalTier" "words" 0 0.6\n"IntervalTier" "phones" 0 0.6\n! words:\n1 0.1 0.6\n"no"\n2 0.1 0.3\n"N"\n'
    '2 0.3 0.6\n"OW"\n',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    (tmp_path / "a.TextGrid").write_text(LAYOUTS[layout], "utf-16")
    alignment = read_textgrid(tmp_path / "a.TextGrid")
    assert (alignment.words, alignment.phones) == (((10, 60, "NO"),), ((10, 30, "N"), (30, 60, "OW")))


@given(
    st.lists(st.text('aé水"!1[', min_size=1, max_size=4), min_size=1, max_size=5),
    st.sampled_from(["long_textgrid", "short_textgrid", "textgrid_json"]),
)
def test_what_praatio_writes(tmp_path_factory, labels, form):
    intervals = [(n / 4, (n + 1) / 4, label) for n, label in enumerate(labels)]
    grid, path = textgrid.Textgrid(), tmp_path_factory.mktemp("grid") / "a.TextGrid"
    grid.addTier(textgrid.IntervalTier("words", intervals, 0, 2))
    grid.save(str(path), form, includeBlankSpaces=True)
    assert read_tiers(path)[0].intervals == intervals


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (USUAL[:-30], "not a whole TextGrid .it ends too early"),
        (USUAL.replace("x = 0.3 ", "x = soon", 1), "a number is missing at or before line 36"),
        (USUAL.replace("size = 3", "size = 2"), "more entries than its sizes state"),
        (USUAL.replace('"TextGrid"', '"Pitch 1"'), "it holds a Pitch"),
        ("ooBinaryFile\x08TextGrid\0\0", "binary form"),
        (long_form(("a - words", WORDS), ("b - words", PHONES), ("phones", PHONES)), "one interval tier named 'words'"),
        (long_form(("words", WORDS), ("phones", [(0, 0.4, "N"), PHONES[2]])), "'OW' at 0.3 s .* overlaps"),
    ],
    ids=range(7),
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "a.TextGrid").write_text(text)
    with pytest.raises(EspemgError, match=message):
        read_textgrid(tmp_path / "a.TextGrid")
