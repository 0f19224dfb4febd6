"""Each package is built, and then used from outside the checkout as docs/install.md says.

The two that come through git are of the last commit.
"""

from __future__ import annotations

import json
import re
import shutil
import sys
from pathlib import Path

import pytest
from support import DEBIAN_PYTHON, EXAMPLES, ROOT, TARGET, attempt, blocks, records, run

INSTALL = ROOT / "docs/install.md"
NODE_MODULES = ROOT / "bindings/node/node_modules"

# Makes sqlite3 what it is in a Python that was built without loadable extensions.
CANNOT_LOAD = """
import functools, sqlite3

class Connection(sqlite3.Connection):
    enable_load_extension = load_extension = property()

sqlite3.connect = functools.partial(sqlite3.connect, factory=Connection)
"""


def borrow_dependencies(profile: str) -> str:
    """A target directory with our compiled dependencies, where another build can do no harm."""
    for part in ".fingerprint", "build", "deps":
        ours = shutil.ignore_patterns("*dynmis*")
        shutil.copytree(TARGET / profile / part, Path("target", profile, part), ignore=ours)
    return str(Path("target").resolve())


def install_and_try(requirement, can_load):
    """Runs the README's three jobs and its Python, with no extra and outside the checkout."""
    run(DEBIAN_PYTHON, "-m", "venv", "--without-pip", "venv")
    run(sys.executable, "-m", "pip", "--python", "venv/bin/python", "install", requirement)
    [site] = Path("venv").glob("lib/*/site-packages")
    if not can_load:
        (site / "crippled.py").write_text(CANNOT_LOAD)
        (site / "crippled.pth").write_text("import crippled")
    alone = {"LD_LIBRARY_PATH": "", "PYTHONPATH": ""}
    module = "import dynmis; print(type(dynmis.connect()).__module__)"
    assert run("venv/bin/python", "-c", module, **alone).startswith("py") != can_load

    Path("examples").symlink_to(EXAMPLES)
    jobs = re.findall(r"(?m)^dynmis .*", "".join(blocks(ROOT / "README.md", "sh")))
    assert [job.split()[1] for job in jobs] == ["map", "thin", "select"]
    for job in jobs:
        arguments = job.split("#")[0].split()[1:]
        assert len(records(run("venv/bin/dynmis", *arguments, "-o", "-", **alone))) > 3
    assert (site / "dynmis/livemap/maplibre/maplibre-gl-worker.mjs").exists()
    extra = attempt("venv/bin/dynmis", "select", EXAMPLES / "data/plots.geojson", **alone)
    assert "pip install 'dynmis[geo]'" in extra.stderr

    program, sequel = blocks(INSTALL, "python")
    members, refusal = run("venv/bin/python", "-c", program + sequel, **alone).splitlines(True)
    assert members == program.rpartition("# ")[2] and refusal.startswith("dynmis table mis: ")


def test_wheel(tmp_path: Path) -> None:
    run("make", "-C", ROOT, "wheel", f"PYTHON={sys.executable}", f"DIST={tmp_path}")
    [wheel] = tmp_path.glob("dynmis-*-py3-none-linux_*.whl")
    install_and_try(wheel, can_load=False)
    assert len(list(Path("venv").glob("**/dynmis-*/licenses/LICENSE-*"))) == 2

    Path("typed.py").write_text(
        "import sqlite3, dynmis\ndynmis.load(sqlite3.connect(''))\ndynmis.load('a.db')\n"
    )
    check = "-m", "mypy", "--python-executable=venv/bin/python", "typed.py"
    mypy = attempt(sys.executable, *check, PYTHONPATH="")
    assert mypy.stdout.startswith("typed.py:3: error") and "Found 1 error" in mypy.stdout


def test_pip_from_git(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("CARGO_TARGET_DIR", borrow_dependencies("release"))
    install_and_try(f"git+{ROOT.as_uri()}", can_load=True)


@pytest.mark.parametrize("connect", ["sqlite3.connect", "apsw.Connection"])
def test_load_switches_loading_off_again(connect: str) -> None:
    program = f"""if True:
        import apsw, dynmis, sqlite3
        db = {connect}(":memory:")
        dynmis.load(db)
        print(*db.execute("SELECT typeof(dynmis_version())").fetchone())
        db.load_extension(dynmis.loadable_path())
    """
    result = attempt(sys.executable, "-c", program)
    assert result.stdout == "text\n" and "not authorized" in result.stderr


def test_a_python_that_cannot_load_extensions_is_told_what_to_use() -> None:
    result = attempt(sys.executable, "-c", "import dynmis; dynmis.load(object())")
    assert "cannot load SQLite extensions" in result.stderr and "apsw" in result.stderr


def test_node(tmp_path: Path) -> None:
    run("make", "-C", ROOT, "npm", f"DIST={tmp_path}")
    [tarball] = tmp_path.glob("dynmis-*.tgz")
    assert tarball.name in INSTALL.read_text()
    Path("package.json").write_text("{}")
    run("npm", "install", "--no-audit", "--no-fund", tarball)
    assert len(list(Path("node_modules/dynmis").glob("LICENSE-*"))) == 2
    for name in "better-sqlite3", "@types":
        Path("node_modules", name).symlink_to(NODE_MODULES / name)

    [program] = blocks(INSTALL, "js")
    Path("app.mjs").write_text(program)
    assert run("node", "app.mjs", LD_LIBRARY_PATH="") == program.rpartition("// ")[2]
    Path("app.mts").write_text(program + "// @ts-expect-error\ndynmis.load('a.db');\n")
    run(NODE_MODULES / ".bin/tsc", "--strict", "--noEmit", "--module", "node16", "app.mts")

    version = """
        const db = require("better-sqlite3")();
        db.loadExtension(require("dynmis").getLoadablePath());
        db.prepare("SELECT dynmis_version()").pluck().get()
    """
    manifest = json.loads(Path("node_modules/dynmis/package.json").read_text())
    assert run("node", "-p", version, LD_LIBRARY_PATH="") == manifest["version"] + "\n"

    elsewhere = 'Object.defineProperty(process, "arch", { value: "mips" });' + version
    assert "but none for linux-mips" in attempt("node", "-p", elsewhere).stderr


def test_rust_from_git() -> None:
    [dependencies], [program] = blocks(INSTALL, "toml"), blocks(INSTALL, "rust")
    # With our profiles and our lock file, the dependencies that `make test` compiled will do.
    ours = (ROOT / "Cargo.toml").read_text().split("\n\n")
    manifest = [
        '[package]\nname = "app"\nedition = "2024"',
        dependencies.replace("file:///path/to/libdynmis", ROOT.as_uri()),
        *(table for table in ours if "[profile.dev" in table),
        "[profile.dev.package.dynmis]\nopt-level = 0",
    ]
    Path("Cargo.toml").write_text("\n\n".join(manifest))
    shutil.copy(ROOT / "Cargo.lock", ".")
    Path("src").mkdir()
    Path("src/main.rs").write_text(program)
    assert run("cargo", "run", CARGO_TARGET_DIR=borrow_dependencies("debug")) == "2\n"
