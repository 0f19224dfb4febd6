"""Text files, archives and sheets are read by their own rules, and written without loss."""

import csv
import datetime
import io
import random
import re
import tracemalloc
import zipfile
from decimal import Decimal
from pathlib import Path

import dynmis
import geopandas as gpd
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from dynmis.cells.dates import Moments
from dynmis.files import quotes
from dynmis.files.file import Reading
from dynmis.files.opening import open_file
from dynmis.frame_source import FrameSource
from support import DYNMIS, attempt, records, refusal, run

SELECT = "--start=a", "--end=b"


def table(content, name="in.csv", hints="ab", **options):
    """The header and the rows that a file is read as, and the notices."""
    if content is not None:
        Path(name).write_bytes(content.encode())
    notes = []
    with open_file(name, Reading(set(hints), notes.append, **options)) as file:
        return [file.header.names, *file.rows(bytearray(b"\1" * 99_999))], " ".join(notes)


def zipped(**members):
    with zipfile.ZipFile("in.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("__", "/").replace("_", "."), content)


def workbook(*rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save("in.xlsx")


@pytest.mark.parametrize("mark", ",;\t|")
def test_a_valid_file_is_read_as_the_csv_module_wrote_it(mark, monkeypatch):
    monkeypatch.setattr(quotes, "CHUNK", 20)
    monkeypatch.setattr("dynmis.files.delimited.RUN", 30)
    pieces = [*'1x ,;\t|\n"\\', "\r\n", f"\n1{mark}2{mark}3{mark}4"]
    for seed in range(200):
        draw = random.Random(seed)
        cells = ("".join(draw.choices(pieces, k=draw.randrange(4))) for _ in range(99))
        rows = [[f"k{at}", *(next(cells) for _ in range(draw.randrange(4)))] for at in range(9)]
        rows.insert(0, ["two\nlines", "a", "b", "c"])
        csv.writer(text := io.StringIO(), delimiter=mark).writerows(rows)
        padded = [row + [""] * (4 - len(row)) for row in rows]
        assert table(text.getvalue())[0] == padded, seed
        stray = [["z", '5" pipe', "", ""]]
        assert table(text.getvalue() + f'z{mark}5" pipe')[0] == padded + stray, seed


def test_mended_text_is_valid_and_keeps_its_lines(monkeypatch):
    for seed in range(3000):
        text = "".join(random.Random(seed).choices('""",,a \\\n\n\r', k=25))
        results = set()
        for chunk in 1, 1000:
            monkeypatch.setattr(quotes, "CHUNK", chunk)
            pieces = quotes.mend(io.StringIO(text, newline=""), ",", '"')
            results.add("".join(piece for piece, _ in pieces))
        [mended] = results
        reader = csv.reader(io.StringIO(mended, newline=""), strict=True)
        assert list(reader) and reader.line_num == len(text.splitlines()), seed


def test_lines_in_a_cell_that_could_be_rows_name_the_option():
    text = 'a,b,c\n1,2,"open\n3,4,shut"\n'
    rows, notes = table(text)
    assert rows[1:] == [["1", "2", "open\n3,4,shut"]] and "no_quotes" in notes
    assert table(text, quote="")[0][1:] == [["1", "2", '"open'], ["3", "4", 'shut"']]
    assert table('a,b,c\n1,2,"two\nlines"\n')[1] == ""


def test_a_quote_that_never_closes_swallows_nothing():
    rows, notes = table('a,b\n1,"open\n' + "2,x\n" * 50_000)
    assert rows[1:] == [["1", '"open'], *[["2", "x"]] * 50_000] and "rules of CSV" in notes


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ('"a" "b" "c"\n"x" 1 2 "say \\"hi\\" now"\n"y" 3 4 NA\n', 'say "hi" now'),
        ('"a","b","c"\n"x",1,2,\n"y",3,4,\n', ""),
        ("a\tb\tc\nx\t1\t2\t\ny\t3\t4\tz\n", ""),
        ('"","a","b","c"\n"x",1,2,"z"\n', "z"),
    ],
)
def test_row_names_from_r(text, last):
    assert table(text)[0][:2] == [["", "a", "b", "c"], ["x", "1", "2", last]]


@pytest.mark.parametrize("text", ["a,b,c\n7,1,2,\n8,3,4,\n", "a\tb\tc\nx\t1\t2\t\ny\t3\t4\t\n"])
def test_an_extra_cell_that_may_be_the_first_or_the_last_needs_the_option(text):
    with pytest.raises(dynmis.InputError, match=r"row_names.*no_row_names"):
        table(text)
    assert table(text, row_names=True)[0][1][1:] == ["1", "2", ""]
    assert table(text, row_names=False)[0][1][1:] == ["1", "2"]


@pytest.mark.parametrize("text", ["c,a,b\n7,1,2,\n", "a,b,c\n7,1,2,\n7,3,4,\n"])
def test_a_trailing_delimiter_that_can_be_nothing_else_is_dropped(text):
    assert table(text)[0][1] == ["7", "1", "2"]


def test_rows_that_are_not_data_are_dropped_whichever_cells_are_blank():
    for ending in "\n", "\r\n", "\r":
        lines = ["c,a,b", ",1,2", ",,", "c,a,b", "-,-,-,-", "x,,", ",a,3", ""]
        assert table(ending.join(lines))[0][1:] == [["", "1", "2"], ["x", "", ""], ["", "a", "3"]]
    assert table("a,b\n1\n2,3,\n")[0][1:] == [["1", ""], ["2", "3"]]
    Path("in.csv").write_text("a,b\n1,2\n\n,,5\n")
    assert "line 4: it has 3 cells" in refusal("select", "in.csv", *SELECT)
    Path("in.csv").write_text("a,b\nm,m,5\n1,2\n")
    assert "line 2: it has 3 cells" in refusal("select", "in.csv", *SELECT)


def test_a_bed_file_keeps_its_cells_and_gains_no_header():
    lines = ['chr1\t2\t3\t"x\t255,0,0\n', "chr1\t10\t30\ty\t0\n", "chr1\t20\t25\tz\t0\n"]
    Path("in.bed").write_text("browser hide all\ntrack name=t\n#chrom\n" + "".join(lines))
    for flag in ["--no-header"], []:
        job = "select", "in.bed", "--start=2", "--end=3", "--priority=2", "-o", "out.bed"
        run(*DYNMIS, *job, *flag)
        assert Path("out.bed").read_text() == lines[0] + lines[2]


@pytest.mark.parametrize("first", ["chrom", "#chrom", '"chrom\n"'])
def test_the_names_of_the_columns_are_a_comment_in_a_bed_file(first):
    Path("in.csv").write_text(f"{first},a,b\nchr1,2,3\n")
    run(*DYNMIS, "select", "in.csv", *SELECT, "-o", "out.bed")
    assert Path("out.bed").read_text() == "#chrom\ta\tb\nchr1\t2\t3\n"
    assert len(records(run(*DYNMIS, "select", "out.bed", *SELECT, "--by=chrom"), "\t")) == 1


@pytest.mark.parametrize("large", [2**53, 2**62, 2**64, -(10**30), 10**45])
def test_a_dbf_keeps_all_the_digits_of_an_integer(large):
    points = gpd.points_from_xy([0, 0, 0, 5], [0] * 4)
    loser = large if large < 10**31 else 0  # Priorities are compared to 31 digits.
    texts = [str(large + 2), str(loser), str(large + 1), ""]
    gpd.GeoDataFrame({"n": texts}, geometry=points, crs=4326).to_file("in.shp")
    data = bytearray(Path("in.dbf").read_bytes())
    data[43:44], data[65:66] = b"N", b"*"  # The field is a number, and the first record is deleted.
    Path("in.dbf").write_bytes(data)
    kept = records(run(*DYNMIS, "thin", "in.shp", "-d", "1km", "--priority=n"))
    assert [row["n"] for row in kept] == texts[2:]


def test_without_a_header_every_row_is_data():
    rows, _ = table("1,2,3\nTotal,5,\n", header=False)
    assert rows == [["1", "2", "3"], ["1", "2", "3"], ["Total", "5", ""]]
    assert table("7\tx,y,z,w\n8\tp,q,r,s\n", header=False)[0][1] == ["7", "x,y,z,w"]
    assert table('7\t"A"\n8\tB "x"\n', header=False)[0][1:] == [["7", '"A"'], ["8", 'B "x"']]
    Path("in.csv").write_text("1,5;2,5\n")
    select = "select", "in.csv", "--start=1", "--end=2"
    assert "--delimiter" in refusal(*select, "--no-header")
    assert run(*DYNMIS, *select, "--no-header", "--delimiter=;") == '"1,5","2,5"\n'
    Path("in.csv").write_text("5,6\n")
    assert "--no-header" in refusal(*select)
    workbook([5, 6], [7, 8])
    run(*DYNMIS, "select", "in.xlsx", "--start=1", "--end=2", "--no-header", "-o", "out.xlsx")
    assert list(openpyxl.load_workbook("out.xlsx").active.values) == [(5, 6), (7, 8)]


META = """<archive xmlns="http://rs.tdwg.org/dwc/text/">
<core encoding="ISO-8859-2" fieldsTerminatedBy=";" fieldsEnclosedBy="'" ignoreHeaderLines="1">
  <files><location>one.dat</location><location>two.dat</location></files><id index="0"/>
  <field index="2" term="http://rs.tdwg.org/dwc/terms/locality" default="unknown"/>
  <field term="http://rs.tdwg.org/dwc/terms/country" default="PL"/>
</core>
<extension fieldsTerminatedBy="\\t" fieldsEnclosedBy="">
  <files><location>media.txt</location></files><coreid index="0"/>
  <field index="1" term="http://purl.org/dc/terms/title"/>
</extension></archive>"""


def test_a_darwin_core_archive_is_read_as_its_meta_xml_says():
    one, two = "k;own;p\n1;x;'Łódź; N'".encode("iso-8859-2"), "k;own;p\n2;y\n"
    zipped(d__meta_xml=META, d__one_dat=one, d__two_dat=two, d__media_txt='1\t"T"\n', x_csv="a,b")
    assert table(None, "in.zip")[0] == [
        ["id", "own", "locality", "country"],
        ["1", "x", "Łódź; N", "PL"],
        ["2", "y", "unknown", "PL"],
    ]
    assert table(None, "in.zip", member="media")[0] == [["coreid", "title"], ["1", '"T"']]
    zipped(meta_xml=META, one_dat=one)
    assert "'two.dat'" in refusal("select", "in.zip", *SELECT)
    zipped(meta_xml=META[:80], one_dat=one)
    assert "meta.xml" in refusal("select", "in.zip", *SELECT)


def test_the_member_that_is_named_is_read():
    workbook(["a", "b"], [5, 6])
    zipped(x_csv="a,b\n1,2\n", d__y_txt="a,b\n3,4\n", z_xlsx=Path("in.xlsx").read_bytes())
    for name, start in ("x", "1"), ("y.txt", "3"), ("d/y.txt", "3"), ("z", 5), ("z.xlsx", 5):
        assert table(None, "in.zip", layer=name)[0][1][0] == start
    assert table(None, "in.zip", member="z", layer="Sheet")[0][1] == [5, 6]
    assert "--member among" in refusal("select", "in.zip", *SELECT)
    zipped(x_csv="a,b\n1,2\n")
    assert "no member 'w'" in refusal("select", "in.zip", *SELECT, "--layer=w")
    zipped(x_ics="BEGIN:VCALENDAR")
    assert "iCalendar" in refusal("select", "in.zip", *SELECT)


@pytest.mark.parametrize("name", ["in.kml", "in.txt", "in.zip"])
def test_kml_is_recognised_by_its_content_and_in_an_archive(name):
    place = "<Placemark><name>{0}</name><Point><coordinates>{0},5</coordinates></Point></Placemark>"
    places = "".join(map(place.format, ["1", "1.001", "2"]))
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{places}</Document></kml>'
    Path(name).write_text(text)
    zipped(doc_kml=text, files__icon_png="")
    kept = records(run(*DYNMIS, "thin", name, "-d", "1km", "--priority=name"))
    assert [row["Name"] for row in kept] == ["1.001", "2"]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"BEGIN:VCALENDAR\r\nDTSTART;a;b\r\n", "iCalendar"),
        ("BEGIN:VCALENDAR\r\n".encode("utf-16"), "iCalendar"),
        (b"<!DOCTYPE html>\n<html>a,b", "HTML"),
        (b'<?xml version="1.0"?>\n<osm version="0.6">', "OpenStreetMap"),
        (b'<?xml version="1.0"?><rows/>', "XML"),
        (b'[\n {"a": 1, "b": 2}]', "JSON array"),
        (b"%PDF-1.7", "PDF"),
        (b"ARROW1\0\0", "Feather"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, name):
    with pytest.raises(dynmis.InputError, match=f"{name}.*does not read"):
        Path("in.csv").write_bytes(content)
        table(None)


def test_a_merged_cell_counts_in_every_row_that_it_covers():
    workbook(
        ["room", "stay"],
        [None, "a", "b"],
        ["April"],
        ["Oak", 1, 5],
        [None, 3, 7],
        [],
        ["Elm", 9],
        merged=["A1:A2", "B1:C1", "A3:C3", "A4:A6", "B7:C7"],
    )
    assert table(None, "in.xlsx")[0] == [
        ["room", "a", "b"],
        ["April", None, None],
        ["Oak", 1, 5],
        ["Oak", 3, 7],
        ["Elm", 9, 9],
    ]


@pytest.mark.parametrize(("saved", "is_refused"), [("", True), ("0", True), ("7", False)])
def test_a_formula_needs_a_value_only_in_a_column_that_is_used(saved, is_refused):
    workbook(["a", "b", "paid", "n"], [1, 2, "=A2*7", 1], ["Total", None, None, "=SUM(D2:D2)"])
    with zipfile.ZipFile("in.xlsx") as old, zipfile.ZipFile("new.xlsx", "w") as new:
        for name in old.namelist():
            value = f"7</f><v>{saved}</v>".encode()
            new.writestr(name, re.sub(rb"7</f><v ?(/>|></v>)", value, old.read(name)))
    select = "select", "new.xlsx", *SELECT
    result = attempt(*DYNMIS, *select, "--weight=n")
    assert len(records(result.stdout)) == 1 and ("formulas" in result.stderr) == is_refused
    if is_refused:
        assert "row 2, column 'paid': its formula" in refusal(*select, "--weight=paid")
    else:
        assert records(run(*DYNMIS, *select, "--weight=paid"))[0]["paid"] == "7"


@pytest.mark.parametrize("midnight", ["00:00", "12 AM", "24:00", datetime.time()])
def test_a_time_of_day_may_end_at_midnight(midnight):
    starts, ends = ["00:00", "22:00", "23:00"] * 3000, ["01:00", midnight, "23:30"] * 3000
    slots = pd.DataFrame({"a": starts, "b": ends, "w": [1, 5, 1] * 3000, "n": range(9000)})
    kept = dynmis.select(slots, start="a", end="b", weight="w", by=slots.n // 3)
    assert list(kept.a) == ["00:00", "22:00"] * 3000


def test_a_sheet_stores_24_00_as_one_day():
    book = openpyxl.Workbook()
    book.active.append(["a", "b"])
    book.active.append([datetime.time(22), 1])
    book.active["B2"].number_format = "h:mm"
    book.save("in.xlsx")
    assert run(*DYNMIS, "select", "in.xlsx", *SELECT) == "a,b\n22:00:00,24:00:00\n"


@pytest.mark.parametrize(
    "cell", ["20260403T103000Z", "20260403T1030", "20260403T123000,5+0200", "20260403T0530-05"]
)
def test_compact_times(cell):
    ends = {"a": ["2026-04-03 10:29:59", cell], "b": [cell, "2026-04-03 10:30:01"]}
    assert len(dynmis.select(pd.DataFrame(ends), start="a", end="b")) == 2


@pytest.mark.parametrize("role", ["priority", "weight"])
def test_true_beats_false(role):
    rows = pd.DataFrame({"a": 0, "b": 1, "sure": ["false", " TRUE", "False"]})
    assert list(dynmis.select(rows, start="a", end="b", **{role: "sure"}).index) == [1]


@pytest.mark.parametrize("other", ["OAK", "oak.", "ｏａｋ"])
def test_groups_that_are_nearly_alike_are_pointed_out(other):
    rows = pd.DataFrame({"a": 0, "b": 1, "room": ["oak", other]})
    with pytest.warns(dynmis.InputWarning, match="different groups"):
        assert len(dynmis.select(rows, start="a", end="b", by="room")) == 2


def test_a_large_integer_priority_is_not_rounded():
    large = 2**60 + 1
    for cell in large, str(large), f"{large:,}", Decimal(large):
        source = FrameSource(pd.DataFrame({"p": [cell]}), print)
        assert Moments(source, [0], None, None)([cell]) == [large]


def test_a_sheet_holds_each_value_or_its_text():
    moment = datetime.datetime(2026, 4, 3, 10, 30)
    native = [0.1 + 0.2, 1e300, moment, datetime.time(9), True, datetime.timedelta(hours=30)]
    as_text = {
        2**60 + 1: "1152921504606846977",
        Decimal("0.12345678901234567890"): "0.12345678901234567890",
        moment.replace(microsecond=7): "2026-04-03T10:30:00.000007",
        moment.replace(tzinfo=datetime.timezone.utc): "2026-04-03T10:30:00+00:00",
        datetime.date(1850, 1, 2): "1850-01-02",
    }
    columns = {f"c{at}": [value] for at, value in enumerate([*native, *as_text])}
    pq.write_table(pa.table({"a": [1], "b": [2], "t": ["x\r_x000D_"], **columns}), "in.parquet")
    told = attempt(*DYNMIS, "select", "in.parquet", *SELECT, "-o", "out.xlsx").stderr
    _, row = openpyxl.load_workbook("out.xlsx").active.values
    assert list(row[3:]) == [*native, *as_text.values()] and told.count("cannot hold") == 5
    assert table(None, "out.xlsx")[0][1][2] == "x\r_x000D_"


def test_large_cells_are_read_a_few_at_a_time():
    with Path("in.csv").open("w") as file:
        file.writelines(["a,b,c\n", *[f'1,2,"{"x" * 300_000}\n"\n'] * 400])
    tracemalloc.start()
    with open_file("in.csv", Reading({"a"}, print)) as file:
        rows = sum(len(batch.places) for batch in file.batches([0, 2]))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert rows == 400 and peak < Path("in.csv").stat().st_size / 2
