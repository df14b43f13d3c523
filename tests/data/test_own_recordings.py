import csv
import io

import numpy as np
import openpyxl
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.data.corpus import CorpusWriter
from espemg.data.datadir import read_data_dir
from espemg.data.own.entries import mode_named
from espemg.data.own.importing import import_recordings
from espemg.data.own.table import read_table

ROWS = [
    ["EMG file", "Transcript", "Speaker ID", "Mode", "Split", "Start (s)", "End (s)", "notes"],
    ["long take.npy", "你好, said; she", "007", "Mouthed", "Validation", "0.5", "2.25", ""],
    ["b.npy", "none", "007", "silent", "TEST", "", "", "x"],
]


def noise(*shape):
    return np.random.default_rng(shape).normal(0, 0.1, shape)


def imported(source, **flags):
    out = CorpusWriter(source.parent / "data")
    import_recordings(source, out, flags)
    out.finish()
    return {name: read_data_dir(out.folder / name) for name in ("train", "dev", "test")}, out.info


def summary(path):
    entries, ignored = read_table(path)
    assert ignored in (["notes"], ["NOTES"])
    return [(e.emg.name, e.text, e.speaker, e.mode, e.split, e.start, e.end) for e in entries]


EXPECTED = [
    ("long take.npy", "你好, said; she", "007", "silent", "dev", 0.5, 2.25),
    ("b.npy", "none", "007", "silent", "test", None, None),
]


@given(
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8-sig", "utf-16", "gbk"]),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_a_table_as_people_save_it(tmp_path_factory, delimiter, encoding, title, commas, shout):
    rows = [[cell.upper() for cell in ROWS[0]] if shout else ROWS[0], [], *ROWS[1:], [""] * 8]
    rows = [[cell.replace(".", ",") if commas and cell[:1].isdigit() else cell for cell in row] for row in rows]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([["Recordings, May"]] * title + rows)
    path = tmp_path_factory.mktemp("table") / "t.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert summary(path) == EXPECTED


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["My recordings"], [], ROWS[0], [*ROWS[1][:5], 0.5, 2.25], ROWS[2]]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert summary(tmp_path / "t.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,words\na,b\n", "no header row"),
        ("emg,text\na.npy,one, two\n", "line 2: has more cells"),
        ("emg,text,mode\na.npy,one,silnet\n", "Did you mean 'silent'"),
        ("emg,text,start (ms)\na.npy,one,500\n", "not in seconds"),
        ("emg,text,split\na.npy,one,test\nb.npy,two,\n", "line 3: has no split"),
        ("emg,text\na.npy,a\nb.npy,b\nc.npy,c\na.npy,d\n", "line 5: repeats the recording"),
        ("emg,text\na.npy,a\nb.npy,b\nc.npy,c\n", r"line 2: .*a\.npy: no such file"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(EspemgError, match=message):
        imported(tmp_path / "t.csv")


@pytest.mark.parametrize("way", ["markers", "offsets"])
def test_a_long_recording_is_synchronised_and_cut(tmp_path, way):
    emg, audio = noise(9000, 3), noise(160000, 2)
    emg[:, 2], audio[:, 1] = np.arange(9000) // 100 == 3, np.arange(160000) // 1600 == 8
    (tmp_path / "Day 1").mkdir()
    np.save(tmp_path / "Day 1/Long.npy", emg)
    soundfile.write(tmp_path / "long.wav", audio, 16000, "FLOAT")
    offsets = "0.3,0.8" if way == "offsets" else ","
    rows = [f'day 1\\long.npy,long.wav,"Word {n}, please!",{n},0:0{n + 1}.0,{offsets}' for n in (1, 3, 5)]
    (tmp_path / "t.csv").write_text("\n".join(["emg,audio,text,start,end,emg_offset,audio_offset", *rows]))
    markers = {"emg_marker": "3", "audio_marker": "2"} if way == "markers" else {}
    data, info = imported(tmp_path / "t.csv", rate="1000", channels="1-2", **markers)
    assert "Split 8:1:1" in " ".join(info.notes)
    (u,) = (u for part in data.values() for u in part if u.text == "WORD THREE PLEASE")
    np.testing.assert_allclose(u.load_emg().samples, emg[3000:4000, :2], atol=1e-6)
    np.testing.assert_allclose(u.load_audio().samples, audio[56000:72000, 0], atol=1e-4)


def test_a_folder_of_matching_names(tmp_path):
    for session in ("monday aloud", "monday silent"):
        (folder := tmp_path / "lab" / session).mkdir(parents=True)
        for n in range(10):
            np.savez(folder / f"{n}_emg.npz", data=noise(500, 2), rate=500)
            (folder / f"{n}.TXT").write_text(f"第{'一二三四五六七八九十'[n]}句话。", "gbk")
            if "aloud" in session:
                soundfile.write(folder / f"{n}.wav", noise(16000), 16000)
    data, _ = imported(tmp_path / "lab")
    assert [len(part) for part in data.values()] == [16, 2, 2]
    assert {(u.mode, bool(u.audio), len(u.words)) for u in data["test"]} == {("audible", True, 4), ("silent", False, 4)}
    assert not {u.text for u in data["train"]} & {u.text for u in data["test"]}


def test_commands_are_tested_on_the_latest_fifth(tmp_path):
    names = {f"{'up' if n % 2 else 'down'}_2026-01-01_10-00-{n:02d}.npy": n for n in range(20)}
    for name in names:
        np.save(tmp_path / name, noise(250, 2))
    (tmp_path / "t.csv").write_text(
        "file,label\n" + "".join(f"{name},{name.split('_')[0]}\n" for name in sorted(names))
    )
    data, _ = imported(tmp_path / "t.csv", rate="250")
    assert [sorted(int(u.id[-2:]) for u in data[split]) for split in ("dev", "test")] == [[14, 15], [16, 17, 18, 19]]


def labelled(folder, labels, each=60):
    folder.mkdir()
    rows = (
        f"{label},{value:.3f}\n"
        for label, value in zip(np.repeat(labels, each), noise(each * len(labels)), strict=True)
    )
    (folder / "take.csv").write_text("WORD,jaw\n" + "".join(rows))
    return folder


def test_a_recording_is_cut_where_its_label_changes(tmp_path):
    data, info = imported(labelled(tmp_path / "lab", ["$SILENCE"] * 20 + ["up", "rest", "down", ""] * 4), rate="250")
    takes = sorted((u for part in data.values() for u in part), key=lambda u: u.id)
    assert [u.text for u in takes] == ["UP", "DOWN"] * 4
    np.testing.assert_allclose(takes[1].load_emg().samples[:, 0], noise(2160)[1320:1380], atol=1e-3)
    assert "Left out: WORD (named as a label)." in info.notes


def test_where_labels_leave_something_open_the_table_is_printed(tmp_path):
    folder = labelled(tmp_path / "lab", ["up", "gap", "down", "gap"] * 4)
    with pytest.raises(EspemgError, match=r"(?s)--rest gap.*emg,text,start,end\n.*take.csv,up,0,0.24\n"):
        imported(folder, rate="250")
    assert {u.text for u in imported(folder, rate="250", rest="GAP")[0]["train"]} == {"UP", "DOWN"}
    with pytest.raises(EspemgError, match=r"(?s)mark moments.*take.csv,up,0,0.4\n"):
        imported(labelled(tmp_path / "onsets", (["up"] + [""] * 99) * 4, 1), rate="250")


@pytest.mark.parametrize("given", ["lab", "lab/metadata.csv"])
def test_a_table_of_ids_beside_their_files(tmp_path, given):
    (tmp_path / "lab/emg").mkdir(parents=True)
    for n in range(8):
        np.save(tmp_path / f"lab/emg/{n}.npy", noise(250 + n, 2))
    (table := tmp_path / "lab/metadata.csv").write_text("cls,id\n" + "".join(f"{'ab'[n % 2]},{n}\n" for n in range(8)))
    takes = [u for part in imported(tmp_path / given, rate="250")[0].values() for u in part]
    assert sorted((len(u.load_emg().samples) - 250, u.text) for u in takes) == [(n, "AB"[n % 2]) for n in range(8)]
    table.write_text(table.read_text().replace("cls", "kind"))
    with pytest.raises(EspemgError, match=r"(?s)no text column was found; these are not used: kind.*1\.npy,b\n"):
        imported(tmp_path / given, rate="250")


@pytest.mark.parametrize(("column", "cell"), [("rate", "about 500"), ("rate", "#DIV/0!"), ("time_axis", "down")])
def test_a_bad_cell_of_a_read_flag_is_named_with_its_line(tmp_path, column, cell):
    (tmp_path / "takes.csv").write_text(f"emg,text,{column}\na.npy,yes,\nb.npy,no,{cell}\n")
    with pytest.raises(EspemgError, match=r"takes\.csv, line 3: has a cell that cannot be read"):
        read_table(tmp_path / "takes.csv")


def test_what_is_not_aloud_is_never_audible():
    silent = ["sub-vocal", "Non-Vocal", "non_audible", "not spoken", "inaudible", "subvocalised", "ｓｉｌｅｎｔ"]
    assert {mode_named(name) for name in silent} == {"silent"}
    assert {mode_named(name) for name in ("not silent", "unvoiced", "un-voiced", "non-whispered")} == {None}
    assert mode_named("sub-01-vocal") == "audible"


def test_an_empty_session_cell_is_named(tmp_path):
    for n in range(4):
        np.save(tmp_path / f"{n}.npy", noise(900 + n, 2))
    (tmp_path / "t.csv").write_text(
        "emg,text,session\n" + "".join(f"{n}.npy,take {n},{'a' * bool(n)}\n" for n in range(4))
    )
    assert "0.npy name no session" in " ".join(imported(tmp_path / "t.csv", rate="900")[1].notes)
