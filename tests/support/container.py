"""The image's entry point as a child process, and a stand-in for the Supervisor's API on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import yaml

from tests.support.agent import Agent
from tests.support.waiting import wait_until

ADD_ON = yaml.safe_load((Path(__file__).parents[2] / "config.yaml").read_text())
TOKEN = "the-token-of-the-add-on"


class Container(Agent):
    """Its folder stands for /etc/homebattery and /tmp, and `state` in there for /var/lib/homebattery."""

    def __init__(self, config, supervisor=None, popen=subprocess.Popen, env=None, python=sys.executable):
        self.state = config.parent / "state"
        self._python = str(python)
        self.fed_file = config.parent / "homebattery-fed"
        self._options = ["--supervisor", supervisor.address] if supervisor else []
        own = {"STATE_DIRECTORY": str(self.state), "TMPDIR": str(config.parent)}
        own |= dict.fromkeys(("SUPERVISOR_TOKEN", "HASSIO_TOKEN"), TOKEN if supervisor else "")
        super().__init__(config, popen=popen, env=own | (env or {}))
        self.state.mkdir(exist_ok=True)
        if supervisor:
            self.set_options()

    def set_options(self, **options):
        (self.state / "options.json").write_text(json.dumps(ADD_ON["options"] | options))

    def launch(self):
        command = [self._python, "-m", "homebattery_agent.container", str(self.config), *self._options]
        with self._log_file.open("wb") as log:
            self.process = self._popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=self._env)
        return self

    def children(self):
        return [
            int(pid) for pid in Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
        ]

    def signal_agent(self, number):
        (agent,) = self.children()
        os.kill(agent, number)

    def wait_for_starts(self, count):
        wait_until(lambda: self.log.count("Protecting ") == count, what=lambda: f"start {count} in:\n{self.log}")

    def kill(self):
        """With all that runs in it, as the kernel ends a container."""
        if self.running:
            self.process.send_signal(signal.SIGSTOP)
            for child in self.children():
                with suppress(ProcessLookupError):
                    os.killpg(child, signal.SIGKILL)
        super().kill()


class Supervisor(ThreadingHTTPServer):
    """It grants what config.yaml asks for. `broker` is the MQTT service's data, and `failing` makes each call fail."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Request)
        self.address = f"127.0.0.1:{self.server_port}"
        self.broker = None
        self.failing = False
        self.calls, self.discoveries, self.options = [], [], []
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def provide(self, broker, username, password):
        self.broker = {"host": broker.host, "port": broker.port, "username": username, "password": password}
        self.broker |= {"ssl": False, "protocol": "3.1.1", "addon": "core_mosquitto"}

    def wait_for_discovery(self, condition=bool):
        return wait_until(lambda: next(filter(condition, self.discoveries[-1:]), None), what="a discovery")

    def answer(self, call, body):
        self.calls.append(call)
        match call:
            case _ if self.failing:
                return 500, f"It has failed, with {body} and {self.broker}"
            case "GET /services/mqtt" if any(service.startswith("mqtt:") for service in ADD_ON["services"]):
                return (200, self.broker) if self.broker else (400, "Service not enabled")
            case "POST /discovery" if set(body) == {"service", "config"} and body["service"] in ADD_ON["discovery"]:
                self.discoveries.append(body["config"])
                return 200, {"uuid": "0" * 32}
            case "POST /addons/self/options":
                self.options.append(body)
                return 200, {}
        return 403, "No access"


class _Request(BaseHTTPRequestHandler):
    def _answer(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        status, data = 401, "Unauthorized"
        if self.headers["Authorization"] == f"Bearer {TOKEN}":
            status, data = self.server.answer(f"{self.command} {self.path}", body)
        answer = {"result": "ok", "data": data} if status == 200 else {"result": "error", "message": data}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_GET = do_POST = _answer  # noqa: N815

    def log_message(self, *_):
        pass
