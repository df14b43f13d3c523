"""Serves a controller to the user's own browser, and to nobody else: the page holds a microphone and medical data."""

import logging
import secrets
import threading
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from flask import Flask, Response, abort, jsonify, render_template, request, send_from_directory
from werkzeug.exceptions import HTTPException, InternalServerError
from werkzeug.serving import make_server

from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal
from espemg.live.address import LOOPBACK, listen
from espemg.live.controller import Command, Download, PageController, Spoken
from espemg.live.monitor import Monitor

_PAGE = Path(__file__).with_name("page")
_MAX_REQUEST_BYTES = 128 << 20
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; media-src 'self' blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def serve(controller: PageController, monitor: Monitor, kind: str, folder: Path, port: int) -> None:
    """Prints the address, and runs until it is interrupted."""
    listener, token = listen(folder, port)
    port = listener.getsockname()[1]
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # its lines would show the token
    app = application(controller, monitor, kind, port, token)
    server = make_server(LOOPBACK, port, app, threaded=True, fd=listener.fileno())
    print(f"Open http://{LOOPBACK}:{port}/{token}/ in a browser. Ctrl-C ends this.", flush=True)
    server.serve_forever()


def application(controller: PageController, monitor: Monitor, kind: str, port: int, token: str) -> Flask:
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
        is_same_origin = origin == f"http://{host}" or (origin is None and request.method == "GET")
        if not (has_token and is_same_origin and host in (f"{LOOPBACK}:{port}", f"localhost:{port}")):
            abort(403, "Open the whole address that espemg printed.")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.get(f"/{token}/")
    def page() -> str:
        return render_template("page.html", live=kind != "record", learns=kind == "learn")

    @app.get(f"/{token}/channels")
    def channels() -> Response:
        return jsonify(monitor.view(with_traces=request.args.get("traces") != "no") | {"state": controller.state()})

    @app.get(f"/{token}/<name>")
    def resource(name: str) -> Response:
        if name.endswith((".js", ".css")):
            return send_from_directory(_PAGE, name)
        make = controller.resources().get(name) or abort(404)
        try:
            content = make(request.args.get("of", ""))
        except EspemgError:
            abort(404)
        return Response(content.data, mimetype=content.mimetype) if isinstance(content, Download) else jsonify(content)

    @app.post(f"/{token}/<name>")
    def act(name: str) -> Response:
        action = controller.actions().get(name) or abort(404)
        outcome: dict[str, Any] = {"failed": True, "spoken": None}
        with nullcontext() if name in controller.never_waiting else one_at_a_time:
            try:
                reply = action(_command())
                outcome |= reply._asdict() if isinstance(reply, Spoken) else {"message": reply}
                outcome["failed"] = False
            except EspemgError as error:
                outcome["message"] = str(error)
            except OSError as error:
                outcome["message"] = f"{error}. Check the folder and its free space."
            return jsonify(outcome | {"state": controller.state()})

    return app


def _command() -> Command:
    """Read the request as a command.

    Its body is a file if the address has `of`, 32-bit samples of the microphone if it has `rate`, and otherwise text.
    """
    data, rate, version = request.get_data(), request.args.get("rate", type=int), request.args.get("version")
    if "of" in request.args:
        return Command(request.args["of"], version=version, file=data)
    if rate is None:
        return Command(data.decode(errors="replace"), version=version)
    if not 8000 <= rate <= 192000 or len(data) % 4:
        abort(400)
    samples = np.nan_to_num(np.frombuffer(data, "<f4")).clip(-1, 1)
    return Command(audio=Signal(samples, rate) if len(samples) else None)
