"""The built library, and ways to run the programs that load it.

These tests use target/release/libdynmis.so, or the one that LIBDYNMIS names. They need the tools
that .ci/run installs.
"""

from __future__ import annotations

import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
LIBRARY = Path(os.environ.get("LIBDYNMIS", TARGET / "release/libdynmis.so")).resolve()
DEBIAN_PYTHON = "/usr/bin/python3"
CITIES = EXAMPLES / "data/cities.csv"
DYNMIS = sys.executable, "-m", "dynmis"


def attempt(
    *command: str | Path, stdin: str = "", cwd: Path | None = None, **env: str
) -> subprocess.CompletedProcess[str]:
    """Runs a program as if the library were installed."""
    env = {**os.environ, "LD_LIBRARY_PATH": str(LIBRARY.parent), **env}
    return subprocess.run(
        command, input=stdin, cwd=cwd, env=env, capture_output=True, encoding="utf-8", check=False
    )


def run(*command: str | Path, stdin: str = "", cwd: Path | None = None, **env: str) -> str:
    """The output of a program that must succeed."""
    result = attempt(*command, stdin=stdin, cwd=cwd, **env)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def shell(script: str, database: str | Path = ":memory:") -> list[str]:
    """The lines that the stock shell prints, with the extension loaded."""
    return run("sqlite3", "-bail", database, stdin=f".load libdynmis\n{script}").splitlines()


def blocks(page: Path, language: str) -> list[str]:
    """The fenced code of one language in a Markdown page."""
    fence = rf"^( *)```{language}\n(.*?)^\1```$"
    found = re.findall(fence, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [re.sub(rf"(?m)^{indent}", "", code) for indent, code in found]


def records(text: str, delimiter: str = ",") -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter))


def refusal(*arguments: str | Path) -> str:
    """The message of a `dynmis` command that must fail, and write nothing."""
    before = sorted(Path().iterdir())
    result = attempt(*DYNMIS, *arguments)
    assert result.returncode in (1, 2) and not result.stdout and "Traceback" not in result.stderr
    assert sorted(Path().iterdir()) == before
    return result.stderr
