"""Stores that the servers of earlier releases were killed on."""

import json
import os
import struct
from pathlib import Path

import pytest
from harness import workloads
from harness.processes import ROOT, eventually

import wpmm
from wpmm.v1 import job_pb2, solve_pb2

RELEASE = os.environ.get("WPMM_RELEASE_BIN_DIR")


@pytest.mark.parametrize("schema", [1, 2])
def test_ended_running_and_queued_jobs_all_finish(start, store, schema):
    workloads.unpack_killed_store(store.folder, schema)
    store.adopt()
    ended = "kind = 'point' AND job_id = (SELECT id FROM jobs WHERE name = 'ended')"
    stored = solve_pb2.Result.FromString(store.blob("data", "parts", ended))
    server = start(*store.flags, data=store.folder)
    ids = {}
    for name, request in workloads.KILLED_JOBS.items():
        # Its key finds the job that the old server accepted.
        ids[name] = workloads.submit(server.stub, request, idempotency_key=name)
        workloads.assert_right(request, workloads.result_of(server.stub, ids[name]))
        result = wpmm.Job(ids[name], server.address).result()
        assert [step.iteration for step in result.history] == [*range(1, result.iterations + 1)]
        assert result.row_labels == ([*"abcde"] if (schema, name) == (2, "ended") else None)
    jobs = {job.name: job for job in workloads.all_jobs(server.stub)}
    assert [jobs[name].attempts for name in ids] == [1, 2, 1]
    if schema == 2:
        solution = store.folder / "theta.sol"
        said = server.wpmm("result", jobs["sdp"].id, "--json", "--output", solution).stdout
        assert json.loads(said)["objective"] == pytest.approx(5**0.5, rel=2e-4)
        assert solution.stat().st_size > 0

    # The old result is as it was, and has gained a checksum.
    eventually(lambda: store.blob("data", "parts", ended).startswith(b"\xfd\x7f"))
    assert workloads.result_of(server.stub, ids["ended"]) == stored
    server.stop()
    store.flip("data", "parts", ended, lambda data: data.index(struct.pack("<d", -1)) + 7)
    server.start()
    said = workloads.refusal(lambda: workloads.result_of(server.stub, ids["ended"]))
    assert said.startswith("DATA_LOSS")


def test_pages_go_by_the_bytes_of_ids_in_any_language(start, store):
    workloads.unpack_killed_store(store.folder, 2)
    store.adopt()
    ids = [f"6{middle}".ljust(20, "0") for middle in ("a9", "aa", "ab", "b0")]
    columns = "owner, fingerprint, name, family, priority, memory_bytes, state, request_bytes"
    for job_id in ids:
        store.run(
            f"INSERT INTO jobs (id, description, {columns}) SELECT ?, ?, {columns} FROM jobs "
            "WHERE name = 'ended' LIMIT 1",
            job_id,
            job_pb2.Job(id=job_id).SerializeToString(),
        )
    stub = start(*store.flags, data=store.folder).stub
    listed = [job.id for job in workloads.all_jobs(stub, page_size=1)]
    assert listed[:4] == ids[::-1]
    assert len(listed) == 8


@pytest.mark.skipif(not RELEASE, reason="a drill: bench/service/run upgrade builds the release")
def test_every_family_goes_on_from_the_releases_store(start, monkeypatch, store):
    monkeypatch.chdir(ROOT)
    flags = store.flags
    problems = workloads.example_problems()
    old = start(
        *flags, "--workers", len(problems), "--checkpoint-seconds", 0.05, programs=Path(RELEASE)
    )

    def submit(*arguments):
        return old.wpmm("submit", *arguments).stdout.strip()

    # The release refuses the examples of later features.
    ended = {job_id: problem for problem in problems if (job_id := submit(*problem))}
    assert len(ended) >= 9
    answers = [workloads.result_of(old.stub, job_id) for job_id in ended]
    endless = ("--tolerance", "1e-300", "--max-iterations", workloads.LAST_ITERATION)
    running = [submit(*problem, *endless) for problem in ended.values()]
    for job_id, answer in zip(running, answers, strict=True):
        eventually(
            lambda i=job_id, n=answer.iterations: (
                (job := workloads.get(old.stub, i)).HasField("result")
                or (job.progress.seconds > 1 and job.progress.iteration > 2 * n)
            )
        )
    blockers = [workloads.submit(old.stub, workloads.endless()) for _ in problems]
    queued = [submit(*problem) for problem in ended.values()]
    assert workloads.get(old.stub, queued[0]).state == job_pb2.JOB_STATE_QUEUED
    before = {job.id: job for job in workloads.all_jobs(old.stub)}
    # Some reach the end of double precision at once.
    stopped = {i: workloads.result_of(old.stub, i) for i in running if before[i].HasField("result")}
    old.kill()

    new = start(*flags, "--workers", len(problems), data=old.data)
    for job_id in blockers:
        workloads.cancel(new.stub, job_id)
    # An iteration may now do the work of hundreds, so it is their time that shows new ones.
    for job_id in running:
        eventually(
            lambda i=job_id: (
                (job := workloads.get(new.stub, i)).HasField("end_time")
                or job.progress.seconds > before[i].progress.seconds + 1
            )
        )
        reached = workloads.get(new.stub, job_id).progress.iteration
        assert reached > before[job_id].progress.iteration / 2
        workloads.cancel(new.stub, job_id)
    for answer, *ids in zip(answers, ended, running, queued, strict=True):
        kept, resumed, fresh = (workloads.result_of(new.stub, job_id) for job_id in ids)
        assert kept == answer
        assert fresh.status in (solve_pb2.STATUS_OPTIMAL, solve_pb2.STATUS_CONVERGED)
        assert resumed == stopped.get(ids[1], resumed)
        for result in (fresh,) if ids[1] in stopped else (resumed, fresh):
            assert result.objective == pytest.approx(answer.objective, rel=1e-3)

    # The release's command line also works with this server.
    new.programs = Path(RELEASE)
    assert json.loads(new.wpmm("watch", queued[0], "--json").stdout)["status"] == "OPTIMAL"
