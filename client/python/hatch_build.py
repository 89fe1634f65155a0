"""Generates wpmm.v1 from the repository's .proto files when the package is built.

scripts/build-wheel names a folder in $WPMM_WHEEL_PREFIX, whose programs and libraries go in too.
"""

import os
import platform
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def add_programs(prefix: Path, build_data: dict[str, Any]) -> None:
    glibc = platform.libc_ver()[1].replace(".", "_")
    build_data["tag"] = f"py3-none-manylinux_{glibc}_{platform.machine()}"
    build_data["pure_python"] = False
    build_data["shared_scripts"] = {str(file): file.name for file in (prefix / "bin").iterdir()}
    build_data["shared_data"] = {str(prefix / folder): folder for folder in ("lib", "share")}


class GenerateMessages(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable" and (prefix := os.environ.get("WPMM_WHEEL_PREFIX")):
            add_programs(Path(prefix), build_data)
        package = Path(self.root)
        repository = package.parent.parent
        protos = sorted((repository / "proto").glob("wpmm/v1/*.proto"))
        if not protos:
            return  # A source archive already holds the generated files.
        outputs = [f"--{kind}_out={package / 'src'}" for kind in ("python", "pyi")]
        command = [
            sys.executable,
            "-m",
            "protoc",
            f"-I{repository / 'proto'}",
            *outputs,
            *map(str, protos),
        ]
        subprocess.run(command, check=True)
        if version != "editable":
            build_data["force_include"][str(repository / "LICENSE")] = (
                "wpmm/LICENSE" if self.target_name == "wheel" else "src/wpmm/LICENSE"
            )
