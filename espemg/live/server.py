"""Serves a desk to the user's own browser, and to nobody else: the page holds a microphone and medical data."""

import io
import logging
import secrets
import socket
import threading
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from flask import Flask, Response, abort, jsonify, render_template, request, send_from_directory
from werkzeug.exceptions import HTTPException, InternalServerError
from werkzeug.serving import make_server

from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal, to_int16
from espemg.live.amplifier import Amplifier
from espemg.live.desk import Command, Desk
from espemg.live.monitor import channel_view

_PAGE = Path(__file__).with_name("page")
_LOOPBACK, _MAX_REQUEST_BYTES = "127.0.0.1", 32 << 20
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def serve(desk: Desk, amplifier: Amplifier, kind: str, port: int) -> None:
    """Prints the address, and runs until it is interrupted. Port 0 is any free one."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise EspemgError(f"Port {port} cannot be used ({error}). Give another --port, or none.") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # its lines would show the token
    app = application(desk, amplifier, kind, port, token)
    server = make_server(_LOOPBACK, port, app, threaded=True, fd=listener.fileno())
    print(f"Open http://{_LOOPBACK}:{port}/{token}/ in a browser. Ctrl-C ends this.", flush=True)
    server.serve_forever()


def application(desk: Desk, amplifier: Amplifier, kind: str, port: int, token: str) -> Flask:
    app, one_at_a_time = Flask(__name__, static_folder=None, template_folder=_PAGE), threading.Lock()
    app.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES

    @app.errorhandler(Exception)
    def crashed(error: Exception) -> HTTPException:
        """Flask's own entry in the log would show the address, and with it the token."""
        if isinstance(error, HTTPException):
            return error
        app.logger.error("The page's request failed.", exc_info=error)
        return InternalServerError()

    @app.before_request
    def guard() -> None:
        host, origin = request.headers.get("Host"), request.headers.get("Origin")
        has_token = secrets.compare_digest(request.path.split("/")[1].encode(), token.encode())
        is_own = origin == f"http://{host}" or (origin is None and request.method == "GET")
        if not (has_token and is_own and host in (f"{_LOOPBACK}:{port}", f"localhost:{port}")):
            abort(403, "Open the whole address that espemg printed.")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.get(f"/{token}/")
    def page() -> str:
        return render_template("page.html", live=kind != "record", learns=kind == "learn")

    @app.get(f"/{token}/<any('page.js', 'microphone.js', 'page.css'):name>")
    def asset(name: str) -> Response:
        return send_from_directory(_PAGE, name)

    @app.get(f"/{token}/channels")
    def channels() -> Response:
        return jsonify(channel_view(amplifier))

    @app.get(f"/{token}/speech")
    def speech() -> Response:
        sound, data = desk.speech() or abort(404), io.BytesIO()
        soundfile.write(data, to_int16(sound.samples), round(sound.rate), "PCM_16", format="WAV")
        return Response(data.getvalue(), mimetype="audio/wav")

    @app.post(f"/{token}/<name>")
    def act(name: str) -> Response:
        action = desk.actions().get(name) or abort(404)
        outcome: dict[str, Any]
        with one_at_a_time:
            try:
                outcome = {"message": action(_command()), "failed": False}
            except EspemgError as error:
                outcome = {"message": str(error), "failed": True}
            except OSError as error:
                outcome = {"message": f"{error}. Check the folder and its free space.", "failed": True}
            return jsonify(outcome | {"state": desk.state()})

    return app


def _command() -> Command:
    """The body is text or, with a `rate` in the address, 32-bit samples of the microphone."""
    data, rate = request.get_data(), request.args.get("rate", type=int)
    if rate is None:
        return Command(data.decode(errors="replace"), version=request.args.get("version"))
    if not 8000 <= rate <= 192000 or len(data) % 4:
        abort(400)
    samples = np.nan_to_num(np.frombuffer(data, "<f4")).clip(-1, 1)
    return Command(audio=Signal(samples, rate) if len(samples) else None)
