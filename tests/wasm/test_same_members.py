"""The histories of tests/platforms, on the native library and on WebAssembly."""

import os
import shlex
import subprocess
import sys

import pytest
from hosts import LIBRARY, PACKAGE, ROOT

NATIVE = ["sqlite3", "-bail", "-cmd", f'.load "{LIBRARY}"', "-cmd", "PRAGMA synchronous=OFF"]
FOREIGN = {
    "node": ["node", str(PACKAGE / "test/replay.js")],
    "chromium": [sys.executable, str(ROOT / "tests/wasm/replay.py")],
}


@pytest.mark.parametrize("host", FOREIGN)
def test_the_histories(host):
    platforms = {"NATIVE": shlex.join(NATIVE), "FOREIGN": shlex.join(FOREIGN[host])}
    command = [sys.executable, "-B", "-m", "unittest", "test_histories"]
    subprocess.run(command, cwd=ROOT / "tests/platforms", env=os.environ | platforms, check=True)
