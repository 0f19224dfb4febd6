"""libdynmis.so in the programs that load it."""

import re
import sqlite3
import sys
from pathlib import Path

import apsw
import pytest
from support import DEBIAN_PYTHON, LIBRARY, ROOT, attempt, run, shell

WRITES = """
CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), +name TEXT);
INSERT INTO mis(x, y, r, name) VALUES (0, 0, 5, 'a'), (3, 0, 1, 'b'), (20, 0, 5, 'c');
BEGIN; DELETE FROM mis; ROLLBACK;
DELETE FROM mis WHERE name = 'a';
"""
QUESTION = "SELECT group_concat(name) || ' ' || dynmis_check('mis') FROM mis_members"
ANSWER = "b,c ok"


def with_apsw(database: str) -> apsw.Connection:
    db = apsw.Connection(database)
    db.enable_load_extension(True)
    db.load_extension(str(LIBRARY))
    return db


def test_stock_shell() -> None:
    shell(WRITES, "a.db")
    assert shell(QUESTION, "a.db") == [ANSWER]


def in_debian_python(program: str) -> str:
    """In a process of its own, since the library can serve only one copy of SQLite at a time."""
    prelude = """if True:
        import sqlite3
        db = sqlite3.connect("a.db")
        db.enable_load_extension(True)
        db.load_extension("libdynmis")
    """
    return run(DEBIAN_PYTHON, "-c", prelude + program).strip()


def test_debian_python() -> None:
    program = f"""
        db.executescript({WRITES!r})
        print(*db.execute({QUESTION!r}).fetchone())
        db.close()
    """
    assert in_debian_python(program) == ANSWER


def test_a_recent_sqlite_shares_a_file_with_the_shell() -> None:
    db = with_apsw("a.db")
    db.execute(WRITES)
    assert db.execute(QUESTION).get == ANSWER
    shell("DELETE FROM mis WHERE name = 'c'", "a.db")
    assert db.execute(QUESTION).get == "b ok"
    db.close()


@pytest.mark.parametrize("pragma", ["integrity_check", "integrity_check(mis)"])
def test_integrity_check_reaches_the_checker(pragma: str) -> None:
    shell(WRITES, "a.db")
    db = with_apsw("a.db")
    assert db.execute(f"PRAGMA {pragma}").get == "ok"
    db.execute("DELETE FROM mis_members WHERE name = 'b'")
    fault = db.execute("SELECT dynmis_check('mis')").get
    assert fault != "ok"
    assert fault in db.execute(f"PRAGMA {pragma}").get


def test_a_second_copy_of_sqlite_waits_for_the_first() -> None:
    program = f"""if True:
        import apsw, sqlite3
        first, second = sqlite3.connect("a.db"), apsw.Connection("a.db")
        first.enable_load_extension(True)
        second.enable_load_extension(True)
        first.load_extension("libdynmis")
        try:
            second.load_extension("libdynmis")
        except apsw.ExtensionLoadingError as error:
            print(error)
        first.executescript({WRITES!r})
        first.close()
        second.load_extension("libdynmis")
        print(second.execute({QUESTION!r}).get)
    """
    refusal, answer = run(sys.executable, "-c", program).splitlines()
    assert "in use by another copy of SQLite" in refusal
    assert answer == ANSWER


def test_members_are_readable_without_the_extension() -> None:
    shell(WRITES, "a.db")
    assert sqlite3.connect("a.db").execute("SELECT id FROM mis_members").fetchall() == [(2,), (3,)]


def test_assigning_an_id_does_not_scan_the_rows() -> None:
    """Our own statements go through the host's planner, and an older one sees fewer shortcuts."""
    program = """
        db.execute("CREATE VIRTUAL TABLE mis USING dynmis(interval(lo, hi))")
        db.executemany("INSERT INTO mis(id, lo, hi) VALUES (?, 0, 1)", zip(range(2000)))
        db.set_progress_handler(lambda: print("step"), 1)
        db.execute("INSERT INTO mis(lo, hi) VALUES (0, 1)")
    """
    assert 0 < in_debian_python(program).count("step") < 2000


def test_an_older_sqlite_gets_an_error() -> None:
    run("cc", "-o", "old_host", Path(__file__).with_name("old_host.c"), "-ldl")
    result = attempt("./old_host", LIBRARY)
    assert result.stdout == "1: libdynmis needs SQLite 3.34.1 or later, but this is 3.34.0\n"
    assert (result.returncode, result.stderr) == (0, "")


def test_the_library_needs_no_more_than_the_docs_say() -> None:
    headers = run("objdump", "-p", LIBRARY)
    newest = max(map(int, re.findall(r"GLIBC_2\.(\d+)", headers)))
    stated = re.search(r"\| glibc \| 2\.(\d+)", (ROOT / "docs/install.md").read_text())
    assert stated and newest <= int(stated[1])
    assert "libsqlite" not in headers


def test_make_install_and_uninstall(tmp_path: Path) -> None:
    make = "make", "-C", ROOT, f"LIBRARY={LIBRARY}", "-o", LIBRARY, f"DESTDIR={tmp_path}"
    load = "sqlite3", "-bail", "-cmd", ".load libdynmis", ":memory:", WRITES + QUESTION
    directory = tmp_path / "usr/local/lib"
    run(*make, "install")
    assert attempt(*load, LD_LIBRARY_PATH=str(directory)).stdout == ANSWER + "\n"
    assert [file.name for file in directory.iterdir()] == ["libdynmis.so"]
    run(*make, "uninstall")
    assert list(directory.iterdir()) == []
