"""One solve's events, with everything that a client has to show."""

import grpc

from wpmm.v1.service_pb2 import Event

SWEEPS = [
    {"phase": "PHASE_SWEEPING", "inner_steps": n, "seconds": n / 100, "objective": 9 - 1 / n}
    for n in range(1, 41)
]
_EVENTS = [
    Event(
        job={"id": "0" * 20, "state": "JOB_STATE_QUEUED", "family": "cone", "shape": [2]},
        activity=[{"phase": "PHASE_QUEUED", "queue_place": 3}],
    ),
    Event(activity=SWEEPS),
    Event(activity=[{"phase": "PHASE_CERTIFYING", "seconds": 6, "objective": 8.975}]),
    Event(
        progress=[
            {"iteration": 1, "objective": 8.98, "seconds": 7},
            {"iteration": 2, "objective": 9, "seconds": 8, "steps": "STEPS_NEWTON"},
        ],
        activity=[{"phase": "PHASE_FACTORISING", "iteration": 1, "seconds": 7.5}],
        result={
            "status": "STATUS_OPTIMAL",
            "objective": 9,
            "iterations": 2,
            "newton_iterations": 1,
            "options": {"tolerance": 1e-4},
            "arrays": {name: {"shape": [2], "values": [1, 2]} for name in ("x", "slack", "dual")},
        },
    ),
]


def _play(uploads, _context):
    list(uploads)
    return (event.SerializeToString() for event in _EVENTS)


HANDLER = grpc.stream_stream_rpc_method_handler(_play)
