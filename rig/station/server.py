"""HTTP for the station, on loopback only.

The page moves a motor, so a request is served only if it names this very server as its host, and
comes from this very page: that defeats DNS rebinding, cross-site forms and framing. It runs on
Python's own HTTP server, and not on a web framework, so that those few routes are easy to audit.
"""

import json
import sys
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from tiprig.drivers.errors import InputError, TiprigError
from tiprig.procedures.results import plain
from tiprig.reports.handouts import KINDS, handout
from tiprig.reports.history.lookup import artefact_of
from tiprig.reports.history.page import history_page
from tiprig.station.controls import Station

LOOPBACK = "127.0.0.1"
LARGEST_BODY = 16_384
POLL_SECONDS = 0.15
"""The server paces the page's polls, since a browser slows the timers of a hidden tab."""

_HTML, _JSON = "text/html; charset=utf-8", "application/json"
_ASSETS = {
    "/": ("index.html", _HTML),
    "/station.css": ("station.css", "text/css"),
    **{
        f"/{script.name}": (script.name, "text/javascript")
        for script in files("tiprig.station").iterdir()
        if script.name.endswith(".js")
    },
}
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'self'; base-uri 'none'"
)


class StationServer(ThreadingHTTPServer):
    allow_reuse_address = sys.platform != "win32"  # there it would let two servers share a port

    def __init__(self, station: Station, port: int) -> None:
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            raise InputError(
                f"Port {port} cannot be used ({error.strerror}). Is a station running already? "
                "Choose another with --port."
            ) from error
        self.station = station
        self.hosts = {f"{name}:{self.server_port}" for name in (LOOPBACK, "localhost")}
        self.url = f"http://{LOOPBACK}:{self.server_port}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a reload drops its requests
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: StationServer
    timeout = 10

    def log_message(self, format: str, *args: Any) -> None:
        """Several polls a second are not worth a line each."""

    def _send(self, status: HTTPStatus, kind: str, body: bytes, filename: str = "") -> None:
        self.send_response(status)
        if filename:
            way = "attachment" if filename.endswith((".h", ".json")) else "inline"
            self.send_header("Content-Disposition", f'{way}; filename="{filename}"')
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Content-Security-Policy", _POLICY)
        self.end_headers()
        self.wfile.write(body)

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        if self.command == "POST":
            self._send(status, _JSON, json.dumps({"error": reason}).encode())
        else:
            self._send(status, "text/plain; charset=utf-8", reason.encode(errors="replace"))

    def _from_own_page(self) -> bool:
        host = self.headers.get("Host", "").lower()
        own = f"http://{host}"
        return (
            host in self.server.hosts
            and self.headers.get("Origin", own if self.command == "GET" else "") == own
            and self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        )

    def _serve(self) -> None:
        if not self._from_own_page():
            return self._refuse(HTTPStatus.FORBIDDEN, f"Open the station at {self.server.url}")
        try:
            reply = self._get() if self.command == "GET" else self._post()
        except TiprigError as error:
            return self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        if reply is None:
            return self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")
        self._send(HTTPStatus.OK, *reply)

    do_GET = do_POST = _serve

    def _get(self) -> tuple[str, bytes, str] | None:
        station, address = self.server.station, urlsplit(self.path)
        if address.path in _ASSETS:
            name, kind = _ASSETS[address.path]
            return kind, files("tiprig.station").joinpath(name).read_bytes(), ""
        if address.path == "/history":
            query = {name: values[0] for name, values in parse_qs(address.query).items()}
            page = history_page(station.store, query.get("serial"), search=query.get("search", ""))
            return _HTML, page.encode(errors="replace"), ""
        match [unquote(part) for part in address.path.split("/")[1:]]:
            case ["run", run_id, name] if name in KINDS:
                artefact = artefact_of(station.store, run_id)
            case [name] if name in KINDS and (finished := station.finished):
                artefact = finished.artefact
            case _:
                return None
        return handout(artefact, name) if artefact else None

    def _fields(self) -> dict[str, Any]:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or int(length) > LARGEST_BODY:
            raise InputError("The request is too long, or states no length.")
        try:
            fields = json.loads(self.rfile.read(int(length)))
        except ValueError:
            fields = None
        if not isinstance(fields, dict):
            raise InputError("The request is not a JSON object.")
        return fields

    def _post(self) -> tuple[str, bytes, str] | None:
        station, fields = self.server.station, self._fields()

        def text(name: str) -> str:
            return str(fields.get(name, ""))

        match self.path:
            case "/api/state":
                station.operator.heard_from_page()
                time.sleep(POLL_SECONDS)
                return _JSON, json.dumps(plain(station.snapshot())).encode(), ""
            case "/api/check":
                station.check(text("serial"), text("operator"))
            case "/api/start":
                only = fields.get("only")
                steps = list(map(str, only)) if isinstance(only, list) else None
                facts = map(text, ("temperature", "batch", "note"))
                station.start(fields.get("resume") is True, text("plan"), steps, *facts)
            case "/api/redo":
                station.redo(text("step"))
            case "/api/back":
                station.operator.answer(text("id"), "", back=True)
            case "/api/stop_again":
                station.stop_again()
            case "/api/emergency_stop_pressed":
                station.silence()
            case "/api/answer":
                station.operator.answer(text("id"), text("text"))
            case "/api/repeat":
                station.repeat()
            case "/api/stop":
                station.stop()
            case "/api/next":
                station.next_tip()
            case _:
                return None
        return _JSON, b"{}", ""
