"""The page's port and secret token. A folder keeps its own, so that an open tab outlasts a restart."""

import re
import secrets
import socket
from contextlib import suppress
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import atomic

LOOPBACK = "127.0.0.1"


def listen(folder: Path, port: int) -> tuple[socket.socket, str]:
    """A socket on `port`, and the token. Port 0 is the folder's earlier one if that is free, or else any."""
    path, earlier, listener = folder / ".address", None, None
    with suppress(OSError, UnicodeError):
        earlier = re.fullmatch(r"(\d{1,5}) ([\w-]{32})\n", path.read_text("ascii"))
    if earlier and port in (0, int(earlier[1])):
        with suppress(OSError, OverflowError):
            listener = socket.create_server((LOOPBACK, int(earlier[1])))
    if earlier and listener:
        return listener, earlier[2]
    # Whatever holds the earlier port may have been sent the earlier token, so another port gets a new one.
    try:
        listener, token = socket.create_server((LOOPBACK, port)), secrets.token_urlsafe(24)
    except (OSError, OverflowError) as error:
        raise EspemgError(f"Port {port} cannot be used ({error}). Give another --port, or none.") from None
    with atomic(path) as temporary:
        temporary.touch(0o600)
        temporary.write_text(f"{listener.getsockname()[1]} {token}\n", "ascii")
    return listener, token
