"""Generates wpmm.v1 from the repository's .proto files when the package is built."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class GenerateMessages(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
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
