"""`dynmis.connect` does what the docs say, with Python's own sqlite3 and with its stand-ins."""

import re
import sqlite3
import sys

import dynmis
import pysqlite3
import pytest
import sqlean
from support import ROOT, blocks, run

INSTALL = ROOT / "docs/install.md"


@pytest.mark.parametrize("module", ["sqlite3", "pysqlite3.dbapi2", "sqlean.dbapi2"])
def test_the_driver_has_the_names_that_its_connections_use(module):
    too_old = "import sqlite3; sqlite3.sqlite_version_info = 3, 0, 0\n"
    if module == "sqlean.dbapi2":
        too_old += "import sys; sys.modules['pysqlite3'] = None\n"
    example = next(code for code in blocks(INSTALL, "python") if "driver()" in code)
    program = f"""{"" if module == "sqlite3" else too_old}import dynmis
dynmis.driver().register_converter("complex", lambda text: complex(text.decode()))
db = dynmis.connect(detect_types=dynmis.driver().PARSE_COLNAMES)
db.execute("CREATE VIRTUAL TABLE mis USING dynmis(interval(lo, hi))")
{example}
print(sqlite.__name__, db.execute('SELECT ? AS "z [complex]"', [2j]).fetchone()["z"].imag)
db.commit()
db.backup(copy := dynmis.connect())
print(*copy.execute("SELECT dynmis_check('mis')").fetchone())
"""
    refusal, *rest = run(sys.executable, "-c", program).splitlines()
    assert refusal.startswith("dynmis table mis: ") and rest == [f"{module} 2.0", "ok"]


@pytest.mark.parametrize("stand_in", [pysqlite3, sqlean])
def test_the_docs_list_what_the_stand_in_lacks(stand_in):
    listed = re.search(r"Its connections lack (.*?), and\s+whatever", INSTALL.read_text(), re.S)
    lacking = set(dir(sqlite3.Connection)) - set(dir(stand_in.Connection))
    since_3_11 = {"autocommit", "getconfig", "setconfig"}
    public = {name for name in lacking - since_3_11 if not name.startswith("_")}
    assert public == set(re.findall(r"`(\w+)`", listed[1]))


def test_a_load_that_fails_twice_reports_the_first_error():
    class Refusing:
        def enable_load_extension(self, enable):
            self.enabled = enable

        def load_extension(self, path):
            raise OSError(path)

    with pytest.raises(OSError, match=re.escape(dynmis.loadable_path())):
        dynmis.load(connection := Refusing())
    assert not connection.enabled
