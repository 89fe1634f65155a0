"""Which failed calls are tried again, and for how long.

The C++ client's retry.cc has the same rules; change both.
"""

import re
import time
from typing import Any, NamedTuple

from grpc import StatusCode

_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 1.0
# gRPC tells these cases apart by their words alone.
_RESET = re.compile("rst_stream|stream removed", re.IGNORECASE)
_SILENT = re.compile("timed out|timeout|keepalive|status: 504", re.IGNORECASE)
_UNCONNECTED = re.compile("failed to connect|resol|backends failing|address list", re.IGNORECASE)


class Failure(NamedTuple):
    code: StatusCode
    message: str

    def _says(self, signs: re.Pattern[str]) -> bool:
        # The server's own word that its database is away proves that it is there.
        lost = self.code == StatusCode.UNAVAILABLE and not self.message.startswith("the job store")
        return lost and signs.search(self.message) is not None

    @property
    def silent(self) -> bool:
        return self._says(_SILENT)

    @property
    def reached_a_server(self) -> bool:
        return not self.silent and not self._says(_UNCONNECTED)


SILENCE = Failure(StatusCode.UNAVAILABLE, "timed out: the server does not answer")


def failure_of(error: Any) -> Failure:
    """UNAVAILABLE for every way in which a server or a proxy can lose a call."""
    code, message = error.code(), error.details() or ""
    if code == StatusCode.DEADLINE_EXCEEDED:
        return SILENCE
    # A proxy that loses its server resets the stream, under any of several codes.
    reset = code in (StatusCode.INTERNAL, StatusCode.UNKNOWN) and _RESET.search(message)
    if reset or code == StatusCode.CANCELLED:
        return Failure(StatusCode.UNAVAILABLE, f"the call was cut off: {message}")
    return Failure(code, message)


class Patience:
    """The tries of one call, since the server was last heard."""

    def __init__(self, reconnect_seconds: float, timeout_seconds: float) -> None:
        self._reconnect_seconds = reconnect_seconds
        self._timeout_seconds = timeout_seconds
        self._give_up_at: float | None = None
        self._pause = _FIRST_PAUSE

    def heard(self) -> None:
        self._give_up_at = None

    def wait_after(self, failure: Failure) -> bool:
        """Pauses before the next try, or returns False if the failure is final."""
        if failure.code != StatusCode.UNAVAILABLE:
            return False
        now = time.monotonic()
        if self._give_up_at is None:
            self._give_up_at, self._pause = now + self._reconnect_seconds, _FIRST_PAUSE
        # A server that refuses is on its way back, but a silent one may be frozen for good.
        # This leaves time for one more slow try, which another replica may take.
        if failure.silent:
            self._give_up_at = min(self._give_up_at, now + self._timeout_seconds / 2)
        if now >= self._give_up_at:
            return False
        time.sleep(self._pause)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        return True
