"""The ways to run a problem: wait for it, iterate over it, submit it, sweep it."""

from collections.abc import Callable, Iterable
from typing import TypeVar, Unpack

from wpmm import _wire
from wpmm._client import Client, Job, Stream, resolve
from wpmm._options import Options, request_and_settings
from wpmm._result import Result
from wpmm.problems import Problem
from wpmm.v1 import service_pb2

_Value = TypeVar("_Value")


def stream(problem: Problem, **options: Unpack[Options]) -> Stream:
    """Starts a solve, and returns the iterator of its progress."""
    messages = _wire.uploads(*request_and_settings(problem.fields, options))
    client = resolve(options.get("server"))
    return Stream(
        client, client._call("SolveUpload", messages), (problem.row_labels, problem.column_labels)
    )


def solve(problem: Problem, **options: Unpack[Options]) -> Result:
    """Solves and waits. Ctrl-C cancels, and raises `Interrupted` with the best point."""
    return stream(problem, **options).result(
        progress=options.get("progress", False), callback=options.get("callback")
    )


def submit(problem: Problem, **options: Unpack[Options]) -> Job:
    """Queues a job that outlives this process."""
    messages = _wire.uploads(*request_and_settings(problem.fields, options))
    client = resolve(options.get("server"), durable=True)
    job = Job(client._call("SubmitUpload", messages).id, client)
    job._labels = (problem.row_labels, problem.column_labels)
    return job


def jobs(server: str | Client | None = None, *, name_contains: str = "") -> list[Job]:
    """The caller's jobs on a server, newest first."""
    client = resolve(server, durable=True)
    request = service_pb2.ListJobsRequest(page_size=500, name_contains=name_contains)
    found: list[Job] = []
    while True:
        page = client._call("ListJobs", request)
        found += (Job(job.id, client) for job in page.jobs)
        if not page.next_page_token:
            return found
        request.page_token = page.next_page_token


def sweep(
    build: Callable[[_Value], Problem], values: Iterable[_Value], **options: Unpack[Options]
) -> list[Result]:
    """Solves `build(value)` for each value, each from the answer before it.

    Going from large penalties to small ones keeps the ranks low.
    """
    options["server"] = resolve(options.get("server"))
    results = []
    for value in values:
        results.append(solve(build(value), **options))
        # Those statuses come with a direction or a last resort, not a good start.
        if results[-1].status not in ("INFEASIBLE", "UNBOUNDED", "NUMERICAL_ERROR"):
            options["warm_start"] = results[-1]
    return results
