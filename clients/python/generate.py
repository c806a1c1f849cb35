"""Generates the package's message classes from the schema, as it is built."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Generate(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        schema, source = Path(self.root).parent.parent / "proto", Path(self.root) / "src"
        if not (schema / "betti").is_dir():  # a source distribution has the classes already
            return
        files = [f"betti/{name}.proto" for name in ("model", "report", "analysis", "bus")]
        outputs = [f"--python_out={source}", f"--pyi_out={source}"]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", f"-I{schema}", *outputs, *files], check=True)
