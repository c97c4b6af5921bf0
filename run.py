"""Sets up .venv from requirements.txt, then runs a command in it. Needs only Python 3.11 or later.

    python run.py book     build the web book if it is stale, serve it and open it
    python run.py lab      open your own copies of the chapters in JupyterLab
    python run.py build    build the web book into _build/html, then exit
    python run.py test     run every check
    python run.py bench    run the benchmarks

Each command lists its options with --help.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Written last, so that a set-up which stopped half way is taken up again.
STAMP = VENV / "kalman-arrays-ready"


def wanted() -> str:
    """A fingerprint of what .venv must hold. It includes our location, which the install points at."""
    import tomllib

    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    pins = (ROOT / "requirements.txt").read_text("utf-8")
    return hashlib.sha256(
        repr((ROOT, pins, settings["project"], settings["tool"]["hatch"])).encode()
    ).hexdigest()


def has_pip() -> bool:
    try:
        return subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode == 0
    except OSError:
        return False


def step(doing: str, advice: str, *command: "str | Path") -> None:
    print(doing, flush=True)
    if subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(f"Set-up failed. {advice}, then run the same command again.")


def set_up() -> None:
    fingerprint = wanted()
    if PYTHON.exists() and STAMP.exists() and STAMP.read_text() == fingerprint:
        return
    STAMP.unlink(missing_ok=True)
    if not has_pip():
        advice = "Install Python's venv module (python3-venv on Debian and Ubuntu)"
        step("Making .venv.", advice, sys.executable, "-m", "venv", "--clear", VENV)
    pip = (str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--no-deps")
    advice = "Check the network and the free disk space, or delete .venv"
    step(
        "Installing the pinned packages; the first time takes a few minutes.",
        advice,
        *pip,
        "-r",
        "requirements.txt",
    )
    step("Installing kalman-arrays.", advice, *pip, "--quiet", "--no-build-isolation", "--editable", ".")
    STAMP.write_text(fingerprint)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"This needs Python 3.11 or later, and was run with {sys.version.split()[0]}.")
    if sys.argv[1:] in ([], ["-h"], ["--help"]):
        print(__doc__)
        return 0
    try:
        set_up()
    except KeyboardInterrupt:
        print("\nSet-up was interrupted. Run the same command again to finish it.", file=sys.stderr)
        return 130
    # -P keeps files in the reader's folder from shadowing installed modules.
    command = [str(PYTHON), "-P", "-m", "kalman_arrays", *sys.argv[1:]]
    if os.name != "nt":
        sys.stdout.flush()
        os.execv(PYTHON, command)
    signal.signal(signal.SIGINT, lambda *_: None)  # the command gets Ctrl+C too, and answers it
    return subprocess.run(command).returncode


if __name__ == "__main__":
    sys.exit(main())
