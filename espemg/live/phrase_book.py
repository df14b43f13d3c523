"""The phrase list of a folder of takes. No version of it is ever lost."""

from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import digest
from espemg.core.outputs import user_output
from espemg.core.text_files import read_text

FIRST_PHRASES = "Yes, please.\nNo, thank you.\nI would like some water.\nTurn {on|off} the light.\nI am in pain.\n"


class PhraseBook:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "phrases.txt"
        self.saved = self._read()  # empty if there is no file
        self.text = self.saved  # what is in use

    @property
    def version(self) -> str:
        return digest(self.text)

    def require_version(self, version: str | None) -> None:
        """Refuse an edit that was made to an earlier list than the present one."""
        if version not in (None, self.version):
            raise EspemgError(
                "The list was changed in another tab, so yours was not saved. It now shows those changes and the lines "
                "that you added. Check it, and save it again."
            )
        if self._read() != self.saved:
            self.saved = self.text = self._read()
            raise EspemgError(
                f"{self._path} was changed by another program, so your list was not saved. It now shows that file and "
                "the lines that you added. Check it, and save it again."
            )

    def save(self, text: str) -> None:
        """The earlier file becomes phrases.txt.1.bak, and so on."""
        with user_output(self._path, precious=True) as temporary:
            temporary.write_text(text, "utf-8")
        self.text, self.saved = text, self._read()

    def _read(self) -> str:
        return read_text(self._path) if self._path.exists() else ""
