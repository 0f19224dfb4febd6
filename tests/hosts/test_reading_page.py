"""The commands on the page about reading run as they are printed."""

import shlex

import pytest
from support import DYNMIS, ROOT, attempt, blocks

SCRIPTS = blocks(ROOT / "docs/reading.md", "sh")


@pytest.mark.parametrize("script", SCRIPTS, ids=range(len(SCRIPTS)))
def test_an_example_keeps_some_rows(script):
    result = attempt("sh", "-ec", f'dynmis() {{ {shlex.join(DYNMIS)} "$@"; }}\n{script}')
    assert result.returncode == 0, result.stderr
    assert result.stderr.splitlines()[-1].startswith(("kept 1 of", "kept 2 of"))
