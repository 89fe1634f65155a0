"""The command line's job commands against a real server."""

import json
import signal
import subprocess

import numpy as np
import pytest
from harness import workloads
from harness.processes import BIN, ENVIRONMENT, ROOT, eventually


def test_a_job_from_submission_to_deletion(start, graph, tmp_path):
    server = start()
    submitted = server.wpmm("submit", "maxcut", graph, "--name", "a\x1b[2Jb", "--priority", "-3")
    job_id = submitted.stdout.strip()
    assert submitted.stdout == job_id + "\n"
    assert f"{server.url}/jobs/{job_id}" in submitted.stderr

    ended = server.wpmm("result", job_id, "--wait", "--json", "--output", tmp_path / "x.npz")
    result = json.loads(ended.stdout)
    assert (ended.returncode, result["cut"]) == (0, 4)
    assert np.load(tmp_path / "x.npz")["side"].shape == (5,)
    watched = server.wpmm("watch", job_id, "--progress", "json")
    iterations = [json.loads(line)["iteration"] for line in watched.stderr.splitlines()]
    assert iterations == list(range(1, result["iterations"] + 1))

    assert "\x1b" not in server.wpmm("jobs").stdout
    [listed] = json.loads(server.wpmm("jobs", "--json", "--state", "finished").stdout)
    assert (listed["id"], listed["priority"], listed["status"]) == (job_id, -3, "OPTIMAL")
    assert json.loads(server.wpmm("jobs", "--json", "--state", "queued,running").stdout) == []

    warm = server.wpmm("submit", "maxcut", graph, "--warm-start-job", job_id).stdout.strip()
    assert server.wpmm("delete", job_id).returncode == 0
    assert server.wpmm("result", warm, "--wait").returncode == 0
    for command in ("result", "watch", "cancel", "delete"):
        assert "no job" in server.wpmm(command, job_id).stderr


def test_a_key_makes_one_job(start, graph):
    server = start()
    ids = {server.wpmm("submit", "maxcut", graph, "--idempotency-key", "k").stdout for _ in "12"}
    assert len(ids) == 1
    other = server.wpmm("submit", "maxcut", graph, "--idempotency-key", "k", "--seed", "1")
    assert other.returncode == 2
    assert "different request" in other.stderr


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_watching_and_the_job_both_resume_after_a_restart(start, how):
    server = start("--checkpoint-seconds", 0.05)
    job_id = workloads.submit(server.stub, workloads.endless())
    command = [BIN / "wpmm", "watch", job_id, "--server", server.address, "--progress", "json"]
    with subprocess.Popen(
        [*command, "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=ENVIRONMENT,
    ) as watcher:
        try:
            seen = [json.loads(watcher.stderr.readline())]
            while seen[-1]["seconds"] < 0.5:
                seen.append(json.loads(watcher.stderr.readline()))
            assert server.wpmm("result", job_id).returncode == 1
            first = workloads.get(server.stub, job_id)
            server.stop(how)
            server.start()
            # The history that the first attempt wrote is kept: it did not start again.
            _, news = server.get(f"/api/jobs/{job_id}")
            assert json.loads(news)["history"]["seconds"][0] == pytest.approx(seen[0]["seconds"])
            workloads.see_iteration(server.stub, job_id, 2 * first.progress.iteration)
            assert server.wpmm("cancel", job_id).returncode == 0
            seen += map(json.loads, watcher.stderr)
            result = json.load(watcher.stdout)
        finally:
            watcher.kill()
    assert result["status"] == "CANCELLED"
    assert [row["iteration"] for row in seen] == list(range(1, len(seen) + 1))
    assert workloads.get(server.stub, job_id).attempts == 2


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_every_family_resumes_from_its_checkpoint(start, monkeypatch, method):
    monkeypatch.chdir(ROOT)
    problems = workloads.example_problems()
    assert len(problems) >= 9
    server = start("--workers", len(problems), "--checkpoint-seconds", 0.01)
    endless = ("--tolerance", "1e-300", "--max-iterations", workloads.LAST_ITERATION)
    endless += ("--method", method)
    ids = [server.wpmm("submit", *problem, *endless).stdout.strip() for problem in problems]
    for job_id in ids:
        workloads.see_iteration(server.stub, job_id)
    server.stop()
    server.start()

    def has_gone_on(job_id, beyond):
        job = workloads.get(server.stub, job_id)
        assert not job.error
        return job.HasField("result") or (job.attempts == 2 and job.progress.iteration > beyond)

    for job in workloads.all_jobs(server.stub):
        eventually(lambda job=job: has_gone_on(job.id, job.progress.iteration))
    # Newton steps end a solve when they get no closer, and "paper" takes none. Of the other
    # jobs, a few may meet even this tolerance, exactly.
    others = [job for job in workloads.all_jobs(server.stub) if job.result.newton_iterations == 0]
    assert sum(job.attempts == 2 for job in others) > len(others) / 2
