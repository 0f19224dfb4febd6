"""Puts libdynmis, built by cargo, and MapLibre, fetched by npm, in the wheel.

The library uses SQLite's interface and not Python's, so one wheel serves every Python version.

For a wheel of another platform, DYNMIS_LIBRARY names a library that is already built, and
DYNMIS_PLATFORM gives its platform tag.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

MAPLIBRE = (
    "dist/maplibre-gl.mjs",
    "dist/maplibre-gl-worker.mjs",
    "dist/maplibre-gl.css",
    "LICENSE.txt",
)


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if "DYNMIS_LIBRARY" in os.environ:
            library = Path(os.environ["DYNMIS_LIBRARY"]).resolve(strict=True)
            platform = os.environ["DYNMIS_PLATFORM"]
        else:
            library = self.build_library()
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"] = f"py3-none-{platform}"
        build_data["pure_python"] = False
        build_data["force_include"][str(library)] = f"dynmis/libdynmis{library.suffix}"
        for file in self.fetch_maplibre():
            build_data["force_include"][str(file)] = f"dynmis/livemap/maplibre/{file.name}"

    def fetch_maplibre(self) -> list[Path]:
        here = Path(self.root, "bindings/python")
        files = [here / "node_modules/maplibre-gl" / name for name in MAPLIBRE]
        if all(file.exists() for file in files):
            return files
        if npm := shutil.which("npm"):
            command = [npm, "install", "--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund"]
            subprocess.check_call(command, cwd=here)
            return files
        self.app.display_warning("npm is not on the PATH, so `dynmis map` will have no live map")
        return []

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
