"""Streams and retries through real balancers."""

import functools
import json
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import workloads
from harness.neighbours import HaProxy, Nginx
from harness.processes import BIN, ENVIRONMENT, eventually, stub_for

import wpmm
from wpmm.v1 import service_pb2, solve_pb2

HTTP2_PROXIES = {"haproxy": functools.partial(HaProxy, http2=True), "nginx": Nginx}
TRIANGLE = wpmm.problems.maxcut([(0, 1), (1, 2), (2, 0)])


def test_a_queued_job_outlasts_a_proxys_timeout_on_one_call(start, keep, tmp_path, full):
    """At full size the timeouts are the stock ones, and the wait is three minutes."""
    timeout, wait = ({}, 180) if full else ({"idle_seconds": 2}, 3)
    server = start("--workers", 1)
    blocker = workloads.submit(server.stub, workloads.endless())
    workloads.see_iteration(server.stub, blocker)
    request = workloads.cycle()
    watch = service_pb2.WatchJobRequest(id=workloads.submit(server.stub, request))
    kinds = [HaProxy, *HTTP2_PROXIES.values()]
    stubs = [stub_for(keep(kind(tmp_path, [server], **timeout)).address) for kind in kinds]
    calls = [call for stub in stubs for call in (stub.Solve(request), stub.WatchJob(watch))]
    with ThreadPoolExecutor(len(calls)) as pool:
        streams = pool.map(list, calls)
        time.sleep(wait)
        workloads.cancel(server.stub, blocker)
    places = []
    for events in streams:
        workloads.assert_right(request, events[-1].result)
        queued = [a for e in events for a in e.activity if a.phase == solve_pb2.PHASE_QUEUED]
        assert len(queued) >= wait
        places.append(max(activity.queue_place for activity in queued))
    assert places[1::2] == [1, 1, 1]
    assert min(places[::2]) > 1


@pytest.mark.parametrize("kind", HTTP2_PROXIES)
def test_clients_resume_when_the_server_dies_behind_a_balancer(start, keep, tmp_path, kind):
    server = start("--checkpoint-seconds", 0.05)
    address = keep(HTTP2_PROXIES[kind](tmp_path, [server])).address
    job_id = workloads.submit(server.stub, workloads.endless())
    command = [BIN / "wpmm", "watch", job_id, "--server", address, "--json", "--progress", "json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=ENVIRONMENT, **pipes) as cli, ThreadPoolExecutor() as pool:
        try:
            stream = wpmm.Job(job_id, address).watch()
            next(stream)
            cli.stderr.readline()
            waiting = pool.submit(stream.result)
            # This call is under way when the server dies, and then finds none for a while.
            server.process.send_signal(signal.SIGSTOP)
            submitting = pool.submit(wpmm.submit, TRIANGLE, server=address, name="once")
            time.sleep(0.2)
            server.kill()
            server.start()
            assert submitting.result(60).result().cut == 2
            workloads.cancel(server.stub, job_id)
            report = json.loads(cli.communicate(timeout=60)[0])
            result = waiting.result(60)
        finally:
            cli.kill()
    assert (result.status, result.iterations) == (report["status"], report["iterations"])
    assert result.status == "CANCELLED"
    numbers = [step.iteration for step in result.history]
    assert numbers == list(range(1, len(numbers) + 1))
    assert len(wpmm.jobs(address, name_contains="once")) == 1


def test_a_frozen_server_behind_a_proxy_that_answers_pings_is_noticed(start, keep, tmp_path):
    server = start()
    client = wpmm.Client(keep(Nginx(tmp_path, [server])).address, timeout_seconds=1.5)
    job = wpmm.Job(workloads.submit(server.stub, workloads.endless()), client)
    seen = []
    stream = job.watch(on_activity=seen.append)
    eventually(lambda: next(stream) and seen)
    server.process.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor() as pool:
        for call in [pool.submit(stream.result), pool.submit(job.state)]:
            with pytest.raises(wpmm.ServerError, match="does not answer"):
                call.result(30)
