"""The code in the README and the docs runs as it is printed."""

import re
import sys
from pathlib import Path

import pytest
from support import EXAMPLES, LIBRARY, ROOT, attempt, blocks, run

README = ROOT / "README.md"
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
    if page.name in ("README.md", "recipes.md"):
        # On these pages, a comment after a SELECT is its result.
        promised = re.findall(r"(?m)^SELECT .*; +-- (.*)$", "".join(blocks(page, "sql")))
        rest = iter(printed)
        assert promised and all(line in rest for line in promised)


def test_the_python_page_prints_what_it_says():
    Path("examples").symlink_to(EXAMPLES)
    program = "".join(blocks(ROOT / "docs/python.md", "python"))
    promised = re.findall(r"(?m)^print.*  # (.*)$", program)
    assert promised and run(sys.executable, "-c", program).splitlines() == promised
