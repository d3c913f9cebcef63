"""A device with a web server on the loopback address, which can be unplugged, or made to hang."""

import base64
import hashlib
import json
import secrets
import socketserver
import ssl
import threading
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit
from urllib.request import parse_http_list, parse_keqv_list

import trustme


class Refusal(Exception):  # noqa: N818
    def __init__(self, status, headers=None):
        self.status, self.headers = status, headers or {}


class WebDevice:
    """Plugged in from the start, and always on the same port. `requests` holds the target of each request.

    `raw`, if set, is a function that is given the connection's file and writes whatever it likes.
    """

    host = "127.0.0.1"

    def __init__(self, password=None):
        self.password = password
        self.tls = None  # an SSL context, from the next `replug`
        self.port = 0
        self.requests = []
        self.raw = None
        self._nonce = secrets.token_hex(4)
        self._server = None
        self._unplugged = threading.Event()
        self._lock = threading.RLock()
        self.replug()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def answer(self, request):
        """Return bytes, or anything else for JSON, or raise a Refusal."""
        raise NotImplementedError

    def keys(self):
        """What a configuration needs to reach it."""
        return {"host": self.host, "port": self.port} | ({"password": self.password} if self.password else {})

    def show_own_certificate(self):
        """Speak only HTTPS from now on, and return the fingerprint."""
        certificate, self.tls = trustme.CA().issue_cert("shelly"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        certificate.configure_cert(self.tls)
        self.replug()
        return hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate.cert_chain_pems[0].bytes().decode())).hexdigest()

    def hang(self):
        """Take every connection and never answer, until `replug`."""
        self.raw = lambda _: self._unplugged.wait(60)

    def unplug(self):
        if self._server:
            self._unplugged.set()
            self._server.shutdown()
            self._server.server_close()
            self._server = None

    def replug(self):
        self.unplug()
        self.raw, self._unplugged, self._nonce = None, threading.Event(), secrets.token_hex(4)
        self._server = _Server((self.host, self.port), _Handler)
        self._server.device = self
        if self.tls:
            self._server.socket = self.tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.02,), name="web device", daemon=True).start()

    def demand_basic(self, request):
        expected = "Basic " + base64.b64encode(f"admin:{self.password}".encode()).decode()
        if self.password and request.headers["Authorization"] != expected:
            raise Refusal(401, {"WWW-Authenticate": 'Basic realm="Login Required"'})

    def demand_digest(self, request):
        def sha256(*parts):
            return hashlib.sha256(":".join(parts).encode()).hexdigest()

        given = parse_keqv_list(parse_http_list(request.headers.get("Authorization", "").removeprefix("Digest ")))
        login, target = sha256("admin", "device", self.password or ""), sha256(request.command, request.path)
        expected = sha256(login, self._nonce, given.get("nc", ""), given.get("cnonce", ""), "auth", target)
        if self.password and given.get("response") != expected:
            challenge = f'Digest qop="auth", realm="device", nonce="{self._nonce}", algorithm=SHA-256'
            raise Refusal(401, {"WWW-Authenticate": challenge})


class WebMeter(WebDevice):
    """Answers as a Tasmota smart-meter reader does. `watts` is a function, so that it can follow a plant."""

    def __init__(self, watts=lambda: 0, password=None):
        self.watts = watts
        super().__init__(password)

    def keys(self):
        url = f"http://{self.host}:{self.port}/cm?cmnd=Status 10"
        login = {"password": self.password} if self.password else {}
        return {"driver": "http", "url": url, "path": "StatusSNS.SML.Power"} | login

    def answer(self, request):
        self.demand_basic(request)
        if request.query != {"cmnd": "Status 10"}:
            raise Refusal(404)
        return {"StatusSNS": {"SML": {"Power": self.watts()}}}


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def handle_error(self, request, client_address):
        """A client that gives up is nothing to report."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        device, target = self.server.device, urlsplit(self.path)
        self.route, self.query = target.path, dict(parse_qsl(target.query))
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        device.requests.append(self.path)
        if raw := device.raw:
            raw(self.wfile)
            return
        try:
            with device._lock:
                status, headers, content = 200, {}, device.answer(self)
        except Refusal as refusal:
            status, headers, content = refusal.status, refusal.headers, b""
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET  # noqa: N815

    def log_message(self, *_):
        pass
