"""The interior-point peers, at the loosest of their tolerances that gives four digits."""

import math
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench.compare import peers
from bench.compare.runs import Run, measure

TOLERANCES = (1e-4, 1e-6, 1e-8)
# wpmm's tolerance, and as much again for references of few digits.
ALLOWED_ERROR = 2e-4


def _loosest(name: str, attempt: Callable[[float], Run], optimum: float, limit: float) -> Run:
    """Only the attempt that succeeds is timed. A peer with none is charged the limit."""
    for tolerance in TOLERANCES:
        run = attempt(tolerance)
        run.solver = name
        if not run.finished or run.error(optimum) <= ALLOWED_ERROR:
            return run
    return Run(name, limit, run.megabytes, run.objective, finished=False)


def _settings(name: str, tolerance: float) -> str:
    if name == "CSDP":
        return "".join(f"{key}={tolerance}\n" for key in ("axtol", "atytol", "objtol"))
    # SDPA's defaults, but for its two tolerances, and with no limit on the objective.
    values = (100, tolerance, 100, 2, -1e20, 1e20, 0.1, 0.2, 0.9, tolerance)
    return "".join(f"{value}\n" for value in (*values, *["NOPRINT"] * 3, "%+10.16e"))


def sdp_solver(name: str, file: Path, optimum: float, limit: float) -> list[Run]:
    """CSDP or SDPA, as a whole process."""
    program = peers.find(name, name.lower())
    if program is None:
        return []
    flags: dict[str, list[object]] = {
        "CSDP": [file],
        "SDPA": ["-ds", file, "-o", "out", "-p", "param.sdpa", "-numThreads", 1],
    }

    def attempt(tolerance: float) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / f"param.{name.lower()}").write_text(_settings(name, tolerance))
            command = ["env", "-C", folder, program, *map(str, flags[name])]
            run, output = measure(command, limit=limit)
        found = re.findall(rf"(?:Primal objective value:|objValDual +=) +{peers.NUMBER}", output)
        run.objective = math.copysign(float(found[-1]), optimum) if found else math.nan
        return run

    return [_loosest(name, attempt, optimum, limit)]


def clarabel(file: Path, optimum: float, limit: float) -> Run:
    def attempt(tolerance: float) -> Run:
        return peers.script("Clarabel", "clarabel_cones", file, tolerance, limit)

    return _loosest("Clarabel", attempt, optimum, limit)
