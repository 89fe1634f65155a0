"""The connection to a server, the stream of one solve, and durable jobs."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import grpc
from tqdm.auto import tqdm

from wpmm import _errors, _wire
from wpmm._inputs import Labels
from wpmm._private_server import PrivateServer
from wpmm._result import Interrupted, Progress, Result, progress_from, result_from
from wpmm.v1 import job_pb2, service_pb2
from wpmm.v1.stub import SolverServiceStub

_File = str | os.PathLike[str]
# How long a watcher keeps trying a server that it has lost.
_RECONNECT_SECONDS = 300
_SWITCHED_OFF = ("", "0", "false", "no", "off")


def _first_token(path: _File) -> str:
    for line in Path(path).read_text(encoding="utf-8-sig").splitlines():
        if line.split() and not line.lstrip().startswith("#"):
            return line.split()[-1]
    raise _errors.InputError(f"{path} holds no token")


class Client:
    """A connection to `address` ("HOST:PORT"), for use as `server=`.

    Any of the `tls_` files, which are PEM, implies `tls`. The defaults are those of
    the command line: $WPMM_TOKEN_FILE, $WPMM_TLS, $WPMM_TLS_CA, $WPMM_TLS_CLIENT_CERT
    and $WPMM_TLS_CLIENT_KEY. `tls=False` ignores the last four.
    """

    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        token_file: _File | None = None,
        tls: bool | None = None,
        tls_ca: _File | None = None,
        tls_cert: _File | None = None,
        tls_key: _File | None = None,
    ) -> None:
        self.address = address
        token_file = token_file or os.environ.get("WPMM_TOKEN_FILE")
        if token is None and token_file:
            token = _first_token(token_file)
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        # With a pool of its own, a new client does not wait out an older one's backoff.
        options = [("grpc.max_reconnect_backoff_ms", 1000), ("grpc.use_local_subchannel_pool", 1)]
        if address.startswith(("127.", "localhost:", "[::1]:")):
            options.append(("grpc.enable_http_proxy", 0))
        if tls is not False:
            tls = tls or os.environ.get("WPMM_TLS", "").lower() not in _SWITCHED_OFF
            tls_ca = tls_ca or os.environ.get("WPMM_TLS_CA")
            tls_cert = tls_cert or os.environ.get("WPMM_TLS_CLIENT_CERT")
            tls_key = tls_key or os.environ.get("WPMM_TLS_CLIENT_KEY")
        authorities, key, certificate = (
            Path(file).read_bytes() if file else None for file in (tls_ca, tls_key, tls_cert)
        )
        if tls or authorities or key or certificate:
            credentials = grpc.ssl_channel_credentials(authorities, key, certificate)
            self._channel = grpc.secure_channel(address, credentials, options)
        else:
            self._channel = grpc.insecure_channel(address, options)
        self._stub = SolverServiceStub(self._channel)

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, method: str, request: Any) -> Any:
        try:
            return getattr(self._stub, method)(request, metadata=self._metadata)
        except grpc.RpcError as error:
            raise _errors.from_rpc(error, self.address) from None


_private: tuple[PrivateServer, Client] | None = None
_private_lock = threading.Lock()


def resolve(server: str | Client | None, *, durable: bool = False) -> Client:
    """The client for a `server=` argument."""
    global _private
    server = server or os.environ.get("WPMM_SERVER")
    if server:
        return server if isinstance(server, Client) else Client(server)
    if durable:
        raise _errors.InputError(
            "jobs need a server that stays up: pass server='HOST:PORT' or set WPMM_SERVER"
        )
    with _private_lock:
        if _private is None or not _private[0].is_usable():
            started = PrivateServer()
            _private = started, Client(started.address, token=started.token, tls=False)
        return _private[1]


def _pump(call: Any, events: queue.SimpleQueue[Any]) -> None:
    """Reads a call on a thread of its own, where Ctrl-C cannot break into gRPC."""
    try:
        for event in call:
            events.put(event)
        events.put(None)
    except grpc.RpcError as error:
        events.put(error)


class Stream:
    """A solve as an iterator of its `Progress`, after which `result()` is ready.

    Use it in a `with` block: leaving early hangs up, which ends a solve but not a job.
    """

    def __init__(
        self, client: Client, call: Any, labels: tuple[Labels, Labels], job_id: str | None = None
    ) -> None:
        self._client = client
        self._labels = labels
        self._id = job_id
        self._durable = job_id is not None
        self._history: list[Progress] = []
        self._unread: deque[Progress] = deque()
        self._arrays = _wire.ArrayCollector()
        self._result: Result | None = None
        self._error: _errors.Error | None = None
        self._cancelled = False
        self._answered = False
        self._lost_at: float | None = None
        self._follow(call)

    def _follow(self, call: Any) -> None:
        self._call = call
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_pump, args=(call, self._events), daemon=True).start()

    def _resume(self, error: Any) -> None:
        self._lost_at = self._lost_at or time.monotonic()
        patient = (
            self._durable
            and self._answered
            and time.monotonic() < self._lost_at + _RECONNECT_SECONDS
        )
        if not patient or error.code() != grpc.StatusCode.UNAVAILABLE:
            self._error = _errors.from_rpc(error, self._client.address)
            return
        time.sleep(0.2)
        after = self._history[-1].iteration if self._history else 0
        self._follow(
            self._client._call(
                "WatchJob", service_pb2.WatchJobRequest(id=self._id, after_iteration=after)
            )
        )

    def _receive(self) -> None:
        if self._error is not None:
            raise self._error
        event = self._events.get()
        if event is None:
            self._error = _errors.ServerError("the server ended the stream without a result")
        elif isinstance(event, grpc.RpcError):
            self._resume(event)
        else:
            self._answered, self._lost_at = True, None
            if self._id is None and event.job.id:
                self._id = event.job.id
                if self._cancelled:
                    self.cancel()
            steps = [progress_from(step) for step in event.progress]
            self._history += steps
            self._unread += steps
            for chunk in event.chunks:
                self._arrays.add(chunk)
            if event.HasField("result"):
                self._result = result_from(
                    event.result, self._arrays.finish(event.result), self._history, self._labels
                )

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Progress:
        while not self._unread and self._result is None:
            self._receive()
        if not self._unread:
            raise StopIteration
        return self._unread.popleft()

    def cancel(self) -> None:
        """Asks the solver to stop; `result()` then gives the best point so far."""
        self._cancelled = True
        if self._id is not None and self._result is None:
            self._client._call("CancelJob", service_pb2.CancelJobRequest(id=self._id))

    def result(
        self, *, progress: bool = False, callback: Callable[[Progress], object] | None = None
    ) -> Result:
        """Waits for the end. Ctrl-C stops a solve, but only stops watching a job."""
        try:
            with tqdm(disable=not progress, unit=" iterations") as bar:
                for step in self:
                    if progress:
                        gap = "" if step.gap is None else f", gap {step.gap:.1e}"
                        bar.set_postfix_str(
                            f"objective {step.objective:.8g}{gap}, rank {step.rank}", refresh=False
                        )
                        bar.update(step.iteration - bar.n)
                    if callback is not None and callback(step) and not self._cancelled:
                        self.cancel()
        except KeyboardInterrupt:
            if self._durable:
                raise
            if self._id is not None:
                self.cancel()
                deque(self, maxlen=0)
            raise Interrupted(self._result) from None
        finally:
            self.close()
        assert self._result is not None
        return self._result

    def close(self) -> None:
        self._call.cancel()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()


class Job:
    """A durable job. Its `id` and the server find it again from any process."""

    def __init__(self, id: str, server: str | Client | None = None) -> None:
        self.id = id
        self._client = resolve(server, durable=True)
        # The server does not keep them, so only the submitter's handle has any.
        self._labels: tuple[Labels, Labels] = (None, None)

    def __repr__(self) -> str:
        return f"Job({self.id!r}, {self._client.address!r})"

    def info(self) -> job_pb2.Job:
        """The server's record: name, family, times, latest iteration and so on."""
        record: job_pb2.Job = self._client._call("GetJob", service_pb2.GetJobRequest(id=self.id))
        return record

    def state(self) -> str:
        """One of "QUEUED", "RUNNING", "FINISHED", "CANCELLED" and "FAILED"."""
        return str(job_pb2.JobState.Name(self.info().state)).removeprefix("JOB_STATE_")

    def watch(self) -> Stream:
        """Streams the job from its first iteration, across lost connections."""
        call = self._client._call("WatchJob", service_pb2.WatchJobRequest(id=self.id))
        return Stream(self._client, call, self._labels, self.id)

    def result(
        self, *, progress: bool = False, callback: Callable[[Progress], object] | None = None
    ) -> Result:
        """Waits for the job to end."""
        return self.watch().result(progress=progress, callback=callback)

    def cancel(self) -> None:
        self._client._call("CancelJob", service_pb2.CancelJobRequest(id=self.id))

    def delete(self) -> None:
        self._client._call("DeleteJob", service_pb2.DeleteJobRequest(id=self.id))
