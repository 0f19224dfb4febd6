"""The code in the README and the docs runs as it is printed."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import DYNMIS, EXAMPLES, LIBRARY, ROOT, attempt, blocks, run

README = ROOT / "README.md"
MANUAL = ROOT / "docs/python.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]


def run_sql(page: Path) -> list[str]:
    """Pastes a page's SQL into one shell, in a directory that looks like a built checkout."""
    Path("target/release").mkdir(parents=True)
    for place in "target/release", ".":
        Path(place, LIBRARY.name).symlink_to(LIBRARY)
    Path("examples").symlink_to(EXAMPLES)
    Path("sql").symlink_to(ROOT / "sql")
    script = "".join(blocks(page, "sql"))
    if not re.search(r"(?m)^\.load ", script):
        script = ".load libdynmis\n" + script
    result = attempt("sqlite3", "-bail", "page.db", stdin=script)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.splitlines()


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sql")], ids=lambda p: p.name)
def test_sql_blocks_run(page: Path) -> None:
    printed = run_sql(page)
    if page.name in ("README.md", "recipes.md", "rules.md", "bookings.md"):
        # On these pages, a comment after a SELECT is its result.
        promised = re.findall(r"(?m)^SELECT .*; +-- (.*)$", "".join(blocks(page, "sql")))
        rest = iter(printed)
        assert promised and all(line in rest for line in promised)


def test_the_python_page_prints_what_it_says():
    shutil.copytree(EXAMPLES / "data", ".", dirs_exist_ok=True)
    program = "".join(blocks(MANUAL, "python"))
    promised = re.findall(r"(?m)^print.*  # (.*)$", program)
    assert promised and run(sys.executable, "-c", program).splitlines() == promised


def test_every_command_on_the_python_page_runs():
    shutil.copytree(EXAMPLES / "data", ".", dirs_exist_ok=True)
    for block in blocks(MANUAL, "sh"):
        if "--no-browser" in block:
            assert_serves(shlex.split(block)[1:])
            continue
        result = attempt("bash", "-ec", f'dynmis() {{ {shlex.join(DYNMIS)} "$@"; }}\n{block}')
        assert result.returncode == 0, block + result.stderr
        assert re.match(r"kept [1-9]", result.stderr.splitlines()[-1])


def assert_serves(arguments):
    with subprocess.Popen([*DYNMIS, *arguments], stderr=subprocess.PIPE, text=True) as server:
        try:
            assert any("http://127.0.0.1:" in line for line in server.stderr)
        finally:
            server.terminate()
