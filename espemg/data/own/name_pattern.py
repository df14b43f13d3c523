"""--pattern: the text, session and so on of a recording, from the name of its file."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.data.own.entries import Entry, parse_mode, parse_split
from espemg.formats.emg_files import is_emg_file

_EXAMPLE = "'{session}_{text}_{take}.wav'"
# The text is as long as it can be and the others as short, so that a text may hold the sign that separates the fields.
_FIELDS = {
    "text": r"[^/]+",
    "session": r"[^/]+?",
    "speaker": r"[^/]+?",
    "mode": r"[^/]+?",
    "split": r"[^/]+?",
    "take": r"\d{1,18}",
}
_SYNONYMS = {
    **dict.fromkeys(("word", "label", "phrase", "sentence", "command"), "text"),
    **dict.fromkeys(("subject", "participant"), "speaker"),
    **dict.fromkeys(("trial", "repetition", "rep"), "take"),
}
_WILDCARDS = {"**/": r"(?:[^/]+/)*", "*": r"[^/]*?", "{}": r"[^/]*?"}
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*)")


class NamePattern:
    """Matches the end of a file's path, in any letter case. Without a suffix, it matches every kind of file."""

    def __init__(self, pattern: str) -> None:
        self.typed = pattern
        pattern = unicodedata.normalize("NFC", pattern).strip().replace("\\", "/").removeprefix("./")
        self.has_suffix = is_emg_file(Path("name" + pattern))
        self.fields: list[str] = []
        expression = ""
        for token in filter(None, _TOKEN.split(pattern)):
            expression += self._expression(token, follows_field=expression.endswith(")"))
        if not self.has_suffix:
            expression += r"(?:[._-]emg)?\.[^./]+"
        self._regex = re.compile(rf"(?P<above>(?:[^/]+/)*?){expression}", re.IGNORECASE)

    def matches(self, path: Path) -> bool:
        return self._match(path) is not None

    def folders_above(self, path: Path) -> tuple[str, ...]:
        """The folders of a matching path that the pattern says nothing of."""
        match = self._match(path)
        return Path(match["above"]).parts if match else ()

    def fill_in(self, entry: Entry, path: Path) -> Entry:
        """The entry, with what `path` says wherever it has no value yet."""
        match = self._match(path)
        if not match:
            raise EspemgError(
                f"{entry.source}: '{path.name}' does not match --pattern '{self.typed}'. Correct one of them."
            )
        values = match.groupdict()
        try:
            mode, split = parse_mode(values.get("mode")), parse_split(values.get("split"))
        except EspemgError as error:
            raise EspemgError(f"{entry.source}: by --pattern '{self.typed}', {error}") from None
        return replace(
            entry,
            text=entry.text or re.sub(r"[_-]+", " ", values.get("text", "")) or None,
            speaker=entry.speaker or values.get("speaker"),
            session=entry.session or values.get("session"),
            mode=entry.mode or mode,
            split=entry.split or split,
            take=int(values["take"]) if "take" in values else None,
        )

    def mismatch(self, root: Path, files: Sequence[Path]) -> EspemgError:
        names = list_briefly((path.relative_to(root) for path in files), 3)
        return EspemgError(
            f"{root}: no recording matches --pattern '{self.typed}'. Its files are named like {names}. Write the whole "
            f"name, with * for a part that does not matter, as in {_EXAMPLE}."
        )

    def summary(self, entries: Sequence[Entry]) -> str:
        """What the fields turned out to hold, so that a pattern that cuts in the wrong place is noticed."""
        parts = []
        for field in self.fields:
            values = sorted({str(getattr(entry, field)) for entry in entries}, key=natural_order)
            parts.append(f"{len(values)} {field}(s): {list_briefly(values, 6)}")
        return "; ".join([f"--pattern matches {len({entry.emg for entry in entries})} file(s)", *parts]) + "."

    def _match(self, path: Path) -> re.Match[str] | None:
        return self._regex.fullmatch(unicodedata.normalize("NFC", path.as_posix()))

    def _expression(self, token: str, follows_field: bool) -> str:
        if token in _WILDCARDS:
            return _WILDCARDS[token]
        if not _TOKEN.fullmatch(token):
            if "{" in token or "}" in token:
                raise EspemgError(
                    f"--pattern '{self.typed}' has a brace without its partner. Write it as in {_EXAMPLE}."
                )
            return re.escape(token)
        name = token[1:-1].partition(":")[0].strip().lower()  # {take:03d} is how the files may have been named
        name = _SYNONYMS.get(name, name)
        if name not in _FIELDS:
            raise EspemgError(
                f"--pattern has no field '{token}'. {suggest(name, _FIELDS)} Write * for a part that does not matter."
            )
        if name in self.fields:
            return f"(?P={name})"
        self.fields.append(name)
        keeps_all_digits = r"(?<!\d)" if name == "take" and follows_field else ""  # of yes12, the take is 12
        return f"{keeps_all_digits}(?P<{name}>{_FIELDS[name]})"


def in_order_of_takes(entries: Sequence[Entry]) -> list[Entry]:
    """Sort the entries by speaker, session and take. Numbers count by their value, so 10 comes after 9."""
    return sorted(
        entries, key=lambda entry: (natural_order(entry.speaker), natural_order(entry.session), entry.take or 0)
    )


def natural_order(name: object) -> list[tuple[str, int]]:
    return [(letters, int(digits or -1)) for letters, digits in re.findall(r"(\D*)(\d{0,18})", str(name))]
