"""run.py, on a stand-in project whose pins and build need no network."""

import os
import shutil
import subprocess
import sys

from kalman_arrays.publish import sources

PYPROJECT = """\
[build-system]
requires = []
build-backend = "backend"
backend-path = ["."]
[project]
name = "kalman-arrays"
version = "1"
[tool.hatch]
"""
BACKEND = """\
import zipfile

def wheel(folder, name, version, source):
    path, info = f"{name}-{version}-py3-none-any.whl", f"{name}-{version}.dist-info"
    with zipfile.ZipFile(f"{folder}/{path}", "w") as archive:
        archive.writestr(f"{name}.py", source)
        archive.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\\nName: {name}\\nVersion: {version}\\n")
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n")
        archive.writestr(f"{info}/RECORD", "")
    return path

def build_wheel(folder, config_settings=None, metadata_directory=None):
    source = "import sys, pinned; print(pinned.VERSION, sys.argv[1:]); sys.exit(7)"
    return wheel(folder, "kalman_arrays", 1, source)

build_editable = build_wheel

if __name__ == "__main__":
    for version in (1, 2):
        wheel(".", "pinned", version, f"VERSION = {version}")
"""


def test_set_up_is_resumed_after_a_failure_and_repeated_only_when_the_pins_change(tmp_path):
    root = tmp_path / "dépôt cloné"
    root.mkdir()
    shutil.copy(sources.BOOK / "run.py", root)
    (root / "pyproject.toml").write_text(PYPROJECT)
    (root / "backend.py").write_text(BACKEND)
    subprocess.run([sys.executable, "backend.py"], cwd=root, check=True)

    def run(pin):
        (root / "requirements.txt").write_text(f"./pinned-{pin}-py3-none-any.whl\n")
        command = [sys.executable, root / "run.py", "lab", "a b"]
        env = os.environ | {"PIP_NO_INDEX": "1", "PYTHONUTF8": "1"}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8")

    failed = run(3)
    assert failed.returncode == 1 and "run the same command again" in failed.stderr
    resumed = run(1)
    assert resumed.returncode == 7 and resumed.stdout.endswith("1 ['lab', 'a b']\n")
    assert "Making .venv" not in resumed.stdout
    assert run(1).stdout == "1 ['lab', 'a b']\n"
    assert run(2).stdout.endswith("2 ['lab', 'a b']\n")
