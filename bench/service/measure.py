"""The timed measurements of bench/service/run, each against a server of its own."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness.processes import BIN, Server

import wpmm

ROWS, COLUMNS = 1_562_500, 200  # 2.5 GB of doubles.


def latency(server: Server) -> None:
    subprocess.run([BIN / "service_latency", server.address], check=True)


def large(server: Server) -> None:
    """Least squares over the simplex with a planted answer, through a crash."""
    chance = np.random.default_rng(0)
    matrix = chance.random((ROWS, COLUMNS))
    matrix -= 0.5
    planted = chance.dirichlet(np.ones(COLUMNS))
    target = matrix @ planted + 1e-3 * chance.standard_normal(ROWS)
    problem = wpmm.problems.least_squares(matrix, target, [wpmm.parts.simplex()])

    began = time.monotonic()
    job = wpmm.submit(problem, server=server.address)
    seconds = time.monotonic() - began
    peak = server.memory("VmHWM")
    print(f"{matrix.nbytes / 1e9:.2f} GB uploaded, checked and on disk in {seconds:.1f} s")
    server.kill()
    server.start()
    began = time.monotonic()
    result = wpmm.Job(job.id, wpmm.Client(server.address)).result()
    print(
        f"after SIGKILL and a restart: {result.status} in {time.monotonic() - began:.1f} s,",
        f"{result.seconds:.1f} s of it solving;",
        f"largest error in x {np.abs(result.x - planted).max():.1e}",
    )
    print(f"server's peak memory: {peak / 1e9:.1f} GB receiving,", end=" ")
    print(f"{server.memory('VmHWM') / 1e9:.1f} GB solving")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder))
        try:
            {"latency": latency, "large": large}[sys.argv[1]](server)
        finally:
            server.stop()


if __name__ == "__main__":
    main()
