"""The package outside its checkout. Its dependencies are borrowed from ours, to need no network."""

import importlib.metadata
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import urllib.request
import venv
from pathlib import Path

import pytest
from kalman_arrays.publish import sources
from packaging.requirements import Requirement

OUR_PACKAGES = Path(sysconfig.get_path("purelib"))
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--quiet"]
ENV = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {"PYTHONUTF8": "1"}


def run(*command, cwd=None, status=0):
    result = subprocess.run(command, cwd=cwd, env=ENV, capture_output=True, encoding="utf-8")
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def install(folder, requirement, borrowed):
    """A new environment with the package in it. Returns its folders of commands and of packages."""
    venv.create(folder, symlinks=os.name != "nt")
    places = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    commands, packages = Path(places["scripts"]), Path(places["purelib"])
    (packages / "borrowed.pth").write_text(str(OUR_PACKAGES))
    run(commands / "python", "-m", "pip", "install", "--ignore-installed", *OFFLINE, requirement)
    (packages / "borrowed.pth").write_text(str(borrowed))
    return commands, packages


def test_from_a_wheel_the_library_needs_only_numpy_scipy_and_mpmath(tmp_path):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", tmp_path, sources.BOOK)
    (wheel,) = tmp_path.glob("*.whl")
    lean = tmp_path / "lean"
    lean.mkdir()
    for path in OUR_PACKAGES.iterdir():
        if path.name.partition(".")[0] in ("numpy", "scipy", "mpmath"):
            shutil.copytree(path, lean / path.name, copy_function=_link)
    commands, packages = install(tmp_path / "env", wheel, lean)

    (found,) = importlib.metadata.distributions(name="kalman-arrays", path=[str(packages)])
    assert {r.name for r in map(Requirement, found.requires) if not r.marker} == {"numpy", "scipy", "mpmath"}
    script = (
        "import kalman_arrays as ka; model = ka.StateSpace(1, 1, 1, 1); "
        "print(ka.kalman_filter(model, [4.0], ka.Prior(0, 1), arithmetic=ka.Exact(30)).mean.item())"
    )
    assert float(run(commands / "python", "-c", script, cwd=tmp_path)) == pytest.approx(2)
    assert '"book" extra' in run(commands / "kalman-arrays", "build", cwd=tmp_path, status=1)

    carried = {
        path.relative_to(packages / "kalman_arrays")
        for path in sources.files_under(packages / "kalman_arrays")
    }
    library = {path.relative_to(sources.PACKAGE) for path in sources.files_under(sources.PACKAGE)}
    pages = {"_book" / page.relative_to(sources.BOOK) for page in sources.contents(sources.BOOK)[1]}
    assert carried >= library | pages


def _link(source, target):
    try:
        os.link(source, target)
    except OSError:  # another disk
        shutil.copy(source, target)


def test_from_a_git_url_the_book_is_copied_built_and_served_in_any_folder(tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(sources.BOOK, repository, ignore=shutil.ignore_patterns(".*", "_build", "__pycache__"))
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Everything"]):
        run(*git, *arguments, cwd=repository)
    url = repository.as_uri().replace("file://", "git+file://localhost")  # an older pip needs a host
    commands, _ = install(tmp_path / "env", f"kalman-arrays[book] @ {url}", OUR_PACKAGES)
    command, home = commands / "kalman-arrays", tmp_path / "cours d'été"
    home.mkdir()
    assert "{book,lab,build}" in run(command, "--help")  # so this is not the checkout's

    run(command, "lab", "mes chapitres", "--no-launch", cwd=home)
    copied = sorted(path.name for path in (home / "mes chapitres").glob("*.ipynb"))
    assert copied == [path.name for path in sources.chapters(sources.BOOK)]

    excerpt = ["--out", "le site", "--only", "welcome"]
    run(command, "build", *excerpt, cwd=home)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        serve = [command, "book", *excerpt, "--no-browser", "--port", str(busy.getsockname()[1])]
        with subprocess.Popen(serve, cwd=home, env=ENV, stdout=subprocess.PIPE, encoding="utf-8") as server:
            try:
                said = "".join(server.stdout.readline() for _ in range(3))
                assert "up to date" in said and "is busy" in said
                address = re.search(r"http://\S+", said)[0]
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                with direct.open(f"{address}book/welcome.html") as response:
                    assert b'class="ka-explorer"' in response.read()
                    assert response.headers["Cache-Control"] == "no-store"
            finally:
                server.terminate()
