"""Three dqlite nodes on this machine, each with libdynmis. It needs `make`, and libdqlite-dev.

    python3 examples/cluster/cluster.py DIRECTORY

It prints the command for a shell on the cluster, and runs until Ctrl-C. DIRECTORY keeps the data.
"""

from __future__ import annotations

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from wire import VOTER, Client, Refused, Request

HERE = Path(__file__).resolve().parent
LIBRARY = HERE.parents[1] / "target/release/libdynmis.so"


def until(attempt: Callable[[], object], seconds: float = 60) -> None:
    """Elections take time, and a node refuses most things meanwhile."""
    deadline, cause = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if attempt():
                return
        except (OSError, Refused) as error:
            cause = error
        time.sleep(0.1)
    raise TimeoutError("the cluster did not answer") from cause


class Cluster:
    """Nodes are numbered from 1."""

    def __init__(self, directory: Path, ports: Sequence[int], library: Path = LIBRARY) -> None:
        self.directory, self.ports = directory.resolve(), dict(enumerate(ports, 1))
        self.running: dict[int, subprocess.Popen[bytes]] = {}
        self.directory.mkdir(parents=True, exist_ok=True)
        link = library, f"-Wl,-rpath,{library.parent}", "-ldqlite", "-lsqlite3"
        subprocess.run(["cc", HERE / "node.c", "-o", self.directory / "node", *link], check=True)

    def address(self, node: int) -> str:
        return f"127.0.0.1:{self.ports[node]}"

    def start_all(self) -> None:
        """Node 1 founds the cluster, and takes in the others."""
        is_new = not (self.directory / "1").exists()
        for node in self.ports:
            self.start(node)
        with closing(Client(self.ports[self.leader()])) as leader:
            for node in list(self.ports)[1:] if is_new else []:
                leader.ask(Request.ADD, node, self.address(node))
                leader.ask(Request.ASSIGN, node, VOTER)

    def start(self, node: int) -> None:
        (data := self.directory / str(node)).mkdir(exist_ok=True)
        command = [str(self.directory / "node"), str(node), self.address(node), str(data)]
        self.running[node] = subprocess.Popen(command)
        until(lambda: self.ask(node, Request.LEADER, 0) >= 0)

    def stop(self, node: int, how: int = signal.SIGTERM) -> None:
        process = self.running.pop(node)
        process.send_signal(how)
        process.wait()

    def close(self) -> None:
        for node in list(self.running):
            self.stop(node)

    def ask(self, node: int, request: Request, *fields: int) -> int:
        with closing(Client(self.ports[node])) as client:
            return client.ask(request, *fields).integer()

    def leader(self) -> int:
        found: list[int] = []

        def look() -> list[int]:
            found[:] = [node for node in self.running if self.ask(node, Request.LEADER, 0) == node]
            return found

        until(lambda: len(look()) == 1)
        return found[0]

    def hand_over(self, node: int) -> None:
        def attempt() -> bool:
            if (leader := self.leader()) != node:
                self.ask(leader, Request.TRANSFER, node)
            return self.leader() == node

        until(attempt)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(Cluster(Path(sys.argv[1]), [9001, 9002, 9003])) as cluster:
        cluster.start_all()
        with suppress(KeyboardInterrupt):
            print(f"dqlite -s {','.join(map(cluster.address, cluster.ports))} places", flush=True)
            signal.pause()


if __name__ == "__main__":
    main()
