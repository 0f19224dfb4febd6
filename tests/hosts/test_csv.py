"""CSV files as people save them, through `.import` and a staging table, as docs/recipes.md advises.

Each gives the rows and members of the clean file, or a message that names the cause.
"""

from __future__ import annotations

import re
import subprocess
from pathlib import Path

import pytest
from support import ROOT, attempt

CLEAN = """x,y,r,name
8.5417,47.3769,0.25,Zürich
8.7241,47.5056,0.25,Winterthur
-0.5,44.84,1,Bordeaux
1200,-3,0.5,Far away
"""
ROWS = """8.5417|47.3769|0.25|Zürich|1
8.7241|47.5056|0.25|Winterthur|0
-0.5|44.84|1.0|Bordeaux|1
1200.0|-3.0|0.5|Far away|1
"""
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
NUMBER = r"-?\d[\d.]*"

COMMAS = ".import --csv places.csv staging"
SEMICOLONS = ".mode csv\n.separator ;\n.import places.csv staging"
TABS = '.mode ascii\n.separator "\\t" "\\n"\n.import places.csv staging'
COPY = "INSERT INTO mis(x, y, r, name) SELECT x, y, r, name FROM staging"


def load(text: str, how: str = COMMAS, copy: str = COPY) -> subprocess.CompletedProcess[str]:
    Path("places.csv").write_bytes(text.encode())
    script = f""".load libdynmis
CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), +name TEXT);
{how}
{copy};
.mode list
SELECT x, y, r, name, member FROM mis;
"""
    return attempt("sqlite3", stdin=script)


SAME = {
    "clean": (CLEAN, COMMAS),
    "byte-order mark": ("\ufeff" + CLEAN, COMMAS),
    "CRLF": (CLEAN.replace("\n", "\r\n"), COMMAS),
    "CR": (CLEAN.replace("\n", "\r"), SEMICOLONS.replace(" ;", ' , "\\r"')),
    "no last newline": (CLEAN.rstrip(), COMMAS),
    "all quoted, after a mark": ("\ufeff" + re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN), COMMAS),
    "padded numbers": (re.sub(NUMBER, " \\g<0>\u00a0", CLEAN), COMMAS),
    "exponents and signs": (CLEAN.replace("1200", "+1.2E+03").replace("-3", "\u22123"), COMMAS),
    "other order": (re.sub(r"(.*),(.*),(.*),(.*)", r"\4,\2,\1,\3", CLEAN), COMMAS),
    "title": ("Places, 2027\n" + CLEAN, COMMAS.replace("--csv", "--csv --skip 1")),
    "tabs": (CLEAN.replace(",", "\t"), TABS),
    "semicolons and decimal commas": ("\ufeff" + GERMAN.replace("\n", "\r\n"), SEMICOLONS),
    "quoted decimal commas": (re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN), COMMAS),
}

REFUSED = {
    "blank cell": (CLEAN.replace("44.84", ""), COMMAS, "column y: got '', .*not taken as 0"),
    "blank row": (CLEAN + ",,,\n", COMMAS, "column x: got ''"),
    "short row": (CLEAN + "1,2\n", COMMAS, "column r: got NULL"),
    "not available": (CLEAN.replace("44.84", "#N/A"), COMMAS, "column y: got '#N/A'"),
    "unit": (CLEAN.replace(",1,", ",1 km,"), COMMAS, "column r: got '1 km'"),
    "thousands or decimals": (CLEAN.replace("1200", '"1,200"'), COMMAS, "'1,200'.*ambiguous"),
    "thousands": (GERMAN.replace("1200", "1.200,0"), SEMICOLONS, "no thousands marks"),
    "second header": (CLEAN + CLEAN, COMMAS, "column x: got 'x'"),
    "wrong separator": (GERMAN, COMMAS, "no such column: x"),
    "padded header": (CLEAN.replace(",", ", "), COMMAS, "no such column: y"),
}


@pytest.mark.parametrize("form", SAME)
def test_reads_as_the_clean_file(form: str) -> None:
    result = load(*SAME[form])
    assert (result.stdout, result.stderr) == (ROWS, "")


@pytest.mark.parametrize("form", REFUSED)
def test_is_refused_whole_with_the_cause(form: str) -> None:
    text, how, cause = REFUSED[form]
    result = load(text, how)
    assert re.search(cause, result.stderr)
    assert (result.returncode, result.stdout) == (1, "")


def test_or_ignore_leaves_out_blank_rows() -> None:
    result = load(CLEAN + ",,,\n5,,1,Nowhere\n", copy=COPY.replace("INSERT", "INSERT OR IGNORE"))
    assert (result.stdout, result.stderr) == (ROWS, "")


def test_replace_settles_an_ambiguous_comma() -> None:
    copy = COPY.replace("SELECT x", "SELECT replace(x, ',', '.')")
    assert load("x;y;r;name\n8,541;47;1;a\n", SEMICOLONS, copy).stdout == "8.541|47.0|1.0|a|1\n"


def test_the_shell_warns_when_cells_have_shifted() -> None:
    assert "extras ignored" in load(CLEAN.replace("8.5417", "8,5417")).stderr


def test_a_stray_quote_in_a_tsv_file_stays_text() -> None:
    assert TABS.splitlines()[1] in (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
    result = load(CLEAN.replace(",", "\t").replace("Zürich", '"Zürich'), TABS)
    assert (result.stdout, result.stderr) == (ROWS.replace("Zürich", '"Zürich'), "")
