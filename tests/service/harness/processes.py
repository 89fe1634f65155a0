"""wpmm-server, PostgreSQL and HAProxy as child processes on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

import grpc

from wpmm.v1.stub import SolverServiceStub

ROOT = Path(__file__).parents[3]
BIN = Path(os.environ.get("WPMM_BIN_DIR", ROOT / "build/bin"))
# No setting of the person who runs the tests may reach their servers.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("WPMM_")}
CHANNEL_OPTIONS = [
    ("grpc.enable_http_proxy", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 100),
    ("grpc.use_local_subchannel_pool", 1),
]


def eventually(condition, seconds=60):
    """The first true value of `condition()`. Only a hang outlasts `seconds`."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def stub_for(address):
    return SolverServiceStub(grpc.insecure_channel(address, CHANNEL_OPTIONS))


def is_serving(channel):
    """Asks gRPC's standard health service, whose SERVING is field 1 = 1."""
    return channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=30) == b"\x08\x01"


def wpmm(*arguments):
    command = [BIN / "wpmm", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, timeout=120)


class Server:
    """A server that keeps its ports and its store across restarts."""

    def __init__(self, folder, *flags, env=None, wrapper=()):
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        self.flags = [*map(str, flags)]
        self.env = ENVIRONMENT | (env or {})
        self.wrapper = wrapper
        self.address = self.http = "127.0.0.1:0"
        self.start()

    def start(self):
        command = [*self.wrapper, BIN / "wpmm-server", "--data-dir", self.folder / "data"]
        command += ["--listen", self.address, "--http", self.http, *self.flags]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=log, text=True, env=self.env
            )
        said = {}
        while "listening" not in said:
            line = self.process.stdout.readline()
            assert line, (self.folder / "log").read_text()
            what, _, said[what] = line.split()
        self.process.stdout.close()
        self.address, self.url, self.health = said["listening"], said["page"], said.get("health")
        self.http = self.url.partition("//")[2]
        self.stub = stub_for(self.address)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        return self.process.wait(60)

    def kill(self):
        self.stop(signal.SIGKILL)

    def wpmm(self, *arguments):
        return wpmm(*arguments, "--server", self.address)

    def log(self):
        return [json.loads(line) for line in (self.folder / "log").read_text().splitlines()]

    def get(self, path, headers=None, tls=None):
        """The HTTP status and body."""
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
        )
        try:
            reply = opener.open(urllib.request.Request(self.url + path, None, headers or {}))
        except urllib.error.HTTPError as refusal:
            reply = refusal
        with reply:
            return reply.status, reply.read()

    def memory(self, kind="VmRSS"):
        """In bytes. VmHWM is the peak."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(status.partition(kind + ":")[2].split()[0])


class Postgres:
    """A throwaway cluster. PostgreSQL refuses to run as root."""

    def __init__(self):
        self._folder = Path(tempfile.mkdtemp())
        self._as_user = []
        if os.geteuid() == 0:
            shutil.chown(self._folder, "postgres")
            # Not Popen's `user`: that forks, which gRPC's threads do not survive.
            self._as_user = ["setpriv", "--reuid=postgres", "--regid=postgres", "--init-groups"]
        port = free_port()
        self._options = f"-h 127.0.0.1 -p {port} -k {self._folder}"
        self.url = f"postgresql://wpmm@127.0.0.1:{port}/postgres"
        self._run("initdb", "--no-sync", "--auth=trust", "--username=wpmm")
        self._control("start")

    def _run(self, program, *arguments):
        path = max(Path("/usr/lib/postgresql").glob(f"*/bin/{program}"), default=program)
        command = [*self._as_user, path, "-D", self._folder / "data", *arguments]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=self._folder)

    def _control(self, verb):
        log = self._folder / "log"
        self._run("pg_ctl", verb, "-w", "-m", "immediate", "-l", log, "-o", self._options)

    def crash_and_restart(self):
        self._control("restart")

    def close(self):
        self._control("stop")
        shutil.rmtree(self._folder)


class HaProxy:
    """Spreads connections over the replicas whose /healthz answers."""

    def __init__(self, folder, replicas):
        self.address = f"127.0.0.1:{free_port()}"
        lines = ["global", "maxconn 500", "listen wpmm", f"bind {self.address}", "mode tcp"]
        lines += ["timeout connect 1s", "timeout client 1h", "timeout server 1h"]
        lines += ["option redispatch", "option httpchk GET /healthz"]
        lines += ["default-server check inter 200ms fall 3 rise 1 on-marked-down shutdown-sessions"]
        lines += [
            f"server r{i} {replica.address} port {replica.http.partition(':')[2]}"
            for i, replica in enumerate(replicas)
        ]
        config = folder / "haproxy.cfg"
        config.write_text("\n".join(lines) + "\n")
        program = shutil.which("haproxy") or "/usr/sbin/haproxy"
        self._process = subprocess.Popen([program, "-db", "-q", "-f", config])

    def close(self):
        self._process.kill()
        self._process.wait()
