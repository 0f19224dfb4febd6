"""Three dqlite nodes, beside one plain database that is given each acknowledged write."""

import itertools
import signal
import socket
import sys
import tempfile
import unittest
from contextlib import ExitStack, closing
from pathlib import Path

from history import LIBRARY, ROOT, SCHEMA, connect, create, state, writes

sys.path.append(str(ROOT / "examples/cluster"))

from cluster import Cluster  # noqa: E402
from wire import Client, Refused  # noqa: E402


def free_ports(count):
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


class Dqlite(unittest.TestCase):
    def setUp(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.cluster = self.enterContext(closing(Cluster(folder, free_ports(3), LIBRARY)))
        self.cluster.start_all()
        self.plain, self.history = create(connect()), writes(2)
        self.first = self.client(1)
        for statement in SCHEMA:
            self.first.execute(statement)

    def client(self, node):
        return self.enterContext(closing(Client(self.cluster.ports[node]).open("places")))

    def write(self, client, count):
        for statement in itertools.islice(self.history, count):
            client.execute(statement)
            self.plain.execute(statement)
        self.assertEqual(state(client.query), state(self.plain.execute))

    def test_the_leader_dies_and_comes_back_to_lead(self):
        self.write(self.first, 300)
        self.first.execute("BEGIN; DELETE FROM places WHERE id % 2")
        self.cluster.stop(1, signal.SIGKILL)
        # Enough for a snapshot, from which the first node has to catch up.
        self.write(self.client(self.cluster.leader()), 1200)
        self.cluster.start(1)
        self.cluster.hand_over(1)
        self.write(self.client(1), 300)

    def test_no_cache_outlives_the_commits_of_another_leader(self):
        clients = [self.first]
        for node in 2, 1, 3, 2, 1:
            self.cluster.hand_over(node)
            # dqlite closes a node's connections, and so their caches, when it ceases to lead.
            for client in clients:
                self.assertRaises(Refused, client.query, "SELECT * FROM thin")
            pair = self.client(node), self.client(node)
            for client in pair * 3:
                self.write(client, 10)
            clients += pair

    def test_a_commit_that_raft_loses_leaves_no_trace(self):
        self.write(self.first, 100)
        for node in 2, 3:
            self.cluster.stop(node, signal.SIGKILL)
        # SQLite commits this, so the table keeps its pages; dqlite then takes it back.
        with self.assertRaises(Refused):
            self.first.execute("DELETE FROM places WHERE id % 2")
        self.cluster.running[1].send_signal(signal.SIGSTOP)
        try:
            paused = self.cluster.running.pop(1)
            for node in 2, 3:
                self.cluster.start(node)
            self.write(second := self.client(self.cluster.leader()), 1)
        finally:
            paused.send_signal(signal.SIGCONT)
            self.cluster.running[1] = paused
        self.write(second, 100)
        self.cluster.hand_over(1)
        self.write(self.client(1), 100)
