#!/usr/bin/env python3
"""Runs clang-tidy on the unity batches of the default build that hold the named files.

Parsing Eigen, gRPC and protobuf is most of the cost, and a batch pays it once. A
batch that has passed is skipped until its flags, the checks, or any of the
project's files that it includes have changed.
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "wpmm" / "tidy"
INCLUDE = re.compile(r'^\s*#\s*include\s+"([^"]+)"', re.MULTILINE)
INCLUDE_FLAG = re.compile(r"(?<= )(?:-I|-isystem )\S+")


def project_files(source: Path) -> set[Path]:
    """`source` and what it includes from the project, generated headers too."""
    found, pending = set(), [source]
    while pending:
        file = pending.pop()
        if file not in found and file.is_file():
            found.add(file)
            names = INCLUDE.findall(file.read_text())
            pending += (folder / name for name in names for folder in (ROOT, BUILD / "generated"))
    return found


def check(source: Path, command: str, files: set[Path], version: str) -> bool:
    texts = [
        version,
        command,
        *(file.read_text() for file in sorted(files | {ROOT / ".clang-tidy"})),
    ]
    stamp = PASSED / hashlib.sha256("\0".join(texts).replace(str(ROOT), "").encode()).hexdigest()
    if stamp.exists():
        return True
    flags = [*shlex.split(command.partition(" -o ")[0])[1:], "-Wno-unknown-warning-option"]
    arguments = [
        "clang-tidy",
        "--quiet",
        f"--config-file={ROOT / '.clang-tidy'}",
        str(source),
        "--",
        *flags,
    ]
    run = subprocess.run(arguments, capture_output=True, text=True, check=False)
    if run.returncode != 0:
        print(run.stdout or run.stderr, flush=True)
        return False
    stamp.touch()
    return True


def commands(wanted: set[Path]) -> dict[Path, str]:
    """The build's commands, and one for each wanted file that it leaves out, such as a fuzzer."""
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    built = {Path(entry["file"]): entry["command"] for entry in entries}
    folders = {flag for command in built.values() for flag in INCLUDE_FLAG.findall(command)}
    general = " ".join(["c++", "-std=c++20", *sorted(folders)])
    left_out = wanted.difference(*map(project_files, built))
    return built | {file: general for file in left_out if file.suffix == ".cc"}


def main() -> int:
    subprocess.run(
        ["cmake", "--preset", "default"], cwd=ROOT, check=True, stdout=subprocess.DEVNULL
    )
    generated = [
        f"generated/wpmm/v1/{proto.stem}.pb.h" for proto in ROOT.glob("proto/wpmm/v1/*.proto")
    ]
    subprocess.run(
        ["ninja", "--quiet", "-C", BUILD, *generated, "generated/wpmm/v1/service.grpc.pb.h"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    version = subprocess.check_output(["clang-tidy", "--version"], text=True).splitlines()[0]
    PASSED.mkdir(parents=True, exist_ok=True)

    wanted = {Path(name).resolve() for name in sys.argv[1:]}
    batches = []
    for source, command in commands(wanted).items():
        files = project_files(source)
        if files & wanted:
            batches.append((source, command, files, version))
    batches.sort(key=lambda batch: -len(batch[2]))  # The longest start first.
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        outcomes = list(pool.map(lambda batch: check(*batch), batches))
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
