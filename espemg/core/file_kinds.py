"""Tells what a file is from its first bytes, so that one given in place of text can be named."""

from pathlib import Path

from espemg.core.errors import EspemgError

HEAD_BYTES = 4096

_SAVE_AS_TEXT, _CHECK_PATH = "Save it as plain text (.txt), in UTF-8.", "Check the path."
_GIVE_ARPA = "Give the ARPA file that it was made from."
_SIGNATURES = {
    b"{\\rtf": ("an RTF document", _SAVE_AS_TEXT),
    b"%PDF-": ("a PDF document", "Copy its text into a plain text file."),
    b"\xd0\xcf\x11\xe0": ("a Word or Excel file in the old format (.doc or .xls)", _SAVE_AS_TEXT),
    b"mmap lm http": ("a binary language model of KenLM", _GIVE_ARPA),
    b"Trie Language Model": ("a binary language model of Sphinx", _GIVE_ARPA),
    b"\x11\x00\x00\x00Darpa Trigram LM": ("a binary language model of Sphinx", _GIVE_ARPA),
    b"SRILM_BINARY_NGRAM": ("a binary language model of SRILM", _GIVE_ARPA),
    b"\xd6\xfd\xb2\x7e": ("an OpenFst automaton, such as Kaldi's G.fst", _GIVE_ARPA),
    b"\x00B<ConstArpaLm>": ("a binary language model of Kaldi", _GIVE_ARPA),
    b"GGUF\x03\x00": ("a neural language model in GGUF format", "Give it as --rescorer."),
    b"\x1f\x8b": ("a gzip archive", "Unpack it."),
    b"\xfd7zXZ": ("an xz archive", "Unpack it."),
    b"7z\xbc\xaf": ("a 7-Zip archive", "Unpack it."),
    b"\x93NUMPY": ("a NumPy array", _CHECK_PATH),
    b"fLaC\x00": ("a sound file", _CHECK_PATH),
    b"\x89PNG": ("a picture", _CHECK_PATH),
    b"\xff\xd8\xff": ("a picture", _CHECK_PATH),
}
_ZIPPED_KINDS = {
    ".docx": ("a Word document", _SAVE_AS_TEXT),
    ".odt": ("an OpenDocument text", _SAVE_AS_TEXT),
    ".pages": ("a Pages document", _SAVE_AS_TEXT),
    ".pptx": ("a PowerPoint presentation", "Copy its text into a plain text file."),
    ".xlsx": ("an Excel workbook", _SAVE_AS_TEXT),
    ".ods": ("an OpenDocument spreadsheet", _SAVE_AS_TEXT),
}
_ZIP_MEMBERS = {b"word/": ".docx", b"opendocument.text": ".odt", b"xl/": ".xlsx", b"opendocument.spreadsheet": ".ods"}


def require_text(path: Path, head: bytes) -> None:
    """`head` is the first HEAD_BYTES of the file."""
    if kind := _kind_of(path, head):
        name, remedy = kind
        raise EspemgError(f"{path}: is {name}, not plain text. {remedy}")


def _kind_of(path: Path, head: bytes) -> tuple[str, str] | None:
    if head.startswith(b"PK\x03\x04"):
        suffixes = [path.suffix.lower(), *(suffix for member, suffix in _ZIP_MEMBERS.items() if member in head)]
        kinds = (_ZIPPED_KINDS[suffix] for suffix in suffixes if suffix in _ZIPPED_KINDS)
        return next(kinds, ("a zip archive", "Unpack it."))
    if head.startswith(b"RIFF") and head[8:12] == b"WAVE":
        return "a sound file", _CHECK_PATH
    if head[4:10] == b'\0\0\0\0{"':
        return "a model in safetensors format", _CHECK_PATH
    return next((kind for signature, kind in _SIGNATURES.items() if head.startswith(signature)), None)
