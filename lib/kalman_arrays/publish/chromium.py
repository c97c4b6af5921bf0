"""Find a Chromium for Playwright to drive."""

import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from playwright.sync_api import Browser, Playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
# Without these Chromium calls home at every start.
FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
DOWNLOAD_SECONDS = 300


class ChromiumMissing(RuntimeError):
    """There is no Chromium, and none could be downloaded."""


def find_chromium(playwright: Playwright) -> str:
    """The Chromium on PATH, or else Playwright's own, which is downloaded if need be."""
    for name in NAMES:
        if found := shutil.which(name):
            return found
    own = Path(playwright.chromium.executable_path)
    if not own.exists():
        print("No Chromium on PATH; downloading Playwright's.", file=sys.stderr)
        command = [sys.executable, "-m", "playwright", "install", "chromium"]
        with suppress(subprocess.TimeoutExpired):
            subprocess.run(command, check=False, timeout=DOWNLOAD_SECONDS)
    if not own.exists():
        raise ChromiumMissing(
            "Chromium was not found and could not be downloaded. Put it on PATH (on Debian: "
            "apt install chromium), or run this with a network: "
            f"{sys.executable} -m playwright install chromium"
        )
    return str(own)


def launch(playwright: Playwright) -> Browser:
    """Start a headless Chromium."""
    return playwright.chromium.launch(executable_path=find_chromium(playwright), args=FLAGS)
