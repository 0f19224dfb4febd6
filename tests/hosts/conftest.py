"""Every test starts in an empty directory outside the checkout."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

from support import EXAMPLES, LIBRARY, ROOT, TARGET  # noqa: E402


def link_package():
    """Lets the tests and their children `import dynmis`, with no wheel to build."""
    assert LIBRARY.exists(), "run `make` first"
    # Each run has its own folder, so that two can go on at once.
    site = Path(tempfile.mkdtemp(prefix="site-", dir=TARGET))
    atexit.register(shutil.rmtree, site, ignore_errors=True)
    package = shutil.copytree(ROOT / "bindings/python/dynmis", site / "dynmis")
    shutil.copy(LIBRARY, package)
    for folder, module in (
        ("maplibre", "maplibre-gl/dist"),
        ("topojson", "topojson-client/dist"),
        ("world-atlas", "world-atlas"),
    ):
        (package / "livemap" / folder).symlink_to(ROOT / "bindings/python/node_modules" / module)
    sys.path.insert(0, str(site))
    os.environ["PYTHONPATH"] = str(site)


link_package()


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data():
    """What the examples find in their own directory."""
    Path("data").symlink_to(EXAMPLES / "data")
