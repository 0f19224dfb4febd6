"""An installed wheel, used as on a desktop: odd paths, an old code page, and files that are open.

Run this with the Python that has `dynmis[all]` and apsw. `make test-windows` does so under Wine.
"""

import csv
import io
import itertools
import math
import os
import random
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
import unittest
from pathlib import Path

from dynmis.cli import main

DYNMIS = shutil.which("dynmis", path=sysconfig.get_path("scripts"))
FORMATS = ".csv", ".xlsx", ".parquet", ".gpkg", ".geojson", ".fgb", ".shp"
# Only the first of these fits the code pages of western Europe.
NAMES = "Besançon", "Łódź", "Αθήνα", "東京"
PLACES, STAYS = "mes lieux é Ł.csv", "séjours.csv"
THIN = "thin", PLACES, "--distance", "20km"
on_windows = unittest.skipUnless(os.name == "nt", "other systems replace a file that is open")


def places():
    draw = random.Random(1)
    for n in range(300):
        lon, lat = round(draw.uniform(5, 8), 4), round(draw.uniform(45, 47), 4)
        yield {"lon": str(lon), "lat": str(lat), "cité": f"{draw.choice(NAMES)} {n}"}


def stays():
    draw = random.Random(2)
    for n in range(200):
        start = draw.randrange(1000)
        yield {"début": f"{start}.25", "fin": f"{start + draw.randint(1, 30)}.5", "hôte": f"Ł{n}"}


def kilometres(one, other):
    """On a sphere, which is within half a percent of the ellipsoid."""
    lon1, lat1, lon2, lat2 = (
        math.radians(float(row[name])) for row in (one, other) for name in ("lon", "lat")
    )
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(math.sin((lat2 - lat1) / 2) ** 2 + across))


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


class Wheel(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="Mes données Ł ")
        self.addCleanup(scratch.cleanup)
        self.folder, self.temp = Path(scratch.name, "à trier"), Path(scratch.name, "temp é")
        self.folder.mkdir()
        self.temp.mkdir()
        self.env = {**os.environ, "PYTHONIOENCODING": "cp437", "TMPDIR": str(self.temp)}
        for name, rows in (PLACES, list(places())), (STAYS, list(stays())):
            with (self.folder / name).open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, rows[0])
                writer.writeheader()
                writer.writerows(rows)

    def attempt(self, *command):
        return subprocess.run(command, cwd=self.folder, env=self.env, capture_output=True)

    def dynmis(self, *arguments):
        result = self.attempt(DYNMIS, *arguments)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertEqual(list(self.temp.iterdir()), [])
        return result.stdout

    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir()}

    def refusal(self, *arguments):
        """The message of a command that must fail, and change no file."""
        before = self.files()
        result = self.attempt(DYNMIS, *arguments)
        self.assertEqual(result.returncode, 1)
        self.assertNotIn(b"Traceback", result.stderr)
        self.assertTrue(self.files() == before)
        return result.stderr.decode("cp437")

    def assert_thinned(self, kept):
        everything = list(places())
        self.assertTrue(all(row in everything for row in kept))
        for one, other in itertools.combinations(kept, 2):
            self.assertGreater(kilometres(one, other), 19.9)
        for row in everything:
            self.assertLess(min(kilometres(row, other) for other in kept), 20.1)

    def test_thin(self):
        output = self.folder / "éclairci 東.csv"
        self.dynmis(*THIN, "-o", output, "--svg", "dessin é.svg")
        self.assert_thinned(rows_of(output.read_bytes()))
        self.assertEqual(self.dynmis(*THIN), output.read_bytes())
        self.assertIn("<svg", (self.folder / "dessin é.svg").read_text(encoding="utf-8"))

    def test_select(self):
        kept = rows_of(self.dynmis("select", STAYS, "--start", "début", "--end", "fin"))
        self.assertTrue(all(row in stays() for row in kept))
        spans = sorted((float(row["début"]), float(row["fin"])) for row in kept)
        self.assertTrue(all(one[1] < other[0] for one, other in zip(spans, spans[1:])))
        # Taking the stay that ends first, again and again, gives a largest set.
        most, free_from = 0, -1
        for row in sorted(stays(), key=lambda row: float(row["fin"])):
            if float(row["début"]) > free_from:
                most, free_from = most + 1, float(row["fin"])
        self.assertEqual(len(kept), most)

    def test_label(self):
        self.dynmis("label", PLACES, "--text", "cité", "--zooms", "0-18", "-o", "noms é.csv")
        labels = rows_of((self.folder / "noms é.csv").read_bytes())
        self.assertEqual([row["cité"] for row in labels], [row["cité"] for row in places()])
        # At zoom 0 the places span five pixels, so there is room for a label on each side at most.
        zooms = [float(row["minzoom"]) for row in labels]
        self.assertIn(zooms.count(0), range(1, 5))
        self.assertGreater(len(set(zooms)), 5)

    def test_labels_are_written_as_tiles(self):
        self.dynmis("label", PLACES, "--text", "cité", "--zooms", "0-4", "-o", "noms é.pmtiles")
        self.assertEqual((self.folder / "noms é.pmtiles").read_bytes()[:8], b"PMTiles\3")

    def test_each_format_is_written_read_and_replaced_by_itself(self):
        def thin(source, distance, output):
            """This runs in our own process, so that GDAL and Arrow are imported only once."""
            self.assertEqual(main(["thin", str(source), "-d", distance, "-o", str(output)]), 0)

        names = [row["cité"] for row in rows_of(self.dynmis(*THIN))]
        for suffix in FORMATS:
            with self.subTest(suffix):
                output = self.folder / f"sortie é Ł{suffix}"
                thin(self.folder / PLACES, "20km", output)
                thin(output, "1km", output)
                thin(output, "1km", self.folder / "again.csv")
                again = rows_of((self.folder / "again.csv").read_bytes())
                self.assertCountEqual([row["cité"] for row in again], names)

    def test_messages_survive_letters_that_the_code_page_lacks(self):
        self.assertIn("cité", self.refusal(*THIN, "--priority", "東京"))
        for job in "thin", "select", "label":
            self.assertIn(b"--priority", self.dynmis(job, "--help"))

    @on_windows
    def test_progress_is_drawn_in_a_console_of_code_page_437(self):
        program = """if True:
            import ctypes, sys
            from dynmis.cli import main
            assert sys.stderr.isatty() and ctypes.windll.kernel32.SetConsoleOutputCP(437)
            sys.exit(main())
        """
        del self.env["PYTHONIOENCODING"]
        command = sys.executable, "-c", program, *THIN, "-o", "é.csv"
        own_console = subprocess.CREATE_NO_WINDOW
        subprocess.check_call(command, cwd=self.folder, env=self.env, creationflags=own_console)
        self.assert_thinned(rows_of((self.folder / "é.csv").read_bytes()))

    @on_windows
    def test_an_output_that_is_held_open_is_refused(self):
        cases = [("-o", f"é{suffix}", f"é{suffix}") for suffix in FORMATS]
        cases += [("-o", "é.shp", "é.dbf"), ("--svg", "é.svg", "é.svg")]
        for flag, output, held in cases:
            with self.subTest(held):
                for name in output, held:
                    (self.folder / name).write_bytes(b"old")
                with (self.folder / held).open("rb"):
                    message = self.refusal("thin", PLACES, "--distance", "50km", flag, output)
                self.assertIn(f"{held} is open in another program", message)

    def test_a_read_only_output_is_refused(self):
        output = self.folder / "é.csv"
        output.write_bytes(b"old")
        output.chmod(stat.S_IREAD)
        if os.access(output, os.W_OK):
            self.skipTest("this user may write any file")
        self.assertIn("é.csv is read-only", self.refusal(*THIN, "-o", output))

    def test_copies_of_the_library_do_not_pile_up(self):
        program = """if True:
            import apsw, dynmis
            first = dynmis.connect()
            dynmis.load(second := apsw.Connection(":memory:"))
            print(*second.execute("SELECT typeof(dynmis_version())").fetchone())
        """
        for _ in range(3):
            result = self.attempt(sys.executable, "-c", program)
            self.assertEqual(result.stdout.strip(), b"text", result.stderr)
        self.assertLessEqual(len(list(self.temp.iterdir())), 1 if os.name == "nt" else 0)


if __name__ == "__main__":
    unittest.main()
