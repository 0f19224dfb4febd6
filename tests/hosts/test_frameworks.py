"""The files that docs/frameworks.md prints, in real projects, through a rebuilding migration."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from support import ROOT, blocks, run, shell

PAGE = ROOT / "docs/frameworks.md"
BIN = Path(sys.executable).parent
TABLE = "SELECT rootpage FROM sqlite_master WHERE name = 'hotel_booking'"
FIRST = """[('a', date(2027, 3, 1), date(2027, 3, 8), 500),
    ('a', date(2027, 3, 2), date(2027, 3, 4), 300)]"""
LATER = "[('a', date(2027, 3, 4), date(2027, 3, 7), 300)]"


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def printed(name):
    [code] = [code for code in blocks(PAGE, "python") if code.startswith(f"# {name}\n")]
    return code


def copy(*names):
    for name in names:
        write(name, printed(name))


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([os.environ["PYTHONPATH"], "."]))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


def test_django():
    def manage(*arguments):
        return run(sys.executable, "-m", "django", *arguments, DJANGO_SETTINGS_MODULE="settings")

    def book(rows):
        program = f"""if True:
            from datetime import date
            from hotel.queries import Booking, accepted
            for room, arrives, leaves, paid in {rows}:
                Booking.objects.create(room=room, arrives=arrives, leaves=leaves, paid=paid)
            print([booking.id for booking in accepted()])
        """
        return manage("shell", "--no-imports", "-c", program)

    databases = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "hotel.db"}}
    write("settings.py", f"INSTALLED_APPS = ['hotel']\nDATABASES = {databases}\nSECRET_KEY = 'x'")
    model = """from django.db.models import *
class Booking(Model):
    room, paid = CharField(max_length=9), IntegerField()
    arrives, leaves = DateField(), DateField()
"""
    write("hotel/__init__.py", "")
    write("hotel/models.py", model)
    copy("hotel/apps.py", "hotel/queries.py")
    manage("makemigrations", "hotel")
    copy("hotel/migrations/0002_accepted.py")
    manage("migrate")
    assert book(FIRST) == "[1]\n"

    before = shell(TABLE, "hotel.db")
    write("hotel/models.py", model + "    guests = IntegerField(default=1)\n")
    manage("makemigrations")
    manage("migrate")
    assert shell(TABLE, "hotel.db") != before
    assert book(LATER) == "[2, 3]\n"
    assert shell("SELECT dynmis_check('accepted')", "hotel.db") == ["ok"]
    manage("migrate", "hotel", "zero")
    assert shell("SELECT name FROM sqlite_master WHERE name LIKE '%accepted%'", "hotel.db") == []


def test_sqlalchemy_with_alembic():
    def migrate():
        run(BIN / "alembic", "revision", "--autogenerate")
        run(BIN / "alembic", "upgrade", "head")

    def book(rows):
        program = f"""if True:
            from datetime import date
            from database import engine
            from models import Booking, Session, text
            with Session(engine) as session, session.begin():
                for room, arrives, leaves, paid in {rows}:
                    session.add(Booking(room=room, arrives=arrives, leaves=leaves, paid=paid))
                session.flush()
                print(session.scalars(text("SELECT id FROM accepted_members")).all())
        """
        return run(sys.executable, "-c", program)

    model = """from sqlalchemy import *
from sqlalchemy.orm import Session, declarative_base
Base = declarative_base()
class Booking(Base):
    __tablename__ = "hotel_booking"
    id, room, paid = Column(Integer, primary_key=True), Column(Text), Column(Integer)
    arrives, leaves = Column(Date), Column(Date)
"""
    run(BIN / "alembic", "init", "migrations")
    write("models.py", model)
    copy("database.py", "migrations/env.py")
    migrate()
    run(BIN / "alembic", "revision", "--rev-id", "accepted")
    [script] = Path("migrations/versions").glob("accepted*.py")
    [create] = re.findall(r"(?s)CREATE = (\[.*?\n\])", printed("hotel/migrations/0002_accepted.py"))
    script.write_text(script.read_text().replace("pass", f"list(map(op.execute, {create}))", 1))
    run(BIN / "alembic", "upgrade", "head")
    assert book(FIRST) == "[1]\n"

    before = shell(TABLE, "hotel.db")
    write("models.py", model.replace("Column(Text)", "Column(Text, nullable=False)"))
    migrate()
    assert shell(TABLE, "hotel.db") != before
    assert book(LATER) == "[2, 3]\n"
    assert shell("SELECT dynmis_check('accepted')", "hotel.db") == ["ok"]


def test_datasette():
    def get(path):
        [command] = blocks(PAGE, "sh")
        script = f'{command.strip()} --get "$0"'
        return run("sh", "-c", script, path, PATH=f"{BIN}{os.pathsep}{os.environ['PATH']}")

    create = "CREATE VIRTUAL TABLE stays USING dynmis(interval(lo, hi))"
    shell(f"{create}; INSERT INTO stays(lo, hi) VALUES (1, 9), (2, 3), (4, 5)", "hotel.db")
    assert "stays_members" in get("/hotel")
    assert [row["id"] for row in json.loads(get("/hotel/stays_members.json?_shape=array"))] == [
        2,
        3,
    ]
    query = "SELECT+id+FROM+stays+WHERE+stays+MATCH+dynmis_box(8,9)+AND+blocked_by"
    assert json.loads(get(f"/hotel.json?_shape=array&sql={query}")) == [{"id": 1}]


def test_pandas():
    program = printed("frames.py")
    assert run(sys.executable, "-c", program) == program.rpartition("# ")[2]
