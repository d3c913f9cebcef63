"""One HTTP call, against servers that misbehave."""

import socket
import ssl
import threading
import time

import pytest
import trustme

from homebattery_agent.config.load import load_config
from homebattery_agent.protocols.http_login import Login
from homebattery_agent.transports.device_thread import DeviceError
from homebattery_agent.transports.http import HttpLink
from homebattery_agent.transports.http_settings import HttpServer
from tests.support.scenario import write_config
from tests.support.shelly import FakeShelly
from tests.support.waiting import wait_until
from tests.support.web_device import Refusal

SECRET = "c0rrect-h0rse"
STATUS = {1: "/relay/0", 2: "/rpc/Switch.GetStatus?id=0"}
OK = b"HTTP/1.1 200 OK\r\n"


@pytest.fixture
def device():
    with FakeShelly() as device:
        yield device


def link(device, password=None, timeout=10, **changes):
    return HttpLink(HttpServer(device.host, device.port, timeout, "admin", password, **changes))


def test_the_digest_is_that_of_the_example_in_rfc_7616():
    login = Login("Mufasa", "Circle of Life", lambda: "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ")
    rest = 'realm="http-auth@example.org", qop="auth, auth-int", nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"'
    assert login.accept([f"Digest {rest}, algorithm=MD5", "Basic", f"Digest {rest}, algorithm=SHA-256"])
    expected = "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"
    assert f'response="{expected}"' in login.authorization("GET", "/dir/index.html")


@pytest.mark.parametrize("generation", [1, 2])
def test_a_login_is_kept_and_renewed_and_a_wrong_one_is_not_repeated_back(generation):
    with FakeShelly(generation, SECRET) as device:
        right = link(device, SECRET)
        for _ in range(3):
            right.document(STATUS[generation])
        assert len(device.requests) == 4
        device.replug()
        assert right.document(STATUS[generation])
        with pytest.raises(DeviceError, match="Check the password") as refusal:
            link(device, SECRET + "!").call(STATUS[generation])
        assert SECRET not in str(refusal.value)


@pytest.mark.parametrize(
    ("reply", "problem"),
    [
        (b"", "closed the connection"),
        (SECRET.encode() + b"\r\n", "not answer in HTTP"),
        (OK + b"a: b\r\n" * 200, "not answer in HTTP"),
        (OK + b"\r\n" + b" " * 40_000, "more than 32 KB"),
        (OK + b"Content-Length: 4\r\n\r\n12", "broke off"),
        (OK + b"Transfer-Encoding: chunked\r\n\r\n4\r\n12", "not answer in HTTP"),
        (OK + b"\r\n" + b"[" * 30_000, "nested too deeply"),
        (OK + b"\r\n<html>", "not answer in JSON"),
        (b"HTTP/1.1 302 Found\r\nLocation: /shelly\r\n\r\n", "not followed"),
        (b"HTTP/1.1 500 " + SECRET.encode() + b"\r\n\r\n", "status 500"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_reply_is_named_and_not_quoted(device, reply, problem):
    device.raw = lambda file: file.write(reply)
    with pytest.raises(DeviceError, match=problem) as refusal:
        link(device).document(f"/?password={SECRET}")
    assert SECRET not in str(refusal.value)
    assert len(device.requests) == 1


def test_a_reply_that_trickles_meets_the_deadline_and_leaves_nothing_behind(device):
    def trickle(file):
        file.write(OK + b"Slow: ")
        for _ in range(3000):
            file.write(b"z")
            time.sleep(0.02)

    device.raw = trickle
    with pytest.raises(DeviceError, match=r"within 0\.2 s"):
        link(device, timeout=0.2).call("/")
    wait_until(lambda: "http" not in [thread.name for thread in threading.enumerate()])


def test_a_command_is_not_sent_after_a_name_lookup_that_took_too_long(device, monkeypatch):
    given_up, look_up = threading.Event(), socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda *words: given_up.wait(30) and look_up(*words))
    with pytest.raises(DeviceError, match="within"):
        link(device, timeout=0.1).call("/shelly")
    given_up.set()
    wait_until(lambda: "http" not in [thread.name for thread in threading.enumerate()])
    assert device.requests == []


def test_a_proxy_in_the_environment_is_not_used(device, monkeypatch):
    with FakeShelly() as proxy:
        monkeypatch.setenv("http_proxy", f"http://{proxy.host}:{proxy.port}")
        monkeypatch.setenv("no_proxy", "")
        assert link(device).document("/shelly") == {"gen": 2}
        assert proxy.requests == []


def test_https_needs_a_certificate_that_the_system_trusts(device, monkeypatch, tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(device.host).configure_cert(context)
    accept = device._server.get_request
    device._server.get_request = lambda: (context.wrap_socket(accept()[0], server_side=True), (device.host, 0))
    with pytest.raises(DeviceError, match="certificate verify failed"):
        link(device, tls=True).call("/shelly")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    assert link(device, tls=True).document("/shelly") == {"gen": 2}


def test_a_redirect_to_https_names_the_certificate_with_which_the_device_is_driven(device, tmp_path):
    with FakeShelly(password=SECRET) as secure:
        fingerprint = secure.show_own_certificate()
        location = f"Location: https://{secure.host}:{secure.port}/shelly"
        device.raw = lambda out: out.write(f"HTTP/1.1 307 Moved\r\n{location}\r\nContent-Length: 0\r\n\r\n".encode())
        with pytest.raises(DeviceError, match=f"add 'certificate: {fingerprint}' and 'port: {secure.port}'"):
            link(device, SECRET).call("/shelly")
        assert secure.requests == []

        entry = {"name": "plug", "driver": "shelly", "controls": "charger", "certificate": fingerprint.upper()}
        pinned = HttpLink(load_config(write_config(tmp_path, outputs=[entry | secure.keys()])).outputs[0].device.server)
        assert pinned.document(STATUS[2])["output"] is False
        asked, other = len(secure.requests), secure.show_own_certificate()
        with pytest.raises(DeviceError, match=f"another certificate.*{other}"):
            pinned.call(STATUS[2])
        assert len(secure.requests) == asked


@pytest.mark.parametrize(("busy", "timeout"), [(2, 10), (1000, 1.5)])
def test_a_busy_device_is_asked_again_with_a_new_login_while_there_is_time(busy, timeout):
    with FakeShelly(password=SECRET) as device:
        calls, answer, logins = link(device, SECRET, timeout), device.answer, []
        calls.call(STATUS[2])

        def throttled(request):
            logins.append("Authorization" in request.headers)
            if len(logins) <= busy:
                raise Refusal(429)
            return answer(request)

        device.answer = throttled
        if busy == 2:
            assert (calls.document(STATUS[2])["output"], logins) == (False, [True, False, False, True])
        else:
            with pytest.raises(DeviceError, match=r"too busy|does not answer"):
                calls.call(STATUS[2])
