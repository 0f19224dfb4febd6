"""The packed package, as a user installs it, and the files that it shares with native SQLite."""

import json
import re
import subprocess

import pytest
import tomllib
from hosts import PACKAGE, ROOT, chromium, native, serving

VALUES = [2**63 - 1, -(2**63), 2**53 + 1, 0.1, "a\0b Zürich 東京 🌍", b"\0\xff", b"", None]
VALUES_IN_JS = """[2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n, 0.1, "a\\0b Zürich 東京 🌍",
    Uint8Array.of(0, 255), Uint8Array.of(), null]"""
PRELUDE = """
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { open } from "dynmis-wasm";
"""


def run(folder, *command):
    return subprocess.check_output(command, cwd=folder, encoding="utf-8")


def node(project, script):
    return run(project, "node", "--input-type=module", "--eval", script)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    (folder / "package.json").write_text("{}")
    archive = run(folder, "npm", "pack", "--silent", PACKAGE).strip()
    run(folder, "npm", "install", "--offline", "--no-audit", "--no-fund", f"./{archive}")
    return folder


def test_the_manual_prints_what_it_says(project):
    manual = (ROOT / "docs/browser.md").read_text(encoding="utf-8")
    program = "".join(re.findall(r"(?ms)^```js\n(.*?)^```$", manual))
    promised = re.findall(r"(?m)^ *console\.log.*; // (.*)$", program)
    assert promised and node(project, program).splitlines() == promised


def test_the_installed_example_starts(project):
    with serving(project) as address, chromium() as browser:
        page = browser.new_page()
        page.goto(address + "node_modules/dynmis-wasm/example/")
        page.wait_for_selector("circle.member")
        assert re.fullmatch(r"\d+ of \d+ kept", page.inner_text("#status"))


@pytest.mark.parametrize("pragma", ["journal_mode=WAL", "page_size=512", "encoding='UTF-16be'"])
def test_a_native_file_goes_there_and_back(project, tmp_path, pragma):
    path = tmp_path / "places.db"
    with native(path) as db:
        db.executescript(f"""PRAGMA {pragma};
            CREATE TABLE places(id INTEGER PRIMARY KEY, x, y, r, payload);
            CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), +payload);
            SELECT dynmis_track('mis', 'places')""")
        db.executemany("INSERT INTO places VALUES (NULL, 10 * ?, 0, 1, ?)", enumerate(VALUES))
    script = f"""
        const [path, values] = [{json.dumps(str(path))}, {VALUES_IN_JS}];
        const db = await open(readFileSync(path));
        assert.deepEqual(db.values("SELECT payload FROM mis_members ORDER BY id").flat(), values);
        for (const [at, value] of values.entries()) {{
            db.run("INSERT INTO places VALUES (NULL, 10 * ?, 10, 1, ?)", [at, value]);
        }}
        writeFileSync(path, db.export());"""
    node(project, PRELUDE + script)
    with native(path) as db:
        members = db.execute("SELECT payload FROM mis_members ORDER BY id")
        assert [payload for (payload,) in members] == VALUES * 2
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert db.execute("SELECT dynmis_check('mis')").fetchall() == [("ok",)]


def test_the_files_of_earlier_releases_open(project):
    files = sorted(map(str, ROOT.glob("tests/formats/*/*.db")))
    script = f"""for (const path of {json.dumps(files)}) {{
        const db = await open(readFileSync(path));
        console.log(db.values("SELECT dynmis_check('mis')")[0][0]);
    }}"""
    assert files and node(project, PRELUDE + script).splitlines() == ["ok"] * len(files)


def locked(folder):
    versions = {}
    for crate in tomllib.loads((folder / "Cargo.lock").read_text())["package"]:
        versions.setdefault(crate["name"], set()).add(crate["version"])
    return versions


def test_the_versions_are_those_of_the_native_library():
    """Another version of a crate such as libm could give other members."""
    ours, theirs = locked(PACKAGE), locked(ROOT)
    for crate in tomllib.loads((ROOT / "Cargo.toml").read_text())["dependencies"]:
        assert ours[crate] & theirs[crate], f"run `cargo update {crate} --precise …` in {PACKAGE}"
    assert {json.loads((PACKAGE / "package.json").read_text())["version"]} == theirs["dynmis"]
