"""What the command line and Python show of a stream, and that a real one is never silent."""

import itertools
import json
import os
import time

import numpy as np
import pytest
from harness.processes import wpmm as cli
from harness.script import SWEEPS

import wpmm
from wpmm import _inputs, _wire
from wpmm.v1 import solve_pb2
from wpmm.v1.service_pb2 import WatchJobRequest

EDGE = wpmm.problems.maxcut([(0, 1)])


def test_the_table_shows_the_wait_the_sweeps_a_long_step_and_each_kind_of_step(scripted, graph):
    outcome = cli("solve", "maxcut", graph, "--server", scripted)
    _, place, _, *rows = outcome.stderr.partition("queued")[2].strip().splitlines()
    assert place.startswith("place 3 in the queue")
    work = [row[68:].strip() for row in rows]
    assert work == [*["sweeping"] * 5, "certifying", "oracle step", "Newton step"]
    assert [float(row[6:21]) for row in rows[:2]] == pytest.approx([8, 9 - 1 / 3])
    assert max(map(len, rows)) < 80
    assert "2 (1 weak-oracle and 1 Newton steps)" in outcome.stdout


def test_json_has_a_line_for_each_iteration_and_for_activity_only_if_asked(scripted, graph):
    command = ("solve", "maxcut", graph, "--server", scripted, "--json", "--progress", "json")
    plain = cli(*command)
    steps = [json.loads(line)["steps"] for line in plain.stderr.splitlines()]
    assert steps == ["WEAK_ORACLE", "NEWTON"]
    assert json.loads(plain.stdout)["newton_iterations"] == 1
    lines = [json.loads(line) for line in cli(*command, "--activity").stderr.splitlines()]
    assert (lines[0]["phase"], lines[0]["queue_place"], lines[0]["objective"]) == (
        "QUEUED",
        3,
        None,
    )
    assert [line["objective"] for line in lines[1:41]] == [s["objective"] for s in SWEEPS]
    assert [line.get("phase") for line in lines[-4:]] == ["CERTIFYING", None, "FACTORISING", None]


def test_python_keeps_one_callback_for_each_iteration_and_draws_the_sweeps(scripted, capsys):
    seen = []
    result = wpmm.solve(
        EDGE, server=scripted, progress=True, callback=seen.append, on_activity=seen.append
    )
    assert [news for news in seen if isinstance(news, wpmm.Progress)] == result.history
    assert (seen[0].queue_place, seen[-2].phase) == (3, "FACTORISING")
    assert [(len(step), step.steps) for step in result.history] == [
        (9, "WEAK_ORACLE"),
        (9, "NEWTON"),
    ]
    assert result.newton_iterations == 1
    assert "Newton step" in capsys.readouterr().err
    for against, last in {"seconds": 0.4, "iteration": 0.4 / 7}.items():
        curves = {line.get_label(): line for line in result.plot(against).axes[0].lines}
        assert list(curves["sweeps"].get_ydata()) == [s["objective"] for s in SWEEPS]
        assert curves["sweeps"].get_xdata()[-1] == pytest.approx(last)


def large_mesh(random):
    cells = np.arange(10**6).reshape(1000, 1000)
    targets = np.concatenate([np.roll(cells, 1, axis).ravel() for axis in (0, 1)])
    graph = {"vertices": cells.size, "sources": np.tile(cells.ravel(), 2), "targets": targets}
    return {"maxcut": graph | {"weights": random.choice([-1.0, 1.0], targets.size)}}, {}


def large_tensor(random):
    data = np.einsum("ir,jr,kr->ijk", *random.normal(size=(3, 200, 5)))
    return wpmm.problems.tensor(data + random.normal(size=data.shape), nuclear=30).fields, {}


def long_newton_solve(random):
    sources, targets = random.integers(3000, size=(2, 30_000))
    graph = {"vertices": 3000, "sources": sources, "targets": targets}
    return {"maxcut": graph}, {"method": solve_pb2.METHOD_NEWTON}


@pytest.mark.skipif(os.environ.get("WPMM_FULL_SIZE") != "1", reason="a drill: it takes minutes")
@pytest.mark.parametrize("durable", [False, True])
@pytest.mark.parametrize("make", [large_mesh, large_tensor, long_newton_solve])
def test_a_large_solve_is_never_silent(start, make, durable):
    stub = start("--workers", 1).stub
    problem, options = make(np.random.default_rng(0))
    request = {"problem": problem, "options": options | {"time_limit_seconds": 30}}
    upload = iter(_wire.Upload(request, {}, _inputs.Names()))
    if durable:
        events = stub.WatchJob(WatchJobRequest(id=stub.SubmitUpload(upload).id))
    else:
        events = stub.SolveUpload(upload)
    times, phases = [], set()
    for event in events:
        times.append(time.monotonic())
        phases |= {solve_pb2.Phase.Name(activity.phase) for activity in event.activity}
    silence = max(after - before for before, after in itertools.pairwise(times))
    print(f"\n{make.__name__}: {times[-1] - times[0]:.0f} s, silent for {silence:.2f} s at most")
    print(*sorted(phases))
    assert event.HasField("result")
    assert silence < 1
