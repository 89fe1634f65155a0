"""Runs a solver as a process, and measures it."""

import json
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench import BIN, ROOT

# Short runs are repeated, up to this often or this long, and the median counts.
MOST_REPEATS = 7
REPEAT_SECONDS = 2.0
TIMED_OUT = 124  # The exit code of timeout(1).


@dataclass
class Run:
    solver: str
    seconds: float
    megabytes: float
    objective: float = math.nan
    # False if a limit ended it, so that `seconds` is less than it needed.
    finished: bool = True

    def error(self, optimum: float) -> float:
        return abs(self.objective - optimum) / abs(optimum)


def _once(command: Sequence[str], threads: int, limit: float) -> tuple[Run, str]:
    settings = {name: str(threads) for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")}
    with tempfile.TemporaryDirectory() as folder:
        memory = Path(folder) / "memory"
        start = time.perf_counter()
        process = subprocess.run(
            ["time", "-qf%M", f"-o{memory}", "timeout", str(limit), *command],
            cwd=folder,
            env={**os.environ, **settings, "PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
            check=False,
        )
        seconds = time.perf_counter() - start
        megabytes = int(memory.read_text()) / 1024
    run = Run(Path(command[0]).name, seconds, megabytes, finished=process.returncode != TIMED_OUT)
    if run.finished and not process.stdout:
        raise RuntimeError(f"{' '.join(command)} failed: {process.stderr}")
    return run, process.stdout


def measure(command: Sequence[str], threads: int = 1, limit: float = 0) -> tuple[Run, str]:
    """The median run of the whole process, with what it printed. A limit of 0 is none."""
    runs = [_once(command, threads, limit)]
    while len(runs) < MOST_REPEATS and sum(run.seconds for run, _ in runs) < REPEAT_SECONDS:
        runs.append(_once(command, threads, limit))
    return sorted(runs, key=lambda pair: pair[0].seconds)[(len(runs) - 1) // 2]


def wpmm(
    *arguments: object,
    name: str = "wpmm",
    whole: bool = False,
    threads: int = 1,
    programs: Path = BIN,
) -> Run:
    """`wpmm solve`, timed as a whole process or by the solve's own clock."""
    command = [programs / "wpmm", "solve", *arguments, "--threads", threads]
    run, output = measure([*map(str, command), "--json", "--progress", "none"], threads)
    report = json.loads(output)
    seconds = run.seconds if whole else report["seconds"]
    solved = report["status"] in ("OPTIMAL", "CONVERGED")
    return Run(name, seconds, run.megabytes, report["objective"], solved)
