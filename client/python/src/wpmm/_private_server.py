"""A wpmm-server that belongs to this process and ends with it."""

import atexit
import os
import secrets
import signal
import subprocess
import tempfile
from pathlib import Path

from wpmm import _programs
from wpmm._errors import ServerError

_READY = "listening on "
# The shell becomes the server, and leaves behind a child that stops it when
# standard input closes, so the server goes even if this process is killed.
_TIED_TO_STDIN = 'exec 3<&0; (read -r _ <&3; kill $$) >/dev/null 2>&1 & exec "$@"'


class PrivateServer:
    """Listens on loopback, for a token that no other user can read."""

    def __init__(self) -> None:
        program = _programs.find("wpmm-server")
        if program is None:
            raise ServerError(
                "no server was given, and wpmm-server is not on PATH. Install the wpmm .deb, "
                "or the wheel that scripts/build-wheel makes; "
                "or run scripts/build in a checkout and add its build/bin to PATH; "
                "or pass server='HOST:PORT'"
            )
        self.token = secrets.token_urlsafe()
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
            token_file = Path(folder, "token")
            token_file.write_text(self.token + "\n")
            flags = [
                "--listen",
                "127.0.0.1:0",
                "--store",
                "none",
                "--log-level",
                "warn",
                "--token-file",
                str(token_file),
            ]
            self._process = subprocess.Popen(
                ["/bin/sh", "-c", _TIED_TO_STDIN, "sh", program, *flags],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                # The server would take WPMM_* variables for flags.
                env={
                    name: value
                    for name, value in os.environ.items()
                    if not name.startswith("WPMM_")
                },
                start_new_session=True,  # Ctrl-C is for the solve, not for the server.
            )
            self._owner = os.getpid()
            atexit.register(self._stop)
            ready = next(
                (line for line in self._process.stdout or () if line.startswith(_READY)), None
            )
            if ready is None:
                self._stop()
                log.seek(0)
                raise ServerError(f"{program} did not start: {log.read().strip()}")
        self.address = ready.removeprefix(_READY).strip()

    def is_usable(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def _stop(self) -> None:
        if self._owner == os.getpid() and self._process.stdin and not self._process.stdin.closed:
            # It keeps nothing, so there is nothing to drain. The group is its own.
            if self._process.poll() is None:
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.communicate()
