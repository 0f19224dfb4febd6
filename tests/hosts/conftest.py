"""Every test starts in an empty directory outside the checkout."""

import shutil
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

from support import EXAMPLES, LIBRARY, ROOT  # noqa: E402


@pytest.fixture(autouse=True)
def elsewhere(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    assert LIBRARY.exists(), "run `make` first"
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data() -> None:
    """What the examples find in their own directory."""
    Path("data").symlink_to(EXAMPLES / "data")


@pytest.fixture
def package(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    """Lets child processes `import dynmis`, with no wheel to build."""
    copy = shutil.copytree(ROOT / "bindings/python/dynmis", tmp_path / "site/dynmis")
    shutil.copy(LIBRARY, copy)
    monkeypatch.setenv("PYTHONPATH", str(copy.parent))
