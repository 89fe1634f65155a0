"""How each peer is called with its default settings, and where it prints its objective."""

import functools
import json
import os
import re
import shutil
import sys
from pathlib import Path

from bench.compare.runs import Run, measure

NUMBER = r"([-+]?\d[\d.]*(?:e[-+]?\d+)?)"
# The program's name, and its last objective, which may have the other sign.
SDP_SOLVERS = {
    "CSDP": ("csdp", rf"(?:Primal objective value|Pobj): +{NUMBER}"),
    "SDPLR": ("sdplr", rf"^ *\d+ +\d+ +{NUMBER} +\S+ +\d+ *$"),
    "LoRADS": ("LoRADS*", rf"(?:pObj:|Primal Objective: *: *){NUMBER}"),
}
missing: set[str] = set()


@functools.cache
def find(name: str, pattern: str) -> str | None:
    found = (file for folder in os.get_exec_path() for file in sorted(Path(folder).glob(pattern)))
    program = next((str(file) for file in found if shutil.which(file)), None)
    if program is None:
        missing.add(name)
    return program


def sdp_solvers(names: list[str], file: Path, optimum: float, limit: float) -> list[Run]:
    runs = []
    for name in names:
        pattern, objective = SDP_SOLVERS[name]
        if program := find(name, pattern):
            run, output = measure(["stdbuf", "-oL", program, str(file)], limit=limit)
            run.solver = name
            if values := re.findall(objective, output, re.MULTILINE):
                run.objective = abs(float(values[-1])) * (1 if optimum > 0 else -1)
            runs.append(run)
    return runs


def mixing(graph: Path, optimum: float, error: float, limit: float) -> list[Run]:
    """Its own clock at the first sweep within `error`. It writes beside `graph`."""
    program = find("Mixing", "mixing")
    if program is None:
        return []
    sweeps = 500
    while True:
        flags = ["-s", "maxcut", "-e", "1e-30", "-r", "1", "-t", str(sweeps)]
        run, output = measure([program, *flags, str(graph)])
        run.solver = "Mixing"
        for seconds, value in re.findall(rf"time {NUMBER}\s+fval {NUMBER}", output):
            run.seconds, run.objective = float(seconds), -float(value)
            if run.error(optimum) <= error:
                return [run]
        if run.seconds > limit / 4 or output.count("fval") < sweeps:
            run.finished = False
            return [run]
        sweeps *= 4


def script(name: str, module: str, *arguments: object) -> Run:
    """A peer in this folder, which times its own solve."""
    run, output = measure([sys.executable, "-m", f"bench.compare.{module}", *map(str, arguments)])
    return Run(name, megabytes=run.megabytes, **json.loads(output))
