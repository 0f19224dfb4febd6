"""A `sqlite3` shell for tests/platforms that runs in Chromium: `replay.py FILE < SCRIPT`."""

import sys
from base64 import b64decode, b64encode
from pathlib import Path

from hosts import PACKAGE, chromium, serving

PLAY = """async ([file, statements]) => {
    const { open } = await import("./index.js");
    const db = await open(Uint8Array.from(atob(file), (byte) => byte.charCodeAt(0)));
    const rows = statements.trim().split("\\n").flatMap((sql) => db.values(sql));
    const bytes = Array.from(db.export(), (byte) => String.fromCharCode(byte)).join("");
    return [btoa(bytes), rows.map((row) => row.join("|") + "\\n").join("")];
}"""

path = Path(sys.argv[1])
before = b64encode(path.read_bytes()).decode() if path.exists() else ""
with serving(PACKAGE) as address, chromium() as browser:
    page = browser.new_page()
    page.goto(address)
    after, output = page.evaluate(PLAY, [before, sys.stdin.read()])
path.write_bytes(b64decode(after))
sys.stdout.write(output)
