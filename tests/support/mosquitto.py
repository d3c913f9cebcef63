"""A real Mosquitto broker on a loopback port of its own."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import weakref
from contextlib import contextmanager
from pathlib import Path

import trustme

from tests.support.waiting import wait_until


class Mosquitto:
    """Entering the context starts the broker. Until then, and after `stop`, its port refuses connections.

    With `users` (name to password) it refuses anonymous clients. With `tls` it speaks only TLS, with a
    certificate for 127.0.0.1 and localhost that `ca_file` vouches for. `acl` is the text of its access rules.
    """

    host = "127.0.0.1"

    def __init__(self, tmp_path, users=None, tls=False, acl=None, largest_packet=None):
        self._directory = Path(tempfile.mkdtemp(prefix="mosquitto-", dir=tmp_path))
        self._process = None
        self.port = self._reserve_port()
        self.ca_file = self._directory / "ca.pem" if tls else None
        self.log_file = self._directory / "mosquitto.log"
        settings = [
            f"listener {self.port} {self.host}",
            "set_tcp_nodelay true",
            "persistence false",
            # Started as root, it would become a user that cannot read tmp_path. Others ignore this.
            "user root",
            *(self._password_settings(users) if users else ["allow_anonymous true"]),
            *(self._tls_settings() if tls else []),
            *([f"max_packet_size {largest_packet}"] if largest_packet else []),
        ]
        if acl is not None:
            (self._directory / "acl").write_text(acl)
            settings.append(f"acl_file {self._directory / 'acl'}")
        self._config_file = self._directory / "mosquitto.conf"
        self._config_file.write_text("\n".join(settings) + "\n")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    @property
    def running(self):
        return self._process is not None and self._process.poll() is None

    def start(self):
        if self.running:
            return self
        with self.log_file.open("ab") as log:
            self._process = subprocess.Popen(
                [_find_program("mosquitto"), "-c", self._config_file],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            wait_until(self._is_listening, what=lambda: f"Mosquitto to listen:\n{self.log_file.read_text()}")
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self):
        """End the broker as a power cut would: no wills are sent and retained messages are lost."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def change_password(self, name, password):
        """It starts again for that, so nobody stays logged in."""
        self.stop()
        self._password_settings({name: password})
        self.start()

    @contextmanager
    def frozen(self):
        """Its connections stay open, and what is sent to it queues up."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def _reserve_port(self):
        # While this socket is bound the kernel hands the port to no parallel test, even between
        # restarts. Mosquitto can still take it, as both set SO_REUSEADDR and this one never listens.
        reservation = socket.socket()
        weakref.finalize(self, reservation.close)
        reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reservation.bind((self.host, 0))
        return reservation.getsockname()[1]

    def _is_listening(self):
        if not self.running:
            raise AssertionError(f"Mosquitto exited:\n{self.log_file.read_text()}")
        with socket.socket() as probe:
            return probe.connect_ex((self.host, self.port)) == 0

    def _password_settings(self, users):
        password_file = self._directory / "passwords"
        password_file.touch(mode=0o600)
        for name, password in users.items():
            subprocess.run([_find_program("mosquitto_passwd"), "-b", password_file, name, password], check=True)
        return ["allow_anonymous false", f"password_file {password_file}"]

    def _tls_settings(self):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca_file)
        certificate = authority.issue_cert(self.host, "localhost")
        certificate_file, key_file = self._directory / "server.pem", self._directory / "server.key"
        certificate.cert_chain_pems[0].write_to_path(certificate_file)
        certificate.private_key_pem.write_to_path(key_file)
        return [f"certfile {certificate_file}", f"keyfile {key_file}"]


def _find_program(name):
    # Debian puts the broker in /usr/sbin, which is not on an ordinary user's PATH.
    program = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin"]))
    if program is None:
        raise RuntimeError(f"These tests need {name}: install the mosquitto package")
    return program
