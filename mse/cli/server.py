"""The live page's server. Requests arrive on Flask's threads, and one thread does the work.

It listens on this machine alone. The token keeps out other programs and users here, and the check
on the Host header keeps out a web page that has pointed its own name at 127.0.0.1.
"""

import logging
import queue
import secrets
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import flask
from werkzeug.serving import make_server

from mse.api.explore import Explorer
from mse.errors import MseError
from mse.records import json_text
from mse.user_code.blame import blame, no_exit, summary

HOST = "127.0.0.1"
_LARGEST_REQUEST = 16_000  # bytes
_VIEWS, _ACTIONS = ("table", "figure", "tune"), ("pin", "unpin", "save")


class Superseded(KeyboardInterrupt):
    """A newer request has come. As an interrupt, nothing takes it for a rule's failure."""


class Desk:
    """Does one request at a time. A newer view drops any older one, even in the middle."""

    def __init__(self) -> None:
        self._waiting: queue.Queue[tuple[Callable[[], Any], object, Future[Any]]] = queue.Queue()
        self._newest: object = None
        self._working_on: object = None

    def submit(self, work: Callable[[], Any], action: str) -> Any:
        """A figure belongs to the table before it, and drops nothing."""
        if action in _VIEWS and action != "figure":
            self._newest = object()
        answer: Future[Any] = Future()
        self._waiting.put((work, self._newest if action in _VIEWS else None, answer))
        return answer.result()

    def check(self, _done: int = 0) -> None:
        if self._working_on is not None and self._working_on is not self._newest:
            raise Superseded

    def work_for_ever(self) -> None:
        while True:
            try:
                work, self._working_on, answer = self._waiting.get(
                    timeout=0.5
                )  # so Ctrl-C is heard
            except queue.Empty:
                continue
            try:
                self.check()
                with no_exit():
                    answer.set_result(work())
            except (Exception, Superseded) as error:
                answer.set_exception(error)


def listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise MseError(
            f"Cannot listen on port {port}: {error.strerror}. Leave out port=, for a free one."
        ) from error


def serve(explorer: Explorer, desk: Desk, listener: socket.socket) -> str:
    """Starts answering, and gives the page's address."""
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    logging.getLogger("werkzeug").setLevel(
        logging.ERROR
    )  # its log of requests would show the token
    app = _app(explorer, desk, token, port)
    server = make_server(HOST, port, app, threaded=True, fd=listener.fileno())
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://{HOST}:{port}/?token={token}"


def _app(explorer: Explorer, desk: Desk, token: str, port: int) -> flask.Flask:
    app, nonce = flask.Flask(__name__, static_folder=None), secrets.token_urlsafe(16)
    app.config["MAX_CONTENT_LENGTH"] = _LARGEST_REQUEST
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}
    page = explorer.page(nonce)

    @app.before_request
    def guard() -> Any:
        request = flask.request
        is_ours = request.headers.get("Host") in hosts
        is_ours &= request.headers.get("Origin") in (None, *(f"http://{host}" for host in hosts))
        if not (
            is_ours
            and secrets.compare_digest(request.args.get("token", "").encode(), token.encode())
        ):
            return _json({"error": "Open the whole address that mse explore printed."}, 403)
        return None

    @app.after_request
    def harden(response: flask.Response) -> flask.Response:
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; "
            "img-src data:; connect-src 'self'; frame-ancestors 'none'"
        )
        response.headers.update({"Cache-Control": "no-store", "Referrer-Policy": "same-origin"})
        return response

    @app.get("/")
    def show() -> str:
        return page

    @app.post(f"/<any({', '.join((*_VIEWS, *_ACTIONS))}):action>")
    def act(action: str) -> flask.Response:
        try:
            asked = flask.request.get_json(silent=True)
        except RecursionError:
            asked = None
        try:
            return _json(desk.submit(lambda: getattr(explorer, action)(asked), action))
        except Superseded:
            return _json({"superseded": True}, 409)
        except Exception as error:
            said = str(error) if isinstance(error, MseError) else blame(error) or summary(error)
            return _json({"error": said}, 400)

    return app


def _json(content: Any, status: int = 200) -> flask.Response:
    return flask.Response(json_text(content), status, mimetype="application/json")
