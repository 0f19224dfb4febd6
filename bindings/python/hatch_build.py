"""Puts libdynmis, built by cargo, and what the live map needs from npm, in the wheel.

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

FROM_NPM = {
    "maplibre": [
        "maplibre-gl/dist/maplibre-gl.mjs",
        "maplibre-gl/dist/maplibre-gl-worker.mjs",
        "maplibre-gl/dist/maplibre-gl.css",
        "maplibre-gl/LICENSE.txt",
    ],
    "topojson": ["topojson-client/dist/topojson-client.js", "topojson-client/LICENSE"],
    "world-atlas": ["world-atlas/countries-50m.json", "world-atlas/LICENSE"],
}
"""The files of node_modules that go in each folder of dynmis/livemap."""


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
        for file, folder in self.fetch_from_npm().items():
            build_data["force_include"][str(file)] = f"dynmis/livemap/{folder}/{file.name}"

    def fetch_from_npm(self) -> dict[Path, str]:
        here = Path(self.root, "bindings/python")
        files = {
            here / "node_modules" / name: folder
            for folder, names in FROM_NPM.items()
            for name in names
        }
        if all(file.exists() for file in files):
            return files
        if npm := shutil.which("npm"):
            command = [npm, "install", "--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund"]
            subprocess.check_call(command, cwd=here)
            return files
        self.app.display_warning("npm is not on the PATH, so `dynmis map` will have no live map")
        return {}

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
