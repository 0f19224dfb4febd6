"""A file as people really save it gives the same rows as a clean one, or an error that helps."""

import csv
import datetime
import gzip
import io
import random
import zipfile
from pathlib import Path

import dynmis
import pandas as pd
import pytest
from support import DYNMIS, attempt, records, refusal, run

NAMES = ["id", "guest", "room", "lon", "lat", "arrives", "leaves", "paid"]
JOBS = [
    "thin in.csv --distance 9km --by room --priority paid",
    "select in.csv --start arrives --end leaves --by room --weight paid",
    "map in.csv --text guest --priority arrives --zooms 0-8 -o -",
]


def stays():
    draw = random.Random(4)
    for number in range(80):
        arrives = datetime.date(2026, 3, 1) + datetime.timedelta(draw.randrange(70))
        leaves = arrives + datetime.timedelta(draw.randrange(1, 9))
        guest, room = draw.choice(["Müller", "Smith, J"]), draw.choice(["Café room", "101"])
        place = round(draw.uniform(-0.2, 0.2), 4), round(draw.uniform(51, 51.3), 3)
        yield [
            f"k{number}",
            guest,
            room,
            *place,
            arrives,
            leaves,
            draw.randrange(5000, 250000) / 100,
        ]


def saved(delimiter=",", names=NAMES, number=str, date=str, text=str, **dialect):
    spell = {float: number, datetime.date: date, str: text}
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, **{"lineterminator": "\n", **dialect})
    writer.writerows([names, *([spell[type(cell)](cell) for cell in row] for row in stays())])
    return buffer.getvalue()


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("rights.txt", "CC0")
        archive.writestr("occurrence.txt", text)
    return buffer.getvalue()


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


CLEAN = saved()
HEAD, _, BODY = CLEAN.partition("\n")
VARIANTS = {
    "tabs": saved("\t"),
    "bars and carriage returns": saved("|", lineterminator="\r"),
    "German Excel": saved(";", number=german, date=lambda d: f"{d:%d.%m.%Y}").encode("cp1252"),
    "American dates": saved(date=lambda d: f"{d.month}/{d.day}/{d:%y} 12:00 AM"),
    "month names": saved(date=lambda d: f"{d:%d-%b-%y}", quoting=csv.QUOTE_ALL),
    "Unicode text": saved("\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "a byte-order mark": "\ufeff" + CLEAN,
    "a title": "sep=;\nStays, by room;;\n\n" + saved(";"),
    "blank rows": HEAD + "\n" + BODY.replace("\n", "\n,,,,,,,\n\n  \n"),
    "padding": saved(number=" {} ".format, date="{}\xa0".format, text=" {}  ".format),
    "spaces after commas": saved(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "letter case": saved(names=[f" {name.upper()} " for name in NAMES]),
    "units and a total": f"{HEAD}\n,,,degrees,degrees,,,(EUR)\n{BODY}Total,,,1.5,4090,,,98000\n",
    "two files joined": CLEAN.replace("k40,", f"\ufeff{HEAD}\nk40,"),
    "trailing commas": HEAD + "\n" + BODY.replace("\n", ",,\n"),
    "decomposed accents": CLEAN.replace("é", "e\u0301", 5),
    "gzip": gzip.compress(CLEAN.encode()),
    "a Darwin Core archive": zipped(saved("\t")),
}


def outcome(content):
    Path("in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    results = []
    for job in JOBS:
        output = run(*DYNMIS, *job.split())
        rows = records(output, "\t" if "\t" in output else ",")
        results.append([(next(iter(row.values())).strip(), row.get("minzoom")) for row in rows])
    return results


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("clean"))
        results = outcome(CLEAN)
    assert all(5 < len(kept) < 80 for kept in results)
    return results


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_job_gives_the_same_rows(variant, clean):
    assert outcome(VARIANTS[variant]) == clean


def test_quotes_in_a_gbif_download_are_letters():
    places = ['"Big oak', 'by the 5" pipe', '"quoted"', 'end"', "plain"]
    lines = [f"{place}\t{at}\t50\n" for at, place in enumerate(places)]
    Path("in.csv").write_text(
        text := "locality\tdecimalLongitude\tdecimalLatitude\n" + "".join(lines)
    )
    assert run(*DYNMIS, "thin", "in.csv", "-d", "1km") == text
    run(*DYNMIS, "thin", "in.csv", "-d", "1km", "-o", "out.csv")
    assert [row["locality"] for row in records(Path("out.csv").read_text())] == places


def test_a_cell_may_span_lines_in_a_file_with_stray_quotes():
    Path("in.csv").write_bytes(
        b'lon,lat,note\n1,1,"two\r\nlines"\n2,2,"open\n3,3,x\n4,4,a 5" pipe\n5,x,\n'
    )
    assert "line 7, column 'lat'" in refusal("thin", "in.csv", "-d", "1km")
    run(*DYNMIS, "thin", "in.csv", "-d", "1km", "--skip-bad", "-o", "out.csv")
    notes = [row["note"] for row in records(Path("out.csv").read_bytes().decode())]
    assert notes == ["two\r\nlines", '"open', "x", 'a 5" pipe']


def test_what_is_ambiguous_names_the_option_that_settles_it():
    Path("in.csv").write_text("a;b;paid\n03/04/2026;05/04/2026;1,234\n04/04/2026;04/05/2026;900\n")
    select = "select", "in.csv", "--start=a", "--end=b", "--weight=paid"
    message = refusal(*select, "--skip-bad")
    assert "line 2, column 'a': '03/04/2026' is ambiguous" in message and "--date-order" in message
    message = refusal(*select, "--date-order=dmy")
    assert "line 2, column 'paid': '1,234' is ambiguous" in message and "--decimal" in message
    for mark, paid in (".", "1,234"), (",", "900"):
        [kept] = records(run(*DYNMIS, *select, "--date-order=dmy", f"--decimal={mark}"))
        assert kept["paid"] == paid


def test_evidence_far_down_the_file_settles_the_first_row():
    rows = "".join(f"{day},{day + 1},1\n" for day in range(10, 40_000))
    Path("in.csv").write_text(f'a,b,paid\n0,2,1.200\n1,3,900\n{rows}4,5,"0,5"\n')
    output = run(*DYNMIS, "select", "in.csv", "--start=a", "--end=b", "--weight=paid")
    assert records(output)[0]["paid"] == "1.200"


@pytest.mark.parametrize(
    ("low", "cell", "high"),
    [
        ("1234.4", "1,234.50", "1234.6"),
        ("1234,4", "1.234,50 €", "1234,6"),
        ("1234566", "1 234 567", "1234568"),
        ("1234566", "12,34,567", "1234568"),
        ("-13", "($12.50)", "-12"),
        ("-13", "−12.5", "-12"),
        ("11", "１２", "13"),
        ("Fr. 1'199.90", "Fr. 1'200.–", "1201.-"),
        ("1 199,00 kr.", "1 200,00 kr.", "1201"),
        ("$950", "$1,234", "$1235"),
        ("950", "1.200", "1201"),
        ("2027年2月28日", "2027. 03. 01.", "1.3.2027. 14.00"),
        ("9%", "12.5%", "13%"),
        ("9 km", "12 km", "13km"),
        ("12:59", "1 PM", "13:00:01"),
        ("2026-04-12", "13/04/2026", "2026-04-14"),
        ("2026-04-02", "April 3, 2026", "2026-04-04"),
        ("1", "infinity", None),
    ],
)
def test_a_value_lies_between_its_neighbours(low, cell, high):
    for first, second in [(low, cell), (cell, high)][: 2 if high else 1]:
        forwards = pd.DataFrame({"a": [first], "b": [second]})
        assert len(dynmis.select(forwards, start="a", end="b")) == 1
        with pytest.raises(dynmis.InputError, match="index 0"):
            dynmis.select(forwards, start="b", end="a")


@pytest.mark.parametrize(
    "cells",
    [
        ("5", "1_0"),
        ("5", "1.2.3"),
        ("5", "1.2k"),
        ("$5", "€6"),
        ("2026-04-03", "46115"),
        ("5", "--5"),
    ],
)
def test_a_value_that_cannot_be_compared_is_refused(cells):
    with pytest.raises(dynmis.InputError, match="index 1, column 'rank'"):
        dynmis.thin(pd.DataFrame({"lon": 0, "lat": 0, "rank": cells}), "1m", priority="rank")


@pytest.mark.parametrize("lon", ["-1,5125", "1.5125 W", "W1°30.75'", "1° 30′ 45″ W", "1.5125-"])
def test_degrees(lon):
    assert len(dynmis.thin(pd.DataFrame({"lon": ["-1.5125", lon], "lat": 50}), "1cm")) == 1


def test_other_encodings_are_named_or_owned_up_to():
    Path("in.csv").write_bytes("lon,lat,name\n37.6,55.7,Москва\n".encode("cp1251"))
    thin = *DYNMIS, "thin", "in.csv", "-d", "1km"
    assert "--encoding" in attempt(*thin).stderr
    assert "Москва" in run(*thin, "--encoding", "cp1251", LC_ALL="C", PYTHONUTF8="0")


def test_a_guess_at_the_decimal_mark_is_owned_up_to():
    towns = pd.DataFrame({"lon": "8.5", "lat": "47.1", "people": ["800", "12.345"]})
    with pytest.warns(dynmis.InputWarning, match="'people'.*for decimals.*decimal=','"):
        assert list(dynmis.thin(towns, "1km", priority="people").people) == ["800"]
    assert list(dynmis.thin(towns, "1km", priority="people", decimal=",").people) == ["12.345"]


def test_vague_dates_rank_by_their_start():
    dates = [
        "2020",
        "2020-01-02",
        "2020-05",
        "2020-05-02/2020-05-09",
        "2020-05-03T10:00Z/2021",
        "2021",
    ]
    for count in range(2, len(dates) + 1):
        for order in dates[:count], dates[count - 1 :: -1]:
            seen = pd.DataFrame({"lon": 0, "lat": 0, "eventDate": order})
            assert list(dynmis.thin(seen, "1m", priority="eventDate").eventDate) == [
                dates[count - 1]
            ]


def test_a_letter_that_is_east_in_one_language_and_west_in_another_is_refused():
    with pytest.raises(dynmis.InputError, match="expected a longitude"):
        dynmis.thin(pd.DataFrame({"lon": ["8,25 O"], "lat": 50}), "1m")


def test_quotes_in_a_tsv_file_that_may_be_text_name_the_option():
    Path("in.tsv").write_text(text := 'name\tlon\tlat\n"Quoted"\t1\t2\n')
    result = attempt(*DYNMIS, "thin", "in.tsv", "-d", "1km")
    assert result.stdout == text.replace('"', "") and "--no-quotes" in result.stderr
    assert run(*DYNMIS, "thin", "in.tsv", "-d", "1km", "--no-quotes") == text
