"""The page of docs/publishing.md, on a static server and in Chromium."""

from __future__ import annotations

import mimetypes
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
LIBRARIES = (
    ROOT / "bindings/python/node_modules/maplibre-gl/dist",
    ROOT / "benches/peers/node_modules/pmtiles/dist",
)
CHROMIUM = "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-proxy-server"
ON_SCREEN = """async (view) => {
    map.jumpTo(view);
    await new Promise((rest) => { map.once("idle", rest); map.triggerRepaint(); });
    const bounds = map.getBounds();
    const labels = map.queryRenderedFeatures()
        .filter(({ layer, geometry }) => layer.type === "symbol" && bounds.contains(geometry.coordinates))
        .map(({ id, properties, geometry }) => [id, { ...properties, at: geometry.coordinates }]);
    return [labels, bounds.toArray().flat()];
}"""  # noqa: E501


def on_screen(page: Page, **view: object) -> tuple[dict[int, Any], list[float]]:
    """Moves the map. Returns the drawn labels whose points are in view, and the view's bounds."""
    labels, bounds = page.evaluate(ON_SCREEN, view)
    return dict(labels), bounds


@contextmanager
def opened(folder: Path, width: int, height: int) -> Iterator[Page]:
    """Opens the page in a folder that has a style.json. Any error on the page is raised."""
    manual = (ROOT / "docs/publishing.md").read_text(encoding="utf-8")
    [html] = re.findall(r"(?s)```html\n(.*?)```", manual)
    (folder / "index.html").write_text(html, encoding="utf-8")
    faults: list[object] = []
    with served(folder) as address, sync_playwright() as playwright:
        program = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=CHROMIUM)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: faults.append(line) if line.type == "error" else None)
        page.goto(f"{address}/index.html")
        try:
            page.wait_for_function("window.map?.loaded?.()", timeout=90_000)
            yield page
        finally:
            if faults:
                raise RuntimeError(faults)


@contextmanager
def served(folder: Path) -> Iterator[str]:
    files = {
        f"/{path.relative_to(root).as_posix()}": path
        for root in (*LIBRARIES, folder)
        for path in root.rglob("*")
    }

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            path = unquote(urlsplit(self.path).path)
            if path not in files:
                self.send_error(404)
                return
            data = files[path].read_bytes()
            wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            self.send_response(206 if wanted else 200)
            if wanted:
                first, last = int(wanted[1]), min(int(wanted[2]), len(data) - 1)
                self.send_header("Content-Range", f"bytes {first}-{last}/{len(data)}")
                data = data[first : last + 1]
            self.send_header("Content-Type", mimetypes.guess_type(path)[0] or "")
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data)

        def log_message(self, format: str, *args: object) -> None:
            """Logs nothing."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
