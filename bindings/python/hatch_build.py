"""Builds libdynmis with cargo and puts it in the wheel.

The library uses SQLite's interface and not Python's, so one wheel serves every Python version.
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = self.build_library()
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"] = f"py3-none-{platform}"
        build_data["pure_python"] = False
        build_data["force_include"][str(library)] = f"dynmis/libdynmis{library.suffix}"

    def build_library(self) -> Path:
        if shutil.which("cargo") is None:
            raise RuntimeError("building dynmis needs Rust, but cargo is not on the PATH")
        command = ["cargo", "build", "--release", "--message-format=json-render-diagnostics"]
        output = subprocess.check_output(command, cwd=self.root)
        return next(
            Path(name)
            for message in map(json.loads, output.splitlines())
            if message["reason"] == "compiler-artifact" and message["target"]["name"] == "dynmis"
            for name in message["filenames"]
            if name.endswith((".so", ".dylib", ".dll"))
        )
