"""Serves the built book to this computer alone."""

import contextlib
import functools
import os
import threading
import webbrowser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

HOST = "127.0.0.1"


class _Handler(SimpleHTTPRequestHandler):
    def end_headers(self) -> None:
        # A browser must not answer from its cache after the book has been rebuilt.
        self.send_header("Cache-Control", "no-store")
        super().end_headers()

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):  # the reader left the page while it was loading
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        pass


class _Server(ThreadingHTTPServer):
    allow_reuse_address = os.name != "nt"  # on Windows this would share a busy port


def listen(site: Path, port: int) -> ThreadingHTTPServer:
    """A server for the site on ``port``, or on a free port if that one cannot be had."""
    handler = functools.partial(_Handler, directory=str(site))
    try:
        return _Server((HOST, port), handler)
    except OSError:
        server = _Server((HOST, 0), handler)
        print(f"Port {port} is busy, so the book uses port {server.server_port}. Choose another with --port.")
        return server


def serve(site: Path, port: int, *, open_browser: bool) -> None:
    with listen(site, port) as server, contextlib.suppress(KeyboardInterrupt):
        address = f"http://{HOST}:{server.server_port}/"
        print(f"The book is at {address}  (Ctrl+C stops it)", flush=True)
        if open_browser:  # a text browser does not return until it is closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
