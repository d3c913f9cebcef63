"""Calls one device over HTTP, and turns the many ways in which that fails into one.

http.client follows no redirect and knows no proxy. No message repeats a path or a reply: either may hold a secret.
"""

import contextlib
import hashlib
import http.client
import socket
import ssl
import threading
import time
from concurrent.futures import Future
from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit

from homebattery_agent.protocols import http_login
from homebattery_agent.protocols.payload import MAX_BYTES, parse
from homebattery_agent.protocols.reading import MalformedFrameError
from homebattery_agent.support.text import Text, quoted, sentences, together
from homebattery_agent.transports.device_thread import DeviceError
from homebattery_agent.transports.http_settings import HttpServer

BUSY_PAUSE = 0.4  # s. A Shelly that has run out of logins is busy for 2.

_NO_CERTIFICATE = "none"
_ADVICE = {
    401: Text("refuses the login. Check the password"),
    404: Text("does not know what it was asked for. Check the driver and its keys"),
    429: Text("stays too busy to answer. Check the password, and what else calls it"),
}


class _OtherCertificateError(DeviceError):
    def __init__(self, host: str, fingerprint: str) -> None:
        super().__init__(
            Text(
                "{host} shows another certificate. If it was reset or replaced, set 'certificate: {fingerprint}'",
                host=host,
                fingerprint=fingerprint,
            )
        )
        self.fingerprint = fingerprint


class HttpLink:
    """The connection to one device's web API."""

    def __init__(self, server: HttpServer) -> None:
        self._server = server
        self._tls = _trusting_none() if server.certificate else ssl.create_default_context() if server.tls else None
        self._login = http_login.Login(server.username, server.password) if server.password else None

    def document(self, path: str, body: bytes | None = None, content_type: str = "") -> dict[str, Any]:
        """The JSON object that the device answers with."""
        try:
            found = parse(self.call(path, body, content_type))
        except MalformedFrameError as error:
            raise self.failure(Text("answers, but {error}", error=str(error))) from None
        if not isinstance(found, dict):
            raise self.failure(Text("does not answer in JSON. Check the host and the driver"))
        return found

    def call(self, path: str, body: bytes | None = None, content_type: str = "") -> bytes:
        """A GET, or with a body a POST. The timeout covers all of it, from the name lookup to the last byte."""
        deadline = time.monotonic() + self._server.timeout
        response, content = self._logged_in(path, body, content_type, deadline)
        while response.status == 429 and time.monotonic() + 2 * BUSY_PAUSE < deadline:
            time.sleep(BUSY_PAUSE)
            if self._login:
                self._login.accept([])  # a challenge that has run out would count as one more wrong password
            response, content = self._logged_in(path, body, content_type, deadline)
        if 300 <= response.status < 400:
            raise self.failure(self._redirect(response.headers.get("Location", ""), deadline))
        if response.status != 200:
            raise self.failure(
                _ADVICE.get(response.status, Text("answers with HTTP status {status}", status=response.status))
            )
        if len(content) > MAX_BYTES:
            raise self.failure(Text("answers with more than {size} KB", size=MAX_BYTES // 1024))
        if response.length:  # 12 could be the start of 1234
            raise self.failure(Text("broke off its answer"))
        return content

    def failure(self, problem: str) -> DeviceError:
        return DeviceError(sentences(self._server.host, problem))

    def _logged_in(
        self, path: str, body: bytes | None, content_type: str, deadline: float
    ) -> tuple[http.client.HTTPResponse, bytes]:
        method = "GET" if body is None else "POST"
        headers = {"Content-Type": content_type} if content_type else {}
        for _ in range(2):  # a login takes a second request
            if self._login and (answer := self._login.authorization(method, path)):
                headers["Authorization"] = answer
            response, content = self._exchange(method, path, body, headers, deadline)
            challenges = response.headers.get_all("WWW-Authenticate", [])
            if not (response.status == 401 and self._login and self._login.accept(challenges)):
                break
        return response, content

    def _redirect(self, location: str, deadline: float) -> str:
        """Where the same device asks for HTTPS, its certificate is looked at, and nothing is sent."""
        with contextlib.suppress(ValueError, DeviceError):
            target = urlsplit(location)
            if target.scheme == "https" and target.hostname == self._server.host and not self._tls:
                port = target.port or 443
                secure = HttpLink(replace(self._server, port=port, tls=True, certificate=_NO_CERTIFICATE))
                try:
                    secure._exchange("GET", "/", None, {}, deadline)
                except _OtherCertificateError as found:
                    keys = [f"'certificate: {found.fingerprint}'"] + [f"'port: {port}'"] * (port != 443)
                    return Text("wants HTTPS. To trust it, add {keys}", keys=together(keys))
        return Text("redirects, which is not followed. Give the final address")

    def _check_certificate(self, sock: socket.socket) -> None:
        if self._server.certificate and isinstance(sock, ssl.SSLSocket):
            fingerprint = hashlib.sha256(sock.getpeercert(binary_form=True) or b"").hexdigest()
            if fingerprint != self._server.certificate:
                raise _OtherCertificateError(self._server.host, fingerprint)

    def _exchange(
        self, method: str, path: str, body: bytes | None, headers: dict[str, str], deadline: float
    ) -> tuple[http.client.HTTPResponse, bytes]:
        """On a thread of its own, since a socket's timeout bounds neither a name lookup nor a reply that trickles."""
        connection = self._connection()
        outcome: Future[tuple[http.client.HTTPResponse, bytes]] = Future()
        opened: list[socket.socket] = []

        def talk() -> None:
            try:
                with contextlib.closing(connection):
                    connection.connect()
                    opened.append(connection.sock)
                    self._check_certificate(connection.sock)
                    if time.monotonic() >= deadline:
                        raise TimeoutError  # a command that was given up must not overtake the next one
                    connection.request(method, path, body, headers)
                    with connection.getresponse() as response:
                        outcome.set_result((response, response.read(MAX_BYTES + 1)))
            except Exception as error:
                if not outcome.done():
                    outcome.set_exception(error)

        threading.Thread(target=talk, name="http", daemon=True).start()
        try:
            response, content = outcome.result(max(0, deadline - time.monotonic()))
        except TimeoutError:
            for sock in opened:
                with contextlib.suppress(OSError):
                    sock.shutdown(socket.SHUT_RDWR)
            raise self.failure(Text("does not answer within {seconds} s", seconds=self._server.timeout)) from None
        except OSError as error:
            cause = quoted(error.strerror) if error.strerror else Text("it closed the connection")
            raise self.failure(Text("is out of reach: {cause}", cause=cause)) from None
        except (http.client.HTTPException, ValueError):
            raise self.failure(Text("does not answer in HTTP. Check the host and the port")) from None
        return response, content

    def _connection(self) -> http.client.HTTPConnection:
        server = self._server
        if self._tls:
            return http.client.HTTPSConnection(server.host, server.port, timeout=server.timeout, context=self._tls)
        return http.client.HTTPConnection(server.host, server.port, timeout=server.timeout)


def _trusting_none() -> ssl.SSLContext:
    """For a pinned certificate, which is compared before anything is sent."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
