"""Litestream copies the file to a replica while it is being written."""

import itertools
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from history import connect, create, state, writes

CONFIG = """
logging: {{level: warn}}
dbs:
  - path: {0}/places.db
    monitor-interval: 100ms
    min-checkpoint-page-count: 200
    replica: {{path: {0}/replica, sync-interval: 100ms}}
"""


class Litestream(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.config = self.folder / "litestream.yml"
        self.config.write_text(CONFIG.format(self.folder))
        self.copies = itertools.count()

    def restore(self, at_least):
        """The first copy that has come as far as that write."""
        for _ in range(300):
            copy = self.folder / f"copy{next(self.copies)}.db"
            command = ["litestream", "restore", "-config", self.config, "-o", copy]
            if (
                subprocess.run(
                    [*command, self.folder / "places.db"], capture_output=True
                ).returncode
                == 0
            ):
                db = connect(copy)
                if db.execute("PRAGMA user_version").fetchone()[0] >= at_least:
                    return db
            time.sleep(0.2)
        raise AssertionError(f"the replica never reached write {at_least}")

    def test_a_restored_copy_is_the_same_and_goes_on_the_same(self):
        db, history = connect(self.folder / "places.db"), list(itertools.islice(writes(1), 1500))
        db.execute("PRAGMA journal_mode = WAL")
        create(db)
        replicator = subprocess.Popen(["litestream", "replicate", "-config", self.config])
        self.addCleanup(replicator.wait)
        self.addCleanup(replicator.terminate)

        copies = []
        for done, statement in enumerate(history[:1200], 1):
            db.executescript(f"BEGIN IMMEDIATE; {statement}; PRAGMA user_version = {done}; COMMIT")
            if done % 300 == 0:
                copies.append(self.restore(done - 200))
        copies.append(self.restore(1200))
        self.assertEqual(state(copies[-1].execute), state(db.execute))

        for statement in history[1200:]:
            db.execute(statement)
        for copy in copies:
            [(done,)] = copy.execute("PRAGMA user_version")
            for statement in history[done:]:
                copy.execute(statement)
            self.assertEqual(state(copy.execute), state(db.execute))
