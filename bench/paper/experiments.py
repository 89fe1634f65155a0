"""The paper's experiments, with its parameters."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench import BIN, DATA, OUTPUT

METHODS = {
    "mean": "Mean",
    "last": "Last",
    "const": "CGAL-const",
    "decr": "CGAL-decr",
    "default": "wpmm default",
}
# By planted rank. On Max-Cut, every penalty is 1.
PENALTIES: dict[int, dict[str, float]] = {
    5: {"mean": 5, "last": 25, "const": 1, "decr": 1},
    10: {"mean": 5, "last": 5, "const": 0.2, "decr": 1},
    20: {"mean": 1, "last": 1, "const": 0.2, "decr": 1},
}
SIZE = 400


def covariance_file(planted: int, seed: int) -> Path:
    """Blocks u u', of which only the entries with |u_i| > 0.9 are kept."""
    path = OUTPUT / "inputs" / f"covariance-{planted}-{seed}.txt"
    random = np.random.default_rng([planted, seed])
    u = random.uniform(-1, 1, SIZE)
    factor = np.zeros((SIZE, planted))
    factor[np.arange(SIZE), np.arange(SIZE) * planted // SIZE] = u * (abs(u) > 0.9)
    samples = random.standard_normal((SIZE, planted)) @ factor.T
    samples += 0.6 * random.standard_normal((SIZE, SIZE))
    path.parent.mkdir(parents=True, exist_ok=True)
    both = np.vstack([factor @ factor.T, samples.T @ samples / SIZE])
    np.savetxt(path, both, header=str(SIZE), comments="")
    return path


@dataclass(frozen=True)
class Experiment:
    rank: int  # Of the oracle.
    planted: int = 0
    graph: str = ""

    @property
    def title(self) -> str:
        return f"{self.graph or f'r = {self.planted}'}, oracle rank {self.rank}"

    def command(self, method: str, repeat: int, iterations: int) -> tuple[str, ...]:
        """The same for two experiments where only the paper's method tells them apart."""
        flags = [f"--method={method}", f"--iterations={iterations}"]
        if method in ("mean", "last"):
            flags.append(f"--rank={self.rank}")
        if self.graph:
            flags.append(f"--graph={DATA / 'gset' / self.graph}.txt")
        else:
            flags.append(f"--covariance={covariance_file(self.planted, repeat)}")
            flags.append(f"--penalty={PENALTIES[self.planted].get(method, 1)}")
        return (str(BIN / "paper_trace"), *flags)


EXPERIMENTS = {
    "covariance": [Experiment(k, r) for k, r in [(5, 5), (10, 10), (20, 20), (15, 10), (30, 20)]],
    "maxcut": [Experiment(k, graph=g) for k, g in [(13, "G1"), (13, "G2"), (14, "G3"), (20, "G1")]],
}


def trace(command: tuple[str, ...]) -> NDArray[np.float64]:
    """Rows of iteration, seconds, objective, distance and recovery error."""
    return np.loadtxt(subprocess.check_output(command, text=True).splitlines(), ndmin=2)


def average(traces: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """A run that has ended stays at its last figures."""
    at = np.unique(np.concatenate([rows[:, 0] for rows in traces]))
    resampled = [[np.interp(at, rows[:, 0], column) for column in rows.T] for rows in traces]
    return np.asarray(np.mean(resampled, axis=0).T)
